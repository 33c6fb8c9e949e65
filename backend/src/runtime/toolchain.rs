//! A Rust compiler that has `core` for a target.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::recipe;
use crate::{Error, Target, tools};

const SOURCE: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/runtime_source.rs"));

/// Where `scripts/setup-cross` puts `core` when rustup cannot, with a link to the matching `rustc`.
const PREPARED_SYSROOT: &str = "/usr/local/lib/pcf/sysroot";

pub(super) struct Toolchain {
    rustc: PathBuf,
    sysroot: Option<&'static str>,
}

impl Toolchain {
    pub(super) fn find(target: Target) -> Result<Self, Error> {
        let users = tools::rustc().map(|rustc| Self { rustc, sysroot: None });
        let install = if users.is_some() { "run" } else { "install Rust with rustup, then run" };
        let needed = target.for_code();
        let prepared = Self {
            rustc: Path::new(PREPARED_SYSROOT).join("bin/rustc"),
            sysroot: Some(PREPARED_SYSROOT),
        };
        users.into_iter().chain([prepared]).find(|toolchain| toolchain.has_core(target)).ok_or_else(
            || {
                Error::new(format!(
                    "the runtime for {target} needs Rust's core library for {needed}"
                ))
                .help(format!("{install} `rustup target add {needed}`"))
            },
        )
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.rustc);
        command.args(self.sysroot.map(|sysroot| format!("--sysroot={sysroot}")));
        command
    }

    fn has_core(&self, target: Target) -> bool {
        recipe::has_core(self.command(), target.for_code().triple())
    }

    pub(super) fn compile_runtime(&self, target: Target) -> Result<Vec<u8>, Error> {
        let folder = tools::temporary_folder()?;
        let source = folder.path().join("source");
        let compile = || -> io::Result<Vec<u8>> {
            for (name, text) in SOURCE {
                let path = source.join(name);
                fs::create_dir_all(path.parent().unwrap_or(&source))?;
                fs::write(path, text)?;
            }
            let sources =
                recipe::Sources { runtime: &source.join("runtime"), libm: &source.join("libm") };
            let (triple, is_for_windows) =
                (target.for_code().triple(), target.triple() == recipe::WINDOWS);
            for mut command in
                recipe::commands(|| self.command(), triple, is_for_windows, sources, folder.path())
            {
                tools::run(&mut command).map_err(io::Error::other)?;
            }
            fs::read(folder.path().join(recipe::OBJECT))
        };
        compile().map_err(|error| {
            Error::new(format!(
                "`{}` could not compile the runtime for {target}: {error}",
                self.rustc.display()
            ))
            .help(concat!(
                "the runtime needs Rust ",
                env!("CARGO_PKG_RUST_VERSION"),
                " or later"
            ))
        })
    }
}
