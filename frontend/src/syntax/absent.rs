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
const CHANNELS: Feature =
    feature("files or channels", "a program has only `read_int`, and `print_string` and its kin");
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

/// The names and modules of OCaml's library that each feature brings.
const LIBRARY: [(Feature, &str); 12] = [
    (REFERENCES, "ref ! := incr decr contents"),
    (MUTABLE_TABLES, "Hashtbl Buffer Queue Stack Bytes BytesLabels bytes print_bytes prerr_bytes"),
    (ARRAYS, "Array ArrayLabels array Bigarray Sys.argv"),
    (
        EXCEPTIONS,
        "raise raise_notrace exn Printexc Not_found Failure Exit Invalid_argument Division_by_zero \
         End_of_file Match_failure Assert_failure Stack_overflow Out_of_memory Sys_error",
    ),
    (
        FLOATS,
        "+. -. *. /. ** ~-. ~+. Float Complex float float_of_int int_of_float truncate print_float \
         prerr_float read_float read_float_opt string_of_float float_of_string float_of_string_opt \
         sqrt exp expm1 log log10 log1p sin cos tan asin acos atan atan2 hypot sinh cosh tanh asinh \
         acosh atanh ceil floor abs_float copysign mod_float frexp ldexp modf infinity neg_infinity \
         nan max_float min_float epsilon_float classify_float",
    ),
    (
        CHARACTERS,
        "Char Uchar char print_char prerr_char char_of_int int_of_char String.get String.make \
         String.init String.iter String.iteri String.map String.mapi String.index String.contains \
         String.split_on_char",
    ),
    (FORMATS, "Printf Format Scanf printf sprintf ^^ format format4 format6 string_of_format"),
    (
        CHANNELS,
        "stdin stdout stderr in_channel out_channel In_channel Out_channel read_line prerr_string \
         prerr_int prerr_endline prerr_newline open_in open_in_bin open_out open_out_bin close_in \
         close_out flush flush_all input input_line input_char input_byte output output_string \
         output_char output_byte really_input_string",
    ),
    (LAZY, "Lazy lazy_t"),
    (PHYSICAL_EQUALITY, "== != List.memq List.assq"),
    (LABELS, "ListLabels StringLabels StdLabels MoreLabels"),
    (OBJECTS, "Oo"),
];

/// The feature that an unbound value, constructor or type belongs to in OCaml's library.
pub(crate) fn for_name(name: &str) -> Option<Feature> {
    let module = name.split_once('.').filter(|_| name.starts_with(char::is_uppercase));
    let is_it = |known: &str| known == name || module.is_some_and(|(module, _)| known == module);
    let listed = LIBRARY.iter().find(|(_, names)| names.split(' ').any(is_it));
    listed.map(|&(feature, _)| feature).or(name.starts_with(['~', '?']).then_some(LABELS))
}
