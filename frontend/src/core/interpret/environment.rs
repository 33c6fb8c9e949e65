//! Where variables get their values: from the top level, the current call, or its closure.

use super::code::{FunctionName, Home, Place};
use super::value::{Instance, Object, Value};

pub(super) struct Environment {
    top_level: Vec<Value>,
    /// For each call under way: its closure, its arguments, and then its other variables.
    slots: Vec<Value>,
    /// Where the current call's slots start.
    base: usize,
}

/// The variables that are in scope at some moment.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    base: usize,
    end: usize,
}

impl Environment {
    pub(super) fn new(top_level: Vec<Value>) -> Self {
        Self { top_level, slots: Vec::new(), base: 0 }
    }

    pub(super) fn into_top_level(self) -> Vec<Value> {
        self.top_level
    }

    /// The function being called, unless this is the top level.
    pub(super) fn function(&self) -> Option<FunctionName> {
        self.slots.get(self.base).map(|closure| closure.closure().0.function)
    }

    pub(super) fn mark(&self) -> Mark {
        Mark { base: self.base, end: self.slots.len() }
    }

    #[inline(always)]
    pub(super) fn restore(&mut self, mark: Mark) {
        self.slots.truncate(mark.end);
        self.base = mark.base;
    }

    /// Starts a call, and forgets all that was bound after `kept`. The closure and the arguments
    /// are the operands from `first` on.
    #[inline(always)]
    pub(super) fn enter(&mut self, kept: Mark, operands: &mut Vec<Value>, first: usize) {
        self.restore(Mark { base: kept.end, ..kept });
        for operand in &mut operands[first..] {
            self.slots.push(operand.take());
        }
        operands.truncate(first);
    }

    #[inline(always)]
    pub(super) fn bind(&mut self, home: Home, value: Value) {
        match home {
            Home::Slot(slot) if self.base + slot == self.slots.len() => self.slots.push(value),
            Home::Slot(slot) => self.overwrite(self.base + slot, value),
            Home::TopLevel(index) => self.top_level[index] = value,
        }
    }

    /// A slot is filled again after a pattern has failed halfway, and out of order by an
    /// or-pattern.
    fn overwrite(&mut self, index: usize, value: Value) {
        if index >= self.slots.len() {
            self.slots.resize(index + 1, Value::UNIT);
        }
        self.slots[index] = value;
    }

    #[inline(always)]
    pub(super) fn look_up(&self, place: Place) -> Value {
        let captures = || self.slots[self.base].closure().1;
        match place {
            Place::Home(Home::Slot(slot)) => self.slots[self.base + slot].clone(),
            Place::Home(Home::TopLevel(index)) => self.top_level[index].clone(),
            Place::Captured(index) => captures()[index].clone(),
            Place::Sibling(function) => {
                let (code, captures) = self.slots[self.base].closure();
                Object::Closure(Instance { function, ..code }, captures.clone()).into()
            }
        }
    }
}
