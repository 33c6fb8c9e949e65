//! The one language that the kernel runs. [`meaning`](crate::meaning) says in it what Core, CPS and
//! Cminor mean.
//!
//! It is untyped and closed: a function is a list of blocks, and reads only its own variables.
//! Whatever a program must not do is an explicit [`Step::Require`].

use std::rc::Rc;

use pcf_ir::cminor::Kind;
use pcf_ir::service::Service;
use pcf_ir::types::Tag;
use pcf_ir::{Position, Role};
use smallvec::SmallVec;

pub(crate) type FunctionId = usize;
/// Of the function at hand. Its entry is 0.
pub(crate) type Label = usize;
pub(crate) type Variable = u32;
pub(crate) type Values = SmallVec<[Value; 3]>;
/// A function and one of its blocks.
pub(crate) type Point = (FunctionId, Label);

/// The program before a step, or the one after it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Before,
    After,
}

#[derive(Clone, Default)]
pub(crate) struct Program {
    /// Only those that the entry can reach need be here.
    pub(crate) functions: Vec<Option<Rc<Function>>>,
    pub(crate) constants: Rc<Vec<Constant>>,
    pub(crate) entry: FunctionId,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Constant {
    Text(Rc<[u8]>),
    Built(Head, Values),
}

pub(crate) struct Function {
    pub(crate) id: FunctionId,
    pub(crate) name: Rc<str>,
    pub(crate) position: Position,
    pub(crate) results: usize,
    pub(crate) blocks: Vec<Block>,
    pub(crate) variables: Vec<Name>,
    /// The functions that it calls or makes closures of, and its constants.
    pub(crate) mentions: (Vec<FunctionId>, Vec<usize>),
}

/// What a variable was in the program that was translated. Only hints and messages need this.
#[derive(Clone)]
pub(crate) struct Name {
    pub(crate) number: Option<u32>,
    pub(crate) text: Rc<str>,
}

#[derive(Default)]
pub(crate) struct Block {
    pub(crate) parameters: Vec<Variable>,
    pub(crate) steps: Vec<(Step, Position)>,
    pub(crate) exit: Exit,
    pub(crate) position: Position,
    pub(crate) shape: Shape,
    /// Its call is a tail call in the program that was translated, though here steps follow it.
    pub(crate) stands_for_tail_call: bool,
}

/// A block's place in its function. It guides the search for a proof, and nothing rests on it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shape {
    /// Its place in reverse postorder.
    pub(crate) rank: usize,
    pub(crate) entrances: usize,
    pub(crate) starts_loop: bool,
    pub(crate) is_meeting: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Variable(Variable),
    Number(i64),
    /// Its bits.
    Float(u64),
    Constant(usize),
}

pub(crate) enum Step {
    /// Has no effect, and always has a value. A [`Head::Load`] or a service that reads bytes also
    /// takes the state of its region. That of a [`Head::Field`] stands for the type that is read.
    Let(Variable, Head, Values, Region),
    /// Constructs a value of a type that has no cells, which is nothing but its tag and fields.
    Data(Variable, Tag, Values, Region),
    Copy(Variable, Value),
    /// The other program must do the same.
    Act(Variable, Action, Values, Region),
    /// The program stops with this error unless the condition holds.
    Check(Condition, &'static str),
    /// Unless the condition holds, the program has no meaning.
    Require(Condition),
    /// Holds by the rules of the language, or because of what is claimed elsewhere. It counts only in
    /// the program before.
    Know(Condition),
    /// Must be shown to hold.
    Claim(Condition),
}

/// A write to one region changes nothing in another.
pub(crate) type Region = u32;
/// Holds the bytes of all strings, and all else where regions are not told apart.
pub(crate) const BYTES: Region = 0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Head {
    Symbol(u32),
    Number(i64),
    Float(u64),
    Text(usize),
    Immediate(u16),
    Static(usize),
    Word(Word),
    Service(Service),
    Construct(Tag),
    /// Of a value with this tag, which has `count` fields.
    Field {
        tag: Tag,
        index: usize,
        count: usize,
    },
    /// Of the tuple of free variables that some functions share.
    Part(usize),
    Tag,
    Length,
    /// A pointer as a number, which for an immediate is its own.
    Address,
    /// The function with its first arguments. `ty` says how such closures are called.
    Closure {
        side: Side,
        function: FunctionId,
        ty: u32,
    },
    /// An unknown closure and some of its arguments, with this many to come.
    Waiting(usize),
    /// The third operand if the first two are in one of these orders, and otherwise the fourth.
    Select(Outcomes),
    /// From an object and an index.
    Load(Access),
    /// The first operand, with the highest bit of the second.
    LowBits,
    Test(Test),
    /// The literal that a float or a string has been found to equal.
    Literal,
}

/// The total operations on 64 bits. They wrap, take shift counts modulo 64, and give anything at
/// all for a divisor of 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Word {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    DivideUnsigned,
    RemainderUnsigned,
    Monus,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    Wrap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Access {
    Field(Tag),
    Element,
    /// An element that keeps the lowest 8 bits of what is stored.
    Byte,
    /// In Cminor, a field or an element of this kind.
    Slot(Kind),
    Whole(Kind),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Service(Service),
    /// Of an object, an index and a value.
    Store(Access),
    /// Makes a cell with this tag and this many fields, from the first ones.
    Cell(Tag, usize),
    /// Makes a value with this tag, from all its fields but this one.
    Open(Tag, usize),
    /// Makes an array, from its length and one value for all its elements.
    Array(Access),
    EmptyArray,
    /// In Cminor, makes an object from a tag, this many words, and pointers.
    Object(usize),
}

/// A question about two values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    Order,
    FloatOrder,
    /// Whether the exact result fits in 64 bits.
    Fits(Word),
    /// Whether the first is at least 0 and less than the second.
    Within,
    Same,
    /// Whether they have been found to be one value.
    Shared,
    /// Whether the first may be read at the second.
    Readable,
    /// Whether the collector may treat the first so. The second is not used.
    Role(Role),
}

/// A set of a test's answers.
pub(crate) type Outcomes = u8;
pub(crate) const LESS: Outcomes = 1;
pub(crate) const EQUAL: Outcomes = 2;
pub(crate) const GREATER: Outcomes = 4;
pub(crate) const UNORDERED: Outcomes = 8;
/// The answers to a question that is not about order.
pub(crate) const YES: Outcomes = EQUAL;
pub(crate) const NO: Outcomes = UNORDERED;

#[derive(Clone, Copy)]
pub(crate) struct Condition<Operand = Value> {
    pub(crate) test: Test,
    pub(crate) operands: [Operand; 2],
    pub(crate) outcomes: Outcomes,
}

#[derive(Default)]
pub(crate) enum Exit {
    Jump(Next, Values),
    If(Condition, [Label; 2]),
    /// The keys are in order. So is the list, if there is one, of all that the value's type allows.
    Switch(Value, Vec<(i64, Label)>, Label, Option<Rc<[i64]>>),
    /// May take the first label if nothing could tell the two values apart, and may always take the
    /// second.
    Shared([Value; 2], [Label; 2]),
    Call(Callee, Values, Resumption),
    Raise(Value),
    Fail(Value),
    #[default]
    Unreachable,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(crate) enum Next {
    #[default]
    Return,
    Block(Label),
}

/// Where a call's results go, and what it raises.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(crate) struct Resumption {
    pub(crate) next: Next,
    pub(crate) handler: Option<Label>,
}

#[derive(Clone, Copy)]
pub(crate) enum Callee<Operand = Value> {
    Known(FunctionId),
    Closure { closure: Operand, ty: u32, results: usize },
}

/// Says which field a [`Test::Readable`] is about.
pub(crate) fn field_key(tag: Tag, index: usize) -> i64 {
    i64::from(tag) << 32 | index as i64
}

impl Program {
    pub(crate) fn function(&self, id: FunctionId) -> Option<&Rc<Function>> {
        self.functions.get(id)?.as_ref()
    }

    pub(crate) fn define(&mut self, function: Rc<Function>) {
        let id = function.id;
        self.functions.resize(self.functions.len().max(id + 1), None);
        self.functions[id] = Some(function);
    }
}

impl Function {
    pub(crate) fn parameters(&self) -> &[Variable] {
        &self.blocks[0].parameters
    }
}

impl Block {
    pub(crate) fn ends_in_tail_call(&self) -> bool {
        self.stands_for_tail_call
            || matches!(self.exit, Exit::Call(.., resumption) if resumption == Resumption::default())
    }
}

impl<Operand> Condition<Operand> {
    pub(crate) fn order(left: Operand, outcomes: Outcomes, right: Operand) -> Self {
        Self { test: Test::Order, operands: [left, right], outcomes }
    }

    pub(crate) fn holds(test: Test, operands: [Operand; 2]) -> Self {
        Self { test, operands, outcomes: YES }
    }

    pub(crate) fn negated(self) -> Self {
        Self { outcomes: !self.outcomes, ..self }
    }
}

impl Exit {
    pub(crate) fn goto(label: Label, values: impl IntoIterator<Item = Value>) -> Self {
        Self::Jump(Next::Block(label), values.into_iter().collect())
    }

    /// One for each edge.
    pub(crate) fn successors(&self) -> SmallVec<[Label; 2]> {
        match self {
            Self::Jump(Next::Block(label), _) => [*label].into_iter().collect(),
            Self::If(_, labels) | Self::Shared(_, labels) => (*labels).into(),
            Self::Switch(_, cases, default, _) => {
                cases.iter().map(|&(_, label)| label).chain([*default]).collect()
            }
            Self::Call(_, _, Resumption { next: Next::Block(label), handler }) => {
                [*label].into_iter().chain(*handler).collect()
            }
            _ => SmallVec::new(),
        }
    }
}

impl From<Variable> for Value {
    fn from(variable: Variable) -> Self {
        Self::Variable(variable)
    }
}
