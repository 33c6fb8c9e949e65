//! The three ways to convert an expression.

use pcf_frontend::core::{
    Arm, Binding, BindingKind, Expression, ExpressionKind, Literal, Primitive,
};
use pcf_frontend::limits::deeper;
use pcf_frontend::types::{self as source, CONS, FALSE, NIL, TRUE};

use pcf_ir::hints::Origin;

use super::{Converter, Meaning};
use crate::cps::{Atom, Continuation, Exit, Label, Operation, Test, Type};
use crate::operator::Conduct;

fn is_test(primitive: Primitive) -> bool {
    matches!(primitive, Primitive::Compare(_) | Primitive::Same | Primitive::Within)
}

fn is_final(primitive: Primitive) -> bool {
    match primitive {
        Primitive::Service(service) => service.describe().conduct == Conduct::Final,
        _ => matches!(primitive, Primitive::Fail | Primitive::Raise),
    }
}

impl Converter<'_> {
    /// Converts at the expression's position, and then restores that of its parent.
    fn at<T>(
        &mut self,
        expression: Expression,
        convert: impl FnOnce(&mut Self, &ExpressionKind, source::Type) -> T,
    ) -> T {
        let node = &self.terms[expression];
        let outer = (self.position, self.expression.replace(expression));
        self.position = node.position;
        let result = deeper(|| convert(self, &node.kind, node.ty));
        (self.position, self.expression) = outer;
        result
    }

    pub(super) fn value(&mut self, expression: Expression) -> Atom {
        let meaning = self.meaning(expression);
        self.materialise(meaning)
    }

    pub(super) fn values(&mut self, expressions: &[Expression]) -> Vec<Atom> {
        expressions.iter().map(|&expression| self.value(expression)).collect()
    }

    /// Like [`Self::value`], but a function whose code is known is not yet made into a closure.
    pub(super) fn meaning(&mut self, expression: Expression) -> Meaning {
        self.at(expression, |this, kind, ty| {
            Meaning::Value(match kind {
                ExpressionKind::Variable(variable, _) => {
                    return this.meanings[*variable]
                        .clone()
                        .expect("a variable is bound before it is used");
                }
                ExpressionKind::Function(..) => {
                    return this.define(&this.definition.clone(), expression, 0);
                }
                ExpressionKind::Apply(function, arguments) => {
                    return this
                        .apply(*function, arguments, None)
                        .expect("only a tail call has no result");
                }
                ExpressionKind::Block(bindings, result) => {
                    this.bindings(bindings);
                    return this.meaning(*result);
                }
                ExpressionKind::Literal(literal) => this.literal(literal),
                ExpressionKind::Construct(tag, fields) => {
                    let fields = this.values(fields);
                    this.construct(ty, *tag, fields)
                }
                ExpressionKind::List(items) => {
                    let (items, nil) = (this.values(items), this.construct(ty, NIL, Vec::new()));
                    items
                        .into_iter()
                        .rfold(nil, |tail, head| this.construct(ty, CONS, vec![head, tail]))
                }
                ExpressionKind::Field(record, index) => {
                    let value = this.value(*record);
                    this.field(value, this.terms[*record].ty, 0, *index)
                }
                ExpressionKind::If(..) | ExpressionKind::Match(..) | ExpressionKind::Try(..) => {
                    this.through_tail(expression, ty)
                }
                ExpressionKind::Primitive(primitive, _)
                    if is_test(*primitive) || is_final(*primitive) =>
                {
                    this.through_tail(expression, ty)
                }
                ExpressionKind::Primitive(primitive, operands) => {
                    this.primitive(*primitive, operands, ty)
                }
            })
        })
    }

    pub(super) fn literal(&mut self, literal: &Literal) -> Atom {
        match literal {
            Literal::Number(number) => Atom::Number(*number),
            Literal::Char(code) => Atom::Number((*code).into()),
            Literal::Float(bits) => Atom::Float(*bits),
            Literal::String(bytes) => self.string(bytes),
        }
    }

    fn through_tail(&mut self, expression: Expression, ty: source::Type) -> Atom {
        let ty = self.ty(ty);
        let value = self.then(ty, |this, next| this.tail(expression, next));
        self.mark(Origin::After(expression));
        value
    }

    pub(super) fn tail(&mut self, expression: Expression, next: Continuation) {
        self.at(expression, |this, kind, ty| match kind {
            ExpressionKind::Apply(function, arguments) => {
                if let Some(partial) = this.apply(*function, arguments, Some(next)) {
                    this.deliver(partial, next);
                }
            }
            ExpressionKind::Primitive(primitive, operands) if is_final(*primitive) => {
                let values = this.values(operands);
                let exit = match *primitive {
                    Primitive::Service(service) => {
                        this.service(Type::UNIT, service, &values);
                        Exit::Unreachable
                    }
                    Primitive::Raise => Exit::Raise(values[0]),
                    _ => Exit::Fail(values[0]),
                };
                this.finish(exit);
            }
            ExpressionKind::Primitive(primitive, _) if is_test(*primitive) => {
                let labels = [TRUE, FALSE].map(|tag| {
                    let truth = this.construct(ty, tag, Vec::new());
                    this.exit_block(Exit::Jump(next, vec![truth]))
                });
                this.branch(expression, labels);
            }
            _ if this.distribute(kind, &mut |this, part| this.tail(part, next)) => {}
            _ => {
                let meaning = this.meaning(expression);
                this.deliver(meaning, next);
            }
        });
    }

    pub(super) fn deliver(&mut self, meaning: Meaning, next: Continuation) {
        let value = self.materialise(meaning);
        self.finish(Exit::Jump(next, vec![value]));
    }

    /// Jumps to the first label if the expression is true. `&&`, `||` and `not` thus make no
    /// `bool`.
    pub(super) fn branch(
        &mut self,
        expression: Expression,
        labels @ [then, otherwise]: [Label; 2],
    ) {
        self.at(expression, |this, kind, ty| match kind {
            ExpressionKind::Construct(tag, _) => {
                this.finish(Exit::goto(if *tag == TRUE { then } else { otherwise }, Vec::new()))
            }
            ExpressionKind::Primitive(Primitive::Compare(comparison), operands) => {
                this.branch_on_comparison(*comparison, [operands[0], operands[1]], labels)
            }
            ExpressionKind::Primitive(test @ (Primitive::Same | Primitive::Within), operands) => {
                let values = [this.value(operands[0]), this.value(operands[1])];
                match test {
                    Primitive::Same => {
                        this.branch_on_identity(values, this.terms[operands[0]].ty, labels)
                    }
                    _ => this.finish(Exit::Test(Test::Within, values, labels)),
                }
            }
            ExpressionKind::Primitive(primitive, _) if is_final(*primitive) => {
                this.tail(expression, Continuation::Return)
            }
            _ if this.distribute(kind, &mut |this, part| this.branch(part, labels)) => {}
            _ => {
                let value = this.value(expression);
                this.case(value, ty, &[(TRUE, then), (FALSE, otherwise)], None);
            }
        });
    }

    /// If the expression's value is that of one of its parts, converts each such part with
    /// `finish`.
    fn distribute(
        &mut self,
        kind: &ExpressionKind,
        finish: &mut dyn FnMut(&mut Self, Expression),
    ) -> bool {
        let parts = match kind {
            ExpressionKind::Block(bindings, result) => {
                self.bindings(bindings);
                vec![(self.place.1, *result)]
            }
            ExpressionKind::If(condition, then, otherwise) => {
                let labels = [self.block(), self.block()];
                self.branch(*condition, labels);
                labels.into_iter().zip([*then, *otherwise]).collect()
            }
            ExpressionKind::Match(scrutinee, arms) => {
                let value = self.value(*scrutinee);
                let clauses: Vec<_> = arms.iter().map(|arm| (arm.pattern, arm.guard)).collect();
                self.dispatch(value, &clauses)
                    .into_iter()
                    .zip(arms)
                    .filter_map(|(label, arm)| Some((label?, arm.body)))
                    .collect()
            }
            ExpressionKind::Try(body, arms) => self.attempt(*body, arms),
            _ => return false,
        };
        for (label, part) in parts {
            self.switch_to(label);
            if let ExpressionKind::If(..) | ExpressionKind::Match(..) = kind {
                self.mark(Origin::Before(part));
            }
            finish(self, part);
        }
        true
    }

    /// Gives the blocks where the arms' bodies start.
    fn attempt(&mut self, body: Expression, arms: &[Arm; 2]) -> Vec<(Label, Expression)> {
        let raised = self.program.variable("raised", Type::RAISED);
        let handler = self.block_with(vec![raised]);
        let outer = self.handler.replace(handler);
        let value =
            if self.place.0 == self.program.main { self.apart(body) } else { self.value(body) };
        self.handler = outer;
        let starts = [(self.place.1, value), (handler, raised.into())].into_iter().zip(arms);
        starts
            .map(|((label, value), arm)| {
                self.switch_to(label);
                if label == handler {
                    self.mark(Origin::Raised(body));
                }
                self.bind_pattern(arm.pattern, value);
                (self.place.1, arm.body)
            })
            .collect()
    }

    /// The outermost `try` is around the whole program. That becomes a function, so that its calls
    /// need no handlers.
    fn apart(&mut self, body: Expression) -> Atom {
        let (main, result) = (self.program.main, self.ty(self.terms[body].ty));
        let name = std::mem::replace(&mut self.program[main].name, "start".into());
        let function = self.new_function(&name, &[], result);
        self.emit(Type::UNIT, Operation::Functions(vec![function]));
        self.inside(function, |this, _| this.tail(body, Continuation::Return));
        self.call(function, Vec::new())
    }

    fn bindings(&mut self, bindings: &[Binding]) {
        for binding in bindings {
            match &binding.kind {
                BindingKind::Recursive(functions) => self.define_recursive(functions),
                BindingKind::Value(pattern, value) => {
                    let Some(variable) = self.terms.as_variable(*pattern) else {
                        let value = self.value(*value);
                        self.bind_pattern(*pattern, value);
                        continue;
                    };
                    let meaning = match self.terms[*value].kind {
                        ExpressionKind::Function(..) => self.at(*value, |this, _, _| {
                            this.define(&this.terms[variable].name, *value, 0)
                        }),
                        _ => self.meaning(*value),
                    };
                    let meaning = self.settle(meaning);
                    self.bind(variable, meaning);
                }
            }
        }
    }
}
