//! Core's primitives as operators and services. Here `nat` and `int` become one type.

use pcf_frontend::core::{Cell, Expression, Primitive, message};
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
        let (values, operand_type) = (self.values(operands), self.terms[operands[0]].ty);
        let is_natural = ty == source::Type::NAT;
        let operator = match primitive {
            Primitive::Add => Operator::Checked(Arithmetic::Add),
            Primitive::Subtract if is_natural => Operator::Monus,
            Primitive::Subtract => Operator::Checked(Arithmetic::Subtract),
            Primitive::Multiply => Operator::Checked(Arithmetic::Multiply),
            Primitive::Divide => Operator::Checked(Arithmetic::Divide),
            Primitive::Remainder => Operator::Checked(Arithmetic::Remainder),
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
            Primitive::NatOfInt => return self.natural(values[0]),
            Primitive::IntOfNat => return values[0],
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
            Primitive::Cell(operation) => {
                let (ty, operation) = (
                    self.ty(ty),
                    match operation {
                        Cell::New => Operation::Cell(values),
                        Cell::Read(index) => Operation::Read(values[0], index),
                        Cell::Write(index) => Operation::Write(index, [values[0], values[1]]),
                    },
                );
                return self.emit(ty, operation);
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
            Primitive::Compare(_) | Primitive::Fail => {
                unreachable!("these end a block, so `tail` converts them")
            }
        };
        self.emit(Type::INT, Operation::Operator(operator, [values[0], values[1]]))
    }

    fn natural(&mut self, number: Atom) -> Atom {
        let negative = self.failure(message::NEGATIVE_NAT);
        self.require(Comparison::GreaterOrEqual, [number, Atom::Number(0)], negative);
        number
    }
}
