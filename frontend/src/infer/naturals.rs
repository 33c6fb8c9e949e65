//! A use of `pred` makes every number that it touches a `nat`, however far away. These messages say
//! so, where that changes what other code means.

use cranelift_entity::EntitySet;

use super::{Class, Inference};
use crate::core::{
    Binding, Comparison, Expression, ExpressionKind, Literal, PatternKind, Primitive, Terms,
    Variable,
};
use crate::limits::deeper;
use crate::types::{Head, Type};
use crate::{Diagnostic, Span};

#[derive(Default)]
pub(super) struct Naturals {
    /// Each `pred`, and its type.
    pub(super) predecessors: Vec<(Span, Type)>,
    /// Each `-` and each comparison, and its operands.
    pub(super) operations: Vec<(Span, Primitive, [Expression; 2])>,
}

/// As much of a number as the tests around a subtraction can speak of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Term {
    Number(i64),
    Variable(Variable),
}

/// The first is at least the second plus the third.
type Fact = (Term, Term, i64);

fn term(terms: &Terms, expression: Expression) -> Option<Term> {
    match terms[expression].kind {
        ExpressionKind::Literal(Literal::Number(number)) => Some(Term::Number(number)),
        ExpressionKind::Variable(variable, _) => Some(Term::Variable(variable)),
        _ => None,
    }
}

/// The least that a natural number can be.
fn least(value: Term, facts: &[Fact]) -> i64 {
    let Term::Number(number) = value else {
        let bounds = facts.iter().filter(|fact| fact.0 == value);
        let bound = |&(_, other, more): &Fact| least(other, &[]).saturating_add(more);
        return bounds.map(bound).fold(0, i64::max);
    };
    number
}

/// Adds what follows from the condition's having this outcome.
fn learn(terms: &Terms, condition: Expression, holds: bool, facts: &mut Vec<Fact>) {
    use Comparison::*;
    let is_constant = |part: Expression| matches!(terms[part].kind, ExpressionKind::Construct(..));
    match &terms[condition].kind {
        // `a && b` or `a || b`
        &ExpressionKind::If(first, then, otherwise)
            if is_constant(if holds { otherwise } else { then }) =>
        {
            let both = [first, if holds { then } else { otherwise }];
            both.into_iter().for_each(|part| deeper(|| learn(terms, part, holds, facts)));
        }
        ExpressionKind::Primitive(Primitive::Compare(comparison), operands) => {
            let (Some(left), Some(right)) = (term(terms, operands[0]), term(terms, operands[1]))
            else {
                return;
            };
            facts.extend(match (comparison, holds) {
                (Greater, true) | (LessOrEqual, false) => Some((left, right, 1)),
                (GreaterOrEqual, true) | (Less, false) => Some((left, right, 0)),
                (Less, true) | (GreaterOrEqual, false) => Some((right, left, 1)),
                (LessOrEqual, true) | (Greater, false) => Some((right, left, 0)),
                (Equal, false) | (NotEqual, true) => {
                    (right == Term::Number(least(left, facts))).then_some((left, right, 1))
                }
                (Equal, true) | (NotEqual, false) => Some((left, right, 0)),
            });
        }
        _ => {}
    }
}

/// Collects the left operands of the subtractions that cannot go below zero.
fn find_safe(
    terms: &Terms,
    expression: Expression,
    facts: &mut Vec<Fact>,
    safe: &mut EntitySet<Expression>,
) {
    const MOST_FACTS: usize = 64;
    let known = facts.len();
    let mut visit = |part, facts: &mut Vec<Fact>| deeper(|| find_safe(terms, part, facts, safe));
    match &terms[expression].kind {
        &ExpressionKind::If(condition, then, otherwise) if known < MOST_FACTS => {
            visit(condition, facts);
            for (branch, holds) in [(then, true), (otherwise, false)] {
                learn(terms, condition, holds, facts);
                visit(branch, facts);
                facts.truncate(known);
            }
        }
        ExpressionKind::Match(value, arms)
            if let Some(value @ Term::Variable(_)) = term(terms, *value) =>
        {
            let mut bound = least(value, facts);
            for arm in arms {
                facts.push((value, Term::Number(bound), 0));
                facts.extend(
                    terms
                        .as_variable(arm.pattern)
                        .map(|alias| (Term::Variable(alias), Term::Number(bound), 0)),
                );
                arm.guard.into_iter().for_each(|guard| learn(terms, guard, true, facts));
                visit(arm.body, facts);
                facts.truncate(known);
                let is_least = matches!(terms[arm.pattern].kind, PatternKind::Literal(Literal::Number(number)) if number == bound);
                bound += i64::from(is_least && arm.guard.is_none());
            }
        }
        kind => {
            terms.children(expression).into_iter().for_each(|part| visit(part, facts));
            if let ExpressionKind::Primitive(Primitive::Subtract, operands) = kind
                && let (Some(left), Some(right)) =
                    (term(terms, operands[0]), term(terms, operands[1]))
                && (matches!(right, Term::Number(number) if least(left, facts) >= number)
                    || facts.iter().any(|&(one, other, _)| (one, other) == (left, right)))
            {
                safe.insert(operands[0]);
            }
        }
    }
}

impl Inference<'_> {
    /// The uses of `pred` that alone make this type `nat`.
    pub(super) fn causes_of_natural(&mut self, ty: Type) -> Vec<Span> {
        let ty = self.unifier.follow(ty);
        if !matches!(self.unifier.types.head(ty), Head::Variable(variable) if self.unifier.class(variable) == Class::Natural)
        {
            return Vec::new();
        }
        let (uses, unifier) = (self.naturals.predecessors.iter(), &mut self.unifier);
        uses.filter(|(_, own)| unifier.follow(*own) == ty).map(|&(span, _)| span).collect()
    }

    pub(super) fn warn_of_naturals(&mut self, bindings: &[Binding]) {
        const MOST: usize = 20;
        if self.naturals.predecessors.is_empty() || self.default_number == Type::NAT {
            return;
        }
        let mut safe = EntitySet::new();
        for value in bindings.iter().flat_map(Binding::values) {
            find_safe(&self.terms, value, &mut Vec::new(), &mut safe);
        }
        let is_zero = |part: Expression| term(&self.terms, part) == Some(Term::Number(0));
        let change = |(span, operation, [left, right]): (Span, Primitive, [Expression; 2])| {
            use Comparison::*;
            let problem = match operation {
                Primitive::Subtract if !safe.contains(left) => "this subtraction stops at 0",
                Primitive::Compare(Less) if is_zero(right) => "this test is never true",
                Primitive::Compare(Greater) if is_zero(left) => "this test is never true",
                Primitive::Compare(GreaterOrEqual) if is_zero(right) => "this test is always true",
                Primitive::Compare(LessOrEqual) if is_zero(left) => "this test is always true",
                _ => return None,
            };
            Some((span, problem, self.terms[left].ty))
        };
        let changes: Vec<_> =
            std::mem::take(&mut self.naturals.operations).into_iter().filter_map(change).collect();
        let mut reported = 0;
        for (span, problem, ty) in changes {
            let causes = if reported < MOST { self.causes_of_natural(ty) } else { return };
            let Some(&cause) = causes.first() else { continue };
            let own = self
                .item_extents
                .iter()
                .filter(|item| item.holds(span))
                .min_by_key(|item| item.range().len());
            if !own.is_some_and(|own| causes.iter().any(|&cause| own.holds(cause))) {
                reported += 1;
                self.diagnostics.push(
                    Diagnostic::warning(span, format!("{problem}, because its numbers are `nat`s"))
                        .also(cause, "they are `nat`s only because of this `pred`")
                        .help("write `- 1` in place of `pred` to keep them `int`s, or annotate one as `nat`"),
                );
            }
        }
    }
}
