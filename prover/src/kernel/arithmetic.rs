//! All that the kernel knows of numbers. A test has Z3 check each rule about words.

use pcf_ir::service::Service;
use pcf_rt::abi::TAG_BITS;
use pcf_rt::{hash, math};

use crate::language::{Head, Word};

/// An operand or a result in a rule.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    X,
    Number(i64),
}

/// An operator, its operands, and what it then gives.
pub(super) const IDENTITIES: &[(Word, [Form; 2], Form)] = {
    use Form::{Number, X};
    &[
        (Word::Add, [X, Number(0)], X),
        (Word::Add, [Number(0), X], X),
        (Word::Subtract, [X, Number(0)], X),
        (Word::Multiply, [X, Number(1)], X),
        (Word::Multiply, [Number(1), X], X),
        (Word::Multiply, [X, Number(0)], Number(0)),
        (Word::Multiply, [Number(0), X], Number(0)),
        (Word::Divide, [X, Number(1)], X),
        (Word::Remainder, [X, Number(1)], Number(0)),
        (Word::Remainder, [X, Number(-1)], Number(0)),
        (Word::Or, [Number(0), X], X),
        (Word::ShiftLeft, [X, Number(0)], X),
        (Word::ShiftRight, [X, Number(0)], X),
    ]
};

/// `None` for a divisor of 0.
pub(super) fn evaluate(word: Word, left: i64, right: i64) -> Option<i64> {
    let count = (right & 63) as u32;
    Some(match word {
        Word::Add => left.wrapping_add(right),
        Word::Subtract => left.wrapping_sub(right),
        Word::Multiply => left.wrapping_mul(right),
        Word::Divide | Word::Remainder if right == 0 => return None,
        Word::Divide => left.wrapping_div(right),
        Word::Remainder => left.wrapping_rem(right),
        Word::DivideUnsigned => (left as u64).checked_div(right as u64)? as i64,
        Word::RemainderUnsigned => (left as u64).checked_rem(right as u64)? as i64,
        Word::Monus => left.wrapping_sub(right).max(0),
        Word::And => left & right,
        Word::Or => left | right,
        Word::Xor => left ^ right,
        Word::ShiftLeft => left << count,
        Word::ShiftRight => (left as u64 >> count) as i64,
        Word::ShiftRightSigned => left >> count,
        Word::Wrap => left << count >> count,
    })
}

/// A service on constants. The runtime defines those that IEEE 754 does not. Nothing defines the bits
/// of a NaN that is computed, so that stays unknown.
pub(super) fn calculate(service: Service, operands: &[Head]) -> Option<Head> {
    let real = |index: usize| match operands.get(index)? {
        Head::Float(bits) => Some(f64::from_bits(*bits)),
        _ => None,
    };
    let whole = |index: usize| match operands.get(index)? {
        Head::Number(number) => Some(*number),
        _ => None,
    };
    let float = |number: f64| {
        (service.keeps_bits() || !number.is_nan()).then_some(Head::Float(number.to_bits()))
    };
    Some(match service {
        Service::AddFloat => float(real(0)? + real(1)?)?,
        Service::SubtractFloat => float(real(0)? - real(1)?)?,
        Service::MultiplyFloat => float(real(0)? * real(1)?)?,
        Service::DivideFloat => float(real(0)? / real(1)?)?,
        Service::NegateFloat => float(-real(0)?)?,
        Service::AbsoluteFloat => float(real(0)?.abs())?,
        Service::SquareRoot => float(real(0)?.sqrt())?,
        Service::FloatOfInt => float(whole(0)? as f64)?,
        Service::ScaleFloat => float(math::scale(real(0)?, whole(1)?))?,
        Service::MultiplyAdd => float(math::multiply_add(real(0)?, real(1)?, real(2)?))?,
        Service::FloatOfBits => float(f64::from_bits(whole(0)? as u64))?,
        Service::SingleOfBits => float(math::single_of_bits(whole(0)?))?,
        Service::Unary(unary) => float(unary.function()(real(0)?))?,
        Service::Binary(binary) => float(binary.function()(real(0)?, real(1)?))?,
        Service::IntOfFloat => Head::Number(real(0)? as i64),
        Service::ExponentOfFloat => Head::Number(math::exponent(real(0)?)),
        Service::BitsOfFloat => Head::Number(real(0)?.to_bits() as i64),
        Service::BitsOfSingle => {
            Head::Number(math::bits_of_single(real(0).filter(|real| !real.is_nan())?))
        }
        Service::HashNumber => Head::Number(hash::number(whole(0)?, whole(1)?, whole(2)?)),
        Service::HashFloat => Head::Number(hash::float(whole(0)?, real(1)?)),
        _ => return None,
    })
}

/// Wide enough for any exact result. It is empty if `low` is above `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Interval {
    pub(super) low: i128,
    pub(super) high: i128,
}

impl Interval {
    pub(super) const ANY: Self = Self { low: i64::MIN as i128, high: i64::MAX as i128 };
    pub(super) const LENGTH: Self = Self { low: 0, high: 1 << TAG_BITS };
    pub(super) const EMPTY: Self = Self { low: Self::ANY.high, high: Self::ANY.low };

    pub(super) fn new(low: impl Into<i128>, high: impl Into<i128>) -> Self {
        Self { low: low.into(), high: high.into() }
    }

    pub(super) fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub(super) fn only(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low as i64)
    }

    pub(super) fn is_within(self, other: Self) -> bool {
        self.is_empty() || other.low <= self.low && self.high <= other.high
    }

    pub(super) fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub(super) fn join(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self::new(self.low.min(other.low), self.high.max(other.high)),
        }
    }

    /// Of an operation that is monotonic in each operand.
    fn corners(self, other: Self, operation: fn(i128, i128) -> i128) -> Self {
        let results = [self.low, self.high]
            .into_iter()
            .flat_map(|left| [other.low, other.high].map(|right| (left, right)));
        results
            .filter(|_| !other.is_empty())
            .map(|(left, right)| Self::new(operation(left, right), operation(left, right)))
            .reduce(Self::join)
            .unwrap_or(Self::EMPTY)
    }

    /// What the operation gives before it wraps, unless its divisor is 0. Neither operand is empty.
    pub(super) fn exact(word: Word, left: Self, right: Self) -> Self {
        let are_natural = left.low >= 0 && right.low >= 0;
        let with_zero = left.join(Self::new(0, 0));
        match (word, right.only().filter(|count| (0..64).contains(count))) {
            (Word::Add, _) => left.corners(right, |left, right| left + right),
            (Word::Subtract, _) => left.corners(right, |left, right| left - right),
            (Word::Multiply, _) => left.corners(right, |left, right| left * right),
            (Word::Divide, _) => [Self::new(i64::MIN, -1), Self::new(1, i64::MAX)]
                .map(|sign| left.corners(right.meet(sign), |left, right| left / right))
                .into_iter()
                .fold(Self::EMPTY, Self::join),
            (Word::Remainder, _) => {
                let most = right.low.abs().max(right.high.abs()) - 1;
                Self::new(-most, most).meet(with_zero)
            }
            (Word::DivideUnsigned, _) if are_natural => Self::exact(Word::Divide, left, right),
            (Word::RemainderUnsigned, _) if are_natural => {
                Self::exact(Word::Remainder, left, right)
            }
            (Word::Monus, _) if are_natural => {
                left.corners(right, |left, right| (left - right).max(0))
            }
            (Word::Monus, _) => Self::new(0, i64::MAX),
            (Word::And, _) => [left, right]
                .into_iter()
                .filter(|side| side.low >= 0)
                .fold(Self::ANY, |all, side| all.meet(Self::new(0, side.high))),
            (Word::Or | Word::Xor, _) if are_natural => Self::new(
                0,
                (left.high.max(right.high) as u128 + 1).next_power_of_two() as i128 - 1,
            ),
            (Word::Wrap, Some(count)) => {
                let kept = Self::new(i64::MIN >> count, i64::MAX >> count);
                if left.is_within(kept) { left } else { kept }
            }
            (Word::ShiftLeft, Some(count)) => Self::new(left.low << count, left.high << count),
            (Word::ShiftRight, Some(count @ 1..)) if left.low < 0 => {
                Self::new(0, u64::MAX >> count)
            }
            (Word::ShiftRight, _) if left.low < 0 => Self::ANY,
            (Word::ShiftRight | Word::ShiftRightSigned, Some(count)) => {
                Self::new(left.low >> count, left.high >> count)
            }
            (Word::ShiftRight | Word::ShiftRightSigned, None) => with_zero,
            _ => Self::ANY,
        }
    }

    /// Where the first operand lies, given the result and what is known of the second.
    pub(super) fn operand(word: Word, result: Self, right: Option<i64>) -> Self {
        let found = match (word, right) {
            (Word::Add, Some(step)) => {
                Self::new(result.low - i128::from(step), result.high - i128::from(step))
            }
            (Word::ShiftRight, Some(count @ 0..64)) if result.low >= 0 => {
                Self::new(0, ((result.high + 1) << count) - 1)
            }
            (Word::Or, _) if result.low >= 0 => Self::new(0, result.high),
            _ => Self::ANY,
        };
        if found.is_within(Self::ANY) { found } else { Self::ANY }
    }
}

/// Whether, for such operands, `from` gives what `to` does. `Add` stands for the first operand.
pub(super) fn agree(from: Word, to: Word, left: Interval, right: Interval) -> bool {
    match (from, to) {
        (Word::Divide, Word::DivideUnsigned) | (Word::Remainder, Word::RemainderUnsigned) => {
            left.low >= 0 && right.low > 0
        }
        (Word::Monus, Word::Subtract) => left.low >= right.high && right.low >= 0,
        (Word::Wrap, Word::Add) => right.only().is_some_and(|count| {
            (0..64).contains(&count)
                && left.is_within(Interval::new(i64::MIN >> count, i64::MAX >> count))
        }),
        _ => false,
    }
}

/// Whether the lower 63 bits of the result depend on no other bits of the operands.
pub(super) fn keeps_highest_bit_apart(word: Word) -> bool {
    matches!(word, Word::Add | Word::Subtract | Word::Multiply | Word::And | Word::Or | Word::Xor)
}

/// The place of an operand whose highest bit has no bearing on the result, given these constants.
pub(super) fn ignores_highest_bit(word: Word, operands: [Option<i64>; 2]) -> Option<usize> {
    match (word, operands) {
        (Word::Wrap | Word::ShiftLeft, [_, Some(1..64)]) | (Word::And, [_, Some(0..)]) => Some(0),
        (Word::And, [Some(0..), _]) => Some(1),
        _ => None,
    }
}

/// For a power of two, a mask and a count. A number is a multiple of it just when the mask leaves 0,
/// and then dividing is shifting by the count.
pub(super) fn mask_and_shift(divisor: i64) -> Option<(i64, i64)> {
    (divisor > 1 && divisor.count_ones() == 1).then(|| (divisor - 1, divisor.ilog2().into()))
}

#[cfg(test)]
mod tests;
