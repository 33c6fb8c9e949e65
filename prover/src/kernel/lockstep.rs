//! Following one path through both programs.
//!
//! The program after leads, as far as its next event or cut. The program before then catches up, and
//! must come to the same event, with related operands. Where either has a choice, the path forks.

use std::rc::Rc;

use pcf_ir::service::{Conduct, Service};

use super::machine::{Fork, Stop};
use super::plan::{Cut, Guide, Pattern};
use super::state::{Event, Memory, State};
use super::strings::Concatenation;
use super::terms::{Operands, Term, in_words};
use super::{Halt, Kernel, Object, Outcome};
use crate::language::{
    Action, BYTES, Callee, Condition, EQUAL, Function, FunctionId, Head, Point, Resumption, Side,
    Test,
};

/// No pass nests calls so deeply.
const DEEPEST: usize = 2_000;

/// What has become of a path.
#[derive(PartialEq)]
pub(super) enum Path {
    GoesOn,
    /// It has ended, or has been handed over.
    Done,
}

impl<'a> Kernel<'a> {
    pub(super) fn follow(&mut self, state: &mut State) -> Outcome {
        let plan = self.plan;
        let cut_at =
            |(function, label): Point| plan.guides.get(&function)?.cuts.get(label)?.as_ref();
        loop {
            let path = match self.run(state, Side::After, &|point, _, _| cut_at(point).is_some())? {
                Stop::Arrived => {
                    let cut = cut_at(state.after.top().point()).expect("it waits only at a cut");
                    self.catch_up_with_cut(state, cut)?
                }
                Stop::Fork(fork) => {
                    self.close_in(state)?;
                    self.fork(state, fork)
                }
                Stop::Event(event) => self.catch_up_with_event(state, event)?,
            };
            if path == Path::Done {
                return Ok(());
            }
        }
    }

    /// Goes on with one of the ways, and leaves the others for later.
    fn fork(&mut self, state: &mut State, fork: Fork) -> Path {
        let ways = match fork {
            Fork::If(condition) => vec![vec![condition], vec![condition.negated()]],
            Fork::Switch(value, keys, others) => {
                let mut is = |key| Condition::order(value, EQUAL, self.terms.number(key));
                let mut ways: Vec<_> = keys.into_iter().map(|key| vec![is(key)]).collect();
                ways.extend(
                    others.map(|keys| keys.into_iter().map(|key| is(key).negated()).collect()),
                );
                ways
            }
        };
        for conditions in ways {
            let mut facts = state.facts.clone();
            if conditions
                .into_iter()
                .all(|condition| facts.assume(&mut self.terms, condition).is_ok())
            {
                self.paths.push(State { facts, ..state.clone() });
            }
        }
        Path::Done
    }

    fn guide(&self, state: &State) -> Option<&'a Guide> {
        self.plan
            .guides
            .get(&state.after.frames.last().map_or(self.subject, |frame| frame.function.id))
    }

    /// Takes the program before as far as it surely must go, so that the forks need not repeat that.
    fn close_in(&mut self, state: &mut State) -> Outcome {
        let plan = self.plan;
        let waits = |point: Point, function: &Function, has_moved: bool| {
            has_moved && (plan.points.contains(&point) || function.blocks[point.1].shape.is_meeting)
        };
        while let Stop::Event(Event::Call(Callee::Known(callee), arguments, resumption)) =
            self.run(state, Side::Before, &waits)?
            && self.is_inlined_anywhere(callee)
            && state.rewind.is_none()
        {
            self.enter(state, Side::Before, callee, &arguments, resumption)?;
        }
        Ok(())
    }

    fn may_enter(&self, state: &State, callee: FunctionId) -> bool {
        let is_absorbed = self.guide(state).is_some_and(|guide| guide.absorbed.contains(&callee));
        is_absorbed || self.is_inlined_anywhere(callee)
    }

    fn is_inlined_anywhere(&self, callee: FunctionId) -> bool {
        self.plan.unfolded.contains(&callee) || !self.plan.implemented.contains(&callee)
    }

    fn enter(
        &mut self,
        state: &mut State,
        side: Side,
        callee: FunctionId,
        arguments: &[Term],
        resumption: Resumption,
    ) -> Outcome {
        let function = self.program(side).function(callee).ok_or_else(Halt::ill_formed)?;
        if side == Side::Before {
            state.rewind =
                self.plan.implemented.contains(&callee).then(|| Rc::new(state.before.clone()));
            state.has_moved = true;
        }
        self.spend(state.thread(side).frames.len())?;
        let thread = state.thread(side);
        if thread.frames.len() > DEEPEST {
            return Err(Halt::unproved(
                "the calls that had to be followed nest too deeply".to_owned(),
            ));
        }
        thread
            .call(function.clone(), arguments, resumption)
            .then_some(())
            .ok_or_else(Halt::ill_formed)
    }

    fn catch_up_with_cut(&mut self, state: &mut State, cut: &'a Cut) -> Outcome<Path> {
        let waits = |point: Point, function: &Function, has_moved: bool| {
            has_moved
                && cut
                    .point
                    .map_or(function.blocks[point.1].shape.is_meeting, |wanted| wanted == point)
        };
        loop {
            match self.run(state, Side::Before, &waits)? {
                Stop::Arrived => {
                    self.collect_debts(state)?;
                    return self.arrive(state, cut);
                }
                Stop::Fork(fork) => return Ok(self.fork(state, fork)),
                Stop::Event(event) => self.pass_alone(state, event, None)?,
            }
        }
    }

    fn catch_up_with_event(&mut self, state: &mut State, after: Event) -> Outcome<Path> {
        if let Event::Call(Callee::Known(callee), arguments, resumption) = &after
            && self.plan.guides.get(callee).is_none_or(|guide| guide.link.is_none())
        {
            return self
                .enter(state, Side::After, *callee, arguments, *resumption)
                .map(|()| Path::GoesOn);
        }
        // The program after may have tried a function's quick ways out, and now call it afresh.
        if let (Some(earlier), Event::Call(..)) = (&state.rewind, &after)
            && let Some((guide, frame)) = self.guide(state).zip(state.after.frames.last())
            && guide.restarts.contains(&frame.block)
        {
            let mut rewound = State { before: (**earlier).clone(), ..state.clone() };
            if let Stop::Event(before) = self.run(&mut rewound, Side::Before, &|_, _, _| false)?
                && let Some(path) = self.pass_together(&mut rewound, &before, &after)?
            {
                *state = rewound;
                return Ok(path);
            }
        }
        loop {
            match self.run(state, Side::Before, &|_, _, _| false)? {
                Stop::Arrived => unreachable!("it was to wait nowhere"),
                Stop::Fork(fork) => return Ok(self.fork(state, fork)),
                Stop::Event(before) => match self.pass_together(state, &before, &after)? {
                    Some(path) => return Ok(path),
                    None => self.pass_alone(state, before, Some(&after))?,
                },
            }
        }
    }

    /// Takes the program before past an event that the other does not have.
    fn pass_alone(&mut self, state: &mut State, before: Event, after: Option<&Event>) -> Outcome {
        match before {
            Event::Call(Callee::Known(callee), arguments, resumption)
                if self.may_enter(state, callee) =>
            {
                self.enter(state, Side::Before, callee, &arguments, resumption)
            }
            Event::Shared(operands, labels) => {
                let is_shared =
                    state.facts.decide(&self.terms, Condition::holds(Test::Shared, operands))
                        == Some(true);
                state.has_moved = true;
                state
                    .before
                    .enter(labels[usize::from(!is_shared)], &[])
                    .then_some(())
                    .ok_or_else(Halt::ill_formed)
            }
            // A function whose identity nothing sees.
            Event::Act { action: action @ Action::Cell(0, 1), operands, result, .. }
                if operands.first().is_some_and(|&field| {
                    matches!(self.terms.head(field), Head::Closure { .. })
                }) =>
            {
                self.act_alone(state, action, operands, result)?;
                state.before.top().step += 1;
                Ok(())
            }
            before => {
                let after =
                    after.map_or("goes on".to_owned(), |after| self.describe(Side::After, after));
                Err(Halt::between(
                    "the two do different things",
                    self.describe(Side::Before, &before),
                    after,
                ))
            }
        }
    }

    fn describe(&self, side: Side, event: &Event) -> String {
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
    fn pass_together(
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
