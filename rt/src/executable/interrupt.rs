//! A signal that stops the program, such as Ctrl-C's: write out every channel, and then stop as
//! that signal would have.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use super::files;
use super::system::signals;

/// The first such signal, once one has come.
static RECEIVED: AtomicUsize = AtomicUsize::new(0);

/// The program must not be running meanwhile. `set_alarm` sees to it that the process ends after a
/// while, in case nothing reads the output.
pub(super) fn receive(signal: usize, set_alarm: impl FnOnce()) {
    // `timeout` sends its signal twice, so a second one must not cut the writing short.
    if RECEIVED.load(Relaxed) == 0 {
        RECEIVED.store(signal, Relaxed);
        set_alarm();
        // If the program is in the middle of writing, it stops itself when it has finished.
        if files::write_out() {
            stop_at_once();
        }
    }
}

#[inline(always)]
pub(super) fn stop_if_asked() {
    if RECEIVED.load(Relaxed) != 0 {
        stop();
    }
}

/// Leaves out any channel that is in use.
#[cold]
pub(super) fn stop() -> ! {
    files::write_out();
    stop_at_once()
}

pub(super) fn stop_at_once() -> ! {
    signals::stop_by(RECEIVED.load(Relaxed))
}
