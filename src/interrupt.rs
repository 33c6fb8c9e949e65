//! An interpreted program's output: buffered, yet not lost when a signal stops the program.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;
use std::{mem, ptr, thread};

use pcf_rt::abi::{GRACE_SECONDS, STOPPING_SIGNALS};
use signal_hook::iterator::Signals;

use crate::streams;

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
        Self { by_lines: io::stdout().is_terminal() || await_signal().is_err() }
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

fn await_signal() -> io::Result<()> {
    let (sender, receiver) = mpsc::channel::<Signals>();
    let wait = move || {
        if let Some(signal) = receiver.recv().ok().and_then(|mut all| all.forever().next()) {
            stop(signal);
        }
    };
    // The thread comes first, since a signal that is caught and never awaited would be lost.
    thread::Builder::new().stack_size(STACK_SIZE).spawn(wait)?;
    let signals = STOPPING_SIGNALS.into_iter().filter(|&signal| !is_ignored(signal));
    sender.send(Signals::new(signals)?).map_err(io::Error::other)
}

/// Ends the process as the signal would have, once the output has gone or its reader has had time.
fn stop(signal: i32) {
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
    let _ = signal_hook::low_level::emulate_default_handler(signal);
}

/// As under `nohup`, or in the background of a script.
fn is_ignored(signal: i32) -> bool {
    // SAFETY: zero is a valid `sigaction`, and with no new action the call only reads the old one.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
