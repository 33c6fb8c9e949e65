//! The operations on words, which CPS and Cminor share.

use pcf_frontend::Position;
use pcf_frontend::world::Stop;
use pcf_rt::text::message::{DIVISION_BY_ZERO, OVERFLOW};

pub use pcf_frontend::core::Comparison;
pub use pcf_frontend::service::{Conduct, Service, Sort};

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
    pub(crate) const NAMES: [(Self, &str); 20] = {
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

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES
            .iter()
            .find(|(operator, _)| *operator == self)
            .expect("every operator has a name")
            .1
    }

    /// The result, or the text of the error.
    pub(crate) fn evaluate(self, left: i64, right: i64) -> Result<i64, &'static str> {
        use Arithmetic::*;
        let (result, overflowed) = match self {
            Self::Checked(arithmetic) | Self::Unchecked(arithmetic) => match arithmetic {
                Add => left.overflowing_add(right),
                Subtract => left.overflowing_sub(right),
                Multiply => left.overflowing_mul(right),
                Divide | Remainder if right == 0 => return Err(DIVISION_BY_ZERO),
                Divide => left.overflowing_div(right),
                Remainder => (left.wrapping_rem(right), false),
            },
            Self::DivideUnsigned => {
                ((left as u64).checked_div(right as u64).ok_or(DIVISION_BY_ZERO)? as i64, false)
            }
            Self::RemainderUnsigned => {
                ((left as u64).checked_rem(right as u64).ok_or(DIVISION_BY_ZERO)? as i64, false)
            }
            Self::Monus => (left.wrapping_sub(right).max(0), false),
            Self::And => (left & right, false),
            Self::Or => (left | right, false),
            Self::Xor => (left ^ right, false),
            Self::ShiftLeft => (left.wrapping_shl(right as u32), false),
            Self::ShiftRight => ((left as u64).wrapping_shr(right as u32) as i64, false),
            Self::ShiftRightSigned => (left.wrapping_shr(right as u32), false),
            Self::Wrap => (left.wrapping_shl(right as u32).wrapping_shr(right as u32), false),
        };
        if overflowed && matches!(self, Self::Checked(_) | Self::Unchecked(Divide)) {
            Err(OVERFLOW)
        } else {
            Ok(result)
        }
    }

    pub(crate) fn run(self, left: i64, right: i64, position: Position) -> Result<i64, Stop> {
        self.evaluate(left, right).map_err(|error| match self {
            Self::Checked(_) => Stop::error(position, error),
            _ => Stop::Stuck(format!("{error} in `{}`", self.name())),
        })
    }
}
