//! The transformations.

use super::terms::{Name, Term};

/// Each way to apply a transformation at the top of a term.
pub(super) type Rule = fn(Term) -> Vec<Term>;

impl Term {
    /// Each way to apply the rule once, anywhere.
    pub(super) fn rewrites(&self, rule: impl Fn(Self) -> Vec<Self> + Copy) -> Vec<Self> {
        let mut all = rule(self.clone());
        for (place, child) in self.clone().children().into_iter().enumerate() {
            all.extend(child.rewrites(rule).into_iter().map(|new| {
                let mut whole = self.clone();
                *whole.children()[place] = new;
                whole
            }));
        }
        all
    }

    /// Each way to put `value` in place of one use of the name.
    fn replacing(&self, name: Name, value: &Self) -> Vec<Self> {
        self.rewrites(|term| match term {
            Self::Variable(used) if used == name => vec![value.clone()],
            _ => Vec::new(),
        })
    }

    fn bindings(&self) -> &[(Name, Self)] {
        if let Self::Letrec(bindings, _) = self { bindings } else { &[] }
    }

    fn without(&self, unwanted: Name) -> Self {
        let mut term = self.clone();
        if let Self::Letrec(bindings, _) = &mut term {
            bindings.retain(|&(name, _)| name != unwanted);
        }
        term
    }
}

/// `(λx. s) t` becomes `letrec x = t in s`.
pub(super) fn sharing_beta(term: Term) -> Vec<Term> {
    let Term::Apply(function, argument) = term else { return Vec::new() };
    let Term::Lambda(name, body) = *function else { return Vec::new() };
    vec![Term::Letrec(vec![(name, *argument)], body)]
}

fn copy(term: &Term, may_copy: fn(&Term) -> bool) -> Vec<Term> {
    let bindings = term.bindings().iter().filter(|(_, value)| may_copy(value));
    bindings.flat_map(|(name, value)| term.replacing(*name, value)).collect()
}

/// `letrec f = λx. s in … f …` becomes `letrec f = λx. s in … (λx. s) …`.
pub(super) fn copy_lambda(term: Term) -> Vec<Term> {
    copy(&term, |value| matches!(value, Term::Lambda(..)))
}

/// The same for `s ? t`, which is wrong.
pub(super) fn copy_choice(term: Term) -> Vec<Term> {
    copy(&term, |value| matches!(value, Term::Choice(..)))
}

/// A `letrec` moves out of a function, a scrutinee, or any part of another `letrec`.
pub(super) fn float_let(term: Term) -> Vec<Term> {
    let places = match &term {
        Term::Apply(..) => 0..1,
        Term::Case(_, arms) => arms.len()..arms.len() + 1,
        Term::Letrec(bindings, _) => 0..bindings.len() + 1,
        _ => 0..0,
    };
    let float = |place: usize| {
        let mut outer = term.clone();
        let Term::Letrec(floated, body) = outer.children()[place].clone() else { return None };
        *outer.children()[place] = *body;
        Some(match outer {
            Term::Letrec(bindings, body) => Term::Letrec([floated, bindings].concat(), body),
            other => Term::Letrec(floated, other.into()),
        })
    };
    places.filter_map(float).collect()
}

/// `case c s t of … c x y -> r` becomes `letrec x = s, y = t in r`.
pub(super) fn case_of_constructor(term: Term) -> Vec<Term> {
    let Term::Case(scrutinee, arms) = term else { return Vec::new() };
    let Term::Construct(constructor, fields) = *scrutinee else { return Vec::new() };
    let chosen = arms.into_iter().filter(|arm| arm.0 == constructor);
    chosen
        .map(|(_, names, body)| {
            Term::Letrec(names.into_iter().zip(fields.clone()).collect(), body.into())
        })
        .collect()
}

/// `letrec x = s in t` becomes `t`, if `t` does not use `x`.
pub(super) fn drop_unused(term: Term) -> Vec<Term> {
    let drop = |&(name, _): &(Name, Term)| {
        Some(term.without(name)).filter(|rest| rest.replacing(name, &Term::Fail).is_empty())
    };
    term.bindings().iter().filter_map(drop).collect()
}

/// `letrec x = y in t` becomes `t` with `y` for each `x`.
pub(super) fn remove_indirection(term: Term) -> Vec<Term> {
    let remove = |(name, value): &(Name, Term)| {
        let substitute = |rest: &Term| rest.replacing(*name, value).pop();
        // With no use to replace, this would only be dropping an unused binding.
        std::iter::successors(substitute(&term.without(*name)), substitute).last()
    };
    term.bindings()
        .iter()
        .filter(|(_, value)| matches!(value, Term::Variable(_)))
        .filter_map(remove)
        .collect()
}
