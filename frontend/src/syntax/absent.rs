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
            .label("this is OCaml, but not PCF")
            .help(self.instead)
    }
}

const fn feature(name: &'static str, instead: &'static str) -> Feature {
    Feature { name, instead }
}

const REFERENCES: Feature =
    feature("mutable references", "pass the changing value as an argument, and return the new one");
const MUTABLE_FIELDS: Feature = feature(
    "mutable fields or assignment",
    "make an updated copy with `{ record with field = value }`",
);
const MUTABLE_TABLES: Feature = feature(
    "mutable tables, queues or buffers",
    "use a list or a tree, and return the updated one",
);
pub(super) const ARRAYS: Feature = feature("arrays", "use a list, as in `[1; 2; 3]`");
const LOOPS: Feature =
    feature("`for` or `while` loops", "write a recursive function: a tail call uses no stack");
const EXCEPTIONS: Feature =
    feature("exceptions", "return an `option`, or stop the program with `failwith`");
const FLOATS: Feature = feature("floats", "the numbers are `int` and `nat`");
pub(super) const CHARACTERS: Feature = feature("characters", "use a string, as in \"a\"");
pub(crate) const MODULES: Feature =
    feature("modules", "a program is one file, and `List.map` is just a name with a dot");
const OBJECTS: Feature = feature("objects or classes", "use a record of functions");
const FORMATS: Feature = feature(
    "`Printf` or format strings",
    "use `print_string`, `print_int`, `string_of_int` and `^`",
);
const LAZY: Feature = feature("`lazy` values", "delay a computation with `fun () -> e`");
const PHYSICAL_EQUALITY: Feature =
    feature("physical equality (`==` and `!=`)", "compare with `=` and `<>`");
const POLYMORPHIC_VARIANTS: Feature =
    feature("polymorphic variants", "declare the constructors with `type`");
const ATTRIBUTES: Feature = feature("attributes or extension nodes", "remove it");
const QUOTED_STRINGS: Feature = feature("quoted strings", "write the string between double quotes");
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
        "for" | "while" | "do" | "done" | "to" | "downto" => LOOPS,
        "try" | "exception" => EXCEPTIONS,
        "module" | "open" | "include" | "struct" | "sig" | "functor" | "val" | "private" => MODULES,
        "mutable" | "<-" => MUTABLE_FIELDS,
        "[|" | "|]" => ARRAYS,
        "[@" | "[%" => ATTRIBUTES,
        "`" => POLYMORPHIC_VARIANTS,
        "lazy" => LAZY,
        "external" => EXTERNALS,
        "nonrec" => NON_RECURSIVE_TYPES,
        _ if text.starts_with('\'') => CHARACTERS,
        _ if text.starts_with('{') => QUOTED_STRINGS,
        _ if text.starts_with(|first: char| first.is_ascii_digit()) => FLOATS,
        _ => OBJECTS,
    }
}

/// The feature that an unbound value, constructor or type belongs to in OCaml's library.
pub(crate) fn for_name(name: &str) -> Option<Feature> {
    Some(
        match name
            .split_once('.')
            .filter(|_| name.starts_with(char::is_uppercase))
            .map_or(name, |(module, _)| module)
        {
            "ref" | "!" | ":=" | "incr" | "decr" | "contents" => REFERENCES,
            "Hashtbl" | "Buffer" | "Queue" | "Stack" | "Bytes" | "bytes" => MUTABLE_TABLES,
            "Array" | "array" => ARRAYS,
            "raise" | "exn" | "Not_found" | "Failure" | "Exit" | "Invalid_argument" => EXCEPTIONS,
            "+." | "-." | "*." | "/." | "**" | "Float" | "float" | "sqrt" | "float_of_int"
            | "int_of_float" | "print_float" | "string_of_float" => FLOATS,
            "Char" | "char" | "print_char" | "char_of_int" | "int_of_char" => CHARACTERS,
            "Printf" | "Format" | "Scanf" | "printf" | "sprintf" => FORMATS,
            "Lazy" => LAZY,
            "==" | "!=" => PHYSICAL_EQUALITY,
            _ if name.starts_with(['~', '?']) => LABELS,
            _ => return None,
        },
    )
}
