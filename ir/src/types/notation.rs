//! The text around a constructor's fields, as OCaml's toplevel writes it.

use super::{Data, Head, Tag, Type, Types};

/// Where a value is written, which decides whether it needs parentheses.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    Alone,
    /// Before `::`.
    Head,
    /// As the one field of a named constructor, like the `x` of `Some x`.
    Argument,
    /// The number of an `int32` or its kin that is an argument. This letter goes inside any parentheses.
    Suffixed(char),
}

impl Place {
    /// What goes before and after a number here.
    pub fn around_number(self, is_negative: bool) -> [String; 2] {
        let is_enclosed = is_negative && matches!(self, Self::Argument | Self::Suffixed(_));
        let [open, close] = if is_enclosed { ["(", ")"] } else { [""; 2] };
        match self {
            Self::Suffixed(letter) => [open.into(), format!("{letter}{close}")],
            _ => [open, close].map(String::from),
        }
    }
}

pub struct Notation {
    /// One for each field that is not hidden.
    pub before_fields: Vec<String>,
    pub end: String,
    pub place_of_fields: Place,
}

impl Types {
    /// What stands for every value of a type that cannot be looked into.
    pub fn opaque_text(&self, ty: Type) -> Option<&'static str> {
        match self.head(ty) {
            Head::Function => Some("<fun>"),
            Head::Data(data) => self.definitions[data].opaque_text,
            _ => None,
        }
    }

    /// How many of a constructor's first fields the program did not declare.
    pub fn hidden_fields(&self, ty: Type, tag: Tag) -> usize {
        match self.head(ty) {
            Head::Data(data) => self.definitions[data].constructors[tag as usize].has_stamp.into(),
            _ => 0,
        }
    }

    /// The letter after a literal of an `int32` or its kin.
    pub fn suffix(&self, ty: Type) -> Option<char> {
        let sized = Data::SIZED.into_iter().find(|&(data, _)| self.head(ty) == Head::Data(data));
        sized.map(|(_, suffix)| suffix)
    }

    pub fn notation(&self, ty: Type, tag: Tag, place: Place) -> Notation {
        let (name, labels) = (self.constructor_name(ty, tag), self.field_names(ty));
        let count = self.field_count(ty, tag) - self.hidden_fields(ty, tag);
        if let Some(suffix) = self.suffix(ty) {
            let (end, place_of_fields) = match place {
                Place::Argument => (String::new(), Place::Suffixed(suffix)),
                _ => (suffix.into(), Place::Alone),
            };
            return Notation { before_fields: vec![String::new()], end, place_of_fields };
        }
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
