//! Intervals of integers, and what operators and comparisons do to them.

use crate::operator::{Arithmetic, Comparison, Operator};

/// Wide enough to hold any exact result. Empty if `low` is above `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Interval {
    pub(super) low: i128,
    pub(super) high: i128,
}

impl Default for Interval {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Interval {
    pub(super) const ANY: Self = Self { low: i64::MIN as i128, high: i64::MAX as i128 };
    pub(super) const NATURAL: Self = Self { low: 0, ..Self::ANY };
    /// The integers of a `.ml` file.
    const NARROW: Self = Self { low: Self::ANY.low >> 1, high: Self::ANY.high >> 1 };
    pub(super) const BYTE: Self = Self { low: 0, high: 255 };
    pub(super) const LENGTH: Self = Self { low: 0, high: 1 << pcf_rt::abi::TAG_BITS };
    pub(super) const EMPTY: Self = Self { low: Self::ANY.high, high: Self::ANY.low };

    pub(super) fn exactly(number: i64) -> Self {
        Self { low: number.into(), high: number.into() }
    }

    fn spanning(numbers: impl IntoIterator<Item = i128>) -> Self {
        numbers
            .into_iter()
            .map(|number| Self { low: number, high: number })
            .fold(Self::EMPTY, Self::join)
    }

    pub(super) fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub(super) fn contains(self, number: i64) -> bool {
        (self.low..=self.high).contains(&number.into())
    }

    pub(super) fn is_within(self, other: Self) -> bool {
        self.meet(other) == self
    }

    pub(super) fn join(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self { low: self.low.min(other.low), high: self.high.max(other.high) },
        }
    }

    pub(super) fn meet(self, other: Self) -> Self {
        Some(Self { low: self.low.max(other.low), high: self.high.min(other.high) })
            .filter(|both| !both.is_empty())
            .unwrap_or(Self::EMPTY)
    }

    /// Jumps ahead in each direction that `grown` has moved in, so that a loop's analysis ends.
    pub(super) fn widen(self, grown: Self) -> Self {
        let low = if grown.low == self.low {
            self.low
        } else {
            [1, 0, -1, Self::NARROW.low]
                .into_iter()
                .find(|&stop| stop <= grown.low)
                .unwrap_or(Self::ANY.low)
        };
        let mut stops = [self.high, Self::LENGTH.high, Self::NARROW.high].into_iter();
        Self { low, high: stops.find(|&stop| stop >= grown.high).unwrap_or(Self::ANY.high) }
    }

    /// The part for which `self comparison other` can have this outcome.
    pub(super) fn given(self, comparison: Comparison, other: Self, holds: bool) -> Self {
        let below = self.meet(Self { high: other.high - 1, ..Self::ANY });
        let above = self.meet(Self { low: other.low + 1, ..Self::ANY });
        let parts = [
            (below, std::cmp::Ordering::Less),
            (self.meet(other), std::cmp::Ordering::Equal),
            (above, std::cmp::Ordering::Greater),
        ];
        parts
            .into_iter()
            .filter(|&(_, ordering)| comparison.holds(ordering) == holds)
            .fold(Self::EMPTY, |all, (part, _)| all.join(part))
    }

    /// The exact results, which may not fit in 64 bits. A zero divisor gives none.
    pub(super) fn exact(arithmetic: Arithmetic, left: Self, right: Self) -> Self {
        let corners = |right: Self, operation: fn(i128, i128) -> i128| {
            let pairs = [left.low, left.high]
                .into_iter()
                .flat_map(|left| [(left, right.low), (left, right.high)]);
            Self::spanning(
                pairs
                    .filter(|_| !left.is_empty() && !right.is_empty())
                    .map(|(left, right)| operation(left, right)),
            )
        };
        let divisors = [Self { high: -1, ..Self::ANY }, Self { low: 1, ..Self::ANY }]
            .map(|side| right.meet(side));
        match arithmetic {
            Arithmetic::Add => corners(right, |left, right| left + right),
            Arithmetic::Subtract => corners(right, |left, right| left - right),
            Arithmetic::Multiply => corners(right, |left, right| left * right),
            Arithmetic::Divide => divisors
                .map(|side| corners(side, |left, right| left / right))
                .into_iter()
                .fold(Self::EMPTY, Self::join),
            Arithmetic::Remainder if left.is_empty() || right.is_empty() => Self::EMPTY,
            Arithmetic::Remainder => {
                let most = right.low.abs().max(right.high.abs()) - 1;
                Self { low: -most, high: most }.meet(left.join(Self::exactly(0)))
            }
        }
    }

    pub(super) fn after(operator: Operator, left: Self, right: Self) -> Self {
        let [left_is_natural, right_is_natural] = [left, right].map(|side| side.low >= 0);
        let shift =
            u32::try_from(right.low).ok().filter(|&count| right.low == right.high && count < 64);
        let or_any = |exact: Self| if exact.is_within(Self::ANY) { exact } else { Self::ANY };
        match operator {
            _ if left.is_empty() || right.is_empty() => Self::EMPTY,
            Operator::Checked(arithmetic) => Self::exact(arithmetic, left, right).meet(Self::ANY),
            Operator::Unchecked(arithmetic) => or_any(Self::exact(arithmetic, left, right)),
            Operator::Monus if left_is_natural && right_is_natural => {
                Self { low: (left.low - right.high).max(0), high: (left.high - right.low).max(0) }
            }
            Operator::Monus => Self::NATURAL,
            Operator::And => [left, right]
                .into_iter()
                .filter(|side| side.low >= 0)
                .fold(Self::ANY, |all, side| all.meet(Self { low: 0, ..side })),
            Operator::Or | Operator::Xor if left_is_natural && right_is_natural => Self {
                low: 0,
                high: (left.high.max(right.high) as u128 + 1).next_power_of_two() as i128 - 1,
            },
            Operator::Wrap if let Some(count) = shift => {
                let kept = Self { low: Self::ANY.low >> count, high: Self::ANY.high >> count };
                if left.is_within(kept) { left } else { kept }
            }
            Operator::ShiftLeft if let Some(count) = shift => {
                or_any(Self { low: left.low << count, high: left.high << count })
            }
            Operator::ShiftRight if !left_is_natural => shift.map_or(Self::ANY, |count| {
                or_any(Self { low: 0, high: i128::from(u64::MAX) >> count })
            }),
            Operator::ShiftRight | Operator::ShiftRightSigned => {
                shift.map_or(left.join(Self::exactly(0)), |count| Self {
                    low: left.low >> count,
                    high: left.high >> count,
                })
            }
            _ => Self::ANY,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::operator::Evaluate;

    const POINTS: [i64; 13] = [
        i64::MIN,
        i64::MIN + 1,
        -(1 << 32),
        -3,
        -1,
        0,
        1,
        2,
        5,
        63,
        1 << 32,
        i64::MAX - 1,
        i64::MAX,
    ];

    /// Every interval between two of the points, with each point inside it.
    fn samples() -> Vec<(Interval, i64)> {
        let ranges = (0..POINTS.len())
            .flat_map(|low| (low..POINTS.len()).map(move |high| &POINTS[low..=high]));
        ranges
            .flat_map(|inside| {
                inside.iter().map(|&point| {
                    (Interval::spanning(inside.iter().map(|&point| point.into())), point)
                })
            })
            .collect()
    }

    #[test]
    fn every_result_is_inside_its_interval() {
        let samples = samples();
        for (&(left, a), &(right, b)) in
            samples.iter().flat_map(|left| samples.iter().map(move |right| (left, right)))
        {
            for (operator, name) in Operator::NAMES {
                let result = operator.evaluate(a, b).ok();
                assert!(
                    result.is_none_or(
                        |result| Interval::after(operator, left, right).contains(result)
                    ),
                    "{name}({a}, {b}) in {left:?}, {right:?}"
                );
            }
            for comparison in Comparison::ALL {
                assert!(
                    left.given(comparison, right, comparison.holds(a.cmp(&b))).contains(a),
                    "{a} {comparison:?} {b} in {left:?}, {right:?}"
                );
            }
        }
    }
}
