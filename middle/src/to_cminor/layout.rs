//! How each type's values lie in words and objects.

use std::rc::Rc;

use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_frontend::limits::deeper;
use pcf_ir::hints::Lowering;
pub(super) use pcf_ir::hints::{Representation, Slot};
use pcf_rt::abi::{IMMEDIATE_LIMIT, TAG_BITS};
use rustc_hash::FxHashMap;

use crate::cminor::{Element, Kind, Role, SELECTOR_LIMIT};
use crate::cps::{Tag, Type, TypeKind, Types};

/// To tell an object from immediates, a `case` must list them all.
const MOST_IMMEDIATES: usize = 16;

pub(super) struct Record {
    pub(super) slots: Vec<Slot>,
    pub(super) kinds: Vec<Kind>,
    pub(super) words: u32,
    /// How much of the tag is in use.
    pub(super) tag_bits: u32,
}

pub(super) struct Layouts<'a> {
    types: &'a Types,
    representations: SecondaryMap<Type, Option<Representation>>,
    /// The types that have been asked about, to stop at `type t = T of t`.
    entered: EntitySet<Type>,
    records: FxHashMap<(Type, Tag), Rc<Record>>,
}

fn bits_for(count: usize) -> u32 {
    count.next_power_of_two().ilog2()
}

impl<'a> Layouts<'a> {
    pub(super) fn new(types: &'a Types) -> Self {
        Self {
            types,
            representations: SecondaryMap::new(),
            entered: EntitySet::new(),
            records: FxHashMap::default(),
        }
    }

    pub(super) fn hint(&mut self, hints: &mut Lowering) {
        for ty in self.types.all() {
            hints.representations.insert(ty, self.representation(ty));
            for tag in 0..self.types.constructors(ty).len().max(1) as Tag {
                if self.types.fields(ty, tag).is_some() {
                    hints.constructors.insert((ty, tag), self.constructor(ty, tag).slots.clone());
                }
            }
        }
    }

    pub(super) fn kind(&mut self, ty: Type) -> Kind {
        match self.representation(ty) {
            Representation::Word => Kind::Word,
            Representation::Float => Kind::Float,
            Representation::Transparent(kind) => kind,
            _ => Kind::Pointer,
        }
    }

    pub(super) fn representation(&mut self, ty: Type) -> Representation {
        match self.representations[ty] {
            Some(known) => known,
            None if self.entered.insert(ty) => {
                let chosen = deeper(|| self.choose(ty));
                *self.representations[ty].insert(chosen)
            }
            None => Representation::Opaque,
        }
    }

    fn choose(&mut self, ty: Type) -> Representation {
        let constructors = match &self.types[ty] {
            TypeKind::Int => return Representation::Word,
            TypeKind::Float => return Representation::Float,
            TypeKind::Array(_) | TypeKind::String | TypeKind::Function(..) | TypeKind::Cell(_) => {
                return Representation::Opaque;
            }
            TypeKind::Data(constructors) => constructors,
        };
        let mentioned: Vec<(Tag, &[Type])> = (0..)
            .zip(constructors)
            .filter_map(|(tag, constructor)| Some((tag, constructor.fields.as_deref()?)))
            .collect();
        let objects: Vec<_> = mentioned.iter().filter(|(_, fields)| !fields.is_empty()).collect();
        match objects[..] {
            [] => Representation::Word,
            [&(_, &[only])] if mentioned.len() == 1 && !self.types.has_cells(ty) => {
                Representation::Transparent(self.kind(only))
            }
            [&(tag, fields)]
                if mentioned.len() <= MOST_IMMEDIATES
                    && constructors.len() as u64 <= IMMEDIATE_LIMIT =>
            {
                let is_bare = matches!(*fields, [only] if self.is_always_object(only))
                    && !self.types.has_cells(ty);
                if is_bare { Representation::Bare(tag) } else { Representation::OneObject(tag) }
            }
            _ => {
                let has_packed_fields = !self.types.has_cells(ty)
                    && objects
                        .iter()
                        .flat_map(|(_, fields)| *fields)
                        .any(|&field| self.packed_bits(field).is_some_and(|bits| bits > 0));
                Representation::Tagged { bits: bits_for(constructors.len()), has_packed_fields }
            }
        }
    }

    /// This asks for no other type's representation, which may be waiting for the answer.
    fn is_always_object(&self, ty: Type) -> bool {
        let TypeKind::Data(constructors) = &self.types[ty] else {
            return !matches!(self.types[ty], TypeKind::Int | TypeKind::Float);
        };
        let widths = || {
            constructors.iter().filter_map(|constructor| Some(constructor.fields.as_ref()?.len()))
        };
        match self.types.sole_constructor(ty) {
            Some((_, fields)) => {
                fields.len() > 1 || (fields.len() == 1 && self.types.has_cells(ty))
            }
            None => widths().filter(|&width| width > 0).count() > 1,
        }
    }

    /// Whether each value has its constructor's number in it.
    pub(super) fn has_tag(&mut self, ty: Type) -> bool {
        matches!(self.representation(ty), Representation::Word | Representation::Tagged { .. })
    }

    /// Of an array or a string.
    pub(super) fn element(&mut self, array: Type) -> Element {
        match self.types[array] {
            TypeKind::Array(element) if self.packed_bits(element).is_none() => {
                Element::Whole(self.kind(element))
            }
            _ => Element::Byte,
        }
    }

    fn packed_bits(&self, ty: Type) -> Option<u32> {
        const MOST_CONSTRUCTORS: usize = 256;
        let count = self.types.constructors(ty).len();
        (count <= MOST_CONSTRUCTORS && self.types.is_enumeration(ty)).then(|| bits_for(count))
    }

    pub(super) fn constructor(&mut self, ty: Type, tag: Tag) -> Rc<Record> {
        if let Some(record) = self.records.get(&(ty, tag)) {
            return record.clone();
        }
        let tag_bits = match self.representation(ty) {
            // A cell's fields change, so its tag is left no room for them.
            _ if self.types.has_cells(ty) => TAG_BITS + 1,
            Representation::Tagged { bits, .. } => bits,

            _ => 0,
        };
        let record = self.record(
            self.types.fields(ty, tag).expect("a constructor in use has been mentioned"),
            0,
            tag_bits,
        );
        self.records.entry((ty, tag)).or_insert(Rc::new(record)).clone()
    }

    /// What the collector may do with the constructor's objects, if they lie as it would expect.
    pub(super) fn role(&mut self, ty: Type, tag: Tag) -> Option<Role> {
        let &[first, second] = self.types.fields(ty, tag)? else { return None };
        if [first, second].map(|field| self.kind(field)) != [Kind::Pointer; 2] {
            return None;
        }
        let Role::Selector(index) = self.types.role(ty, tag) else {
            return Some(self.types.role(ty, tag));
        };
        let tuple = *self.types.fields(first, 0)?.last()?;
        self.types.fields(tuple, 0)?;
        let (record, part) = (self.constructor(tuple, 0), self.representation(second));
        let (Slot::Pointer(place), Representation::Bare(_)) = (record.slots[index], part) else {
            return None;
        };
        Some((record.words + place) as usize)
            .filter(|&field| field < SELECTOR_LIMIT)
            .map(Role::Selector)
    }

    /// A closure's first word is the address of its code.
    pub(super) fn closure(&mut self, captures: &[Type]) -> Record {
        self.record(captures, 1, 0)
    }

    fn record(&mut self, fields: &[Type], mut words: u32, mut tag_bits: u32) -> Record {
        let mut pointers = 0;
        let take = |used: &mut u32, count: u32| std::mem::replace(used, *used + count);
        let place = |&field: &Type| match (self.packed_bits(field), self.kind(field)) {
            (Some(bits), _) if tag_bits + bits <= TAG_BITS => {
                Slot::Packed { shift: take(&mut tag_bits, bits), bits }
            }
            (_, Kind::Word | Kind::Float) => Slot::Word(take(&mut words, 1)),
            (_, Kind::Pointer) => Slot::Pointer(take(&mut pointers, 1)),
        };
        let slots = fields.iter().map(place).collect();
        Record {
            slots,
            kinds: fields.iter().map(|&field| self.kind(field)).collect(),
            words,
            tag_bits,
        }
    }
}
