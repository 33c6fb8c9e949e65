//! The small-step semantics (figure 3 of the paper), which defines lazy programs.
//!
//! A state is a heap, a control and a stack. The paper leaves open which way `or` and `guess` go.
//! Here they go left, and save the state on the right; a trail of the old entries restores its
//! heap.

use std::io::Write;
use std::rc::Rc;

use super::heap::{Entry, Heap, Location, Substitution, Value};
use super::primitives::{compute, rigid};
use super::search::{Halt, Round, search};
use super::show::show;
use super::structures::Task;
use super::trace::Tracer;
use crate::Position;
use crate::core::{Logic, Primitive};
use crate::flat::{Case, Expression, Kind, Program, Unbound};
use crate::world::{Stop, World};

/// Prints the program's results, and each step to `trace` if that is given.
pub fn run(
    program: &Program,
    world: &mut World,
    trace: Option<&mut dyn Write>,
) -> Result<(), Stop> {
    let mut tracer = trace.map(|output| Tracer::new(program, output));
    search(program, world, |round, world| {
        let mut machine = Machine {
            heap: Heap::new(program),
            stack: Stack::default(),
            position: Position::NONE,
            depth: 0,
            alternatives: Vec::new(),
            trail: Vec::new(),
            round,
            world,
        };
        machine.explore(tracer.as_mut()).map_err(|stop| {
            let waiting = machine.stack.frames().map(|frame| frame.position(program));
            stop.within(machine.stack.height(), [machine.position].into_iter().chain(waiting))
        })
    })
}

#[derive(Clone)]
pub(super) enum Control {
    /// Neither a variable nor a value.
    Expression(Expression, Substitution),
    /// A variable that is not unbound.
    Variable(Location),
    Value(Value),
}

#[derive(Clone)]
pub(super) enum Frame<'a> {
    /// The paper's `x`: the variable gets the value.
    Update(Location),
    /// The paper's `(f){…}`. An `fcase` has already tried this many guesses.
    Branches(&'a Case, Substitution, usize),
    /// The value is a function, to be given these.
    Arguments(Rc<[Location]>),
    /// The value is an operand of this primitive; the one before it is kept here.
    Operand(Expression, Substitution, Option<Value>),
    /// The value is that of this `let!`.
    Body(Expression, Substitution),
    Task(Task),
}

impl Frame<'_> {
    fn position(&self, program: &Program) -> Position {
        match self {
            Self::Update(location) => {
                location.origin.map_or(Position::NONE, |origin| program[origin].position)
            }
            Self::Branches(case, ..) => program[case.scrutinee].position,
            Self::Operand(expression, ..) | Self::Body(expression, _) => {
                program[*expression].position
            }
            Self::Arguments(_) | Self::Task(_) => Position::NONE,
        }
    }
}

/// A list, so that saving it for an alternative copies nothing.
#[derive(Clone, Default)]
pub(super) struct Stack<'a>(Option<Rc<(Frame<'a>, Stack<'a>, usize)>>);

impl<'a> Stack<'a> {
    pub(super) fn push(&mut self, frame: Frame<'a>) {
        let height = self.height() + 1;
        self.0 = Some(Rc::new((frame, Self(self.0.take()), height)));
    }

    fn pop(&mut self) -> Option<Frame<'a>> {
        let (frame, rest, _) = Rc::unwrap_or_clone(self.0.take()?);
        *self = rest;
        Some(frame)
    }

    pub(super) fn height(&self) -> usize {
        self.0.as_ref().map_or(0, |top| top.2)
    }

    pub(super) fn frames(&self) -> impl Iterator<Item = &Frame<'a>> {
        std::iter::successors(self.0.as_deref(), |(_, rest, _)| rest.0.as_deref()).map(|top| &top.0)
    }
}

impl Drop for Stack<'_> {
    fn drop(&mut self) {
        while let Some((_, mut rest, _)) = self.0.take().and_then(Rc::into_inner) {
            self.0 = rest.0.take();
        }
    }
}

/// A state to go on from once this branch has ended.
struct Alternative<'a> {
    control: Control,
    stack: Stack<'a>,
    depth: i64,
    trail_length: usize,
    /// The newest location that the state can know of.
    serial: u64,
}

pub(super) struct Machine<'a, 'run, 'world> {
    heap: Heap<'a>,
    pub(super) stack: Stack<'a>,
    /// Of the latest expression, for when the memory runs out.
    position: Position,
    /// The choices made on this branch.
    depth: i64,
    alternatives: Vec<Alternative<'a>>,
    trail: Vec<(Location, Entry)>,
    round: &'run mut Round,
    pub(super) world: &'run mut World<'world>,
}

/// The name of the rule that applied, and the next control.
pub(super) type Step = Result<(&'static str, Control), Halt>;

impl Control {
    pub(super) fn of(location: Location) -> Self {
        match location.get() {
            Entry::Unbound => Self::Value(Value::Variable(location)),
            _ => Self::Variable(location),
        }
    }
}

impl<'a> Machine<'a, '_, '_> {
    fn explore(&mut self, mut tracer: Option<&mut Tracer>) -> Result<(), Stop> {
        self.stack.push(Frame::Task(Task::Result));
        let mut control = self.control(self.heap.body(self.heap.program.goal, &[]));
        loop {
            self.world.step()?;
            self.world.check_stack(self.stack.height() * size_of::<Frame>())?;
            let state = tracer.as_ref().map(|tracer| tracer.state(&control, &self.stack));
            let mut trace = |rule| {
                tracer
                    .iter_mut()
                    .zip(&state)
                    .try_for_each(|(tracer, state)| tracer.step(rule, state))
            };
            match control {
                Control::Value(value) if self.stack.height() == 0 => {
                    trace("result")?;
                    if self.round.accepts(self.depth) {
                        show(&value, self.heap.types(), self.world)?;
                    }
                }
                _ => match self.step(control) {
                    Ok((rule, next)) => {
                        control = trace(rule).map(|()| next)?;
                        continue;
                    }
                    Err(halt) => {
                        trace(match halt {
                            Halt::Failed => "fail",
                            Halt::Suspended => "suspend",
                            Halt::Stopped(_) => "error",
                        })?;
                        self.round.note(halt)?;
                    }
                },
            }
            match self.backtrack() {
                Some(next) if !self.round.has_enough() => control = next,
                _ => return Ok(()),
            }
        }
    }

    fn control(&self, (expression, renaming): (Expression, Substitution)) -> Control {
        match (&self.heap.program[expression].kind, self.heap.value(expression, &renaming)) {
            (_, Some(value)) => Control::Value(value),
            (Kind::Variable(variable), _) => Control::of(renaming.apply(*variable)),
            _ => Control::Expression(expression, renaming),
        }
    }

    fn step(&mut self, control: Control) -> Step {
        match control {
            Control::Variable(location) => self.variable(location),
            Control::Expression(expression, renaming) => self.expression(expression, renaming),
            Control::Value(value) => self.value(value),
        }
    }

    fn variable(&mut self, location: Location) -> Step {
        let next = match location.get() {
            Entry::Value(Value::Variable(other)) => Control::of(other),
            Entry::Value(value) => return Ok(("varcons", Control::Value(value))),
            Entry::Expression(expression, renaming) => {
                self.update(&location, Entry::UnderEvaluation);
                self.control((expression, renaming))
            }
            Entry::UnderEvaluation => return Err(self.heap.black_hole(&location).into()),
            Entry::Unbound => unreachable!("an unbound variable is a value"),
        };
        self.stack.push(Frame::Update(location));
        Ok(("varexp", next))
    }

    fn expression(&mut self, expression: Expression, mut renaming: Substitution) -> Step {
        self.position = self.heap.program[expression].position.or(self.position);
        let kind = &self.heap.program[expression].kind;
        let (rule, next) = match kind {
            Kind::Call(function, arguments) => {
                let body = self.heap.body(*function, &renaming.apply_all(arguments));
                return Ok(("fun", self.control(body)));
            }
            Kind::Let(_, _, body) | Kind::Recursive(_, body) => {
                renaming = self.heap.define(kind, renaming);
                ("let", body)
            }
            Kind::Or(left, right) => {
                self.choose(self.control((*right, renaming.clone())), self.stack.clone())?;
                ("or", left)
            }
            Kind::Case(case) => {
                self.stack.push(Frame::Branches(case, renaming.clone(), 0));
                ("case", &case.scrutinee)
            }
            // The rest are not in the paper.
            Kind::Apply(function, arguments) => {
                self.stack.push(Frame::Arguments(renaming.apply_all(arguments)));
                ("operand", function)
            }
            Kind::Primitive(_, operands) => {
                self.stack.push(Frame::Operand(expression, renaming.clone(), None));
                ("operand", &operands[0])
            }
            Kind::Strict(_, value, _) => {
                self.stack.push(Frame::Body(expression, renaming.clone()));
                ("operand", value)
            }
            Kind::Fail => return Err(Halt::Failed),
            _ => unreachable!("normalisation makes no other expression"),
        };
        Ok((rule, self.control((*next, renaming))))
    }

    fn value(&mut self, value: Value) -> Step {
        match (self.stack.pop().expect("a value on an empty stack is a result"), value) {
            (Frame::Update(location), value) => {
                self.update(&location, Entry::Value(value.clone()));
                Ok(("val", Control::Value(value)))
            }
            (Frame::Branches(case, renaming, tried), Value::Variable(variable))
                if case.unbound == Unbound::Guess =>
            {
                self.guess(case, renaming, tried, variable)
            }
            (Frame::Branches(case, renaming, _), value) => {
                let arm = self.heap.select(case, &rigid(value)?, renaming).ok_or(Halt::Failed)?;
                Ok(("select", self.control(arm)))
            }
            // The rest are not in the paper.
            (Frame::Arguments(arguments), function) => self.apply(rigid(function)?, &arguments),
            (Frame::Operand(primitive, renaming, left), value) => {
                self.operand(primitive, renaming, left, value)
            }
            (Frame::Body(strict, renaming), value) => {
                let Kind::Strict(variable, _, body) = self.heap.program[strict].kind else {
                    unreachable!("the frame is that of a `let!`")
                };
                let location = self.heap.allocate(Some(variable), Entry::Value(value));
                Ok(("let", self.control((body, renaming.with(&[variable], &[location])))))
            }
            (Frame::Task(task), value) => self.task(task, value),
        }
    }

    fn guess(
        &mut self,
        case: &'a Case,
        renaming: Substitution,
        tried: usize,
        variable: Location,
    ) -> Step {
        let guesses = self.heap.program.guesses(case);
        if tried + 1 < guesses.len() {
            let mut stack = self.stack.clone();
            stack.push(Frame::Branches(case, renaming.clone(), tried + 1));
            self.choose(Control::of(variable.clone()), stack)?;
        }
        let value = self.heap.instance(case, guesses[tried].as_ref().ok_or(Halt::Suspended)?);
        self.update(&variable, Entry::Value(value.clone()));
        let arm = self.heap.select(case, &value, renaming).expect("some arm fits each guess");
        Ok(("guess", self.control(arm)))
    }

    fn apply(&mut self, function: Value, arguments: &[Location]) -> Step {
        let Value::Partial(function, given) = function else {
            unreachable!("only a function is applied")
        };
        let all = [&given[..], arguments].concat();
        let arity = self.heap.program[function].parameters.len();
        let Some((taken, extra)) = all.split_at_checked(arity) else {
            return Ok(("apply", Control::Value(Value::Partial(function, all.into()))));
        };
        if !extra.is_empty() {
            self.stack.push(Frame::Arguments(extra.into()));
        }
        Ok(("apply", self.control(self.heap.body(function, taken))))
    }

    fn operand(
        &mut self,
        expression: Expression,
        renaming: Substitution,
        left: Option<Value>,
        value: Value,
    ) -> Step {
        let node = &self.heap.program[expression];
        let Kind::Primitive(primitive, operands) = &node.kind else {
            unreachable!("the frame is that of a primitive")
        };
        let value =
            if *primitive == Primitive::Logic(Logic::Unify) { value } else { rigid(value)? };
        match (*primitive, left) {
            (_, None) if operands.len() == 2 => {
                self.stack.push(Frame::Operand(expression, Substitution::default(), Some(value)));
                Ok(("operand", self.control((operands[1], renaming))))
            }
            (Primitive::Logic(_), Some(left)) => self.unify(left, value),
            (Primitive::Compare(_) | Primitive::Order, Some(left)) => {
                Ok(self.start_comparison(*primitive, &left, &value))
            }
            (_, left) => {
                let operands = [left.as_ref().unwrap_or(&value), &value];
                Ok(("compute", Control::Value(compute(*primitive, node, operands, self.world)?)))
            }
        }
    }

    pub(super) fn update(&mut self, location: &Location, entry: Entry) {
        let old = location.set(entry);
        if self.alternatives.last().is_some_and(|latest| location.serial <= latest.serial) {
            self.trail.push((location.clone(), old));
        }
    }

    fn choose(&mut self, control: Control, stack: Stack<'a>) -> Result<(), Halt> {
        self.round.choose(self.depth)?;
        self.depth += 1;
        self.alternatives.push(Alternative {
            control,
            stack,
            depth: self.depth,
            trail_length: self.trail.len(),
            serial: self.heap.serial,
        });
        Ok(())
    }

    fn backtrack(&mut self) -> Option<Control> {
        let Alternative { control, stack, depth, trail_length, .. } = self.alternatives.pop()?;
        self.trail.drain(trail_length..).rev().for_each(|(location, old)| _ = location.set(old));
        (self.stack, self.depth) = (stack, depth);
        Some(control)
    }
}
