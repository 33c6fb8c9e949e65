//! Cminor: a first-order language of words, floats and pointers, with explicit allocation.
//!
//! It knows nothing of source types. A *word* is any 64 bits, and a *pointer* is what the collector
//! follows: an object, static or on the heap, or a small immediate. A function is a list of blocks
//! with parameters; each variable is bound once, and is in scope wherever its binder dominates.
//! `docs/cminor.md` is the reference.

use std::slice;

use cranelift_entity::{PrimaryMap, entity_impl};
use indexmap::IndexSet;
use pcf_rt::abi::{POINTERS_LAYOUT, STRING_LAYOUT};

use crate::operator::{Comparison, External, Operator, Service, Sort};
pub use crate::{Outline, Position, Role};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionName(u32);
entity_impl!(FunctionName, "function");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct StaticName(u32);
entity_impl!(StaticName, "static");

/// Local to a function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(u32);
entity_impl!(Variable, "variable");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(u32);
entity_impl!(Label, "k");

impl Label {
    /// Its parameters are the function's, and nothing jumps to it.
    pub const ENTRY: Self = Self(0);
}

/// A selector's field comes before this one.
pub const SELECTOR_LIMIT: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Word,
    Float,
    Pointer,
}

/// What an array holds. An array of bytes is a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Byte,
    Whole(Kind),
}

/// Functions and statics have distinct names, as do the variables of a function.
#[derive(Clone)]
pub struct Program {
    /// The file that positions refer to.
    pub source: String,
    /// Names the definition in which the stack or the memory runs out.
    pub outline: Outline,
    /// A hint to the collector: objects are often written to just before they die.
    pub has_thunks: bool,
    /// A static refers only to those before it.
    pub statics: PrimaryMap<StaticName, Static>,
    pub functions: PrimaryMap<FunctionName, Function>,
    /// Has no parameters. Its results are ignored.
    pub entry: FunctionName,
}

#[derive(Clone)]
pub struct Static {
    pub name: String,
    pub contents: Contents,
}

#[derive(Clone)]
pub enum Contents {
    String(Vec<u8>),
    Object(Object),
}

/// The fields are numbered from 0, words first.
#[derive(Clone)]
pub struct Object {
    /// Unless it is plain, the object is just two pointers.
    pub role: Role,
    /// A word, of which the object keeps the low 48 bits.
    pub tag: Operand,
    /// And floats.
    pub words: Vec<Operand>,
    pub pointers: Vec<Operand>,
}

#[derive(Clone, Default)]
pub struct Function {
    pub name: String,
    pub position: Position,
    pub results: Vec<Kind>,
    pub variables: PrimaryMap<Variable, Binder>,
    pub blocks: PrimaryMap<Label, Block>,
}

#[derive(Clone)]
pub struct Binder {
    pub name: String,
    pub kind: Kind,
}

#[derive(Clone, Default)]
pub struct Block {
    pub parameters: Vec<Variable>,
    pub instructions: Vec<Instruction>,
    pub exit: Exit,
    /// Of the exit.
    pub position: Position,
}

#[derive(Clone)]
pub struct Instruction {
    pub results: Vec<Variable>,
    pub operation: Operation,
    pub position: Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Variable(Variable),
    Number(i64),
    /// Its bits.
    Float(u64),
    /// A pointer that is a small number.
    Immediate(u16),
    Static(StaticName),
    /// A word: the function's address.
    Function(FunctionName),
}

#[derive(Clone)]
pub enum Operation {
    Operator(Operator, [Operand; 2]),
    Service(Service, Vec<Operand>),
    /// The third operand if the comparison of the first two, which are words, holds; else the
    /// fourth.
    Select(Comparison, [Operand; 4]),
    Allocate(Object),
    Tag(Operand),
    /// The result's kind must be the field's.
    Load(Operand, u32),
    /// Writes the second operand to a field of the first, which must be on the heap.
    Store([Operand; 2], u32),
    /// From a length, and one value for all the elements.
    NewArray(Element, [Operand; 2]),
    /// From an array and an index, which must be below its tag.
    Get(Element, [Operand; 2]),
    Set(Element, [Operand; 3]),
    /// If the callee raises, so does this function.
    Call(Call),
    /// The first result is what the callee raised, or `#0`. If it did raise, the others are zeros.
    Try(Call),
}

#[derive(Clone)]
pub struct Call {
    /// A function, or a variable that holds the address of one.
    pub callee: Operand,
    pub arguments: Vec<Operand>,
}

#[derive(Clone, Default)]
pub enum Exit {
    Goto(Label, Vec<Operand>),
    /// Words compare as signed numbers, floats as in IEEE 754, and pointers only for identity. The
    /// first label is for when the comparison holds. Here and in `Switch`, the blocks have no
    /// parameters.
    If(Comparison, [Operand; 2], [Label; 2]),
    /// Whether the first word is below the second, as unsigned numbers.
    Within([Operand; 2], [Label; 2]),
    /// Branches on a word, or on which immediate a pointer is. Anything else takes the last label.
    Switch(Operand, Vec<(i64, Label)>, Label),
    Return(Vec<Operand>),
    TailCall(Call),
    /// The operand is a pointer other than `#0`.
    Raise(Operand),
    /// A run-time error with this text.
    Fail(Operand),
    #[default]
    Unreachable,
}

impl Program {
    /// The layouts before this one are of strings, and of arrays if the program makes any.
    pub fn first_fixed_layout(&self) -> usize {
        let has_arrays = self
            .operations()
            .any(|operation| matches!(operation, Operation::NewArray(Element::Whole(_), _)));
        1 + if has_arrays { POINTERS_LAYOUT } else { STRING_LAYOUT }
    }

    /// The roles that have layouts of their own, which follow those.
    pub fn roles(&self) -> Vec<Role> {
        let place = |operation: &Operation| match operation {
            Operation::Allocate(Object { role: Role::Thunk, .. }) => 1,
            Operation::Allocate(Object { role: Role::Selector(field), .. }) => 2 + field,
            _ => 0,
        };
        let all = [Role::Thunk].into_iter().chain((0..).map(Role::Selector));
        all.take(self.operations().map(place).max().unwrap_or(0)).collect()
    }

    /// The C functions that it calls.
    pub fn externals(&self) -> IndexSet<External> {
        let called = |operation: &Operation| match *operation {
            Operation::Service(Service::External(external), _) => Some(external),
            _ => None,
        };
        self.operations().filter_map(called).collect()
    }

    fn operations(&self) -> impl Iterator<Item = &Operation> {
        let blocks = self.functions.values().flat_map(|function| function.blocks.values());
        blocks.flat_map(|block| &block.instructions).map(|instruction| &instruction.operation)
    }

    /// The number of instructions and exits.
    pub fn size(&self) -> usize {
        self.functions
            .values()
            .flat_map(|function| function.blocks.values())
            .map(|block| block.instructions.len() + 1)
            .sum()
    }
}

impl Function {
    pub fn parameters(&self) -> &[Variable] {
        &self.blocks[Label::ENTRY].parameters
    }

    pub fn positions(&self) -> impl Iterator<Item = Position> {
        let inside = self.blocks.values().flat_map(|block| {
            block
                .instructions
                .iter()
                .map(|instruction| instruction.position)
                .chain([block.position])
        });
        inside.chain([self.position])
    }

    pub fn kinds(&self, variables: &[Variable]) -> Vec<Kind> {
        variables.iter().map(|&variable| self.variables[variable].kind).collect()
    }

    pub fn kind_of(&self, operand: Operand) -> Kind {
        match operand {
            Operand::Variable(variable) => self.variables[variable].kind,
            Operand::Number(_) | Operand::Function(_) => Kind::Word,
            Operand::Immediate(_) | Operand::Static(_) => Kind::Pointer,
            Operand::Float(_) => Kind::Float,
        }
    }
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["word", "float", "pointer"][self as usize]
    }

    pub fn zero(self) -> Operand {
        match self {
            Self::Word => Operand::Number(0),
            Self::Float => Operand::Float(0),
            Self::Pointer => Operand::Immediate(0),
        }
    }

    pub fn of(sort: Sort) -> Self {
        match sort {
            Sort::Number => Self::Word,
            Sort::Float => Self::Float,
            Sort::String | Sort::Bytes | Sort::Numbers | Sort::Floats => Self::Pointer,
        }
    }
}

impl Element {
    pub fn name(self) -> &'static str {
        if let Self::Whole(kind) = self { kind.name() } else { "byte" }
    }

    pub fn kind(self) -> Kind {
        if let Self::Whole(kind) = self { kind } else { Kind::Word }
    }
}

impl Operand {
    pub fn as_variable(self) -> Option<Variable> {
        if let Self::Variable(variable) = self { Some(variable) } else { None }
    }
}

impl Object {
    pub fn fields(&self) -> impl Iterator<Item = Operand> {
        self.words.iter().chain(&self.pointers).copied()
    }
}

impl Operation {
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        let parts: [&[Operand]; 3] = match self {
            Self::Operator(_, operands)
            | Self::Store(operands, _)
            | Self::NewArray(_, operands)
            | Self::Get(_, operands) => [operands, &[], &[]],
            Self::Set(_, operands) => [operands, &[], &[]],
            Self::Service(_, arguments) => [arguments, &[], &[]],
            Self::Select(_, operands) => [operands, &[], &[]],
            Self::Allocate(object) => {
                [slice::from_ref(&object.tag), &object.words, &object.pointers]
            }
            Self::Tag(object) | Self::Load(object, _) => [slice::from_ref(object), &[], &[]],
            Self::Call(call) | Self::Try(call) => {
                [slice::from_ref(&call.callee), &call.arguments, &[]]
            }
        };
        parts.into_iter().flatten().copied()
    }
}

impl Exit {
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        let parts: [&[Operand]; 2] = match self {
            Self::Goto(_, arguments) | Self::Return(arguments) => [arguments, &[]],
            Self::If(_, operands, _) | Self::Within(operands, _) => [operands, &[]],
            Self::Switch(operand, ..) | Self::Fail(operand) | Self::Raise(operand) => {
                [slice::from_ref(operand), &[]]
            }
            Self::TailCall(call) => [slice::from_ref(&call.callee), &call.arguments],
            Self::Unreachable => [&[], &[]],
        };
        parts.into_iter().flatten().copied()
    }

    /// One for each edge, so a block may come twice.
    pub fn successors(&self) -> Vec<Label> {
        match self {
            Self::Goto(label, _) => vec![*label],
            Self::If(_, _, labels) | Self::Within(_, labels) => labels.to_vec(),
            Self::Switch(_, cases, default) => {
                cases.iter().map(|&(_, label)| label).chain([*default]).collect()
            }
            Self::Return(_)
            | Self::TailCall(_)
            | Self::Fail(_)
            | Self::Raise(_)
            | Self::Unreachable => Vec::new(),
        }
    }
}

impl Block {
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        self.instructions
            .iter()
            .flat_map(|instruction| instruction.operation.operands())
            .chain(self.exit.operands())
    }
}
