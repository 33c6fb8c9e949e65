//! Finding and running other programs.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

use crate::Error;

fn is_executable(path: &Path) -> bool {
    #[cfg(unix)]
    let may_run =
        |file: std::fs::Metadata| std::os::unix::fs::MetadataExt::mode(&file) & 0o111 != 0;
    #[cfg(not(unix))]
    let may_run = |_| true;
    path.is_file() && path.metadata().is_ok_and(may_run)
}

fn executable_at(path: PathBuf) -> Option<PathBuf> {
    Some(path.with_added_extension(env::consts::EXE_EXTENSION)).filter(|path| is_executable(path))
}

/// Looks in `PATH`, unless the name has a folder.
pub fn find_program(name: impl AsRef<OsStr>) -> Option<PathBuf> {
    let name = Path::new(&name);
    if name.components().count() > 1 {
        return executable_at(name.to_owned());
    }
    env::split_paths(&setting("PATH")?).find_map(|folder| executable_at(folder.join(name)))
}

/// A variable that is set and not empty.
pub(crate) fn setting(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

/// The user's Rust compiler, even if Cargo's folder is not in `PATH`.
pub(crate) fn rustc() -> Option<PathBuf> {
    let cargo_home = || {
        setting("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")))
    };
    let installed = || executable_at(cargo_home()?.join("bin/rustc"));
    setting("RUSTC").map(PathBuf::from).or_else(|| find_program("rustc")).or_else(installed)
}

/// Gives what the command printed, or else why it failed.
pub(crate) fn run(command: &mut Command) -> Result<Output, String> {
    let output = command.stdin(Stdio::null()).output().map_err(|error| error.to_string())?;
    if output.status.success() {
        return Ok(output);
    }
    match String::from_utf8_lossy(&output.stderr).trim() {
        "" => Err(output.status.to_string()),
        complaint => Err(complaint.to_owned()),
    }
}

pub(crate) fn temporary_folder() -> Result<TempDir, Error> {
    let failed = |error: std::io::Error| {
        Error::new(format!(
            "cannot make a temporary folder in `{}`: {}",
            env::temp_dir().display(),
            error.kind()
        ))
    };
    tempfile::Builder::new()
        .prefix("pcf")
        .tempdir()
        .map_err(|error| failed(error).help("set TMPDIR to a folder that can be written to"))
}
