//! Errors and warnings, and how they are drawn.

use std::ops::Range;

use annotate_snippets::{
    Annotation, AnnotationKind, Group, Level, Origin, Padding, Renderer, Snippet,
};

use crate::{Source, Span};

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
}

impl Diagnostic {
    /// An error about no place in particular.
    pub fn general(message: impl Into<String>) -> Self {
        Self(Box::new(Parts {
            severity: Severity::Error,
            message: message.into(),
            marks: Vec::new(),
            help: Vec::new(),
        }))
    }

    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self::general(message).also(span, "")
    }

    pub(crate) fn warning(span: Span, message: impl Into<String>) -> Self {
        let mut warning = Self::error(span, message);
        warning.0.severity = Severity::Warning;
        warning
    }

    /// Puts a few words at the place of the problem.
    pub fn label(mut self, text: impl Into<String>) -> Self {
        self.0.marks[0].1 = text.into();
        self
    }

    /// Marks a second place.
    pub fn also(mut self, span: Span, text: impl Into<String>) -> Self {
        self.0.marks.push((span, text.into()));
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Self {
        self.0.help.push(text.into());
        self
    }

    pub(crate) fn maybe_help(self, text: Option<impl Into<String>>) -> Self {
        text.into_iter().fold(self, Self::help)
    }

    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    pub(crate) fn span(&self) -> Option<Span> {
        self.0.marks.first().map(|&(span, _)| span)
    }

    /// Draws the diagnostic with ANSI colours, which the caller strips where they are unwanted.
    pub fn render(&self, source: Option<&Source>) -> String {
        let level = match self.0.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let heading = Group::with_title(level.clone().primary_title(&self.0.message));
        let help = self.0.help.iter().map(|text| {
            Level::HELP.message(text.replace(|c: char| c.is_control() && c != '\n', "\u{FFFD}"))
        });
        let (Some(source), Some(span)) = (source, self.span()) else {
            return Renderer::styled().render(&[heading.elements(help)]);
        };
        let excerpt = self.excerpt(source, span);
        let starts_its_line = source.position(excerpt.start as u32).column == 1;
        let snippet = self.snippet(source, excerpt);
        if starts_its_line {
            let group = heading.element(snippet.path(source.name())).elements(help);
            return Renderer::styled().render(&[group]);
        }
        // The renderer would count the column from the start of the excerpt. In one group with an
        // origin, it would take the excerpt for a second file.
        let position = source.position(span.start);
        let origin = Origin::path(source.name())
            .line(position.line as usize)
            .char_column(position.column as usize);
        let gap = self.0.help.first().map(|_| Padding);
        let body = Group::with_level(level).element(snippet).elements(gap).elements(help);
        Renderer::styled().render(&[heading.element(origin), body])
    }

    fn snippet<'a>(
        &'a self,
        source: &'a Source,
        excerpt: Range<usize>,
    ) -> Snippet<'a, Annotation<'a>> {
        let marks = self.0.marks.iter().enumerate().filter_map(|(index, (span, label))| {
            let start = span
                .range()
                .start
                .checked_sub(excerpt.start)
                .filter(|&start| start <= excerpt.len())?;
            let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            let end = span.range().end.min(excerpt.end) - excerpt.start;
            Some(
                kind.span(start..end).label(Some(label).filter(|label| !label.is_empty()).cloned()),
            )
        });
        let line = source.position(excerpt.start as u32).line as usize;
        Snippet::source(&source.text()[excerpt.clone()]).line_start(line).annotations(marks)
    }

    /// The whole lines that hold the marks, or just the text near the problem if those are huge.
    fn excerpt(&self, source: &Source, primary: Span) -> Range<usize> {
        let lines = self
            .0
            .marks
            .iter()
            .flat_map(|(span, _)| [span.start, span.end])
            .map(|offset| source.line_around(offset));
        let line = source.line_around(primary.start);
        let all =
            lines.fold(line.clone(), |all, line| all.start.min(line.start)..all.end.max(line.end));
        let text = source.text();
        if all.len() <= LONGEST_EXCERPT
            && text[all.clone()].lines().all(|line| line.len() <= LONGEST_LINE)
        {
            return all;
        }
        let at = primary.start as usize;
        let near =
            text.floor_char_boundary(at.saturating_sub(40))..text.floor_char_boundary(at + 60);
        line.start.max(near.start)..line.end.min(near.end)
    }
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
