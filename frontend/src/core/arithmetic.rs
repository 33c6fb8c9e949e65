//! The meaning of the primitives on numbers: each is done exactly, and checked against the range.

use pcf_rt::text::message::{DIVISION_BY_ZERO, OVERFLOW};

use super::message::NEGATIVE_NAT;
use super::{Modular, Primitive, Wrapping};
use crate::types::Type;

/// The result, of type `ty`, or the text of the error. A primitive of one operand ignores `right`.
#[inline(always)]
pub(crate) fn calculate(
    primitive: Primitive,
    ty: Type,
    left: i64,
    right: i64,
) -> Result<i64, &'static str> {
    let (exact, other) = (i128::from(left), i128::from(right));
    let result = match primitive {
        Primitive::Add => exact + other,
        Primitive::Subtract if ty == Type::NAT => (exact - other).max(0),
        Primitive::Subtract => exact - other,
        Primitive::Multiply => exact * other,
        Primitive::Divide | Primitive::Remainder if right == 0 => return Err(DIVISION_BY_ZERO),
        Primitive::Divide => exact / other,
        Primitive::Remainder => left.wrapping_rem(right).into(),
        Primitive::Negate => -exact,
        Primitive::Wrapping(operation) => (wrapping(operation, left, right) << 1 >> 1).into(),
        Primitive::Modular(Modular::Add) => left.wrapping_add(right).into(),
        Primitive::Modular(Modular::Subtract) => left.wrapping_sub(right).into(),
        Primitive::Modular(Modular::Multiply) => left.wrapping_mul(right).into(),
        Primitive::NatOfInt | Primitive::IntOfNat | Primitive::Cast => exact,
        Primitive::And => exact & other,
        Primitive::Or => exact | other,
        Primitive::Xor => exact ^ other,
        Primitive::ShiftLeft => (left << right.rem_euclid(64)).into(),
        Primitive::ShiftRight => {
            (left.cast_unsigned() >> right.rem_euclid(64)).cast_signed().into()
        }
        Primitive::ShiftRightSigned => (left >> right.rem_euclid(64)).into(),
        _ => unreachable!("{primitive:?} is not a calculation on numbers"),
    };
    match i64::try_from(result) {
        Ok(..0) if ty == Type::NAT => Err(NEGATIVE_NAT),
        fitting => fitting.map_err(|_| OVERFLOW),
    }
}

/// Right in all but the highest bit.
#[inline(always)]
fn wrapping(operation: Wrapping, left: i64, right: i64) -> i64 {
    match operation {
        Wrapping::Add => left.wrapping_add(right),
        Wrapping::Subtract => left.wrapping_sub(right),
        Wrapping::Multiply => left.wrapping_mul(right),
        Wrapping::Divide => left.checked_div(right).unwrap_or(0),
        Wrapping::Remainder => left.checked_rem(right).unwrap_or(0),
        Wrapping::ShiftLeft => left << right.rem_euclid(64),
        Wrapping::ShiftRight => (left & i64::MAX) >> right.rem_euclid(64),
    }
}
