//! Buffered standard output. A signal's handler may flush it at any moment.

use core::cell::UnsafeCell;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicUsize, compiler_fence};
use core::{ptr, slice};

use super::{c, errors, interrupt, system};
use crate::channels::{Error, STANDARD_OUTPUT};
use crate::text::message;

const CAPACITY: usize = 1 << 16;

pub(super) static OUTPUT: Output = Output {
    buffer: UnsafeCell::new([0; _]),
    used: AtomicUsize::new(0),
    is_flushing: AtomicBool::new(false),
    by_lines: AtomicBool::new(false),
};

pub(super) struct Output {
    buffer: UnsafeCell<[u8; CAPACITY]>,
    /// Grows only once the bytes are in place.
    used: AtomicUsize,
    is_flushing: AtomicBool,
    /// Someone is watching, so each line goes out as it ends.
    by_lines: AtomicBool,
}

// SAFETY: an executable has one thread, and a handler reads only the part of the buffer that is
// used.
unsafe impl Sync for Output {}

impl Output {
    pub(super) fn open(&self) {
        self.by_lines.store(system::is_terminal(STANDARD_OUTPUT), Relaxed);
    }

    #[cfg(not(pcf_windows))]
    pub(super) fn is_empty(&self) -> bool {
        self.used.load(Relaxed) == 0
    }

    pub(super) fn write(&self, bytes: &[u8]) {
        insist(self.try_write(bytes));
    }

    pub(super) fn try_write(&self, bytes: &[u8]) -> Result<(), Error> {
        for chunk in bytes.chunks(CAPACITY) {
            if self.used.load(Relaxed) + chunk.len() > CAPACITY {
                self.flush_to_reader()?;
            }
            let (used, buffer) = (self.used.load(Relaxed), self.buffer.get().cast::<u8>());
            // SAFETY: the chunk fits in the part of the buffer that is not used.
            unsafe { ptr::copy_nonoverlapping(chunk.as_ptr(), buffer.add(used), chunk.len()) };
            compiler_fence(SeqCst);
            self.used.store(used + chunk.len(), Relaxed);
        }
        if self.by_lines.load(Relaxed) && bytes.contains(&b'\n') {
            self.flush_to_reader()?;
        }
        Ok(())
    }

    pub(super) fn flush(&self) {
        insist(self.flush_to_reader());
    }

    /// Ends the program quietly if its reader has gone.
    pub(super) fn flush_to_reader(&self) -> Result<(), Error> {
        match self.try_flush() {
            Err(Error::BROKEN_PIPE) => errors::exit(0),
            outcome => outcome,
        }
    }

    /// Does nothing if it interrupts itself. Otherwise it does not return once a signal has come.
    pub(super) fn try_flush(&self) -> Result<(), Error> {
        // Not `swap`, which needs a library on Arm. A handler that comes between never returns.
        if self.is_flushing.load(SeqCst) {
            return Ok(());
        }
        self.is_flushing.store(true, SeqCst);
        c::flush();
        // SAFETY: that much of the buffer is filled, and nothing writes to it meanwhile.
        let bytes =
            unsafe { slice::from_raw_parts(self.buffer.get().cast(), self.used.load(Relaxed)) };
        let result = system::write_all(STANDARD_OUTPUT, bytes);
        self.used.store(0, Relaxed);
        self.is_flushing.store(false, SeqCst);
        compiler_fence(SeqCst);
        interrupt::stop_if_asked();
        result
    }

    /// After a fault, which may have come just as a flush began, and which never returns to it.
    pub(super) fn abandon_flush(&self) {
        self.is_flushing.store(false, SeqCst);
    }
}

/// Ends the program if its output could not be written.
pub(super) fn insist(written: Result<(), Error>) {
    if let Err(error) = written {
        errors::system_failure(message::CANNOT_WRITE, error);
    }
}
