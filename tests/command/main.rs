//! Tests of the command as its users meet it. `tests/programs` has those of the language.

mod by_need;
mod c;
mod calculus;
mod check;
mod cminor;
mod compare;
mod crwl;
mod diagnostics;
mod documentation;
mod editor;
mod effects;
mod families;
mod files;
mod fuzz;
mod lazy;
mod library;
mod limits;
mod modules;
mod mutants;
mod oracle;
mod passes;
mod prove;
mod release;
mod released;
mod repl;
mod runtime;
mod scale;
mod signals;
mod streams;
#[path = "../support/mod.rs"]
mod support;
mod targets;
mod usage;
mod wide;
mod windows;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use self::support::{Ran, is_available, pcf, run};

/// A folder to work in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With one file, `main.pcf`.
    fn with_program(text: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write("main.pcf", text);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The arguments are separated by spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = pcf(&arguments.split(' ').collect::<Vec<_>>());
        command.current_dir(self.0.path());
        command
    }

    fn pcf(&self, arguments: &str) -> Ran {
        run(&mut self.command(arguments), "")
    }

    /// Runs this `pcf` with no other program in reach, and no folder of its own.
    fn alone(&self, pcf: impl AsRef<std::ffi::OsStr>, arguments: &str) -> Ran {
        let settings = [("PATH", ""), ("HOME", "/dev/null"), ("TMPDIR", "/dev/null")];
        let mut command = Command::new(pcf);
        command.args(arguments.split(' ')).env_clear().envs(settings).current_dir(self.0.path());
        run(&mut command, "")
    }

    /// Runs a shell command here, in which `$PCF` is the compiler.
    fn shell(&self, script: &str) -> Ran {
        run(
            Command::new("bash")
                .args(["-c", script])
                .env("PCF", env!("CARGO_BIN_EXE_pcf"))
                .current_dir(self.0.path()),
            "",
        )
    }
}

impl Ran {
    /// Asserts success, and gives the output.
    #[track_caller]
    fn ok(self) -> String {
        assert_eq!(self.status, 0, "{self:#?}");
        self.output
    }

    #[track_caller]
    fn fails(self, status: i32, text: &str) -> Self {
        assert!(
            self.status == status && self.error.contains(text),
            "expected status {status} and {text:?}, but got {self:#?}"
        );
        self
    }
}

fn has_tool(name: &str) -> bool {
    is_available(name, pcf_backend::find_program(name).is_some())
}

/// The named texts in a file where each starts with a line `--- name`.
fn cases(file: &str) -> Vec<(String, String)> {
    let text = fs::read_to_string(support::root().join(file)).unwrap();
    let split = |case: &str| {
        case.split_once('\n')
            .map(|(name, text)| (name.to_owned(), text.trim_end().to_owned() + "\n"))
            .unwrap()
    };
    format!("\n{text}").split("\n--- ").skip(1).map(split).collect()
}

/// Compares with the file `NAME.snap` in a folder beside this one.
fn snapshot(folder: &str, name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => format!("../{folder}"), prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}
