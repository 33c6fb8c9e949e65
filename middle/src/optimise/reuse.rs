//! A read of a cell or an array takes the value that was last read or written there, if nothing can
//! have changed it since.
//!
//! ```text
//! write n to field 0 of r
//! let m = read field 0 of r; k(m)   ==>   write n to field 0 of r; k(n)
//! ```
//!
//! Only a write to the same field of the same type can change it, or any call, even of C. `fold` then shares
//! what is computed from the value, such as an array's length and the test of an index.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::scoped::Scoped;
use crate::cps::{
    Array, Atom, Block, Exit, Function, Graph, Label, Labels, Operation, Program, Statement, Type,
    Variable,
};
use crate::graph::Dominators;
use crate::operator::Service;

/// With more blocks than this between a join and its dominator, anything may have changed.
const FURTHEST: usize = 100;

/// The places that one write might be to: a field of a type, or the elements of an array's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Region {
    Field(Type, usize),
    Everything,
}

/// An object, and an index or a field's number.
type Place = (Atom, Atom);

/// What the operation reads, if that can change.
pub(super) fn read_by(program: &Program, operation: &Operation) -> Option<(Region, Place)> {
    match *operation {
        Operation::Read(cell, index) => Some(field(program, cell, index)),
        Operation::Array(Array::Get, ref operands) => Some(element(program, operands)),
        _ => None,
    }
}

fn field(program: &Program, cell: Atom, index: usize) -> (Region, Place) {
    (Region::Field(program.type_of(cell), index), (cell, Atom::Number(index as i64)))
}

fn element(program: &Program, operands: &[Atom]) -> (Region, Place) {
    (Region::Field(program.type_of(operands[0]), 0), (operands[0], operands[1]))
}

/// What the operation changes, and the place with its new value if those are known.
fn written_by(program: &Program, operation: &Operation) -> Option<(Region, Option<(Place, Atom)>)> {
    let known = |(region, place), value| Some((region, Some((place, value))));
    match *operation {
        Operation::Write(index, [cell, value]) => known(field(program, cell, index), value),
        // A string keeps only the lowest bits of what is written to it.
        Operation::Array(Array::Set, ref operands)
            if program.type_of(operands[0]) == Type::STRING =>
        {
            Some((element(program, operands).0, None))
        }
        Operation::Array(Array::Set, ref operands) => {
            known(element(program, operands), operands[2])
        }
        Operation::Fill(_, index, [cell, _]) => Some((field(program, cell, index).0, None)),
        Operation::Service(Service::External(_), _) => Some((Region::Everything, None)),
        Operation::Service(service, _) if service.may_write() => {
            Some((Region::Field(Type::STRING, 0), None))
        }
        _ => None,
    }
}

pub(super) fn changed_by(program: &Program, block: &Block) -> impl Iterator<Item = Region> {
    let written = block
        .statements
        .iter()
        .filter_map(|statement| Some(written_by(program, &statement.operation)?.0));
    written.chain(matches!(block.exit, Exit::Call(..)).then_some(Region::Everything))
}

pub(super) fn reuse(program: &mut Program) -> bool {
    program.hint(|hints| hints.relies_on_memory = true);
    let names = program.changed_since("reuse");
    program.rewrite(names, |program, _, function| {
        if !function.statements().any(|statement| read_by(program, &statement.operation).is_some())
        {
            return false;
        }
        let found = find(program, function);
        for block in function.blocks.values_mut().filter(|_| !found.is_empty()) {
            block.statements.retain(|statement| !found.contains_key(&statement.variable));
            block.substitute(|variable| found.get(&variable).copied());
        }
        !found.is_empty()
    })
}

/// The value of each read that is not needed.
fn find(program: &Program, function: &Function) -> FxHashMap<Variable, Atom> {
    let (dominators, predecessors) = (function.dominators(), function.predecessors());
    let mut memory = Memory {
        dominators: &dominators,
        label: Label::ENTRY,
        now: 0,
        values: Scoped::default(),
        changes: Scoped::default(),
    };
    let mut found = FxHashMap::default();
    for &label in dominators.preorder() {
        memory.label = label;
        changed_on_the_way(program, function, label, &dominators, &predecessors)
            .into_iter()
            .for_each(|region| memory.change(region));
        let block = &function.blocks[label];
        for Statement { variable, operation, .. } in &block.statements {
            let resolve = |atom: Atom| {
                atom.as_variable()
                    .and_then(|variable| found.get(&variable).copied())
                    .unwrap_or(atom)
            };
            if let Some((region, (object, index))) = read_by(program, operation) {
                let place = (resolve(object), resolve(index));
                match memory.recall(region, place) {
                    Some(value) => _ = found.insert(*variable, value),
                    None => memory.note(place, (*variable).into()),
                }
            } else if let Some((region, known)) = written_by(program, operation) {
                memory.change(region);
                known.into_iter().for_each(|((object, index), value)| {
                    memory.note((resolve(object), resolve(index)), resolve(value))
                });
            }
        }
        if let Exit::Call(..) = block.exit {
            memory.change(Region::Everything);
        }
    }
    found
}

/// What may change after the last block that every way to this one passes.
fn changed_on_the_way(
    program: &Program,
    function: &Function,
    label: Label,
    dominators: &Dominators<Label>,
    predecessors: &SecondaryMap<Label, Labels>,
) -> Vec<Region> {
    let (mut pending, mut seen, mut regions) =
        (predecessors[label].clone(), FxHashSet::default(), Vec::new());
    while let Some(from) = pending.pop() {
        if (from == label || !dominators.dominates(from, label)) && seen.insert(from) {
            regions.extend(changed_by(program, &function.blocks[from]));
            if seen.len() + pending.len() + regions.len() > FURTHEST {
                return vec![Region::Everything];
            }
            pending.extend_from_slice(&predecessors[from]);
        }
    }
    regions
}

/// What is known at some point of a walk down the dominator tree. Each fact has the time when it
/// was learnt.
struct Memory<'a> {
    dominators: &'a Dominators<Label>,
    label: Label,
    now: u32,
    values: Scoped<Place, (Atom, u32)>,
    changes: Scoped<Region, u32>,
}

impl Memory<'_> {
    fn change(&mut self, region: Region) {
        self.now += 1;
        self.changes.insert(region, self.label, self.now);
    }

    fn note(&mut self, place: Place, value: Atom) {
        self.values.insert(place, self.label, (value, self.now));
    }

    fn recall(&mut self, region: Region, place: Place) -> Option<Atom> {
        let (value, learnt) = self.values.get(&place, self.label, self.dominators)?;
        let is_earlier = |region: &Region| {
            self.changes
                .get(region, self.label, self.dominators)
                .is_none_or(|changed| changed <= learnt)
        };
        [region, Region::Everything].iter().all(is_earlier).then_some(value)
    }
}
