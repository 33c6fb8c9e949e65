//! Values in the notation of OCaml's toplevel.

use super::value::{Object, Value};
use crate::limits::deeper;
use crate::types::{CONS, Data, Head, Type, Types};
use crate::world::{Stop, World};

/// Writes the value on a line of its own, unless it is `()`.
pub(super) fn show(
    value: &Value,
    ty: Type,
    types: &mut Types,
    world: &mut World,
) -> Result<(), Stop> {
    if ty == Type::UNIT {
        return Ok(());
    }
    let mut writer = Writer { types, world };
    writer.value(value, ty)?;
    writer.text("\n")
}

struct Writer<'a, 'world> {
    types: &'a mut Types,
    world: &'a mut World<'world>,
}

impl Writer<'_, '_> {
    fn text(&mut self, text: &str) -> Result<(), Stop> {
        self.world.write(text.as_bytes())
    }

    fn value(&mut self, value: &Value, ty: Type) -> Result<(), Stop> {
        match (value, value.object()) {
            (Value::Number(number), _) => self.text(&number.to_string()),
            (_, Some(Object::String(bytes))) => self.world.write_quoted(bytes),
            (_, Some(Object::Closure(..) | Object::Partial(_))) => self.text("<fun>"),
            _ if self.types.head(ty) == Head::Data(Data::LIST) => {
                deeper(|| self.list(value, self.types.arguments(ty)[0]))
            }
            _ => deeper(|| self.data(value, ty)),
        }
    }

    fn list(&mut self, mut list: &Value, item: Type) -> Result<(), Stop> {
        self.text("[")?;
        while let [head, tail] = list.fields() {
            self.value(head, item)?;
            self.text(if tail.tag() == CONS { "; " } else { "" })?;
            list = tail;
        }
        self.text("]")
    }

    fn data(&mut self, value: &Value, ty: Type) -> Result<(), Stop> {
        let name = self.types.constructor_name(ty, value.tag()).to_owned();
        let (types, labels) =
            (self.types.fields(ty, value.tag()), self.types.field_names(ty).to_vec());
        let [open, separator, close] = match (name.is_empty(), value.fields()) {
            (true, _) if !labels.is_empty() => ["{", "; ", "}"],
            (true, _) => ["(", ", ", ")"],
            (false, []) => ["", "", ""],
            (false, [only]) if self.is_atomic(only, types[0]) => [" ", "", ""],
            (false, _) => [" (", ", ", ")"],
        };
        self.text(&(name + open))?;
        for (index, (field, ty)) in value.fields().iter().zip(types).enumerate() {
            self.text(if index > 0 { separator } else { "" })?;
            if let Some(label) = labels.get(index) {
                self.text(&format!("{label} = "))?;
            }
            self.value(field, ty)?;
        }
        self.text(close)
    }

    /// Whether the value needs no parentheses as a constructor's argument.
    fn is_atomic(&self, value: &Value, ty: Type) -> bool {
        match (value, value.object()) {
            (Value::Number(number), _) => *number >= 0,
            (_, Some(Object::Data(tag, _))) => {
                matches!(self.types.constructor_name(ty, *tag), "" | "::")
            }
            _ => true,
        }
    }
}
