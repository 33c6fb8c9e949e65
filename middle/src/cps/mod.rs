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

mod check;
mod free;
mod interpret;
mod live;
mod print;
mod table;
mod types;
mod walk;

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use indexmap::IndexSet;
use pcf_frontend::Position;
pub(crate) use pcf_frontend::types::Tag;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use self::check::check;
pub(crate) use self::free::{FreeName, free_names};
pub use self::interpret::interpret;
pub(crate) use self::live::{Live, Mention};
pub use self::print::print;
use self::table::Functions;
pub(crate) use self::types::{Constructor, Type, TypeKind, Types};
pub(crate) use self::walk::{Labels, rename};
use crate::operator::{Comparison, Operator, Service};
pub(crate) use pcf_frontend::core::Array;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Functions nest and may have free variables. Closures capture nothing explicitly.
    Nested,
    /// Functions still nest, but have no free variables.
    Closed,
    /// Every function is at the top level.
    Hoisted,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Variable(u32);
entity_impl!(Variable, "variable");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FunctionName(u32);
entity_impl!(FunctionName, "function");

/// A block of the function at hand.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Label(u32);
entity_impl!(Label, "k");

impl Label {
    /// Its parameters are the function's, and nothing jumps to it.
    pub(crate) const ENTRY: Self = Self(0);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Constant(u32);
entity_impl!(Constant, "constant");

#[derive(Clone)]
pub struct Program {
    pub(crate) stage: Stage,
    pub(crate) types: Types,
    pub(crate) variables: PrimaryMap<Variable, Binder>,
    /// A constant comes after those inside it.
    constants: IndexSet<ConstantValue, FxBuildHasher>,
    /// Only those that `main` can reach are part of the program.
    pub(crate) functions: Functions,
    pub(crate) main: FunctionName,
    /// How much each optimisation has copied so far.
    pub(crate) copied: FxHashMap<&'static str, usize>,
}

#[derive(Clone)]
pub(crate) struct Binder {
    pub(crate) name: Rc<str>,
    pub(crate) ty: Type,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum ConstantValue {
    String(Rc<[u8]>),
    /// No field is a variable.
    Construct(Type, Tag, Vec<Atom>),
    /// A closed function with nothing captured.
    Closure(Type, FunctionName),
}

#[derive(Clone, Default)]
pub(crate) struct Function {
    pub(crate) name: Rc<str>,
    pub(crate) position: Position,
    pub(crate) results: Vec<Type>,
    /// Between passes these are all reachable, and in reverse postorder.
    pub(crate) blocks: PrimaryMap<Label, Block>,
}

#[derive(Clone, Default)]
pub(crate) struct Block {
    pub(crate) parameters: Vec<Variable>,
    pub(crate) statements: Vec<Statement>,
    pub(crate) exit: Exit,
    /// Of the exit.
    pub(crate) position: Position,
}

#[derive(Clone)]
pub(crate) struct Statement {
    pub(crate) variable: Variable,
    pub(crate) operation: Operation,
    pub(crate) position: Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Atom {
    Variable(Variable),
    Number(i64),
    /// Its bits.
    Float(u64),
    Constant(Constant),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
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
pub(crate) enum Exit {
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
pub(crate) enum Test {
    /// Holds only if the two are one value, but need not notice that they are.
    Shared,
    /// The two are one string, array or cell, or one constructor without fields.
    Same,
    /// The first is an index for something as long as the second, which is not negative.
    Within,
    Float(Comparison),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Continuation {
    Return,
    Block(Label),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Callee {
    Known(FunctionName),
    Closure(Atom),
}

impl Program {
    pub(crate) fn new() -> Self {
        let mut functions = Functions::default();
        let main = functions.push(Function::default());
        Self {
            stage: Stage::Nested,
            types: Types::new(),
            variables: PrimaryMap::new(),
            constants: IndexSet::default(),
            functions,
            main,
            copied: FxHashMap::default(),
        }
    }

    pub(crate) fn variable(&mut self, name: &str, ty: Type) -> Variable {
        self.variables.push(Binder { name: name.into(), ty })
    }

    /// A new variable with the same name and type.
    pub(crate) fn copy_of(&mut self, variable: Variable) -> Variable {
        self.variables.push(self.variables[variable].clone())
    }

    pub(crate) fn constant(&mut self, value: ConstantValue) -> Atom {
        Atom::Constant(Constant(self.constants.insert_full(value).0 as u32))
    }

    /// Changes constants in place. Those that were different must stay so.
    pub(crate) fn rewrite_constants(
        &mut self,
        rewrite: impl FnMut(ConstantValue) -> ConstantValue,
    ) {
        let count = self.constants.len();
        self.constants = std::mem::take(&mut self.constants).into_iter().map(rewrite).collect();
        assert_eq!(self.constants.len(), count, "two constants became one");
    }

    pub(crate) fn unit(&mut self) -> Atom {
        self.constant(ConstantValue::Construct(Type::UNIT, 0, Vec::new()))
    }

    pub(crate) fn type_of(&self, atom: Atom) -> Type {
        match atom {
            Atom::Variable(variable) => self.variables[variable].ty,
            Atom::Number(_) => Type::INT,
            Atom::Float(_) => Type::FLOAT,
            Atom::Constant(constant) => match self[constant] {
                ConstantValue::String(_) => Type::STRING,
                ConstantValue::Construct(ty, ..) | ConstantValue::Closure(ty, _) => ty,
            },
        }
    }

    pub(crate) fn types_of(&self, variables: &[Variable]) -> Vec<Type> {
        variables.iter().map(|&variable| self.variables[variable].ty).collect()
    }

    /// The number of statements and exits.
    pub fn size(&self) -> usize {
        self.live_functions()
            .into_iter()
            .map(|function| self.functions.summary(function).size)
            .sum()
    }
}

impl Function {
    pub(crate) fn parameters(&self) -> &[Variable] {
        &self.blocks[Label::ENTRY].parameters
    }

    pub(crate) fn size(&self) -> usize {
        self.blocks.values().map(|block| block.statements.len() + 1).sum()
    }
}

impl Statement {
    pub(crate) fn new(variable: Variable, operation: Operation) -> Self {
        Self { variable, operation, position: Position::NONE }
    }
}

impl Atom {
    pub(crate) fn as_variable(self) -> Option<Variable> {
        if let Self::Variable(variable) = self { Some(variable) } else { None }
    }
}

impl From<Variable> for Atom {
    fn from(variable: Variable) -> Self {
        Self::Variable(variable)
    }
}

pub(crate) fn atoms(variables: &[Variable]) -> Vec<Atom> {
    variables.iter().copied().map(Atom::Variable).collect()
}

impl Operation {
    /// Whether it must stay where it is, even if its result is not used.
    pub(crate) fn has_effect(&self) -> bool {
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

    /// Whether it makes an object that can be told from an equal one. Passes may drop such an
    /// operation, but keep the others in order.
    pub(crate) fn has_identity(&self) -> bool {
        matches!(self, Self::Cell(..) | Self::Array(Array::Make | Array::Of, _))
    }
}

impl Exit {
    pub(crate) fn goto(label: Label, arguments: Vec<Atom>) -> Self {
        Self::Jump(Continuation::Block(label), arguments)
    }

    pub(crate) fn call(function: FunctionName, arguments: Vec<Atom>, next: Continuation) -> Self {
        Self::Call(Callee::Known(function), arguments, next, None)
    }

    pub(crate) fn handler(&self) -> Option<Label> {
        if let Self::Call(.., handler) = self { *handler } else { None }
    }

    /// Sends what the exit raises to this handler, unless it has its own.
    pub(crate) fn guard(&mut self, outer: Label) {
        match self {
            Self::Call(.., handler) => _ = handler.get_or_insert(outer),
            Self::Raise(raised) => *self = Self::goto(outer, vec![*raised]),
            _ => {}
        }
    }
}

impl Index<Constant> for Program {
    type Output = ConstantValue;

    fn index(&self, constant: Constant) -> &ConstantValue {
        &self.constants[constant.0 as usize]
    }
}

impl Index<FunctionName> for Program {
    type Output = Function;

    fn index(&self, function: FunctionName) -> &Function {
        &self.functions[function]
    }
}

impl IndexMut<FunctionName> for Program {
    fn index_mut(&mut self, function: FunctionName) -> &mut Function {
        &mut self.functions[function]
    }
}
