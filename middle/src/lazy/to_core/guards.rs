//! Tests that an arithmetic operation will not fail.

use pcf_frontend::core::Comparison::{Greater, GreaterOrEqual, LessOrEqual};
use pcf_frontend::core::Primitive::{Add, Divide, IntOfNat, Multiply, Negate, Remainder, Subtract};
use pcf_frontend::core::{Expression, Primitive, Variable};
use pcf_frontend::types::Type;

use super::Translator;
use crate::lazy::is_quick_and_total;

/// Two numbers no larger than this can be multiplied.
const SMALL: i64 = i64::MAX.isqrt();

/// Whether the primitive is quick, and is either total or has a guard.
pub(super) fn can_guard(primitive: Primitive, operand: Type) -> bool {
    matches!(primitive, Add | Subtract | Multiply | Divide | Remainder | Negate)
        || is_quick_and_total(primitive, operand)
}

impl Translator<'_> {
    /// A test that the operation will not fail, unless it never does.
    pub(super) fn guard(
        &mut self,
        primitive: Primitive,
        operands: &[Variable],
    ) -> Option<Expression> {
        let ty = self.core.terms[operands[0]].ty;
        if is_quick_and_total(primitive, ty) {
            return None;
        }
        let mut numbers = self.core.get_all(operands);
        for number in numbers.iter_mut().filter(|_| ty == Type::NAT) {
            *number = self.core.primitive(IntOfNat, Type::INT, vec![*number]);
        }
        let name = match primitive {
            Negate => return Some(self.core.compare_with(numbers[0], Greater, i64::MIN)),
            Divide | Remainder => return Some(self.core.compare_with(numbers[1], Greater, 0)),
            Add => "can_add",
            Subtract => "can_subtract",
            _ => "can_multiply",
        };
        let parameters = [("a", Type::INT), ("b", Type::INT)];
        let test = self.helper(name, parameters, Type::BOOL, |this, [a, b]| match primitive {
            Multiply => this.product_fits(a, b),
            _ => this.sum_fits(primitive, a, b),
        });
        Some(self.core.call(test, numbers))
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
