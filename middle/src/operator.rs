//! What the operations on words give.

use pcf_frontend::Position;
use pcf_frontend::world::Stop;
use pcf_rt::text::message::{DIVISION_BY_ZERO, OVERFLOW};

pub use pcf_ir::operator::*;

pub(crate) trait Evaluate {
    /// The result, or the text of the error.
    fn evaluate(self, left: i64, right: i64) -> Result<i64, &'static str>;
    fn run(self, left: i64, right: i64, position: Position) -> Result<i64, Stop>;
}

impl Evaluate for Operator {
    fn evaluate(self, left: i64, right: i64) -> Result<i64, &'static str> {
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

    fn run(self, left: i64, right: i64, position: Position) -> Result<i64, Stop> {
        self.evaluate(left, right).map_err(|error| match self {
            Self::Checked(_) => Stop::error(position, error),
            _ => Stop::Stuck(format!("{error} in `{}`", self.name())),
        })
    }
}
