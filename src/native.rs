//! Starting an executable, under qemu-user if it is for another machine.

use std::path::{Path, PathBuf};
use std::process::Command;

use pcf_backend::{Error, Target, find_program};

pub(crate) struct Launcher {
    emulator: Option<PathBuf>,
}

impl Launcher {
    pub(crate) fn find(target: Target) -> Result<Self, Error> {
        if target.is_host() {
            return Ok(Self { emulator: None });
        }
        let name = format!("qemu-{}", target.machine());
        let emulator = find_program(&name)
            .or_else(|| find_program(&format!("{name}-static")))
            .ok_or_else(|| Error {
                message: format!("running a program for {target} needs `{name}`"),
                help: Some("install it with `apt install qemu-user`".to_owned()),
            })?;
        Ok(Self { emulator: Some(emulator) })
    }

    pub(crate) fn command(&self, executable: &Path) -> Command {
        let mut command = Command::new(self.emulator.as_deref().unwrap_or(executable));
        command.args(self.emulator.as_ref().map(|_| executable));
        command
    }
}
