//! How each function is called.
//!
//! Calling one that cannot allocate needs no roots saved.
//!
//! A function that may raise has one more result, before the others: what it raised, or 0. So
//! entering a `try` costs nothing, and frames end by returning, which the collector's watermarks
//! rely on.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{AbiParam, Signature, Type};
use cranelift_codegen::isa::CallConv;
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use pcf_middle::cminor::{Block, Contents, Exit, FunctionName, Kind, Operand, Operation, Program};
use pcf_middle::graph::reachable;

use crate::Target;

/// Further arguments go through the overflow area.
pub(super) const MOST_PASSED: usize = 64;

pub(super) struct Conventions {
    /// Stands for any function that is called through its address.
    unknown: FunctionName,
    collects: EntitySet<FunctionName>,

    raises: EntitySet<FunctionName>,
    returns_raised: EntitySet<FunctionName>,
    result_registers: usize,
}

pub(super) fn machine_type(kind: Kind) -> Type {
    if kind == Kind::Float { F64 } else { I64 }
}

pub(super) fn signature(convention: CallConv, parameters: &[Kind], results: &[Kind]) -> Signature {
    let types =
        |kinds: &[Kind]| kinds.iter().map(|&kind| AbiParam::new(machine_type(kind))).collect();
    Signature { params: types(parameters), returns: types(results), call_conv: convention }
}

fn named(operand: Operand) -> Option<FunctionName> {
    if let Operand::Function(function) = operand { Some(function) } else { None }
}

type Edges = SecondaryMap<FunctionName, Vec<FunctionName>>;

#[derive(Default)]
struct Survey {
    allocating: Vec<FunctionName>,
    raising: Vec<FunctionName>,
    addressed: Vec<FunctionName>,
    callers: Edges,
    /// Those that are not in a `try`.
    unguarded_callers: Edges,
    /// In both directions. A tail call cannot change the results.
    tail_calls: Edges,
}

impl Survey {
    fn block(&mut self, name: FunctionName, block: &Block, unknown: FunctionName) {
        let mut calls = Vec::new();
        for operation in block.instructions.iter().map(|instruction| &instruction.operation) {
            let before = calls.len();
            match operation {
                Operation::Call(call) => calls.push((call, false)),
                Operation::Try(call) => calls.push((call, true)),
                Operation::Allocate(_) | Operation::NewArray(..) => self.allocating.push(name),
                Operation::Service(service, _) if service.allocates() => self.allocating.push(name),
                _ => {}
            }
            self.addressed
                .extend(operation.operands().skip(calls.len() - before).filter_map(named));
        }
        let before = calls.len();
        match &block.exit {
            Exit::TailCall(call) => {
                calls.push((call, false));
                self.join(name, named(call.callee).unwrap_or(unknown));
            }
            Exit::Raise(_) => self.raising.push(name),
            _ => {}
        }
        self.addressed.extend(block.exit.operands().skip(calls.len() - before).filter_map(named));
        for (call, is_guarded) in calls {
            let callee = named(call.callee).unwrap_or(unknown);
            self.callers[callee].push(name);
            self.unguarded_callers[callee].extend((!is_guarded).then_some(name));
        }
    }

    fn join(&mut self, caller: FunctionName, callee: FunctionName) {
        self.tail_calls[caller].push(callee);
        self.tail_calls[callee].push(caller);
    }
}

impl Conventions {
    pub(super) fn infer(program: &Program, target: Target) -> Self {
        let (mut survey, unknown) = (Survey::default(), FunctionName::new(program.functions.len()));
        for definition in program.statics.values() {
            if let Contents::Object(object) = &definition.contents {
                survey.addressed.extend(object.fields().filter_map(named));
            }
        }
        for (name, function) in &program.functions {
            function.blocks.values().for_each(|block| survey.block(name, block, unknown));
        }
        for function in std::mem::take(&mut survey.addressed) {
            survey.join(unknown, function);
            survey.unguarded_callers[function].push(unknown);
        }
        let Survey { mut allocating, raising, callers, unguarded_callers, tail_calls, .. } = survey;
        allocating.push(unknown);
        let raises = reachable(raising, |name| unguarded_callers[name].clone());
        Self {
            unknown,
            collects: reachable(allocating, |name| callers[name].clone()),

            returns_raised: reachable(raises.iter().collect(), |name| tail_calls[name].clone()),
            raises,
            result_registers: target.result_registers(),
        }
    }

    pub(super) fn collects(&self, callee: Operand) -> bool {
        self.collects.contains(named(callee).unwrap_or(self.unknown))
    }

    pub(super) fn raises(&self, callee: Operand) -> bool {
        self.raises.contains(named(callee).unwrap_or(self.unknown))
    }

    pub(super) fn returns_raised(&self, callee: Operand) -> bool {
        self.returns_raised.contains(named(callee).unwrap_or(self.unknown))
    }

    /// All that the callee returns, and how many of those are in registers. The others go through
    /// the scratch area.
    pub(super) fn results(&self, callee: Operand, declared: &[Kind]) -> (Vec<Kind>, usize) {
        let extra = usize::from(self.returns_raised(callee));
        let (all, mut floats) = ([&vec![Kind::Word; extra], declared].concat(), 0);
        let fits = |kind: &&Kind| {
            floats += usize::from(**kind == Kind::Float);
            floats <= Target::FLOAT_RESULTS
        };
        let in_registers = all.iter().take(self.result_registers).take_while(fits).count();
        (all, in_registers)
    }

    pub(super) fn signature(
        &self,
        callee: Operand,
        parameters: &[Kind],
        results: &[Kind],
    ) -> Signature {
        let (results, in_registers) = self.results(callee, results);
        let passed = &parameters[..parameters.len().min(MOST_PASSED)];
        signature(CallConv::Tail, passed, &results[..in_registers])
    }

    pub(super) fn signature_of(&self, program: &Program, name: FunctionName) -> Signature {
        let function = &program.functions[name];
        self.signature(
            Operand::Function(name),
            &function.kinds(function.parameters()),
            &function.results,
        )
    }
}
