//! The programs that `compare` is given, and their input.

use std::fs;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use pcf_driver::{Input, Language};

use crate::failure::{Failure, Outcome, cause, complain};
use crate::system::streams;

/// Standard input is cut here, so that an endless stream does no harm.
const MOST_INPUT: u64 = 64 << 20;

/// Replaces each folder by the programs in it and under it, in order of name.
pub(super) fn programs(paths: &[PathBuf]) -> Outcome<Vec<PathBuf>> {
    let mut programs = Vec::new();
    for path in paths {
        let before = programs.len();
        if !path.is_dir() {
            programs.push(path.clone());
        } else if let Err(error) = search(path, &mut programs) {
            return Err(Failure::new(format!(
                "cannot read the folder `{}`: {}",
                path.display(),
                cause(&error)
            )));
        } else if programs.len() == before {
            return Err(Failure::new(format!(
                "there are no programs in the folder `{}`",
                path.display()
            )));
        }
        programs[before..].sort();
    }
    Ok(programs)
}

/// Links to folders are not followed, since they may form a cycle.
fn search(folder: &Path, programs: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            search(&entry.path(), programs)?;
        } else if Language::of_extension(&entry.path()).is_some() && entry.path().is_file() {
            programs.push(entry.path());
        }
    }
    Ok(())
}

/// Read at most once, and only if a program needs it.
#[derive(Default)]
pub(super) struct StandardInput(OnceLock<Vec<u8>>);

impl StandardInput {
    fn get(&self) -> &[u8] {
        self.0.get_or_init(|| {
            if io::stdin().is_terminal() {
                complain("Type the input for all the runs, and then Ctrl-D.\n");
            }
            let mut bytes = Vec::new();
            // What cannot be read is the end of the input for every run alike.
            let _ = streams::input().take(MOST_INPUT).read_to_end(&mut bytes);
            bytes
        })
    }

    /// `NAME.in` beside the program, unless the program is `alone` and something is piped in.
    pub(super) fn for_program(&self, path: &Path, program: &Input, alone: bool) -> Vec<u8> {
        let mentions =
            |name: &&str| program.sources.files().iter().any(|file| file.text().contains(name));
        if !["read_", "stdin", "scanf"].iter().any(mentions) {
            return Vec::new();
        }
        let is_overridden = || alone && !io::stdin().is_terminal() && !self.get().is_empty();
        fs::read(path.with_extension("in"))
            .ok()
            .filter(|_| !is_overridden())
            .unwrap_or_else(|| self.get().to_vec())
    }
}
