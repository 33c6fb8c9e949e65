//! Waiting for a signal that stops the program.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};
use std::{io, mem, ptr, thread};

use pcf_rt::abi::STOPPING_SIGNALS;
use signal_hook::iterator::Signals;

/// When one comes, calls `prepare` on a thread with this much stack, and then ends the process as the
/// signal would have.
pub(crate) fn before_stopping(prepare: fn(), stack: usize) -> io::Result<()> {
    let (sender, receiver) = mpsc::channel::<Signals>();
    let wait = move || {
        if let Some(signal) = receiver.recv().ok().and_then(|mut all| all.forever().next()) {
            prepare();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    // The thread comes first, since a signal that is caught and never awaited would be lost.
    thread::Builder::new().stack_size(stack).spawn(wait)?;
    let signals = STOPPING_SIGNALS.into_iter().filter(|&signal| !is_ignored(signal));
    sender.send(Signals::new(signals)?).map_err(io::Error::other)
}

/// From now on, Ctrl-C only sets this flag.
pub(crate) fn interruptions() -> io::Result<Arc<AtomicBool>> {
    let flag = Arc::default();
    signal_hook::flag::register(libc::SIGINT, Arc::clone(&flag)).map(|_| flag)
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
