//! Ctrl-C and its kin, for each of which Windows starts a thread.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use pcf_rt::abi::CLOSED_PIPE_STATUS;
use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
use windows_sys::Win32::System::Console::{CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::core::BOOL;

static PREPARE: OnceLock<fn()> = OnceLock::new();

/// When one comes, calls `prepare`, and then ends the process as Windows would have.
pub(crate) fn before_stopping(prepare: fn(), _stack: usize) -> io::Result<()> {
    extern "system" fn stop(_: u32) -> BOOL {
        PREPARE.get().inspect(|prepare| prepare());
        super::exit_at_once(STATUS_CONTROL_C_EXIT)
    }
    PREPARE.get_or_init(|| prepare);
    handle(stop)
}

/// From now on, Ctrl-C only sets this flag.
pub(crate) fn interruptions() -> io::Result<&'static AtomicBool> {
    static FLAG: AtomicBool = AtomicBool::new(false);
    extern "system" fn note(event: u32) -> BOOL {
        FLAG.store(true, Ordering::Relaxed);
        (event == CTRL_C_EVENT).into()
    }
    handle(note).map(|()| &FLAG)
}

/// Windows has no signal for it that could be ignored.
pub(crate) fn was_closed_pipe_ignored() -> bool {
    false
}

pub(crate) fn stop_by_closed_pipe() -> ! {
    super::exit_at_once(CLOSED_PIPE_STATUS.into())
}

/// Here a write to a file that is too large only fails.
pub(crate) fn survive_large_files() {}

/// Every process on the console gets the event, and a child does not inherit a handler.
pub(super) fn leave_to_children() -> io::Result<()> {
    extern "system" fn ignore(_: u32) -> BOOL {
        1
    }
    handle(ignore)
}

fn handle(handler: extern "system" fn(u32) -> BOOL) -> io::Result<()> {
    // SAFETY: the handler can run on any thread.
    match unsafe { SetConsoleCtrlHandler(Some(handler), 1) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}
