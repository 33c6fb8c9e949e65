//! Building objects, and reading their fields and tags.

use rustc_hash::FxHashMap;

use super::Globals;
use super::function::Translator;
use super::layout::{Record, Representation, Slot};
use crate::cminor::{Exit, Kind, Label, Object, Operand, Operation, Role};
use crate::cps::{Array, Tag, Type};
use crate::operator::{Arithmetic, Comparison, Operator};

/// A packed field whose value is not constant, and how far to shift it.
type Unpacked = (Operand, u32);

/// The best default for a switch that covers every case, since it leaves the fewest tests.
fn commonest(cases: &[(i64, Label)]) -> Option<Label> {
    let mut counts = FxHashMap::<_, usize>::default();
    cases.iter().for_each(|&(_, label)| *counts.entry(label).or_default() += 1);
    cases.iter().map(|&(_, label)| label).max_by_key(|label| counts[label])
}

/// Puts fields in their slots, after the words that the object has already.
fn arrange(mut object: Object, record: &Record, fields: &[Operand]) -> (Object, Vec<Unpacked>) {
    let mut unpacked = Vec::new();
    for (&slot, &field) in record.slots.iter().zip(fields) {
        match (slot, field, &mut object.tag) {
            (Slot::Word(_), ..) => object.words.push(field),
            (Slot::Pointer(_), ..) => object.pointers.push(field),
            (Slot::Packed { bits: 0, .. }, ..) => {}
            (Slot::Packed { shift, .. }, Operand::Number(value), Operand::Number(tag)) => {
                *tag |= value << shift
            }
            (Slot::Packed { shift, .. }, ..) => unpacked.push((field, shift)),
        }
    }
    (object, unpacked)
}

impl Globals<'_> {
    pub(super) fn arrange_constructor(
        &mut self,
        ty: Type,
        tag: Tag,
        fields: &[Operand],
    ) -> (Object, Vec<Unpacked>) {
        let is_tagged = matches!(self.layouts.representation(ty), Representation::Tagged { .. });
        let empty = Object {
            role: self.layouts.role(ty, tag).unwrap_or_default(),
            tag: Operand::Number(if is_tagged { tag.into() } else { 0 }),
            words: Vec::new(),
            pointers: Vec::new(),
        };
        arrange(empty, &self.layouts.constructor(ty, tag), fields)
    }
}

impl Translator<'_, '_> {
    pub(super) fn bits(
        &mut self,
        name: &str,
        operator: Operator,
        left: Operand,
        right: Operand,
    ) -> Operand {
        match (operator, left, right) {
            (
                Operator::ShiftLeft | Operator::ShiftRight | Operator::Unchecked(Arithmetic::Add),
                same,
                Operand::Number(0),
            )
            | (Operator::Unchecked(Arithmetic::Multiply), same, Operand::Number(1))
            | (Operator::Or, Operand::Number(0), same) => same,
            _ => self.emit(name, Kind::Word, Operation::Operator(operator, [left, right])),
        }
    }

    fn allocate(&mut self, name: &str, (mut object, unpacked): (Object, Vec<Unpacked>)) -> Operand {
        for (field, shift) in unpacked {
            let shifted =
                self.bits("bits", Operator::ShiftLeft, field, Operand::Number(shift.into()));
            object.tag = self.bits("bits", Operator::Or, object.tag, shifted);
        }
        self.emit(name, Kind::Pointer, Operation::Allocate(object))
    }

    pub(super) fn construct(
        &mut self,
        name: &str,
        ty: Type,
        tag: Tag,
        fields: &[Operand],
    ) -> Operand {
        if let Representation::Transparent(_) | Representation::Bare(_) =
            self.globals.layouts.representation(ty)
        {
            return fields[0];
        }
        let arranged = self.globals.arrange_constructor(ty, tag, fields);
        self.allocate(name, arranged)
    }

    /// The fields that are not given start as zero, which the collector does not follow.
    pub(super) fn cell(
        &mut self,
        name: &str,
        ty: Type,
        tag: Tag,
        mut fields: Vec<Operand>,
    ) -> Operand {
        let record = self.globals.layouts.constructor(ty, tag);
        fields.extend(record.kinds[fields.len()..].iter().map(|kind| kind.zero()));
        self.construct(name, ty, tag, &fields)
    }

    /// Gives `()`.
    pub(super) fn write(
        &mut self,
        operands: [Operand; 2],
        ty: Type,
        tag: Tag,
        index: usize,
    ) -> Operand {
        let record = self.globals.layouts.constructor(ty, tag);
        let place = match record.slots[index] {
            Slot::Word(place) => place,
            Slot::Pointer(place) => record.words + place,
            Slot::Packed { .. } => unreachable!("neither a hole nor a cell's field is packed"),
        };
        self.push(Vec::new(), Operation::Store(operands, place));
        Operand::Number(0)
    }

    /// `array` is the type of the array, and `result` that of the result.
    pub(super) fn array(
        &mut self,
        name: &str,
        operation: Array,
        operands: &[Operand],
        [array, result]: [Type; 2],
    ) -> Operand {
        let (element, kind) =
            (self.globals.layouts.element(array), self.globals.layouts.kind(result));
        let operation = match (operation, operands) {
            (Array::Length, &[array]) => Operation::Tag(array),
            (Array::Make, &[length, value]) => Operation::NewArray(element, [length, value]),
            (Array::Get, &[array, index]) => Operation::Get(element, [array, index]),
            (Array::Set, &[array, index, value]) => {
                self.push(Vec::new(), Operation::Set(element, [array, index, value]));
                return Operand::Number(0);
            }
            _ => Operation::NewArray(element, [Operand::Number(0), element.kind().zero()]),
        };
        self.emit(name, kind, operation)
    }

    pub(super) fn closure(
        &mut self,
        name: &str,
        code: Operand,
        record: &Record,
        captures: &[Operand],
    ) -> Operand {
        self.allocate(
            name,
            arrange(
                Object {
                    role: Role::Plain,
                    tag: Operand::Number(0),
                    words: vec![code],
                    pointers: Vec::new(),
                },
                record,
                captures,
            ),
        )
    }

    pub(super) fn field(
        &mut self,
        name: &str,
        value: Operand,
        ty: Type,
        tag: Tag,
        index: usize,
    ) -> Operand {
        if let Representation::Transparent(_) | Representation::Bare(_) =
            self.globals.layouts.representation(ty)
        {
            return value;
        }
        let record = self.globals.layouts.constructor(ty, tag);
        self.read(name, value, &record, index)
    }

    pub(super) fn read(
        &mut self,
        name: &str,
        object: Operand,
        record: &Record,
        index: usize,
    ) -> Operand {
        match record.slots[index] {
            Slot::Word(place) => {
                self.emit(name, record.kinds[index], Operation::Load(object, place))
            }
            Slot::Pointer(place) => {
                self.emit(name, Kind::Pointer, Operation::Load(object, record.words + place))
            }
            Slot::Packed { bits: 0, .. } => Operand::Number(0),
            Slot::Packed { shift, bits } => {
                let tag = self.emit("bits", Kind::Word, Operation::Tag(object));
                let shifted =
                    self.bits(name, Operator::ShiftRight, tag, Operand::Number(shift.into()));
                if shift + bits == record.tag_bits {
                    shifted
                } else {
                    self.low_bits(name, shifted, bits)
                }
            }
        }
    }

    pub(super) fn low_bits(&mut self, name: &str, word: Operand, bits: u32) -> Operand {
        self.bits(name, Operator::And, word, Operand::Number((1 << bits) - 1))
    }

    /// Of an enumeration or a tagged type.
    pub(super) fn tag(&mut self, value: Operand, ty: Type) -> Operand {
        let Representation::Tagged { bits, has_packed_fields } =
            self.globals.layouts.representation(ty)
        else {
            return value;
        };
        let tag = self.emit("constructor", Kind::Word, Operation::Tag(value));
        if has_packed_fields { self.low_bits("constructor", tag, bits) } else { tag }
    }

    /// The exit that branches on a number or a constructor.
    pub(super) fn case(
        &mut self,
        value: Operand,
        ty: Type,
        mut cases: Vec<(i64, Label)>,
        mut default: Option<Label>,
    ) -> Exit {
        if let (&[(tag, label)], Some(default)) = (&cases[..], default)
            && let Some(&state) = self.globals.states.get(&(ty, tag as Tag))
        {
            return Exit::If(Comparison::Equal, [value, state], [label, default]);
        }
        let key = match self.globals.layouts.representation(ty) {
            Representation::OneObject(object) | Representation::Bare(object) => {
                // Only immediates can be tested for, so the object takes the default.
                if let Some(place) = cases.iter().position(|&(tag, _)| tag == object.into()) {
                    let (_, label) = cases.remove(place);
                    cases.extend(
                        default
                            .replace(label)
                            .map(|others| self.unlisted(ty, object, &cases, others))
                            .unwrap_or_default(),
                    );
                }
                value
            }
            Representation::Tagged { .. } => self.tag(value, ty),
            // There is one constructor, so the first label is the one.
            Representation::Transparent(_) => {
                return cases
                    .first()
                    .map(|&(_, label)| label)
                    .or(default)
                    .map_or(Exit::Unreachable, |label| Exit::Goto(label, Vec::new()));
            }
            Representation::Word | Representation::Float | Representation::Opaque => value,
        };
        let Some(default) = default.or_else(|| commonest(&cases)) else {
            return Exit::Unreachable;
        };
        cases.retain(|&(_, label)| label != default);
        match cases[..] {
            [] => Exit::Goto(default, Vec::new()),
            [(only, label)] => {
                let constant = if self.function.kind_of(key) == Kind::Pointer {
                    Operand::Immediate(only as u16)
                } else {
                    Operand::Number(only)
                };
                Exit::If(Comparison::Equal, [key, constant], [label, default])
            }
            _ => Exit::Switch(key, cases, default),
        }
    }

    /// Cases for the constant constructors that `listed` lacks.
    fn unlisted(
        &self,
        ty: Type,
        object: Tag,
        listed: &[(i64, Label)],
        label: Label,
    ) -> Vec<(i64, Label)> {
        let listed: rustc_hash::FxHashSet<_> =
            listed.iter().map(|&(tag, _)| tag).chain([object.into()]).collect();
        let constructors = (0..).zip(self.globals.program.types.constructors(ty));
        constructors
            .filter(|(tag, constructor)| constructor.fields.is_some() && !listed.contains(tag))
            .map(|(tag, _)| (tag, label))
            .collect()
    }
}
