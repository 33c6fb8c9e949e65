//! A signal that stops the program, such as Ctrl-C's: write out what has been printed, and then
//! stop as that signal would have.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use super::output::OUTPUT;
use super::system::signals;
use crate::abi::{GRACE_SECONDS, STOPPING_SIGNALS};

/// The first such signal, once one has come.
static RECEIVED: AtomicUsize = AtomicUsize::new(0);

pub(super) fn open() {
    STOPPING_SIGNALS
        .iter()
        .for_each(|&signal| signals::catch_unless_ignored(signal as usize, on_signal));
}

extern "C" fn on_signal(signal: i32) {
    // `timeout` sends its signal twice, so a second one must not cut the writing short.
    if RECEIVED.load(Relaxed) == 0 {
        RECEIVED.store(signal as usize, Relaxed);
        signals::after(GRACE_SECONDS, on_alarm);
        // If the program is in the middle of writing, it stops itself when it has finished.
        let _ = OUTPUT.try_flush();
    }
}

extern "C" fn on_alarm(_: i32) {
    stop_if_asked();
}

pub(super) fn stop_if_asked() {
    if let signal @ 1.. = RECEIVED.load(Relaxed) {
        signals::stop_by(signal);
    }
}
