//! Making objects, and reading and writing their fields.

use pcf_ir::cps::{Tag, Type};
use pcf_ir::hints::{Representation, Slot};

use super::Lowerer;
use crate::language::{Access, Action, Head, Value, Word};
use crate::meaning::Translated;
use crate::meaning::layout::Record;

impl Lowerer<'_> {
    pub(super) fn without_object(&mut self, ty: Type, tag: Tag, fields: &[Value]) -> Option<Value> {
        match self.layouts.of(ty) {
            Representation::Word => Some(Value::Number(tag.into())),
            Representation::OneObject(object) | Representation::Bare(object) if tag != object => {
                Some(self.constants.built(Head::Immediate(tag as u16), &[]))
            }
            Representation::Transparent(_) | Representation::Bare(_) => Some(fields[0]),
            _ => None,
        }
    }

    pub(super) fn construct(&mut self, ty: Type, tag: Tag, fields: &[Value]) -> Translated<Value> {
        if let Some(value) = self.without_object(ty, tag, fields) {
            return Ok(value);
        }
        let (words, parts) = self.arrange(ty, tag, fields)?;
        let object = self.builder.act(Action::Object(words), &parts);
        self.builder.give_role(object, self.layouts.role(ty, tag).unwrap_or_default());
        Ok(object)
    }

    pub(super) fn arrange(
        &mut self,
        ty: Type,
        tag: Tag,
        fields: &[Value],
    ) -> Translated<(usize, Vec<Value>)> {
        let tag_word =
            if let Representation::Tagged { .. } = self.layouts.of(ty) { tag.into() } else { 0 };
        Ok(self.place(self.layouts.constructor(ty, tag)?, tag_word, Vec::new(), fields))
    }

    /// How many words the object has, and its tag, words and pointers.
    pub(super) fn place(
        &mut self,
        record: Record,
        mut tag: i64,
        mut words: Vec<Value>,
        fields: &[Value],
    ) -> (usize, Vec<Value>) {
        let (mut pointers, mut packed) = (Vec::new(), Vec::new());
        for (&slot, &field) in record.slots.iter().zip(fields) {
            match (slot, field) {
                (Slot::Word(_), _) => words.push(field),
                (Slot::Pointer(_), _) => pointers.push(field),
                (Slot::Packed { bits: 0, .. }, _) => {}
                (Slot::Packed { shift, .. }, Value::Number(number)) => tag |= number << shift,
                (Slot::Packed { shift, .. }, _) => packed.push((field, shift)),
            }
        }
        let tag = packed.into_iter().fold(Value::Number(tag), |tag, (field, shift)| {
            let shifted = self.word(Word::ShiftLeft, field, shift.into());
            self.builder.compute(Head::Word(Word::Or), &[tag, shifted])
        });
        (words.len(), [vec![tag], words, pointers].concat())
    }

    pub(super) fn word(&mut self, word: Word, left: Value, right: i64) -> Value {
        self.builder.compute(Head::Word(word), &[left, Value::Number(right)])
    }

    pub(super) fn peek(&mut self, head: Head, operands: &[Value]) -> Value {
        let result = self.builder.temporary();
        self.builder.peek(result, head, operands)
    }

    fn slot(&self, record: Record, index: usize) -> Option<(Access, Value)> {
        let place = match record.slots[index] {
            Slot::Word(place) => place,
            Slot::Pointer(place) => record.words + place,
            Slot::Packed { .. } => return None,
        };
        Some((Access::Slot(self.layouts.kind(record.types[index])), Value::Number(place.into())))
    }

    pub(super) fn read(&mut self, object: Value, record: Record, index: usize) -> Value {
        match (self.slot(record, index), record.slots[index]) {
            (Some((access, place)), _) => self.peek(Head::Load(access), &[object, place]),
            (_, Slot::Packed { shift, bits: bits @ 1.. }) => {
                let tag = self.peek(Head::Length, &[object]);
                let shifted = self.word(Word::ShiftRight, tag, shift.into());
                let is_above = |slot: &Slot| matches!(slot, Slot::Packed { bits: 1.., .. });
                if record.slots[index + 1..].iter().any(is_above) {
                    self.word(Word::And, shifted, (1 << bits) - 1)
                } else {
                    shifted
                }
            }
            _ => Value::Number(0),
        }
    }

    pub(super) fn field(
        &mut self,
        value: Value,
        ty: Type,
        tag: Tag,
        index: usize,
    ) -> Translated<Value> {
        Ok(match self.layouts.of(ty) {
            Representation::Transparent(_) | Representation::Bare(_) => value,
            _ => self.read(value, self.layouts.constructor(ty, tag)?, index),
        })
    }

    pub(super) fn write(
        &mut self,
        values: &[Value],
        ty: Type,
        tag: Tag,
        index: usize,
    ) -> Translated<Value> {
        let (access, place) = self
            .slot(self.layouts.constructor(ty, tag)?, index)
            .ok_or("a field that changes is packed")?;
        self.builder.act(Action::Store(access), &[values[0], place, values[1]]);
        Ok(Value::Number(0))
    }
}
