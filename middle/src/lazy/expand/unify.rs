//! Unification.

use pcf_frontend::flat::{Expression, Kind, Probe, Variable};
use pcf_frontend::types::Type;

use super::{Expander, Job};

impl Expander {
    /// Puts the variable on the trail before `binding` runs.
    pub(super) fn trailed(&mut self, variable: Variable, binding: Expression) -> Expression {
        let trail = self.probe(Probe::Trail, Type::BOOL, &[variable]);
        self.strict(trail, |_, _| binding)
    }

    /// A search may not bind a variable from outside it. It waits for its value instead.
    fn bind_to(&mut self, variable: Variable, value: Expression) -> Expression {
        self.strict(value, |this, value| {
            let bind = this.probe(Probe::Bind, Type::BOOL, &[variable, value]);
            let bind = this.trailed(variable, bind);
            let unify = |this: &mut Self, bound| this.call(Job::Unify, &[bound, value]);
            this.unless_outer(variable, |this| this.once_bound(variable, Vec::new(), unify), bind)
        })
    }

    fn bind_variables(&mut self, left: Variable, right: Variable) -> Expression {
        let [is_same, yields] =
            [Probe::Same, Probe::Yields].map(|probe| self.probe(probe, Type::BOOL, &[left, right]));
        let [forwards, backwards] = [(left, right), (right, left)].map(|(variable, other)| {
            let other = self.get(other);
            self.bind_to(variable, other)
        });
        let (done, bind) = (self.truth(true), self.conditional(yields, forwards, backwards));
        self.conditional(is_same, done, bind)
    }

    fn bind_scalar(&mut self, variable: Variable, value: Variable) -> Expression {
        let value = self.bound(value);
        self.bind_to(variable, value)
    }

    /// Both sides are evaluated before either is looked at, since that may bind the other.
    pub(super) fn write_unify(&mut self, left: Variable, right: Variable) -> Expression {
        let operands = [left, right].map(|operand| self.get(operand));
        self.strict(operands[0], |this, left| {
            this.strict(operands[1], |this, right| match this.is_scalar(left) {
                true => this.unify_scalars(left, right),
                false => this.unify_data(left, right),
            })
        })
    }

    fn unify_scalars(&mut self, left: Variable, right: Variable) -> Expression {
        let equal = self.equivalent(left, right);
        let (done, fail) = (self.truth(true), self.add(Type::BOOL, Kind::Fail));
        let neither = self.conditional(equal, done, fail);
        let left_is_bound =
            self.if_unbound(right, |this, other| this.bind_scalar(other, left), neither);
        let left_is_unbound = |this: &mut Self, variable| {
            let bind = this.bind_scalar(variable, right);
            this.if_unbound(right, |this, other| this.bind_variables(variable, other), bind)
        };
        self.if_unbound(left, left_is_unbound, left_is_bound)
    }

    fn unify_data(&mut self, left: Variable, right: Variable) -> Expression {
        let unify = |this: &mut Self, left, right| this.call(Job::Unify, &[left, right]);
        let in_turn = |this: &mut Self, steps| this.in_turn(steps, |this| this.truth(true));
        let case = self.each_constructor(left, |this, tag, fields| {
            let fail = this.add(Type::BOOL, Kind::Fail);
            let inner = this.side_by_side((tag, fields), right, unify, in_turn, fail);
            this.or_unbound(inner, |this, _| this.call(Job::Assign, &[right, left]))
        });
        self.or_unbound(case, |this, variable| {
            let assign = this.call(Job::Assign, &[left, right]);
            this.if_unbound(right, |this, other| this.bind_variables(variable, other), assign)
        })
    }

    /// Evaluating the term may bind the variable.
    pub(super) fn write_assign(&mut self, target: Variable, term: Variable) -> Expression {
        let settle = self.call(Job::Settle, &[term]);
        self.strict(settle, |this, found| {
            let again = this.call(Job::Unify, &[target, term]);
            let bind = |this: &mut Self, variable| {
                let occurs = this.occurs(variable, term, found);
                let (fail, term) = (this.add(Type::BOOL, Kind::Fail), this.get(term));
                let bind = this.bind_to(variable, term);
                this.conditional(occurs, fail, bind)
            };
            this.if_unbound(target, bind, again)
        })
    }
}
