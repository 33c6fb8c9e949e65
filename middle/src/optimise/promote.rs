//! Promotion: the fields of a cell that is only read and written, in one function, become
//! variables.
//!
//! ```text
//! let r = cell(0); k1()                         k1(0)
//! cont k1() = let n = read field 0 of r   ==>   cont k1(r) = … k1(m)
//!             … write m to field 0 of r; k1()
//! ```
//!
//! This is the usual construction of SSA form: a block gets a parameter where two writes may meet.

use std::mem;

use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;
use pcf_ir::hints::Source;
use rustc_hash::{FxHashMap, FxHashSet};

use super::scoped::Scoped;
use crate::cps::{
    Atom, Block, Continuation, Exit, Function, Graph, Label, Operation, Program, Stage, Statement,
    Variable, atoms,
};
use crate::graph::Dominators;

/// More variables than this would not stay in registers.
const MOST_FIELDS: usize = 12;

/// A cell, and the index of a field.
type Slot = (Variable, usize);
/// For each block, the slots that it receives, and its parameters for them.
type Joins = SecondaryMap<Label, Vec<(Slot, Variable)>>;

pub(super) fn promote(program: &mut Program) -> bool {
    let mut names = program.changed_since("promote");
    names.retain(|&name| {
        program.stage == Stage::Nested || program.functions.summary(name).makes_cells
    });
    let (uses, mut replacements) =
        (program.count_uses(&names), SecondaryMap::<Variable, Option<Atom>>::new());
    program.rewrite(names, |program, _, function| {
        let cells = local_cells(program, function, &uses);
        if !cells.is_empty() {
            program.hint(|hints| hints.dropped.extend(cells.keys()));
            let dominators = function.dominators();
            let joins = place_parameters(program, function, &cells, &dominators);
            let mut renamer = Renamer {
                program,
                cells: &cells,
                joins: &joins,
                dominators: &dominators,
                values: Scoped::default(),
                replacements: &mut replacements,
            };
            dominators.preorder().iter().for_each(|&label| renamer.block(function, label));
            for (label, received) in joins.iter().filter(|(_, received)| !received.is_empty()) {
                function.blocks[label]
                    .parameters
                    .extend(received.iter().map(|&(_, parameter)| parameter));
            }
        }
        // A nested function may use what the one around it has read.
        let is_replaced = |atom: Atom| {
            atom.as_variable().is_some_and(|variable| replacements[variable].is_some())
        };
        let changed = !cells.is_empty()
            || (program.stage == Stage::Nested
                && function.blocks.values().flat_map(Block::operands).any(is_replaced));
        if changed {
            function
                .blocks
                .values_mut()
                .for_each(|block| block.substitute(|variable| replacements[variable]));
        }
        changed
    })
}

fn slot_of(operation: &Operation) -> Option<Slot> {
    match *operation {
        Operation::Read(cell, index)
        | Operation::Field(cell, _, index)
        | Operation::Write(index, [cell, _]) => Some((cell.as_variable()?, index)),
        _ => None,
    }
}

/// Each with the block that makes it.
fn local_cells(
    program: &Program,
    function: &Function,
    uses: &SecondaryMap<Variable, u32>,
) -> FxHashMap<Variable, Label> {
    let mut cells = FxHashMap::default();
    for (label, block) in &function.blocks {
        for Statement { variable, operation, .. } in &block.statements {
            let ty = program.variables[*variable].ty;
            match operation {
                Operation::Cell(0, fields)
                    if program.types.constructors(ty).len() == 1
                        && fields.len() <= MOST_FIELDS
                        && program
                            .types
                            .fields(ty, 0)
                            .is_some_and(|all| all.len() == fields.len()) =>
                {
                    _ = cells.insert(*variable, (label, 0))
                }
                _ => {
                    _ = slot_of(operation).map(|(cell, _)| {
                        cells.entry(cell).and_modify(|(_, accesses)| *accesses += 1)
                    })
                }
            }
        }
    }
    cells
        .into_iter()
        .filter(|&(cell, (_, accesses))| accesses == uses[cell])
        .map(|(cell, (label, _))| (cell, label))
        .collect()
}

fn place_parameters(
    program: &mut Program,
    function: &Function,
    cells: &FxHashMap<Variable, Label>,
    dominators: &Dominators<Label>,
) -> Joins {
    let mut writes = IndexMap::<Slot, Vec<Label>>::new();
    for (label, block) in &function.blocks {
        let written = block
            .statements
            .iter()
            .filter(|statement| matches!(statement.operation, Operation::Write(..)));
        let slots = written
            .filter_map(|statement| slot_of(&statement.operation))
            .filter(|(cell, _)| cells.contains_key(cell));
        slots.for_each(|slot| writes.entry(slot).or_default().push(label));
    }
    let (frontiers, mut joins) = (frontiers(function, dominators), Joins::new());
    for (slot @ (cell, index), mut pending) in writes {
        let (binder, mut seen) =
            (program.variables[cell].clone(), FxHashSet::from_iter([cells[&cell]]));
        let ty = program.types.fields(binder.ty, 0).expect("the cell has been made")[index];
        while let Some(label) = pending.pop() {
            for &join in frontiers[label]
                .iter()
                .filter(|&&join| dominators.dominates(cells[&cell], join) && seen.insert(join))
            {
                let parameter = program.variable(&binder.name, ty);
                let source = Source::Content(cell, index);
                program.hint(|hints| _ = hints.variables.insert(parameter, source));
                joins[join].push((slot, parameter));
                pending.push(join);
            }
        }
    }
    joins
}

/// For each block, the first blocks after it that can also be reached without it.
fn frontiers(
    function: &Function,
    dominators: &Dominators<Label>,
) -> SecondaryMap<Label, Vec<Label>> {
    let (mut parents, mut open) = (SecondaryMap::with_default(Label::ENTRY), Vec::new());
    for &label in dominators.preorder() {
        while open.pop_if(|outer| !dominators.dominates(*outer, label)).is_some() {}
        parents[label] = open.last().copied().unwrap_or(label);
        open.push(label);
    }
    let mut frontiers = SecondaryMap::<Label, Vec<Label>>::new();
    for (join, predecessors) in function.predecessors().iter() {
        for mut label in predecessors.iter().copied() {
            while label != parents[join] && frontiers[label].last() != Some(&join) {
                frontiers[label].push(join);
                label = parents[label];
            }
        }
    }
    frontiers
}

struct Renamer<'a> {
    program: &'a mut Program,
    cells: &'a FxHashMap<Variable, Label>,
    joins: &'a Joins,
    dominators: &'a Dominators<Label>,
    values: Scoped<Slot, Atom>,
    replacements: &'a mut SecondaryMap<Variable, Option<Atom>>,
}

impl Renamer<'_> {
    fn value(&mut self, slot: Slot, label: Label) -> Atom {
        self.values.get(&slot, label, self.dominators).expect("a cell is made before it is used")
    }

    fn set(&mut self, slot: Slot, label: Label, value: Atom) {
        let value =
            value.as_variable().and_then(|variable| self.replacements[variable]).unwrap_or(value);
        self.values.insert(slot, label, value);
    }

    fn block(&mut self, function: &mut Function, label: Label) {
        self.joins[label]
            .iter()
            .for_each(|&(slot, parameter)| self.set(slot, label, parameter.into()));
        function.blocks[label].statements.retain(|statement| !self.absorbs(statement, label));
        let mut exit = mem::take(&mut function.blocks[label].exit);
        let passed = |this: &mut Self, next: Label| {
            Vec::from_iter(this.joins[next].iter().map(|&(slot, _)| this.value(slot, label)))
        };
        match &mut exit {
            Exit::Jump(Continuation::Block(next), arguments) => {
                arguments.extend(passed(self, *next))
            }
            // Only a jump can pass more, so any other edge gets a block that jumps.
            exit => exit.relabel(|next| {
                if self.joins[next].is_empty() {
                    return next;
                }
                let parameters = Vec::from_iter(
                    function.blocks[next]
                        .parameters
                        .iter()
                        .map(|&model| self.program.copy_of(model)),
                );
                let exit = Exit::goto(next, [atoms(&parameters), passed(self, next)].concat());
                function.blocks.push(Block { parameters, exit, ..Block::default() })
            }),
        }
        function.blocks[label].exit = exit;
    }

    /// Says whether the statement is no longer needed.
    fn absorbs(&mut self, Statement { variable, operation, .. }: &Statement, label: Label) -> bool {
        let slot = slot_of(operation).filter(|(cell, _)| self.cells.contains_key(cell));
        match (operation, slot) {
            (Operation::Cell(_, fields), _) if self.cells.contains_key(variable) => {
                fields
                    .iter()
                    .enumerate()
                    .for_each(|(index, &field)| self.set((*variable, index), label, field));
            }
            (&Operation::Write(_, [_, value]), Some(slot)) => {
                self.set(slot, label, value);
                self.replacements[*variable] = Some(self.program.unit());
            }
            (_, Some(slot)) => self.replacements[*variable] = Some(self.value(slot, label)),
            (_, None) => return false,
        }
        true
    }
}
