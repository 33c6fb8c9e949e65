//! What a pass tells the prover of its work. None of it is trusted: a wrong hint fails the proof.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::cminor::{self, Kind};
use crate::core::automaton::{Automaton, Node};
use crate::cps::{Constant, FunctionName, Label, Tag, Type, Variable};
use crate::operator::Operator;
use crate::{core, types};

/// Of `specialise`: what the value of each binding that comes of a polymorphic one is.
pub type Instances = FxHashMap<core::Expression, Instance>;

#[derive(Clone)]
pub struct Instance {
    /// The polymorphic value.
    pub of: core::Expression,
    pub types: Vec<(types::TypeVariable, types::Type)>,
    /// It is no copy, but converts this variable of the first instance.
    pub converts: Option<core::Variable>,
}

/// Where the program before a pass is when the one after it starts on a block. A copy of the block
/// has the same origin.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Origin {
    #[default]
    New,
    Block(FunctionName, Label),
    Before(core::Expression),
    /// The expression has given the block's parameter.
    After(core::Expression),
    /// This arm's pattern, or this alternative, is about to be tried.
    Trying(core::Pattern),
    /// One of this pattern's alternatives has matched.
    Matched(core::Pattern),
    /// At this node of the automaton for the match whose first pattern this is.
    Deciding(core::Pattern, Node),
    /// An automaton has chosen the arm with this pattern, at one of several nodes.
    Chosen(core::Pattern),
    /// The guard of such an arm has turned out false.
    Refused(core::Pattern),
    /// The expression has raised the block's parameter.
    Raised(core::Expression),
    /// The expression is a comparison or a hash, whose number is the block's parameter.
    Answered(core::Expression),
    /// At the next place where the paths of a derived function meet.
    Meeting,
}

/// What a new variable holds.
#[derive(Clone, Copy)]
pub enum Source {
    Copy(Variable),
    /// A field of this cell.
    Content(Variable, usize),
    Core(core::Variable),
}

/// What a function that is made from Core implements.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// A `fun`, given its parameter at this place.
    Function(core::Expression, usize),
    /// A comparison, a hash or a printer.
    Derived,
}

/// Somewhere that numbers from several places meet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Holder {
    Parameter(Variable),
    Result(FunctionName, usize),
    /// All the elements of an array count as one field.
    Field(Type, Tag, usize),
}

/// A field of a constructor of a type.
pub type Field = (Type, Tag, usize);

/// What has become of a parameter that is now sent numbers without their wraps.
#[derive(Clone, Copy)]
pub enum Widening {
    WrappedOnArrival,
    /// Nothing sees its highest bit.
    NeverWrapped,
}

/// Of a pass whose result is CPS.
#[derive(Clone, Default)]
pub struct Hints {
    pub variables: FxHashMap<Variable, Source>,
    pub purposes: FxHashMap<FunctionName, Purpose>,
    /// By their first patterns, the matches whose code does not try the arms in turn.
    pub automata: FxHashMap<core::Pattern, Automaton>,
    /// How many arguments the closures of each function type now take at once.
    pub arities: FxHashMap<types::Type, usize>,
    /// The constructor of each result that now travels as its fields, and how many those are.
    pub flattened: FxHashMap<FunctionName, Vec<Option<(Tag, usize)>>>,
    /// For a function type that has become a variant, the function of each constructor.
    pub members: FxHashMap<Type, Vec<FunctionName>>,
    /// The least and the greatest number that each holds.
    pub bounds: FxHashMap<Holder, (i64, i64)>,
    /// The statements whose operators have been replaced by cheaper ones.
    pub rewritten: FxHashMap<Variable, Operator>,
    /// The objects that are no longer made.
    pub dropped: FxHashSet<Variable>,
    /// The new functions that put their result in a hole of their first parameter.
    pub filling: FxHashMap<FunctionName, Field>,
    /// The strings that are now filled from all their parts at once.
    pub joined: FxHashSet<Variable>,
    /// Functions that write to nothing, and call no other kind.
    pub readers: FxHashSet<FunctionName>,
    pub widened: FxHashMap<Variable, Widening>,
    pub relies_on_wraps: bool,
    pub relies_on_intervals: bool,
    pub relies_on_memory: bool,
}

/// Of `to_cminor`.
#[derive(Clone, Default)]
pub struct Lowering {
    pub representations: FxHashMap<Type, Representation>,
    pub constructors: FxHashMap<(Type, Tag), Vec<Slot>>,
    /// Where a function's closures hold their captures.
    pub closures: FxHashMap<FunctionName, Vec<Slot>>,
    /// The constructors without fields that are recognised by their addresses.
    pub addressed: FxHashSet<(Type, Tag)>,
    pub statics: FxHashMap<cminor::StaticName, Constant>,
    pub functions: FxHashMap<cminor::FunctionName, Code>,
}

#[derive(Clone)]
pub struct Code {
    pub of: FunctionName,
    /// Whether it is what the function's closures point to.
    pub is_for_closures: bool,
    pub blocks: FxHashMap<cminor::Label, Label>,
}

/// How the values of a type lie in words and objects.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Representation {
    /// A number, or the tag of a type whose constructors have no fields.
    Word,
    Float,
    /// One constructor with one field: the field itself, of this kind.
    Transparent(Kind),
    /// One constructor has fields, and is an object. The few others are immediates.
    OneObject(Tag),
    /// The same, but its one field is always an object, and stands for it. So `Some` of a record
    /// costs nothing.
    Bare(Tag),
    /// Every constructor is an object, whose tag has the constructor's in its low bits. One
    /// without fields is static, so a `case` is one load whatever the constructor.
    Tagged {
        bits: u32,
        has_packed_fields: bool,
    },
    /// A string, an array, a closure or a lazy program's cell.
    Opaque,
}

/// Where a field is in its object.
#[derive(Clone, Copy)]
pub enum Slot {
    /// Counting from the object's first word.
    Word(u32),
    /// Counting from the object's first pointer.
    Pointer(u32),
    /// A small enumeration, in the spare bits of the tag.
    Packed { shift: u32, bits: u32 },
}
