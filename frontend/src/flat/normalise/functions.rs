//! Functions, calls and recursive definitions.

use super::{Definition, Meaning, Normaliser};
use crate::core::{self, ExpressionKind, Pattern};
use crate::flat::{Expression, Function, FunctionName, Kind, Variable};
use crate::types::Type;

impl Normaliser<'_> {
    pub(super) fn add_function(
        &mut self,
        name: &str,
        parameters: Vec<Variable>,
        body: Expression,
    ) -> FunctionName {
        let position = self.position;
        self.program.functions.push(Function { name: name.into(), position, parameters, body })
    }

    /// The parameters of `fun a -> fun b -> …`, however it is written, and what follows them.
    fn uncurry(&self, mut body: core::Expression) -> (Vec<Pattern>, core::Expression) {
        let mut patterns = Vec::new();
        while let ExpressionKind::Function(more, inner) = &self.terms[body].kind {
            patterns.extend(more);
            body = *inner;
        }
        (patterns, body)
    }

    /// Until it is written, the function's body gives only its type.
    pub(super) fn declare(&mut self, name: &str, function: core::Expression) -> FunctionName {
        let (terms, (patterns, body)) = (self.terms, self.uncurry(function));
        let parameter = |&pattern: &Pattern| {
            let variable = terms.as_variable(pattern);
            let name = variable.map_or("argument", |variable| &terms[variable].name);
            self.new_variable(name, terms[pattern].ty)
        };
        let parameters = patterns.iter().map(parameter).collect();
        let body = self.add(terms[body].ty, Kind::Fail);
        self.at(function, |this| this.add_function(name, parameters, body))
    }

    pub(super) fn write_function(&mut self, name: FunctionName, function: core::Expression) {
        let (patterns, body) = self.uncurry(function);
        let parameters: Vec<_> =
            patterns.into_iter().zip(self.program[name].parameters.clone()).collect();
        let spelling = self.program[name].name.clone();
        let inner = if spelling == self.definition {
            spelling
        } else {
            format!("{spelling}.lambda").into()
        };
        let outer = std::mem::replace(&mut self.definition, inner);
        self.program.functions[name].body = self.after_parameters(&parameters, body);
        self.definition = outer;
    }

    /// The patterns are matched from left to right, once all the arguments are there.
    fn after_parameters(
        &mut self,
        parameters: &[(Pattern, Variable)],
        body: core::Expression,
    ) -> Expression {
        let [(pattern, parameter), rest @ ..] = parameters else { return self.expression(body) };
        self.scope(|this| {
            let argument = this.mention(*parameter);
            this.destructure(argument, *pattern, this.terms[body].ty, &mut |this| {
                this.after_parameters(rest, body)
            })
        })
    }

    pub(super) fn recursive(&mut self, members: &[(core::Variable, core::Expression)]) {
        let terms = self.terms;
        for &(variable, value) in members {
            let binder = &terms[variable];
            self.meanings[variable] = Some(self.at(value, |this| match terms[value].kind {
                ExpressionKind::Function(..) => {
                    Meaning::Function(this.declare(&binder.name, value))
                }
                _ => Meaning::Variable(this.new_variable(&binder.name, binder.ty)),
            }));
        }
        let mut values = Vec::new();
        for &(variable, value) in members {
            match self.meanings[variable] {
                Some(Meaning::Function(function)) => self.write_function(function, value),
                Some(Meaning::Variable(member)) => values.push((member, self.expression(value))),
                _ => unreachable!("each member has just been given a meaning"),
            }
        }
        self.pending.extend((!values.is_empty()).then_some(Definition::Recursive(values)));
    }

    pub(super) fn apply(
        &mut self,
        function: core::Expression,
        arguments: &[core::Expression],
        ty: Type,
    ) -> Kind {
        let (function, arguments) = (self.operand(function), self.arguments(arguments));
        let Kind::Partial(name, given) = &self.program[function].kind else {
            return Kind::Apply(function, arguments);
        };
        let (name, mut all) = (*name, [&given[..], &arguments].concat());
        let arity = self.program[name].parameters.len();
        if all.len() < arity {
            return Kind::Partial(name, all);
        }
        let extra = all.split_off(arity);
        if extra.is_empty() {
            return Kind::Call(name, all);
        }
        let types: Vec<_> = extra.iter().map(|&argument| self.program[argument].ty).collect();
        let result = self.program.types.function(&types, ty);
        Kind::Apply(self.add(result, Kind::Call(name, all)), extra)
    }
}
