//! The reference interpreter's values, and their order.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::ops::Deref;
use std::rc::Rc;

use crate::core::Expression;
use crate::limits::dismantle;
use crate::types::Tag;
use crate::world::{Stop, World};

#[derive(Clone)]
pub(super) enum Value {
    Number(i64),
    String(Rc<[u8]>),
    /// A constructor without fields.
    Constant(Tag),
    Object(Tag, Fields),
    Cell(Rc<Contents>),
    /// A function, and the values that it captures.
    Closure(Expression, Fields),
    /// A closure, and then too few arguments for it.
    Partial(Fields),
}

#[derive(Clone)]
pub(super) struct Fields(Rc<[Value]>);

impl Fields {
    fn release(&mut self, parts: &mut Vec<Value>) {
        Rc::get_mut(&mut self.0).into_iter().flatten().for_each(|field| field.hand_over(parts));
    }
}

impl FromIterator<Value> for Fields {
    fn from_iter<Values: IntoIterator<Item = Value>>(values: Values) -> Self {
        Self(values.into_iter().collect())
    }
}

impl Deref for Fields {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0
    }
}

impl Drop for Fields {
    #[inline]
    fn drop(&mut self) {
        if Rc::strong_count(&self.0) == 1 {
            dismantle(|parts| self.release(parts), Value::release);
        }
    }
}

pub(super) struct Contents(RefCell<Vec<Value>>);

impl Drop for Contents {
    fn drop(&mut self) {
        dismantle(|parts| *parts = self.0.take(), Value::release);
    }
}

impl Value {
    pub(super) const UNIT: Self = Self::Constant(0);

    /// Moves the value to `parts` if it is the last owner of others.
    fn hand_over(&mut self, parts: &mut Vec<Self>) {
        let owners = match self {
            Self::Object(_, fields) | Self::Closure(_, fields) | Self::Partial(fields) => {
                Rc::strong_count(&fields.0)
            }
            Self::Cell(contents) => Rc::strong_count(contents),
            _ => return,
        };
        parts.extend(Some(std::mem::replace(self, Self::UNIT)).filter(|_| owners == 1));
    }

    fn release(self, parts: &mut Vec<Self>) {
        match self {
            Self::Object(_, mut fields)
            | Self::Closure(_, mut fields)
            | Self::Partial(mut fields) => fields.release(parts),
            Self::Cell(contents) => {
                parts.extend(Rc::into_inner(contents).into_iter().flat_map(|last| last.0.take()));
            }
            _ => {}
        }
    }

    pub(super) fn construct(tag: Tag, fields: impl ExactSizeIterator<Item = Self>) -> Self {
        if fields.len() == 0 { Self::Constant(tag) } else { Self::Object(tag, fields.collect()) }
    }

    pub(super) fn cell(first_fields: &[Self], count: usize) -> Self {
        let mut fields = first_fields.to_vec();
        fields.resize(count, Self::UNIT);
        Self::Cell(Rc::new(Contents(RefCell::new(fields))))
    }

    pub(super) fn read(&self, index: usize) -> Self {
        match self {
            Self::Cell(contents) => contents.0.borrow()[index].clone(),
            constructed => constructed.fields()[index].clone(),
        }
    }

    pub(super) fn write(&self, index: usize, value: Self) -> Result<(), Stop> {
        let Self::Cell(contents) = self else {
            return Err(Stop::Stuck("a constructed cell is written to".to_owned()));
        };
        contents.0.borrow_mut()[index] = value;
        Ok(())
    }

    pub(super) fn number(&self) -> i64 {
        let Self::Number(number) = self else { unreachable!("the type says this is a number") };
        *number
    }

    pub(super) fn bytes(&self) -> &[u8] {
        let Self::String(bytes) = self else { unreachable!("the type says this is a string") };
        bytes
    }

    pub(super) fn tag(&self) -> Tag {
        let (Self::Constant(tag) | Self::Object(tag, _)) = self else {
            unreachable!("the type says this is data")
        };
        *tag
    }

    pub(super) fn fields(&self) -> &[Self] {
        if let Self::Object(_, fields) = self { &fields.0 } else { &[] }
    }

    /// OCaml's order: constant constructors come before the others, then constructors go by their
    /// place in the declaration, then fields from left to right. What is shared is equal to
    /// itself, however large.
    #[inline]
    pub(super) fn compare(&self, other: &Self, world: &mut World) -> Result<Ordering, Stop> {
        if let (Self::Number(left), Self::Number(right)) = (self, other) {
            return Ok(left.cmp(right));
        }
        let (mut pending, mut next) = (Vec::new(), Some((self, other)));
        while let Some((left, right)) = next {
            world.step()?;
            let ordering = match left {
                Self::Number(number) => number.cmp(&right.number()),
                Self::String(bytes) => bytes[..].cmp(right.bytes()),
                _ => (!left.fields().is_empty(), left.tag())
                    .cmp(&(!right.fields().is_empty(), right.tag())),
            };
            if ordering.is_ne() {
                return Ok(ordering);
            }
            if !std::ptr::eq(left.fields(), right.fields()) {
                pending.extend(left.fields().iter().zip(right.fields()).rev());
            }
            next = pending.pop();
        }
        Ok(Ordering::Equal)
    }
}
