//! The text around a constructor's fields, as OCaml's toplevel writes it.

use super::{Tag, Type, Types};

/// Where a value is written, which decides whether it needs parentheses.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    Alone,
    /// Before `::`.
    Head,
    /// As the one field of a named constructor, like the `x` of `Some x`.
    Argument,
}

pub struct Notation {
    /// One for each field.
    pub before_fields: Vec<String>,
    pub end: String,
    pub place_of_fields: Place,
}

impl Types {
    pub fn notation(&self, ty: Type, tag: Tag, place: Place) -> Notation {
        let (name, labels) = (self.constructor_name(ty, tag), self.field_names(ty));
        let count = self.field_count(ty, tag);
        let [open, separator, close] = match (name.is_empty(), count) {
            (true, _) if labels.is_empty() => ["(", ", ", ")"],
            (true, _) => ["{", "; ", "}"],
            (false, 0) => ["", "", ""],
            (false, 1) => [" ", "", ""],
            (false, _) => [" (", ", ", ")"],
        };
        let is_applied = !name.is_empty() && count > 0;
        let [outer_open, outer_close] =
            if place == Place::Argument && is_applied { ["(", ")"] } else { [""; 2] };
        let start = format!("{outer_open}{name}{open}");
        let before = |index: usize| {
            let label = labels.get(index).map_or(String::new(), |label| format!("{label} = "));
            format!("{}{label}", if index == 0 { &start } else { separator })
        };
        Notation {
            before_fields: (0..count).map(before).collect(),
            end: format!("{}{close}{outer_close}", if count == 0 { &start } else { "" }),
            place_of_fields: if is_applied && count == 1 { Place::Argument } else { Place::Alone },
        }
    }
}
