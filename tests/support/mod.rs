//! Running the real `pcf` command.

use std::io::{Seek, Write};
use std::path::Path;
use std::process::Command;

pub(crate) const FOREIGN_TARGETS: [&str; 4] = [
    "aarch64-unknown-linux-gnu",
    "riscv64gc-unknown-linux-gnu",
    "s390x-unknown-linux-gnu",
    WINDOWS,
];

pub(crate) const WINDOWS: &str = "x86_64-pc-windows-gnu";

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Ran {
    /// -1 if a signal ended the process.
    pub(crate) status: i32,
    pub(crate) output: String,
    pub(crate) error: String,
}

pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Untouched by the user's own settings and cache.
pub(crate) fn pcf(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pcf"));
    for setting in ["PCF_GC", "PCF_HEAP", "PCF_STACK", "NO_COLOR", "CLICOLOR_FORCE"] {
        command.env_remove(setting);
    }
    command.args(arguments).env("PCF_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"));
    command
}

pub(crate) fn run(command: &mut Command, input: &str) -> Ran {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input.as_bytes()).and_then(|()| file.rewind()).unwrap();
    let finished = command
        .stdin(file)
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran {
        status: finished.status.code().unwrap_or(-1),
        output: text(&finished.stdout),
        error: text(&finished.stderr),
    }
}

/// A test that needs something missing is skipped, with a notice, unless `PCF_TEST_ALL` is set.
pub(crate) fn is_available(what: &str, is_there: bool) -> bool {
    if !is_there {
        assert!(
            std::env::var_os("PCF_TEST_ALL").is_none(),
            "{what} is missing, and PCF_TEST_ALL is set"
        );
        // Written directly, so that the test harness does not hide it.
        let notice = format!("skipping what needs {what}, which is missing\n");
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
    }
    is_there
}

/// Whether programs for the target can be built and run.
pub(crate) fn is_ready(target: &str) -> bool {
    let listing = run(&mut pcf(&["targets"]), "").output;
    let line = listing.lines().find(|line| line.starts_with(target)).unwrap();
    is_available(
        &format!("the target {target} (see scripts/setup-cross)"),
        line.contains(" ready") && !line.contains(" needs "),
    )
}
