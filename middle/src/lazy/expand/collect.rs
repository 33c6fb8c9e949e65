//! `Search.all`, as a list of the answers of an inner search.
//!
//! ```text
//! Search.all f   ==>   items(start(answer(f, _)))
//!
//! answer(f, u) = let! v = apply(f, u) in normalise(v); let! c = copy(v) in Some(c)
//! items(next) = case apply(next, ()) of { None -> []; Some(x) -> let t = items(next) in x :: t }
//! ```
//!
//! An answer is copied because the search takes it apart again when it looks for the next.

use pcf_frontend::flat::{Expression, Kind, Probe, Variable};
use pcf_frontend::types::{CONS, NIL, NONE, SOME, Type};

use super::{Expander, Job};

impl Expander {
    pub(super) fn collect(&mut self, function: Expression) -> Expression {
        self.strict(function, |this, function| {
            let unit = this.unit();
            this.strict(unit, |this, unit| {
                let (answer, result) = this.function(Job::Answer, &[function, unit]);
                let ty = this.program.types.function(&[Type::UNIT], result);
                let answer = this.add(ty, Kind::Partial(answer, vec![function]));
                this.strict(answer, |this, answer| {
                    let next = this.probe(Probe::Start, ty, &[answer, unit]);
                    this.strict(next, |this, next| this.call(Job::Items, &[next]))
                })
            })
        })
    }

    fn apply(&mut self, function: Variable, argument: Variable) -> Expression {
        let result = self.program.types.arguments(self.program[function].ty)[1];
        let function = self.get(function);
        self.add(result, Kind::Apply(function, vec![argument]))
    }

    pub(super) fn write_answer(&mut self, function: Variable, unit: Variable) -> Expression {
        let (value, (_, ty)) =
            (self.apply(function, unit), self.function(Job::Answer, &[function]));
        self.strict(value, |this, value| {
            let [normalise, copy] = [Job::Normalise, Job::Copy].map(|job| this.call(job, &[value]));
            let answer =
                this.strict(copy, |this, copy| this.add(ty, Kind::Construct(SOME, vec![copy])));
            this.strict(normalise, |_, _| answer)
        })
    }

    pub(super) fn write_items(&mut self, next: Variable) -> Expression {
        let (unit, (_, ty)) = (self.unit(), self.function(Job::Items, &[next]));
        let answer = self.strict(unit, |this, unit| this.apply(next, unit));
        self.strict(answer, |this, answer| {
            let case = this.case_on(answer, vec![NONE, SOME], |this, _, fields| {
                let &[item] = fields else { return this.add(ty, Kind::Construct(NIL, Vec::new())) };
                let rest = this.call(Job::Items, &[next]);
                this.lazy(rest, |this, rest| this.add(ty, Kind::Construct(CONS, vec![item, rest])))
            });
            this.add(ty, Kind::Case(case))
        })
    }

    pub(super) fn write_copy(&mut self, value: Variable) -> Expression {
        let ty = self.program[value].ty;
        let mut case = self.each_constructor(value, |this, tag, fields| {
            let copies = this.fields(ty, tag);
            let whole = this.add(ty, Kind::Construct(tag, copies.clone()));
            fields.iter().zip(copies).rfold(whole, |body, (&field, copy)| {
                let call = this.call(Job::Copy, &[field]);
                this.add(ty, Kind::Strict(copy, call, body))
            })
        });
        case.default = self.is_scalar(value).then(|| self.bound(value));
        self.or_unbound(case, |this, variable| this.probe(Probe::Export, ty, &[variable]))
    }

    pub(super) fn write_normalise(&mut self, value: Variable) -> Expression {
        let mut case = self.each_constructor(value, |this, _, fields| {
            let steps = fields.iter().map(|&field| this.call(Job::Normalise, &[field])).collect();
            this.in_turn(steps, Self::unit)
        });
        case.default = self.is_scalar(value).then(|| self.unit());
        self.or_unbound(case, |this, _| this.unit())
    }
}
