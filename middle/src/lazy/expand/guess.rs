//! Narrowing: an `fcase` first binds an unbound variable, in each way that it can.

use pcf_frontend::flat::{Arm, Expression, Kind, Probe, Variable};
use pcf_frontend::matching::Test;
use pcf_frontend::types::Type;

use super::Expander;

impl Expander {
    /// The scrutinee's value, or if that is an unbound variable, each of the guesses.
    pub(super) fn narrowed(
        &mut self,
        scrutinee: Expression,
        guesses: &[Option<Test>],
    ) -> Expression {
        self.strict(scrutinee, |this, value| {
            let if_unbound = |this: &mut Self, variable| {
                let guess = this.guess(variable, guesses);
                this.unless_outer(variable, |this| this.get(value), guess)
            };
            let bound = this.get(value);
            this.if_unbound(value, if_unbound, bound)
        })
    }

    /// Each guess overwrites the one before, so one entry on the trail serves them all, unless the
    /// last needs the variable to be free again, or other threads or levels may come between.
    fn guess(&mut self, variable: Variable, guesses: &[Option<Test>]) -> Expression {
        let ty = self.program[variable].ty;
        let trails_once = guesses.iter().all(Option::is_some) && !self.forks && !self.is_nested;
        let mut branch = |guess: &Option<Test>| {
            let Some(test) = guess else { return self.any_other(variable, guesses) };
            let instance = self.instance(ty, test);
            let binding = self.strict(instance, |this, instance| {
                let bind = this.probe(Probe::Bind, Type::BOOL, &[variable, instance]);
                this.strict(bind, |this, _| this.get(instance))
            });
            if trails_once { binding } else { self.trailed(variable, binding) }
        };
        let branches: Vec<_> = guesses.iter().rev().map(&mut branch).collect();
        let choice = branches.into_iter().reduce(|rest, first| self.add(ty, Kind::Or(first, rest)));
        let choice = choice.expect("a case has an arm");
        if trails_once { self.trailed(variable, choice) } else { choice }
    }

    /// The other numbers cannot be listed, so this waits for one that has no branch of its own.
    fn any_other(&mut self, variable: Variable, guesses: &[Option<Test>]) -> Expression {
        let ty = self.program[variable].ty;
        let arm = |test: &Test| Arm {
            test: test.clone(),
            fields: Vec::new(),
            body: self.add(ty, Kind::Fail),
        };
        let arms = guesses.iter().flatten().map(arm).collect();
        self.once_bound(variable, arms, Self::get)
    }

    /// A value that passes the test, with fresh variables as its fields.
    fn instance(&mut self, ty: Type, test: &Test) -> Expression {
        let tag = match test {
            Test::Literal(literal) => return self.add(ty, Kind::Literal(literal.clone())),
            Test::Tag(tag) => *tag,
        };
        let fields = self.fields(ty, tag);
        let instance = self.add(ty, Kind::Construct(tag, fields.clone()));
        fields.into_iter().rfold(instance, |body, field| {
            // The variable that it is part of may be inside a settled term.
            let (free, body) =
                (self.add(self.program[field].ty, Kind::Free), self.exposing(field, body));
            self.add(ty, Kind::Let(field, free, body))
        })
    }
}
