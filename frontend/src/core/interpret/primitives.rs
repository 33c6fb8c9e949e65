//! The meaning of the primitives and the constructors.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::code::{Code, Combiner, Form};
use super::order::{Manner, Verdict};
use super::show::show;
use super::value::{Fields, Mark, Object, Value, take_fields};
use super::{Interruption, Machine, Outcome};
use crate::core::arithmetic::calculate;
use crate::core::{Array, Cell, Primitive, message};
use crate::service::{Perform, Service, Text};
use crate::types::{CONS, INVALID_ARGUMENT, NIL, NONE, Tag, Type};
use crate::world::Stop;

impl Machine<'_, '_> {
    /// Finishes an expression whose parts' values are the operands from `first` on.
    #[inline(always)]
    pub(super) fn combine(&mut self, code: &Code, first: usize) -> Outcome<Value> {
        let mark = |tag| Mark { ty: code.source.ty, tag };
        Ok(match (code.form, &code.source.kind) {
            (Form::Binary(primitive, _), _) => {
                let (right, left) = (self.pop(), self.pop());
                self.binary(primitive, code, left, right)?
            }
            (Form::Combination([]), Combiner::Construct(tag)) => mark(*tag).constant(),
            (_, Combiner::Construct(tag)) => {
                Object::Data(mark(*tag), take_fields(&mut self.operands, first)).into()
            }
            (_, Combiner::Field(index)) => self.pop().read(*index),
            (_, Combiner::List) => {
                self.operands.drain(first..).rfold(mark(NIL).constant(), |tail, head| {
                    Object::Data(mark(CONS), Fields::from_iter([head, tail])).into()
                })
            }
            (Form::Combination(parts), Combiner::Primitive(primitive)) => {
                self.primitive(*primitive, code, parts, first)?
            }
            _ => unreachable!("the other forms have rules of their own"),
        })
    }

    #[inline(always)]
    fn pop(&mut self) -> Value {
        self.operands.pop().expect("each part has given its value")
    }

    fn primitive(
        &mut self,
        primitive: Primitive,
        code: &Code,
        parts: &[Code],
        first: usize,
    ) -> Outcome<Value> {
        let ty = code.source.ty;
        Ok(match primitive {
            Primitive::Cell(Cell::Read(index)) => self.pop().read(index),
            Primitive::Cell(Cell::New) => Value::cell(
                Mark { ty, tag: 0 },
                self.operands.split_off(first),
                self.types.field_count(ty, 0),
            ),
            Primitive::Cell(Cell::Blank(tag)) => {
                Value::cell(Mark { ty, tag }, Vec::new(), self.types.field_count(ty, tag))
            }
            Primitive::Array(Array::Of) => Value::cell(
                Mark { ty, tag: parts.len() as Tag },
                self.operands.split_off(first),
                parts.len(),
            ),
            Primitive::Array(Array::Length) => Value::Number(length(&self.pop()) as i64),
            Primitive::Array(Array::Set) => {
                let (value, index, array) = (self.pop(), self.pop().number(), self.pop());
                match array.object() {
                    Some(Object::String(text)) => text.part(index, 1)?[0] = value.number() as u8,
                    _ => array.write(index as usize, value)?,
                }
                Value::UNIT
            }
            Primitive::Hash => {
                let (state, depth, value) = (self.pop().number(), self.pop().number(), self.pop());
                Value::Number(value.hash(self.types, depth, state))
            }
            Primitive::Service(service) => self.service(service, code, first)?,
            Primitive::StringLength => self.service(Service::StringLength, code, first)?,
            Primitive::StringOfInt => self.service(Service::StringOfInt, code, first)?,
            Primitive::PrintInt => self.service(Service::PrintInt, code, first)?,
            Primitive::PrintString => self.service(Service::PrintString, code, first)?,
            Primitive::PrintQuoted => self.service(Service::PrintQuoted, code, first)?,
            _ => {
                let operand = self.pop();
                self.unary(primitive, code, parts[0].source.ty, operand)?
            }
        })
    }

    fn service(&mut self, service: Service, code: &Code, first: usize) -> Outcome<Value> {
        let operands: SmallVec<[_; 2]> = self.operands[first..].iter().map(Value::datum).collect();
        self.operands.truncate(first);
        Ok(service
            .run(&operands, code.source.position, self.world)?
            .map_or(Value::UNIT, Value::from))
    }

    /// `ty` is the operand's.
    fn unary(
        &mut self,
        primitive: Primitive,
        code: &Code,
        ty: Type,
        operand: Value,
    ) -> Outcome<Value> {
        let unit = |()| Value::UNIT;
        Ok(match primitive {
            Primitive::PrintValue => unit(show(&operand, ty, self.types, self.world)?),
            Primitive::Flush => unit(self.world.flush()?),
            Primitive::ReadInt => Value::Number(
                self.world.read_number(code.source.ty == Type::NAT, code.source.position)?,
            ),
            Primitive::Fail => {
                Err(Stop::Error(code.source.position, operand.text().read().clone()))?
            }
            Primitive::Raise => return Err(Interruption::Raise(operand).into()),
            Primitive::Cast => operand,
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
        let truth = |holds: bool| Mark { ty: Type::BOOL, tag: holds.into() }.constant();
        Ok(match (primitive, &left) {
            (Primitive::Compare(comparison), Value::Number(number)) => {
                truth(comparison.holds(number.cmp(&right.number())))
            }
            (Primitive::Compare(comparison), _) => {
                truth(comparison.holds_of(self.compare(Manner::Partial, code, &left, &right)?))
            }
            (Primitive::Order, _) => Value::Number(
                self.compare(Manner::Total, code, &left, &right)?.map_or(0, |order| order as i64),
            ),
            (Primitive::Within, _) => truth((0..right.number()).contains(&left.number())),
            (_, Value::Number(number))
                if primitive != Primitive::Same && primitive != Primitive::Array(Array::Make) =>
            {
                calculation(primitive, code, *number, right.number())?
            }
            _ => self.on_objects(primitive, code, left, right)?,
        })
    }

    fn on_objects(
        &mut self,
        primitive: Primitive,
        code: &Code,
        left: Value,
        right: Value,
    ) -> Outcome<Value> {
        Ok(match primitive {
            Primitive::Same => Mark { ty: Type::BOOL, tag: left.is(&right).into() }.constant(),
            Primitive::Cell(Cell::Write(index) | Cell::Fill(_, index)) => {
                left.write(index, right).map(|()| Value::UNIT)?
            }
            Primitive::Array(Array::Get) => match left.object() {
                Some(Object::String(text)) => {
                    Value::Number(text.read()[right.number() as usize].into())
                }
                _ => left.read(right.number() as usize),
            },
            Primitive::Array(Array::Make) if code.source.ty == Type::BYTES => {
                self.world.reserve(left.number() as usize)?;
                Object::String(Text::new(vec![right.number() as u8; left.number() as usize])).into()
            }
            Primitive::Array(Array::Make) => {
                let length = left.number() as usize;
                self.world.reserve(length.saturating_mul(size_of::<Value>()))?;
                Value::cell(
                    Mark { ty: code.source.ty, tag: length as Tag },
                    vec![right; length],
                    length,
                )
            }
            Primitive::Concatenate => {
                self.operands.extend([left, right]);
                self.service(Service::Concatenate, code, self.operands.len() - 2)?
            }
            _ => unreachable!("{primitive:?} does not take two such operands"),
        })
    }

    fn compare(
        &mut self,
        manner: Manner,
        code: &Code,
        left: &Value,
        right: &Value,
    ) -> Outcome<Option<Ordering>> {
        let Form::Binary(_, [operand, _]) = code.form else {
            unreachable!("a comparison has two operands")
        };
        let (ty, types) = (operand.source.ty, &self.types);
        // A polymorphic function does not know the type, so it must look at all that it is given.
        let is_reflexive = || !types.has_variables(ty) && types.contents(ty).is_reflexive();
        let skips_shared = manner == Manner::Total
            || self.is_all_reflexive
            || *self.reflexive[ty].get_or_insert_with(is_reflexive);
        match left.compare(right, manner, skips_shared, self.world)? {
            Verdict::Ordering(ordering) => Ok(ordering),
            Verdict::Function => {
                let text = Object::String(Text::constant(message::FUNCTIONAL_VALUE.as_bytes()));
                let exception = Object::Data(
                    Mark { ty: Type::EXCEPTION, tag: INVALID_ARGUMENT },
                    Fields::from_iter([text.into()]),
                );
                let fields = [
                    exception.into(),
                    Value::Number(code.source.position.pack()),
                    Mark { ty: Type::WORDS, tag: NONE }.constant(),
                ];
                Err(Interruption::Raise(
                    Object::Data(Mark { ty: Type::RAISED, tag: 0 }, Fields::from_iter(fields))
                        .into(),
                )
                .into())
            }
        }
    }
}

fn length(array: &Value) -> usize {
    match array.object() {
        Some(Object::String(text)) => text.read().len(),
        _ => array.with_fields(<[_]>::len),
    }
}

#[inline(always)]
fn calculation(primitive: Primitive, code: &Code, left: i64, right: i64) -> Outcome<Value> {
    match calculate(primitive, code.source.ty, left, right) {
        Ok(number) => Ok(Value::Number(number)),
        Err(text) => Err(Stop::error(code.source.position, text).into()),
    }
}
