//! Places in a program's source.

use std::fmt;

/// A line and a column, both from 1. Columns count characters, and the lines of a program's files
/// are numbered through: the [outline](crate::Outline) tells them apart.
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
