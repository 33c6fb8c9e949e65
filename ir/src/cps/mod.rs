//! Continuation-passing style: monomorphic, typed, and with second-class continuations.
//!
//! A function is a flat list of [`Block`]s. A block is a local continuation: it has parameters,
//! and ends by passing values to another block or to the function's own `return` continuation.
//! Continuations are never values, so blocks become machine blocks and `return` a machine return.
//! A call inside a `try` has a second continuation, its *handler*. An exception that a call without
//! one raises leaves the caller too, and a `raise` to a handler of the same function is a jump.
//! A variable is bound once in the whole program, and is in scope wherever its binder dominates.
//!
//! A function is not a value either. It is called by name, or made into a closure, which is the
//! function applied to its first few parameters. Three [`Stage`]s share this syntax.

mod parts;
mod types;

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub use self::parts::Labels;
pub use self::types::{Constructor, Type, TypeKind, Types};
use crate::Position;
pub use crate::core::Array;
use crate::hints::Origin;
use crate::operator::{Comparison, Operator, Service};
pub use crate::types::Tag;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Functions nest and may have free variables. Closures capture nothing explicitly.
    Nested,
    /// Functions still nest, but have no free variables.
    Closed,
    /// Every function is at the top level.
    Hoisted,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(u32);
entity_impl!(Variable, "variable");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionName(u32);
entity_impl!(FunctionName, "function");

/// A block of the function at hand.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(u32);
entity_impl!(Label, "k");

impl Label {
    /// Its parameters are the function's, and nothing jumps to it.
    pub const ENTRY: Self = Self(0);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Constant(u32);
entity_impl!(Constant, "constant");

/// A whole program, however its owner stores the functions.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub stage: Stage,
    pub types: &'a Types,
    pub variables: &'a PrimaryMap<Variable, Binder>,
    /// A constant comes after those inside it.
    pub constants: &'a IndexSet<ConstantValue, FxBuildHasher>,
    pub functions: &'a dyn std::ops::Index<FunctionName, Output = Function>,
    pub main: FunctionName,
}

#[derive(Clone, PartialEq)]
pub struct Binder {
    pub name: Rc<str>,
    pub ty: Type,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum ConstantValue {
    String(Rc<[u8]>),
    /// No field is a variable.
    Construct(Type, Tag, Vec<Atom>),
    /// A closed function with nothing captured.
    Closure(Type, FunctionName),
}

#[derive(Clone, Default, PartialEq)]
pub struct Function {
    pub name: Rc<str>,
    pub position: Position,
    pub results: Vec<Type>,
    /// Between passes these are all reachable, and in reverse postorder.
    pub blocks: PrimaryMap<Label, Block>,
}

#[derive(Clone, Default, PartialEq)]
pub struct Block {
    pub parameters: Vec<Variable>,
    pub statements: Vec<Statement>,
    pub exit: Exit,
    /// Of the exit.
    pub position: Position,
    pub origin: Origin,
}

#[derive(Clone, PartialEq)]
pub struct Statement {
    pub variable: Variable,
    pub operation: Operation,
    pub position: Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Atom {
    Variable(Variable),
    Number(i64),
    /// Its bits.
    Float(u64),
    Constant(Constant),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Operation {
    Operator(Operator, [Atom; 2]),
    /// Gives `()` if the service gives nothing.
    Service(Service, Vec<Atom>),
    /// A value of the variable's type. One with no fields is a constant instead.
    Construct(Tag, Vec<Atom>),
    /// The value must have been built with this tag.
    Field(Atom, Tag, usize),
    /// The function, with these as its first arguments.
    Closure(FunctionName, Vec<Atom>),
    /// Like `Construct`, with a hole in place of the field at this index, which the list leaves
    /// out.
    Open(Tag, usize, Vec<Atom>),
    /// Puts the second operand in the hole of the first, before anything reads it. Gives `()`.
    Fill(Tag, usize, [Atom; 2]),
    /// A value that is not the same as any other, with this tag and these first fields. The others
    /// must be written or filled before they are read. What `Construct` makes is never written to,
    /// so the passes may copy it and take it apart.
    Cell(Tag, Vec<Atom>),
    /// Of a field that can change.
    Read(Atom, usize),
    /// Puts the second operand in a field of the first. Gives `()`.
    Write(usize, [Atom; 2]),
    /// On an array or a string, as in Core. `Of` makes only an empty array.
    Array(Array, Vec<Atom>),
    /// The third operand if the comparison of the first two holds, and otherwise the fourth.
    Select(Comparison, [Atom; 4]),
    /// Defines mutually recursive functions. The variable is not used.
    Functions(Vec<FunctionName>),
}

#[derive(Clone, Default, PartialEq)]
pub enum Exit {
    Jump(Continuation, Vec<Atom>),
    /// A tail call is one whose continuation is `Return`, and it cannot have a handler.
    Call(Callee, Vec<Atom>, Continuation, Option<Label>),
    Raise(Atom),
    /// Compares numbers, or values of a type whose constructors have no fields. The first label is
    /// for when the comparison holds. Here and in the other branches, the blocks have no
    /// parameters.
    If(Comparison, [Atom; 2], [Label; 2]),
    Test(Test, [Atom; 2], [Label; 2]),
    /// Branches on a number or on a constructor's tag.
    Case(Atom, Vec<(i64, Label)>, Option<Label>),
    /// A run-time error with this text.
    Fail(Atom),
    #[default]
    Unreachable,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Test {
    /// Holds only if the two are one value, but need not notice that they are.
    Shared,
    /// The two are one string, array or cell, or one constructor without fields.
    Same,
    /// The first is an index for something as long as the second, which is not negative.
    Within,
    Float(Comparison),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Continuation {
    Return,
    Block(Label),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Callee {
    Known(FunctionName),
    Closure(Atom),
}

impl Function {
    pub fn parameters(&self) -> &[Variable] {
        &self.blocks[Label::ENTRY].parameters
    }

    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.blocks.values().flat_map(|block| &block.statements)
    }

    /// The blocks that end in a call of `callee`.
    pub fn calls_of(&self, callee: FunctionName) -> Vec<Label> {
        self.blocks
            .keys()
            .filter(|&label| self.blocks[label].known_callee() == Some(callee))
            .collect()
    }

    /// The groups of functions defined directly inside this one.
    pub fn groups(&self) -> impl Iterator<Item = (Variable, &[FunctionName])> {
        self.statements().filter_map(|statement| match &statement.operation {
            Operation::Functions(group) => Some((statement.variable, &group[..])),
            _ => None,
        })
    }

    /// Makes each block its own origin, so that the next pass's result shows where it went.
    pub fn stamp(&mut self, name: FunctionName) {
        self.blocks.iter_mut().for_each(|(label, block)| block.origin = Origin::Block(name, label));
    }

    pub fn size(&self) -> usize {
        self.blocks.values().map(|block| block.statements.len() + 1).sum()
    }
}

impl Statement {
    pub fn new(variable: Variable, operation: Operation) -> Self {
        Self { variable, operation, position: Position::NONE }
    }
}

impl Atom {
    pub fn as_variable(self) -> Option<Variable> {
        if let Self::Variable(variable) = self { Some(variable) } else { None }
    }
}

impl From<Variable> for Atom {
    fn from(variable: Variable) -> Self {
        Self::Variable(variable)
    }
}

pub fn atoms(variables: &[Variable]) -> Vec<Atom> {
    variables.iter().copied().map(Atom::Variable).collect()
}

impl Operation {
    /// Whether it must stay where it is, even if its result is not used.
    pub fn has_effect(&self) -> bool {
        match self {
            Self::Operator(operator, _) => matches!(operator, Operator::Checked(_)),
            Self::Service(service, _) => service.has_effect(),
            Self::Fill(..) | Self::Read(..) | Self::Write(..) => true,
            Self::Array(operation, _) => matches!(operation, Array::Get | Array::Set),
            Self::Construct(..)
            | Self::Cell(..)
            | Self::Open(..)
            | Self::Field(..)
            | Self::Closure(..)
            | Self::Select(..)
            | Self::Functions(_) => false,
        }
    }

    /// Whether it makes an object that can be told from an equal one, or reads bytes. A pass may
    /// drop such an operation, but not move it.
    pub fn is_anchored(&self) -> bool {
        match self {
            Self::Service(service, _) => {
                !service.is_calculation() && *service != Service::StringLength
            }
            _ => matches!(
                self,
                Self::Cell(..) | Self::Open(..) | Self::Array(Array::Make | Array::Of, _)
            ),
        }
    }
}

impl Exit {
    pub fn goto(label: Label, arguments: Vec<Atom>) -> Self {
        Self::Jump(Continuation::Block(label), arguments)
    }

    pub fn call(function: FunctionName, arguments: Vec<Atom>, next: Continuation) -> Self {
        Self::Call(Callee::Known(function), arguments, next, None)
    }

    pub fn handler(&self) -> Option<Label> {
        if let Self::Call(.., handler) = self { *handler } else { None }
    }

    /// Sends what the exit raises to this handler, unless it has its own.
    pub fn guard(&mut self, outer: Label) {
        match self {
            Self::Call(.., handler) => _ = handler.get_or_insert(outer),
            Self::Raise(raised) => *self = Self::goto(outer, vec![*raised]),
            _ => {}
        }
    }
}
