//! Following one path through both programs.
//!
//! The program after leads, as far as its next event or cut. The program before then catches up, and
//! must come to the same event, with related operands. Where either has a choice, the path forks.

use std::rc::Rc;

use super::machine::{Fork, Stop};
use super::plan::{Cut, Guide};
use super::state::{Event, State};
use super::terms::Term;
use super::{Halt, Kernel, Outcome};
use crate::language::{
    Action, Callee, Condition, EQUAL, Function, FunctionId, Head, Point, Resumption, Side, Test,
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
            let mut rewound = state.clone();
            // What the program before requires on its way to its next event pays for those tries.
            if !rewound.owed.is_empty() {
                self.run(&mut rewound, Side::Before, &|_, _, _| false)?;
            }
            rewound.before = (**earlier).clone();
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
                let is_shared = !self.plan.unshared.contains(&state.before.top().point())
                    && state.facts.decide(&self.terms, Condition::holds(Test::Shared, operands))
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
}
