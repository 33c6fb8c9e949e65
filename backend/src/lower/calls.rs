//! Calls, tail calls, returns and raises, and calls of the runtime.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Inst, InstBuilder, TrapCode, Value};
use pcf_middle::cminor::{Call, Kind, Operand};
use pcf_middle::operator::Service;

use super::conventions::machine_type;
use super::function::Lowering;

use super::support::Routine;

/// Marks a place that control never reaches.
pub(super) const UNREACHABLE: TrapCode = TrapCode::unwrap_user(1);

impl Lowering<'_, '_, '_> {
    /// The address, and the signature that the call's own shape implies.
    fn indirect(
        &mut self,
        call: &Call,
        results: &[Kind],
    ) -> (cranelift_codegen::ir::SigRef, Value) {
        let parameters: Vec<_> =
            call.arguments.iter().map(|&argument| self.function.kind_of(argument)).collect();
        let signature = self.shared.conventions.signature(call.callee, &parameters, results);
        (self.builder.import_signature(signature), self.value(call.callee))
    }

    /// Returns at once if the callee raises.
    pub(super) fn call(&mut self, call: &Call, kinds: &[Kind]) -> Vec<Value> {
        let mut results = self.attempt(call, kinds);
        let raised = results.remove(0);
        if self.shared.conventions.raises(call.callee) {
            let usual = self.builder.create_block();
            let unwinding = *self.unwinding.get_or_insert_with(|| self.builder.create_block());
            self.builder.ins().brif(raised, unwinding, &[raised.into()], usual, &[]);
            self.builder.switch_to_block(usual);
        }
        results
    }

    /// Writes the block that all those calls share.
    pub(super) fn finish_unwinding(&mut self) {
        let Some(block) = self.unwinding else { return };
        self.builder.set_cold_block(block);
        self.builder.switch_to_block(block);

        let raised = self.builder.append_block_param(block, I64);
        self.raise(raised);
    }

    /// Gives what the callee raised, or 0, and then its results.
    pub(super) fn attempt(&mut self, call: &Call, kinds: &[Kind]) -> Vec<Value> {
        let (collects, arguments) =
            (self.shared.conventions.collects(call.callee), self.send(&call.arguments));
        if collects {
            self.save_roots();
        }
        let instruction = if let Operand::Function(function) = call.callee {
            let function = self.refer_to(self.shared.functions[function]);
            self.builder.ins().call(function, &arguments)
        } else {
            let (signature, address) = self.indirect(call, kinds);
            self.builder.ins().call_indirect(signature, address, &arguments)
        };
        if collects {
            self.record_roots(instruction);
        }
        self.results(instruction, call.callee, kinds)
    }

    fn results(&mut self, call: Inst, callee: Operand, kinds: &[Kind]) -> Vec<Value> {
        let (kinds, in_registers) = self.shared.conventions.results(callee, kinds);
        let mut results = self.builder.inst_results(call).to_vec();
        results.extend(
            kinds[in_registers..]
                .iter()
                .enumerate()
                .map(|(index, &kind)| self.read_scratch(index, machine_type(kind))),
        );

        if !self.shared.conventions.returns_raised(callee) {
            results.insert(0, self.number(0));
        }
        results
    }

    pub(super) fn tail_call(&mut self, call: &Call) {
        let arguments = self.send(&call.arguments);
        if let Operand::Function(function) = call.callee {
            let function = self.refer_to(self.shared.functions[function]);
            self.builder.ins().return_call(function, &arguments);
        } else {
            let (signature, address) = self.indirect(call, &self.function.results);
            self.builder.ins().return_call_indirect(signature, address, &arguments);
        }
    }

    pub(super) fn give(&mut self, results: &[Operand]) {
        let raised = self.shared.conventions.returns_raised(self.itself).then(|| self.number(0));
        self.leave(raised, results);
    }

    pub(super) fn raise(&mut self, raised: Value) {
        let zeros: Vec<_> = self.function.results.iter().map(|kind| kind.zero()).collect();
        self.leave(Some(raised), &zeros);
    }

    fn leave(&mut self, raised: Option<Value>, results: &[Operand]) {
        let results: Vec<_> = raised.into_iter().chain(self.values(results)).collect();
        let (_, count) = self.shared.conventions.results(self.itself, &self.function.results);
        let (in_registers, overflow) = results.split_at(count);
        overflow.iter().enumerate().for_each(|(index, &value)| self.write_scratch(index, value));
        self.builder.ins().return_(in_registers);
    }

    pub(super) fn call_routine(&mut self, routine: Routine, arguments: &[Value]) -> Inst {
        let function = self.shared.routine(routine);
        let function = self.refer_to(function);
        self.builder.ins().call(function, arguments)
    }

    pub(super) fn service(&mut self, service: Service, operands: &[Operand]) -> Vec<Value> {
        let (routine, mut arguments) = (Routine::Service(service), self.values(operands));
        if let Some(result) = self.in_line(service, &arguments) {
            return vec![result];
        }
        arguments.extend(routine.takes_position().then(|| self.position()));
        self.use_runtime(routine, &arguments)
    }

    pub(super) fn use_runtime(&mut self, routine: Routine, arguments: &[Value]) -> Vec<Value> {
        let collects = routine.collects();
        if collects {
            self.save_roots();
        }
        let call = self.call_routine(routine, arguments);
        if collects {
            self.record_roots(call);
        }
        self.builder.inst_results(call).to_vec()
    }

    fn position(&mut self) -> Value {
        let position = self.positions.last().copied().unwrap_or_default();
        self.number(position.pack())
    }

    /// Ends the block with a run-time error.
    pub(super) fn fail(&mut self, routine: Routine, text: Option<Value>) {
        let arguments: Vec<_> = [self.position()].into_iter().chain(text).collect();
        self.call_routine(routine, &arguments);
        self.builder.ins().trap(UNREACHABLE);
    }

    pub(super) fn fail_if(&mut self, condition: Value, routine: Routine) {
        let usual = self.begin_rare(condition);
        self.fail(routine, None);
        self.builder.switch_to_block(usual);
    }
}
