//! The machine's rules for whole values: full evaluation, comparison and unification.
//! As the paper says, each comes down to head normal forms.

use std::cmp::Ordering;
use std::rc::Rc;

use super::heap::{Location, Value};
use super::machine::{Control, Machine, Step};
use super::primitives::{compare_heads, float_verdict, is_among, variables_in, verdict};
use super::search::Halt;
use super::stack::Frame;
use crate::core::{Literal, Primitive};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    Compare,
    Unify,
}

/// What to do with the next value.
#[derive(Clone)]
pub(super) enum Task {
    /// Evaluate its fields, and theirs, and then give it back.
    Result,
    /// Evaluate its fields, and theirs.
    Fields,
    /// Drop it, and evaluate this in full.
    Field(Location),
    /// Drop it, and give this.
    Resume(Value),
    /// Unless it is a verdict already, go on to this pair of fields.
    Pair(Relation, Location, Location),
    Left(Relation, Location),
    Right(Relation, Value),
    /// Drop it, and bind the variable to this value, which is now in normal form.
    Bind(Location, Value),
    /// It is the value of a variable from outside the search, to be unified with this.
    Retry(Value),
    /// It is -1, 0 or 1, and this comparison was asked for.
    Verdict(Primitive),
}

impl Task {
    pub(super) fn is_rigid(&self) -> bool {
        use Relation::Compare;
        matches!(self, Self::Left(Compare, _) | Self::Right(Compare, _) | Self::Retry(_))
    }
}

impl Machine<'_, '_, '_> {
    fn schedule(&mut self, task: Task) {
        self.stack.push(Frame::Task(task));
    }

    pub(super) fn task(&mut self, task: Task, value: Value) -> Step {
        let rule = |relation| if relation == Relation::Unify { "unify" } else { "compare" };
        Ok(match task {
            Task::Result | Task::Fields => {
                if matches!(task, Task::Result) && !value.fields().is_empty() {
                    self.schedule(Task::Resume(value.clone()));
                }
                ("normalise", self.evaluate_fields(value))
            }
            Task::Field(field) => {
                self.schedule(Task::Fields);
                ("normalise", Control::of(field))
            }
            Task::Resume(whole) => ("normalise", Control::Value(whole)),
            Task::Pair(..) if matches!(value, Value::Literal(Literal::Number(-1 | 1))) => {
                ("compare", Control::Value(value))
            }
            Task::Pair(relation, left, right) => {
                self.schedule(Task::Left(relation, right));
                (rule(relation), Control::of(left))
            }
            Task::Left(relation, right) => {
                self.schedule(Task::Right(relation, value));
                (rule(relation), Control::of(right))
            }
            Task::Right(Relation::Compare, left) => ("compare", self.compare(&left, &value)),
            Task::Right(Relation::Unify, left) => self.unify(left, value)?,
            Task::Retry(term) => self.unify(value, term.resolved())?,
            Task::Bind(variable, term) => self.assign(variable, term)?,
            Task::Verdict(primitive) => {
                let ordering = compare_heads(&value, &Value::number(0));
                ("compare", Control::Value(verdict(primitive, ordering)))
            }
        })
    }

    fn evaluate_fields(&mut self, value: Value) -> Control {
        let mut fields = value.fields().iter().filter(|field| !field.is_ground.get());
        let Some(first) = fields.next() else { return Control::Value(value) };
        fields.rev().for_each(|field| self.schedule(Task::Field(field.clone())));
        self.schedule(Task::Fields);
        Control::of(first.clone())
    }

    fn pair_fields(&mut self, relation: Relation, left: &Value, right: &Value) {
        for (left, right) in left.fields().iter().zip(right.fields()).rev() {
            self.schedule(Task::Pair(relation, left.clone(), right.clone()));
        }
    }

    pub(super) fn start_comparison(
        &mut self,
        primitive: Primitive,
        left: &Value,
        right: &Value,
    ) -> (&'static str, Control) {
        if let Some(verdict) = float_verdict(primitive, left, right) {
            return ("compare", Control::Value(verdict));
        } else if left.fields().is_empty() {
            return ("compare", Control::Value(verdict(primitive, compare_heads(left, right))));
        }
        self.schedule(Task::Verdict(primitive));
        ("compare", self.compare(left, right))
    }

    fn compare(&mut self, left: &Value, right: &Value) -> Control {
        let ordering = compare_heads(left, right);
        if ordering == Ordering::Equal {
            self.pair_fields(Relation::Compare, left, right);
        }
        Control::Value(Value::number(ordering as i64))
    }

    /// Evaluating the right side may have bound the left.
    pub(super) fn unify(&mut self, left: Value, right: Value) -> Step {
        match (left.resolved(), right) {
            (Value::Variable(left), Value::Variable(right)) if Rc::ptr_eq(&left, &right) => {}
            (Value::Variable(left), Value::Variable(right)) => {
                // Binding the one that nothing waits for saves waking anything.
                let is_busy = left.get().is_awaited() && !right.get().is_awaited();
                let stays = !self.is_outer(&right) && (self.is_outer(&left) || is_busy);
                let (variable, other) = if stays { (right, left) } else { (left, right) };
                return self.bind_own(variable, Value::Variable(other), "unify");
            }
            (Value::Variable(variable), term) | (term, Value::Variable(variable)) => {
                self.schedule(Task::Bind(variable, term.clone()));
                return Ok(("unify", self.evaluate_fields(term)));
            }
            (left, right) if compare_heads(&left, &right).is_eq() => {
                self.pair_fields(Relation::Unify, &left, &right)
            }
            _ => return Err(Halt::Failed),
        }
        Ok(("unify", Control::Value(Value::truth(true))))
    }

    /// Evaluating the term may have bound the variable.
    fn assign(&mut self, variable: Location, term: Value) -> Step {
        let current = Value::Variable(variable).resolved();
        let Value::Variable(variable) = current else { return self.unify(current, term) };
        let [variables, parts] = variables_in(&term, self.world)?;
        if is_among(&variable, &variables) {
            return Err(Halt::Failed);
        }
        for part in parts.iter().filter(|_| variables.is_empty()) {
            // The trail takes the mark off again.
            self.update(part, part.get());
            part.is_ground.set(true);
        }
        self.bind_own(variable, term, "bind")
    }

    /// A search may not bind a variable from outside it. It waits for its value instead.
    fn bind_own(&mut self, variable: Location, term: Value, rule: &'static str) -> Step {
        if !self.is_outer(&variable) {
            return self.bind(&variable, term, rule, |_| Control::Value(Value::truth(true)));
        }
        self.schedule(Task::Retry(term));
        self.wait(variable)
    }
}
