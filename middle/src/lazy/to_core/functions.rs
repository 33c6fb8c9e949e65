//! Functions, partial applications and unknown calls.

use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::flat::{self, FunctionName};
use pcf_frontend::limits::deeper;
use pcf_frontend::types::Type;

use super::control::{Callee, Next};
use super::{Name, Translator};
use crate::lazy::analysis::{Class, Effect, Holder, Part};

impl Translator<'_> {
    /// Names a top-level function, which is written later.
    pub(super) fn declare_function(
        &mut self,
        name: &str,
        mut parameters: Vec<Type>,
        result: Type,
        effect: Effect,
    ) -> Callee {
        let (extra, returned) = self.convention(effect, result);
        parameters.extend(extra);
        let ty = self.core.function_type(&parameters, returned);
        Callee { variable: self.core.variable(name, ty), effect }
    }

    /// The same, for a flat expression as a function of these variables.
    fn declare_code(
        &mut self,
        name: &str,
        parameters: &[flat::Variable],
        body: flat::Expression,
    ) -> Callee {
        let types = parameters
            .iter()
            .map(|&parameter| self.holder_type(Holder::Variable(parameter)))
            .collect();
        let result = self.value_type(self.flow.class(body));
        self.declare_function(name, types, result, self.effects.evaluating(body))
    }

    pub(super) fn write_code(
        &mut self,
        callee: Callee,
        parameters: &[flat::Variable],
        body: flat::Expression,
    ) {
        self.origins.clear();
        let (mut parameters, result) =
            (self.declare_all(parameters), self.value_type(self.flow.class(body)));
        let body = self
            .body(&mut parameters, callee.effect, result, |this, next| this.translate(body, next));
        self.definitions.push((callee.variable, self.core.function(&parameters, body)));
    }

    pub(super) fn callee(&mut self, name: FunctionName) -> Callee {
        let function = &self.program[name];
        let callee = self.functions[name].unwrap_or_else(|| {
            self.declare_code(&function.name, &function.parameters, function.body)
        });
        *self.functions[name].insert(callee)
    }

    pub(super) fn write_function(&mut self, name: FunctionName) {
        let (function, callee) = (&self.program[name], self.callee(name));
        self.core.position = function.position;
        self.write_code(callee, &function.parameters, function.body);
    }

    pub(super) fn declare_all(&mut self, variables: &[flat::Variable]) -> Vec<Variable> {
        let declare = |&variable: &flat::Variable| {
            let ty = self.holder_type(Holder::Variable(variable));
            let name = self.core.variable(&self.program[variable].name, ty);
            self.names[variable] = Some(Name::Variable(name));
            name
        };
        variables.iter().map(declare).collect()
    }

    pub(super) fn arguments(
        &mut self,
        function: FunctionName,
        arguments: &[flat::Variable],
    ) -> Vec<Expression> {
        let pairs = arguments.iter().zip(&self.program[function].parameters);
        pairs
            .map(|(&argument, &parameter)| self.pass(argument, Holder::Variable(parameter)))
            .collect()
    }

    pub(super) fn partial(
        &mut self,
        function: FunctionName,
        given: &[flat::Variable],
        class: Class,
    ) -> Expression {
        let given = self.arguments(function, given);
        let given = given.into_iter().map(|argument| self.core.define("given", argument)).collect();
        self.closure(function, given, class)
    }

    /// A function value that takes the next argument.
    fn closure(
        &mut self,
        function: FunctionName,
        mut given: Vec<Variable>,
        class: Class,
    ) -> Expression {
        let (holder, rest) = (
            Holder::Part(class, Part::Parameter),
            &self.program[function].parameters[given.len()..],
        );
        let (ty, result) =
            (self.holder_type(holder), self.class_in(Holder::Part(class, Part::Result)));
        let parameter = self.core.variable(&self.program[rest[0]].name, ty);
        let (mut parameters, effect, ty) =
            (vec![parameter], self.effects.applying(class), self.value_type(result));
        let body = self.body(&mut parameters, effect, ty, |this, next| {
            let mut argument = this.core.get(parameter);
            if let (None, Some(cells)) =
                (this.sort_in(holder), this.sort_in(Holder::Variable(rest[0])))
            {
                argument = this.evaluated(cells, argument);
            }
            given.push(this.core.define("given", argument));
            if rest.len() > 1 {
                let closure = this.closure(function, given, result);
                return this.deliver(closure, next);
            }
            let (callee, arguments) = (this.callee(function), this.core.get_all(&given));
            this.call(callee, arguments, next)
        });
        let plain = if effect == Effect::Searches {
            self.core.tupled(&parameters, body)
        } else {
            self.core.function(&parameters, body)
        };
        self.inject(class, plain)
    }

    pub(super) fn apply(
        &mut self,
        function: Expression,
        class: Class,
        arguments: &[flat::Variable],
        next: Next,
    ) -> Expression {
        let [argument, rest @ ..] = arguments else { return self.deliver(function, next) };
        let result = self.class_in(Holder::Part(class, Part::Result));
        self.when_bound(function, class, next, |this, function| {
            let mut argument = this.pass(*argument, Holder::Part(class, Part::Parameter));
            let effect = this.effects.applying(class);
            if effect == Effect::Plain {
                let value = this.core.apply(function, vec![argument]);
                return deeper(|| this.apply(value, result, rest, next));
            }
            let ty = this.value_type(result);
            let after = match rest {
                [] => next,
                _ => this.join("f", ty, |this, value| this.apply(value, result, rest, next)),
            };
            if effect == Effect::Searches {
                let fields = [vec![argument], this.search_arguments(after)].concat();
                argument = this.core.tuple(fields);
            }
            let call = this.core.apply(function, vec![argument]);
            this.after_call(call, effect, after)
        })
    }
}
