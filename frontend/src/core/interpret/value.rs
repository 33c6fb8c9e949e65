//! The reference interpreter's values, and their order.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use smallvec::SmallVec;

use super::code::FunctionName;
use crate::limits::dismantle;
use crate::types::Tag;
use crate::world::{Stop, World};

/// Every case holds exactly one word, so that Rust keeps a value in two registers.
#[derive(Clone)]
pub(super) enum Value {
    Number(i64),
    /// The tag of a constructor without fields.
    Constant(u64),
    Object(Rc<Object>),
}

pub(super) enum Object {
    String(Rc<[u8]>),
    Data(Tag, Fields),
    Cell(RefCell<Vec<Value>>),
    /// A function, and the values that it captures.
    Closure(FunctionName, Fields),
    /// A closure, and then too few arguments for it.
    Partial(Fields),
}

/// Up to this many fields share their object's allocation.
const FEW: usize = 3;

pub(super) type Fields = SmallVec<[Value; FEW]>;

/// Takes the values from `first` on.
#[inline(always)]
pub(super) fn take_fields(values: &mut Vec<Value>, first: usize) -> Fields {
    let (count, mut few) = (values.len() - first, [Value::UNIT; FEW]);
    if count > FEW {
        return Fields::from_vec(values.split_off(first));
    }
    few.iter_mut()
        .zip(&mut values[first..])
        .for_each(|(field, value)| std::mem::swap(field, value));
    values.truncate(first);
    Fields::from_buf_and_len(few, count)
}

impl Object {
    /// Moves to `parts` the objects that only this one owns.
    #[inline(always)]
    fn release(&mut self, parts: &mut Vec<Rc<Self>>) {
        let fields = match self {
            Self::String(_) => return,
            Self::Data(_, fields) | Self::Closure(_, fields) | Self::Partial(fields) => {
                &mut fields[..]
            }
            Self::Cell(fields) => fields.get_mut(),
        };
        for field in fields {
            if let Value::Object(object) = field.take()
                && Rc::strong_count(&object) == 1
            {
                parts.push(object);
            }
        }
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        let open = |mut last, parts: &mut _| {
            Rc::get_mut(&mut last).into_iter().for_each(|last: &mut Self| last.release(parts))
        };
        dismantle(|parts| self.release(parts), open);
    }
}

impl From<Object> for Value {
    #[inline]
    fn from(object: Object) -> Self {
        Self::Object(Rc::new(object))
    }
}

impl Value {
    pub(super) const UNIT: Self = Self::Constant(0);

    #[inline(always)]
    pub(super) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::UNIT)
    }

    pub(super) fn string(bytes: Rc<[u8]>) -> Self {
        Object::String(bytes).into()
    }

    pub(super) fn cell(mut fields: Vec<Self>, count: usize) -> Self {
        fields.resize(count, Self::UNIT);
        Object::Cell(RefCell::new(fields)).into()
    }

    pub(super) fn object(&self) -> Option<&Object> {
        if let Self::Object(object) = self { Some(object) } else { None }
    }

    pub(super) fn read(&self, index: usize) -> Self {
        match self.object() {
            Some(Object::Cell(fields)) => fields.borrow()[index].clone(),
            _ => self.fields()[index].clone(),
        }
    }

    pub(super) fn write(&self, index: usize, value: Self) -> Result<(), Stop> {
        let Some(Object::Cell(fields)) = self.object() else {
            return Err(Stop::Stuck("a constructed cell is written to".to_owned()));
        };
        fields.borrow_mut()[index] = value;
        Ok(())
    }

    pub(super) fn number(&self) -> i64 {
        let Self::Number(number) = self else { unreachable!("the type says this is a number") };
        *number
    }

    pub(super) fn bytes(&self) -> &[u8] {
        let Some(Object::String(bytes)) = self.object() else {
            unreachable!("the type says this is a string")
        };
        bytes
    }

    #[inline]
    pub(super) fn tag(&self) -> Tag {
        match (self, self.object()) {
            (Self::Constant(tag), _) => *tag as Tag,
            (_, Some(Object::Data(tag, _))) => *tag,
            _ => unreachable!("the type says this is data"),
        }
    }

    #[inline]
    pub(super) fn fields(&self) -> &[Self] {
        if let Some(Object::Data(_, fields)) = self.object() { fields } else { &[] }
    }

    /// The function, and what it captured.
    #[inline]
    pub(super) fn closure(&self) -> (FunctionName, &Fields) {
        let Some(Object::Closure(function, captures)) = self.object() else {
            unreachable!("only a function is applied")
        };
        (*function, captures)
    }

    /// OCaml's order: constant constructors come before the others, then constructors go by their
    /// place in the declaration, then fields from left to right. What is shared is equal to
    /// itself, however large.
    #[inline(always)]
    pub(super) fn compare(&self, other: &Self, world: &mut World) -> Result<Ordering, Stop> {
        match (self, other) {
            (Self::Number(left), Self::Number(right)) => Ok(left.cmp(right)),
            _ => self.compare_parts(other, world),
        }
    }

    fn compare_parts(&self, other: &Self, world: &mut World) -> Result<Ordering, Stop> {
        let (mut pending, mut next) = (Vec::new(), Some((self, other)));
        while let Some((left, right)) = next {
            world.step()?;
            let ordering = match (left, left.object()) {
                (Self::Number(number), _) => number.cmp(&right.number()),
                (_, Some(Object::String(bytes))) => bytes[..].cmp(right.bytes()),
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
