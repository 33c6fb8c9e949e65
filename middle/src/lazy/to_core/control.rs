//! Where a value goes: back to the caller, or in code that searches, to a continuation.

use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::flat;
use pcf_frontend::limits::deeper;
use pcf_frontend::types::{Head, Type};

use super::Translator;

#[derive(Clone, Copy)]
pub(super) enum Next {
    /// With this type.
    Return(Type),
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
    pub(super) searches: bool,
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
        let Registers { search, trail } = self.registers();
        self.core.get_all(&[search, trail])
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

    /// The types of `k` and of the registers, for a function with this result.
    pub(super) fn search_parameters(&mut self, result: Type) -> [Type; 3] {
        let super::search::Types { search, trail } = self.search_types;
        let received = self.core.types.make(Head::Tuple, &[result, search, trail]);
        [self.core.types.function(&[received], Type::ANSWER), search, trail]
    }

    /// Writes a function's body. If it searches, the extra parameters are added.
    pub(super) fn body(
        &mut self,
        parameters: &mut Vec<Variable>,
        searches: bool,
        result: Type,
        body: impl FnOnce(&mut Self, Next) -> Expression,
    ) -> Expression {
        if !searches {
            return self.scope(|this| body(this, Next::Return(result)));
        }
        let [ty, ..] = self.search_parameters(result);
        let continuation = self.core.variable("k", ty);
        parameters.push(continuation);
        self.with_registers(parameters, |this| body(this, Next::Closure(continuation)))
    }

    /// The type of the Core expression that passes a value to `next`.
    pub(super) fn answer_type(&self, next: Next) -> Type {
        if let Next::Return(ty) = next { ty } else { Type::ANSWER }
    }

    pub(super) fn deliver(&mut self, value: Expression, next: Next) -> Expression {
        let (Next::Closure(function) | Next::Join(function)) = next else { return value };
        let mut arguments = [vec![value], self.register_values()].concat();
        if let Next::Closure(_) = next {
            arguments = vec![self.core.tuple(arguments)];
        }
        self.core.call(function, arguments)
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
            Next::Return(_) => unreachable!("only code that searches calls code that does"),
        };
        [vec![continuation], self.register_values()].concat()
    }

    pub(super) fn call(
        &mut self,
        callee: Callee,
        mut arguments: Vec<Expression>,
        next: Next,
    ) -> Expression {
        if callee.searches {
            arguments.extend(self.search_arguments(next));
        }
        let call = self.core.call(callee.variable, arguments);
        if callee.searches { call } else { self.deliver(call, next) }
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
        let body = self.with_registers(&mut parameters, |this| {
            let value = this.core.get(value);
            rest(this, value)
        });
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
        if !self.effects.searches(expression) {
            let value = self.direct(expression);
            return rest(self, value);
        }
        let ty = self.value_type(self.flow.class(expression));
        let next = self.join(name, ty, rest);
        self.translate(expression, next)
    }

    /// The value of an expression that does not search.
    pub(super) fn direct(&mut self, expression: flat::Expression) -> Expression {
        let ty = self.value_type(self.flow.class(expression));
        self.scope(|this| this.translate(expression, Next::Return(ty)))
    }
}
