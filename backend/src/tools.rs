//! Finding and running other programs.

use std::env;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::Error;

pub(crate) fn is_executable(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|metadata| metadata.is_file() && metadata.permissions().mode() & 0o111 != 0)
}

/// Looks in `PATH`.
pub fn find_program(name: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?)
        .map(|folder| folder.join(name))
        .find(|path| is_executable(path))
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
    let installed = || Some(cargo_home()?.join("bin/rustc")).filter(|path| is_executable(path));
    setting("RUSTC").map(PathBuf::from).or_else(|| find_program("rustc")).or_else(installed)
}

/// The path that a command prints.
pub(crate) fn printed_path(command: &mut Command) -> Option<PathBuf> {
    let printed = run(command).ok()?;
    Some(OsString::from_vec(printed.trim_ascii_end().to_vec()).into())
}

/// Gives the standard output, or else why the command failed.
pub(crate) fn run(command: &mut Command) -> Result<Vec<u8>, String> {
    let output = command.stdin(Stdio::null()).output().map_err(|error| error.to_string())?;
    match String::from_utf8_lossy(&output.stderr).trim() {
        _ if output.status.success() => Ok(output.stdout),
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
