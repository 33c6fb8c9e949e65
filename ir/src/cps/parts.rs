//! The operands, successors and binders of each part of a function.

use std::slice;

use smallvec::{SmallVec, smallvec};

use super::{Atom, Block, Callee, Continuation, Exit, FunctionName, Label, Operation, Variable};

/// Most blocks have few edges, and those need no allocation.
pub type Labels = SmallVec<[Label; 4]>;

impl Operation {
    pub fn operands(&self) -> &[Atom] {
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

    pub fn operands_mut(&mut self) -> &mut [Atom] {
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
    pub fn operands(&self) -> impl Iterator<Item = Atom> {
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

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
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
    pub fn successors(&self) -> Labels {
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

    pub fn relabel(&mut self, mut new: impl FnMut(Label) -> Label) {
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

    pub fn continuation_mut(&mut self) -> Option<&mut Continuation> {
        if let Self::Jump(continuation, _) | Self::Call(_, _, continuation, _) = self {
            Some(continuation)
        } else {
            None
        }
    }
}

impl Block {
    pub fn operands(&self) -> impl Iterator<Item = Atom> {
        self.statements
            .iter()
            .flat_map(|statement| statement.operation.operands())
            .copied()
            .chain(self.exit.operands())
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        self.statements
            .iter_mut()
            .flat_map(|statement| statement.operation.operands_mut())
            .chain(self.exit.operands_mut())
    }

    pub fn binders(&self) -> impl Iterator<Item = Variable> {
        self.parameters
            .iter()
            .copied()
            .chain(self.statements.iter().map(|statement| statement.variable))
    }

    pub fn substitute(&mut self, replacement: impl Fn(Variable) -> Option<Atom>) {
        self.operands_mut()
            .for_each(|atom| *atom = atom.as_variable().and_then(&replacement).unwrap_or(*atom));
    }

    /// The functions that the block calls or makes closures of, not counting constant closures.
    pub fn functions_used(&self) -> impl Iterator<Item = FunctionName> {
        let closures = self.statements.iter().filter_map(|statement| match statement.operation {
            Operation::Closure(function, _) => Some(function),
            _ => None,
        });
        closures.chain(self.known_callee())
    }

    pub fn known_callee(&self) -> Option<FunctionName> {
        if let Exit::Call(Callee::Known(function), ..) = self.exit { Some(function) } else { None }
    }
}
