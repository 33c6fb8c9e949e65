//! The meaning of the operations.

use std::rc::Rc;

use pcf_frontend::service::{Datum, Perform, Text};
use pcf_frontend::world::Stop;

use super::{Cell, Machine, Value};
use crate::cminor::{Element, Instruction, Kind, Operand, Operation};
use crate::fields::{Fields, new_bytes};
use crate::operator::Evaluate;

impl Machine<'_, '_> {
    fn cell(&self, object: Operand, index: u32) -> Result<Rc<Cell>, Stop> {
        match self.value(object) {
            Value::Object(cell)
                if cell.elements.is_none() && (index as usize) < cell.fields.borrow().len() =>
            {
                Ok(cell)
            }
            _ => self.stuck(&format!("the pointer has no field {index}")),
        }
    }

    pub(super) fn execute(&mut self, instruction: &Instruction) -> Result<(), Stop> {
        let result = match &instruction.operation {
            Operation::Call(call) | Operation::Try(call) => {
                let callee = self.prepare(call)?;
                self.waiting.push(self.frame);
                self.frame.base = self.slots.len();
                return self.enter(callee);
            }
            Operation::Operator(operator, [left, right]) => Some(Value::Word(operator.run(
                self.word(*left),
                self.word(*right),
                instruction.position,
            )?)),
            Operation::Select(comparison, [left, right, then, otherwise]) => {
                Some(self.value(if comparison.holds(self.word(*left).cmp(&self.word(*right))) {
                    *then
                } else {
                    *otherwise
                }))
            }
            Operation::Allocate(object) => Some(self.allocate(object, false)),
            Operation::Tag(object) => match self.value(*object) {
                Value::Object(cell) => Some(Value::Word(cell.tag)),
                Value::String(bytes) => Some(Value::Word(bytes.read().len() as i64)),
                _ => return self.stuck("an immediate has no tag"),
            },
            Operation::Load(object, index) => {
                Some(self.cell(*object, *index)?.fields.borrow()[*index as usize].clone())
            }
            Operation::Store([object, value], index) => {
                let (cell, value) = (self.cell(*object, *index)?, self.value(*value));
                if cell.is_static || cell.fields.borrow()[*index as usize].kind() != value.kind() {
                    return self
                        .stuck("a store is to a static object, or to a field of the other kind");
                }
                cell.fields.borrow_mut()[*index as usize] = value;
                None
            }
            &Operation::NewArray(Element::Byte, [length, byte]) => {
                Some(Value::String(new_bytes(self.word(byte), self.word(length), self.world)?))
            }
            &Operation::NewArray(Element::Whole(kind), [length, value]) => {
                let (tag, elements) = (self.word(length), Some(kind));
                let fields = Fields::repeated(self.value(value), tag, self.world)?;
                Some(Value::Object(Rc::new(Cell { tag, is_static: false, elements, fields })))
            }
            &Operation::Get(element, [array, index]) => Some(match (element, self.word(index)) {
                (Element::Byte, index) => {
                    Value::Word(self.string(array, index)?.read()[index as usize].into())
                }
                (Element::Whole(kind), index) => {
                    self.array(array, kind, index)?.fields.borrow()[index as usize].clone()
                }
            }),
            &Operation::Set(element, [array, index, value]) => {
                match (element, self.word(index)) {
                    (Element::Byte, index) => {
                        self.string(array, index)?.part(index, 1)?[0] = self.word(value) as u8
                    }
                    (Element::Whole(kind), index) => {
                        self.array(array, kind, index)?.fields.borrow_mut()[index as usize] =
                            self.value(value)
                    }
                }
                None
            }
            Operation::Service(service, arguments) => {
                let data = arguments.iter().filter_map(|&argument| match self.value(argument) {
                    Value::Word(number) => Some(Datum::Number(number)),
                    Value::Float(number) => Some(Datum::Float(number)),
                    Value::String(text) => Some(Datum::String(text)),
                    _ => None,
                });
                service.run(&data.collect::<Vec<_>>(), instruction.position, self.world)?.map(
                    |result| match result {
                        Datum::Number(number) => Value::Word(number),
                        Datum::Float(number) => Value::Float(number),
                        Datum::String(text) => Value::String(text),
                    },
                )
            }
        };
        self.passed.extend(result);
        self.resume()
    }

    fn string(&self, operand: Operand, index: i64) -> Result<Rc<Text>, Stop> {
        match self.value(operand) {
            Value::String(text) if text.range(index, 1).is_ok() => Ok(text),
            _ => self.stuck(&format!("the pointer has no byte {index}")),
        }
    }

    fn array(&self, operand: Operand, kind: Kind, index: i64) -> Result<Rc<Cell>, Stop> {
        match self.value(operand) {
            Value::Object(cell)
                if cell.elements == Some(kind) && (0..cell.tag).contains(&index) =>
            {
                Ok(cell)
            }
            _ => self.stuck(&format!("the pointer has no element {index} of this kind")),
        }
    }
}
