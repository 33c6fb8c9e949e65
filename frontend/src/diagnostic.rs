//! Errors and warnings, and how they are drawn.

use std::ops::Range;

use annotate_snippets::{
    Annotation, AnnotationKind, Group, Level, Origin, Padding, Renderer, Snippet,
};

use crate::repair::{Repair, Slip};
use crate::{Position, Source, Span};

/// A line longer than this is shown only in part.
const LONGEST_LINE: usize = 1000;

/// Marks further apart than this are not worth reading the text between them.
const LONGEST_EXCERPT: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// Boxed, since it is the error of nearly every function in the front end.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone, Debug)]
struct Parts {
    severity: Severity,
    message: String,
    /// The first is the place of the problem; the others explain it.
    marks: Vec<(Span, String)>,
    help: Vec<String>,
    /// Whether two parts of the program disagree about a type, so that either may be the mistake.
    is_conflict: bool,
    /// Shown only once they have been tried.
    proposals: Vec<Repair>,
    repair: Option<Repair>,
}

impl Diagnostic {
    /// An error about no place in particular.
    pub fn general(message: impl Into<String>) -> Self {
        Self(Box::new(Parts {
            severity: Severity::Error,
            message: message.into(),
            marks: Vec::new(),
            help: Vec::new(),
            is_conflict: false,
            proposals: Vec::new(),
            repair: None,
        }))
    }

    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self::general(message).also(span, "")
    }

    pub(crate) fn warning(span: Span, message: impl Into<String>) -> Self {
        Self::error(span, message).into_warning()
    }

    /// Puts a few words at the place of the problem.
    pub fn label(mut self, text: impl Into<String>) -> Self {
        if let Some((_, label)) = self.0.marks.first_mut() {
            *label = text.into();
        }
        self
    }

    /// Marks a second place, unless it is in the library.
    pub fn also(mut self, span: Span, text: impl Into<String>) -> Self {
        self.0.marks.extend((!span.is_in_library()).then(|| (span, text.into())));
        self
    }

    /// For an error in copied code: marks the use that made the copy. That is the only place, if the
    /// code is the library's.
    pub(crate) fn arising_from(mut self, span: Span, text: &str) -> Self {
        self.0.marks.retain(|(span, _)| !span.is_in_library());
        if self.span() == Some(span) { self } else { self.also(span, text) }
    }

    /// Gives a place to an error that has none.
    pub(crate) fn or_at(self, span: Span, text: impl Into<String>) -> Self {
        if self.span().is_none() { self.also(span, text) } else { self }
    }

    pub fn help(mut self, text: impl Into<String>) -> Self {
        self.0.help.push(text.into());
        self
    }

    pub(crate) fn maybe_help(self, text: Option<impl Into<String>>) -> Self {
        text.into_iter().fold(self, Self::help)
    }

    pub fn into_warning(mut self) -> Self {
        self.0.severity = Severity::Warning;
        self
    }

    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn span(&self) -> Option<Span> {
        self.0.marks.first().map(|&(span, _)| span)
    }

    /// With their labels. The first is the place of the problem.
    pub fn marks(&self) -> &[(Span, String)] {
        &self.0.marks
    }

    pub fn advice(&self) -> &[String] {
        &self.0.help
    }

    /// Replacements that carry out the last piece of advice.
    pub fn edits(&self) -> &[(Span, String)] {
        let repair = self.0.repair.as_ref().filter(|repair| !repair.slip.leaves_a_gap());
        repair.map_or(&[], |repair| &repair.edits)
    }

    pub(crate) fn conflict(mut self) -> Self {
        self.0.is_conflict = true;
        self
    }

    pub(crate) fn is_conflict(&self) -> bool {
        self.0.is_conflict
    }

    pub(crate) fn propose(mut self, repairs: impl IntoIterator<Item = Repair>) -> Self {
        self.0.proposals.extend(repairs);
        self
    }

    pub(crate) fn with_proposals(mut self, repairs: Vec<Repair>) -> Self {
        self.0.proposals = repairs;
        self
    }

    pub(crate) fn proposals(&self) -> &[Repair] {
        &self.0.proposals
    }

    pub(crate) fn is_repaired(&self) -> bool {
        self.0.repair.is_some()
    }

    /// Adds a repair that is known to help.
    pub(crate) fn repaired(mut self, repair: Repair) -> Self {
        match repair.slip {
            Slip::Else => self.0.message = "this `if` is missing its `else`".to_owned(),
            Slip::Separator => {
                self.0.help.clear();
                self.0.marks.truncate(1);
            }
            _ => {}
        }
        self.0.help.push(repair.help.clone());
        self.0.repair = Some(repair);
        self
    }

    /// The same problem, laid at an expression around its place.
    pub(crate) fn widened(mut self, span: Span) -> Self {
        if self.0.message.starts_with("this ") {
            self.0.message = "the parts of this do not fit together".to_owned();
        }
        self.0.marks.truncate(1);
        self.0.marks.insert(0, (span, String::new()));
        self.0.help.clear();
        self.0.proposals.clear();
        self
    }

    /// Draws the diagnostic with ANSI colours, which the caller strips where they are unwanted.
    pub fn render(&self, files: &[Source]) -> String {
        let level = match self.0.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let heading = Group::with_title(level.clone().primary_title(&self.0.message));
        let help = self.0.help.iter().map(|text| {
            Level::HELP.message(text.replace(|c: char| c.is_control() && c != '\n', "\u{FFFD}"))
        });
        let mut shown: Vec<&Source> = Vec::new();
        for &(span, _) in &self.0.marks {
            let holds = |file: &&Source| (file.first_offset..=file.end()).contains(&span.start);
            if !shown.iter().any(holds) {
                shown.extend(files.iter().find(holds));
            }
        }
        let mut excerpts = shown.into_iter().map(|source| Excerpt::new(source, &self.0.marks));
        let Some(first) = excerpts.next() else {
            return Renderer::styled().render(&[heading.elements(help)]);
        };
        let others = excerpts.map(|other| other.snippet().path(other.source.name()));
        if first.start().column == 1 {
            let group = heading.element(first.snippet().path(first.source.name()));
            return Renderer::styled().render(&[group.elements(others).elements(help)]);
        }
        // The renderer would count the column from the start of the excerpt. In one group with an
        // origin, it would take the excerpt for a second file.
        let position = first.source.own_position(self.0.marks[0].0.start);
        let origin = Origin::path(first.source.name())
            .line(position.line as usize)
            .char_column(position.column as usize);
        let gap = self.0.help.first().map(|_| Padding);
        let body = Group::with_level(level).element(first.snippet()).elements(others);
        Renderer::styled().render(&[heading.element(origin), body.elements(gap).elements(help)])
    }
}

/// The part of one file that a diagnostic shows.
struct Excerpt<'a> {
    source: &'a Source,
    marks: &'a [(Span, String)],
    range: Range<usize>,
}

impl<'a> Excerpt<'a> {
    /// The whole lines that hold the file's marks, or just the text near the first if those are huge.
    fn new(source: &'a Source, marks: &'a [(Span, String)]) -> Self {
        let offsets = marks.iter().flat_map(|(span, _)| [span.start, span.end]);
        let own: Vec<_> = offsets
            .filter(|offset| (source.first_offset..=source.end()).contains(offset))
            .collect();
        let (text, line) = (source.text(), source.line_around(own[0]));
        let lines = own.iter().map(|&offset| source.line_around(offset));
        let all =
            lines.fold(line.clone(), |all, line| all.start.min(line.start)..all.end.max(line.end));
        if all.len() <= LONGEST_EXCERPT
            && text[all.clone()].lines().all(|line| line.len() <= LONGEST_LINE)
        {
            return Self { source, marks, range: all };
        }
        let at = (own[0] - source.first_offset) as usize;
        let near =
            text.floor_char_boundary(at.saturating_sub(40))..text.floor_char_boundary(at + 60);
        Self { source, marks, range: line.start.max(near.start)..line.end.min(near.end) }
    }

    fn start(&self) -> Position {
        self.source.own_position(self.source.first_offset + self.range.start as u32)
    }

    /// A mark inside the first would break its underline, so that one is quoted in the first's label.
    fn drawn_marks(&self) -> impl Iterator<Item = (Span, String)> {
        let ((place, label), others) = self.marks.split_first().expect("an excerpt has a mark");
        let is_quoted =
            |(span, _): &&(Span, String)| place.holds(*span) && self.source.holds(span.start);
        let quoted = others.iter().filter(is_quoted).map(|(span, label)| match span == place {
            true => label.clone(),
            false => format!("at `{}`: {label}", excerpt(self.source.text_at(*span))),
        });
        let labels: Vec<_> =
            [label.clone()].into_iter().filter(|label| !label.is_empty()).chain(quoted).collect();
        [(*place, labels.join("; "))]
            .into_iter()
            .chain(others.iter().filter(move |mark| !is_quoted(mark)).cloned())
    }

    fn snippet(&self) -> Snippet<'a, Annotation<'a>> {
        let (first, length) =
            (self.source.first_offset as usize + self.range.start, self.range.len());
        let marks = self.drawn_marks().enumerate().filter_map(|(index, (span, label))| {
            let start = span.range().start.checked_sub(first).filter(|&start| start <= length)?;
            let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            let end = length.min(span.range().end - first);
            Some(kind.span(start..end).label(Some(label).filter(|label| !label.is_empty())))
        });
        let text = &self.source.text()[self.range.clone()];
        Snippet::source(text).line_start(self.start().line as usize).annotations(marks)
    }
}

/// The start of some code, for quoting.
pub(crate) fn excerpt(code: &str) -> String {
    const LONGEST: usize = 24;
    let line = code.split(char::is_control).next().unwrap_or_default();
    let start = &line[..line.floor_char_boundary(LONGEST)];
    format!("{start}{}", if start.len() < code.len() { "…" } else { "" })
}

/// "1 argument", "2 arguments".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Asks about the candidate that `name` is most likely a misspelling of.
pub(crate) fn did_you_mean<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    const LONGEST_NAME: usize = 100;
    let allowed = (name.chars().count() + 1) / 4;
    let folded = name.to_lowercase();
    let near = candidates
        .into_iter()
        .filter(|&candidate| {
            candidate != name
                && name.len() <= LONGEST_NAME
                && candidate.len().abs_diff(name.len()) <= allowed
        })
        .map(|candidate| (strsim::osa_distance(&folded, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed.min(3));
    near.min().map(|(_, candidate)| format!("did you mean `{candidate}`?"))
}
