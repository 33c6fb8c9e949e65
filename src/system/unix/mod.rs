//! Linux and macOS.

pub(crate) mod files;
pub(crate) mod memory;
pub(crate) mod signals;
pub(crate) mod streams;

use std::convert::Infallible;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{self, Command};

use pcf_backend::{Executable, Launcher};
use rustix::io::{FdFlags, fcntl_setfd};

pub(crate) fn on_main_stack<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Allocates nothing, and runs no handler.
pub(crate) fn exit_at_once(status: i32) -> ! {
    signal_hook::low_level::exit(status)
}

/// The program takes this process's place, so signals reach it directly, unless its file has to be
/// deleted afterwards.
pub(crate) fn become_program(
    launcher: &Launcher,
    executable: Executable,
    mut command: Command,
) -> io::Result<Infallible> {
    signals::pass_on(&mut command);
    if let Some(file) = executable.descriptor() {
        if !launcher.is_direct() {
            fcntl_setfd(file, FdFlags::empty())?;
        }
        return Err(command.exec());
    }
    let status = command.status()?;
    drop(executable);
    process::exit(status.code().unwrap_or(128 + status.signal().unwrap_or(0)))
}
