//! Where a value goes: back to the caller, or in code that searches, to a continuation.

use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::flat;
use pcf_frontend::limits::deeper;
use pcf_frontend::types::{Data, Head, SOME, Type};

use super::Translator;
use crate::lazy::analysis::Effect;

#[derive(Clone, Copy)]
pub(super) enum Next {
    /// With this type.
    Return(Type),
    /// The same, in the `Some` of this `option` type.
    Succeed(Type),
    Closure(Variable),
    /// A local function, which needs no closure unless it is passed to a call.
    Join(Variable),
}

/// What code that searches passes along.
#[derive(Clone, Copy)]
pub(super) struct Registers {
    pub(super) search: Variable,
    pub(super) trail: Variable,
}

#[derive(Clone, Copy)]
pub(super) struct Callee {
    pub(super) variable: Variable,
    pub(super) effect: Effect,
}

impl Translator<'_> {
    /// The bindings that `write` makes, and any change to the trail, end with its result.
    pub(super) fn scope(&mut self, write: impl FnOnce(&mut Self) -> Expression) -> Expression {
        let (mark, registers) = (self.core.bindings.len(), self.registers);
        let result = deeper(|| write(self));
        self.registers = registers;
        self.core.close(mark, result)
    }

    pub(super) fn registers(&self) -> Registers {
        self.registers.expect("whatever holds code that searches, searches too")
    }

    fn register_values(&mut self) -> Vec<Expression> {
        self.registers
            .map_or(Vec::new(), |Registers { search, trail }| self.core.get_all(&[search, trail]))
    }

    /// Writes a function's body with new registers, which are added to its parameters.
    pub(super) fn with_registers(
        &mut self,
        parameters: &mut Vec<Variable>,
        body: impl FnOnce(&mut Self) -> Expression,
    ) -> Expression {
        let search = self.core.variable("search", self.search_types.search);
        let trail = self.core.variable("trail", self.search_types.trail);
        parameters.extend([search, trail]);
        self.scope(|this| {
            this.registers = Some(Registers { search, trail });
            body(this)
        })
    }

    /// For a function with this effect and this result: its extra parameters, and what it returns.
    pub(super) fn convention(&mut self, effect: Effect, result: Type) -> (Vec<Type>, Type) {
        let (types, super::search::Types { search, trail, .. }) =
            (&mut self.core.types, self.search_types);
        match effect {
            Effect::Plain => (Vec::new(), result),
            Effect::Fails => (Vec::new(), types.make(Head::Data(Data::OPTION), &[result])),
            Effect::Searches => {
                let received = types.make(Head::Tuple, &[result, search, trail]);
                (vec![types.function(&[received], Type::ANSWER), search, trail], Type::ANSWER)
            }
        }
    }

    /// Writes a function's body, and adds any extra parameters.
    pub(super) fn body(
        &mut self,
        parameters: &mut Vec<Variable>,
        effect: Effect,
        result: Type,
        body: impl FnOnce(&mut Self, Next) -> Expression,
    ) -> Expression {
        let (extra, returned) = self.convention(effect, result);
        if let [ty, ..] = extra[..] {
            let continuation = self.core.variable("k", ty);
            parameters.push(continuation);
            return self.with_registers(parameters, |this| body(this, Next::Closure(continuation)));
        }
        self.scope(|this| {
            this.registers = None;
            body(
                this,
                if effect == Effect::Fails {
                    Next::Succeed(returned)
                } else {
                    Next::Return(returned)
                },
            )
        })
    }

    /// The type of the Core expression that passes a value to `next`.
    pub(super) fn answer_type(&self, next: Next) -> Type {
        match next {
            Next::Return(ty) | Next::Succeed(ty) => ty,
            Next::Join(join) if self.registers.is_none() => {
                self.core.types.arguments(self.core.terms[join].ty)[1]
            }
            Next::Closure(_) | Next::Join(_) => Type::ANSWER,
        }
    }

    pub(super) fn deliver(&mut self, value: Expression, next: Next) -> Expression {
        let function = match next {
            Next::Return(_) => return value,
            Next::Succeed(ty) => return self.core.construct(ty, SOME, vec![value]),
            Next::Closure(function) | Next::Join(function) => function,
        };
        let mut arguments = [vec![value], self.register_values()].concat();
        if let Next::Closure(_) = next {
            arguments = vec![self.core.tuple(arguments)];
        }
        self.core.call(function, arguments)
    }

    /// Goes on with the value in an `option`, or else with `otherwise`.
    pub(super) fn if_succeeded(
        &mut self,
        outcome: Expression,
        rest: impl FnOnce(&mut Self, Expression) -> Expression,
        otherwise: Expression,
    ) -> Expression {
        let value =
            self.core.variable("value", self.core.types.arguments(self.core.terms[outcome].ty)[0]);
        let then = self.scope(|this| {
            let value = this.core.get(value);
            rest(this, value)
        });
        self.core.if_constructor(outcome, (SOME, &[value]), then, otherwise)
    }

    /// Passes on what a call with this effect has returned.
    pub(super) fn after_call(
        &mut self,
        call: Expression,
        effect: Effect,
        next: Next,
    ) -> Expression {
        match (effect, next) {
            (Effect::Plain, _) => self.deliver(call, next),
            (Effect::Fails, Next::Succeed(_)) | (Effect::Searches, _) => call,
            (Effect::Fails, _) => {
                let failure = self.fail(next);
                self.if_succeeded(call, |this, value| this.deliver(value, next), failure)
            }
        }
    }

    /// The extra arguments of a call that searches.
    pub(super) fn search_arguments(&mut self, next: Next) -> Vec<Expression> {
        let continuation = match next {
            Next::Closure(continuation) => self.core.get(continuation),
            Next::Join(join) => {
                let ty = self.core.types.arguments(self.core.terms[join].ty)[0];
                let value = self.core.variable("value", ty);
                let mut parameters = vec![value];
                let body = self.with_registers(&mut parameters, |this| {
                    let value = this.core.get(value);
                    this.deliver(value, next)
                });
                self.core.tupled(&parameters, body)
            }
            _ => unreachable!("only code that searches calls code that does"),
        };
        [vec![continuation], self.register_values()].concat()
    }

    pub(super) fn call(
        &mut self,
        callee: Callee,
        mut arguments: Vec<Expression>,
        next: Next,
    ) -> Expression {
        if callee.effect == Effect::Searches {
            arguments.extend(self.search_arguments(next));
        }
        let call = self.core.call(callee.variable, arguments);
        self.after_call(call, callee.effect, next)
    }

    /// Makes a continuation of `rest`.
    pub(super) fn join(
        &mut self,
        name: &str,
        ty: Type,
        rest: impl FnOnce(&mut Self, Expression) -> Expression,
    ) -> Next {
        let value = self.core.variable(name, ty);
        let mut parameters = vec![value];
        let write = |this: &mut Self| {
            let value = this.core.get(value);
            rest(this, value)
        };
        let body = match self.registers {
            Some(_) => self.with_registers(&mut parameters, write),
            None => self.scope(write),
        };
        let function = self.core.function(&parameters, body);
        Next::Join(self.core.define("then", function))
    }

    /// Evaluates the expression, and goes on with `rest`, which must use the value once, and first.
    pub(super) fn with_value(
        &mut self,
        name: &str,
        expression: flat::Expression,
        rest: impl FnOnce(&mut Self, Expression) -> Expression,
    ) -> Expression {
        if self.effects.is_plain(expression) {
            let value = self.direct(expression);
            return rest(self, value);
        }
        let ty = self.value_type(self.flow.class(expression));
        let next = self.join(name, ty, rest);
        self.translate(expression, next)
    }

    /// The value of a plain expression.
    pub(super) fn direct(&mut self, expression: flat::Expression) -> Expression {
        let ty = self.value_type(self.flow.class(expression));
        self.scope(|this| this.translate(expression, Next::Return(ty)))
    }
}
