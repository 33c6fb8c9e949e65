//! An inner loop that does some of the same work each time gets a copy of its first round in front.
//! `reuse` and `fold` then find that work done, tests and all, and take it out of the loop.
//!
//! ```text
//!                                          let a = get(m, i) … k1(j2)
//! cont k1(j) = let a = get(m, i)   ==>     cont k1(j) = let a2 = get(m, i) … k1(j3)
//!              … k1(j2)
//! ```
//!
//! Nothing runs earlier than it did, so this serves even for what may fail.

use cranelift_entity::SecondaryMap;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::allowance::Allowance;
use super::reuse::{Region, changed_by, read_by};
use crate::cps::{
    Array, Atom, Block, Exit, Function, Graph, Label, Labels, Operation, Program, Variable, atoms,
    rename,
};
use crate::graph::{Dominators, natural_loop};
use crate::operator::Service;

const LARGEST_LOOP: usize = 150;
const LARGEST_HOST: usize = 2000;

pub(super) fn prime(program: &mut Program) -> bool {
    let mut allowance = Allowance::of(program, "prime");
    program.rewrite_functions(|program, _, function| {
        if function.size() > LARGEST_HOST || !function.in_loops().values().any(|&inside| inside) {
            return false;
        }
        let (before, mut shape) = (function.blocks.len(), Shape::of(function));
        for header in function.blocks.keys() {
            if let Some(body) = shape.inner_loop(function, header)
                && body.repeats_work(program, function, &shape)
                && let Some(exits) = body.exits(function, &shape)
                && allowance.spend(program, body.size(function))
            {
                let edges = exits
                    .into_iter()
                    .map(|(exit, users)| body.pass_out(program, function, exit, users));
                let labels = body.labels.iter().copied().chain(edges).collect();
                body.copy_first_round(program, function, labels, &shape);
                shape = Shape::of(function);
            }
        }
        function.blocks.len() > before
    })
}

struct Shape {
    dominators: Dominators<Label>,
    predecessors: SecondaryMap<Label, Labels>,
}

struct Loop {
    header: Label,
    labels: IndexSet<Label>,
    bound: FxHashSet<Variable>,
}

/// What comes after one way out of a loop, and uses its variables.
#[derive(Default)]
struct Users {
    labels: IndexSet<Label>,
    variables: IndexSet<Variable>,
}

impl Shape {
    fn of(function: &Function) -> Self {
        Self { dominators: function.dominators(), predecessors: function.predecessors() }
    }

    /// One that is small, and holds no call and no other loop.
    fn inner_loop(&self, function: &Function, header: Label) -> Option<Loop> {
        let mut labels = IndexSet::from_iter(natural_loop(
            header,
            &self.dominators,
            &self.predecessors,
            LARGEST_LOOP,
        )?);
        labels.sort();
        let is_plain = |&label: &Label| {
            !matches!(function.blocks[label].exit, Exit::Call(..))
                && (label == header
                    || self.predecessors[label]
                        .iter()
                        .all(|&from| self.dominators.is_forward(from, label)))
        };
        let bound = labels.iter().flat_map(|&label| function.blocks[label].binders()).collect();
        let is_inner = !labels.is_empty() && labels.iter().all(is_plain);
        Some(Loop { header, labels, bound })
            .filter(|body| is_inner && body.size(function) <= LARGEST_LOOP)
    }
}

impl Loop {
    fn size(&self, function: &Function) -> usize {
        self.labels.iter().map(|&label| function.blocks[label].statements.len() + 1).sum()
    }

    /// Whether every round loads something that the loop does not change.
    fn repeats_work(&self, program: &Program, function: &Function, shape: &Shape) -> bool {
        let blocks = || self.labels.iter().map(|&label| (label, &function.blocks[label]));
        let changed: FxHashSet<Region> =
            blocks().flat_map(|(_, block)| changed_by(program, block)).collect();
        let always_runs = |label: Label| {
            shape.predecessors[self.header]
                .iter()
                .all(|from| !self.labels.contains(from) || shape.dominators.dominates(label, *from))
        };
        let mut varying = self.bound.clone();
        for statement in blocks()
            .filter(|&(label, _)| always_runs(label))
            .flat_map(|(_, block)| &block.statements)
        {
            let operation = &statement.operation;
            if operation
                .operands()
                .iter()
                .filter_map(|operand| operand.as_variable())
                .any(|operand| varying.contains(&operand))
            {
                continue;
            }
            match operation {
                Operation::Operator(..) => _ = varying.remove(&statement.variable),
                Operation::Field(..)
                | Operation::Array(Array::Length, _)
                | Operation::Service(Service::StringLength, _) => return true,
                _ if read_by(program, operation)
                    .is_some_and(|(region, _)| !changed.contains(&region)) =>
                {
                    return true;
                }
                _ => {}
            }
        }
        false
    }

    /// The first blocks outside, under which the loop's variables are used. `None` if some use is
    /// under none.
    fn exits(&self, function: &Function, shape: &Shape) -> Option<IndexMap<Label, Users>> {
        let is_own = |next: &Label| {
            !self.labels.contains(next)
                && shape.predecessors[*next].iter().all(|from| self.labels.contains(from))
        };
        let own: Vec<_> = self
            .labels
            .iter()
            .flat_map(|&label| function.blocks[label].exit.successors())
            .filter(is_own)
            .collect();
        let mut exits = IndexMap::<_, Users>::new();
        for (label, block) in
            function.blocks.iter().filter(|(label, _)| !self.labels.contains(label))
        {
            for variable in block
                .operands()
                .filter_map(Atom::as_variable)
                .filter(|variable| self.bound.contains(variable))
            {
                let users = exits
                    .entry(*own.iter().find(|&&exit| shape.dominators.dominates(exit, label))?)
                    .or_default();
                users.labels.insert(label);
                users.variables.insert(variable);
            }
        }
        Some(exits)
    }

    /// Makes the variables parameters of the exit, and gives the new block that passes them.
    fn pass_out(
        &self,
        program: &mut Program,
        function: &mut Function,
        exit: Label,
        users: Users,
    ) -> Label {
        let copies: IndexMap<_, _> =
            users.variables.iter().map(|&variable| (variable, program.copy_of(variable))).collect();
        for label in users.labels {
            function.blocks[label]
                .substitute(|variable| copies.get(&variable).map(|&copy| copy.into()));
        }
        let parameters: Vec<_> =
            function.blocks[exit].parameters.iter().map(|&model| program.copy_of(model)).collect();
        function.blocks[exit].parameters.extend(copies.values());
        let passed = atoms(&[parameters.clone(), copies.into_keys().collect()].concat());
        let edge = function.blocks.push(Block {
            parameters,
            exit: Exit::goto(exit, passed),
            ..Block::default()
        });
        for &label in &self.labels {
            function.blocks[label].exit.relabel(|next| if next == exit { edge } else { next });
        }
        edge
    }

    fn copy_first_round(
        &self,
        program: &mut Program,
        function: &mut Function,
        labels: Vec<Label>,
        shape: &Shape,
    ) {
        let mut blocks: Vec<_> =
            labels.iter().map(|&label| function.blocks[label].clone()).collect();
        rename(program, blocks.iter_mut().collect());
        let copies: FxHashMap<_, _> = labels
            .into_iter()
            .zip(blocks)
            .map(|(label, block)| (label, function.blocks.push(block)))
            .collect();
        for &copy in copies.values() {
            function.blocks[copy].exit.relabel(|next| {
                copies.get(&next).copied().filter(|_| next != self.header).unwrap_or(next)
            });
        }
        for &from in
            shape.predecessors[self.header].iter().filter(|&from| !self.labels.contains(from))
        {
            function.blocks[from]
                .exit
                .relabel(|next| if next == self.header { copies[&next] } else { next });
        }
    }
}
