//! The machine's stack: what is waiting for the value of the control.

use std::rc::Rc;

use super::heap::{Location, Substitution, Value};
use super::levels::Level;
use super::structures::Task;
use crate::Position;
use crate::flat::{Case, Expression, Kind, Program};

#[derive(Clone)]
pub(super) enum Frame {
    /// The paper's `x`: the variable gets the value.
    Update(Location),
    /// The paper's `(f){…}`, for this `case`. An `fcase` has already tried this many guesses.
    Branches(Expression, Substitution, usize),
    /// The value is a function, to be given these.
    Arguments(Rc<[Location]>),
    /// The value is an operand of this primitive; those before it are kept here.
    Operand(Expression, Substitution, Vec<Value>),
    /// The value is that of this `let!`.
    Body(Expression, Substitution),
    Task(Task),
    /// The value is that of the left side of a `&`. This is the right, and where the two meet.
    Left(Expression, Substitution, Location),
    /// The value is dropped, and that right side starts, unless it already has.
    Start(Expression, Substitution, Location),
    /// The value is that of either side, both having started.
    Side(Location),
    /// The value is in normal form, and is the next that `Search.all` gives.
    Answer,
    /// The value is what this inner search has come out for.
    Inside(Expression, Rc<Level>, Stack),
}

pub(super) fn case_at(program: &Program, expression: Expression) -> &Case {
    let Kind::Case(case) = &program[expression].kind else { unreachable!("this is a `case`") };
    case
}

impl Frame {
    pub(super) fn position(&self, program: &Program) -> Position {
        match self {
            Self::Update(location) => {
                location.origin.map_or(Position::NONE, |origin| program[origin].position)
            }
            Self::Branches(case, ..) => program[case_at(program, *case).scrutinee].position,
            Self::Operand(expression, ..) | Self::Body(expression, _) => {
                program[*expression].position
            }
            _ => Position::NONE,
        }
    }
}

/// A list, so that saving it for an alternative copies nothing.
#[derive(Clone, Default)]
pub(super) struct Stack(Option<Rc<(Frame, Stack, usize)>>);

impl Stack {
    pub(super) fn push(&mut self, frame: Frame) {
        let height = self.height() + 1;
        self.0 = Some(Rc::new((frame, Self(self.0.take()), height)));
    }

    /// A copy with one more frame.
    pub(super) fn with(&self, frame: Frame) -> Self {
        let mut copy = self.clone();
        copy.push(frame);
        copy
    }

    pub(super) fn pop(&mut self) -> Option<Frame> {
        let (frame, rest, _) = Rc::unwrap_or_clone(self.0.take()?);
        *self = rest;
        Some(frame)
    }

    pub(super) fn height(&self) -> usize {
        self.0.as_ref().map_or(0, |top| top.2)
    }

    pub(super) fn frames(&self) -> impl Iterator<Item = &Frame> {
        std::iter::successors(self.0.as_deref(), |(_, rest, _)| rest.0.as_deref()).map(|top| &top.0)
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        while let Some((_, mut rest, _)) = self.0.take().and_then(Rc::into_inner) {
            self.0 = rest.0.take();
        }
    }
}
