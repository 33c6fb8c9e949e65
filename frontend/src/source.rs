//! Source text, and places in it.

use std::fmt;
use std::ops::Range;

use crate::Diagnostic;
use crate::decode::{Spelling, decode};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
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

/// A line and a column, both from 1. Columns count characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Position {
    /// For code that the user did not write and that cannot fail.
    pub const NONE: Self = Self { line: 0, column: 0 };

    /// As one number, which the runtime can report.
    pub fn pack(self) -> i64 {
        pcf_rt::abi::pack_position(self.line, self.column) as i64
    }

    pub fn unpack(number: i64) -> Self {
        let (line, column) = pcf_rt::abi::unpack_position(number as u64);
        if line == 0 { Self::NONE } else { Self { line, column } }
    }

    /// This position, unless it is none.
    pub fn or(self, other: Self) -> Self {
        if self == Self::NONE { other } else { self }
    }

    /// The first that is not none.
    pub fn first_of(positions: impl IntoIterator<Item = Self>) -> Self {
        positions.into_iter().find(|&position| position != Self::NONE).unwrap_or(Self::NONE)
    }
}

impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}:{}", self.line, self.column)
    }
}

/// A decoded file whose lines all end in `\n`.
pub struct Source {
    name: String,
    text: String,
    pub(crate) spelling: Spelling,
    line_starts: Vec<u32>,
    /// The offsets of bytes that do not start a character, so that finding a column on a very
    /// long line takes no scan.
    continuation_bytes: Vec<u32>,
}

impl Source {
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let text = decode(name, bytes)?;
        let offsets = |wanted: fn(u8) -> bool| {
            (0..).zip(text.bytes()).filter(move |&(_, byte)| wanted(byte)).map(|(offset, _)| offset)
        };
        Ok(Self {
            name: name.to_owned(),
            spelling: Spelling::of(bytes),
            line_starts: [0]
                .into_iter()
                .chain(offsets(|byte| byte == b'\n').map(|offset: u32| offset + 1))
                .collect(),
            continuation_bytes: offsets(|byte| byte & 0xC0 == 0x80).collect(),
            text,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn position(&self, offset: u32) -> Position {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let characters =
            |end: u32| end - self.continuation_bytes.partition_point(|&byte| byte < end) as u32;
        Position {
            line: line as u32,
            column: characters(offset) - characters(self.line_starts[line - 1]) + 1,
        }
    }

    /// The line around `offset`, without its line end.
    pub(crate) fn line_around(&self, offset: u32) -> Range<usize> {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let end = self.line_starts.get(line).map_or(self.text.len(), |&next| next as usize - 1);
        self.line_starts[line - 1] as usize..end
    }
}
