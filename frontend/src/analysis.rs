//! The whole front end, and the second readings that keep older programs valid.

use crate::infer::{self, Findings, Insight, Library, Parsed, Unit};
use crate::service::External;
use crate::sources::{Pair, dialect_of};
use crate::{
    Diagnostic, Dialect, Evaluation, Outline, Severity, Source, Sources, Span, core, syntax,
};

/// What the front end makes of a program.
pub struct Analysis {
    /// Absent if there was an error.
    pub program: Option<core::Program>,
    pub outline: Outline,
    /// The C functions that it declares.
    pub externals: Vec<(External, Span)>,
    /// Errors and warnings, in source order.
    pub diagnostics: Vec<Diagnostic>,
    /// A warning that does not apply to a file that is only checked.
    pub if_run: Option<Diagnostic>,
}

/// How hard to look for the mistake behind an error. It is counted in expressions and not in time, so
/// that a message is the same on every machine.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Effort {
    /// For each keystroke.
    Quick,
    #[default]
    Thorough,
}

impl Effort {
    /// For trying holes, and as much again for trying repairs.
    pub(crate) fn budget(self) -> usize {
        if self == Self::Quick { 15_000 } else { 250_000 }
    }
}

/// How to read a program.
#[derive(Clone, Copy)]
pub struct Reader {
    pub dialect: Dialect,
    pub evaluation: Evaluation,
    /// For a `.ml` file whose dialect was not asked for: one that is valid only as PCF is read as that.
    pub may_be_pcf: bool,
    pub effort: Effort,
}

pub fn analyse(sources: &Sources, dialect: Dialect, evaluation: Evaluation) -> Analysis {
    Reader { dialect, evaluation, may_be_pcf: false, effort: Effort::Thorough }.analyse(sources)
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

impl Reader {
    pub fn analyse(self, sources: &Sources) -> Analysis {
        let mut analysis = self.with_either_modules(sources);
        if self.dialect == Dialect::Ocaml && self.may_be_pcf {
            let as_pcf = || {
                let other =
                    Self { dialect: Dialect::Standard, ..self }.with_either_modules(sources);
                // OCaml's C functions take other values than ours do.
                Analysis { program: other.program.filter(|_| other.externals.is_empty()), ..other }
            };
            analysis = analysis.or_else(as_pcf, |error| {
                let warning = "this file is not valid OCaml, so it is read as a `.pcf` file";
                Some(
                    Diagnostic::warning(error.span().unwrap_or_default(), warning)
                        .label(format!("in OCaml: {}", error.message()))
                        .help("end its name with `.pcf`, or pass `--dialect pcf`"),
                )
            });
        }
        if analysis.program.is_some() {
            analysis
        } else {
            self.read(sources, self.prefers_files(), Some(self.effort.budget()))
        }
    }

    /// What is at this offset of the main file, which may have errors.
    pub fn probe(self, sources: &Sources, offset: u32, wants_completions: bool) -> Insight {
        let units = self.units(sources, self.prefers_files(), syntax::parse_tolerantly);
        infer::probe(self.parsed(sources, &units, &Library::new()), offset, wants_completions)
    }

    pub(crate) fn prefers_files(self) -> bool {
        self.dialect == Dialect::Ocaml
    }

    /// A file may have the name of one of the library's modules. For a `.ml` program the file is
    /// meant, and for any other the library's module, unless only the other choice is valid.
    fn with_either_modules(self, sources: &Sources) -> Analysis {
        let first = self.read(sources, self.prefers_files(), None);
        let names = sources.modules.keys().skip(1).filter(|name| Library::has(name));
        let names: Vec<_> = names.map(|name| format!("`{name}`")).collect();
        if names.is_empty() {
            return first;
        }
        first.or_else(
            || self.read(sources, !self.prefers_files(), None),
            |error| {
                let warning = format!(
                    "the library's {} is used, and not the file of that name",
                    names.join(" and ")
                );
                self.prefers_files().then(|| {
                    Diagnostic::warning(error.span().unwrap_or_default(), warning)
                        .label(format!("with the file: {}", error.message()))
                        .help("rename the file, or write `Stdlib.` before the module")
                })
            },
        )
    }

    pub(crate) fn units(
        self,
        sources: &Sources,
        prefers_files: bool,
        parse: fn(&Source, Dialect, Evaluation) -> syntax::File<'_>,
    ) -> Vec<Unit<'_>> {
        let implementation = |index: usize| {
            let source = &sources.files()[index];
            (parse(source, self.dialect_of(sources, index), self.evaluation), source.start())
        };
        let interface = |index: usize| {
            (syntax::parse_interface(&sources.files()[index]), sources.files()[index].start())
        };
        let modules = sources.modules.iter().enumerate();
        let wanted = modules
            .filter(|(place, (name, _))| *place == 0 || prefers_files || !Library::has(name));
        wanted
            .map(|(_, (name, files))| {
                let implementation =
                    files.implementation.clone().map(|file| file.map(implementation));
                let interface = files.interface.clone().map(|file| file.map(interface));
                Unit { name, files: Pair { implementation, interface } }
            })
            .collect()
    }

    fn dialect_of(self, sources: &Sources, index: usize) -> Dialect {
        if index == 0 { self.dialect } else { dialect_of(&sources.files()[index]) }
    }

    pub(crate) fn parsed<'a>(
        self,
        sources: &'a Sources,
        units: &'a [Unit<'a>],
        library: &'a Library,
    ) -> Parsed<'a> {
        Parsed { sources, evaluation: self.evaluation, units, library }
    }

    fn read(self, sources: &Sources, prefers_files: bool, budget: Option<usize>) -> Analysis {
        let (units, library) = (self.units(sources, prefers_files, syntax::parse), Library::new());
        let Findings { program, externals, mut diagnostics, if_run, disputes, .. } =
            infer::infer(self.parsed(sources, &units, &library), budget);
        let mut left = budget.unwrap_or(0);
        let mut recheck = |edited: Sources| {
            (left > 0).then_some(())?;
            let units = self.units(&edited, prefers_files, syntax::parse);
            let findings = infer::infer(self.parsed(&edited, &units, &library), Some(0));
            let bytes: usize = edited.files().iter().map(|file| file.text().len()).sum();
            left = left.saturating_sub(READING + findings.work + bytes / 16);
            Some(error_offsets(&findings.diagnostics))
        };
        disputes
            .into_iter()
            .for_each(|dispute| dispute.settle(&mut diagnostics, sources, &mut recheck));

        let mut definitions = Vec::new();
        for (file, start) in units.iter().filter_map(Unit::implementation) {
            definitions.extend(syntax::definitions(sources.at(start.start), file));
        }
        diagnostics.extend(syntax::suspicious_comments(sources.main(), self.dialect));
        tidy(&mut diagnostics);
        let if_run = if_run.filter(|_| diagnostics.is_empty());
        Analysis {
            program,
            outline: Outline::new(definitions, sources.parts()),
            externals,
            diagnostics,
            if_run,
        }
    }
}

/// What any reading costs, in expressions.
pub(crate) const READING: usize = 300;

pub(crate) fn error_offsets(diagnostics: &[Diagnostic]) -> Vec<u32> {
    let errors = diagnostics.iter().filter(|found| found.severity() == Severity::Error);
    errors.filter_map(Diagnostic::span).map(|span| span.start).collect()
}

/// Each copy of a functor's body has the same warnings.
pub(crate) fn tidy(diagnostics: &mut Vec<Diagnostic>) {
    diagnostics.sort_by_key(|diagnostic| diagnostic.span().map(|span| span.start));
    let mut seen = rustc_hash::FxHashSet::default();
    diagnostics.retain(|diagnostic| {
        seen.insert((
            diagnostic.span().map(|span| (span.start, span.end)),
            diagnostic.message().to_owned(),
        ))
    });
}
