//! When an event of one program matches an event of the other, and what both then go on with.

use pcf_ir::service::{Conduct, Service};

use super::lockstep::Path;
use super::plan::Pattern;
use super::state::{Event, Memory, State};
use super::strings::Concatenation;
use super::terms::{Operands, Term, in_words};
use super::{Halt, Kernel, Object, Outcome};
use crate::language::{Action, BYTES, Callee, Condition, Resumption, Side, Test};

impl Kernel<'_> {
    pub(super) fn describe(&self, side: Side, event: &Event) -> String {
        let terms = &self.terms;
        match event {
            Event::Act { action: Action::Service(service), operands, position, .. } => {
                format!(
                    "{}({}){}",
                    service.name(),
                    terms.show_all(operands),
                    if reports_position(*service) {
                        format!(" at {position}")
                    } else {
                        String::new()
                    }
                )
            }
            Event::Act { action, operands, .. } => {
                format!("{} with ({})", in_words(action), terms.show_all(operands))
            }
            Event::Call(Callee::Known(function), arguments, _) => {
                let name =
                    self.program(side).function(*function).map_or("", |function| &function.name);
                format!("call {name}({})", terms.show_all(arguments))
            }
            Event::Call(Callee::Closure { closure, .. }, arguments, _) => {
                format!("apply {} to ({})", terms.show(*closure), terms.show_all(arguments))
            }
            Event::Shared(operands, _) => {
                format!("test whether ({}) are shared", terms.show_all(operands))
            }
            Event::Return(results) => format!("return ({})", terms.show_all(results)),
            Event::Raise(raised) => format!("raise {}", terms.show(*raised)),
            Event::Fail(text, position) => format!("fail with {} at {position}", terms.show(*text)),
            Event::Unreachable => "reach what must not be reached".to_owned(),
        }
    }

    /// `None` if the events do not match.
    pub(super) fn pass_together(
        &mut self,
        state: &mut State,
        before: &Event,
        after: &Event,
    ) -> Outcome<Option<Path>> {
        let facts = &state.facts;
        let matches = self.attempt(|this| match (before, after) {
            (
                Event::Act { action: Action::Service(Service::Concatenate), operands, .. },
                Event::Act {
                    action: Action::Service(Service::Concatenate), operands: others, ..
                },
            ) if this.plan.follows_concatenations => this.spell_the_same(state, operands, others),
            (
                Event::Act { action, operands, position, .. },
                Event::Act { action: other, operands: others, position: place, .. },
            ) => {
                let is_placed = position == place
                    || !matches!(action, Action::Service(service) if reports_position(*service));
                action == other && is_placed && this.relate_all(facts, operands, others)
            }
            (
                Event::Call(Callee::Known(function), these, _),
                Event::Call(Callee::Known(other), those, _),
            ) => {
                let link = this.plan.guides.get(other).and_then(|guide| guide.link.as_ref());
                link.is_some_and(|link| {
                    this.relate_calls(facts, link, [*function, *other], [these, those])
                })
            }
            (
                Event::Call(Callee::Closure { closure, ty, results }, these, _),
                Event::Call(
                    Callee::Closure { closure: other, ty: other_type, results: count },
                    those,
                    _,
                ),
            ) => {
                results == count
                    && this.relate(facts, *closure, *other)
                    && (ty == other_type || !this.setting.shares_types)
                    && !this.plan.members.contains_key(ty)
                    && this.relate_all(facts, these, those)
            }
            (Event::Shared(these, _), Event::Shared(those, _)) => {
                this.relate_all(facts, these, those)
            }
            (Event::Return(these), Event::Return(those)) => {
                let (patterns, mut fixed) = (this.results.clone(), Vec::new());
                let mut pairs = these.iter().zip(patterns.iter());
                these.len() == patterns.len()
                    && pairs.all(|(&result, pattern)| {
                        this.fits(facts, result, pattern, those, &mut fixed)
                    })
                    && fixed.is_empty()
            }
            (Event::Raise(raised), Event::Raise(other)) => this.relate(facts, *raised, *other),
            (Event::Fail(text, position), Event::Fail(other, place)) => {
                position == place && this.relate(facts, *text, *other)
            }
            _ => false,
        });
        if !matches {
            return Ok(None);
        } else if let Event::Call(..) = after
            && state.before.is_at_tail_call()
            && !state.after.is_at_tail_call()
        {
            return Err(Halt::between(
                "a tail call is no longer one",
                self.describe(Side::Before, before),
                self.describe(Side::After, after),
            ));
        }
        self.collect_debts(state)?;
        self.tally.events += 1;
        (state.rewind, state.has_moved) = (None, true);
        match (before, after) {
            (Event::Act { action: Action::Service(service), .. }, _)
                if service.describe().conduct == Conduct::Final =>
            {
                return Ok(Some(Path::Done));
            }
            (Event::Act { .. }, _) => self.act(state, [before, after]),
            (Event::Call(.., resumption), Event::Call(callee, _, other)) => {
                if !self.writes_nothing(before) {
                    state.memory = Memory::new(self.terms.symbol(&self.memory.clone()));
                }
                self.return_from(state, *callee, [*resumption, *other])?
            }
            (Event::Shared(operands, these), Event::Shared(_, those)) => {
                let mut shared = state.clone();
                let entered = [(&mut shared, 0), (state, 1)].map(|(state, way)| {
                    state.before.enter(these[way], &[]) & state.after.enter(those[way], &[])
                });
                (entered == [true; 2]).then_some(()).ok_or_else(Halt::ill_formed)?;
                if shared
                    .facts
                    .assume(&mut self.terms, Condition::holds(Test::Shared, *operands))
                    .is_ok()
                {
                    self.paths.push(shared);
                }
            }
            _ => return Ok(Some(Path::Done)),
        }
        Ok(Some(Path::GoesOn))
    }

    fn act(&mut self, state: &mut State, events: [&Event; 2]) {
        let [
            Event::Act { action, operands: these, result, region, .. },
            Event::Act { operands: those, result: other, region: other_region, .. },
        ] = events
        else {
            unreachable!("both are actions")
        };
        let name = state.after.top().function.variables[*other as usize].text.clone();
        let value = self.terms.symbol(&name);
        for (thread, result) in [(&mut state.before, result), (&mut state.after, other)] {
            thread.top().values.insert(*result, value);
            thread.top().step += 1;
        }
        let allocates = match *action {
            Action::Service(service) => service.allocates(),
            action => !matches!(action, Action::Store(_)),
        };
        if allocates && self.setting.collector_writes {
            state.memory = Memory::new(self.terms.symbol(&self.memory.clone()));
        }
        match *action {
            Action::Store(access) => {
                for &region in [region, other_region] {
                    state.memory.regions.insert(self.region(region), value);
                }
                self.stores.insert(value, (access, [these[0], these[1]], [these[2], those[2]]));
            }
            Action::Service(Service::Concatenate) if self.plan.follows_concatenations => {
                let memory = state.memory.contents(BYTES);
                self.concatenations.insert(value, Concatenation { parts: these.clone(), memory });
            }
            Action::Service(Service::External(_)) => {
                state.memory = Memory::new(self.terms.symbol(&self.memory.clone()))
            }
            Action::Service(service) if service.may_write() => {
                let contents = self.terms.symbol(&self.memory.clone());
                state.memory.regions.insert(BYTES, contents)
            }
            Action::Service(_) => {}
            action => {
                _ = self.objects.insert(
                    value,
                    Object {
                        action,
                        operands: [these.clone(), those.clone()],
                        slots: None,
                        is_thunk: false,
                    },
                )
            }
        }
    }

    /// Both calls return related results, or both raise related values, or neither comes back.
    fn return_from(
        &mut self,
        state: &mut State,
        callee: Callee<Term>,
        [before, after]: [Resumption; 2],
    ) -> Outcome {
        let name = self.result.clone();
        if state.before.catches(before) || state.after.catches(after) {
            let (mut raising, raised) = (state.clone(), self.terms.symbol(&name));
            let is_caught = raising.before.raise(before.handler, raised)
                && raising.after.raise(after.handler, raised);
            self.paths.push(is_caught.then_some(raising).ok_or_else(Halt::ill_formed)?);
        }
        let (count, patterns) = match callee {
            Callee::Known(function) => {
                let link =
                    self.plan.guides[&function].link.as_ref().expect("the calls matched by it");
                (
                    self.after.function(function).ok_or_else(Halt::ill_formed)?.results,
                    link.results.clone(),
                )
            }
            Callee::Closure { results, .. } => (results, Pattern::in_order(results)),
        };
        let those: Operands = (0..count).map(|_| self.terms.symbol(&name)).collect();
        let these =
            patterns.iter().map(|pattern| self.instance(pattern, &those, &mut std::iter::empty()));
        let these: Operands = these.collect::<Outcome<_>>()?;
        let is_received =
            state.before.deliver(before.next, &these) && state.after.deliver(after.next, &those);
        is_received.then_some(()).ok_or_else(Halt::ill_formed)
    }
}

fn reports_position(service: Service) -> bool {
    matches!(service, Service::ReadInt | Service::ReadNat)
}
