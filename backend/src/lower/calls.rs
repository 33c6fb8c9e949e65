//! Calls, tail calls and returns, and calls of the runtime.

use cranelift_codegen::ir::{Inst, InstBuilder, TrapCode, Value};
use pcf_middle::cminor::{Call, Operand};
use pcf_middle::operator::Service;
use pcf_rt::abi::pack_position;

use super::function::Lowering;
use super::heap::SCRATCH_HEAP_POINTER;
use super::support::Routine;

/// Marks a place that control never reaches.
pub(super) const UNREACHABLE: TrapCode = TrapCode::unwrap_user(1);

impl Lowering<'_, '_, '_> {
    pub(super) fn arguments(&mut self, takes_heap: bool, operands: &[Operand]) -> Vec<Value> {
        let heap = if takes_heap { self.heap_pointer() } else { None };
        heap.into_iter().chain(self.send(operands)).collect()
    }

    /// The address, and the signature that the call's own shape implies.
    fn indirect(&mut self, call: &Call, results: usize) -> (cranelift_codegen::ir::SigRef, Value) {
        let signature =
            self.shared.conventions.signature(call.callee, call.arguments.len(), results);
        (self.builder.import_signature(signature), self.value(call.callee))
    }

    pub(super) fn call(&mut self, call: &Call, count: usize) -> Vec<Value> {
        let (takes_heap, collects) = (
            self.shared.conventions.takes_heap(call.callee),
            self.shared.conventions.collects(call.callee),
        );
        let arguments = self.arguments(takes_heap, &call.arguments);
        if collects {
            self.save_roots();
        }
        let instruction = if let Operand::Function(function) = call.callee {
            let function = self.refer_to(self.shared.functions[function]);
            self.builder.ins().call(function, &arguments)
        } else {
            let (signature, address) = self.indirect(call, count);
            self.builder.ins().call_indirect(signature, address, &arguments)
        };
        if collects {
            self.record_roots(instruction);
        }
        self.results(instruction, takes_heap, count)
    }

    fn results(&mut self, call: Inst, takes_heap: bool, count: usize) -> Vec<Value> {
        let mut results = self.builder.inst_results(call).to_vec();
        if takes_heap {
            self.heap = Some(results.remove(0));
        }
        let overflow: Vec<_> =
            (0..count - results.len()).map(|index| self.read_scratch(index)).collect();
        [results, overflow].concat()
    }

    pub(super) fn tail_call(&mut self, call: &Call) {
        let arguments = self.arguments(true, &call.arguments);
        if let Operand::Function(function) = call.callee {
            let function = self.refer_to(self.shared.functions[function]);
            self.builder.ins().return_call(function, &arguments);
        } else {
            let (signature, address) = self.indirect(call, self.function.results.len());
            self.builder.ins().return_call_indirect(signature, address, &arguments);
        }
    }

    pub(super) fn give(&mut self, results: &[Operand]) {
        let results: Vec<_> = self.heap_pointer().into_iter().chain(self.values(results)).collect();
        let (in_registers, overflow) =
            results.split_at(results.len().min(self.shared.conventions.result_registers()));
        overflow.iter().enumerate().for_each(|(index, &value)| self.write_scratch(index, value));
        self.builder.ins().return_(in_registers);
    }

    pub(super) fn call_routine(&mut self, routine: Routine, arguments: &[Value]) -> Inst {
        let function = self.shared.routine(routine);
        let function = self.refer_to(function);
        self.builder.ins().call(function, arguments)
    }

    pub(super) fn service(&mut self, service: Service, operands: &[Operand]) -> Vec<Value> {
        let (routine, collects) = (Routine::Service(service), service.allocates());
        let mut arguments = self.values(operands);
        arguments.extend(routine.takes_position().then(|| self.position()));
        if collects {
            self.save_roots();
            self.heap_pointer()
                .into_iter()
                .for_each(|heap| self.write_scratch(SCRATCH_HEAP_POINTER, heap));
        }
        let call = self.call_routine(routine, &arguments);
        if collects {
            self.record_roots(call);
            self.heap = Some(self.read_scratch(SCRATCH_HEAP_POINTER));
        }
        self.builder.inst_results(call).to_vec()
    }

    fn position(&mut self) -> Value {
        let position = self.positions.last().copied().unwrap_or_default();
        self.number(pack_position(position.line, position.column) as i64)
    }

    /// Ends the block with a run-time error.
    pub(super) fn fail(&mut self, routine: Routine, text: Option<Value>) {
        let arguments: Vec<_> = [self.position()].into_iter().chain(text).collect();
        self.call_routine(routine, &arguments);
        self.builder.ins().trap(UNREACHABLE);
    }

    pub(super) fn fail_if(&mut self, condition: Value, routine: Routine) {
        let usual = self.begin_rare(condition, &[]);
        self.fail(routine, None);
        self.builder.switch_to_block(usual);
    }
}
