//! The check that the hinted layouts tell every value from every other of its type.

use pcf_ir::cminor::{Element, Kind, Role};
use pcf_ir::cps::{Tag, Type, TypeKind};
use pcf_ir::hints::{Lowering, Representation, Slot};
use pcf_rt::abi::{IMMEDIATE_LIMIT, TAG_BITS};

use super::Translated;
use super::tables::Tables;

#[derive(Clone, Copy)]
pub(super) struct Layouts<'a> {
    tables: &'a Tables,
    hints: &'a Lowering,
}

/// Where an object has its fields.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub(super) types: &'a [Type],
    pub(super) slots: &'a [Slot],
    pub(super) words: u32,
}

impl<'a> Layouts<'a> {
    pub(super) fn checked(tables: &'a Tables, hints: &'a Lowering) -> Translated<Self> {
        let layouts = Self { tables, hints };
        let is_complete = tables.types.all().all(|ty| hints.representations.contains_key(&ty));
        match tables.types.all().find(|&ty| !is_complete || !layouts.is_faithful(ty)) {
            Some(ty) => Err(format!(
                "the layout of {} does not tell its values apart",
                tables.types.name(ty)
            )),
            None => Ok(layouts),
        }
    }

    pub(super) fn of(self, ty: Type) -> Representation {
        self.hints.representations[&ty]
    }

    pub(super) fn kind(self, ty: Type) -> Kind {
        match self.of(ty) {
            Representation::Word => Kind::Word,
            Representation::Float => Kind::Float,
            Representation::Transparent(kind) => kind,
            _ => Kind::Pointer,
        }
    }

    pub(super) fn is_always_object(self, ty: Type) -> bool {
        match self.of(ty) {
            Representation::Tagged { .. } | Representation::Opaque => true,
            Representation::OneObject(_) => self.tables.tags(ty).count() == 1,
            _ => false,
        }
    }

    /// Whether its values are numbers below 2 to this power.
    fn fits_in(self, ty: Type, bits: u32) -> bool {
        let types = &self.tables.types;
        types.is_enumeration(ty)
            && self.of(ty) == Representation::Word
            && types.constructors(ty).len() as u128 <= 1 << bits.min(64)
    }

    pub(super) fn element(self, array: Type) -> Element {
        match self.tables.types[array] {
            TypeKind::Array(element) if !self.fits_in(element, u8::BITS) => {
                Element::Whole(self.kind(element))
            }
            _ => Element::Byte,
        }
    }

    fn is_faithful(self, ty: Type) -> bool {
        let (types, has_cells) = (&self.tables.types, self.tables.types.has_cells(ty));
        let fields = |tag| types.fields(ty, tag).unwrap_or_default();
        let others_are_immediates = |object: Tag| {
            self.tables.tags(ty).all(|tag| {
                tag == object || fields(tag).is_empty() && u64::from(tag) < IMMEDIATE_LIMIT
            })
        };
        match (&types[ty], self.of(ty)) {
            (TypeKind::Int, Representation::Word) | (TypeKind::Float, Representation::Float) => {
                true
            }
            (
                TypeKind::String | TypeKind::Array(_) | TypeKind::Function(..),
                Representation::Opaque,
            ) => true,
            (TypeKind::Cell(_), Representation::Opaque) => self.constructor(ty, 0).is_ok(),
            (TypeKind::Data(_), Representation::Word) => types.is_enumeration(ty),
            (TypeKind::Data(_), Representation::Transparent(kind)) => {
                !has_cells
                    && matches!(types.sole_constructor(ty), Some((_, &[only])) if self.kind(only) == kind)
            }
            (TypeKind::Data(_), Representation::Bare(tag)) => {
                !has_cells
                    && others_are_immediates(tag)
                    && matches!(*fields(tag), [only] if self.is_always_object(only))
            }
            (TypeKind::Data(_), Representation::OneObject(tag)) => {
                others_are_immediates(tag) && self.constructor(ty, tag).is_ok()
            }
            (TypeKind::Data(all), Representation::Tagged { bits, .. }) => {
                bits <= TAG_BITS
                    && all.len() as u64 <= 1 << bits
                    && self.tables.tags(ty).all(|tag| self.constructor(ty, tag).is_ok())
            }
            _ => false,
        }
    }

    pub(super) fn constructor(self, ty: Type, tag: Tag) -> Translated<Record<'a>> {
        let slots = self.hints.constructors.get(&(ty, tag)).ok_or("a constructor has no layout")?;
        // What can change is not packed, and nor is anything else unless a `case` masks it off.
        let free_bits = match self.of(ty) {
            _ if self.tables.types.has_cells(ty) => None,
            Representation::Tagged { bits, has_packed_fields } => {
                Some(bits..if has_packed_fields { TAG_BITS } else { bits })
            }
            _ => Some(0..TAG_BITS),
        };
        self.record(self.tables.fields(ty, tag)?, slots, 0, free_bits)
    }

    /// What the constructor's role allows the collector, in terms of words and objects.
    pub(super) fn role(self, ty: Type, tag: Tag) -> Option<Role> {
        let types = &self.tables.types;
        let &[first, second] = types.fields(ty, tag)? else { return None };
        let role = match types.role(ty, tag) {
            Role::Selector(index) => {
                // The collector stores the selected field as it is, so that must be a whole value.
                let Representation::Bare(_) = self.of(second) else { return None };
                let tuple = self.constructor(*types.fields(first, 0)?.last()?, 0).ok()?;
                let Slot::Pointer(place) = *tuple.slots.get(index)? else { return None };
                Role::Selector((tuple.words + place) as usize)
            }
            role => role,
        };
        ([first, second].map(|field| self.kind(field)) == [Kind::Pointer; 2]).then_some(role)
    }

    /// Its first word is its code.
    pub(super) fn closure<'r>(
        self,
        function: pcf_ir::cps::FunctionName,
        captures: &'r [Type],
    ) -> Translated<Record<'r>>
    where
        'a: 'r,
    {
        self.record(
            captures,
            self.hints.closures.get(&function).ok_or("a closure has no layout")?,
            1,
            Some(0..TAG_BITS),
        )
    }

    /// The fields must take the words, the pointers and the free bits in order.
    fn record<'r>(
        self,
        types: &'r [Type],
        slots: &'r [Slot],
        mut words: u32,
        mut free_bits: Option<std::ops::Range<u32>>,
    ) -> Translated<Record<'r>> {
        let mut pointers = 0;
        let take = |used: &mut u32, count: u32| std::mem::replace(used, used.saturating_add(count));
        let is_apart = |(&ty, &slot): (&Type, &Slot)| match (slot, self.kind(ty)) {
            (Slot::Word(place), Kind::Word | Kind::Float) => place == take(&mut words, 1),
            (Slot::Pointer(place), Kind::Pointer) => place == take(&mut pointers, 1),
            (Slot::Packed { shift, bits }, Kind::Word) => free_bits.as_mut().is_some_and(|free| {
                shift == take(&mut free.start, bits)
                    && free.start <= free.end
                    && self.fits_in(ty, bits)
            }),
            _ => false,
        };
        match types.len() == slots.len() && types.iter().zip(slots).all(is_apart) {
            true => Ok(Record { types, slots, words }),
            false => Err("the fields of an object overlap, or are of the wrong kinds".to_owned()),
        }
    }
}
