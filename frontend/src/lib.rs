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
pub mod service;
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
    /// What `ocamlopt` does: the `.ml` dialect.
    Ocaml,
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
    let (mut tree, items, mut diagnostics) = syntax::parse(source, dialect, evaluation);
    let outline = syntax::outline(source, &tree, &items);
    let prelude = infer::Prelude::parse(&mut tree, dialect, evaluation);
    let unit =
        infer::Unit { source, dialect, evaluation, tree: &tree, prelude: &prelude, items: &items };
    let program = infer::infer(unit, &mut diagnostics);
    diagnostics.sort_by_key(|diagnostic| diagnostic.span().map(|span| span.start));
    Analysis { program, outline, diagnostics }
}

/// For a `.ml` file whose dialect was not asked for: one that is valid only as PCF is read as that.
pub fn analyse_either(source: &Source) -> Analysis {
    let ocaml = analyse(source, Dialect::Ocaml, Evaluation::Strict);
    let Some(error) = ocaml.diagnostics.iter().find(|found| found.severity() == Severity::Error)
    else {
        return ocaml;
    };
    let mut standard = analyse(source, Dialect::Standard, Evaluation::Strict);
    if standard.program.is_none() {
        return ocaml;
    }
    let warning = Diagnostic::warning(
        error.span().unwrap_or_default(),
        "this file is not valid OCaml, so it is read as a `.pcf` file",
    )
    .label(format!("in OCaml: {}", error.message()))
    .help("end its name with `.pcf`, or pass `--dialect pcf`");
    standard.diagnostics.insert(0, warning);
    standard
}
