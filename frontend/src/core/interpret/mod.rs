//! The reference interpreter, which defines the language.
//!
//! It is a CEK machine: it either evaluates an expression in an environment, or gives a value to
//! the top frame of an explicit stack. A call pushes no frame of its own, so a tail call takes no
//! space. It shares no logic with the compiler's passes.

mod environment;
mod primitives;
mod show;
mod value;

use self::environment::{Environment, Scopes};
use self::value::Value;
use super::{
    Arm, Binding, BindingKind, Expression, ExpressionKind, Literal, Pattern, PatternKind, Program,
    Terms, message,
};
use crate::limits::deeper;
use crate::types::{CONS, NIL, TRUE, Types};
use crate::world::{Stop, World};

pub fn interpret(program: &Program, world: &mut World) -> Result<(), Stop> {
    let terms = &program.terms;
    let mut machine = Machine {
        terms,
        types: program.types.clone(),
        world,
        scopes: Scopes::new(terms),
        frames: Vec::new(),
        values: Vec::new(),
    };
    let mut state = State::Evaluate(program.main, Environment::TopLevel);
    loop {
        machine.world.step()?;
        machine
            .world
            .check_stack(size_of_val(&machine.frames[..]) * 2 + size_of_val(&machine.values[..]))?;
        state = match state {
            State::Evaluate(expression, environment) => {
                machine.advance(Frame { expression, done: 0, environment }, None)?
            }
            State::Return(value) => match machine.frames.pop() {
                Some(frame) => machine.advance(frame, Some(value))?,
                None => return Ok(()),
            },
        };
    }
}

enum State {
    Evaluate(Expression, Environment),
    Return(Value),
}

/// An expression that waits for the value of one of its parts.
struct Frame {
    expression: Expression,
    /// How many parts it has asked for.
    done: u32,
    environment: Environment,
}

struct Machine<'a, 'world> {
    terms: &'a Terms,
    types: Types,
    world: &'a mut World<'world>,
    scopes: Scopes<'a>,
    frames: Vec<Frame>,
    /// The values that waiting frames have gathered.
    values: Vec<Value>,
}

impl Machine<'_, '_> {
    /// Starts an expression, or goes on with it now that the part it asked for has `received` a
    /// value.
    fn advance(&mut self, mut frame: Frame, received: Option<Value>) -> Result<State, Stop> {
        let node = &self.terms[frame.expression];
        let value = match (&node.kind, received) {
            (ExpressionKind::Literal(Literal::Number(number)), _) => Value::Number(*number),
            (ExpressionKind::Literal(Literal::String(bytes)), _) => Value::string(bytes.to_vec()),
            (ExpressionKind::Variable(variable, _), _) => {
                self.scopes.look_up(&frame.environment, *variable)
            }
            (ExpressionKind::Function(..), _) => {
                self.scopes.close(frame.expression, &frame.environment)
            }

            (ExpressionKind::Apply(first, _) | ExpressionKind::Field(first, _), None)
            | (ExpressionKind::If(first, ..) | ExpressionKind::Match(first, _), None) => {
                return Ok(self.ask(frame, *first));
            }
            (ExpressionKind::Apply(_, arguments), Some(value)) => {
                return self.apply(frame, arguments, value);
            }
            (ExpressionKind::Field(_, index), Some(record)) => record.fields()[*index].clone(),
            (ExpressionKind::If(_, then, otherwise), Some(condition)) => {
                return Ok(State::Evaluate(
                    if condition.tag() == TRUE { *then } else { *otherwise },
                    frame.environment,
                ));
            }
            (ExpressionKind::Match(_, arms), Some(value)) => {
                return self.select(frame, arms, value);
            }
            (ExpressionKind::Block(bindings, result), received) => {
                return self.block(frame, bindings, *result, received);
            }

            (
                ExpressionKind::Primitive(_, parts)
                | ExpressionKind::Construct(_, parts)
                | ExpressionKind::List(parts),
                received,
            ) => {
                self.values.extend(received);
                while let Some(value) = parts
                    .get(frame.done as usize)
                    .and_then(|&part| self.at_hand(part, &frame.environment))
                {
                    self.values.push(value);
                    frame.done += 1;
                }
                match parts.get(frame.done as usize) {
                    Some(&part) => return Ok(self.ask(frame, part)),
                    None => self.combine(frame.expression, parts.len())?,
                }
            }
        };
        Ok(State::Return(value))
    }

    /// The value of a number or a variable, which needs no step of its own.
    fn at_hand(&self, expression: Expression, environment: &Environment) -> Option<Value> {
        match self.terms[expression].kind {
            ExpressionKind::Literal(Literal::Number(number)) => Some(Value::Number(number)),
            ExpressionKind::Variable(variable, _) => {
                Some(self.scopes.look_up(environment, variable))
            }
            _ => None,
        }
    }

    fn ask(&mut self, frame: Frame, part: Expression) -> State {
        let evaluate = || State::Evaluate(part, frame.environment.clone());
        let state = self.at_hand(part, &frame.environment).map_or_else(evaluate, State::Return);
        self.frames.push(Frame { done: frame.done + 1, ..frame });
        state
    }

    /// Finishes an expression whose `count` operands are the last values gathered.
    fn combine(&mut self, expression: Expression, count: usize) -> Result<Value, Stop> {
        let start = self.values.len() - count;
        let value = match &self.terms[expression].kind {
            ExpressionKind::Primitive(primitive, operands) => {
                self.primitive(*primitive, expression, operands[0], start)?
            }
            ExpressionKind::Construct(tag, _) => Value::construct(*tag, self.values.drain(start..)),
            _ => self.values.drain(start..).rfold(Value::Constant(NIL), |tail, head| {
                Value::construct(CONS, [head, tail].into_iter())
            }),
        };
        self.values.truncate(start);
        Ok(value)
    }

    /// The parts alternate: a function, its argument, the function that results, its argument…
    fn apply(
        &mut self,
        frame: Frame,
        arguments: &[Expression],
        value: Value,
    ) -> Result<State, Stop> {
        let index = frame.done as usize / 2;
        if frame.done % 2 == 1 {
            self.values.push(value);
            return Ok(self.ask(frame, arguments[index]));
        }
        if index < arguments.len() {
            self.frames.push(Frame { done: frame.done + 1, ..frame });
        }
        let Some(Value::Closure { function, applied, mut environment }) = self.values.pop() else {
            unreachable!("only a function is applied")
        };
        let ExpressionKind::Function(parameters, body) = &self.terms[function].kind else {
            unreachable!("a closure holds a function")
        };
        self.bind_or_fail(parameters[applied as usize], &value, &mut environment)?;
        Ok(if applied as usize + 1 == parameters.len() {
            State::Evaluate(*body, environment)
        } else {
            State::Return(Value::Closure { function, applied: applied + 1, environment })
        })
    }

    /// Part 1 is the scrutinee, and part `n + 2` is the guard of arm `n`.
    fn select(&mut self, frame: Frame, arms: &[Arm], value: Value) -> Result<State, Stop> {
        let next = frame.done as usize - 1;
        let scrutinee = if next == 0 {
            value
        } else {
            let scrutinee = self.values.pop().expect("the scrutinee waits for the guard");
            if value.tag() == TRUE {
                let mut environment = frame.environment;
                self.bind_or_fail(arms[next - 1].pattern, &scrutinee, &mut environment)?;
                return Ok(State::Evaluate(arms[next - 1].body, environment));
            }
            scrutinee
        };
        for (index, arm) in arms.iter().enumerate().skip(next) {
            let mut environment = frame.environment.clone();
            if self.bind(arm.pattern, &scrutinee, &mut environment) {
                if arm.guard.is_some() {
                    self.values.push(scrutinee);
                    self.frames.push(Frame { done: index as u32 + 2, ..frame });
                }
                return Ok(State::Evaluate(arm.guard.unwrap_or(arm.body), environment));
            }
        }
        Err(Stop::error(self.terms[frame.expression].position, message::NO_CASE))
    }

    fn block(
        &mut self,
        mut frame: Frame,
        bindings: &[Binding],
        result: Expression,
        received: Option<Value>,
    ) -> Result<State, Stop> {
        if let Some(value) = received
            && let BindingKind::Value(pattern, _) = bindings[frame.done as usize - 1].kind
        {
            self.bind_or_fail(pattern, &value, &mut frame.environment)?;
        }
        while let Some(binding) = bindings.get(frame.done as usize) {
            match &binding.kind {
                BindingKind::Value(_, value) => return Ok(self.ask(frame, *value)),
                BindingKind::Recursive(functions) => {
                    self.scopes.bind_recursive(&mut frame.environment, functions)
                }
            }
            frame.done += 1;
        }
        Ok(State::Evaluate(result, frame.environment))
    }

    fn bind_or_fail(
        &mut self,
        pattern: Pattern,
        value: &Value,
        environment: &mut Environment,
    ) -> Result<(), Stop> {
        if self.bind(pattern, value, environment) {
            Ok(())
        } else {
            Err(Stop::error(self.terms[pattern].position, message::NO_CASE))
        }
    }

    /// Whether the value matches. A failed alternative's bindings are hidden by the next one's.
    fn bind(&mut self, pattern: Pattern, value: &Value, environment: &mut Environment) -> bool {
        match &self.terms[pattern].kind {
            PatternKind::Any => true,
            PatternKind::Literal(Literal::Number(number)) => value.number() == *number,
            PatternKind::Literal(Literal::String(bytes)) => value.bytes() == &bytes[..],
            PatternKind::As(inner, variable) => {
                self.scopes.bind(environment, *variable, value.clone());
                self.terms.as_variable(pattern).is_some()
                    || deeper(|| self.bind(*inner, value, environment))
            }
            PatternKind::Construct(tag, fields) => {
                value.tag() == *tag
                    && deeper(|| {
                        fields
                            .iter()
                            .zip(value.fields())
                            .all(|(&field, value)| self.bind(field, value, environment))
                    })
            }
            PatternKind::Or(alternatives) => deeper(|| {
                alternatives.iter().any(|&alternative| self.bind(alternative, value, environment))
            }),
        }
    }
}
