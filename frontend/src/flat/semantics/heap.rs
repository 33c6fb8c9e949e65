//! The paper's heap, which maps variables to expressions, and its substitutions.

use std::cell::RefCell;
use std::rc::Rc;

use super::message::BLACK_HOLE;
use crate::core::Literal;
use crate::flat::{Case, Expression, FreeVariables, FunctionName, Kind, Program, Variable};
use crate::limits::dismantle;
use crate::matching::Test;
use crate::types::{Tag, Type, Types};
use crate::world::Stop;

/// A variable of the heap.
pub(super) type Location = Rc<Slot>;

pub(super) struct Slot {
    /// The program's variable that this is a renaming of, unless a guess made it.
    pub(super) origin: Option<Variable>,
    /// Counts up as locations are made.
    pub(super) serial: u64,
    entry: RefCell<Entry>,
}

#[derive(Clone)]
pub(super) enum Entry {
    Value(Value),
    Expression(Expression, Substitution),
    UnderEvaluation,
    /// The paper's `x ↦ x`.
    Unbound,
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

impl Slot {
    pub(super) fn get(&self) -> Entry {
        self.entry.borrow().clone()
    }

    /// Gives what was there.
    pub(super) fn set(&self, entry: Entry) -> Entry {
        self.entry.replace(entry)
    }

    fn release(&mut self, parts: &mut Vec<Location>) {
        match self.set(Entry::Unbound) {
            Entry::Value(Value::Variable(other)) => parts.push(other),
            Entry::Value(Value::Data(_, _, fields) | Value::Partial(_, fields)) => {
                parts.extend(fields.iter().cloned())
            }
            Entry::Expression(_, kept) => {
                parts.extend(kept.links().map(|link| link.location.clone()))
            }
            _ => {}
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
}

impl<'a> Heap<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        Self { program, free: FreeVariables::default(), serial: 0 }
    }

    pub(super) fn types(&self) -> &'a Types {
        &self.program.types
    }

    pub(super) fn allocate(&mut self, origin: Option<Variable>, entry: Entry) -> Location {
        self.serial += 1;
        Rc::new(Slot { origin, serial: self.serial, entry: RefCell::new(entry) })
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
            renaming = renaming.with(&[variable], &[self.allocate(Some(variable), Entry::Unbound)]);
        }
        for (link, &(_, expression)) in renaming.links().zip(members.iter().rev()) {
            link.location.set(match self.value(expression, &renaming) {
                Some(value) => Entry::Value(value),
                None if matches!(self.program[expression].kind, Kind::Free) => Entry::Unbound,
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
                Value::Data(ty, tag, fields.map(|_| self.allocate(None, Entry::Unbound)).collect())
            }
        }
    }

    pub(super) fn black_hole(&self, location: &Location) -> Stop {
        let variable = location.origin.expect("only a `let` delays an expression");
        Stop::error(self.program[variable].position, BLACK_HOLE)
    }
}
