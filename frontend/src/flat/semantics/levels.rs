//! The machine's rules for choice, and for `Search.all`, which gives the search *levels*.
//!
//! The program's own search is level 0, and `Search.all` runs its function one level further in. A
//! level has its own choices and threads. Each location belongs to the level that made it, and is
//! evaluated there: the machine steps out, and comes back in with the value. So a choice or a
//! failure in a variable from outside is not the inner search's.

use std::mem::{replace, take};
use std::rc::Rc;

use rpds::List;

use super::heap::{Entry, Location, Value};
use super::machine::{Control, Machine, Step};
use super::search::Halt;
use super::stack::{Frame, Stack};
use super::structures::Task;
use super::threads::Schedule;
use crate::flat::Expression;

/// It is never changed in place, because a choice further out may come back to it.
#[derive(Clone, Default)]
pub(super) struct Level {
    /// What to do when a branch ends, first thing first.
    trail: List<Undo>,
    /// The newest location that the latest alternative can know of.
    mark: u64,
    pub(super) schedule: Schedule,
}

#[derive(Clone)]
enum Undo {
    Restore(Location, Entry),
    /// Go on from this state.
    Alternative {
        control: Control,
        stack: Stack,
        depth: i64,
        mark: u64,
        schedule: Schedule,
    },
}

/// A level that has called `Search.all`, and what is waiting there for the list.
pub(super) struct Outer {
    level: Level,
    stack: Stack,
    search: Expression,
}

impl Level {
    fn remember(&mut self, location: &Location, old: &Entry) {
        if location.serial <= self.mark {
            self.trail.push_front_mut(Undo::Restore(location.clone(), old.clone()));
        }
    }
}

impl Machine<'_, '_, '_> {
    /// Changes the heap, in a way that backtracking at any level undoes. Gives what was there.
    pub(super) fn update(&mut self, location: &Location, entry: Entry) -> Entry {
        let old = self.overwrite(location, entry);
        self.level.remember(location, &old);
        old
    }

    /// The same, except at this level.
    fn overwrite(&mut self, location: &Location, entry: Entry) -> Entry {
        let old = location.set(entry);
        // A level further out than the location's own can reach it through a paused search.
        self.outer.iter_mut().for_each(|outer| outer.level.remember(location, &old));
        old
    }

    /// Saves a state for when this branch has ended.
    pub(super) fn choose(&mut self, control: Control, stack: Stack) -> Result<(), Halt> {
        if self.outer.is_empty() {
            self.round.choose(self.depth)?;
            self.depth += 1;
        }
        let mark = replace(&mut self.level.mark, self.heap.serial);
        let (depth, schedule) = (self.depth, self.level.schedule.clone());
        self.level.trail.push_front_mut(Undo::Alternative {
            control,
            stack,
            depth,
            mark,
            schedule,
        });
        Ok(())
    }

    /// The control of the next branch, unless the program's own search is over.
    pub(super) fn backtrack(&mut self) -> Option<Control> {
        while let Some(undo) = self.level.trail.first().cloned() {
            self.level.trail.drop_first_mut();
            match undo {
                Undo::Restore(location, old) => _ = self.overwrite(&location, old),
                Undo::Alternative { control, stack, depth, mark, schedule } => {
                    (self.stack, self.level.mark, self.level.schedule) = (stack, mark, schedule);
                    self.depth = if self.outer.is_empty() { depth } else { self.depth };
                    return Some(control);
                }
            }
        }
        let search = self.outer.last()?.search;
        self.leave();
        Some(Control::Value(self.heap.answers(search, None)))
    }

    fn enter(&mut self, search: Expression, level: Level, stack: Stack) {
        let (level, stack) = (replace(&mut self.level, level), replace(&mut self.stack, stack));
        self.outer.push(Outer { level, stack, search });
        self.heap.level += 1;
    }

    /// Gives what `enter` needs to come back.
    fn leave(&mut self) -> (Expression, Rc<Level>, Stack) {
        let Outer { level, stack, search } = self.outer.pop().expect("a search is running");
        self.heap.level -= 1;
        (search, Rc::new(replace(&mut self.level, level)), replace(&mut self.stack, stack))
    }

    pub(super) fn is_outer(&self, location: &Location) -> bool {
        location.level < self.heap.level
    }

    /// Has the level that made the location deal with the next value.
    pub(super) fn step_out_to(&mut self, location: &Location) {
        while self.is_outer(location) {
            let (search, level, stack) = self.leave();
            self.stack.push(Frame::Inside(search, level, stack));
        }
    }

    pub(super) fn step_in(
        &mut self,
        search: Expression,
        level: Rc<Level>,
        stack: Stack,
        value: Value,
    ) -> Step {
        self.enter(search, Rc::unwrap_or_clone(level), stack);
        Ok(("in", Control::Value(value)))
    }

    pub(super) fn start_search(&mut self, search: Expression, function: Value) -> Step {
        self.enter(search, Level::default(), Stack::default());
        let unit = self.heap.unit();
        for frame in [Frame::Answer, Frame::Task(Task::Result), Frame::Arguments([unit].into())] {
            self.stack.push(frame);
        }
        Ok(("all", Control::Value(function)))
    }

    pub(super) fn answer(&mut self, item: Value) -> Step {
        // What is left of this branch's threads goes with it.
        take(&mut self.level.schedule);
        let (search, level, _) = self.leave();
        let list = self.heap.answers(search, Some((item, Entry::Paused(search, level))));
        Ok(("answer", Control::Value(list)))
    }

    pub(super) fn resume_search(&mut self, search: Expression, level: Rc<Level>) -> Control {
        self.enter(search, Rc::unwrap_or_clone(level), Stack::default());
        self.backtrack().expect("an inner search ends in `[]`")
    }
}
