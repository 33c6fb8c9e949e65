//! `pcf run`

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{self, Command};

use pcf_backend::{Executable, Launcher};
use rustix::io::{FdFlags, fcntl_setfd};

use crate::arguments::Run;
use crate::compilation::Compilation;
use crate::failure::{Failure, Outcome, cause};
use crate::input;

pub(crate) fn run(arguments: &Run, passed_on: &[OsString]) -> Outcome {
    let (input, options) = (input::open(&arguments.file)?, arguments.backend());
    let executable = Compilation::new(&input, Some(&arguments.passes))
        .proving(arguments.proving())
        .executable(options)?;
    let launcher = Launcher::find(options.target)?;
    let Err(error) = become_program(executable, |path| {
        launcher.command(path, input.source().name().as_ref(), passed_on)
    });
    Err(Failure::new(format!("cannot start the program: {}", cause(&error))))
}

/// The program takes this process's place, so signals reach it directly. Its file is deleted first,
/// and run through an open descriptor, so nothing is left behind however it ends.
fn become_program(
    executable: Executable,
    command: impl Fn(&Path) -> Command,
) -> io::Result<std::convert::Infallible> {
    let file = File::open(executable.path())?;
    let path = PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()));
    if path.exists() {
        fcntl_setfd(&file, FdFlags::empty())?;
        drop(executable);
        return Err(command(&path).exec());
    }
    let status = command(executable.path()).status()?;
    drop(executable);
    process::exit(status.code().unwrap_or(128 + status.signal().unwrap_or(0)))
}
