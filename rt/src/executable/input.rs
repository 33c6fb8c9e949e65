//! Buffered standard input.

use super::output::OUTPUT;
use super::{Global, errors, system};
use crate::text::{self, LINE_LIMIT, Lines, message};

pub(super) static INPUT: Global<Input> =
    Global::new(Input { buffer: [0; _], next: 0, end: 0, lines: Lines::new(), line: [0; _] });

pub(super) struct Input {
    buffer: [u8; 1 << 16],
    next: usize,
    end: usize,
    lines: Lines,
    line: [u8; LINE_LIMIT + 1],
}

impl Input {
    pub(super) fn read_number(&mut self, natural: bool, position: u64) -> i64 {
        let line = self.lines.next(&mut self.line, || {
            if self.next == self.end {
                // A prompt must be seen before the program waits for its answer.
                OUTPUT.flush();
                self.next = 0;
                self.end = system::read_input(&mut self.buffer)
                    .unwrap_or_else(|error| errors::system_failure(message::CANNOT_READ, error));
            }
            let byte = *self.buffer[..self.end].get(self.next)?;
            self.next += 1;
            Some(byte)
        });
        text::parse_line(line, natural)
            .unwrap_or_else(|bad| errors::fail(Some(position), &|write| bad.describe(write)))
    }
}
