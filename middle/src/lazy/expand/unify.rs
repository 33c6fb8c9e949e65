//! Unification, and the full evaluation and the occurs check that come before a binding.

use pcf_frontend::core::{Literal, Primitive};
use pcf_frontend::flat::{Expression, Kind, Probe, Variable};
use pcf_frontend::types::{Head, Type};

use super::{Expander, Job};

impl Expander {
    /// Puts the variable on the trail before `binding` runs.
    pub(super) fn trailed(&mut self, variable: Variable, binding: Expression) -> Expression {
        let trail = self.add(Type::BOOL, Kind::Probe(Probe::Trail, vec![variable]));
        self.strict(trail, |_, _| binding)
    }

    fn bind_to(&mut self, variable: Variable, value: Expression) -> Expression {
        self.strict(value, |this, value| {
            let bind = this.add(Type::BOOL, Kind::Probe(Probe::Bind, vec![variable, value]));
            this.trailed(variable, bind)
        })
    }

    fn bind_variables(&mut self, left: Variable, right: Variable) -> Expression {
        let is_same = self.add(Type::BOOL, Kind::Probe(Probe::Same, vec![left, right]));
        let (done, right) = (self.truth(true), self.get(right));
        let bind = self.bind_to(left, right);
        self.conditional(is_same, done, bind)
    }

    /// A number is copied by adding 0. The analyses then do not take the code that computed it for
    /// code that may meet unbound variables.
    fn bind_scalar(&mut self, variable: Variable, value: Variable) -> Expression {
        let (ty, mut value) = (self.program[value].ty, self.get(value));
        if matches!(self.program.types.head(ty), Head::Int | Head::Nat) {
            let zero = self.add(ty, Kind::Literal(Literal::Number(0)));
            value = self.primitive(Primitive::Add, ty, &[value, zero]);
        }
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
        let in_turn = |this: &mut Self, steps| {
            this.chain(
                steps,
                |this| this.truth(true),
                |this, first, rest| this.strict(first, |_, _| rest),
            )
        };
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

    /// Evaluating the term may bind the variable. A term without variables needs no occurs check.
    pub(super) fn write_assign(&mut self, target: Variable, term: Variable) -> Expression {
        let normalised = self.normalised(term);
        self.strict(normalised, |this, is_ground| {
            let again = this.call(Job::Unify, &[target, term]);
            let bind = |this: &mut Self, variable| {
                let occurs = this.call(Job::Occurs(this.program[term].ty), &[term, variable]);
                let (is_ground, no) = (this.get(is_ground), this.truth(false));
                let occurs = this.conditional(is_ground, no, occurs);
                let (fail, term) = (this.add(Type::BOOL, Kind::Fail), this.get(term));
                let bind = this.bind_to(variable, term);
                this.conditional(occurs, fail, bind)
            };
            this.if_unbound(target, bind, again)
        })
    }

    /// Evaluates the value in full, and gives whether it has no unbound variable.
    pub(super) fn normalised(&mut self, value: Variable) -> Expression {
        let so_far = self.truth(true);
        self.strict(so_far, |this, so_far| this.call(Job::Normalise, &[value, so_far]))
    }

    pub(super) fn write_normalise(&mut self, value: Variable, so_far: Variable) -> Expression {
        let mut case =
            self.each_constructor(value, |this, _, fields| this.normalise_all(fields, so_far));
        case.default = self.is_scalar(value).then(|| self.get(so_far));
        self.or_unbound(case, |this, _| this.truth(false))
    }

    fn normalise_all(&mut self, fields: &[Variable], so_far: Variable) -> Expression {
        let [first, rest @ ..] = fields else { return self.get(so_far) };
        let step = self.call(Job::Normalise, &[*first, so_far]);
        if rest.is_empty() {
            step
        } else {
            self.strict(step, |this, so_far| this.normalise_all(rest, so_far))
        }
    }

    pub(super) fn write_occurs(
        &mut self,
        value: Variable,
        wanted: Variable,
        is_its_type: bool,
    ) -> Expression {
        let job = Job::Occurs(self.program[wanted].ty);
        let case = self.each_constructor(value, |this, _, fields| {
            let mut steps = Vec::new();
            for &field in fields {
                steps.extend((!this.is_scalar(field)).then(|| this.call(job, &[field, wanted])));
            }
            this.short_circuit(steps, true)
        });
        self.or_unbound(case, |this, variable| match is_its_type {
            true => this.add(Type::BOOL, Kind::Probe(Probe::Same, vec![wanted, variable])),
            false => this.truth(false),
        })
    }
}
