//! Finding the mistake behind a type error.
//!
//! Inference stops where two requirements first meet, but either may be the wrong one:
//!
//! ```text
//! let start = 0 in List.fold_left (^) start words
//!             ^ the mistake           ^^^^^ where inference stops
//! ```
//!
//! So the item is checked again with each expression in turn replaced by a *hole*, which has any
//! type. Those whose hole removes the error are the suspects. [`ranking`] orders them, and
//! [`rewrites`] proposes repairs. All this happens only in a second reading of a program that has
//! failed.

mod ranking;
mod rewrites;

pub(crate) use self::ranking::worth;
use self::ranking::{Candidate, Effect, Origin};
use super::scope::{Entry, Scope, Sort, Value};
use super::unify::Checkpoint;
use super::{Failure, Inference, Inferred, Inquiry, Reason};
use crate::repair::{Dispute, Repair, Slip, Suspect};
use crate::syntax::{Expression, ExpressionKind, Item, Role};
use crate::types::Type;
use crate::{Diagnostic, Span, core};

/// How many ways to report one error are weighed.
const SUSPECTS: usize = 8;

pub(super) struct Blame<'a> {
    /// How many more expressions the trials may check.
    budget: usize,
    trial: Option<Trial<'a>>,
    disputes: Vec<Dispute>,
}

struct Trial<'a> {
    /// The span tells it from its namesakes in other files' trees.
    expression: (Expression, Span),
    change: Change,
    /// The scope around the hole and the type that it must have, once it has been reached.
    context: Option<(Scope<'a>, Type)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Change {
    Hole,
    /// The same with nothing generalised, so that every use of a function says what it wants of it.
    MonomorphicHole,
    /// The expression is checked, but its type is not passed on.
    Cast,
}

/// What the trials of one item share.
#[derive(Clone, Copy)]
struct Case<'a, 'error> {
    item: &'a Item<'a>,
    error: &'error Diagnostic,
    found_at: Span,
    start: Checkpoint,
}

impl Blame<'_> {
    pub(super) fn new(budget: usize) -> Self {
        Self { budget, trial: None, disputes: Vec::new() }
    }
}

impl<'a> Inference<'a> {
    pub(super) fn is_blaming(&self) -> bool {
        matches!(self.inquiry, Inquiry::Blame(_))
    }

    pub(super) fn take_disputes(&mut self) -> Vec<Dispute> {
        if self.is_blaming() { std::mem::take(&mut self.blame().disputes) } else { Vec::new() }
    }

    fn blame(&mut self) -> &mut Blame<'a> {
        let Inquiry::Blame(blame) = &mut self.inquiry else {
            unreachable!("blame is being sought")
        };
        blame
    }

    fn current_trial(&self) -> Option<&Trial<'a>> {
        if let Inquiry::Blame(blame) = &self.inquiry { blame.trial.as_ref() } else { None }
    }

    fn change_of(&self, expression: Expression) -> Option<Change> {
        let is_it = |trial: &&Trial| trial.expression == (expression, self.tree[expression].span);
        self.current_trial().filter(is_it).map(|trial| trial.change)
    }

    pub(super) fn is_hole(&self, expression: Expression) -> bool {
        self.change_of(expression).is_some_and(|change| change != Change::Cast)
    }

    pub(super) fn is_trial_monomorphic(&self) -> bool {
        self.current_trial().is_some_and(|trial| trial.change == Change::MonomorphicHole)
            && !self.is_in_library()
    }

    pub(super) fn check_on_trial(
        &mut self,
        expression: Expression,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        let spent = usize::from(self.current_trial().is_some());
        self.blame().budget = self.blame().budget.saturating_sub(spent);
        let Some(change) = self.change_of(expression) else {
            return self.check_form(expression, expected, reason);
        };
        let scope = self.context.scope.clone();
        self.blame()
            .trial
            .iter_mut()
            .for_each(|trial| trial.context = Some((scope.clone(), expected)));
        if change == Change::Cast {
            let own = self.fresh();
            self.check_form(expression, own, Reason::None)?;
        }
        Ok(self.constant(self.tree[expression].span, expected, 0))
    }

    /// Checks the item with one change, and then calls `examine` with the outcome and the hole's
    /// context. Nothing of it lasts.
    fn try_change<T>(
        &mut self,
        case: Case<'a, '_>,
        (expression, change): (Expression, Change),
        examine: impl FnOnce(&mut Self, Effect, Option<(Scope<'a>, Type)>) -> T,
    ) -> T {
        self.unifier.roll_back(case.start);
        let lengths = (self.diagnostics.len(), self.naturals.predecessors.len());
        let expression = (expression, self.tree[expression].span);
        self.blame().trial = Some(Trial { expression, change, context: None });
        let mut answer = None;
        let _ = self.undone_on_failure::<()>(|this| {
            this.context.frame.type_variables.clear();
            this.context.frame.annotation_level = this.context.level;
            let outcome = this.undone_on_failure(|this| match case.item {
                Item::Let(declaration) => this.declare(declaration, &mut Vec::new(), true),
                item => this.infer(item.parts()[0].0).map(drop),
            });
            let effect = match outcome.and_then(|()| this.settle_rolls()) {
                Ok(()) => Effect::Cures,
                // With a requirement less, any other error is a later one.
                Err(Failure::Report(next)) if next.span() != Some(case.found_at) => {
                    Effect::Postpones(next.span().unwrap_or_default())
                }
                Err(_) => Effect::None,
            };
            let context = this.blame().trial.take().and_then(|trial| trial.context);
            answer = Some(examine(this, effect, context));
            Err(Failure::Silent)
        });
        self.diagnostics.truncate(lengths.0);
        self.naturals.predecessors.truncate(lengths.1);
        answer.expect("the trial has been examined")
    }

    /// Notes the ways to report an item's error, which is about to join the diagnostics.
    pub(super) fn dispute(&mut self, item: &'a Item<'a>, error: &Diagnostic, start: Checkpoint) {
        let (Some(extent), Some(found_at)) = (self.tree.extent(item), error.span()) else { return };
        let case = Case { item, error, found_at, start };
        let candidates =
            if error.is_conflict() { self.candidates(case, extent) } else { Vec::new() };
        let ranked = ranking::rank(&candidates, error, self.tree);
        let mut suspects = Vec::new();
        for &(candidate, score) in &ranked {
            let is_where_found = candidate.span == found_at;
            let repairs =
                candidate.expression.map(|expression| self.rewrites(expression, candidate.role));
            let mut repairs = repairs.unwrap_or_default();
            let could_be_shown = |repair: &Repair| {
                score + worth(repair.slip) > ranked[0].1
                    || (repair.slip == Slip::Operator && ranked[0].0.span.holds(candidate.span))
            };
            let own = error.proposals().iter().filter(|_| is_where_found);
            if !suspects.is_empty() && !repairs.iter().chain(own).any(could_be_shown) {
                continue;
            }
            let diagnostic = match candidate.expression {
                Some(expression) if !is_where_found => self.accuse(case, expression),
                _ => with_other_end(error.clone(), &ranked),
            };
            repairs.extend_from_slice(diagnostic.proposals());
            let is_one_of_several = candidate.effect != Effect::Cures;
            suspects.push(Suspect {
                diagnostic: diagnostic.with_proposals(repairs),
                score,
                is_one_of_several,
            });
            if suspects.len() == SUSPECTS {
                break;
            }
        }
        if suspects.is_empty() {
            suspects.push(Suspect { diagnostic: error.clone(), score: 0, is_one_of_several: true });
        }
        self.unifier.roll_back(start);
        let index = self.diagnostics.len();
        self.blame().disputes.push(Dispute { index, item: extent, suspects });
    }

    /// If a hole for an expression does not help, nor does one for a part of it. So this goes from
    /// the outside in. It finds nothing if it cannot finish.
    fn candidates(&mut self, case: Case<'a, '_>, extent: Span) -> Vec<Candidate> {
        let reserve = self.blame().budget / 4;
        let mut pending: Vec<_> =
            case.item.parts().into_iter().map(|part| (part, None::<usize>)).collect();
        let mut candidates: Vec<Candidate> = Vec::new();
        while let Some(((expression, role), parent)) = pending.pop() {
            if self.blame().budget <= reserve {
                return Vec::new();
            }
            let (span, parts) = (self.tree[expression].span, self.tree.parts(expression));
            let mut own = parent;
            // The function that `let f x = …` defines is not written as an expression.
            if role != Role::Value || !self.tree.is_function(expression) {
                let (effect, origin) =
                    self.try_change(case, (expression, Change::Hole), |this, effect, context| {
                        (
                            effect,
                            context.and_then(|(scope, _)| this.origin(expression, &scope, extent)),
                        )
                    });
                if effect == Effect::None {
                    continue;
                }
                let is_sound = parts.is_empty()
                    || self
                        .try_change(case, (expression, Change::Cast), |_, cast, _| cast == effect);
                parent.into_iter().for_each(|parent| {
                    candidates[parent].is_innermost &= candidates[parent].effect != effect
                });
                own = Some(candidates.len());
                candidates.push(Candidate {
                    expression: Some(expression),
                    span,
                    role,
                    effect,
                    origin,
                    is_sound,
                    is_innermost: true,
                });
            }
            pending.extend(parts.into_iter().map(|part| (part, own)));
        }
        if candidates.iter().all(|candidate| candidate.span != case.found_at) {
            let around = candidates.iter().filter(|candidate| candidate.span.holds(case.found_at));
            let effect = around
                .min_by_key(|candidate| candidate.span.range().len())
                .map_or(Effect::None, |nearest| nearest.effect);
            candidates.push(Candidate {
                expression: None,
                span: case.found_at,
                role: Role::Other,
                effect,
                origin: None,
                is_sound: true,
                is_innermost: true,
            });
        }
        candidates
    }

    /// Where a name is defined.
    fn origin(&self, expression: Expression, scope: &Scope<'a>, item: Span) -> Option<Origin> {
        let ExpressionKind::Name(name) = self.tree[expression].kind else { return None };
        Some(match scope.get(Sort::Value, name.text).filter(|_| name.owner.is_none()) {
            Some(member) if member.span.start == item.start => Origin::Itself,
            Some(member) if item.holds(member.span) && member.span != Span::default() => {
                Origin::Local
            }
            Some(member) if matches!(member.entry, Entry::Value(Value::Variable(_))) => {
                Origin::Program
            }
            _ => Origin::Library,
        })
    }

    /// The error, as it would be if the rest of the item were checked before this expression.
    fn accuse(&mut self, case: Case<'a, '_>, expression: Expression) -> Diagnostic {
        let span = self.tree[expression].span;
        let mut last = |change| {
            self.try_change(case, (expression, change), |this, effect, context| {
                let (scope, expected) = context.filter(|_| effect != Effect::None)?;
                this.context.scope = scope;
                let checked = this
                    .infer(expression)
                    .and_then(|(_, found)| this.expect(span, found, expected, Reason::None));
                if let Err(Failure::Report(error)) = checked { Some(error) } else { None }
            })
        };
        let own = last(Change::Hole).or_else(|| last(Change::MonomorphicHole));
        let error = match own {
            Some(own) if own.span() == Some(span) => own,
            _ if span.holds(case.found_at) => return case.error.clone().widened(span),
            Some(own) if own.span().is_some_and(|inner| span.holds(inner)) => own.widened(span),
            _ => Diagnostic::error(span, "this has the wrong type"),
        };
        let (_, label) = &case.error.marks()[0];
        match case
            .error
            .marks()
            .iter()
            .find(|(other, _)| !other.overlaps(span) && other.start < other.end)
        {
            Some((other, _)) if *other == case.found_at => {
                let label = if label.is_empty() { case.error.message() } else { label };
                error.also(*other, format!("it conflicts with this ({label})"))
            }
            Some((other, label)) if span.holds(case.found_at) => error.also(*other, label),
            _ if case.found_at.holds(span) => {
                error.also(case.found_at, format!("it is part of this ({label})"))
            }
            _ => error,
        }
    }
}

/// Marks the likeliest other expression whose type is at stake, unless something in it is marked.
fn with_other_end(error: Diagnostic, ranked: &[(Candidate, i32)]) -> Diagnostic {
    let ranked = || ranked.iter().map(|(candidate, _)| candidate);
    let is_apart = |candidate: &&Candidate| {
        candidate.is_sound
            && error.marks().iter().all(|(marked, _)| !marked.overlaps(candidate.span))
    };
    let own = ranked().find(|candidate| Some(candidate.span) == error.span());
    let other =
        ranked().filter(is_apart).find(|other| own.is_some_and(|own| own.effect == other.effect));
    match other {
        Some(other) => error.also(other.span, "it conflicts with this"),
        None => error,
    }
}
