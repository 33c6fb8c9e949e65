//! Ways to visit and rewrite the parts of a program, which the passes share.

use std::{mem, slice};

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{
    Atom, Block, Callee, Continuation, Exit, Function, FunctionName, Label, Operation, Program,
    Statement, Variable,
};
use crate::graph::{Dominators, reverse_postorder};

/// Most blocks have few edges, and those need no allocation.
pub(crate) type Labels = SmallVec<[Label; 4]>;

impl Operation {
    pub(crate) fn operands(&self) -> &[Atom] {
        match self {
            Self::Operator(_, operands) | Self::Fill(_, _, operands) | Self::Write(_, operands) => {
                operands
            }
            Self::Select(_, operands) => operands,
            Self::Open(_, _, operands) | Self::Cell(_, operands) | Self::Array(_, operands) => {
                operands
            }
            Self::Service(_, operands)
            | Self::Construct(_, operands)
            | Self::Closure(_, operands) => operands,
            Self::Field(operand, ..) | Self::Read(operand, _) => slice::from_ref(operand),
            Self::Functions(_) => &[],
        }
    }

    pub(crate) fn operands_mut(&mut self) -> &mut [Atom] {
        match self {
            Self::Operator(_, operands) | Self::Fill(_, _, operands) | Self::Write(_, operands) => {
                operands
            }
            Self::Select(_, operands) => operands,
            Self::Open(_, _, operands) | Self::Cell(_, operands) | Self::Array(_, operands) => {
                operands
            }
            Self::Service(_, operands)
            | Self::Construct(_, operands)
            | Self::Closure(_, operands) => operands,
            Self::Field(operand, ..) | Self::Read(operand, _) => slice::from_mut(operand),
            Self::Functions(_) => &mut [],
        }
    }
}

impl Exit {
    pub(crate) fn operands(&self) -> impl Iterator<Item = Atom> {
        let (first, rest): (_, &[Atom]) = match self {
            Self::Call(Callee::Closure(closure), arguments, ..) => (Some(*closure), arguments),
            Self::Jump(_, arguments) | Self::Call(_, arguments, ..) => (None, arguments),
            Self::If(_, operands, _) | Self::Test(_, operands, _) => (None, operands),
            Self::Case(operand, ..) | Self::Fail(operand) | Self::Raise(operand) => {
                (Some(*operand), &[])
            }
            Self::Unreachable => (None, &[]),
        };
        first.into_iter().chain(rest.iter().copied())
    }

    pub(crate) fn operands_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        let (first, rest): (_, &mut [Atom]) = match self {
            Self::Call(Callee::Closure(closure), arguments, ..) => (Some(closure), arguments),
            Self::Jump(_, arguments) | Self::Call(_, arguments, ..) => (None, arguments),
            Self::If(_, operands, _) | Self::Test(_, operands, _) => (None, operands),
            Self::Case(operand, ..) | Self::Fail(operand) | Self::Raise(operand) => {
                (Some(operand), &mut [])
            }
            Self::Unreachable => (None, &mut []),
        };
        first.into_iter().chain(rest)
    }

    /// One for each edge, so a block may come twice.
    pub(crate) fn successors(&self) -> Labels {
        match self {
            Self::Jump(Continuation::Block(label), _) => smallvec![*label],
            Self::Call(_, _, Continuation::Block(label), handler) => {
                [*label].into_iter().chain(*handler).collect()
            }
            Self::If(_, _, labels) | Self::Test(_, _, labels) => Labels::from_slice(labels),
            Self::Case(_, cases, default) => {
                cases.iter().map(|&(_, label)| label).chain(*default).collect()
            }
            Self::Jump(..)
            | Self::Call(..)
            | Self::Fail(_)
            | Self::Raise(_)
            | Self::Unreachable => Labels::new(),
        }
    }

    pub(crate) fn relabel(&mut self, mut new: impl FnMut(Label) -> Label) {
        let change = |label: &mut Label| *label = new(*label);
        match self {
            Self::Jump(Continuation::Block(label), _) => [label].into_iter().for_each(change),
            Self::Call(_, _, Continuation::Block(label), handler) => {
                [label].into_iter().chain(handler).for_each(change)
            }
            Self::If(_, _, labels) | Self::Test(_, _, labels) => labels.iter_mut().for_each(change),
            Self::Case(_, cases, default) => {
                cases.iter_mut().map(|(_, label)| label).chain(default).for_each(change)
            }
            Self::Jump(..)
            | Self::Call(..)
            | Self::Fail(_)
            | Self::Raise(_)
            | Self::Unreachable => {}
        }
    }

    pub(crate) fn continuation_mut(&mut self) -> Option<&mut Continuation> {
        if let Self::Jump(continuation, _) | Self::Call(_, _, continuation, _) = self {
            Some(continuation)
        } else {
            None
        }
    }
}

impl Block {
    pub(crate) fn operands(&self) -> impl Iterator<Item = Atom> {
        self.statements
            .iter()
            .flat_map(|statement| statement.operation.operands())
            .copied()
            .chain(self.exit.operands())
    }

    pub(crate) fn operands_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        self.statements
            .iter_mut()
            .flat_map(|statement| statement.operation.operands_mut())
            .chain(self.exit.operands_mut())
    }

    pub(crate) fn binders(&self) -> impl Iterator<Item = Variable> {
        self.parameters
            .iter()
            .copied()
            .chain(self.statements.iter().map(|statement| statement.variable))
    }

    pub(crate) fn substitute(&mut self, replacement: impl Fn(Variable) -> Option<Atom>) {
        self.operands_mut()
            .for_each(|atom| *atom = atom.as_variable().and_then(&replacement).unwrap_or(*atom));
    }

    /// The functions that the block calls or makes closures of, not counting constant closures.
    pub(crate) fn functions_used(&self) -> impl Iterator<Item = FunctionName> {
        let closures = self.statements.iter().filter_map(|statement| match statement.operation {
            Operation::Closure(function, _) => Some(function),
            _ => None,
        });
        closures.chain(self.known_callee())
    }

    pub(crate) fn known_callee(&self) -> Option<FunctionName> {
        if let Exit::Call(Callee::Known(function), ..) = self.exit { Some(function) } else { None }
    }
}

impl Function {
    pub(crate) fn dominators(&self) -> Dominators<Label> {
        Dominators::new(Label::ENTRY, |label| self.blocks[label].exit.successors())
    }

    /// One for each edge.
    pub(crate) fn predecessors(&self) -> SecondaryMap<Label, Labels> {
        let mut predecessors = SecondaryMap::<_, Labels>::with_capacity(self.blocks.len());
        for (label, block) in &self.blocks {
            block.exit.successors().into_iter().for_each(|next| predecessors[next].push(label));
        }
        predecessors
    }

    /// Whether each block is in a loop, or placed between two blocks that are in one.
    pub(crate) fn in_loops(&self) -> SecondaryMap<Label, bool> {
        let (mut inside, mut header) = (SecondaryMap::new(), None);
        for (label, block) in self.blocks.iter().rev() {
            header = block
                .exit
                .successors()
                .into_iter()
                .chain(header)
                .filter(|&next| next <= label)
                .min();
            inside[label] = header.is_some();
        }
        inside
    }

    pub(crate) fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.blocks.values().flat_map(|block| &block.statements)
    }

    /// The blocks that end in a call of `callee`.
    pub(crate) fn calls_of(&self, callee: FunctionName) -> Vec<Label> {
        self.blocks
            .keys()
            .filter(|&label| self.blocks[label].known_callee() == Some(callee))
            .collect()
    }

    /// Drops unreachable blocks, and puts the rest in reverse postorder.
    pub(crate) fn sort_blocks(&mut self) {
        let order = reverse_postorder(Label::ENTRY, |label| self.blocks[label].exit.successors());
        if order.iter().copied().eq(self.blocks.keys()) {
            return;
        }
        let (mut old, mut renamed) =
            (mem::take(&mut self.blocks), SecondaryMap::with_default(Label::ENTRY));
        for label in order {
            renamed[label] = self.blocks.push(mem::take(&mut old[label]));
        }
        self.blocks.values_mut().for_each(|block| block.exit.relabel(|label| renamed[label]));
    }

    /// The groups of functions defined directly inside this one.
    pub(crate) fn groups(&self) -> impl Iterator<Item = (Variable, &[FunctionName])> {
        self.statements().filter_map(|statement| match &statement.operation {
            Operation::Functions(group) => Some((statement.variable, &group[..])),
            _ => None,
        })
    }
}

impl Program {
    /// How often these functions use each variable.
    pub(crate) fn count_uses(&self, functions: &[FunctionName]) -> SecondaryMap<Variable, u32> {
        let mut uses = SecondaryMap::with_capacity(self.variables.len());
        for &function in functions {
            self[function]
                .blocks
                .values()
                .flat_map(Block::operands)
                .filter_map(Atom::as_variable)
                .for_each(|variable| uses[variable] += 1);
        }
        uses
    }
}

/// Gives new names to the variables that the blocks bind.
pub(crate) fn rename(program: &mut Program, blocks: Vec<&mut Block>) {
    let renamed: FxHashMap<_, _> = blocks
        .iter()
        .flat_map(|block| block.binders())
        .map(|variable| (variable, program.copy_of(variable)))
        .collect();
    for block in blocks {
        block.substitute(|variable| renamed.get(&variable).map(|&copy| copy.into()));
        let results = block.statements.iter_mut().map(|statement| &mut statement.variable);
        block
            .parameters
            .iter_mut()
            .chain(results)
            .for_each(|variable| *variable = renamed[variable]);
    }
}
