//! The top-level variables and their code, which last from one expression to the next.

use bumpalo::Bump;
use cranelift_entity::SecondaryMap;

use super::Machine;
use super::code::Home;
use super::environment::Environment;
use super::resolve::Resolved;
use super::show::abridged;
use super::value::{Object, Value};
use crate::core::{Expression, Terms, Variable};
use crate::service::Text;
use crate::types::{Type, Types};
use crate::world::{Stop, World};

pub struct Toplevel<'a> {
    resolved: Resolved<'a>,
    values: Vec<Value>,
    strings: Vec<Value>,
    closures_made: u32,
    is_all_reflexive: bool,
}

impl Default for Toplevel<'static> {
    /// For a session, whose code is kept for as long as the process runs.
    fn default() -> Self {
        Self::new(Box::leak(Box::default()), false)
    }
}

impl<'a> Toplevel<'a> {
    pub(super) fn new(arena: &'a Bump, is_all_reflexive: bool) -> Self {
        Self {
            resolved: Resolved::new(arena),
            values: Vec::new(),
            strings: Vec::new(),
            closures_made: 0,
            is_all_reflexive,
        }
    }

    /// Gives the exception that nothing caught, if there was one, as text.
    pub fn evaluate(
        &mut self,
        terms: &Terms,
        expression: Expression,
        types: &mut Types,
        world: &mut World,
    ) -> Result<Option<String>, Stop> {
        let code = self.resolved.add(terms, expression);
        self.values.resize(self.resolved.top_level_count, Value::UNIT);
        let new = self.resolved.strings.iter().skip(self.strings.len());
        self.strings.extend(new.map(|bytes| Value::from(Object::String(Text::constant(bytes)))));
        let mut machine = Machine {
            functions: &self.resolved.functions,
            types,
            world,
            environment: Environment::new(std::mem::take(&mut self.values)),
            waiting: Vec::new(),
            operands: Vec::new(),
            received: None,
            strings: &self.strings,
            closures_made: self.closures_made,
            is_all_reflexive: self.is_all_reflexive,
            reflexive: SecondaryMap::new(),
        };
        let outcome = machine.run(code);
        (self.values, self.closures_made) =
            (machine.environment.into_top_level(), machine.closures_made);
        Ok(outcome?.map(|raised| abridged(&raised.read(0), Type::EXCEPTION, types)))
    }

    /// The value of a variable that an earlier expression has bound.
    pub fn show(&self, variable: Variable, ty: Type, types: &mut Types) -> Option<String> {
        let Home::TopLevel(index) = self.resolved.home(variable)? else { return None };
        Some(abridged(&self.values[index], ty, types))
    }
}
