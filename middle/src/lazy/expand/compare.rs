//! Structural comparison, which evaluates no more than it needs to decide.

use pcf_frontend::core::{Comparison, Primitive};
use pcf_frontend::flat::{Case, Expression, Kind, Variable};
use pcf_frontend::types::{Tag, Type};

use super::{Expander, Job};

impl Expander {
    /// `primitive` is a comparison or `compare`.
    pub(super) fn comparison(
        &mut self,
        primitive: Primitive,
        left: Variable,
        right: Variable,
    ) -> Expression {
        if self.is_scalar(left) {
            let operands = [left, right].map(|operand| self.get(operand));
            let ty = if primitive == Primitive::Order { Type::INT } else { Type::BOOL };
            return self.primitive(primitive, ty, &operands);
        }
        match primitive {
            Primitive::Order => self.call(Job::Order, &[left, right]),
            Primitive::Compare(Comparison::Equal) => self.call(Job::Equal, &[left, right]),
            Primitive::Compare(Comparison::NotEqual) => {
                let (equal, no, yes) =
                    (self.call(Job::Equal, &[left, right]), self.truth(false), self.truth(true));
                self.conditional(equal, no, yes)
            }
            _ => {
                let operands = [self.call(Job::Order, &[left, right]), self.number(0)];
                self.primitive(primitive, Type::BOOL, &operands)
            }
        }
    }

    /// Inside other values, and to unification, a NaN equals itself.
    pub(super) fn equivalent(&mut self, left: Variable, right: Variable) -> Expression {
        if self.program[left].ty != Type::FLOAT {
            return self.comparison(Primitive::Compare(Comparison::Equal), left, right);
        }
        let operands = [self.comparison(Primitive::Order, left, right), self.number(0)];
        self.primitive(Primitive::Compare(Comparison::Equal), Type::BOOL, &operands)
    }

    /// A `case` on `right`, for when the left value has this constructor and these fields. `join`
    /// is given what `relate` makes of each pair of fields.
    pub(super) fn side_by_side(
        &mut self,
        (tag, lefts): (Tag, &[Variable]),
        right: Variable,
        relate: impl Fn(&mut Self, Variable, Variable) -> Expression,
        join: impl Fn(&mut Self, Vec<Expression>) -> Expression,
        otherwise: Expression,
    ) -> Case {
        let same = self.case_on(right, vec![tag], |this, _, rights| {
            let pairs = lefts.iter().zip(rights);
            let steps = pairs.map(|(&left, &right)| relate(this, left, right)).collect();
            join(this, steps)
        });
        Case { default: Some(otherwise), ..same }
    }

    pub(super) fn write_equal(&mut self, left: Variable, right: Variable) -> Expression {
        let equal = |this: &mut Self, left, right| this.equivalent(left, right);
        let all = |this: &mut Self, steps| this.short_circuit(steps, false);
        let case = self.each_constructor(left, |this, tag, fields| {
            let no = this.truth(false);
            let inner = this.side_by_side((tag, fields), right, equal, all, no);
            this.add(Type::BOOL, Kind::Case(inner))
        });
        self.add(Type::BOOL, Kind::Case(case))
    }

    pub(super) fn write_order(&mut self, left: Variable, right: Variable) -> Expression {
        let order = |this: &mut Self, left, right| this.comparison(Primitive::Order, left, right);
        let first_difference = |this: &mut Self, steps| {
            this.chain(
                steps,
                |this| this.number(0),
                |this, first, rest| {
                    this.strict(first, |this, answer| {
                        let (zero, decided) = (this.number(0), this.get(answer));
                        let is_tie = this.test(Comparison::Equal, answer, zero);
                        this.conditional(is_tie, rest, decided)
                    })
                },
            )
        };
        let case = self.each_constructor(left, |this, tag, fields| {
            let ranks = [this.rank(this.program[left].ty, tag), this.call(Job::Rank, &[right])];
            let by_rank = this.primitive(Primitive::Order, Type::INT, &ranks);
            let inner = this.side_by_side((tag, fields), right, order, first_difference, by_rank);
            this.add(Type::INT, Kind::Case(inner))
        });
        self.add(Type::INT, Kind::Case(case))
    }

    /// As in OCaml, constructors without fields come before the others.
    fn rank(&mut self, ty: Type, tag: Tag) -> Expression {
        let types = &self.program.types;
        let offset = if types.field_count(ty, tag) == 0 { 0 } else { types.constructor_count(ty) };
        self.number((offset + tag).into())
    }

    pub(super) fn write_rank(&mut self, value: Variable) -> Expression {
        let case =
            self.each_constructor(value, |this, tag, _| this.rank(this.program[value].ty, tag));
        self.add(Type::INT, Kind::Case(case))
    }
}
