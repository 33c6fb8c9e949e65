//! A chain of concatenations that may run often makes its result at once, and copies each part
//! once.
//!
//! ```text
//! let t = concatenate(b, c)             let s = make(length a + length b + length c, 0)
//! let s = concatenate(a, t)       ==>   copy_bytes(a, 0, s, 0, length a) …
//! ```
//!
//! The inner results are left for `prune`. Their parts stay alive in their place, which takes no
//! more room. They are also read later, so nothing may be written in between.

use std::mem;

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

use super::heat::CallGraph;
use crate::cps::{
    Array, Atom, Block, ConstantValue, Exit, Function, FunctionName, Graph, Label, Operation,
    Program, Statement, Type, Variable,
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
    let readers = readers(program, &graph);
    program.hint(|hints| hints.readers.extend(readers.iter()));
    program.rewrite(live.functions, |program, name, function| {
        let chains = find(function, &readers, |variable| uses[variable] == 1);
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

fn may_write(operation: &Operation) -> bool {
    match operation {
        Operation::Service(service, _) => service.may_write(),
        _ => matches!(
            operation,
            Operation::Write(..) | Operation::Fill(..) | Operation::Array(Array::Set, _)
        ),
    }
}

fn calls_writer(block: &Block, readers: &EntitySet<FunctionName>) -> bool {
    matches!(block.exit, Exit::Call(..))
        && !block.known_callee().is_some_and(|callee| readers.contains(callee))
}

/// The functions that write to nothing.
fn readers(program: &Program, graph: &CallGraph) -> EntitySet<FunctionName> {
    let mut readers = EntitySet::new();
    for component in &graph.components {
        readers.extend(component.iter().copied());
        let writes = |block: &Block| {
            calls_writer(block, &readers)
                || block.statements.iter().any(|statement| may_write(&statement.operation))
        };
        if component.iter().flat_map(|&name| program[name].blocks.values()).any(writes) {
            component.iter().for_each(|&name| _ = readers.remove(name));
        }
    }
    readers
}

/// The parts of each result that has more than two, and is not itself a part.
fn find(
    function: &Function,
    readers: &EntitySet<FunctionName>,
    is_used_once: impl Fn(Variable) -> bool,
) -> FxHashMap<Variable, Vec<Atom>> {
    // Nothing is written between two places of one epoch.
    let (mut epochs, mut last_epochs) = (1.., SecondaryMap::<Label, Option<usize>>::new());
    let mut chains = FxHashMap::<Variable, (Vec<Atom>, Option<usize>)>::default();
    let predecessors = function.predecessors();
    for (label, block) in &function.blocks {
        let arriving = predecessors[label].iter().map(|&from| last_epochs[from]);
        let shared = arriving.reduce(|one, other| one.filter(|_| one == other)).flatten();
        let mut epoch = shared.or_else(|| epochs.next());
        for Statement { variable, operation, .. } in &block.statements {
            if may_write(operation) {
                epoch = epochs.next();
            }
            let Operation::Service(Service::Concatenate, operands) = operation else { continue };
            let mut parts = Vec::new();
            for &operand in operands {
                let fits = |inner: &Variable| {
                    is_used_once(*inner)
                        && chains.get(inner).is_some_and(|(more, made)| {
                            *made == epoch && parts.len() + more.len() < MOST_PARTS
                        })
                };
                let inner =
                    operand.as_variable().filter(fits).and_then(|inner| chains.remove(&inner));
                parts.extend(inner.map_or(vec![operand], |(more, _)| more));
            }
            chains.insert(*variable, (parts, epoch));
        }
        last_epochs[label] = if calls_writer(block, readers) { epochs.next() } else { epoch };
    }
    let long = chains.into_iter().filter(|(_, (parts, _))| parts.len() > 2);
    long.map(|(variable, (parts, _))| (variable, parts)).collect()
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
        self.program.hint(|hints| _ = hints.joined.insert(self.model.variable));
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
