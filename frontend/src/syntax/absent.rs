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

const OBJECTS: Feature = feature("objects or classes", "use a record of functions");
const POLYMORPHIC_VARIANTS: Feature =
    feature("polymorphic variants", "declare the constructors with `type`");
const EXTENSION_NODES: Feature =
    feature("extension nodes", "write out what the preprocessor would");
const CONSTRAINTS: Feature =
    feature("`constraint`s on types", "write the type in the parameter's place");
pub(super) const GADTS: Feature = feature("GADTs", "declare the constructor with `of`");
pub(super) const FIRST_CLASS_MODULES: Feature =
    feature("first-class modules", "use a record of functions, or a functor");
pub(super) const RECURSIVE_MODULES: Feature = feature(
    "recursive modules",
    "declare the types together with `type … and …`, before the modules",
);
pub(super) const ABSTRACT_SIGNATURES: Feature =
    feature("abstract module types", "give it a definition after `=`");
pub(super) const POLYMORPHIC_FIELDS: Feature =
    feature("polymorphic record fields", "make the variable a parameter of the record's type");
pub(super) const INDEX_OPERATORS: Feature =
    feature("user-defined indexing operators or bigarrays", "use a function");
pub(crate) const POLYMORPHIC_RECURSION: Feature = feature(
    "polymorphic recursion",
    "inside its own `let rec` a function has one type, since it is copied for each",
);
pub(crate) const EXTERNALS: Feature = feature(
    "external functions that take OCaml's values",
    "define the function with `let`, or call plain C from a module in a `.pcf` file",
);
pub(crate) const NESTED_FORMATS: Feature =
    feature("way to read a format at run time", "write the format as a literal");

/// The feature that a token belongs to, where it stands for nothing else.
pub(super) fn for_token(text: &str) -> Feature {
    match text {
        "[%" => EXTENSION_NODES,
        "`" | "[" => POLYMORPHIC_VARIANTS,
        "constraint" => CONSTRAINTS,
        _ => OBJECTS,
    }
}

/// The modules and names of OCaml's library that each feature brings.
const LIBRARY: &[(Feature, &str)] = &[
    (feature("`Format`", "use `Printf`"), "Format"),
    (feature("`Obj`", "a value has one type, which fixes its layout"), "Obj"),
    (
        feature("`Marshal`", "write the value's parts one by one"),
        "Marshal output_value input_value",
    ),
    (feature("`Weak` or `Ephemeron`", "use an ordinary array or table"), "Weak Ephemeron"),
    (
        feature("finalisers", "release what a value holds with `Fun.protect`"),
        "Gc.finalise Gc.finalise_last Gc.finalise_release Gc.create_alarm Gc.Memprof",
    ),
    (feature("`Unix`", "`Sys` has the time, the environment and files"), "Unix UnixLabels"),
    (
        feature("signals or subprocesses", "leave that to the shell that starts the program"),
        "Sys.signal Sys.set_signal Sys.command Sys.sigint Sys.sigalrm Sys.sigterm Sys.sigpipe",
    ),
    (feature("`Str`", "use the functions of `String`, or `Scanf`"), "Str"),
    (feature("`Bigarray`", "use an array: those of numbers are unboxed"), "Bigarray"),
    (
        feature("`Lexing`, `Parsing` or `Genlex`", "write the parser as functions"),
        "Lexing Parsing Genlex",
    ),
    (feature("effects", "use exceptions, or pass a continuation"), "Effect"),
    (
        feature("threads or domains", "do one thing after another"),
        "Thread Domain Mutex Condition Semaphore Event",
    ),
    (NESTED_FORMATS, "Scanf.format_from_string Scanf.sscanf_format Scanf.bscanf_format"),
    (
        feature("Camlp4 streams", "make the stream with `Stream.from`"),
        "Stream.iapp Stream.icons Stream.ising Stream.lapp Stream.lcons Stream.lsing Stream.sempty Stream.slazy Stream.dump",
    ),
    (
        feature("backtraces", "an uncaught exception is reported with its place"),
        "Printexc.Slot Printexc.backtrace_slots Printexc.raw_backtrace_entries Printexc.get_raw_backtrace_slot Printexc.exn_slot_id",
    ),
    (
        feature("access to OCaml's own library", "use the documented modules"),
        "CamlinternalFormat CamlinternalFormatBasics CamlinternalLazy CamlinternalOO CamlinternalMod",
    ),
    (EXTERNALS, "Callback Dynlink"),
    (OBJECTS, "Oo"),
];

/// The feature that an unknown name belongs to in OCaml's library.
pub(crate) fn for_name(name: &str) -> Option<Feature> {
    let name = name.strip_prefix("Stdlib.").unwrap_or(name);
    LIBRARY
        .iter()
        .find(|(_, names)| names.split(' ').any(|known| known == name))
        .map(|&(feature, _)| feature)
}
