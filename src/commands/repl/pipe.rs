//! Standard input, which the phrases and the program that they make take turns at, a line each.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Read};

use pcf_driver::Session;
use pcf_frontend::limits::SOURCE_BYTES;
use pcf_frontend::world::Stream;

use super::is_complete;
use crate::failure::{Failure, Outcome, cause};
use crate::system::streams;

pub(super) struct Pipe(RefCell<BufReader<Box<dyn Read>>>);

impl Pipe {
    pub(super) fn new() -> Self {
        Self(RefCell::new(BufReader::new(Box::new(streams::input()))))
    }

    /// Whole lines, up to one that ends a phrase. At the end of the input, no `;;` is needed.
    pub(super) fn read_phrases(&self, session: &Session) -> Outcome<Option<String>> {
        let (mut reader, mut text) = (self.0.borrow_mut(), String::new());
        loop {
            let (mut line, room) = (Vec::new(), (SOURCE_BYTES + 1).saturating_sub(text.len()));
            let read = reader.by_ref().take(room as u64).read_until(b'\n', &mut line);
            read.map_err(|error| {
                Failure::new(format!("cannot read the input: {}", cause(&error)))
            })?;
            let (line, is_first) = (String::from_utf8_lossy(&line), text.is_empty());
            text += line.trim_start_matches('\u{FEFF}');
            if text.len() > SOURCE_BYTES {
                return Err(Failure::new(format!(
                    "a phrase is too long: the limit is {} MiB",
                    SOURCE_BYTES >> 20
                )));
            } else if line.is_empty() {
                return Ok((!text.is_empty()).then_some(text));
            } else if (is_first || line.contains(";;")) && is_complete(session, &text) {
                return Ok(Some(text));
            }
        }
    }
}

impl Read for &Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut reader = self.0.borrow_mut();
        let line = reader.fill_buf()?.split_inclusive(|&byte| byte == b'\n').next();
        let count = line.unwrap_or_default().read(buffer)?;
        reader.consume(count);
        Ok(count)
    }
}

/// It cannot seek, since the phrases are read from it too.
impl Stream for &Pipe {
    /// The session ends with its input.
    fn close(&mut self) -> io::Result<()> {
        self.0.replace(BufReader::new(Box::new(io::empty())));
        streams::input().close()
    }
}
