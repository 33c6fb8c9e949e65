//! Values in the notation of OCaml's toplevel.

use super::value::{Mark, Object, Value};
use crate::core::Literal;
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
    let mut writer = Writer { types, world, depth: 0 };
    writer.value(value, ty)?;
    writer.text("\n")
}

/// What each level of a value counts for against the stack's limit, which a cycle reaches.
const LEVEL_BYTES: usize = 32;

struct Writer<'a, 'world> {
    types: &'a mut Types,
    world: &'a mut World<'world>,
    depth: usize,
}

impl Writer<'_, '_> {
    fn text(&mut self, text: &str) -> Result<(), Stop> {
        self.world.write(text.as_bytes())
    }

    fn value(&mut self, value: &Value, ty: Type) -> Result<(), Stop> {
        if let Some(text) = self.types.opaque_text(ty) {
            return self.text(text);
        }
        match (value, value.object()) {
            (Value::Number(code), _) if ty == Type::CHAR => {
                self.text(&Literal::Char(*code as u8).to_string())
            }
            (Value::Number(number), _) => self.text(&number.to_string()),
            (Value::Float(bits), _) => self.text(&Literal::Float(*bits).to_string()),
            (_, Some(Object::String(text))) => {
                self.text(if ty == Type::BYTES { "Bytes.of_string " } else { "" })?;
                self.world.write_quoted(&text.read())
            }
            _ => {
                self.depth += 1;
                self.world.check_stack(self.depth * LEVEL_BYTES)?;
                deeper(|| match self.types.head(ty) {
                    Head::Data(Data::LIST) => self.list(value.clone(), self.types.arguments(ty)[0]),
                    _ => value.with_fields(|fields| self.data(value, fields, ty)),
                })?;
                self.depth -= 1;
                Ok(())
            }
        }
    }

    fn list(&mut self, mut list: Value, item: Type) -> Result<(), Stop> {
        self.text("[")?;
        while list.tag() == CONS {
            self.value(&list.read(0), item)?;
            list = list.read(1);
            self.text(if list.tag() == CONS { "; " } else { "" })?;
        }
        self.text("]")
    }

    fn data(&mut self, value: &Value, fields: &[Value], ty: Type) -> Result<(), Stop> {
        if let (Some(suffix), [Value::Number(number)]) = (self.types.suffix(ty), fields) {
            return self.text(&format!("{number}{suffix}"));
        }
        let name = self.types.constructor_name(ty, value.tag()).to_owned();
        let hidden = self.types.hidden_fields(ty, value.tag());
        let (types, labels) = (
            self.types.fields(ty, value.tag()).split_off(hidden),
            self.types.field_names(ty).to_vec(),
        );
        let [open, separator, close] = match (name.is_empty(), &fields[hidden..]) {
            _ if self.types.head(ty) == Head::Array => ["[|", "; ", "|]"],
            (true, _) if !labels.is_empty() => ["{", "; ", "}"],
            (true, _) => ["(", ", ", ")"],
            (false, []) => ["", "", ""],
            (false, [only]) if self.is_atomic(only, types[0]) => [" ", "", ""],
            (false, _) => [" (", ", ", ")"],
        };
        self.text(&(name + open))?;
        for (index, (field, ty)) in fields[hidden..].iter().zip(types).enumerate() {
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
            _ if self.types.opaque_text(ty).is_some() => true,
            _ if self.types.suffix(ty).is_some() => self.is_atomic(&value.read(0), Type::INT),
            (Value::Number(number), _) => *number >= 0,
            (Value::Float(bits), _) => !Literal::Float(*bits).has_sign(),
            (_, Some(Object::Data(Mark { tag, .. }, _) | Object::Cell(Mark { tag, .. }, _))) => {
                matches!(self.types.constructor_name(ty, *tag), "" | "::")
                    || self.types.field_count(ty, *tag) == self.types.hidden_fields(ty, *tag)
            }
            _ => ty != Type::BYTES,
        }
    }
}
