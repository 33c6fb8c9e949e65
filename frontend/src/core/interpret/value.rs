//! The reference interpreter's values.

use std::cell::RefCell;

use std::rc::Rc;

use smallvec::SmallVec;

use super::code::FunctionName;
use crate::limits::dismantle;
use crate::service::{Datum, Text};
use crate::types::{Tag, Type};
use crate::world::Stop;

/// Every case holds exactly one word, so that Rust keeps a value in two registers.
#[derive(Clone)]
pub(super) enum Value {
    Number(i64),
    /// Its bits.
    Float(u64),
    /// The packed [`Mark`] of a constructor without fields.
    Constant(u64),
    Object(Rc<Object>),
}

pub(super) enum Object {
    String(Rc<Text>),
    Data(Mark, Fields),
    /// Also an array, whose tag is its length.
    Cell(Mark, RefCell<Vec<Value>>),
    /// A function, and the values that it captures.
    Closure(Instance, Fields),
    /// A closure, and then too few arguments for it.
    Partial(Fields),
}

/// Which constructor a value has. Only hashing looks at the type.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub(super) ty: Type,
    pub(super) tag: Tag,
}

impl Mark {
    #[inline(always)]
    pub(super) const fn constant(self) -> Value {
        Value::Constant((self.ty.number() as u64) << 32 | self.tag as u64)
    }

    pub(super) fn unpack(packed: u64) -> Self {
        Self { ty: Type::from_u32((packed >> 32) as u32), tag: packed as Tag }
    }
}

/// What tells one function value from another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Instance {
    pub(super) function: FunctionName,
    /// Counts the closures made so far. Those of one `let rec` count as one.
    pub(super) serial: u32,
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
            Self::Cell(_, fields) => fields.get_mut(),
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
    pub(super) const UNIT: Self = Mark { ty: Type::UNIT, tag: 0 }.constant();

    #[inline(always)]
    pub(super) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::UNIT)
    }

    pub(super) fn cell(mark: Mark, mut fields: Vec<Self>, count: usize) -> Self {
        fields.resize(count, Self::UNIT);
        Object::Cell(mark, RefCell::new(fields)).into()
    }

    pub(super) fn object(&self) -> Option<&Object> {
        if let Self::Object(object) = self { Some(object) } else { None }
    }

    pub(super) fn read(&self, index: usize) -> Self {
        self.with_fields(|fields| fields[index].clone())
    }

    pub(super) fn write(&self, index: usize, value: Self) -> Result<(), Stop> {
        let Some(Object::Cell(_, fields)) = self.object() else {
            return Err(Stop::Stuck("a constructed cell is written to".to_owned()));
        };
        fields.borrow_mut()[index] = value;
        Ok(())
    }

    pub(super) fn number(&self) -> i64 {
        let Self::Number(number) = self else { unreachable!("the type says this is a number") };
        *number
    }

    pub(super) fn float(&self) -> f64 {
        let Self::Float(bits) = self else { unreachable!("the type says this is a float") };
        f64::from_bits(*bits)
    }

    pub(super) fn datum(&self) -> Datum {
        match self {
            Self::Number(number) => Datum::Number(*number),
            Self::Float(_) => Datum::Float(self.float()),
            _ => Datum::String(self.text().clone()),
        }
    }

    pub(super) fn text(&self) -> &Rc<Text> {
        let Some(Object::String(bytes)) = self.object() else {
            unreachable!("the type says this is a string")
        };
        bytes
    }

    #[inline]
    pub(super) fn tag(&self) -> Tag {
        match (self, self.object()) {
            (Self::Constant(tag), _) => *tag as Tag,
            (_, Some(Object::Data(mark, _) | Object::Cell(mark, _))) => mark.tag,
            _ => unreachable!("the type says this is data"),
        }
    }

    #[inline(always)]
    pub(super) fn with_fields<T>(&self, work: impl FnOnce(&[Self]) -> T) -> T {
        let borrowed;
        work(match self.object() {
            Some(Object::Data(_, fields)) => fields,
            Some(Object::Cell(_, fields)) => {
                borrowed = fields.borrow();
                &borrowed
            }
            _ => &[],
        })
    }

    /// The function, and what it captured.
    #[inline]
    pub(super) fn closure(&self) -> (Instance, &Fields) {
        let Some(Object::Closure(function, captures)) = self.object() else {
            unreachable!("only a function is applied")
        };
        (*function, captures)
    }
}

impl From<Datum> for Value {
    fn from(datum: Datum) -> Self {
        match datum {
            Datum::Number(number) => Self::Number(number),
            Datum::Float(number) => Self::Float(number.to_bits()),
            Datum::String(text) => Object::String(text).into(),
        }
    }
}
