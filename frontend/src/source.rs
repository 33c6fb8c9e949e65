//! Source text, and places in it.

use std::ops::Range;

use crate::decode::{Spelling, decode};
use crate::{Diagnostic, Part, Position};

/// The offset at which each file of the library starts. No source reaches it.
pub(crate) const LIBRARY_OFFSET: u32 = 1 << 31;

/// A range of bytes. A program's files are numbered through, as if they were one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    pub fn holds(self, inner: Self) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }

    /// The empty span at its start.
    pub(crate) fn before(self) -> Self {
        Self { end: self.start, ..self }
    }

    pub(crate) fn after(self) -> Self {
        Self { start: self.end, ..self }
    }

    pub(crate) fn is_in_library(self) -> bool {
        self.start >= LIBRARY_OFFSET
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl From<Range<usize>> for Span {
    fn from(range: Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }
}

/// A decoded file whose lines all end in `\n`.
#[derive(Clone)]
pub struct Source {
    name: String,
    text: String,
    pub(crate) spelling: Spelling,
    pub(crate) first_offset: u32,
    pub(crate) lines_before: u32,
    line_starts: Vec<u32>,
    /// The offsets of bytes that do not start a character, so that finding a column on a very
    /// long line takes no scan.
    continuation_bytes: Vec<u32>,
}

impl Source {
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        decode(name, bytes).map(|(text, spelling)| Self::new(name, text, spelling))
    }

    fn new(name: &str, text: String, spelling: Spelling) -> Self {
        let offsets = |wanted: fn(u8) -> bool| {
            (0..).zip(text.bytes()).filter(move |&(_, byte)| wanted(byte)).map(|(offset, _)| offset)
        };
        Self {
            name: name.to_owned(),
            spelling,
            first_offset: 0,
            lines_before: 0,
            line_starts: [0]
                .into_iter()
                .chain(offsets(|byte| byte == b'\n').map(|offset: u32| offset + 1))
                .collect(),
            continuation_bytes: offsets(|byte| byte & 0xC0 == 0x80).collect(),
            text,
        }
    }

    /// With those of the replacements that are in it, which must be in order.
    pub(crate) fn edited(&self, edits: &[(Span, String)]) -> Self {
        let mut text = self.text.clone();
        for (span, new) in edits.iter().rev().filter(|(span, _)| self.holds(span.start)) {
            text.replace_range(self.own_range(*span), new);
        }
        Self {
            first_offset: self.first_offset,
            lines_before: self.lines_before,
            ..Self::new(&self.name, text, self.spelling)
        }
    }

    pub(crate) fn start(&self) -> Span {
        Span { start: self.first_offset, end: self.first_offset }
    }

    pub fn holds(&self, offset: u32) -> bool {
        (self.first_offset..=self.end()).contains(&offset)
    }

    pub(crate) fn own_range(&self, span: Span) -> Range<usize> {
        (span.start - self.first_offset) as usize..(span.end - self.first_offset) as usize
    }

    pub fn text_at(&self, span: Span) -> &str {
        self.text.get(self.own_range(span)).unwrap_or_default()
    }

    /// The text of a line, counted from 1 in this file, and the offset of its start.
    pub fn line(&self, number: u32) -> Option<(&str, u32)> {
        let start = self.first_offset + self.line_starts.get(number.checked_sub(1)? as usize)?;
        Some((&self.text[self.line_around(start)], start))
    }

    pub(crate) fn after(self, earlier: &Self) -> Self {
        let lines_before = earlier.lines_before + earlier.line_starts.len() as u32;
        Self { first_offset: earlier.end() + 1, lines_before, ..self }
    }

    pub(crate) fn part(&self) -> Part {
        Part { name: self.name.clone(), lines_before: self.lines_before }
    }

    pub(crate) fn end(&self) -> u32 {
        self.first_offset + self.text.len() as u32
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Without its folders.
    pub(crate) fn base_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line is counted in this file.
    pub fn own_position(&self, offset: u32) -> Position {
        let position = self.position(offset);
        Position { line: position.line - self.lines_before, ..position }
    }

    pub fn position(&self, offset: u32) -> Position {
        let offset = offset - self.first_offset;
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let characters =
            |end: u32| end - self.continuation_bytes.partition_point(|&byte| byte < end) as u32;
        Position {
            line: self.lines_before + line as u32,
            column: characters(offset) - characters(self.line_starts[line - 1]) + 1,
        }
    }

    /// The part of the text that is the line around `offset`, without its line end.
    pub(crate) fn line_around(&self, offset: u32) -> Range<usize> {
        let offset = offset - self.first_offset;
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let end = self.line_starts.get(line).map_or(self.text.len(), |&next| next as usize - 1);
        self.line_starts[line - 1] as usize..end
    }
}
