//! The text around a constructor's fields, as OCaml's toplevel writes it.

use super::{Tag, Type, Types};

pub struct Notation {
    /// One for each field.
    pub before_fields: Vec<String>,
    pub end: String,
    /// Whether there is a name and one field, as in `Some x`. There `-1` needs parentheses.
    pub has_argument: bool,
}

impl Types {
    /// `is_argument` says that the value is itself the one field of a named constructor.
    pub fn notation(&self, ty: Type, tag: Tag, is_argument: bool) -> Notation {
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
            if is_argument && is_applied { ["(", ")"] } else { [""; 2] };
        let start = format!("{outer_open}{name}{open}");
        let before = |index: usize| {
            let label = labels.get(index).map_or(String::new(), |label| format!("{label} = "));
            format!("{}{label}", if index == 0 { &start } else { separator })
        };
        Notation {
            before_fields: (0..count).map(before).collect(),
            end: format!("{}{close}{outer_close}", if count == 0 { &start } else { "" }),
            has_argument: is_applied && count == 1,
        }
    }
}
