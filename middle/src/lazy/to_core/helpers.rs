//! The functions that a translated program gets besides its own. Each is written when first needed.

use pcf_frontend::Position;
use pcf_frontend::core::{Binding, Expression, Variable};
use pcf_frontend::types::Type;

use super::Translator;
use super::control::Registers;

/// A name, and the type of the first parameter.
pub(super) type Helper = (&'static str, Type);

impl Translator<'_> {
    /// The body may call the function itself.
    pub(super) fn helper<const N: usize>(
        &mut self,
        name: &'static str,
        parameters: [(&str, Type); N],
        result: Type,
        body: impl FnOnce(&mut Self, [Variable; N]) -> Expression,
    ) -> Variable {
        let key = (name, parameters[0].1);
        if let Some(&known) = self.helpers.get(&key) {
            return known;
        }
        let ty = self.core.function_type(&parameters.map(|(_, ty)| ty), result);
        let variable = self.core.variable(name, ty);
        self.helpers.insert(key, variable);
        let parameters = parameters.map(|(name, ty)| self.core.variable(name, ty));
        let position = std::mem::replace(&mut self.core.position, Position::NONE);
        let body = self.scope(|this| {
            // One that takes the registers takes them last.
            this.registers = match parameters[..] {
                [.., search, trail] if this.core.terms[search].ty == this.search_types.search => {
                    Some(Registers { search, trail })
                }
                _ => None,
            };
            body(this, parameters)
        });
        let function = self.core.function(&parameters, body);
        self.definitions.push((variable, function));
        self.core.position = position;
        variable
    }

    pub(super) fn register_parameters(&self) -> [(&'static str, Type); 2] {
        [("search", self.search_types.search), ("trail", self.search_types.trail)]
    }

    /// Calls a helper that takes the registers.
    pub(super) fn call_helper(&mut self, helper: Variable, arguments: &[Variable]) -> Expression {
        let Registers { search, trail } = self.registers();
        self.core.call_with(helper, &[arguments, &[search, trail]].concat())
    }

    pub(super) fn set_trail(&mut self, trail: Expression) {
        let trail = self.core.define("trail", trail);
        self.registers = Some(Registers { trail, ..self.registers() });
    }

    /// Names the fields of a tuple.
    pub(super) fn take_apart<const N: usize>(
        &mut self,
        tuple: Variable,
        names: [&str; N],
    ) -> [Variable; N] {
        let (ty, value) = (self.core.terms[tuple].ty, self.core.get(tuple));
        let fields = self.core.fields(ty, 0, names);
        let pattern = self.core.constructor(ty, 0, &fields);
        self.core.bindings.push(Binding::monomorphic(pattern, value));
        fields
    }

    /// `if condition then (actions)`
    pub(super) fn when(&mut self, condition: Expression, actions: impl FnOnce(&mut Self)) {
        let (then, otherwise) = (self.actions(actions), self.core.unit());
        let action = self.core.conditional(condition, then, otherwise);
        self.core.perform(action);
    }

    /// An expression of type `unit`.
    pub(super) fn actions(&mut self, actions: impl FnOnce(&mut Self)) -> Expression {
        self.scope(|this| {
            actions(this);
            this.core.unit()
        })
    }
}
