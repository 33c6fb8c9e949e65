//! From source text to Core, and the interpreter that defines the language. Internal to `pcf`.
//!
//! ```text
//! bytes --decode--> Source --lex, parse--> syntax --infer--> Core
//! ```
//!
//! A lazy program gets its meaning one step later, in the [`flat`] form.

mod analysis;
pub mod core;
mod decode;
mod diagnostic;
pub mod flat;
mod infer;
mod layout;
pub mod limits;
pub mod matching;
mod repair;
pub mod service;
mod source;
mod sources;
mod syntax;
pub mod world;

pub use analysis::{Analysis, Effort, Reader, analyse};
pub use diagnostic::{Diagnostic, Severity};
pub use infer::{Announcement, Checker, Completion, Insight, Phrase, Step};
pub use pcf_ir::{Definition, Evaluation, Outline, Part, Position, Printout, types};
pub use source::{Source, Span};
pub use sources::{Loaded, Pair, Sources};
pub use syntax::{Symbol, SymbolKind, phrase_length, string_literal, symbols};

/// The variants of the language that a file's extension selects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Standard,
    /// The `.fd4` course dialect.
    Course,
    /// What `ocamlopt` does: the `.ml` dialect.
    Ocaml,
}
