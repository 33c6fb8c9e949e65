//! The meaning of the primitives.

use super::Machine;
use super::show::show;
use super::value::Value;
use crate::core::arithmetic::calculate;
use crate::core::{Cell, Expression, Primitive};
use crate::types::Type;
use crate::world::Stop;

impl Machine<'_, '_> {
    /// The operands are those from `start` on; `first` is the first one's expression.
    #[inline(always)]
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        expression: Expression,
        first: Expression,
        start: usize,
    ) -> Result<Value, Stop> {
        let (node, operands) = (&self.terms[expression], &self.operands[start..]);
        let digits = || operands[0].number().to_string();
        match primitive {
            Primitive::Compare(comparison) => Ok(Value::Constant(
                comparison.holds(operands[0].compare(&operands[1], self.world)?).into(),
            )),
            Primitive::Order => {
                Ok(Value::Number(operands[0].compare(&operands[1], self.world)? as i64))
            }
            Primitive::Concatenate => {
                let [left, right] = [0, 1].map(|index| operands[index].bytes());
                self.world.reserve(left.len() + right.len())?;
                Ok(Value::String(left.iter().chain(right).copied().collect()))
            }
            Primitive::StringLength => Ok(Value::Number(operands[0].bytes().len() as i64)),
            Primitive::StringOfInt => Ok(Value::String(digits().as_bytes().into())),
            Primitive::PrintInt => self.world.write(digits().as_bytes()).map(|()| Value::UNIT),
            Primitive::PrintString => self.world.write(operands[0].bytes()).map(|()| Value::UNIT),
            Primitive::PrintQuoted => {
                self.world.write_quoted(operands[0].bytes()).map(|()| Value::UNIT)
            }
            Primitive::PrintValue => {
                show(&operands[0], self.terms[first].ty, &mut self.types, self.world)
                    .map(|()| Value::UNIT)
            }
            Primitive::ReadInt => {
                self.world.read_number(node.ty == Type::NAT, node.position).map(Value::Number)
            }
            Primitive::Fail => Err(Stop::Error(node.position, operands[0].bytes().to_vec())),
            Primitive::Flush => self.world.flush().map(|()| Value::UNIT),
            Primitive::Cell(Cell::New) => {
                Ok(Value::cell(operands, self.types.field_count(node.ty, 0)))
            }
            Primitive::Cell(Cell::Read(index)) => Ok(operands[0].read(index)),
            Primitive::Cell(Cell::Write(index)) => {
                operands[0].write(index, operands[1].clone()).map(|()| Value::UNIT)
            }
            Primitive::Logic(_) => unreachable!("a lazy program is translated before it gets here"),
            _ => {
                let [left, right] = [0, operands.len() - 1].map(|index| operands[index].number());
                calculate(primitive, node.ty, left, right)
                    .map(Value::Number)
                    .map_err(|text| Stop::error(node.position, text))
            }
        }
    }
}
