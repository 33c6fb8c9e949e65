//! The meaning of the operations and the tests.

use std::rc::Rc;

use pcf_frontend::service::{Datum, Perform};
use pcf_frontend::world::Stop;

use super::{Machine, Value, Values, stuck};
use crate::cps::{Array, Atom, Operation, Statement, Test, Type};
use crate::fields::new_bytes;
use crate::operator::Evaluate;

impl Machine<'_, '_> {
    pub(super) fn evaluate(&mut self, statement: &Statement) -> Result<Value, Stop> {
        Ok(match &statement.operation {
            Operation::Operator(operator, [left, right]) => Value::Number(operator.run(
                self.key(*left)?,
                self.key(*right)?,
                statement.position,
            )?),
            Operation::Service(service, arguments) => {
                let data = arguments.iter().filter_map(|&argument| match self.value(argument) {
                    Value::Number(number) => Some(Datum::Number(number)),
                    Value::Float(number) => Some(Datum::Float(number)),
                    Value::String(text) => Some(Datum::String(text)),
                    _ => None,
                });
                match service.run(&data.collect::<Vec<_>>(), statement.position, self.world)? {
                    Some(Datum::Number(number)) => Value::Number(number),
                    Some(Datum::Float(number)) => Value::Float(number),
                    Some(Datum::String(text)) => Value::String(text),
                    None => Value::Constant(0),
                }
            }
            Operation::Construct(tag, fields) => self.construct(*tag, fields),
            Operation::Open(tag, hole, fields) => {
                let fields = self.values(fields);
                fields.borrow_mut().insert(*hole, Value::Number(0));
                Value::Object(*tag, fields)
            }
            Operation::Array(operation, operands) => {
                self.array(*operation, operands, self.program.variables[statement.variable].ty)?
            }
            Operation::Cell(tag, fields) => {
                let (ty, fields) =
                    (self.program.variables[statement.variable].ty, self.values(fields));
                let count = self.program.types.fields(ty, *tag).map_or(0, <[_]>::len);
                fields.borrow_mut().resize(count, Value::Number(0));
                Value::Object(*tag, fields)
            }
            Operation::Fill(_, index, [object, value])
            | Operation::Write(index, [object, value]) => {
                let Value::Object(_, fields) = self.value(*object) else {
                    return stuck("what is written to has no fields");
                };
                fields.borrow_mut()[*index] = self.value(*value);
                Value::Constant(0)
            }
            Operation::Select(comparison, [left, right, then, otherwise]) => {
                self.value(if comparison.holds(self.key(*left)?.cmp(&self.key(*right)?)) {
                    *then
                } else {
                    *otherwise
                })
            }
            Operation::Field(value, tag, index) => self.field(*value, *tag, *index)?,
            Operation::Read(cell, index) => self.field(*cell, 0, *index)?,
            Operation::Closure(function, captures) => Value::Closure(
                *function,
                self.saved(*function).unwrap_or_else(|| self.values(captures)),
            ),
            Operation::Functions(group) => {
                let free = group
                    .iter()
                    .take(1)
                    .flat_map(|&member| &self.shapes[member].free)
                    .filter(|&&free| free != statement.variable);
                Value::Object(
                    0,
                    Rc::new(free.map(|&variable| self.value(variable.into())).collect()),
                )
            }
        })
    }

    fn array(&mut self, operation: Array, operands: &[Atom], ty: Type) -> Result<Value, Stop> {
        let operand = |place: usize| self.value(operands[place]);
        let outside = || stuck("an index is outside its array");
        Ok(match (operation, operands.first().map(|&first| self.value(first))) {
            (Array::Of, _) => Value::Object(0, self.values(&[])),
            (Array::Make, Some(Value::Number(length))) if ty == Type::STRING => {
                Value::String(new_bytes(self.key(operands[1])?, length, self.world)?)
            }
            (Array::Make, Some(Value::Number(length))) => {
                Value::Object(0, Rc::new(Values::repeated(operand(1), length, self.world)?))
            }
            (Array::Length, Some(Value::String(text))) => Value::Number(text.read().len() as i64),
            (Array::Length, Some(Value::Object(_, elements))) => {
                Value::Number(elements.borrow().len() as i64)
            }
            (Array::Get, Some(Value::String(text))) => {
                Value::Number(text.read()[text.range(self.key(operands[1])?, 1)?][0].into())
            }
            (Array::Get, Some(Value::Object(_, elements))) => elements
                .borrow()
                .get(self.key(operands[1])? as usize)
                .cloned()
                .map_or_else(outside, Ok)?,
            (Array::Set, Some(Value::String(text))) => {
                text.part(self.key(operands[1])?, 1)?[0] = self.key(operands[2])? as u8;
                Value::Constant(0)
            }
            (Array::Set, Some(Value::Object(_, elements))) => {
                match elements.borrow_mut().get_mut(self.key(operands[1])? as usize) {
                    Some(element) => {
                        *element = operand(2);
                        Value::Constant(0)
                    }
                    None => return outside(),
                }
            }
            _ => return stuck("something else is used as an array"),
        })
    }

    pub(super) fn holds(&self, test: Test, operands: [Atom; 2]) -> Result<bool, Stop> {
        Ok(match (test, operands.map(|operand| self.value(operand))) {
            (Test::Within, [Value::Number(index), Value::Number(length)]) => {
                (0..length).contains(&index)
            }
            (Test::Float(comparison), [Value::Float(left), Value::Float(right)]) => {
                comparison.holds_of(left.partial_cmp(&right))
            }
            (Test::Within | Test::Float(_), _) => {
                return stuck("a test is given the wrong sort of operand");
            }
            (_, [Value::Object(_, left), Value::Object(_, right)]) => Rc::ptr_eq(&left, &right),
            (_, [Value::String(left), Value::String(right)]) => Rc::ptr_eq(&left, &right),
            (_, [Value::Constant(left), Value::Constant(right)]) => left == right,
            _ => false,
        })
    }
}
