//! The meaning of the primitives. Arithmetic is done exactly, and then checked against the range.

use pcf_rt::text::message::{DIVISION_BY_ZERO, OVERFLOW};

use super::Machine;
use super::show::show;
use super::value::Value;
use crate::core::message::NEGATIVE_NAT;
use crate::core::{Expression, Primitive};
use crate::types::Type;
use crate::world::Stop;

impl Machine<'_, '_> {
    /// The operands are the values from `start` on; `first` is the first one's expression.
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        expression: Expression,
        first: Expression,
        start: usize,
    ) -> Result<Value, Stop> {
        let (node, operands) = (&self.terms[expression], &self.values[start..]);
        let error = |text| Stop::error(node.position, text);
        let exact = |index: usize| i128::from(operands[index].number());
        let in_range = |result: i128| match i64::try_from(result) {
            Ok(..0) if node.ty == Type::NAT => Err(error(NEGATIVE_NAT)),
            Ok(number) => Ok(Value::Number(number)),
            Err(_) => Err(error(OVERFLOW)),
        };
        let bits = |operation: fn(i64, i64) -> i64| {
            Ok(Value::Number(operation(operands[0].number(), operands[1].number())))
        };
        match primitive {
            Primitive::Add => in_range(exact(0) + exact(1)),
            Primitive::Subtract if node.ty == Type::NAT => in_range((exact(0) - exact(1)).max(0)),
            Primitive::Subtract => in_range(exact(0) - exact(1)),
            Primitive::Multiply => in_range(exact(0) * exact(1)),
            Primitive::Divide | Primitive::Remainder if exact(1) == 0 => {
                Err(error(DIVISION_BY_ZERO))
            }
            Primitive::Divide => in_range(exact(0) / exact(1)),
            Primitive::Remainder => in_range(exact(0) % exact(1)),
            Primitive::Negate => in_range(-exact(0)),
            Primitive::NatOfInt | Primitive::IntOfNat => in_range(exact(0)),
            Primitive::And => bits(|left, right| left & right),
            Primitive::Or => bits(|left, right| left | right),
            Primitive::Xor => bits(|left, right| left ^ right),
            Primitive::ShiftLeft => bits(|number, count| number << count.rem_euclid(64)),
            Primitive::ShiftRight => {
                bits(|number, count| (number.cast_unsigned() >> count.rem_euclid(64)).cast_signed())
            }
            Primitive::ShiftRightSigned => bits(|number, count| number >> count.rem_euclid(64)),
            Primitive::Compare(comparison) => Ok(Value::Constant(
                comparison.holds(operands[0].compare(&operands[1], self.world)?).into(),
            )),
            Primitive::Order => {
                Ok(Value::Number(operands[0].compare(&operands[1], self.world)? as i64))
            }
            Primitive::Concatenate => {
                let [left, right] = [0, 1].map(|index| operands[index].bytes());
                self.world.reserve(left.len() + right.len())?;
                Ok(Value::string([left, right].concat()))
            }
            Primitive::StringLength => Ok(Value::Number(operands[0].bytes().len() as i64)),
            Primitive::StringOfInt => Ok(Value::string(exact(0).to_string().into())),
            Primitive::PrintInt => {
                self.world.write(exact(0).to_string().as_bytes()).map(|()| Value::UNIT)
            }
            Primitive::PrintString => self.world.write(operands[0].bytes()).map(|()| Value::UNIT),
            Primitive::PrintValue => {
                show(&operands[0], self.terms[first].ty, &mut self.types, self.world)
                    .map(|()| Value::UNIT)
            }
            Primitive::ReadInt => {
                self.world.read_number(node.ty == Type::NAT, node.position).map(Value::Number)
            }
            Primitive::Fail => Err(Stop::Error(node.position, operands[0].bytes().to_vec())),
        }
    }
}
