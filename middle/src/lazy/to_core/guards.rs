//! Tests that an arithmetic operation will not fail.

use pcf_frontend::core::Comparison::{Equal, Greater, GreaterOrEqual, LessOrEqual};
use pcf_frontend::core::Primitive::{Add, Divide, IntOfNat, Multiply, Subtract};
use pcf_frontend::core::{Comparison, Expression, Primitive, Variable};
use pcf_frontend::types::Type;

use super::Translator;
use crate::lazy::hazard::Hazard;

/// Two numbers no larger than this can be multiplied.
const SMALL: i64 = i64::MAX.isqrt();

impl Translator<'_> {
    /// A test that the hazard will not arise, unless there is none.
    pub(super) fn guard(&mut self, hazard: Hazard, operands: &[Variable]) -> Option<Expression> {
        let (name, operator) = match hazard {
            Hazard::Harmless => return None,
            Hazard::NegationOverflows => return Some(self.test(operands[0], Greater, i64::MIN)),
            Hazard::BadDivisor => return Some(self.test(operands[1], Greater, 0)),
            Hazard::NegatedNat => return Some(self.test(operands[0], Equal, 0)),
            Hazard::NegativeNat => return Some(self.test(operands[0], GreaterOrEqual, 0)),
            Hazard::SumOverflows => ("can_add", Add),
            Hazard::DifferenceOverflows => ("can_subtract", Subtract),
            Hazard::ProductOverflows => ("can_multiply", Multiply),
        };
        let numbers = operands.iter().map(|&operand| self.as_int(operand)).collect();
        let parameters = [("a", Type::INT), ("b", Type::INT)];
        let test = self.helper(name, parameters, Type::BOOL, |this, [a, b]| match operator {
            Multiply => this.product_fits(a, b),
            _ => this.sum_fits(operator, a, b),
        });
        Some(self.core.call(test, numbers))
    }

    fn as_int(&mut self, variable: Variable) -> Expression {
        let number = self.core.get(variable);
        match self.core.terms[variable].ty {
            Type::NAT => self.core.primitive(IntOfNat, Type::INT, vec![number]),
            _ => number,
        }
    }

    fn test(&mut self, variable: Variable, comparison: Comparison, limit: i64) -> Expression {
        let number = self.as_int(variable);
        self.core.compare_with(number, comparison, limit)
    }

    /// `limit operator variable`
    fn limit_with(&mut self, limit: i64, operator: Primitive, variable: Variable) -> Expression {
        let operands = vec![self.core.number(limit), self.core.get(variable)];
        self.core.primitive(operator, Type::INT, operands)
    }

    fn sum_fits(&mut self, operator: Primitive, a: Variable, b: Variable) -> Expression {
        let inverse = if operator == Add { Subtract } else { Add };
        let [rising, falling] =
            [(LessOrEqual, i64::MAX), (GreaterOrEqual, i64::MIN)].map(|(comparison, limit)| {
                let (a, limit) = (self.core.get(a), self.limit_with(limit, inverse, b));
                self.core.compare(a, comparison, limit)
            });
        let b = self.core.get(b);
        let is_positive = self.core.compare_with(b, GreaterOrEqual, 0);
        match operator {
            Add => self.core.conditional(is_positive, rising, falling),
            _ => self.core.conditional(is_positive, falling, rising),
        }
    }

    /// It may say no to a product of two negative numbers, one of them large.
    fn product_fits(&mut self, a: Variable, b: Variable) -> Expression {
        let within = |this: &mut Self, number, limit: &dyn Fn(&mut Self, i64) -> Expression| {
            let [low, high] = [(GreaterOrEqual, -1), (LessOrEqual, 1)].map(|(comparison, sign)| {
                let (number, limit) = (this.core.get(number), limit(this, sign));
                this.core.compare(number, comparison, limit)
            });
            this.core.both(low, high)
        };
        let [left, right] =
            [a, b].map(|number| within(self, number, &|this, sign| this.core.number(sign * SMALL)));
        let are_small = self.core.both(left, right);
        [(a, b), (b, a)].into_iter().fold(are_small, |so_far, (number, factor)| {
            let fits = within(self, number, &|this, sign| {
                this.limit_with(sign * i64::MAX, Divide, factor)
            });
            let factor = self.core.get(factor);
            let is_positive = self.core.compare_with(factor, Greater, 0);
            let fits = self.core.both(is_positive, fits);
            self.core.either(so_far, fits)
        })
    }
}
