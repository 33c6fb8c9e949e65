//! Results in the notation of OCaml's toplevel, with `_a`, `_b` and so on for unbound variables.

use indexmap::IndexSet;

use super::heap::Value;
use super::primitives::contents;
use crate::core::Literal;
use crate::limits::deeper;
use crate::types::{Data, Head, Place, Tag, Type, Types, numbered};
use crate::world::{Stop, World};

/// Writes a value in normal form on a line of its own, at once.
pub(super) fn show(value: &Value, types: &Types, world: &mut World) -> Result<(), Stop> {
    let mut writer = Writer { types, world, variables: IndexSet::new() };
    writer.value(&value.clone().resolved(), Place::Alone)?;
    writer.text("\n")?;
    world.flush()
}

struct Writer<'a, 'world> {
    types: &'a Types,
    world: &'a mut World<'world>,
    variables: IndexSet<u64>,
}

impl Writer<'_, '_> {
    fn text(&mut self, text: &str) -> Result<(), Stop> {
        self.world.write(text.as_bytes())
    }

    fn value(&mut self, value: &Value, place: Place) -> Result<(), Stop> {
        deeper(|| match *value {
            Value::Literal(Literal::String(ref bytes)) => self.world.write_quoted(bytes),
            Value::Literal(ref literal) => {
                let [before, after] = place.around_number(literal.has_sign());
                self.text(&format!("{before}{literal}{after}"))
            }
            Value::Partial(..) => self.text("<fun>"),
            Value::Variable(ref variable) => {
                let (index, _) = self.variables.insert_full(variable.serial);
                self.text(&format!("_{}", numbered("abcdefghijklmnopqrstuvwxyz", index)))
            }
            Value::Data(ty, ..) if self.types.head(ty) == Head::Data(Data::LIST) => {
                self.list(value.clone(), place)
            }
            Value::Data(ty, tag, _) => self.data(value, ty, tag, place),
        })
    }

    /// A list that ends in a variable is written with `::`.
    fn list(&mut self, mut end: Value, place: Place) -> Result<(), Stop> {
        let mut items = Vec::new();
        while let [head, tail] = end.fields() {
            items.push(contents(head));
            end = contents(tail);
        }
        let ([open, separator, close], inner) = match end {
            Value::Variable(_) if place == Place::Alone => (["", " :: ", ""], Place::Head),
            Value::Variable(_) => (["(", " :: ", ")"], Place::Head),
            _ => (["[", "; ", "]"], Place::Alone),
        };
        items.extend((inner == Place::Head).then_some(end));
        self.text(open)?;
        for (index, item) in items.iter().enumerate() {
            self.text(if index > 0 { separator } else { "" })?;
            self.value(item, inner)?;
        }
        self.text(close)
    }

    fn data(&mut self, value: &Value, ty: Type, tag: Tag, place: Place) -> Result<(), Stop> {
        let notation = self.types.notation(ty, tag, place);
        for (before, field) in notation.before_fields.iter().zip(value.fields()) {
            self.text(before)?;
            self.value(&contents(field), notation.place_of_fields)?;
        }
        self.text(&notation.end)
    }
}
