//! Starting an executable, under qemu-user if it is for another machine.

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

    pub fn command(&self, executable: &Path) -> Command {
        let mut command = Command::new(self.emulator.as_deref().unwrap_or(executable));
        command.args(self.emulator.as_ref().map(|_| executable));
        command
    }
}
