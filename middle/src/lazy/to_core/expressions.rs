//! Each form of expression.

use pcf_frontend::core::{Expression, ExpressionKind, Logic, Primitive, Variable};
use pcf_frontend::flat::{self, Kind};
use pcf_frontend::limits::deeper;

use super::control::Next;
use super::{Name, Translator};
use crate::lazy::analysis::{Class, Holder, Part};

impl Translator<'_> {
    /// Core that passes each value of the expression to `next`.
    pub(super) fn translate(&mut self, expression: flat::Expression, next: Next) -> Expression {
        if !matches!(next, Next::Return(_)) && self.effects.is_plain(expression) {
            let value = self.direct(expression);
            return self.deliver(value, next);
        }
        let outer = std::mem::replace(&mut self.core.position, self.program[expression].position);
        let result = deeper(|| self.form(expression, next));
        self.core.position = outer;
        result
    }

    fn form(&mut self, expression: flat::Expression, next: Next) -> Expression {
        let (node, class) = (&self.program[expression], self.flow.class(expression));
        match &node.kind {
            Kind::Variable(variable) => self.force(*variable, next),
            Kind::Literal(literal) => {
                let plain = self.core.add(node.ty, ExpressionKind::Literal(literal.clone()));
                self.inject(class, plain)
            }
            Kind::Construct(tag, fields) => {
                let field = |(index, &field)| {
                    self.pass(field, Holder::Part(class, Part::Field(*tag, index)))
                };
                let fields = fields.iter().enumerate().map(field).collect();
                self.construct(class, *tag, fields)
            }
            Kind::Call(function, arguments) => {
                let (callee, arguments) =
                    (self.callee(*function), self.arguments(*function, arguments));
                self.call(callee, arguments, next)
            }
            Kind::Partial(function, given) => self.partial(*function, given, class),
            Kind::Apply(function, arguments) => self.with_value("f", *function, |this, value| {
                this.apply(value, this.flow.class(*function), arguments, next)
            }),
            Kind::Primitive(..) => self.operands(expression, Vec::new(), next),
            Kind::Let(variable, value, body) => {
                self.bind_lazily(*variable, *value);
                self.translate(*body, next)
            }
            Kind::Recursive(members, body) => {
                self.delay_together(members);
                self.translate(*body, next)
            }
            Kind::Strict(variable, value, body) => {
                if let Kind::Variable(origin) = self.program[*value].kind {
                    self.origins
                        .insert(*variable, self.origins.get(&origin).copied().unwrap_or(origin));
                }
                self.with_value(&self.program[*variable].name, *value, |this, value| {
                    this.define(*variable, value);
                    this.translate(*body, next)
                })
            }
            Kind::Or(left, right) => self.choose(*left, *right, next),
            Kind::Both(left, right) => self.both(*left, *right, next),
            Kind::Fail => self.fail(next),
            Kind::Case(case) => {
                self.with_value("t", case.scrutinee, |this, value| this.case(case, value, next))
            }
            Kind::Probe(probe, operands) => self.probe(*probe, operands, class, next),
            Kind::Free => unreachable!("only a `let` binds `free`"),
        }
    }

    /// Evaluates the primitive's operands after those that are `done`, and then applies it.
    fn operands(
        &mut self,
        expression: flat::Expression,
        mut done: Vec<Expression>,
        next: Next,
    ) -> Expression {
        let (node, class) = (&self.program[expression], self.flow.class(expression));
        let Kind::Primitive(primitive, operands) = &node.kind else {
            unreachable!("this is a primitive")
        };
        let rest = &operands[done.len()..];
        if rest.iter().any(|&operand| !self.effects.is_plain(operand) || self.flow.is_open(operand))
        {
            return self.with_value("t", rest[0], |this, value| {
                this.when_bound(value, this.flow.class(rest[0]), next, |this, plain| {
                    let named = this.core.define("t", plain);
                    done.push(this.core.get(named));
                    this.operands(expression, done, next)
                })
            });
        }
        done.extend(rest.iter().map(|&operand| self.direct(operand)));
        if *primitive == Primitive::Fail {
            return self.core.primitive(*primitive, self.answer_type(next), done);
        }
        let value = self.compute(*primitive, class, done);
        self.deliver(value, next)
    }

    /// Applies a primitive to plain numbers or strings.
    pub(super) fn compute(
        &mut self,
        primitive: Primitive,
        class: Class,
        operands: Vec<Expression>,
    ) -> Expression {
        let plain = match primitive {
            Primitive::Logic(Logic::Bound) => operands[0],
            _ => self.core.primitive(primitive, self.flow.facts(class).ty, operands),
        };
        self.inject(class, plain)
    }

    pub(super) fn bind_lazily(&mut self, variable: flat::Variable, value: flat::Expression) {
        let held = match &self.program[value].kind {
            Kind::Free => self.new_variable(variable),
            kind if kind.is_value() => self.direct(value),
            _ => self.delay(variable, value),
        };
        self.define(variable, held);
    }

    pub(super) fn define(&mut self, variable: flat::Variable, held: Expression) {
        let name = self.core.define(&self.program[variable].name, held);
        self.names[variable] = Some(Name::Variable(name));
    }

    /// What the variable holds, evaluated or not.
    pub(super) fn get(&mut self, variable: flat::Variable) -> Expression {
        match self.names[variable].expect("a variable is bound before it is used") {
            Name::Variable(name) => self.core.get(name),
            Name::Field(tuple, index) => {
                let (ty, tuple) =
                    (self.holder_type(Holder::Variable(variable)), self.core.get(tuple));
                self.core.add(ty, ExpressionKind::Field(tuple, index))
            }
        }
    }

    pub(super) fn name_of(&mut self, variable: flat::Variable) -> Variable {
        let held = self.get(variable);
        self.core.define(&self.program[variable].name, held)
    }
}
