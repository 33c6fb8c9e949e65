//! How each function is called.
//!
//! The heap pointer is an extra first argument and first result, so it stays in a register. A
//! function that has no use for it goes without, and calling one needs no roots saved.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Signature};
use cranelift_codegen::isa::CallConv;
use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_middle::cminor::{Call, Contents, Exit, FunctionName, Operand, Operation, Program};
use pcf_middle::graph::reachable;

use crate::Target;

/// Further arguments go through the overflow area.
pub(super) const MOST_PASSED: usize = 64;

pub(super) struct Conventions {
    collects: EntitySet<FunctionName>,
    takes_heap: EntitySet<FunctionName>,
    result_registers: usize,
}

pub(super) fn signature(convention: CallConv, parameters: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature { params: words(parameters), returns: words(results), call_conv: convention }
}

fn named(operand: Operand) -> Option<FunctionName> {
    if let Operand::Function(function) = operand { Some(function) } else { None }
}

impl Conventions {
    pub(super) fn infer(program: &Program, target: Target) -> Self {
        let (mut allocating, mut addressed) = (Vec::new(), Vec::new());
        let (mut callers, mut tail_callees) =
            (SecondaryMap::<_, Vec<_>>::new(), SecondaryMap::<_, Vec<_>>::new());
        for definition in program.statics.values() {
            if let Contents::Object(object) = &definition.contents {
                addressed.extend(object.fields().filter_map(named));
            }
        }
        for (name, function) in &program.functions {
            for block in function.blocks.values() {
                let mut calls: Vec<&Call> = Vec::new();
                for instruction in &block.instructions {
                    match &instruction.operation {
                        Operation::Call(call) => calls.push(call),
                        Operation::Allocate(_) => allocating.push(name),
                        Operation::Service(service, _) if service.allocates() => {
                            allocating.push(name)
                        }
                        _ => {}
                    }
                    let is_call = matches!(instruction.operation, Operation::Call(_));
                    addressed.extend(
                        instruction.operation.operands().skip(is_call.into()).filter_map(named),
                    );
                }
                if let Exit::TailCall(call) = &block.exit {
                    calls.push(call);
                    tail_callees[name].extend(named(call.callee));
                }
                addressed.extend(
                    block
                        .exit
                        .operands()
                        .skip(matches!(block.exit, Exit::TailCall(_)).into())
                        .filter_map(named),
                );
                for call in calls {
                    named(call.callee)
                        .map_or(&mut allocating, |callee| &mut callers[callee])
                        .push(name);
                }
            }
        }
        // An unknown callee always takes the heap pointer, and a tail call cannot change the
        // results.
        addressed.extend(&allocating);
        Self {
            collects: reachable(allocating, |name| callers[name].clone()),
            takes_heap: reachable(addressed, |name| {
                [&callers[name][..], &tail_callees[name]].concat()
            }),
            result_registers: target.result_registers(),
        }
    }

    pub(super) fn collects(&self, callee: Operand) -> bool {
        named(callee).is_none_or(|function| self.collects.contains(function))
    }

    pub(super) fn takes_heap(&self, callee: Operand) -> bool {
        named(callee).is_none_or(|function| self.takes_heap.contains(function))
    }

    /// The heap pointer counts as a result. Those past this many go through the scratch area.
    pub(super) fn result_registers(&self) -> usize {
        self.result_registers
    }

    pub(super) fn signature(
        &self,
        callee: Operand,
        parameters: usize,
        results: usize,
    ) -> Signature {
        let heap = usize::from(self.takes_heap(callee));
        signature(
            CallConv::Tail,
            heap + parameters.min(MOST_PASSED),
            (heap + results).min(self.result_registers),
        )
    }

    pub(super) fn signature_of(&self, program: &Program, name: FunctionName) -> Signature {
        let function = &program.functions[name];
        self.signature(Operand::Function(name), function.parameters().len(), function.results.len())
    }
}
