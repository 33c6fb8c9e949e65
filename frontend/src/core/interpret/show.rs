//! Values in the notation of OCaml's toplevel.

use super::value::{Mark, Object, Value};
use crate::core::Literal;
use crate::limits::deeper;
use crate::types::{CONS, Data, Head, Type, Types, Unveiling};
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
    let mut writer = Writer { types, sink: Sink::Output(world), depth: 0 };
    writer.value(value, ty)?;
    writer.text("\n")
}

/// With `...` for what is too long or too deep to read, so that even a cycle has an end.
pub(super) fn abridged(value: &Value, ty: Type, types: &mut Types) -> String {
    let mut bytes = Vec::new();
    let _ = Writer { types, sink: Sink::Text(&mut bytes, MOST_PARTS), depth: 0 }.value(value, ty);
    String::from_utf8_lossy(&bytes).into_owned()
}

const MOST_PARTS: usize = 300;
const DEEPEST: usize = 100;
const LONGEST_STRING: usize = 1000;

enum Sink<'a, 'world> {
    Output(&'a mut World<'world>),
    /// With how many more parts it may have.
    Text(&'a mut Vec<u8>, usize),
}

/// What each level of a value counts for against the stack's limit, which a cycle reaches.
const LEVEL_BYTES: usize = 32;

struct Writer<'a, 'world> {
    types: &'a mut Types,
    sink: Sink<'a, 'world>,
    depth: usize,
}

impl Writer<'_, '_> {
    fn text(&mut self, text: &str) -> Result<(), Stop> {
        match &mut self.sink {
            Sink::Output(world) => world.write(text.as_bytes())?,
            Sink::Text(bytes, _) => bytes.extend(text.as_bytes()),
        }
        Ok(())
    }

    fn string(&mut self, text: &[u8]) -> Result<(), Stop> {
        let bytes = match &mut self.sink {
            Sink::Output(world) => return world.write_quoted(text),
            Sink::Text(bytes, _) => bytes,
        };
        pcf_rt::text::quote(&text[..text.len().min(LONGEST_STRING)], &mut |part| {
            bytes.extend(part)
        });
        let is_cut = text.len() > LONGEST_STRING;
        self.text(&if is_cut {
            format!("... (* string length {}; truncated *)", text.len())
        } else {
            String::new()
        })
    }

    fn is_spent(&self) -> bool {
        matches!(self.sink, Sink::Text(_, left) if left == 0 || self.depth == DEEPEST)
    }

    /// Only a session's types can be abstract, or be variables.
    fn stand_in(&self, ty: Type) -> Option<&'static str> {
        self.types.opaque_text(ty).or(match self.types.head(ty) {
            Head::Labelled(_) => Some("<fun>"),
            Head::Variable(_) => Some("<poly>"),
            Head::Data(data) if self.types.definition(data).constructors.is_empty() => {
                Some("<abstr>")
            }
            _ => None,
        })
    }

    fn value(&mut self, value: &Value, mut ty: Type) -> Result<(), Stop> {
        if self.is_spent() {
            return self.text("...");
        } else if let Sink::Text(_, left) = &mut self.sink {
            *left -= 1;
            ty = Unveiling::of_revealed().apply(self.types, ty);
        }
        if let Some(text) = self.stand_in(ty) {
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
                self.string(&text.read())
            }
            _ => {
                self.depth += 1;
                if let Sink::Output(world) = &self.sink {
                    world.check_stack(self.depth * LEVEL_BYTES)?;
                }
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
            if self.is_spent() {
                return self.text("...]");
            }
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
            if self.is_spent() {
                self.text("...")?;
                break;
            }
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
            _ if self.stand_in(ty).is_some() => true,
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
