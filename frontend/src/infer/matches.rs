//! `match`, `function` and `try`, and the patterns of `let` and `fun` that need a match.

use super::finish::{Coverage, Review, Usage};
use super::patterns::Names;

use super::{Inference, Inferred, Reason};
use crate::Span;
use crate::core::{self, Arm, Binding, Expression, ExpressionKind, PatternKind};
use crate::limits::deeper;
use crate::matching::Clause;
use crate::syntax::{self, PatternKind as Syntax};
use crate::types::{Head, Type};

/// An arm, with the part of its pattern that is for values, or the part for exceptions.
type Case<'arm> = (syntax::Pattern, &'arm syntax::Arm);

/// What the arms' bodies must give.
#[derive(Clone, Copy)]
pub(super) struct Expectation<'a> {
    pub(super) ty: Type,
    pub(super) reason: Reason<'a>,
}

/// With the place of each one's pattern.
type Clauses = Vec<(Clause, Span)>;

impl<'a> Inference<'a> {
    pub(super) fn match_expression(
        &mut self,
        span: Span,
        scrutinee: syntax::Expression,
        arms: &[syntax::Arm],
        expected: Expectation<'a>,
    ) -> Inferred<Expression> {
        let (mut values, mut exceptions) = (Vec::new(), Vec::new());
        for arm in arms {
            let alternatives = match &self.tree[arm.pattern].kind {
                Syntax::Or(all)
                    if all
                        .iter()
                        .any(|&one| matches!(self.tree[one].kind, Syntax::Exception(_))) =>
                {
                    &all[..]
                }
                _ => std::slice::from_ref(&arm.pattern),
            };
            for &pattern in alternatives {
                match self.tree[pattern].kind {
                    Syntax::Exception(inner) => exceptions.push((inner, arm)),
                    _ => values.push((pattern, arm)),
                }
            }
        }
        self.matched_tuple = exceptions.is_empty().then_some(scrutinee);
        let (origin, (value, ty)) =
            (Reason::Scrutinee(self.tree[scrutinee].span), self.infer(scrutinee)?);
        if exceptions.is_empty() {
            return self.cases(span, (value, origin), &values, expected);
        } else if values.is_empty() {
            return Err(crate::Diagnostic::error(span, "this match has cases only for exceptions")
                .help("add one for the value, or use `try`")
                .into());
        }
        let (pattern, returned) = self.temporary("returned", span, ty);
        let body = self.cases(span, (returned, origin), &values, expected)?;
        let reason = Reason::Branch(self.tree[values[0].1.body].span);
        self.handle(
            span,
            value,
            Arm { pattern, guard: None, body },
            &exceptions,
            Expectation { reason, ..expected },
        )
    }

    pub(super) fn try_expression(
        &mut self,
        span: Span,
        body: syntax::Expression,
        arms: &[syntax::Arm],
        expected: Expectation<'a>,
    ) -> Inferred<Expression> {
        let reason = self.reason_after(body, expected.ty, expected.reason, Reason::Branch);
        let value = self.check(body, expected.ty, expected.reason)?;
        let (pattern, body) = self.temporary("returned", span, expected.ty);
        let cases: Vec<_> = arms.iter().map(|arm| (arm.pattern, arm)).collect();
        self.handle(
            span,
            value,
            Arm { pattern, guard: None, body },
            &cases,
            Expectation { reason, ..expected },
        )
    }

    fn handle(
        &mut self,
        span: Span,
        value: Expression,
        returned: Arm,
        cases: &[Case],
        expected: Expectation<'a>,
    ) -> Inferred<Expression> {
        self.require_strict(span, "exceptions")?;
        // `Lazy`'s handler only passes an exception on, so alone it would change nothing.
        if self.is_in_library() && &*self.context.frame.path != "Lazy." {
            self.exceptions
                .caught_by_library
                .add(self.tree, cases.iter().map(|&(pattern, _)| pattern).collect());
        }
        if self.survey.catchable.is_empty() {
            return Ok(self.enclose(
                span,
                vec![Binding::monomorphic(returned.pattern, value)],
                returned.body,
            ));
        }
        let (pattern, raised) = self.temporary("raised", span, Type::RAISED);
        let exception = self.add(span, Type::EXCEPTION, ExpressionKind::Field(raised, 0));
        let origin = Reason::Because("a handler's patterns are exceptions");
        let (mut arms, clauses) =
            self.arms((Type::EXCEPTION, origin), Some(raised), cases, expected)?;
        self.reviews.push(Review::Coverage(Coverage {
            span,
            usage: Usage::Handler,
            clauses,
            whole: None,
        }));
        let again = self.raise_again(span, expected.ty, raised);
        arms.push(self.default_arm(span, Type::EXCEPTION, again));
        let body = self.add(span, expected.ty, ExpressionKind::Match(exception, arms));
        Ok(self.add(
            span,
            expected.ty,
            ExpressionKind::Try(value, [returned, Arm { pattern, guard: None, body }]),
        ))
    }

    pub(super) fn cases(
        &mut self,
        span: Span,
        (scrutinee, origin): (Expression, Reason<'a>),
        cases: &[Case],
        expected: Expectation<'a>,
    ) -> Inferred<Expression> {
        let (arms, clauses) =
            self.arms((self.terms[scrutinee].ty, origin), None, cases, expected)?;
        let whole = self.add(span, expected.ty, ExpressionKind::Match(scrutinee, arms));
        self.reviews.push(Review::Coverage(Coverage {
            span,
            usage: Usage::Match,
            clauses,
            whole: self.spells_out("Match_failure").then_some(whole),
        }));
        Ok(whole)
    }

    /// As in OCaml, all the patterns come first, so each arm sees what the others say of the type.
    fn arms(
        &mut self,
        (ty, origin): (Type, Reason<'a>),
        raised: Option<Expression>,
        cases: &[Case],
        Expectation { ty: expected, mut reason }: Expectation<'a>,
    ) -> Inferred<(Vec<Arm>, Clauses)> {
        let first = Reason::Pattern(self.tree[cases[0].0].span);
        let origin = if self.unifier.is_open(ty) { first } else { origin };
        let patterns = cases
            .iter()
            .map(|&(pattern, _)| self.pattern(pattern, ty, origin))
            .collect::<Inferred<Vec<_>>>()?;
        let later = self.reason_after(cases[0].1.body, expected, reason, Reason::Branch);
        let (mut arms, mut clauses) = (Vec::new(), Vec::new());
        for (&(written, arm), (pattern, names)) in cases.iter().zip(patterns) {
            let (mark, span) = (self.context.scope.clone(), self.tree[written].span);
            self.bind_all(&names);
            if let (Some(raised), &PatternKind::As(_, name)) = (raised, &self.terms[pattern].kind) {
                self.exceptions.caught.insert(name, raised);
            }
            let guard = arm
                .guard
                .map(|guard| self.check(guard, Type::BOOL, Reason::Condition))
                .transpose()?;
            let body = self.check(arm.body, expected, reason)?;
            arms.extend(self.without_views(span, Arm { pattern, guard, body })?);
            clauses.push((Clause { pattern, guarded: guard.is_some() }, span));
            self.context.scope = mark;
            reason = later;
        }
        Ok((arms, clauses))
    }

    /// Whether Core's own `let` or `fun` would give the pattern the wrong meaning.
    pub(super) fn needs_match(&mut self, pattern: core::Pattern) -> bool {
        self.has_views(pattern) || self.is_delicate(pattern, self.spells_out("Match_failure"))
    }

    /// Whether it reads what can change, or may fail if that counts.
    fn is_delicate(&mut self, pattern: core::Pattern, failure_counts: bool) -> bool {
        let ty = self.unifier.follow(self.terms[pattern].ty);
        deeper(|| match self.terms[pattern].kind.clone() {
            PatternKind::Any => false,
            PatternKind::Literal(_) => failure_counts,
            PatternKind::As(inner, _) => self.is_delicate(inner, failure_counts),
            PatternKind::Construct(_, parts) | PatternKind::Or(parts) => {
                let types = &self.unifier.types;
                types.is_mutable_record(ty)
                    || types.head(ty) == Head::Array
                    || (failure_counts && types.constructor_count(ty) != 1)
                    || parts.into_iter().any(|part| self.is_delicate(part, failure_counts))
            }
        })
    }

    /// `match value with pattern -> body`, for the pattern of a `let` or a parameter.
    pub(super) fn lone_match(
        &mut self,
        span: Span,
        value: Expression,
        pattern: core::Pattern,
        body: Expression,
    ) -> Inferred<Expression> {
        let arms = self.without_views(span, Arm { pattern, guard: None, body })?;
        let whole = self.add(span, self.terms[body].ty, ExpressionKind::Match(value, arms));
        if self.spells_out("Match_failure") {
            self.add_failing_arm(span, whole);
        }
        Ok(whole)
    }

    /// Adds a last arm that raises `Match_failure`.
    pub(super) fn add_failing_arm(&mut self, span: Span, whole: Expression) {
        if let ExpressionKind::Match(scrutinee, _) = self.terms[whole].kind {
            let failure =
                self.fail_here(span, self.terms[whole].ty, "Match_failure", core::message::NO_CASE);
            let last = self.default_arm(span, self.terms[scrutinee].ty, failure);
            if let ExpressionKind::Match(_, arms) = &mut self.terms.expressions[whole].kind {
                arms.push(last);
            }
        }
    }

    /// `let p = e` as `let (x, y) = match e with p -> (x, y)`. The names are for the outer ones.
    pub(super) fn bind_by_match(
        &mut self,
        span: Span,
        pattern: core::Pattern,
        value: Expression,
        names: &mut Names,
    ) -> Inferred<Binding> {
        let inner: Vec<_> = names.values().map(|&(variable, _)| variable).collect();
        let (outer, outer_pattern, parts) = self.export(span, &inner);
        names.values_mut().zip(outer).for_each(|((variable, _), outer)| *variable = outer);
        Ok(Binding::monomorphic(outer_pattern, self.lone_match(span, value, pattern, parts)?))
    }

    /// A new variable for each, a pattern for a tuple of those, and a tuple of the originals.
    pub(super) fn export(
        &mut self,
        span: Span,
        inner: &[core::Variable],
    ) -> (Vec<core::Variable>, core::Pattern, Expression) {
        let outer: Vec<_> = inner
            .iter()
            .map(|&variable| self.terms.variables.push(self.terms[variable].clone()))
            .collect();
        let patterns: Vec<_> =
            outer.iter().map(|&variable| self.pattern_for(span, variable)).collect();
        let parts: Vec<_> = inner.iter().map(|&variable| self.use_of(span, variable)).collect();
        if let ([pattern], [part]) = (&patterns[..], &parts[..]) {
            return (outer, *pattern, *part);
        }
        let types: Vec<_> = inner.iter().map(|&variable| self.terms[variable].ty).collect();
        let ty = self.unifier.types.make(Head::Tuple, &types);
        (
            outer,
            self.add_pattern(span, ty, PatternKind::Construct(0, patterns)),
            self.add(span, ty, ExpressionKind::Construct(0, parts)),
        )
    }
}
