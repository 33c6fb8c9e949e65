//! Core's primitives.

use std::cmp::Ordering;

use crate::service::Service;
use crate::types::Tag;

/// Where it matters, the node's type or its operands' says whether numbers are `int` or `nat`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Negate,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    Wrapping(Wrapping),
    Modular(Modular),
    /// To `nat`, or to `int`, where it does nothing.
    NatOfInt,
    IntOfNat,
    /// Between `char` and `int`, or between `bytes` and `string`, with no check and no copy.
    Cast,
    /// Raises `Invalid_argument` if it reaches a function, as does `Order`.
    Compare(Comparison),
    /// `==`
    Same,
    /// Whether the first number is an index for something as long as the second.
    Within,
    /// From a value, a depth and [a state](pcf_rt::hash): the state after the parts at that depth.
    Hash,
    /// `compare`: -1, 0 or 1.
    Order,
    Concatenate,
    StringLength,
    StringOfInt,
    PrintInt,
    PrintString,
    /// Prints a string as a literal.
    PrintQuoted,
    /// Shows the value of a top-level expression.
    PrintValue,
    /// Sends what has been printed on its way.
    Flush,
    ReadInt,
    Fail,
    /// Its operand has the type `raised`.
    Raise,
    Service(Service),
    Logic(Logic),
    Cell(Cell),
    Array(Array),
}

/// Arithmetic whose result wraps to 63 bits. A divisor must not be zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wrapping {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
}

/// Arithmetic whose result wraps to 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modular {
    Add,
    Subtract,
    Multiply,
}

/// For `bytes` too, and `Length` and `Get` for strings. An index must be in range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Array {
    /// The operands are the elements.
    Of,
    /// From a length, which must not be negative, and one value for all the elements.
    Make,
    Length,
    Get,
    Set,
}

/// The forms that only lazy programs have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logic {
    /// `a ? b`
    Choose,
    /// `fail`
    NoValue,
    /// A new unbound variable.
    Free,
    /// `a =:= b`
    Unify,
    /// Makes its operand, a `Match`, an `fmatch`.
    Flexible,
    /// The `a` of `a; b`, which is evaluated although nothing uses it.
    Force,
    /// `a & b`
    Both,
    /// `Search.all f`
    Collect,
    /// A number or a string, without the variables that lead to it. Only the compiler writes this.
    Bound,
}

/// A cell is a record with mutable fields, or a tuple of the kind that a lazy program becomes. Only
/// the second can also be made by `Construct`, and must then not be written to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell {
    /// The operands are the first fields. The others must be written before they are read.
    New,
    Read(usize),
    Write(usize),
    /// A value of any constructor whose fields are still to come, so that it can be part of a
    /// cycle.
    Blank(Tag),
    /// Gives a blank value one of its fields, before anything reads that.
    Fill(Tag, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    pub const ALL: [Self; 6] = [
        Self::Equal,
        Self::NotEqual,
        Self::Less,
        Self::LessOrEqual,
        Self::Greater,
        Self::GreaterOrEqual,
    ];

    pub fn symbol(self) -> &'static str {
        ["=", "<>", "<", "<=", ">", ">="][self as usize]
    }

    /// `None` stands for a NaN.
    pub fn holds_of(self, ordering: Option<Ordering>) -> bool {
        ordering.map_or(self == Self::NotEqual, |ordering| self.holds(ordering))
    }

    pub fn holds(self, ordering: Ordering) -> bool {
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::GreaterOrEqual => ordering.is_ge(),
        }
    }
}
