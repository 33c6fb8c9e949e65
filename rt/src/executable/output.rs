//! Buffered standard output.

use super::system::{self, Error, STANDARD_OUTPUT};
use super::{Global, errors};
use crate::text::message;

pub(super) static OUTPUT: Global<Output> =
    Global::new(Output { buffer: [0; _], used: 0, by_lines: false });

pub(super) struct Output {
    buffer: [u8; 1 << 16],
    used: usize,
    /// Someone is watching, so each line goes out as it ends.
    by_lines: bool,
}

impl Output {
    pub(super) fn open(&mut self) {
        self.by_lines = system::is_terminal(STANDARD_OUTPUT);
    }

    pub(super) fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(self.buffer.len()) {
            if self.used + chunk.len() > self.buffer.len() {
                self.flush();
            }
            self.buffer[self.used..][..chunk.len()].copy_from_slice(chunk);
            self.used += chunk.len();
        }
        if self.by_lines && bytes.contains(&b'\n') {
            self.flush();
        }
    }

    /// Ends the program if the output cannot be written: quietly if its reader has gone.
    pub(super) fn flush(&mut self) {
        match self.try_flush() {
            Ok(()) => {}
            Err(Error::BROKEN_PIPE) => system::exit(0),
            Err(error) => errors::system_failure(message::CANNOT_WRITE, error),
        }
    }

    pub(super) fn try_flush(&mut self) -> Result<(), Error> {
        let used = core::mem::take(&mut self.used);
        system::write_all(STANDARD_OUTPUT, &self.buffer[..used])
    }
}
