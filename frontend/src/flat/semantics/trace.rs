//! The machine's steps as text: the rule, and the control and the stack that it was applied to.

use std::io::Write;

use pcf_rt::channels::Error;
use pcf_rt::text::message;

use super::heap::{Location, Value};
use super::machine::Control;
use super::stack::{Frame, Stack, case_at};
use super::structures::{Relation, Task};
use crate::core::spelling;
use crate::flat::print::Names;
use crate::flat::{Kind, Program, Unbound};
use crate::world::{Stop, failed, numbered};

const CONTROL_WIDTH: usize = 48;
const MOST_FRAMES: usize = 6;

pub(super) struct Tracer<'a, 'output> {
    program: &'a Program,
    names: Names<'a>,
    output: &'output mut dyn Write,
}

impl<'a, 'output> Tracer<'a, 'output> {
    pub(super) fn new(program: &'a Program, output: &'output mut dyn Write) -> Self {
        Self { program, names: Names::new(program), output }
    }

    pub(super) fn step(&mut self, rule: &str, state: &str) -> Result<(), Stop> {
        let line = format!("{rule:<10}{state}\n");
        self.output.write_all(line.as_bytes()).map_err(|error| match numbered(error) {
            Error::BROKEN_PIPE => Stop::OutputClosed,
            error => failed(message::CANNOT_WRITE, error),
        })
    }

    pub(super) fn state(&self, control: &Control, stack: &Stack) -> String {
        let control = match control {
            Control::Variable(location) => self.location(location),
            Control::Value(value) => self.value(value),
            Control::Expression(expression, renaming) => {
                self.names.outline(*expression, &|variable| {
                    renaming.find(variable).map(|location| self.location(location))
                })
            }
        };
        let mut frames: Vec<_> =
            stack.frames().take(MOST_FRAMES).map(|frame| self.frame(frame)).collect();
        let hidden = stack.height() - frames.len();
        frames.extend((hidden > 0).then(|| format!("{hidden} more")));
        format!("{control:<CONTROL_WIDTH$}  [{}]", frames.join(" | "))
    }

    fn location(&self, location: &Location) -> String {
        let name = location.origin.map_or("y", |variable| &self.program[variable].name);
        format!("{name}#{}", location.serial)
    }

    fn locations(&self, locations: &[Location]) -> Vec<String> {
        locations.iter().map(|location| self.location(location)).collect()
    }

    fn value(&self, value: &Value) -> String {
        match value {
            Value::Literal(value) => value.to_string(),
            Value::Data(ty, tag, fields) => self.names.construct(*ty, *tag, self.locations(fields)),
            Value::Partial(function, given) => self.names.partial(*function, self.locations(given)),
            Value::Variable(location) => self.location(location),
        }
    }

    /// A dot marks where the value goes.
    fn frame(&self, frame: &Frame) -> String {
        match frame {
            Frame::Update(location) => self.location(location),
            Frame::Branches(case, ..) => {
                let case = case_at(self.program, *case);
                let flexible = if case.unbound == Unbound::Guess { "f" } else { "" };
                format!("{flexible}{{{}}}", self.names.patterns(case).join("; "))
            }
            Frame::Arguments(arguments) => {
                format!("apply(•, {})", self.locations(arguments).join(", "))
            }
            Frame::Operand(expression, _, left) => match (&self.program[*expression].kind, left) {
                (Kind::Primitive(primitive, _), Some(left)) => {
                    format!("{} {} •", self.value(left), spelling(*primitive))
                }
                (Kind::Primitive(primitive, operands), _) if operands.len() == 2 => {
                    format!("• {} …", spelling(*primitive))
                }
                (Kind::Primitive(primitive, _), _) => format!("{} •", spelling(*primitive)),
                _ => unreachable!("the frame is that of a primitive"),
            },
            Frame::Body(..) => "•; …".to_owned(),
            Frame::Task(task) => self.task(task),
            Frame::Left(..) => "• & …".to_owned(),
            Frame::Start(..) => "start".to_owned(),
            Frame::Side(_) => "… & •".to_owned(),
            Frame::Answer => "answer".to_owned(),
            Frame::Inside(..) => "inside".to_owned(),
        }
    }

    fn task(&self, task: &Task) -> String {
        let relate = |relation: &Relation, left: &str, right: &str| match relation {
            Relation::Unify => format!("{left} =:= {right}"),
            Relation::Compare => format!("compare {left} {right}"),
        };
        match task {
            Task::Result => "result".to_owned(),
            Task::Fields => "normalise •".to_owned(),
            Task::Field(field) => format!("normalise {}", self.location(field)),
            Task::Resume(value) => format!("result {}", self.value(value)),
            Task::Pair(relation, left, right) => {
                relate(relation, &self.location(left), &self.location(right))
            }
            Task::Left(relation, right) => relate(relation, "•", &self.location(right)),
            Task::Right(relation, left) => relate(relation, &self.value(left), "•"),
            Task::Bind(variable, term) => {
                format!("bind {} to {}", self.location(variable), self.value(term))
            }
            Task::Retry(term) => relate(&Relation::Unify, "•", &self.value(term)),
            Task::Verdict(primitive) => format!("• {} 0", spelling(*primitive)),
        }
    }
}
