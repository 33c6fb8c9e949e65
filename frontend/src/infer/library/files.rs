//! The library's text. A file is parsed when a program first needs it.

use std::cell::OnceCell;

use crate::syntax::{self, File};

macro_rules! text {
($($name:literal),*) => { concat!($(include_str!(concat!("../../../library/", $name, ".pcf"))),*) };
}

macro_rules! modules {
($($module:ident $($name:literal)*,)*) => { &[$((stringify!($module), text!($($name),*))),*] };
}

const TEXTS: &[(&str, &str)] = modules! {
    Stdlib "stdlib/types" "stdlib/basics" "stdlib/numbers" "stdlib/channels",
    Arg "arg",
    Array "array",
    ArrayLabels "array_labels",
    Atomic "atomic",
    Bool "bool",
    Buffer "buffer",
    Bytes "bytes",
    BytesLabels "bytes_labels",
    Char "char",
    Complex "complex",
    Digest "digest",
    Either "either",
    Filename "filename",
    Float "float",
    Fun "fun",
    Gc "gc",
    Hashtbl "hashtbl",
    In_channel "in_channel",
    Int "int",
    Int32 "int32",
    Int64 "int64",
    Lazy "lazy",
    List "list",
    ListLabels "list_labels",
    Map "map",
    MoreLabels "more_labels",
    Nativeint "nativeint",
    Option "option",
    Out_channel "out_channel",
    Printexc "printexc",
    Printf "printf",
    Queue "queue",
    Random "random",
    Result "result",
    Scanf "scanf",
    Seq "seq",
    Set "set",
    Stack "stack",
    StdLabels "std_labels",
    Stream "stream",
    String "string",
    StringLabels "string_labels",
    Sys "sys",
    Uchar "uchar",
    Unit "unit",
    // Only the library sees these two.
    Private "private/basics" "private/arrays" "private/bytes" "private/channels" "private/numbers" "private/printing",
    Scanner "private/scanning",
    // The definitions in each of these take the place of others.
    checked "variants/checked",
    ocaml "variants/ocaml",
    lazy "variants/lazy",
};

/// How many are not modules that a program can name.
const HIDDEN: usize = 5;

pub(crate) struct Library(Vec<OnceCell<File<'static>>>);

impl Library {
    pub(crate) fn new() -> Self {
        Self(TEXTS.iter().map(|_| OnceCell::new()).collect())
    }

    pub(crate) fn names<'a>() -> impl Iterator<Item = &'a str> {
        TEXTS[..TEXTS.len() - HIDDEN].iter().map(|&(name, _)| name)
    }

    pub(crate) fn has(module: &str) -> bool {
        Self::names().any(|name| name == module)
    }

    pub(super) fn file<'a>(&'a self, wanted: &str) -> Option<&'a File<'a>> {
        let index = TEXTS.iter().position(|&(name, _)| name == wanted)?;
        Some(self.0[index].get_or_init(|| syntax::parse_library(TEXTS[index].1)))
    }

    pub(super) fn owns(&self, file: &File) -> bool {
        self.0.iter().filter_map(OnceCell::get).any(|own| std::ptr::addr_eq(own, file))
    }
}
