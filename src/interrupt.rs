//! An interpreted program's output: buffered, yet not lost when a signal stops the program.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;
use std::{mem, thread};

use pcf_rt::abi::GRACE_SECONDS;

use crate::system::{signals, streams};

const CAPACITY: usize = 1 << 16;

/// The threads here do next to nothing, and address space may be short.
const STACK_SIZE: usize = 64 << 10;

static PENDING: Mutex<Vec<u8>> = Mutex::new(Vec::new());

pub(crate) struct Output {
    /// Someone is watching, so each line goes out as it ends.
    by_lines: bool,
}

impl Output {
    pub(crate) fn open() -> Self {
        pending().reserve(CAPACITY);
        // With no thread to wait for signals, nothing may be left waiting either.
        Self {
            by_lines: io::stdout().is_terminal()
                || signals::before_stopping(send_last, STACK_SIZE).is_err(),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut pending = pending();
        let taken = &bytes[..bytes.len().min(CAPACITY - pending.len())];
        pending.extend_from_slice(taken);
        if pending.len() == CAPACITY || (self.by_lines && taken.contains(&b'\n')) {
            send(&mut pending)?;
        }
        Ok(taken.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        send(&mut pending())
    }
}

/// Writes what it can without allocating, for a process that is about to end.
pub(crate) fn salvage() {
    if let Ok(mut pending) = PENDING.try_lock() {
        let _ = send(&mut pending);
    }
}

fn pending() -> MutexGuard<'static, Vec<u8>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

fn send(pending: &mut Vec<u8>) -> io::Result<()> {
    let result = streams::output().write_all(pending);
    pending.clear();
    result
}

/// Returns once the output has gone, or its reader has had time.
fn send_last() {
    let (sender, receiver) = mpsc::channel();
    let finish = move || {
        let mut pending = pending();
        let _ = send(&mut pending);
        // The program must print no more.
        mem::forget(pending);
        sender.send(())
    };
    let _ = thread::Builder::new().stack_size(STACK_SIZE).spawn(finish);
    let _ = receiver.recv_timeout(Duration::from_secs(GRACE_SECONDS as u64));
}
