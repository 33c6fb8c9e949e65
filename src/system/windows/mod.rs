//! Windows.

pub(crate) mod files;
pub(crate) mod memory;
mod random;
pub(crate) mod signals;
pub(crate) mod streams;

use std::convert::Infallible;
use std::process::{self, Command};
use std::{io, thread};

use pcf_backend::{Executable, Launcher};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};

/// The first thread's stack is far smaller here than elsewhere.
pub(crate) fn on_main_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, work);
        thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(|| exit_at_once(1))
    })
}

/// Allocates nothing, and runs no handler.
pub(crate) fn exit_at_once(status: i32) -> ! {
    loop {
        // SAFETY: the calls take no pointer.
        unsafe { TerminateProcess(GetCurrentProcess(), status as u32) };
    }
}

/// No process can take another's place here, so this one waits, and then deletes the file.
pub(crate) fn become_program(
    _: &Launcher,
    executable: Executable,
    mut command: Command,
) -> io::Result<Infallible> {
    signals::leave_to_children()?;
    let status = command.status()?;
    drop(executable);
    process::exit(status.code().unwrap_or(1))
}
