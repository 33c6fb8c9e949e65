//! The paper's heap, which maps variables to expressions, and its substitutions.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::levels::Level;
use super::message::BLACK_HOLE;
use super::natural::Turn;
use super::primitives::contents;
use super::threads::Threads;
use crate::core::Literal;
use crate::flat::{Case, Expression, FreeVariables, FunctionName, Kind, Program, Variable};
use crate::limits::{deeper, dismantle};
use crate::matching::Test;
use crate::types::{CONS, NIL, Tag, Type, Types};
use crate::world::Stop;

/// A variable of the heap.
pub(super) type Location = Rc<Slot>;

pub(super) struct Slot {
    /// The program's variable that this is a renaming of, unless a guess made it.
    pub(super) origin: Option<Variable>,
    /// Counts up as locations are made.
    pub(super) serial: u64,
    /// How many calls of `Search.all` it was made inside.
    pub(super) level: usize,
    /// Whether it is known to be evaluated in full, with no unbound variable inside.
    pub(super) is_ground: Cell<bool>,
    entry: RefCell<Entry>,
}

#[derive(Clone)]
pub(super) enum Entry {
    Value(Value),
    Expression(Expression, Substitution),
    /// Since so many switches between threads, with the threads that wait for it.
    UnderEvaluation(u64, Threads),
    /// The paper's `x ↦ x`, with the threads that wait for it.
    Unbound(Threads),
    /// The rest of the list that this `Search.all` gives, as the machine has it.
    Paused(Expression, Rc<Level>),
    /// The same in the natural semantics: the function, and the way to its next value.
    Untried(Expression, Value, Vec<Turn>),
}

/// A head normal form.
#[derive(Clone)]
pub(super) enum Value {
    Literal(Literal),
    Data(Type, Tag, Rc<[Location]>),
    Partial(FunctionName, Rc<[Location]>),
    /// It was unbound when it was reached.
    Variable(Location),
}

#[derive(Clone, Default)]
pub(super) struct Substitution(Option<Rc<Link>>);

struct Link {
    variable: Variable,
    location: Location,
    rest: Substitution,
}

impl Entry {
    pub(super) fn unbound() -> Self {
        Self::Unbound(Threads::default())
    }

    pub(super) fn is_awaited(&self) -> bool {
        matches!(self, Self::Unbound(waiting) if !waiting.is_empty())
    }
}

impl Slot {
    pub(super) fn get(&self) -> Entry {
        self.entry.borrow().clone()
    }

    /// Gives what was there.
    pub(super) fn set(&self, entry: Entry) -> Entry {
        self.is_ground.set(false);
        self.entry.replace(entry)
    }

    fn release(&mut self, parts: &mut Vec<Location>) {
        match self.set(Entry::unbound()) {
            Entry::Value(Value::Variable(other)) => parts.push(other),
            Entry::Value(Value::Data(_, _, fields) | Value::Partial(_, fields)) => {
                parts.extend(fields.iter().cloned())
            }
            Entry::Expression(_, kept) => {
                parts.extend(kept.links().map(|link| link.location.clone()))
            }
            other => deeper(|| drop(other)),
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let open = |part, parts: &mut _| {
            Rc::into_inner(part).iter_mut().for_each(|last: &mut Self| last.release(parts))
        };
        dismantle(|parts| self.release(parts), open);
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        while let Some(mut next) = self.rest.0.take().and_then(Rc::into_inner) {
            self.rest.0 = next.rest.0.take();
        }
    }
}

impl Value {
    pub(super) fn number(number: i64) -> Self {
        Self::Literal(Literal::Number(number))
    }

    pub(super) fn truth(holds: bool) -> Self {
        Self::Data(Type::BOOL, holds.into(), Rc::default())
    }

    pub(super) fn fields(&self) -> &[Location] {
        if let Self::Data(_, _, fields) = self { fields } else { &[] }
    }

    /// Follows the bindings that a variable has gained since it was reached.
    pub(super) fn resolved(mut self) -> Self {
        while let Self::Variable(variable) = &self
            && let Entry::Value(bound) = variable.get()
        {
            self = bound;
        }
        self
    }
}

impl Substitution {
    fn links(&self) -> impl Iterator<Item = &Link> {
        std::iter::successors(self.0.as_deref(), |link| link.rest.0.as_deref())
    }

    pub(super) fn with(self, variables: &[Variable], locations: &[Location]) -> Self {
        variables.iter().zip(locations).fold(self, |rest, (&variable, location)| {
            Self(Some(Rc::new(Link { variable, location: location.clone(), rest })))
        })
    }

    pub(super) fn find(&self, variable: Variable) -> Option<&Location> {
        self.links().find(|link| link.variable == variable).map(|link| &link.location)
    }

    pub(super) fn apply(&self, variable: Variable) -> Location {
        self.find(variable).expect("a variable is in scope").clone()
    }

    pub(super) fn apply_all(&self, variables: &[Variable]) -> Rc<[Location]> {
        variables.iter().map(|&variable| self.apply(variable)).collect()
    }
}

/// Makes locations. The heap itself is whatever they can still reach.
pub(super) struct Heap<'a> {
    pub(super) program: &'a Program,
    free: FreeVariables,
    pub(super) serial: u64,
    /// That of the locations made now.
    pub(super) level: usize,
}

impl<'a> Heap<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        Self { program, free: FreeVariables::default(), serial: 0, level: 0 }
    }

    pub(super) fn types(&self) -> &'a Types {
        &self.program.types
    }

    pub(super) fn allocate(&mut self, origin: Option<Variable>, entry: Entry) -> Location {
        self.serial += 1;
        let (serial, level, is_ground) = (self.serial, self.level, Cell::new(false));
        Rc::new(Slot { origin, serial, level, is_ground, entry: RefCell::new(entry) })
    }

    /// The expression as a value, if it is one.
    pub(super) fn value(&self, expression: Expression, renaming: &Substitution) -> Option<Value> {
        let node = &self.program[expression];
        Some(match &node.kind {
            Kind::Literal(literal) => Value::Literal(literal.clone()),
            Kind::Construct(tag, fields) => Value::Data(node.ty, *tag, renaming.apply_all(fields)),
            Kind::Partial(function, given) => Value::Partial(*function, renaming.apply_all(given)),
            _ => return None,
        })
    }

    /// Puts the bindings of a `let` in the heap, under fresh names.
    pub(super) fn define(&mut self, definition: &Kind, mut renaming: Substitution) -> Substitution {
        let members = definition.delayed();
        for &(variable, _) in &members {
            renaming =
                renaming.with(&[variable], &[self.allocate(Some(variable), Entry::unbound())]);
        }
        for (link, &(_, expression)) in renaming.links().zip(members.iter().rev()) {
            link.location.set(match self.value(expression, &renaming) {
                Some(value) => Entry::Value(value),
                None if matches!(self.program[expression].kind, Kind::Free) => Entry::unbound(),
                None => {
                    let free = self.free.of(self.program, expression);
                    let kept = Substitution::default().with(&free, &renaming.apply_all(&free));
                    Entry::Expression(expression, kept)
                }
            });
        }
        renaming
    }

    pub(super) fn body(
        &self,
        function: FunctionName,
        arguments: &[Location],
    ) -> (Expression, Substitution) {
        let function = &self.program[function];
        (function.body, Substitution::default().with(&function.parameters, arguments))
    }

    /// The arm for a constructor or a literal, with the pattern's variables renamed to the fields.
    pub(super) fn select(
        &self,
        case: &Case,
        value: &Value,
        renaming: Substitution,
    ) -> Option<(Expression, Substitution)> {
        let arm = case.arms.iter().find(|arm| match (&arm.test, value) {
            (Test::Tag(wanted), Value::Data(_, tag, _)) => wanted == tag,
            (Test::Literal(wanted), Value::Literal(literal)) => wanted.order(literal).is_eq(),
            _ => false,
        });
        match arm {
            Some(arm) => Some((arm.body, renaming.with(&arm.fields, value.fields()))),
            None => Some((case.default?, renaming)),
        }
    }

    /// A value that passes the test, with fresh unbound variables as its fields.
    pub(super) fn instance(&mut self, case: &Case, test: &Test) -> Value {
        let ty = self.program[case.scrutinee].ty;
        match *test {
            Test::Literal(ref literal) => Value::Literal(literal.clone()),
            Test::Tag(tag) => {
                let fields = 0..self.types().field_count(ty, tag);
                Value::Data(
                    ty,
                    tag,
                    fields.map(|_| self.allocate(None, Entry::unbound())).collect(),
                )
            }
        }
    }

    /// Takes a normal form out of a search that has just been left. The variables that were made in
    /// there are replaced by new ones, which `renamed` keeps.
    fn export(&mut self, value: Value, renamed: &mut FxHashMap<u64, Location>) -> Location {
        let copy = match value {
            Value::Variable(variable) if variable.level <= self.level => return variable,
            Value::Variable(variable) => {
                let new = || self.allocate(variable.origin, Entry::unbound());
                return renamed.entry(variable.serial).or_insert_with(new).clone();
            }
            Value::Data(ty, tag, fields) => {
                let copy = |field| deeper(|| self.export(contents(field), renamed));
                Value::Data(ty, tag, fields.iter().map(copy).collect())
            }
            other => other,
        };
        self.allocate(None, Entry::Value(copy))
    }

    /// What this `Search.all` gives: the end of its list, or one more value and what is left to try.
    pub(super) fn answers(&mut self, search: Expression, found: Option<(Value, Entry)>) -> Value {
        let ty = self.program[search].ty;
        let Some((item, rest)) = found else { return Value::Data(ty, NIL, Rc::default()) };
        let item = self.export(item.resolved(), &mut FxHashMap::default());
        Value::Data(ty, CONS, [item, self.allocate(None, rest)].into())
    }

    /// An argument for a function of `()`.
    pub(super) fn unit(&mut self) -> Location {
        self.allocate(None, Entry::Value(Value::Data(Type::UNIT, 0, Rc::default())))
    }

    /// The rest of a search's list has no variable of its own, and is blamed on the goal.
    pub(super) fn black_hole(&self, location: &Location) -> Stop {
        let position = location.origin.map(|variable| self.program[variable].position);
        Stop::error(position.unwrap_or(self.program.position), BLACK_HOLE)
    }
}
