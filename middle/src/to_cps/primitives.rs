//! Core's primitives as operators and services. Here `nat` and `int` become one type.

use pcf_frontend::core::{
    Array, Cell, Expression, ExpressionKind, Modular, Primitive, Wrapping, message,
};
use pcf_frontend::types as source;

use super::Converter;
use super::compare::Question;
use crate::cps::{Atom, Operation, Type};
use crate::operator::{Arithmetic, Comparison, Operator, Service};

impl Converter<'_> {
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        operands: &[Expression],
        ty: source::Type,
    ) -> Atom {
        let (values, operand_type) =
            (self.values(operands), operands.first().map_or(ty, |&first| self.terms[first].ty));
        let is_natural = ty == source::Type::NAT;
        let operator = match primitive {
            Primitive::Add => Operator::Checked(Arithmetic::Add),
            Primitive::Subtract if is_natural => Operator::Monus,
            Primitive::Subtract => Operator::Checked(Arithmetic::Subtract),
            Primitive::Multiply => Operator::Checked(Arithmetic::Multiply),
            Primitive::Divide => Operator::Checked(Arithmetic::Divide),
            Primitive::Remainder => Operator::Checked(Arithmetic::Remainder),
            Primitive::Modular(Modular::Add) => Operator::Unchecked(Arithmetic::Add),
            Primitive::Modular(Modular::Subtract) => Operator::Unchecked(Arithmetic::Subtract),
            Primitive::Modular(Modular::Multiply) => Operator::Unchecked(Arithmetic::Multiply),
            Primitive::Hash => return self.hash(values[0], operand_type, [values[1], values[2]]),
            Primitive::And => Operator::And,
            Primitive::Or => Operator::Or,
            Primitive::Xor => Operator::Xor,
            Primitive::ShiftLeft => Operator::ShiftLeft,
            Primitive::ShiftRight => Operator::ShiftRight,
            Primitive::ShiftRightSigned => Operator::ShiftRightSigned,
            Primitive::Negate => {
                let negated = self.emit(
                    Type::INT,
                    Operation::Operator(
                        Operator::Checked(Arithmetic::Subtract),
                        [Atom::Number(0), values[0]],
                    ),
                );
                return if is_natural { self.natural(negated) } else { negated };
            }
            Primitive::Wrapping(operation) => {
                return self.wrapping(operation, [values[0], values[1]]);
            }
            Primitive::NatOfInt if is_natural => return self.natural(values[0]),
            Primitive::NatOfInt | Primitive::IntOfNat | Primitive::Cast => return values[0],
            Primitive::Service(service) => {
                let ty = self.ty(ty);
                return self.service(ty, service, &values);
            }
            Primitive::Array(operation) => {
                return self.array_operation(operation, ty, operands, &values);
            }
            Primitive::Order => {
                return self.answer(Question::Order, [values[0], values[1]], operand_type);
            }
            Primitive::Concatenate => {
                return self.service(Type::STRING, Service::Concatenate, &values);
            }
            Primitive::StringLength => {
                return self.service(Type::INT, Service::StringLength, &values);
            }
            Primitive::StringOfInt => {
                return self.service(Type::STRING, Service::StringOfInt, &values);
            }
            Primitive::PrintInt => return self.service(Type::UNIT, Service::PrintInt, &values),
            Primitive::PrintString => {
                return self.service(Type::UNIT, Service::PrintString, &values);
            }
            Primitive::PrintQuoted => {
                return self.service(Type::UNIT, Service::PrintQuoted, &values);
            }
            Primitive::Flush => return self.service(Type::UNIT, Service::Flush, &[]),
            Primitive::Cell(Cell::New) => return self.cell(ty, 0, values),
            Primitive::Cell(Cell::Blank(tag)) => return self.cell(ty, tag, values),
            Primitive::Cell(Cell::Read(index)) => {
                return self.field(values[0], operand_type, 0, index);
            }
            Primitive::Cell(Cell::Write(index)) => {
                self.mention_cell(operand_type, 0);
                return self.emit(Type::UNIT, Operation::Write(index, [values[0], values[1]]));
            }
            Primitive::Cell(Cell::Fill(tag, index)) => {
                return self.emit(Type::UNIT, Operation::Fill(tag, index, [values[0], values[1]]));
            }
            Primitive::Logic(_) => unreachable!("a lazy program is translated before it gets here"),
            Primitive::PrintValue => return self.show_line(values[0], operand_type),
            Primitive::ReadInt => {
                return self.service(
                    Type::INT,
                    if is_natural { Service::ReadNat } else { Service::ReadInt },
                    &[],
                );
            }
            Primitive::Compare(_)
            | Primitive::Same
            | Primitive::Within
            | Primitive::Fail
            | Primitive::Raise => {
                unreachable!("these end a block, so `tail` converts them")
            }
        };
        self.operator(operator, [values[0], values[1]])
    }

    pub(super) fn operator(&mut self, operator: Operator, operands: [Atom; 2]) -> Atom {
        self.emit(Type::INT, Operation::Operator(operator, operands))
    }

    /// Works in 64 bits, and then drops the highest.
    fn wrapping(&mut self, operation: Wrapping, [mut left, right]: [Atom; 2]) -> Atom {
        let operator = match operation {
            Wrapping::Add => Operator::Unchecked(Arithmetic::Add),
            Wrapping::Subtract => Operator::Unchecked(Arithmetic::Subtract),
            Wrapping::Multiply => Operator::Unchecked(Arithmetic::Multiply),
            Wrapping::Divide => Operator::Unchecked(Arithmetic::Divide),
            Wrapping::Remainder => {
                return self.operator(Operator::Unchecked(Arithmetic::Remainder), [left, right]);
            }
            Wrapping::ShiftLeft => Operator::ShiftLeft,
            Wrapping::ShiftRight => {
                left = self.operator(Operator::And, [left, Atom::Number(i64::MAX)]);
                Operator::ShiftRight
            }
        };
        let wide = self.operator(operator, [left, right]);
        self.operator(Operator::Wrap, [wide, Atom::Number(1)])
    }

    fn array_operation(
        &mut self,
        operation: Array,
        ty: source::Type,
        operands: &[Expression],
        values: &[Atom],
    ) -> Atom {
        let ty = self.ty(ty);
        let (Array::Of, &[first, ref rest @ ..]) = (operation, values) else {
            return self.array(ty, operation, values);
        };
        let array = self.array(ty, Array::Make, &[Atom::Number(values.len() as i64), first]);
        let is_literal = |index: i64| {
            matches!(self.terms[operands[index as usize]].kind, ExpressionKind::Literal(_))
        };
        let differs = |&(index, &element): &(i64, &Atom)| {
            !(element == first && is_literal(0) && is_literal(index))
        };
        for (index, &element) in (1..).zip(rest).filter(differs) {
            self.array(Type::UNIT, Array::Set, &[array, Atom::Number(index), element]);
        }
        array
    }

    fn natural(&mut self, number: Atom) -> Atom {
        let negative = self.failure(message::NEGATIVE_NAT);
        self.require(Comparison::GreaterOrEqual, [number, Atom::Number(0)], negative);
        number
    }
}
