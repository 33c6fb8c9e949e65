//! The natural semantics (figure 1 of the paper).
//!
//! A derivation is a recursive call, and its last premise the next turn of a loop. Each one is
//! built from the empty heap, and follows a list that says which way every choice goes. Nothing is
//! ever undone, so this is slow, but it owes nothing to the machine's stack or trail.
//!
//! A derivation cannot be left half done, so there is no rule for `&`.

use std::cmp::Ordering;
use std::rc::Rc;

use super::heap::{Entry, Heap, Location, Substitution, Value};
use super::primitives::{compare_heads, compute, float_verdict, is_among, variables_in, verdict};
use super::search::{Halt, Round, search};
use super::show::show;
use super::threads::Threads;
use crate::Position;
use crate::core::{Logic, Primitive};
use crate::flat::{Case, Expression, Kind, Program, Unbound};
use crate::limits::deeper;
use crate::world::{Stop, World};

/// Roughly the stack that one premise takes.
const PREMISE_BYTES: usize = 400;

type Derived<T = Value> = Result<T, Halt>;

/// Prints the value of each derivation of the goal. A program with `&` is left to the machine.
pub fn derive(program: &Program, world: &mut World) -> Result<(), Stop> {
    if program.has(|kind| matches!(kind, Kind::Both(..))) {
        return super::run(program, world, None);
    }
    search(program, world, |round, world| {
        let (heap, paths) = (Heap::new(program), vec![Path::default()]);
        let mut derivation = Derivation { heap, paths, open: Vec::new(), round, world };
        loop {
            derivation.attempt().map_err(|stop| {
                stop.within(derivation.open.len(), derivation.open.iter().rev().copied())
            })?;
            if !derivation.paths[0].advance() || derivation.round.has_enough() {
                return Ok(());
            }
        }
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
    Left,
    Right,
}

/// Which way the choices of one search go.
#[derive(Default)]
struct Path {
    /// Past the end of these, a choice goes left.
    turns: Vec<Turn>,
    taken: usize,
}

impl Path {
    /// Moves on to the next branch, if there is one.
    fn advance(&mut self) -> bool {
        self.taken = 0;
        while self.turns.pop_if(|turn| *turn == Turn::Right).is_some() {}
        self.turns.last_mut().map(|turn| *turn = Turn::Right).is_some()
    }
}

struct Derivation<'a, 'world> {
    /// A halt leaves its level at that of the search whose branch it ends.
    heap: Heap<'a>,
    /// One for each level up to the heap's: the program's own, and then those of `Search.all`.
    paths: Vec<Path>,
    /// Where each open premise is in the source.
    open: Vec<Position>,
    round: &'a mut Round,
    world: &'a mut World<'world>,
}

impl Derivation<'_, '_> {
    fn attempt(&mut self) -> Result<(), Stop> {
        self.open.clear();
        let (goal, renaming) = self.heap.body(self.heap.program.goal, &[]);
        match self.normal_form(goal, renaming) {
            Ok(value) if self.round.accepts(self.paths[0].taken as i64) => {
                show(&value, self.heap.types(), self.world)
            }
            Ok(_) => Ok(()),
            Err(halt) => self.round.note(halt),
        }
    }

    fn normal_form(&mut self, expression: Expression, renaming: Substitution) -> Derived {
        let value = self.premise(expression, renaming)?;
        self.normalise(&value).map(|()| value)
    }

    fn turn(&mut self) -> Derived<Turn> {
        let Path { turns, taken } = &mut self.paths[self.heap.level];
        if *taken == turns.len() {
            if self.heap.level == 0 {
                self.round.choose(*taken as i64)?;
            }
            turns.push(Turn::Left);
        }
        *taken += 1;
        Ok(turns[*taken - 1])
    }

    /// Does the work as part of the search that made the location.
    fn at_level_of<T>(
        &mut self,
        location: &Location,
        work: impl FnOnce(&mut Self) -> Derived<T>,
    ) -> Derived<T> {
        let level = std::mem::replace(&mut self.heap.level, location.level);
        let inner = self.paths.split_off(location.level + 1);
        let value = work(self)?;
        self.paths.extend(inner);
        self.heap.level = level;
        Ok(value)
    }

    fn suspend<T>(&mut self, variable: &Location) -> Derived<T> {
        self.at_level_of(variable, |_| Err(Halt::Suspended))
    }

    fn rigid(&mut self, value: Value) -> Derived {
        if let Value::Variable(variable) = &value { self.suspend(variable) } else { Ok(value) }
    }

    /// Only the search that made a variable may bind it.
    fn require_own(&mut self, variable: &Location) -> Derived<()> {
        if variable.level < self.heap.level { self.suspend(variable) } else { Ok(()) }
    }

    /// The list of the function's values, from the branch with these turns on.
    fn collect(&mut self, search: Expression, function: Value, turns: Vec<Turn>) -> Derived {
        let (level, open, mut path) = (self.heap.level, self.open.len(), Path { turns, taken: 0 });
        loop {
            self.paths.push(path);
            self.heap.level += 1;
            let unit = self.heap.unit();
            let item = self.apply(function.clone(), &unit).and_then(|body| {
                let (body, renaming) = body.ok().expect("the result is not a function");
                self.normal_form(body, renaming)
            });
            if matches!(item, Err(Halt::Stopped(_))) || self.heap.level <= level {
                return item;
            }
            self.heap.level = level;
            self.open.truncate(open);
            path = self.paths.pop().expect("the search has a path");
            match (item, path.advance()) {
                (Ok(item), has_more) => {
                    let rest = match has_more {
                        true => Entry::Untried(search, function, path.turns),
                        false => Entry::Value(self.heap.answers(search, None)),
                    };
                    return Ok(self.heap.answers(search, Some((item, rest))));
                }
                (_, false) => return Ok(self.heap.answers(search, None)),
                _ => {}
            }
        }
    }

    fn premise(&mut self, expression: Expression, renaming: Substitution) -> Derived {
        self.open.push(self.heap.program[expression].position);
        self.world.check_stack(self.open.len() * PREMISE_BYTES)?;
        let value = deeper(|| self.evaluate(expression, renaming))?;
        self.open.pop();
        Ok(value)
    }

    fn evaluate(&mut self, mut expression: Expression, mut renaming: Substitution) -> Derived {
        loop {
            self.world.step()?;
            // Val
            if let Some(value) = self.heap.value(expression, &renaming) {
                return Ok(value);
            }
            let kind = &self.heap.program[expression].kind;
            (expression, renaming) = match kind {
                Kind::Variable(variable) => {
                    let location = renaming.apply(*variable);
                    drop(renaming);
                    return self.variable(&location);
                }
                // Fun
                Kind::Call(function, arguments) => {
                    self.heap.body(*function, &renaming.apply_all(arguments))
                }
                // Let
                Kind::Let(_, _, body) | Kind::Recursive(_, body) => {
                    (*body, self.heap.define(kind, renaming))
                }
                // Or
                Kind::Or(left, right) => {
                    (if self.turn()? == Turn::Left { *left } else { *right }, renaming)
                }
                // Select and Guess
                Kind::Case(case) => {
                    let value = match self.premise(case.scrutinee, renaming.clone())? {
                        Value::Variable(variable) if case.unbound == Unbound::Guess => {
                            self.guess(case, &variable)?
                        }
                        value => self.rigid(value)?,
                    };
                    self.heap.select(case, &value, renaming).ok_or(Halt::Failed)?
                }
                // The rest are not in the paper.
                Kind::Strict(variable, value, body) => {
                    let value = Entry::Value(self.premise(*value, renaming.clone())?);
                    (*body, renaming.with(&[*variable], &[self.heap.allocate(None, value)]))
                }
                Kind::Apply(function, arguments) => {
                    let mut function = self.premise(*function, renaming.clone())?;
                    let arguments = renaming.apply_all(arguments);
                    let (last, earlier) = arguments.split_last().expect("there is an argument");
                    for argument in earlier {
                        function = match self.apply(function, argument)? {
                            Ok((body, renaming)) => self.premise(body, renaming)?,
                            Err(partial) => partial,
                        };
                    }
                    match self.apply(function, last)? {
                        Ok(body) => body,
                        Err(partial) => return Ok(partial),
                    }
                }
                Kind::Primitive(primitive, operands) => {
                    return self.primitive(expression, *primitive, operands, &renaming);
                }
                Kind::Fail => return Err(Halt::Failed),
                _ => unreachable!("normalisation makes no other expression"),
            };
        }
    }

    fn variable(&mut self, location: &Location) -> Derived {
        match location.get() {
            // Val
            Entry::Unbound(_) => Ok(Value::Variable(location.clone())),
            // VarCons, after VarExp for each variable that is bound to another
            Entry::Value(value) => Ok(value.resolved()),
            Entry::UnderEvaluation(..) => Err(self.heap.black_hole(location).into()),
            // VarExp
            delayed => self.at_level_of(location, |this| {
                location.set(Entry::UnderEvaluation(0, Threads::default()));
                let value = match delayed {
                    Entry::Expression(expression, renaming) => this.premise(expression, renaming),
                    Entry::Untried(search, function, turns) => {
                        this.collect(search, function, turns)
                    }
                    _ => unreachable!("only the machine pauses a search"),
                }?;
                location.set(Entry::Value(value.clone()));
                Ok(value)
            }),
        }
    }

    fn guess(&mut self, case: &Case, variable: &Location) -> Derived {
        self.require_own(variable)?;
        let guesses = self.heap.program.guesses(case);
        let mut rest = &guesses[..];
        while rest.len() > 1 && self.turn()? == Turn::Right {
            rest = &rest[1..];
        }
        let value = self.heap.instance(case, rest[0].as_ref().ok_or(Halt::Suspended)?);
        variable.set(Entry::Value(value.clone()));
        Ok(value)
    }

    /// The function's body if this is its last argument, and otherwise a new partial application.
    fn apply(
        &mut self,
        function: Value,
        argument: &Location,
    ) -> Derived<Result<(Expression, Substitution), Value>> {
        let Value::Partial(function, given) = self.rigid(function)? else {
            unreachable!("only a function is applied")
        };
        let all: Rc<[_]> = given.iter().chain([argument]).cloned().collect();
        let is_last = all.len() == self.heap.program[function].parameters.len();
        Ok(if is_last {
            Ok(self.heap.body(function, &all))
        } else {
            Err(Value::Partial(function, all))
        })
    }

    fn primitive(
        &mut self,
        expression: Expression,
        primitive: Primitive,
        operands: &[Expression],
        renaming: &Substitution,
    ) -> Derived {
        let is_rigid = primitive != Primitive::Logic(Logic::Unify);
        let mut values = Vec::new();
        for &operand in operands {
            let value = self.premise(operand, renaming.clone())?;
            values.push(if is_rigid { self.rigid(value)? } else { value });
        }
        let (left, right) = (&values[0], &values[values.len() - 1]);
        Ok(match primitive {
            Primitive::Logic(Logic::Collect) => {
                self.collect(expression, left.clone(), Vec::new())?
            }
            Primitive::Logic(_) => {
                self.unify(left.clone(), right.clone()).map(|()| Value::truth(true))?
            }
            _ if let Some(verdict) = float_verdict(primitive, left, right) => verdict,
            Primitive::Compare(_) | Primitive::Order => {
                verdict(primitive, self.compare(left, right)?)
            }
            _ => compute(primitive, &self.heap.program[expression], &values, self.world)?,
        })
    }

    fn normalise(&mut self, value: &Value) -> Derived<()> {
        let mut pending: Vec<_> = value.fields().iter().rev().cloned().collect();
        while let Some(field) = pending.pop() {
            self.world.step()?;
            pending.extend(self.variable(&field)?.fields().iter().rev().cloned());
        }
        Ok(())
    }

    fn compare(&mut self, left: &Value, right: &Value) -> Derived<Ordering> {
        let (mut heads, mut pending) = ((left.clone(), right.clone()), Vec::new());
        loop {
            self.world.step()?;
            let ordering = compare_heads(&heads.0, &heads.1);
            pending.extend(pairs(&heads.0, &heads.1));
            let Some((left, right)) = pending.pop().filter(|_| ordering.is_eq()) else {
                return Ok(ordering);
            };
            let mut head = |field| self.variable(field).and_then(|value| self.rigid(value));
            heads = (head(&left)?, head(&right)?);
        }
    }

    fn unify(&mut self, mut left: Value, mut right: Value) -> Derived<()> {
        let mut pending = Vec::new();
        loop {
            self.world.step()?;
            if let (Value::Variable(_), term) | (term, Value::Variable(_)) =
                (left.clone().resolved(), right.clone())
            {
                self.normalise(&term)?;
            }
            match (left.resolved(), right.resolved()) {
                (Value::Variable(left), Value::Variable(right)) if Rc::ptr_eq(&left, &right) => {}
                (Value::Variable(outer), Value::Variable(own))
                    if outer.level < own.level && own.level == self.heap.level =>
                {
                    own.set(Entry::Value(Value::Variable(outer)));
                }
                (Value::Variable(variable), term) | (term, Value::Variable(variable)) => {
                    if is_among(&variable, &variables_in(&term, self.world)?[0]) {
                        return Err(Halt::Failed);
                    }
                    self.require_own(&variable)?;
                    variable.set(Entry::Value(term));
                }
                (left, right) if compare_heads(&left, &right).is_eq() => {
                    pending.extend(pairs(&left, &right))
                }
                _ => return Err(Halt::Failed),
            }
            let Some(next) = pending.pop() else { return Ok(()) };
            (left, right) = (self.variable(&next.0)?, self.variable(&next.1)?);
        }
    }
}

/// The fields side by side, last first.
fn pairs<'a>(left: &'a Value, right: &'a Value) -> impl Iterator<Item = (Location, Location)> + 'a {
    left.fields().iter().cloned().zip(right.fields().iter().cloned()).rev()
}
