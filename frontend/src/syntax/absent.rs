//! The OCaml features that this language lacks, so that a program using one is told by name.

use crate::{Diagnostic, Span};

#[derive(Clone, Copy)]
pub(crate) struct Feature {
    name: &'static str,
    instead: &'static str,
}

impl Feature {
    pub(crate) fn error(self, span: Span) -> Diagnostic {
        Diagnostic::error(span, format!("this language has no {}", self.name))
            .label("this part of OCaml is not supported")
            .help(self.instead)
    }
}

const fn feature(name: &'static str, instead: &'static str) -> Feature {
    Feature { name, instead }
}

const TABLES: Feature = feature("tables, queues or buffers", "use an array, a list or a tree");
pub(crate) const MODULES: Feature =
    feature("modules", "a program is one file, and `List.map` is just a name with a dot");
const OBJECTS: Feature = feature("objects or classes", "use a record of functions");
const OTHER_FORMATS: Feature =
    feature("`Format` or `Scanf`", "use `Printf`, and `read_line` with `int_of_string`");
pub(crate) const SIZED_INTEGERS: Feature = feature("`Int32`, `Int64` or `Nativeint`", "use `int`");
const SEQUENCES: Feature = feature("`Seq`", "use a list");
const MARSHALLING: Feature = feature("marshalling", "write the value's parts one by one");
const POLYMORPHIC_VARIANTS: Feature =
    feature("polymorphic variants", "declare the constructors with `type`");
const ATTRIBUTES: Feature = feature("attributes or extension nodes", "remove it");
const EXTERNALS: Feature = feature("external functions", "define the function with `let`");
const NON_RECURSIVE_TYPES: Feature = feature("`nonrec` types", "give the new type another name");
pub(super) const LABELS: Feature =
    feature("labelled or optional arguments", "pass the arguments in order");
pub(super) const ABSTRACT_TYPES: Feature =
    feature("abstract types", "give the type a definition after `=`");
pub(super) const EXPLICIT_POLYMORPHISM: Feature = feature(
    "explicitly polymorphic annotations, and so no polymorphic recursion",
    "leave out the quantifier: `let` generalises by itself",
);
pub(super) const GADTS: Feature = feature("GADTs", "declare the constructor with `of`");
pub(super) const INLINE_RECORDS: Feature =
    feature("inline records", "declare the record as a type of its own");
pub(super) const BINDING_OPERATORS: Feature =
    feature("binding operators", "apply the function to `(fun x -> …)`");

/// The feature that a [`super::token::Kind::Absent`] token belongs to.
pub(super) fn for_token(text: &str) -> Feature {
    match text {
        "module" | "open" | "include" | "struct" | "sig" | "functor" | "val" | "private" => MODULES,
        "[@" | "[%" => ATTRIBUTES,
        "`" => POLYMORPHIC_VARIANTS,
        "external" => EXTERNALS,
        "nonrec" => NON_RECURSIVE_TYPES,
        _ => OBJECTS,
    }
}

/// The names and modules of OCaml's library that each feature brings.
const LIBRARY: [(Feature, &str); 7] = [
    (
        TABLES,
        "Hashtbl Buffer Queue Stack Printf.bprintf Printf.ibprintf Printf.kbprintf Printf.ikbprintf",
    ),
    (OTHER_FORMATS, "Format Scanf"),
    (SIZED_INTEGERS, "Int32 Int64 Nativeint int32 int64 nativeint"),
    (
        SEQUENCES,
        "Seq List.to_seq List.of_seq Array.to_seq Array.to_seqi Array.of_seq String.to_seq \
                 String.to_seqi String.of_seq Bytes.to_seq Bytes.to_seqi Bytes.of_seq",
    ),
    (MARSHALLING, "Marshal output_value input_value"),
    (LABELS, "ListLabels ArrayLabels StringLabels BytesLabels StdLabels MoreLabels"),
    (OBJECTS, "Oo"),
];

/// The feature that an unbound value, constructor or type belongs to in OCaml's library.
pub(crate) fn for_name(name: &str) -> Option<Feature> {
    let module = name.split_once('.').filter(|_| name.starts_with(char::is_uppercase));
    let is_it = |known: &str| known == name || module.is_some_and(|(module, _)| known == module);
    let listed = LIBRARY.iter().find(|(_, names)| names.split(' ').any(is_it));
    listed.map(|&(feature, _)| feature).or(name.starts_with(['~', '?']).then_some(LABELS))
}
