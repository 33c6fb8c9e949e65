//! Where variables get their values: from the top level, the current call, or its closure.

use cranelift_entity::SecondaryMap;

use super::survey::{Home, Survey};
use super::value::{Fields, Value};
use crate::core::{Expression, Variable};

pub(super) struct Environment<'a> {
    survey: &'a Survey,
    top_level: SecondaryMap<Variable, Value>,
    /// For each call under way, its closure and then its variables.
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

impl<'a> Environment<'a> {
    pub(super) fn new(survey: &'a Survey) -> Self {
        let top_level = SecondaryMap::with_default(Value::UNIT);
        Self { survey, top_level, slots: Vec::new(), base: 0 }
    }

    pub(super) fn mark(&self) -> Mark {
        Mark { base: self.base, end: self.slots.len() }
    }

    #[inline]
    pub(super) fn restore(&mut self, mark: Mark) {
        self.slots.truncate(mark.end);
        self.base = mark.base;
    }

    /// Starts a call, and forgets all that was bound after `kept`.
    #[inline]
    pub(super) fn enter(&mut self, kept: Mark, closure: Value) {
        self.restore(Mark { base: kept.end, ..kept });
        self.slots.push(closure);
    }

    /// The function being called and what it captured, unless this is the top level.
    #[inline]
    pub(super) fn closure(&self) -> Option<(Expression, &Fields)> {
        let Value::Closure(function, captures) = self.slots.get(self.base)? else { return None };
        Some((*function, captures))
    }

    #[inline]
    pub(super) fn bind(&mut self, variable: Variable, value: Value) {
        match self.survey.homes[variable] {
            Home::TopLevel => self.top_level[variable] = value,
            Home::Local { slot, .. } if self.base + slot == self.slots.len() => {
                self.slots.push(value)
            }
            Home::Local { slot, .. } => {
                self.slots.resize(self.slots.len().max(self.base + slot + 1), Value::UNIT);
                self.slots[self.base + slot] = value;
            }
        }
    }

    #[inline]
    pub(super) fn look_up(&self, variable: Variable) -> Value {
        let Home::Local { function: owner, slot } = self.survey.homes[variable] else {
            return self.top_level[variable].clone();
        };
        let (function, captures) = self.closure().expect("a local is used inside a function");
        if function == owner {
            self.slots[self.base + slot].clone()
        } else if let Some(index) = self.survey.captures(function).get_index_of(&variable) {
            captures[index].clone()
        } else {
            // The functions of a `let rec` capture the same values and not each other, so there is
            // no cycle.
            let sibling = self.survey.recursive[variable].expect("the variable is in scope");
            Value::Closure(sibling, captures.clone())
        }
    }

    /// What a closure of the function holds if it is made here.
    pub(super) fn capture(&self, function: Expression) -> Fields {
        let variables = self.survey.captures(function);
        (0..variables.len()).map(|index| self.look_up(variables[index])).collect()
    }
}
