//! How a program under `pcf compare` reaches its files: it asks a broker to do all that touches one.
//!
//! A question is five numbers: an action, its two operands, and the lengths of the two strings that
//! follow. An answer is two: a [status](crate::channels::status), and the length of the string that
//! follows. Each number has eight bytes, lowest first.

/// These settings have the paths of two pipes, for the questions and for the answers.
pub const PIPE_SETTINGS: [&str; 2] = ["PCF_QUESTIONS", "PCF_ANSWERS"];

/// No string in a question is longer, and no read asks for more.
pub const LONGEST_STRING: usize = 1 << 16;

#[derive(Clone, Copy)]
pub enum Action {
    /// Takes flags, permissions and a path, and gives a descriptor. The next six take that first.
    Open,
    Close,
    /// Takes a count, and gives the bytes.
    Read,
    /// Takes the bytes.
    Write,
    /// Takes a position.
    Seek,
    Tell,
    SeekEnd,
    /// Takes a [request](crate::requests::Request), the length of its second string, and its name.
    /// Only a renaming sends the second string too.
    Request,
}

impl Action {
    pub fn numbered(number: i64) -> Option<Self> {
        use Action::*;
        let all = [Open, Close, Read, Write, Seek, Tell, SeekEnd, Request];
        all.get(usize::try_from(number).ok()?).copied()
    }
}
