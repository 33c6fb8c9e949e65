//! The meaning of the primitives and the constructors.

use super::code::{Code, Form};
use super::show::show;
use super::value::{Fields, Object, Value, take_fields};
use super::{Machine, Outcome};
use crate::core::arithmetic::calculate;
use crate::core::{Cell, ExpressionKind, Literal, Primitive};
use crate::types::{CONS, NIL, Type};
use crate::world::Stop;

impl Machine<'_, '_> {
    /// Finishes an expression whose parts' values are the operands from `first` on.
    #[inline(always)]
    pub(super) fn combine(&mut self, code: &Code, first: usize) -> Outcome<Value> {
        Ok(match (code.form, &code.source.kind) {
            (Form::Binary(primitive, _), _) => {
                let (right, left) = (self.pop(), self.pop());
                self.binary(primitive, code, left, right)?
            }
            (Form::Combination([]), ExpressionKind::Construct(tag, _)) => {
                Value::Constant((*tag).into())
            }
            (_, ExpressionKind::Construct(tag, _)) => {
                Object::Data(*tag, take_fields(&mut self.operands, first)).into()
            }
            (_, ExpressionKind::Field(_, index)) => self.pop().fields()[*index].clone(),
            (_, ExpressionKind::List(_)) => {
                self.operands.drain(first..).rfold(Value::Constant(NIL.into()), |tail, head| {
                    Object::Data(CONS, Fields::from_iter([head, tail])).into()
                })
            }
            (_, ExpressionKind::Literal(Literal::String(bytes))) => Value::string(bytes.clone()),
            (_, ExpressionKind::Primitive(Primitive::Cell(Cell::New), _)) => Value::cell(
                self.operands.split_off(first),
                self.types.field_count(code.source.ty, 0),
            ),
            (Form::Combination([part]), ExpressionKind::Primitive(primitive, _)) => {
                let operand = self.pop();
                self.unary(*primitive, code, part.source.ty, operand)?
            }
            _ => unreachable!("the other forms have rules of their own"),
        })
    }

    #[inline(always)]
    fn pop(&mut self) -> Value {
        self.operands.pop().expect("each part has given its value")
    }

    /// `ty` is the operand's.
    fn unary(
        &mut self,
        primitive: Primitive,
        code: &Code,
        ty: Type,
        operand: Value,
    ) -> Outcome<Value> {
        let digits = || operand.number().to_string();
        let unit = |()| Value::UNIT;
        Ok(match primitive {
            Primitive::StringLength => Value::Number(operand.bytes().len() as i64),
            Primitive::StringOfInt => Value::string(digits().as_bytes().into()),
            Primitive::PrintInt => unit(self.world.write(digits().as_bytes())?),
            Primitive::PrintString => unit(self.world.write(operand.bytes())?),
            Primitive::PrintQuoted => unit(self.world.write_quoted(operand.bytes())?),
            Primitive::PrintValue => unit(show(&operand, ty, &mut self.types, self.world)?),
            Primitive::Flush => unit(self.world.flush()?),
            Primitive::ReadInt => Value::Number(
                self.world.read_number(code.source.ty == Type::NAT, code.source.position)?,
            ),
            Primitive::Fail => Err(Stop::Error(code.source.position, operand.bytes().to_vec()))?,
            Primitive::Cell(Cell::Read(index)) => operand.read(index),
            _ => calculation(primitive, code, operand.number(), 0)?,
        })
    }

    #[inline(always)]
    pub(super) fn binary(
        &mut self,
        primitive: Primitive,
        code: &Code,
        left: Value,
        right: Value,
    ) -> Outcome<Value> {
        Ok(match primitive {
            Primitive::Compare(comparison) => {
                Value::Constant(comparison.holds(left.compare(&right, self.world)?).into())
            }
            Primitive::Order => Value::Number(left.compare(&right, self.world)? as i64),
            Primitive::Concatenate => self.concatenate(left.bytes(), right.bytes())?,
            Primitive::Cell(Cell::Write(index)) => {
                left.write(index, right).map(|()| Value::UNIT)?
            }
            _ => calculation(primitive, code, left.number(), right.number())?,
        })
    }

    fn concatenate(&mut self, left: &[u8], right: &[u8]) -> Outcome<Value> {
        self.world.reserve(left.len() + right.len())?;
        Ok(Value::string(left.iter().chain(right).copied().collect()))
    }
}

#[inline(always)]
fn calculation(primitive: Primitive, code: &Code, left: i64, right: i64) -> Outcome<Value> {
    match calculate(primitive, code.source.ty, left, right) {
        Ok(number) => Ok(Value::Number(number)),
        Err(text) => Err(Stop::error(code.source.position, text).into()),
    }
}
