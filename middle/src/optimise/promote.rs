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
//! Every jump to the block must then pass it, used or not. So a block has room for only so many,
//! and the cells that are used most come first.

use std::mem;

use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;
use pcf_ir::hints::Source;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::frequency::frequencies;
use super::scoped::Scoped;
use crate::cps::{
    Atom, Block, Continuation, Exit, Function, Graph, Label, Operation, Program, Stage, Statement,
    Variable, atoms,
};
use crate::graph::Dominators;

/// More variables than this would not stay in registers.
const MOST_FIELDS: usize = 12;

/// No block gets parameters beyond this many, which bounds the cost of a jump. A block is *crowded*
/// if more are wanted.
const MOST_PARAMETERS: usize = 32;

/// A parameter of a crowded block must save an access at least once in this many visits.
const VISITS_PER_ACCESS: f64 = 4.0;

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
        let (candidates, mut changed) = (local_cells(program, function, &uses), false);
        if !candidates.is_empty() {
            let dominators = function.dominators();
            let plans = choose(function, candidates, &dominators);
            let cells: FxHashSet<_> = plans.iter().map(|plan| plan.cell).collect();
            changed = !cells.is_empty();
            program.hint(|hints| hints.dropped.extend(&cells));
            let joins = place_parameters(program, function, plans);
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
        changed |= program.stage == Stage::Nested
            && function.blocks.values().flat_map(Block::operands).any(is_replaced);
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

/// A cell that does not escape.
struct Candidate {
    cell: Variable,
    home: Label,
    /// The block of each read and write.
    accesses: Vec<Label>,
    /// The blocks that write each field.
    writes: Vec<Vec<Label>>,
}

/// A cell to promote.
struct Plan {
    cell: Variable,
    /// How often it is read or written.
    frequency: f64,
    /// Each block that must receive a field, with the index of that.
    parameters: Vec<(Label, usize)>,
}

fn local_cells(
    program: &Program,
    function: &Function,
    uses: &SecondaryMap<Variable, u32>,
) -> Vec<Candidate> {
    let mut cells = IndexMap::<_, _, FxBuildHasher>::default();
    for (label, block) in &function.blocks {
        for &Statement { variable: cell, ref operation, .. } in &block.statements {
            let ty = program.variables[cell].ty;
            if let Operation::Cell(0, fields) = operation
                && program.types.constructors(ty).len() == 1
                && fields.len() <= MOST_FIELDS
                && program.types.fields(ty, 0).is_some_and(|all| all.len() == fields.len())
            {
                let writes = vec![Vec::new(); fields.len()];
                cells.insert(cell, Candidate { cell, home: label, accesses: Vec::new(), writes });
            } else if let Some((cell, index)) = slot_of(operation)
                && let Some(candidate) = cells.get_mut(&cell)
            {
                candidate.accesses.push(label);
                if let Operation::Write(..) = operation {
                    candidate.writes[index].push(label);
                }
            }
        }
    }
    cells.into_values().filter(|local| local.accesses.len() == uses[local.cell] as usize).collect()
}

/// The cells that there is room for, and that are worth their room where it is short.
fn choose(
    function: &Function,
    candidates: Vec<Candidate>,
    dominators: &Dominators<Label>,
) -> Vec<Plan> {
    let (frequencies, frontiers) =
        (frequencies(function, dominators), frontiers(function, dominators));
    let mut ranked = Vec::from_iter(candidates.into_iter().map(|candidate| {
        (candidate.accesses.iter().map(|&label| frequencies[label]).sum::<f64>(), candidate)
    }));
    ranked.sort_by(|(left, _), (right, _)| right.total_cmp(left));
    // A cell that is refused keeps the room that it has asked for, so each block is passed only a
    // bounded number of times.
    let mut wanted = SecondaryMap::<Label, usize>::new();
    let is_crowded =
        |label, wanted: usize| function.blocks[label].parameters.len() + wanted > MOST_PARAMETERS;
    let plan = |(frequency, Candidate { cell, home, writes, .. })| {
        let mut parameters = Vec::new();
        for (index, mut pending) in writes.into_iter().enumerate() {
            let mut seen = FxHashSet::from_iter([home]);
            while let Some(label) = pending.pop() {
                for &join in &frontiers[label] {
                    if dominators.dominates(home, join) && seen.insert(join) {
                        wanted[join] += 1;
                        if is_crowded(join, wanted[join]) {
                            return None;
                        }
                        parameters.push((join, index));
                        pending.push(join);
                    }
                }
            }
        }
        Some(Plan { cell, frequency, parameters })
    };
    let mut plans: Vec<_> = ranked.into_iter().filter_map(plan).collect();
    plans.retain(|plan| {
        plan.parameters.iter().all(|&(join, _)| {
            !is_crowded(join, wanted[join])
                || plan.frequency * VISITS_PER_ACCESS >= frequencies[join]
        })
    });
    plans
}

/// The parameters come in the order of their slots' first writes.
fn place_parameters(program: &mut Program, function: &Function, plans: Vec<Plan>) -> Joins {
    let (mut receivers, mut joins) = (FxHashMap::<Slot, Vec<Label>>::default(), Joins::new());
    for Plan { cell, parameters, .. } in plans {
        for (join, index) in parameters {
            receivers.entry((cell, index)).or_default().push(join);
        }
    }
    let statements = function.blocks.values().flat_map(|block| &block.statements);
    let writes = statements.filter(|statement| matches!(statement.operation, Operation::Write(..)));
    for slot @ (cell, index) in writes.filter_map(|write| slot_of(&write.operation)) {
        for join in receivers.remove(&slot).unwrap_or_default() {
            let binder = program.variables[cell].clone();
            let ty = program.types.fields(binder.ty, 0).expect("the cell has been made")[index];
            let parameter = program.variable(&binder.name, ty);
            let source = Source::Content(cell, index);
            program.hint(|hints| _ = hints.variables.insert(parameter, source));
            joins[join].push((slot, parameter));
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
    cells: &'a FxHashSet<Variable>,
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
        let slot = slot_of(operation).filter(|(cell, _)| self.cells.contains(cell));
        match (operation, slot) {
            (Operation::Cell(_, fields), _) if self.cells.contains(variable) => {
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
