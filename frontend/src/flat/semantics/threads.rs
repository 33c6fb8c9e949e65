//! The machine's rules for `a & b`, and for waiting.
//!
//! A *thread* is a control and a stack. `a & b` runs `a`, and lines `b` up to run if `a` has to
//! wait. A thread waits on what it needs: an unbound variable, or a value that another thread is
//! in the middle of. The threads that a binding wakes run at once, ahead of the one that made it,
//! so that a constraint prunes the search as early as it can.

use std::rc::Rc;

use rpds::List;

use super::heap::{Entry, Location, Substitution, Value};
use super::machine::{Control, Machine, Step};
use super::search::Halt;
use super::stack::{Frame, Stack};
use crate::core::Literal;
use crate::flat::Expression;
use crate::types::TRUE;

pub(super) type Threads = List<(Control, Stack)>;

#[derive(Clone, Default)]
pub(super) struct Schedule {
    /// The threads that can go on, next first.
    ready: Threads,
    /// Goes up whenever another thread may have run.
    pub(super) switches: u64,
}

/// How far a `&` has got.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    LeftOnly,
    Started,
    OneIsTrue,
    Decided,
}

impl Progress {
    fn entry(self) -> Entry {
        Entry::Value(Value::number(self as i64))
    }

    fn is_at(self, join: &Location) -> bool {
        matches!(join.get(), Entry::Value(Value::Literal(Literal::Number(at))) if at == self as i64)
    }
}

impl Machine<'_, '_, '_> {
    /// Comes before the left side runs.
    pub(super) fn fork(&mut self, right: Expression, renaming: &Substitution) {
        let join = self.heap.allocate(None, Progress::LeftOnly.entry());
        let stack = self.stack.with(Frame::Start(right, renaming.clone(), join.clone()));
        self.level.schedule.ready.push_front_mut((Control::Value(Value::truth(true)), stack));
        self.stack.push(Frame::Left(right, renaming.clone(), join));
    }

    /// If the right side has not started, this is `&&`.
    pub(super) fn finish_left(
        &mut self,
        right: (Expression, Substitution),
        join: &Location,
        value: Value,
    ) -> Step {
        if !Progress::LeftOnly.is_at(join) {
            return self.finish_side(join, value);
        }
        self.update(join, Progress::Decided.entry());
        let ready = &mut self.level.schedule.ready;
        let next = ready.first().and_then(|(_, stack)| stack.frames().next());
        if matches!(next, Some(Frame::Start(.., other)) if Rc::ptr_eq(join, other)) {
            ready.drop_first_mut();
        }
        let is_true = matches!(value, Value::Data(_, TRUE, _));
        Ok(("join", if is_true { self.control(right) } else { Control::Value(value) }))
    }

    pub(super) fn start_right(
        &mut self,
        right: (Expression, Substitution),
        join: Location,
    ) -> Step {
        if !Progress::LeftOnly.is_at(&join) {
            return self.switch("switch");
        }
        self.update(&join, Progress::Started.entry());
        self.stack.push(Frame::Side(join));
        Ok(("start", self.control(right)))
    }

    /// The side that decides goes on with what follows the `&`, and the other ends.
    pub(super) fn finish_side(&mut self, join: &Location, value: Value) -> Step {
        if Progress::Decided.is_at(join) {
            return self.switch("switch");
        } else if Progress::Started.is_at(join) && matches!(value, Value::Data(_, TRUE, _)) {
            self.update(join, Progress::OneIsTrue.entry());
            return self.switch("switch");
        }
        self.update(join, Progress::Decided.entry());
        Ok(("join", Control::Value(value)))
    }

    /// Leaves this thread for the next that can go on.
    fn switch(&mut self, rule: &'static str) -> Step {
        let Schedule { ready, switches } = &mut self.level.schedule;
        let (control, stack) = ready.first().cloned().ok_or(Halt::Suspended)?;
        ready.drop_first_mut();
        (self.stack, *switches) = (stack, *switches + 1);
        Ok((
            rule,
            match control {
                Control::Variable(location) => Control::of(location),
                Control::Value(value) => Control::Value(value.resolved()),
                expression => expression,
            },
        ))
    }

    /// The top of the stack gets the location's value, once it has one.
    pub(super) fn wait(&mut self, location: Location) -> Step {
        self.step_out_to(&location);
        let mut entry = location.get();
        let (Entry::Unbound(waiting) | Entry::UnderEvaluation(_, waiting)) = &mut entry else {
            unreachable!("the location has no value yet")
        };
        waiting.push_front_mut((Control::Variable(location.clone()), self.stack.clone()));
        self.update(&location, entry);
        self.switch("wait")
    }

    /// Lines up the threads that waited for this entry, the earliest first.
    pub(super) fn release(&mut self, old: Entry) {
        let (Entry::Unbound(waiting) | Entry::UnderEvaluation(_, waiting)) = old else { return };
        let Schedule { ready, switches } = &mut self.level.schedule;
        waiting.iter().for_each(|thread| ready.push_front_mut(thread.clone()));
        *switches += u64::from(!waiting.is_empty());
    }

    /// Binds the variable, and then takes the step, unless there are threads to wake first.
    pub(super) fn bind(
        &mut self,
        variable: &Location,
        value: Value,
        rule: &'static str,
        next: impl FnOnce(&Self) -> Control,
    ) -> Step {
        let (old, next) = (self.update(variable, Entry::Value(value)), next(self));
        if !old.is_awaited() {
            return Ok((rule, next));
        }
        self.level.schedule.ready.push_front_mut((next, self.stack.clone()));
        self.release(old);
        self.switch("wake")
    }
}
