//! A chain of concatenations that may run often makes its result at once, and copies each part
//! once.
//!
//! ```text
//! let t = concatenate(b, c)             let s = make(length a + length b + length c, 0)
//! let s = concatenate(a, t)       ==>   copy_bytes(a, 0, s, 0, length a) …
//! ```
//!
//! The inner results are left for `prune`. Their parts stay alive in their place, which takes no
//! more room.

use std::mem;

use rustc_hash::{FxHashMap, FxHashSet};

use super::heat::CallGraph;
use crate::cps::{
    Array, Atom, Block, ConstantValue, Function, Graph, Operation, Program, Statement, Type,
    Variable,
};
use crate::operator::{Arithmetic, Operator, Service};

/// A literal no longer than this is written a byte at a time.
const SHORT: usize = 3;
/// More parts than this would not stay in registers.
const MOST_PARTS: usize = 10;

pub(super) fn chains(program: &mut Program) -> bool {
    let live = program.live();
    let uses = program.count_uses(&live.functions);
    let graph = CallGraph::of(program, &live);
    program.rewrite(live.functions, |program, name, function| {
        let chains = find(function, |variable| uses[variable] == 1);
        if chains.is_empty() {
            return false;
        }
        let (before, in_loops) = (function.size(), function.in_loops());
        let is_hot = |&(label, _): &(_, &mut _)| graph.hot.contains(name) || in_loops[label];
        for (_, block) in function.blocks.iter_mut().filter(is_hot) {
            for statement in mem::take(&mut block.statements) {
                match chains.get(&statement.variable) {
                    Some(parts) => {
                        Writer { program, statements: &mut block.statements, model: &statement }
                            .join(parts)
                    }
                    None => block.statements.push(statement),
                }
            }
        }
        function.size() > before
    })
}

/// The parts of each result that has more than two, and is not itself a part.
fn find<'a>(
    function: &'a Function,
    is_used_once: impl Fn(Variable) -> bool,
) -> FxHashMap<Variable, Vec<Atom>> {
    let mut chains = FxHashMap::<Variable, Vec<Atom>>::default();
    // A part may be bytes that are only lent as a string, so nothing may come between that could
    // write to it. The end of a block stands for a call.
    let mut unchanged = FxHashSet::default();
    let steps = |block: &'a Block| block.statements.iter().map(Some).chain([None]);
    for step in function.blocks.values().flat_map(steps) {
        let Some(Statement { variable, operation, .. }) =
            step.filter(|statement| !may_write_bytes(&statement.operation))
        else {
            unchanged.clear();
            continue;
        };
        let Operation::Service(Service::Concatenate, operands) = operation else { continue };
        unchanged.insert(*variable);
        let mut parts = Vec::new();
        for &operand in operands {
            let fits = |inner: &Variable| {
                is_used_once(*inner)
                    && unchanged.contains(inner)
                    && chains.get(inner).is_some_and(|more| parts.len() + more.len() < MOST_PARTS)
            };
            let inner = operand.as_variable().filter(fits).and_then(|inner| chains.remove(&inner));
            parts.extend(inner.unwrap_or(vec![operand]));
        }
        chains.insert(*variable, parts);
    }
    chains.retain(|_, parts| parts.len() > 2);
    chains
}

fn may_write_bytes(operation: &Operation) -> bool {
    matches!(operation, Operation::Array(Array::Set, _) | Operation::Service(..))
        && operation.has_effect()
}

struct Writer<'a> {
    program: &'a mut Program,
    statements: &'a mut Vec<Statement>,
    /// The last concatenation.
    model: &'a Statement,
}

impl Writer<'_> {
    fn emit(&mut self, name: &str, ty: Type, operation: Operation) -> Atom {
        let variable = self.program.variable(name, ty);
        self.statements.push(Statement { variable, operation, position: self.model.position });
        variable.into()
    }

    fn add(&mut self, left: Atom, right: Atom) -> Atom {
        self.emit(
            "place",
            Type::INT,
            Operation::Operator(Operator::Unchecked(Arithmetic::Add), [left, right]),
        )
    }

    fn join(mut self, parts: &[Atom]) {
        let (zero, whole) = (Atom::Number(0), Atom::from(self.model.variable));
        let lengths: Vec<_> = parts
            .iter()
            .map(|&part| {
                self.emit(
                    "length",
                    Type::INT,
                    Operation::Service(Service::StringLength, vec![part]),
                )
            })
            .collect();
        let total = lengths[1..].iter().fold(lengths[0], |sum, &length| self.add(sum, length));
        self.statements.push(Statement {
            operation: Operation::Array(Array::Make, vec![total, zero]),
            ..*self.model
        });
        let mut place = zero;
        for (&part, length) in parts.iter().zip(lengths) {
            if let Atom::Constant(constant) = part
                && let ConstantValue::String(text) = self.program[constant].clone()
                && text.len() <= SHORT
            {
                for (offset, &byte) in (0..).zip(&*text) {
                    let place = self.add(place, Atom::Number(offset));
                    self.emit(
                        "_",
                        Type::UNIT,
                        Operation::Array(Array::Set, vec![whole, place, Atom::Number(byte.into())]),
                    );
                }
            } else {
                self.emit(
                    "_",
                    Type::UNIT,
                    Operation::Service(Service::CopyBytes, vec![part, zero, whole, place, length]),
                );
            }
            place = self.add(place, length);
        }
    }
}
