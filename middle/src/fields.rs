//! The fields of an object, in the CPS and Cminor interpreters.

use std::cell::RefCell;
use std::ops::Deref;

use std::rc::Rc;

use pcf_frontend::limits::dismantle;
use pcf_frontend::service::Text;
use pcf_frontend::world::{Stop, World};

pub(crate) trait Owner: Sized {
    /// The value's fields, if it is the last to refer to them.
    fn into_fields(self) -> Option<Fields<Self>>;
}

/// Dropped without recursion, however deep the values are.
pub(crate) struct Fields<Value: Owner>(RefCell<Vec<Value>>);

impl<Value: Owner> FromIterator<Value> for Fields<Value> {
    fn from_iter<Values: IntoIterator<Item = Value>>(values: Values) -> Self {
        Self(RefCell::new(values.into_iter().collect()))
    }
}

impl<Value: Owner + Clone> Fields<Value> {
    /// The elements of a new array.
    pub(crate) fn repeated(value: Value, length: i64, world: &mut World) -> Result<Self, Stop> {
        Ok(Self(RefCell::new(vec![value; reserve::<Value>(length, world)?])))
    }
}

pub(crate) fn new_bytes(byte: i64, length: i64, world: &mut World) -> Result<Rc<Text>, Stop> {
    Ok(Text::new(vec![byte as u8; reserve::<u8>(length, world)?]))
}

/// A negative length is too large, as it is to native code.
fn reserve<Element>(length: i64, world: &mut World) -> Result<usize, Stop> {
    world.reserve((length as usize).saturating_mul(size_of::<Element>())).map(|()| length as usize)
}

impl<Value: Owner> Deref for Fields<Value> {
    type Target = RefCell<Vec<Value>>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<Value: Owner> Drop for Fields<Value> {
    fn drop(&mut self) {
        let open = |value: Value, parts: &mut Vec<Value>| {
            if let Some(mut fields) = value.into_fields() {
                parts.append(fields.0.get_mut());
            }
        };
        dismantle(|parts| *parts = self.0.take(), open);
    }
}
