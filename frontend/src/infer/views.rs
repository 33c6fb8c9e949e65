//! Patterns that must compute: `lazy p`, and a local exception. Core's cannot, so each becomes a
//! variable, and a guard does the rest.
//!
//! ```text
//! | lazy (x :: _) -> e   ==>   | v when (match force v with _ :: _ -> true | _ -> false) ->
//!                                  let x :: _ = force v in e
//! ```

use super::{Inference, Inferred};
use crate::core::{
    Arm, Binding, Comparison, Expression, ExpressionKind, Pattern, PatternKind, Variable,
};
use crate::limits::deeper;
use crate::types::{FALSE, TRUE, Type};
use crate::{Diagnostic, Span};

/// Each choice among the alternatives around a view becomes an arm.
const MOST_ARMS: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum View {
    /// The pattern is a constructor whose one field is for the forced value.
    Lazy,
    /// The pattern is for the hidden field of a local exception, which must equal this.
    Stamp(Variable),
    /// Like `Lazy`, for the fields that come through this reference.
    Carried(Variable),
}

/// A pattern without views, and then the further matches that must succeed.
type Lowered = (Pattern, Vec<(Expression, Pattern)>);

impl Inference<'_> {
    pub(super) fn has_views(&self, pattern: Pattern) -> bool {
        !self.views.is_empty()
            && deeper(|| {
                self.views.contains_key(&pattern)
                    || match &self.terms[pattern].kind {
                        PatternKind::Any | PatternKind::Literal(_) => false,
                        PatternKind::As(inner, _) => self.has_views(*inner),
                        PatternKind::Construct(_, parts) | PatternKind::Or(parts) => {
                            parts.iter().any(|&part| self.has_views(part))
                        }
                    }
            })
    }

    pub(super) fn without_views(&mut self, span: Span, arm: Arm) -> Inferred<Vec<Arm>> {
        let mut arms = Vec::new();
        for (pattern, steps) in self.lower(span, arm.pattern)? {
            let (mut guard, mut bindings) = (arm.guard, Vec::new());
            for (value, pattern) in steps.into_iter().rev() {
                let [holds, fails] = [TRUE, FALSE].map(|tag| self.constant(span, Type::BOOL, tag));
                let cases = vec![
                    Arm { pattern, guard: None, body: guard.unwrap_or(holds) },
                    self.default_arm(span, self.terms[pattern].ty, fails),
                ];
                guard = Some(self.add(span, Type::BOOL, ExpressionKind::Match(value, cases)));
                if !self.terms.variables_in(pattern).is_empty() {
                    bindings.insert(0, Binding::monomorphic(pattern, value));
                }
            }
            arms.push(Arm { pattern, guard, body: self.enclose(span, bindings, arm.body) });
        }
        Ok(arms)
    }

    fn lower(&mut self, span: Span, pattern: Pattern) -> Inferred<Vec<Lowered>> {
        if !self.has_views(pattern) {
            return Ok(vec![(pattern, Vec::new())]);
        }
        let (ty, kind) = (self.terms[pattern].ty, self.terms[pattern].kind.clone());
        let lowered: Vec<_> = match (self.views.get(&pattern).copied(), kind) {
            (Some(View::Stamp(declared)), _) => {
                let ((pattern, found), declared) =
                    (self.temporary("stamp", span, ty), self.use_of(span, declared));
                let holds =
                    self.add_pattern(span, Type::BOOL, PatternKind::Construct(TRUE, Vec::new()));
                vec![(
                    pattern,
                    vec![(self.comparison(span, Comparison::Equal, [found, declared]), holds)],
                )]
            }
            (Some(view), PatternKind::Construct(_, fields)) => {
                let (pattern, delayed) = self.temporary("delayed", span, ty);
                let forced = match view {
                    View::Carried(carrier) => {
                        let carrier = self.use_of(span, carrier);
                        self.call_library(span, "Private.unload", &[carrier, delayed])?
                    }
                    _ => self.call_library(span, "Lazy.force", &[delayed])?,
                };
                let inner = deeper(|| self.lower(span, fields[0]))?.into_iter();
                inner
                    .map(|(inner, steps)| (pattern, [vec![(forced, inner)], steps].concat()))
                    .collect()
            }
            (_, PatternKind::Or(alternatives)) => {
                let each = alternatives
                    .into_iter()
                    .map(|alternative| deeper(|| self.lower(span, alternative)));
                each.collect::<Inferred<Vec<_>>>()?.concat()
            }
            (_, PatternKind::As(inner, variable)) => {
                let inner = deeper(|| self.lower(span, inner))?.into_iter();
                inner
                    .map(|(inner, steps)| {
                        (self.add_pattern(span, ty, PatternKind::As(inner, variable)), steps)
                    })
                    .collect()
            }
            (_, PatternKind::Construct(tag, fields)) => {
                let mut rows = vec![(Vec::new(), Vec::new())];
                for field in fields {
                    let choices = deeper(|| self.lower(span, field))?;
                    let pairs =
                        rows.iter().flat_map(|row| choices.iter().map(move |choice| (row, choice)));
                    let extend =
                        |((fields, steps), (field, more)): (&(Vec<_>, Vec<_>), &Lowered)| {
                            ([&fields[..], &[*field]].concat(), [&steps[..], more].concat())
                        };
                    rows = pairs.take(MOST_ARMS + 1).map(extend).collect();
                }
                rows.into_iter()
                    .map(|(fields, steps)| {
                        (self.add_pattern(span, ty, PatternKind::Construct(tag, fields)), steps)
                    })
                    .collect()
            }
            (_, PatternKind::Any | PatternKind::Literal(_)) => unreachable!("it has no views"),
        };
        if lowered.len() > MOST_ARMS {
            return Err(Diagnostic::error(span, "this pattern has too many alternatives")
                .help(format!(
                    "the limit is {MOST_ARMS} ways to match, \
                     where `lazy` or a local exception is among them"
                ))
                .into());
        }
        Ok(lowered)
    }
}
