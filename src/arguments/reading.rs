//! The spellings that clap cannot read by itself: no command, and files after `--`.

use std::ffi::OsString;
use std::path::Path;

use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use pcf_driver::Language;

use super::{Arguments, Command};

impl Arguments {
    /// `--` starts the program's arguments, unless no file comes before it: then it starts the
    /// files.
    pub(crate) fn read() -> Self {
        let words = with_implied_run(std::env::args_os().collect());
        Self::try_parse_from(&words).unwrap_or_else(|error| {
            let late_files = |command: clap::Command| {
                command.mut_args(|argument| match argument.is_last_set() {
                    true => argument.last(false).long("argument"),
                    false => argument,
                })
            };
            let matches = (error.kind() == ErrorKind::MissingRequiredArgument).then(|| {
                Self::command().mut_subcommands(late_files).try_get_matches_from(&words).ok()
            });
            matches
                .flatten()
                .and_then(|matches| Self::from_arg_matches(&matches).ok())
                .unwrap_or_else(|| error.exit())
        })
    }
}

/// A misspelt command is not taken for a file.
fn with_implied_run(mut words: Vec<OsString>) -> Vec<OsString> {
    let is_program = |word: &OsString| {
        let path = Path::new(word);
        word == "-e" || word == "-" || Language::of_extension(path).is_some() || path.is_file()
    };
    let Some(first) = words.get(1) else { return words };
    let is_named =
        |word: &OsString| word == "help" || word.to_str().is_some_and(Command::has_subcommand);
    let has_program = match first.as_encoded_bytes() {
        b"-h" | b"--help" | b"-V" | b"--version" => false,
        [b'-', ..] => words[1..].iter().take_while(|word| !is_named(word)).any(is_program),
        _ => !is_named(first) && is_program(first),
    };
    if has_program {
        words.insert(1, "run".into());
    }
    words
}
