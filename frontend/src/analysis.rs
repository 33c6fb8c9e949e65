//! The whole front end, and the second readings that keep older programs valid.

use crate::infer::{self, Findings, Library, Parsed, Unit};
use crate::service::External;
use crate::sources::{Pair, dialect_of};
use crate::{Diagnostic, Dialect, Evaluation, Outline, Severity, Sources, Span, core, syntax};

/// What the front end makes of a program.
pub struct Analysis {
    /// Absent if there was an error.
    pub program: Option<core::Program>,
    pub outline: Outline,
    /// The C functions that it declares.
    pub externals: Vec<(External, Span)>,
    /// Errors and warnings, in source order.
    pub diagnostics: Vec<Diagnostic>,
}

impl Analysis {
    fn first_error(&self) -> Option<&Diagnostic> {
        self.diagnostics.iter().find(|found| found.severity() == Severity::Error)
    }

    /// If this has failed and the other reading does not: that one, with a warning.
    fn or_else(
        self,
        other: impl FnOnce() -> Self,
        warning: impl FnOnce(&Diagnostic) -> Option<Diagnostic>,
    ) -> Self {
        let Some(error) = self.first_error() else { return self };
        let mut other = other();
        other.diagnostics.splice(..0, warning(error));
        if other.program.is_some() { other } else { self }
    }
}

/// A file may have the name of one of the library's modules. For a `.ml` program the file is
/// meant, and for any other the library's module, unless only the other choice is valid.
pub fn analyse(sources: &Sources, dialect: Dialect, evaluation: Evaluation) -> Analysis {
    let read = |prefers_files| read(sources, dialect, evaluation, prefers_files);
    let first = read(dialect == Dialect::Ocaml);
    let names: Vec<_> = sources
        .modules
        .keys()
        .skip(1)
        .filter(|name| Library::has(name))
        .map(|name| format!("`{name}`"))
        .collect();
    if names.is_empty() {
        return first;
    }
    first.or_else(
        || read(dialect != Dialect::Ocaml),
        |error| {
            (dialect == Dialect::Ocaml).then(|| {
                Diagnostic::warning(
                    error.span().unwrap_or_default(),
                    format!(
                        "the library's {} is used, and not the file of that name",
                        names.join(" and ")
                    ),
                )
                .label(format!("with the file: {}", error.message()))
                .help("rename the file, or write `Stdlib.` before the module")
            })
        },
    )
}

/// For a `.ml` file whose dialect was not asked for: one that is valid only as PCF is read as that.
pub fn analyse_either(sources: &Sources) -> Analysis {
    let read = |dialect| analyse(sources, dialect, Evaluation::Strict);
    // OCaml's C functions take other values than ours do.
    let without_c = |analysis: Analysis| Analysis {
        program: analysis.program.filter(|_| analysis.externals.is_empty()),
        ..analysis
    };
    read(Dialect::Ocaml).or_else(
        || without_c(read(Dialect::Standard)),
        |error| {
            Some(
                Diagnostic::warning(
                    error.span().unwrap_or_default(),
                    "this file is not valid OCaml, so it is read as a `.pcf` file",
                )
                .label(format!("in OCaml: {}", error.message()))
                .help("end its name with `.pcf`, or pass `--dialect pcf`"),
            )
        },
    )
}

fn read(
    sources: &Sources,
    dialect: Dialect,
    evaluation: Evaluation,
    prefers_files: bool,
) -> Analysis {
    let mut definitions = Vec::new();
    let wanted = sources
        .modules
        .iter()
        .enumerate()
        .filter(|(place, (name, _))| *place == 0 || prefers_files || !Library::has(name));
    let units: Vec<_> = wanted
        .map(|(_, (name, Pair { implementation, interface }))| {
            let start = |index: usize| Span {
                start: sources.files()[index].first_offset,
                end: sources.files()[index].first_offset,
            };
            let implementation = implementation.clone().map(|file| {
                file.map(|index| {
                    let source = &sources.files()[index];
                    let file = syntax::parse(
                        source,
                        if index == 0 { dialect } else { dialect_of(source) },
                        evaluation,
                    );
                    definitions.extend(syntax::definitions(source, &file));
                    (file, start(index))
                })
            });
            let interface = interface.clone().map(|file| {
                file.map(|index| (syntax::parse_interface(&sources.files()[index]), start(index)))
            });
            Unit { name, files: Pair { implementation, interface } }
        })
        .collect();
    let Findings { program, externals, mut diagnostics } =
        infer::infer(Parsed { sources, evaluation, units: &units, library: &Library::new() });
    diagnostics.sort_by_key(|diagnostic| diagnostic.span().map(|span| span.start));
    // Each copy of a functor's body has the same warnings.
    let mut seen = rustc_hash::FxHashSet::default();
    diagnostics.retain(|diagnostic| {
        seen.insert((
            diagnostic.span().map(|span| (span.start, span.end)),
            diagnostic.message().to_owned(),
        ))
    });

    Analysis {
        program,
        outline: Outline::new(definitions, sources.parts()),
        externals,
        diagnostics,
    }
}
