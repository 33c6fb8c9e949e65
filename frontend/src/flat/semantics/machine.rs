//! The small-step semantics (figure 3 of the paper), which defines lazy programs.
//!
//! A state is a heap, a control and a stack. The paper leaves open which way `or` and `guess` go.
//! Here they go left, and save the state on the right; a trail of the old entries restores its
//! heap. The rules for that are in [`levels`](super::levels), and those for `&` in
//! [`threads`](super::threads).

use std::io::Write;

use super::heap::{Entry, Heap, Location, Substitution, Value};
use super::levels::{Level, Outer};
use super::primitives::compute;
use super::search::{Halt, Round, search};
use super::show::show;
use super::stack::{Frame, Stack, case_at};
use super::structures::Task;
use super::threads::Threads;
use super::trace::Tracer;
use crate::Position;
use crate::core::{Logic, Primitive};
use crate::flat::{Expression, Kind, Program, Unbound};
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
            level: Level::default(),
            outer: Vec::new(),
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

pub(super) struct Machine<'a, 'run, 'world> {
    pub(super) heap: Heap<'a>,
    pub(super) stack: Stack,
    /// Of the latest expression, for when the memory runs out.
    position: Position,
    /// The choices made on this branch of the program's own search.
    pub(super) depth: i64,
    pub(super) level: Level,
    /// The levels around that one, outermost first.
    pub(super) outer: Vec<Outer>,
    pub(super) round: &'run mut Round,
    pub(super) world: &'run mut World<'world>,
}

/// The name of the rule that applied, and the next control.
pub(super) type Step = Result<(&'static str, Control), Halt>;

impl Control {
    pub(super) fn of(location: Location) -> Self {
        match location.get() {
            Entry::Unbound(_) => Self::Value(Value::Variable(location)),
            _ => Self::Variable(location),
        }
    }
}

impl Machine<'_, '_, '_> {
    fn explore(&mut self, mut tracer: Option<&mut Tracer>) -> Result<(), Stop> {
        self.stack.push(Frame::Task(Task::Result));
        let mut control = self.control(self.heap.body(self.heap.program.goal, &[]));
        loop {
            self.world.step()?;
            let levels = self.outer.len() * size_of::<Outer>();
            self.world.check_stack(levels + self.stack.height() * size_of::<Frame>())?;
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
                        // An inner branch that suspends is just one without a value.
                        if self.outer.is_empty() || matches!(halt, Halt::Stopped(_)) {
                            self.round.note(halt)?;
                        }
                    }
                },
            }
            match self.backtrack() {
                Some(next) if !self.round.has_enough() => control = next,
                _ => return Ok(()),
            }
        }
    }

    pub(super) fn control(&self, (expression, renaming): (Expression, Substitution)) -> Control {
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
        let (entry, switches) = (location.get(), self.level.schedule.switches);
        match entry {
            Entry::Value(Value::Variable(other)) => {
                self.stack.push(Frame::Update(location));
                return Ok(("varexp", Control::of(other)));
            }
            Entry::Value(value) => return Ok(("varcons", Control::Value(value))),
            _ if self.is_outer(&location) => {
                self.step_out_to(&location);
                return Ok(("out", Control::Variable(location)));
            }
            Entry::UnderEvaluation(since, _) if since == switches => {
                return Err(self.heap.black_hole(&location).into());
            }
            Entry::UnderEvaluation(..) => return self.wait(location),
            _ => {}
        }
        self.update(&location, Entry::UnderEvaluation(switches, Threads::default()));
        self.stack.push(Frame::Update(location));
        Ok(match entry {
            Entry::Expression(expression, kept) => ("varexp", self.control((expression, kept))),
            Entry::Paused(search, level) => ("more", self.resume_search(search, level)),
            _ => unreachable!("an unbound variable is a value"),
        })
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
                self.stack.push(Frame::Branches(expression, renaming.clone(), 0));
                ("case", &case.scrutinee)
            }
            // The rest are not in the paper.
            Kind::Both(left, right) => {
                self.fork(*right, &renaming);
                ("fork", left)
            }
            Kind::Apply(function, arguments) => {
                self.stack.push(Frame::Arguments(renaming.apply_all(arguments)));
                ("operand", function)
            }
            Kind::Primitive(_, operands) => {
                self.stack.push(Frame::Operand(expression, renaming.clone(), Vec::new()));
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

    /// Whether the frame must wait if it is given an unbound variable.
    fn is_rigid(&self, frame: &Frame, variable: &Location) -> bool {
        let program = self.heap.program;
        match frame {
            Frame::Branches(case, _, tried) => {
                let case = case_at(program, *case);
                case.unbound != Unbound::Guess
                    || self.is_outer(variable)
                    || *tried == program.guesses(case).len()
            }
            Frame::Operand(primitive, ..) => !matches!(
                program[*primitive].kind,
                Kind::Primitive(Primitive::Logic(Logic::Unify), _)
            ),
            Frame::Task(task) => task.is_rigid(),
            Frame::Arguments(_) | Frame::Left(..) | Frame::Side(_) => true,
            _ => false,
        }
    }

    fn value(&mut self, value: Value) -> Step {
        if let Value::Variable(variable) = &value
            && self.stack.frames().take(1).any(|frame| self.is_rigid(frame, variable))
        {
            return self.wait(variable.clone());
        }
        match (self.stack.pop().expect("a value on an empty stack is a result"), value) {
            (Frame::Update(location), value) => {
                let old = self.update(&location, Entry::Value(value.clone()));
                self.release(old);
                Ok(("val", Control::Value(value)))
            }
            (Frame::Branches(case, renaming, tried), Value::Variable(variable)) => {
                self.guess(case, renaming, tried, variable)
            }
            (Frame::Branches(case, renaming, tried), value) => {
                let case = case_at(self.heap.program, case);
                let arm = self.heap.select(case, &value, renaming);
                // The arms that were guessed have had their own branches.
                let arm = arm.filter(|&(body, _)| tried == 0 || Some(body) == case.default);
                Ok(("select", self.control(arm.ok_or(Halt::Failed)?)))
            }
            // The rest are not in the paper.
            (Frame::Arguments(arguments), function) => self.apply(function, &arguments),
            (Frame::Operand(primitive, renaming, earlier), value) => {
                self.operand(primitive, renaming, earlier, value)
            }
            (Frame::Body(strict, renaming), value) => {
                let Kind::Strict(variable, _, body) = self.heap.program[strict].kind else {
                    unreachable!("the frame is that of a `let!`")
                };
                let location = self.heap.allocate(Some(variable), Entry::Value(value));
                Ok(("let", self.control((body, renaming.with(&[variable], &[location])))))
            }
            (Frame::Task(task), value) => self.task(task, value),
            (Frame::Left(right, kept, join), value) => {
                self.finish_left((right, kept), &join, value)
            }
            (Frame::Start(right, kept, join), _) => self.start_right((right, kept), join),
            (Frame::Side(join), value) => self.finish_side(&join, value),
            (Frame::Answer, item) => self.answer(item),
            (Frame::Inside(search, level, stack), value) => {
                self.step_in(search, level, stack, value)
            }
        }
    }

    fn guess(
        &mut self,
        expression: Expression,
        renaming: Substitution,
        tried: usize,
        variable: Location,
    ) -> Step {
        let case = case_at(self.heap.program, expression);
        let (guesses, rest) = (
            self.heap.program.guesses(case),
            Frame::Branches(expression, renaming.clone(), tried + 1),
        );
        if tried + 1 < guesses.len() {
            self.choose(Control::of(variable.clone()), self.stack.with(rest.clone()))?;
        }
        let Some(guess) = &guesses[tried] else {
            self.stack.push(rest);
            return self.wait(variable);
        };
        let value = self.heap.instance(case, guess);
        let arm = self.heap.select(case, &value, renaming).expect("some arm fits each guess");
        self.bind(&variable, value, "guess", |this| this.control(arm))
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
        mut values: Vec<Value>,
        value: Value,
    ) -> Step {
        let node = &self.heap.program[expression];
        let Kind::Primitive(primitive, operands) = &node.kind else {
            unreachable!("the frame is that of a primitive")
        };
        if let Primitive::Logic(Logic::Collect) = primitive {
            return self.start_search(expression, value);
        }
        values.push(value);
        if let Some(&next) = operands.get(values.len()) {
            let is_last = values.len() + 1 == operands.len();
            let kept = if is_last { Substitution::default() } else { renaming.clone() };
            self.stack.push(Frame::Operand(expression, kept, values));
            return Ok(("operand", self.control((next, renaming))));
        }
        match (*primitive, &values[..]) {
            (Primitive::Logic(_), [left, right]) => self.unify(left.clone(), right.clone()),
            (Primitive::Compare(_) | Primitive::Order, [left, right]) => {
                Ok(self.start_comparison(*primitive, left, right))
            }
            _ => Ok(("compute", Control::Value(compute(*primitive, node, &values, self.world)?))),
        }
    }
}
