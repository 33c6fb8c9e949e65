//! Starting an executable, under qemu-user if it is for another machine.

use std::ffi::{OsStr, OsString};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Error, Target, find_program};

pub struct Launcher {
    emulator: Option<PathBuf>,
}

impl Launcher {
    pub fn find(target: Target) -> Result<Self, Error> {
        if target.is_host() {
            return Ok(Self { emulator: None });
        }
        let name = format!("qemu-{}", target.machine());
        let emulator = find_program(&name)
            .or_else(|| find_program(&format!("{name}-static")))
            .ok_or_else(|| {
                Error::new(format!("running a program for {target} needs `{name}`"))
                    .help("install it with `apt install qemu-user`")
            })?;
        Ok(Self { emulator: Some(emulator) })
    }

    /// The program gets `name` as its first argument.
    pub fn command(&self, executable: &Path, name: &OsStr, arguments: &[OsString]) -> Command {
        let mut command = Command::new(self.emulator.as_deref().unwrap_or(executable));
        match self.emulator {
            Some(_) => command.arg("-0").arg(name).arg(executable),
            None => command.arg0(name),
        };
        command.args(arguments);
        command
    }
}
