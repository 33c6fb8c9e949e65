//! Looking at a value. One of an open class may be a variable, bound or not.

use pcf_frontend::Position;
use pcf_frontend::core::{Expression, Pattern, PatternKind};
use pcf_frontend::flat::{Arm, Case, Unbound};
use pcf_frontend::matching::Test;
use pcf_frontend::types::{FALSE, TRUE, Type};

use super::control::Next;
use super::types::{BOUND, EVALUATED, STATE};
use super::{Name, Translator};
use crate::lazy::analysis::{Class, Holder};

/// With more fields than this, a tuple is kept whole in code that searches. Each continuation would
/// otherwise capture all the fields that are still to be used, which takes quadratic space.
const MOST_UNPACKED: usize = 8;

impl Translator<'_> {
    pub(super) fn case(&mut self, case: &Case, value: Expression, next: Next) -> Expression {
        let class = self.flow.class(case.scrutinee);
        if case.unbound == Unbound::Suspend && self.may_wait_for(class) {
            return self.awaiting(value, class, |this, value| this.select(case, value, next));
        }
        self.select(case, value, next)
    }

    fn may_wait_for(&self, class: Class) -> bool {
        self.features.waits() && self.flow.facts(class).is_open
    }

    fn select(&mut self, case: &Case, value: Expression, next: Next) -> Expression {
        let class = self.flow.class(case.scrutinee);
        let ty = self.value_type(class);
        if let [arm] = &case.arms[..]
            && arm.fields.len() > MOST_UNPACKED
            && self.effects.searches(arm.body)
            && self.core.types.constructor_count(ty) == 1
        {
            let tuple = self.core.define("t", value);
            arm.fields
                .iter()
                .zip(0..)
                .for_each(|(&field, index)| self.names[field] = Some(Name::Field(tuple, index)));
            return self.translate(arm.body, next);
        }
        let arm_for = |tag| {
            case.arms
                .iter()
                .find(|arm| arm.test == Test::Tag(tag))
                .map(|arm| arm.body)
                .or(case.default)
        };
        if ty == Type::BOOL
            && !case.arms.is_empty()
            && let [Some(then), Some(otherwise)] = [TRUE, FALSE].map(arm_for)
        {
            let [then, otherwise] =
                [then, otherwise].map(|body| self.scope(|this| this.translate(body, next)));
            return self.core.conditional(value, then, otherwise);
        }
        let mut arms = Vec::new();
        for arm in &case.arms {
            arms.push((
                self.pattern(class, arm),
                self.scope(|this| this.translate(arm.body, next)),
            ));
        }
        if let Some(default) = case.default {
            arms.push((self.core.any(ty), self.scope(|this| this.translate(default, next))));
        }
        // A value is never a `Thunk`, so one arm can do without its test.
        if let (Some(_), None) = (self.storage.transparent(class), case.default)
            && let Some(place) = case.arms.iter().position(|arm| arm.fields.is_empty())
        {
            let (_, body) = arms.remove(place);
            arms.push((self.core.any(ty), body));
        }
        self.inspect(value, class, arms, case.unbound, next)
    }

    pub(super) fn pattern(&mut self, class: Class, arm: &Arm) -> Pattern {
        let (ty, facts) = (self.value_type(class), self.flow.facts(class));
        match &arm.test {
            Test::Tag(tag) => {
                let (tag, fields) = (self.tag(class, *tag), self.declare_all(&arm.fields));
                self.core.constructor(ty, tag, &fields)
            }
            Test::Literal(literal) => {
                let plain = self.core.pattern(facts.ty, PatternKind::Literal(literal.clone()));
                if facts.is_open {
                    self.core.pattern(ty, PatternKind::Construct(BOUND, vec![plain]))
                } else {
                    plain
                }
            }
        }
    }

    /// Goes on with the number, string or function itself, or suspends.
    pub(super) fn when_bound(
        &mut self,
        value: Expression,
        class: Class,
        next: Next,
        rest: impl FnOnce(&mut Self, Expression) -> Expression,
    ) -> Expression {
        if !self.flow.facts(class).is_open {
            return rest(self, value);
        }
        let open = |this: &mut Self, value| {
            let (ty, plain) = (this.value_type(class), this.bound_type(class));
            let plain = this.core.variable("bound", plain);
            let body = this.scope(|this| {
                let plain = this.core.get(plain);
                rest(this, plain)
            });
            let arms = vec![(this.core.constructor(ty, BOUND, &[plain]), body)];
            this.inspect(value, class, arms, Unbound::Suspend, next)
        };
        if self.may_wait_for(class) { self.awaiting(value, class, open) } else { open(self, value) }
    }

    /// A match that first follows the bindings of variables.
    fn inspect(
        &mut self,
        value: Expression,
        class: Class,
        mut arms: Vec<(Pattern, Expression)>,
        unbound: Unbound,
        next: Next,
    ) -> Expression {
        let (ty, answer) = (self.value_type(class), self.answer_type(next));
        let has_waited = unbound == Unbound::Suspend && self.may_wait_for(class);
        let Some(cells) = self.sort_in(Holder::Unbound(class)).filter(|_| !has_waited) else {
            if arms.is_empty() {
                arms.push((
                    self.core.any(ty),
                    self.core.error(answer, Position::NONE, "unreachable"),
                ));
            }
            return self.core.matching(value, arms);
        };
        let (function, cell) = (self.core.function_type(&[ty], answer), self.cell_type(cells));
        let [inspect, subject, cell] = [("inspect", function), ("t", ty), ("variable", cell)]
            .map(|(name, ty)| self.core.variable(name, ty));
        let if_free = self.scope(|this| match unbound {
            Unbound::Then(variable, body) => {
                this.names[variable] = Some(Name::Variable(cell));
                this.translate(body, next)
            }
            _ => this.suspend(next),
        });
        let (state, binding) =
            (self.core.read(cell, STATE), self.core.read(cell, self.sorts[&cells].contents));
        let again = self.core.call(inspect, vec![binding]);
        let follow = self.core.if_constructor(state, (EVALUATED, &[]), again, if_free);
        arms.insert(0, (self.core.constructor(ty, self.unbound_tag(class), &[cell]), follow));

        let scrutinee = self.core.get(subject);
        let body = self.core.matching(scrutinee, arms);
        let function = self.core.function(&[subject], body);
        self.core.define_recursive(inspect, function);
        self.core.call(inspect, vec![value])
    }
}
