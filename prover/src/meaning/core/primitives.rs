//! Core's primitives.

use pcf_ir::core::{
    Array, Cell, Expression, ExpressionKind, Modular, Primitive, Wrapping, message,
};
use pcf_ir::hints::Origin;
use pcf_ir::operator::{Arithmetic, Conduct, Operator, Service};
use pcf_ir::types::{self, FALSE, TRUE, Tag, Type};

use super::Translator;
use super::comparison::Question;
use crate::language::{Access, Action, BYTES, Condition, EQUAL, Exit, GREATER, Head, Value, Word};

impl Translator<'_> {
    pub(super) fn service(&mut self, service: Service, operands: &[Value]) -> Value {
        let result = self.builder.temporary();
        let result = self.builder.service(result, service, operands);
        match service.describe() {
            description if description.conduct == Conduct::Final => self.leave(Exit::Unreachable),
            description if description.result.is_none() => self.unit(),
            _ => result,
        }
    }

    fn operator(&mut self, operator: Operator, operands: [Value; 2]) -> Value {
        let result = self.builder.temporary();
        self.builder.operator(result, operator, operands)
    }

    pub(super) fn word(&mut self, word: Word, left: Value, right: i64) -> Value {
        self.builder.compute(Head::Word(word), &[left, Value::Number(right)])
    }

    fn natural(&mut self, number: Value, ty: Type) -> Value {
        if ty == Type::NAT {
            let text = self.text(message::NEGATIVE_NAT.as_bytes());
            let negative = self.builder.exit_block(Exit::Fail(text));
            self.builder
                .unless(Condition::order(number, GREATER | EQUAL, Value::Number(0)), negative);
        }
        number
    }

    pub(super) fn primitive(
        &mut self,
        expression: Expression,
        primitive: Primitive,
        operands: &[Expression],
    ) -> Value {
        use Arithmetic::{Add, Divide, Multiply, Remainder, Subtract};
        if let Primitive::Compare(_) | Primitive::Same | Primitive::Within = primitive {
            return self.join(Origin::After(expression), |this, next| {
                let labels = [TRUE, FALSE].map(|tag| {
                    let truth = this.construct(Type::BOOL, tag, &[]);
                    this.builder.exit_block(Exit::goto(next, [truth]))
                });
                this.test_operands(primitive, [operands[0], operands[1]], labels);
            });
        }
        let (ty, values) = (self.terms[expression].ty, self.values(operands));
        let owner = operands.first().map_or(ty, |&first| self.terms[first].ty);
        let operator = match primitive {
            Primitive::Add => Operator::Checked(Add),
            Primitive::Subtract if ty == Type::NAT => Operator::Monus,
            Primitive::Subtract => Operator::Checked(Subtract),
            Primitive::Multiply => Operator::Checked(Multiply),
            Primitive::Divide => Operator::Checked(Divide),
            Primitive::Remainder => Operator::Checked(Remainder),
            Primitive::Modular(Modular::Add) => Operator::Unchecked(Add),
            Primitive::Modular(Modular::Subtract) => Operator::Unchecked(Subtract),
            Primitive::Modular(Modular::Multiply) => Operator::Unchecked(Multiply),
            Primitive::And => Operator::And,
            Primitive::Or => Operator::Or,
            Primitive::Xor => Operator::Xor,
            Primitive::ShiftLeft => Operator::ShiftLeft,
            Primitive::ShiftRight => Operator::ShiftRight,
            Primitive::ShiftRightSigned => Operator::ShiftRightSigned,
            Primitive::Negate => {
                let negated =
                    self.operator(Operator::Checked(Subtract), [Value::Number(0), values[0]]);
                return self.natural(negated, ty);
            }
            Primitive::Wrapping(operation) => {
                return self.wrapping(operation, [values[0], values[1]]);
            }
            Primitive::NatOfInt => return self.natural(values[0], ty),
            Primitive::IntOfNat | Primitive::Cast => return values[0],
            Primitive::Order => {
                return self.compare(Question::Order, [values[0], values[1]], owner);
            }
            Primitive::Hash => return self.hash(values[0], owner, [values[1], values[2]]),
            Primitive::PrintValue => return self.show_line(values[0], owner),
            Primitive::Fail => return self.leave(Exit::Fail(values[0])),
            Primitive::Raise => return self.raise(values[0]),
            Primitive::Cell(operation) => return self.cell(operation, [ty, owner], &values),
            Primitive::Array(operation) => {
                return self.array(operation, [ty, owner], operands, &values);
            }
            Primitive::Concatenate => return self.service(Service::Concatenate, &values),
            Primitive::StringLength => return self.service(Service::StringLength, &values),
            Primitive::StringOfInt => return self.service(Service::StringOfInt, &values),
            Primitive::PrintInt => return self.service(Service::PrintInt, &values),
            Primitive::PrintString => return self.service(Service::PrintString, &values),
            Primitive::PrintQuoted => return self.service(Service::PrintQuoted, &values),
            Primitive::Flush => return self.service(Service::Flush, &[]),
            Primitive::ReadInt if ty == Type::NAT => return self.service(Service::ReadNat, &[]),
            Primitive::ReadInt => return self.service(Service::ReadInt, &[]),
            Primitive::Service(service) => return self.service(service, &values),
            Primitive::Compare(_) | Primitive::Same | Primitive::Within => {
                unreachable!("a test has been dealt with")
            }
            Primitive::Logic(_) => unreachable!("the program is strict"),
        };
        let result = self.operator(operator, [values[0], values[1]]);
        // No other operation on `nat`s can give a negative number.
        if operator == Operator::ShiftLeft { self.natural(result, ty) } else { result }
    }

    fn wrapping(&mut self, operation: Wrapping, [left, right]: [Value; 2]) -> Value {
        let (operator, left) = match operation {
            Wrapping::Add => (Operator::Unchecked(Arithmetic::Add), left),
            Wrapping::Subtract => (Operator::Unchecked(Arithmetic::Subtract), left),
            Wrapping::Multiply => (Operator::Unchecked(Arithmetic::Multiply), left),
            Wrapping::Divide => (Operator::Unchecked(Arithmetic::Divide), left),
            // The operands have 63 bits, and a remainder is nearer to 0 than they are.
            Wrapping::Remainder => {
                return self.operator(Operator::Unchecked(Arithmetic::Remainder), [left, right]);
            }
            Wrapping::ShiftLeft => (Operator::ShiftLeft, left),
            Wrapping::ShiftRight => (Operator::ShiftRight, self.word(Word::And, left, i64::MAX)),
        };
        let wide = self.operator(operator, [left, right]);
        self.word(Word::Wrap, wide, 1)
    }

    fn new_cell(&mut self, ty: Type, tag: Tag, fields: &[Value]) -> Value {
        let cell = self.builder.act(Action::Cell(tag, self.types.field_count(ty, tag)), fields);
        self.builder.give_role(cell, self.types.role(ty, tag));
        cell
    }

    fn cell(&mut self, operation: Cell, [ty, owner]: [Type; 2], values: &[Value]) -> Value {
        let (tag, index) = match operation {
            Cell::New => return self.new_cell(ty, 0, values),
            Cell::Blank(tag) => return self.new_cell(ty, tag, values),
            Cell::Read(index) => return self.field(values[0], owner, 0, index),
            Cell::Write(index) => (0, index),
            Cell::Fill(tag, index) => (tag, index),
        };
        self.builder.act(
            Action::Store(Access::Field(tag)),
            &[values[0], Value::Number(index as i64), values[1]],
        );
        self.unit()
    }

    fn array(
        &mut self,
        operation: Array,
        [ty, owner]: [Type; 2],
        operands: &[Expression],
        values: &[Value],
    ) -> Value {
        let array = if let Array::Of | Array::Make = operation { ty } else { owner };
        let access = if self.types.head(array) == types::Head::Array {
            Access::Element
        } else {
            Access::Byte
        };
        match (operation, values) {
            (Array::Of, []) => self.builder.act(Action::EmptyArray, &[]),
            (Array::Of, &[first, ..]) => {
                let made = self
                    .builder
                    .act(Action::Array(access), &[Value::Number(values.len() as i64), first]);
                let is_literal = |index: usize| {
                    matches!(self.terms[operands[index]].kind, ExpressionKind::Literal(_))
                };
                for index in (1..values.len()).filter(|&index| {
                    !(values[index] == first && is_literal(0) && is_literal(index))
                }) {
                    self.builder.act(
                        Action::Store(access),
                        &[made, Value::Number(index as i64), values[index]],
                    );
                }
                made
            }
            (Array::Make, _) => self.builder.act(Action::Array(access), values),
            (Array::Length, _) => self.builder.compute(Head::Length, values),
            (Array::Get, _) => {
                let result = self.builder.temporary();
                self.builder.get(result, (access, BYTES), [values[0], values[1]])
            }
            (Array::Set, _) => {
                self.builder.require_index(values[0], values[1]);
                self.builder.act(Action::Store(access), values);
                self.unit()
            }
        }
    }
}
