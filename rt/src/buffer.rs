//! A channel's buffer, which holds bytes that have been read ahead or that wait to be written.
//!
//! It fills and empties when OCaml's does, since a program can tell: by a file's length, by what it
//! reads from a file that is changing, and by how far back it can seek in a pipe.
//!
//! The stack may overflow at any call, and what waits is then written out. So the fences keep the
//! counts true at every call.

use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::compiler_fence;

use crate::channels::{Error, Outcome};

const CAPACITY: usize = 1 << 16;

/// The bytes come last, so that a buffer that is hardly used takes one page.
#[repr(C)]
pub(crate) struct Buffer {
    /// Where in the file the next transfer starts.
    offset: i64,
    /// The bytes before `end` are the last that were read, and the program has had those before
    /// `next`.
    next: usize,
    end: usize,
    /// Or those from `sent` to `filled` wait to be written.
    sent: usize,
    filled: usize,
    bytes: [u8; CAPACITY],
}

impl Buffer {
    pub(crate) const EMPTY: Self =
        Self { offset: 0, next: 0, end: 0, sent: 0, filled: 0, bytes: [0; _] };

    /// Drops the contents.
    pub(crate) fn restart_at(&mut self, offset: i64) {
        (self.offset, self.next, self.end, self.sent, self.filled) = (offset, 0, 0, 0, 0);
    }

    /// Where in the file the program is.
    pub(crate) fn position(&self) -> i64 {
        self.offset.wrapping_add(self.waiting() as i64 - (self.end - self.next) as i64)
    }

    /// Goes to this position in the file, if it is among the bytes last read.
    pub(crate) fn revisit(&mut self, position: i64) -> bool {
        let distance = self.offset.checked_sub(position).and_then(|back| back.try_into().ok());
        let next = distance.and_then(|distance| self.end.checked_sub(distance));
        next.map(|next| self.next = next).is_some()
    }

    #[inline(always)]
    pub(crate) fn waiting(&self) -> usize {
        self.filled - self.sent
    }

    #[inline(always)]
    pub(crate) fn room(&self) -> usize {
        CAPACITY - self.filled
    }

    /// There must be room.
    #[inline(always)]
    pub(crate) fn add(&mut self, bytes: &[u8]) {
        self.bytes[self.filled..][..bytes.len()].copy_from_slice(bytes);
        compiler_fence(SeqCst);
        self.filled += bytes.len();
    }

    /// After a failure, only what has not been written still waits.
    pub(crate) fn flush(&mut self, mut write: impl FnMut(&[u8]) -> Outcome<usize>) -> Outcome {
        let mut outcome = Ok(());
        while self.sent < self.filled && outcome.is_ok() {
            outcome = write(&self.bytes[self.sent..self.filled])
                .and_then(|count| self.note_written(count).map(|()| self.sent += count));
            compiler_fence(SeqCst);
        }
        self.bytes.copy_within(self.sent..self.filled, 0);
        (self.sent, self.filled) = (0, self.waiting());
        compiler_fence(SeqCst);
        outcome
    }

    /// Writes these bytes without keeping any.
    pub(crate) fn bypass(
        &mut self,
        mut bytes: &[u8],
        mut write: impl FnMut(&[u8]) -> Outcome<usize>,
    ) -> Outcome {
        while !bytes.is_empty() {
            let count = write(bytes)?;
            self.note_written(count)?;
            bytes = &bytes[count..];
        }
        Ok(())
    }

    /// A file that takes nothing would be tried for ever.
    fn note_written(&mut self, count: usize) -> Outcome {
        self.offset = self.offset.wrapping_add(count as i64);
        if count == 0 { Err(Error::INPUT_OUTPUT) } else { Ok(()) }
    }

    #[inline(always)]
    pub(crate) fn ahead(&self) -> &[u8] {
        &self.bytes[self.next..self.end]
    }

    #[inline(always)]
    pub(crate) fn advance(&mut self, count: usize) {
        self.next += count;
    }

    /// Replaces the contents, unless the file has ended. Nothing may be ahead.
    pub(crate) fn refill(&mut self, read: impl FnOnce(&mut [u8]) -> Outcome<usize>) -> Outcome {
        if let count @ 1.. = read(&mut self.bytes)? {
            self.restart_at(self.offset.wrapping_add(count as i64));
            self.end = count;
        }
        Ok(())
    }

    /// Keeps only what is ahead, and reads on. Gives the count, which is 0 only for no room or at
    /// the end of the file.
    pub(crate) fn extend(
        &mut self,
        read: impl FnOnce(&mut [u8]) -> Outcome<usize>,
    ) -> Outcome<usize> {
        if self.next > 0 {
            self.bytes.copy_within(self.next..self.end, 0);
            (self.next, self.end) = (0, self.end - self.next);
        }
        let count = if self.end == CAPACITY { 0 } else { read(&mut self.bytes[self.end..])? };
        self.end += count;
        self.offset = self.offset.wrapping_add(count as i64);
        Ok(count)
    }
}
