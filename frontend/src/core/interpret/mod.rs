//! The reference interpreter, which defines the language.
//!
//! It is a CEK machine: it either evaluates an expression, or gives a value to the top frame of an
//! explicit stack. A call pushes no frame of its own, so a tail call takes no space. It shares no
//! logic with the compiler's passes.

mod environment;
mod patterns;
mod primitives;
mod show;
mod survey;
mod value;

use self::environment::{Environment, Mark};
use self::patterns::matches;
use self::survey::Survey;
use self::value::Value;
use super::{
    Arm, Binding, BindingKind, Expression, ExpressionKind, Literal, Pattern, Program, Terms,
    message,
};
use crate::types::{CONS, NIL, TRUE, Types};
use crate::world::{Stop, World};

pub fn interpret(program: &Program, world: &mut World) -> Result<(), Stop> {
    let (terms, survey) = (&program.terms, &Survey::of(&program.terms, program.main));
    let mut machine = Machine {
        terms,
        survey,
        types: program.types.clone(),
        world,
        environment: Environment::new(survey),
        waiting: Vec::new(),
        operands: Vec::new(),
        received: None,
    };
    machine.run(program.main).map_err(|stop| {
        let function = machine.environment.closure().map(|(function, _)| function);
        let waiting = machine.waiting.iter().rev().map(|(frame, _)| frame.expression);
        let positions = function.into_iter().chain(waiting).map(|place| terms[place].position);
        stop.within(machine.waiting.len(), positions)
    })
}

enum State {
    Evaluate(Expression),
    Return(Value),
}

type Step = Result<State, Stop>;

/// An expression that is being evaluated.
#[derive(Clone, Copy)]
struct Frame {
    expression: Expression,
    /// How many of its parts have given their values.
    done: u32,
    /// Where those that it keeps start among the operands.
    first_operand: usize,
}

struct Machine<'a, 'world> {
    terms: &'a Terms,
    survey: &'a Survey,
    types: Types,
    world: &'a mut World<'world>,
    environment: Environment<'a>,
    /// The frames that wait for the value of a part, each with its scope.
    waiting: Vec<(Frame, Mark)>,
    operands: Vec<Value>,
    /// That value, when the frame goes on.
    received: Option<Value>,
}

impl<'a> Machine<'a, '_> {
    fn run(&mut self, main: Expression) -> Result<(), Stop> {
        let mut state = State::Evaluate(main);
        loop {
            self.world.step()?;
            let frame = match state {
                State::Evaluate(expression) => {
                    Frame { expression, done: 0, first_operand: self.operands.len() }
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
    fn part(&mut self, frame: &mut Frame, part: Expression) -> Result<Option<Value>, Stop> {
        let value = match self.received.take() {
            Some(value) => value,
            None if self.survey.immediate.contains(part) => self.immediate(part)?,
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
    fn advance(&mut self, mut frame: Frame) -> Step {
        use ExpressionKind::*;
        let parts = match &self.terms[frame.expression].kind {
            Apply(function, arguments) => return self.apply(frame, *function, arguments),
            Match(scrutinee, arms) => return self.select(frame, *scrutinee, arms),
            Block(bindings, result) => return self.block(frame, bindings, *result),
            If(condition, then, otherwise) => {
                return Ok(State::Evaluate(match self.part(&mut frame, *condition)? {
                    None => *condition,
                    Some(truth) if truth.tag() == TRUE => *then,
                    Some(_) => *otherwise,
                }));
            }
            Literal(_) | Variable(..) | Function(..) => {
                return self.immediate(frame.expression).map(State::Return);
            }
            Primitive(_, parts) | Construct(_, parts) | List(parts) => parts,
            Field(record, _) => std::slice::from_ref(record),
        };
        for &part in &parts[frame.done as usize..] {
            let Some(value) = self.part(&mut frame, part)? else {
                return Ok(State::Evaluate(part));
            };
            self.operands.push(value);
        }
        self.combine(frame.expression, frame.first_operand).map(State::Return)
    }

    /// Evaluates an expression that needs no frame.
    #[inline(always)]
    fn immediate(&mut self, expression: Expression) -> Result<Value, Stop> {
        match &self.terms[expression].kind {
            ExpressionKind::Variable(variable, _) => Ok(self.environment.look_up(*variable)),
            ExpressionKind::Literal(Literal::Number(number)) => Ok(Value::Number(*number)),
            _ => self.compound(expression),
        }
    }

    fn compound(&mut self, expression: Expression) -> Result<Value, Stop> {
        use ExpressionKind::*;
        let parts = match &self.terms[expression].kind {
            Primitive(_, parts) | Construct(_, parts) | List(parts) => &parts[..],
            Field(record, _) => std::slice::from_ref(record),
            _ => &[],
        };
        let first_operand = self.operands.len();
        for &part in parts {
            let value = self.immediate(part)?;
            self.operands.push(value);
        }
        self.combine(expression, first_operand)
    }

    /// Finishes an expression whose parts' values are the operands from `first` on.
    #[inline(always)]
    fn combine(&mut self, expression: Expression, first: usize) -> Result<Value, Stop> {
        let value = match &self.terms[expression].kind {
            ExpressionKind::Primitive(primitive, parts) => {
                self.primitive(*primitive, expression, parts[0], first)?
            }
            ExpressionKind::Construct(tag, _) => {
                Value::construct(*tag, self.operands.drain(first..))
            }
            ExpressionKind::List(_) => {
                self.operands.drain(first..).rfold(Value::Constant(NIL), |tail, head| {
                    Value::construct(CONS, [head, tail].into_iter())
                })
            }
            ExpressionKind::Field(_, index) => self.operands[first].fields()[*index].clone(),
            ExpressionKind::Literal(Literal::String(bytes)) => Value::String(bytes.clone()),
            ExpressionKind::Function(..) => {
                Value::Closure(expression, self.environment.capture(expression))
            }
            _ => unreachable!("the other forms have rules of their own"),
        };
        self.operands.truncate(first);
        Ok(value)
    }

    /// The frame's operands are a closure and the arguments that it has so far.
    fn apply(&mut self, mut frame: Frame, function: Expression, arguments: &[Expression]) -> Step {
        if self.operands.len() == frame.first_operand {
            // This is also where a call's result comes, if there are arguments left for it.
            match self.part(&mut { frame }, function)? {
                None => return Ok(State::Evaluate(function)),
                Some(Value::Partial(parts)) => self.operands.extend_from_slice(&parts),
                Some(closure) => self.operands.push(closure),
            }
        }
        let (parameters, body) = self.code_of(&self.operands[frame.first_operand]);
        for &argument in &arguments[frame.done as usize..] {
            let Some(value) = self.part(&mut frame, argument)? else {
                return Ok(State::Evaluate(argument));
            };
            let given = self.operands.len() - frame.first_operand;
            // A pattern fails as its argument arrives, however many more are still to come.
            let (pattern, is_last) = (parameters[given - 1], given == parameters.len());
            if !is_last && !matches(self.terms, pattern, &value, &mut |_, _| {}) {
                return Err(no_case(self.terms, pattern));
            }
            self.operands.push(value);
            if is_last {
                if (frame.done as usize) < arguments.len() {
                    self.waiting.push((frame, self.environment.mark()));
                }
                return self.call(frame.first_operand, parameters).map(|()| State::Evaluate(body));
            }
        }
        Ok(State::Return(Value::Partial(self.operands.drain(frame.first_operand..).collect())))
    }

    fn code_of(&self, closure: &Value) -> (&'a [Pattern], Expression) {
        let Value::Closure(function, _) = closure else {
            unreachable!("only a function is applied")
        };
        let ExpressionKind::Function(parameters, body) = &self.terms[*function].kind else {
            unreachable!("a closure holds a function")
        };
        (parameters, *body)
    }

    /// Of the caller's variables, only those that a waiting frame can see are kept.
    fn call(&mut self, first: usize, parameters: &[Pattern]) -> Result<(), Stop> {
        let kept = self.waiting.last().map(|&(_, scope)| scope).unwrap_or_default();
        let mut operands = self.operands.drain(first..);
        self.environment.enter(kept, operands.next().expect("a call has its closure"));
        for (&pattern, value) in parameters.iter().zip(operands) {
            bind(self.terms, &mut self.environment, pattern, value)?;
        }
        self.world.check_stack(size_of_val(&self.waiting[..]) + size_of_val(&self.operands[..]))
    }

    /// Part 0 is the scrutinee, and part `n + 1` is the guard of arm `n`.
    fn select(&mut self, mut frame: Frame, scrutinee: Expression, arms: &[Arm]) -> Step {
        if frame.done == 0 {
            let Some(value) = self.part(&mut frame, scrutinee)? else {
                return Ok(State::Evaluate(scrutinee));
            };
            self.operands.push(value);
        }
        for arm in &arms[frame.done as usize - 1..] {
            let bind = &mut |variable, part: &Value| self.environment.bind(variable, part.clone());
            let value = &self.operands[frame.first_operand];
            if self.received.is_none() && !matches(self.terms, arm.pattern, value, bind) {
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
            return Ok(State::Evaluate(arm.body));
        }
        Err(Stop::error(self.terms[frame.expression].position, message::NO_CASE))
    }

    fn block(&mut self, mut frame: Frame, bindings: &[Binding], result: Expression) -> Step {
        for binding in &bindings[frame.done as usize..] {
            match &binding.kind {
                BindingKind::Value(pattern, part) => match self.part(&mut frame, *part)? {
                    None => return Ok(State::Evaluate(*part)),
                    Some(value) => bind(self.terms, &mut self.environment, *pattern, value)?,
                },
                BindingKind::Recursive(members) => {
                    let mut shared = None;
                    for &(variable, function) in members {
                        let captures =
                            shared.get_or_insert_with(|| self.environment.capture(function));
                        self.environment.bind(variable, Value::Closure(function, captures.clone()));
                    }
                    frame.done += 1;
                }
            }
        }
        Ok(State::Evaluate(result))
    }
}

/// The pattern of a parameter or a `let`, which must match.
#[inline(always)]
fn bind(
    terms: &Terms,
    scope: &mut Environment,
    pattern: Pattern,
    value: Value,
) -> Result<(), Stop> {
    if let Some(variable) = terms.as_variable(pattern) {
        scope.bind(variable, value);
    } else if !matches(terms, pattern, &value, &mut |variable, part| {
        scope.bind(variable, part.clone())
    }) {
        return Err(no_case(terms, pattern));
    }
    Ok(())
}

fn no_case(terms: &Terms, pattern: Pattern) -> Stop {
    Stop::error(terms[pattern].position, message::NO_CASE)
}
