//! From source text to Core, and the interpreter that defines the language. Internal to `pcf`.
//!
//! ```text
//! bytes --decode--> Source --lex, parse--> syntax --infer--> Core
//! ```
//!
//! A lazy program gets its meaning one step later, in the [`flat`] form.

pub mod core;
mod decode;
mod diagnostic;
pub mod flat;
mod infer;
pub mod limits;
pub mod matching;
mod outline;
mod source;
mod syntax;
pub mod types;
pub mod world;

pub use diagnostic::{Diagnostic, Severity};
pub use outline::{Definition, Outline};
pub use source::{Position, Source, Span};
pub use syntax::string_literal;

/// The variants of the language that a file's extension selects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Standard,
    /// The `.fd4` course dialect.
    Course,
}

/// When arguments, bindings and fields are computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evaluation {
    Strict,
    /// When first needed. Such a program may also choose, fail and have logic variables.
    Lazy,
}

/// What the front end makes of a source file.
pub struct Analysis {
    /// Absent if there was an error.
    pub program: Option<core::Program>,
    pub outline: Outline,
    /// Errors and warnings, in source order.
    pub diagnostics: Vec<Diagnostic>,
}

pub fn analyse(source: &Source, dialect: Dialect, evaluation: Evaluation) -> Analysis {
    let (mut tree, items, mut diagnostics) = syntax::parse(source.text(), dialect, evaluation);
    let outline = syntax::outline(source, &tree, &items);
    let prelude = infer::Prelude::parse(&mut tree);
    let program =
        infer::infer(source, dialect, evaluation, &tree, &prelude, &items, &mut diagnostics);
    diagnostics.sort_by_key(|diagnostic| diagnostic.span().map(|span| span.start));
    Analysis { program, outline, diagnostics }
}
