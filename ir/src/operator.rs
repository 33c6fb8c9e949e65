//! The operations on words, which CPS and Cminor share.

pub use crate::core::Comparison;
pub use crate::service::{Conduct, Description, External, Service, Sort};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// Overflow and division by zero are run-time errors.
    Checked(Arithmetic),
    /// The result is known to fit and a divisor not to be zero. Addition, subtraction and
    /// multiplication wrap if that is wrong.
    Unchecked(Arithmetic),
    /// Of operands known not to be negative, by a divisor known not to be zero.
    DivideUnsigned,
    RemainderUnsigned,
    /// Subtraction of `nat`s, which stops at zero.
    Monus,
    And,
    Or,
    Xor,
    /// Shift counts are taken modulo 64.
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    /// Drops this many of the highest bits, and copies the next into their places.
    Wrap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    pub const NAMES: [(Self, &str); 20] = {
        use Arithmetic::*;
        use Operator::*;
        [
            (Checked(Add), "add"),
            (Checked(Subtract), "subtract"),
            (Checked(Multiply), "multiply"),
            (Checked(Divide), "divide"),
            (Checked(Remainder), "remainder"),
            (Unchecked(Add), "add_unchecked"),
            (Unchecked(Subtract), "subtract_unchecked"),
            (Unchecked(Multiply), "multiply_unchecked"),
            (Unchecked(Divide), "divide_unchecked"),
            (Unchecked(Remainder), "remainder_unchecked"),
            (DivideUnsigned, "divide_unsigned"),
            (RemainderUnsigned, "remainder_unsigned"),
            (Monus, "monus"),
            (And, "and"),
            (Or, "or"),
            (Xor, "xor"),
            (ShiftLeft, "shift_left"),
            (ShiftRight, "shift_right"),
            (ShiftRightSigned, "shift_right_signed"),
            (Wrap, "wrap"),
        ]
    };

    pub fn name(self) -> &'static str {
        Self::NAMES
            .iter()
            .find(|(operator, _)| *operator == self)
            .expect("every operator has a name")
            .1
    }
}
