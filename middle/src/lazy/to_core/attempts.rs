//! Attempts: a cheap `let` is computed at once if its inputs happen to be evaluated, and if nothing
//! would go wrong. Only otherwise does it become a thunk.
//!
//! ```text
//! let u = t + x in …   ==>   let u = if t is evaluated && can_add t x then evaluated (t + x)
//!                                    else cell (Thunk t x) in …
//! ```
//!
//! An attempt evaluates no thunk and raises no error, so no program can tell. It keeps a loop's
//! accumulator from becoming a chain of thunks even where the loop may never need it.

use pcf_frontend::core::Comparison::{Greater, GreaterOrEqual, LessOrEqual};
use pcf_frontend::core::Primitive::{Add, Divide, IntOfNat, Multiply, Negate, Remainder, Subtract};
use pcf_frontend::core::{Expression, Primitive, Variable};
use pcf_frontend::flat::{self, Case, Kind};
use pcf_frontend::types::Type;

use super::Translator;
use super::types::BOUND;
use crate::lazy::analysis::{Cells, Holder};
use crate::lazy::is_quick_and_total;

/// The most expressions in something cheap.
const CHEAP: usize = 48;

/// Two numbers no larger than this can be multiplied.
const SMALL: i64 = i64::MAX.isqrt();

/// Both are local functions, but for the last step, which makes a cell.
#[derive(Clone, Copy)]
struct Ways {
    success: Success,
    give_up: Variable,
}

#[derive(Clone, Copy)]
enum Success {
    Hold(Cells),
    Call(Variable),
}

impl Translator<'_> {
    pub(super) fn delay(
        &mut self,
        variable: flat::Variable,
        value: flat::Expression,
    ) -> Expression {
        let is_wanted = !self.is_in_goal || self.storage.selector(variable).is_some();
        if !(is_wanted && self.is_cheap(value) && self.may_succeed(value)) {
            return self.new_thunk(variable, value);
        }
        self.scope(|this| {
            let thunk = this.scope(|this| this.new_thunk(variable, value));
            let give_up = this.core.function(&[], thunk);
            let (success, give_up) =
                (Success::Hold(this.cells_of(variable)), this.core.define("delay", give_up));
            this.attempt(value, Ways { success, give_up })
        })
    }

    fn is_cheap(&self, root: flat::Expression) -> bool {
        let mut pending = vec![root];
        (0..=CHEAP).any(|_| {
            pending.pop().map(|next| pending.extend(self.program[next].kind.children())).is_none()
        })
    }

    fn may_succeed(&self, expression: flat::Expression) -> bool {
        let kind = &self.program[expression].kind;
        let mut parts = kind.undelayed_children().into_iter().map(|part| self.may_succeed(part));
        match kind {
            Kind::Variable(_) => true,
            Kind::Primitive(primitive, operands) => {
                let is_checked =
                    matches!(primitive, Add | Subtract | Multiply | Divide | Remainder | Negate);
                let is_total = || is_quick_and_total(*primitive, self.program[operands[0]].ty);
                (is_checked || is_total()) && parts.all(|may| may)
            }
            Kind::Let(..) | Kind::Strict(..) => parts.all(|may| may),
            Kind::Case(_) => parts.next() == Some(true) && parts.any(|may| may),
            _ => kind.is_value(),
        }
    }

    fn give_up(&mut self, ways: Ways) -> Expression {
        self.core.call(ways.give_up, Vec::new())
    }

    fn succeed(&mut self, value: Expression, ways: Ways) -> Expression {
        match ways.success {
            Success::Hold(cells) => self.evaluated(cells, value),
            Success::Call(rest) => self.core.call(rest, vec![value]),
        }
    }

    fn attempt(&mut self, expression: flat::Expression, ways: Ways) -> Expression {
        self.scope(|this| match &this.program[expression].kind {
            _ if !this.may_succeed(expression) => this.give_up(ways),
            &Kind::Variable(variable)
                if let Some(cells) = this.sort_in(Holder::Variable(variable)) =>
            {
                let cell = this.name_of(variable);
                if matches!(ways.success, Success::Hold(wanted) if wanted == cells) {
                    return this.core.get(cell);
                }
                let otherwise = this.give_up(ways);
                this.if_evaluated(cells, cell, |this, value| this.succeed(value, ways), otherwise)
            }
            Kind::Primitive(..) => this.attempt_operands(expression, Vec::new(), ways),
            &Kind::Let(variable, value, body) => {
                this.bind_lazily(variable, value);
                this.attempt(body, ways)
            }
            &Kind::Strict(variable, value, body) => {
                this.after_attempt(value, ways, |this, value| {
                    let value = this.core.get(value);
                    this.define(variable, value);
                    this.attempt(body, ways)
                })
            }
            Kind::Case(case) => this.after_attempt(case.scrutinee, ways, |this, value| {
                this.attempt_arms(case, value, ways)
            }),
            _ => {
                let value = this.direct(expression);
                this.succeed(value, ways)
            }
        })
    }

    fn after_attempt(
        &mut self,
        expression: flat::Expression,
        ways: Ways,
        rest: impl FnOnce(&mut Self, Variable) -> Expression,
    ) -> Expression {
        let kind = &self.program[expression].kind;
        if kind.is_value()
            || matches!(*kind, Kind::Variable(plain) if !self.laziness.is_lazy(plain))
        {
            let value = self.direct(expression);
            let value = self.core.define("t", value);
            return rest(self, value);
        }
        let ty = self.value_type(self.flow.class(expression));
        let value = self.core.variable("t", ty);
        let body = self.scope(|this| rest(this, value));
        let function = self.core.function(&[value], body);
        let success = Success::Call(self.core.define("then", function));
        self.attempt(expression, Ways { success, ..ways })
    }

    fn attempt_arms(&mut self, case: &Case, value: Variable, ways: Ways) -> Expression {
        let (class, mut arms) = (self.flow.class(case.scrutinee), Vec::new());
        let (ty, value) = (self.value_type(class), self.resolved(value, class));
        if self.flow.facts(class).is_open {
            arms.push((self.core.tag_pattern(ty, self.unbound_tag(class)), self.give_up(ways)));
        }
        for arm in &case.arms {
            arms.push((self.pattern(class, arm), self.attempt(arm.body, ways)));
        }
        let otherwise = match case.default {
            Some(default) => self.attempt(default, ways),
            None => self.give_up(ways),
        };
        arms.push((self.core.any(ty), otherwise));
        let value = self.core.get(value);
        self.core.matching(value, arms)
    }

    fn attempt_operands(
        &mut self,
        expression: flat::Expression,
        mut done: Vec<Variable>,
        ways: Ways,
    ) -> Expression {
        let Kind::Primitive(primitive, operands) = &self.program[expression].kind else {
            unreachable!("this is a primitive")
        };
        let Some(&operand) = operands.get(done.len()) else {
            let operands = self.core.get_all(&done);
            let value = self.compute(*primitive, self.flow.class(expression), operands);
            let success = self.succeed(value, ways);
            let Some(is_safe) = self.guard(*primitive, &done) else { return success };
            let otherwise = self.give_up(ways);
            return self.core.conditional(is_safe, success, otherwise);
        };
        self.after_attempt(operand, ways, |this, value| {
            let class = this.flow.class(operand);
            if !this.flow.facts(class).is_open {
                done.push(value);
                return this.attempt_operands(expression, done, ways);
            }
            let (ty, value) = (this.value_type(class), this.resolved(value, class));
            let [bound] = this.core.fields(ty, BOUND, ["bound"]);
            done.push(bound);
            let rest = this.scope(|this| this.attempt_operands(expression, done, ways));
            let (value, otherwise) = (this.core.get(value), this.give_up(ways));
            this.core.if_constructor(value, (BOUND, &[bound]), rest, otherwise)
        })
    }

    /// A test that the operation will not fail, unless it never does.
    fn guard(&mut self, primitive: Primitive, operands: &[Variable]) -> Option<Expression> {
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
    fn limit_less(&mut self, limit: i64, operator: Primitive, variable: Variable) -> Expression {
        let operands = vec![self.core.number(limit), self.core.get(variable)];
        self.core.primitive(operator, Type::INT, operands)
    }

    fn sum_fits(&mut self, operator: Primitive, a: Variable, b: Variable) -> Expression {
        let inverse = if operator == Add { Subtract } else { Add };
        let [rising, falling] =
            [(LessOrEqual, i64::MAX), (GreaterOrEqual, i64::MIN)].map(|(comparison, limit)| {
                let (a, limit) = (self.core.get(a), self.limit_less(limit, inverse, b));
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
                this.limit_less(sign * i64::MAX, Divide, factor)
            });
            let factor = self.core.get(factor);
            let is_positive = self.core.compare_with(factor, Greater, 0);
            let fits = self.core.both(is_positive, fits);
            self.core.either(so_far, fits)
        })
    }
}
