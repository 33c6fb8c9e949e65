//! The reference interpreter, which defines the language.
//!
//! It is a CEK machine: it either evaluates an expression, or gives a value to the top frame of an
//! explicit stack. A call pushes no frame of its own, so a tail call takes no space. It shares no
//! logic with the compiler's passes.

mod code;
mod environment;
mod hash;
mod order;
mod patterns;
mod primitives;
mod resolve;
mod show;
mod toplevel;
mod value;

use bumpalo::Bump;
use cranelift_entity::{PrimaryMap, SecondaryMap};

use self::code::{Arm, Code, Form, Function, FunctionName, Home, Pattern, Place};
use self::environment::{Environment, Mark};
use self::patterns::matches;
pub use self::toplevel::Toplevel;
use self::value::{Instance, Object, Value, take_fields};
use super::{Program, message};
use crate::Position;
use crate::types::{TRUE, Type, Types};
use crate::world::{Stop, World};

/// What a waiting frame counts for against the stack's limit. It is not the frame's real size, so
/// that the depth which a program may reach does not change with this file.
const FRAME_BYTES: usize = 32;

pub fn interpret(program: &Program, world: &mut World) -> Result<(), Stop> {
    let arena = Bump::new();
    let mut toplevel = Toplevel::new(&arena, !program.compares_irreflexive());
    match toplevel.evaluate(&program.terms, program.main, &mut program.types.clone(), world)? {
        None => Ok(()),
        Some(_) => Err(Stop::Stuck("an exception has no handler".to_owned())),
    }
}

/// The box keeps the usual outcome small.
type Outcome<T> = Result<T, Box<Interruption>>;

enum Interruption {
    Raise(Value),
    Stop(Stop),
}

impl From<Stop> for Box<Interruption> {
    fn from(stop: Stop) -> Self {
        Self::new(Interruption::Stop(stop))
    }
}

enum State<'a> {
    Evaluate(&'a Code<'a>),
    Return(Value),
}

type Step<'a> = Outcome<State<'a>>;

/// An expression that is being evaluated.
#[derive(Clone, Copy)]
struct Frame<'a> {
    code: &'a Code<'a>,
    /// How many of its parts have given their values.
    done: usize,
    /// Where those that it keeps start among the operands.
    first_operand: usize,
}

struct Machine<'a, 'world> {
    functions: &'a PrimaryMap<FunctionName, Function<'a>>,
    types: &'a mut Types,
    world: &'a mut World<'world>,
    environment: Environment,
    /// The frames that wait for the value of a part, each with its scope.
    waiting: Vec<(Frame<'a>, Mark)>,
    operands: Vec<Value>,
    /// The value that a frame waited for, when it goes on.
    received: Option<Value>,
    strings: &'a [Value],
    closures_made: u32,
    /// Whether every value that the program can compare is `=` to itself.
    is_all_reflexive: bool,
    /// The same, for one type.
    reflexive: SecondaryMap<Type, Option<bool>>,
}

impl<'a> Machine<'a, '_> {
    /// Gives what was raised and not caught, if anything was.
    fn run(&mut self, main: &'a Code<'a>) -> Result<Option<Value>, Stop> {
        let mut next = main;
        loop {
            match self.evaluate(next).map_err(|interruption| *interruption) {
                Ok(()) => return Ok(None),
                Err(Interruption::Stop(stop)) => return Err(self.blame(stop)),
                Err(Interruption::Raise(raised)) => match self.unwind(&raised) {
                    Some(handler) => next = handler,
                    None => return Ok(Some(raised)),
                },
            }
        }
    }

    fn blame(&self, stop: Stop) -> Stop {
        let function = self.environment.function().map(|name| self.functions[name].position);
        let waiting = self.waiting.iter().rev().map(|(frame, _)| frame.code.source.position);
        stop.within(self.waiting.len(), function.into_iter().chain(waiting))
    }

    /// Drops frames up to the nearest `try`, and gives its handler.
    fn unwind(&mut self, raised: &Value) -> Option<&'a Code<'a>> {
        while let Some((frame, scope)) = self.waiting.pop() {
            if let Form::Try(_, [_, handler]) = frame.code.form {
                self.environment.restore(scope);
                self.operands.truncate(frame.first_operand);
                matches(&handler.pattern, raised, Some(&mut self.environment));
                return Some(&handler.body);
            }
        }
        None
    }

    /// Goes on until the program ends or is interrupted.
    fn evaluate(&mut self, code: &'a Code<'a>) -> Outcome<()> {
        let mut state = State::Evaluate(code);
        loop {
            self.world.step()?;
            let frame = match state {
                State::Evaluate(code) => {
                    Frame { code, done: 0, first_operand: self.operands.len() }
                }
                State::Return(value) => {
                    let Some((frame, scope)) = self.waiting.pop() else { return Ok(()) };
                    self.environment.restore(scope);
                    self.received = Some(value);
                    frame
                }
            };
            state = self.advance(frame)?;
        }
    }

    /// The value of the frame's next part. If that takes steps of its own there is none yet: the
    /// frame now waits, and will ask again once the part has been evaluated.
    #[inline(always)]
    fn part(&mut self, frame: &mut Frame<'a>, part: &Code) -> Outcome<Option<Value>> {
        let value = match self.received.take() {
            Some(value) => value,
            None if part.is_immediate => self.immediate(part)?,
            None => {
                self.waiting.push((*frame, self.environment.mark()));
                return Ok(None);
            }
        };
        frame.done += 1;
        Ok(Some(value))
    }

    /// Goes as far as it can with an expression.
    #[inline(always)]
    fn advance(&mut self, mut frame: Frame<'a>) -> Step<'a> {
        let Frame { code, done, first_operand } = frame;
        let parts = match code.form {
            Form::Apply(function, arguments) => return self.apply(frame, function, arguments),
            Form::Match(scrutinee, arms) => return self.select(frame, scrutinee, arms),
            Form::Block(bindings, result) => return self.block(frame, bindings, result),
            Form::Try(body, [returned, _]) => {
                let Some(value) = self.received.take() else {
                    self.waiting.push((frame, self.environment.mark()));
                    return Ok(State::Evaluate(body));
                };
                return self
                    .bind(&returned.pattern, &value)
                    .map(|()| State::Evaluate(&returned.body));
            }
            Form::If([condition, then, otherwise]) => {
                return Ok(State::Evaluate(match self.part(&mut frame, condition)? {
                    None => condition,
                    Some(truth) if truth.tag() == TRUE => then,
                    Some(_) => otherwise,
                }));
            }
            // An immediate one is quicker without the stack of operands.
            Form::Binary(_, parts) if !code.is_immediate => parts,
            Form::Combination(parts) => parts,
            _ => return self.immediate(code).map(State::Return),
        };
        for part in &parts[done..] {
            let Some(value) = self.part(&mut frame, part)? else {
                return Ok(State::Evaluate(part));
            };
            self.operands.push(value);
        }
        self.combine(code, first_operand).map(State::Return)
    }

    /// Evaluates an expression that needs no frame.
    #[inline(always)]
    fn immediate(&mut self, code: &Code) -> Outcome<Value> {
        match code.form {
            Form::Variable(place) => Ok(self.environment.look_up(place)),
            Form::Number(number) => Ok(Value::Number(number)),
            _ => self.compound(code),
        }
    }

    fn compound(&mut self, code: &Code) -> Outcome<Value> {
        match code.form {
            Form::Binary(primitive, [left, right]) => {
                let (left, right) = (self.immediate(left)?, self.immediate(right)?);
                self.binary(primitive, code, left, right)
            }
            Form::Combination(parts) => {
                let first_operand = self.operands.len();
                for part in parts {
                    let value = self.immediate(part)?;
                    self.operands.push(value);
                }
                self.combine(code, first_operand)
            }
            Form::Function(name) => Ok(self.close(name)),
            Form::Float(bits) => Ok(Value::Float(bits)),
            Form::String(index) => Ok(self.strings[index].clone()),
            _ => unreachable!("no other form is immediate"),
        }
    }

    fn close(&mut self, name: FunctionName) -> Value {
        let (first, captures) = (self.operands.len(), self.functions[name].captures);
        self.operands.extend(captures.iter().map(|&place| self.environment.look_up(place)));
        self.closures_made = self.closures_made.wrapping_add(self.functions[name].is_first.into());
        let instance = Instance { function: name, serial: self.closures_made };
        Object::Closure(instance, take_fields(&mut self.operands, first)).into()
    }

    /// The frame's operands are a closure and the arguments that it has so far.
    #[inline(always)]
    fn apply(
        &mut self,
        mut frame: Frame<'a>,
        function: &'a Code<'a>,
        arguments: &'a [Code<'a>],
    ) -> Step<'a> {
        let Frame { done, first_operand, .. } = frame;
        if self.operands.len() == first_operand {
            // This is also where a call's result comes, if there are arguments left for it.
            let Some(value) = self.part(&mut { frame }, function)? else {
                return Ok(State::Evaluate(function));
            };
            match value.object() {
                Some(Object::Partial(parts)) => self.operands.extend_from_slice(parts),
                _ => self.operands.push(value),
            }
        }
        let function = &self.functions[self.operands[first_operand].closure().0.function];
        for argument in &arguments[done..] {
            let Some(value) = self.part(&mut frame, argument)? else {
                return Ok(State::Evaluate(argument));
            };
            let given = self.operands.len() - first_operand;
            if given == function.parameters.len() {
                self.operands.push(value);
                if frame.done < arguments.len() {
                    self.waiting.push((frame, self.environment.mark()));
                }
                return self.call(function, first_operand);
            }
            // A pattern fails as its argument arrives, however many more are still to come.
            let pattern = &function.parameters[given - 1];
            if !matches(pattern, &value, None) {
                return Err(no_case(pattern.position));
            }
            self.operands.push(value);
        }
        Ok(State::Return(Object::Partial(take_fields(&mut self.operands, first_operand)).into()))
    }

    /// Of the caller's variables, only those that a waiting frame can see are kept.
    #[inline(always)]
    fn call(&mut self, function: &'a Function<'a>, first_operand: usize) -> Step<'a> {
        let kept = self.waiting.last().map(|&(_, scope)| scope).unwrap_or_default();
        self.environment.enter(kept, &mut self.operands, first_operand);
        if function.has_patterns {
            for (pattern, slot) in function.parameters.iter().zip(1..) {
                self.bind(pattern, &self.environment.look_up(Place::Home(Home::Slot(slot))))?;
            }
        }
        self.world
            .check_stack(self.waiting.len() * FRAME_BYTES + size_of_val(&self.operands[..]))?;
        Ok(State::Evaluate(&function.body))
    }

    /// Part 0 is the scrutinee, and part `n + 1` is the guard of arm `n`.
    #[inline(always)]
    fn select(
        &mut self,
        mut frame: Frame<'a>,
        scrutinee: &'a Code<'a>,
        arms: &'a [Arm<'a>],
    ) -> Step<'a> {
        if frame.done == 0 {
            let Some(value) = self.part(&mut frame, scrutinee)? else {
                return Ok(State::Evaluate(scrutinee));
            };
            self.operands.push(value);
        }
        for arm in &arms[frame.done - 1..] {
            let value = &self.operands[frame.first_operand];
            if self.received.is_none() && !matches(&arm.pattern, value, Some(&mut self.environment))
            {
                frame.done += 1;
                continue;
            }
            if let Some(guard) = arm.guard {
                match self.part(&mut frame, guard)? {
                    None => return Ok(State::Evaluate(guard)),
                    Some(truth) if truth.tag() != TRUE => continue,
                    Some(_) => {}
                }
            }
            self.operands.pop();
            return Ok(State::Evaluate(&arm.body));
        }
        Err(no_case(frame.code.source.position))
    }

    #[inline(always)]
    fn block(
        &mut self,
        mut frame: Frame<'a>,
        bindings: &'a [(Pattern, Code<'a>)],
        result: &'a Code<'a>,
    ) -> Step<'a> {
        for (pattern, part) in &bindings[frame.done..] {
            let Some(value) = self.part(&mut frame, part)? else {
                return Ok(State::Evaluate(part));
            };
            self.bind(pattern, &value)?;
        }
        Ok(State::Evaluate(result))
    }

    /// The pattern of a parameter or a `let`, which must match.
    fn bind(&mut self, pattern: &Pattern, value: &Value) -> Outcome<()> {
        if matches(pattern, value, Some(&mut self.environment)) {
            Ok(())
        } else {
            Err(no_case(pattern.position))
        }
    }
}

fn no_case(position: Position) -> Box<Interruption> {
    Stop::error(position, message::NO_CASE).into()
}
