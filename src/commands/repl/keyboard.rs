//! Line editing, history and completion.

use std::cell::RefCell;
use std::path::PathBuf;
use std::{env, fs};

use pcf_driver::Session;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Context, Editor, Helper};

use super::is_complete;
use crate::failure::{Failure, Outcome};
use crate::output::print;

const HISTORY_LENGTH: usize = 1000;

pub(super) struct Keyboard<'a, 'host> {
    editor: Editor<Assistant<'a, 'host>, FileHistory>,
    history: Option<PathBuf>,
}

impl<'a, 'host> Keyboard<'a, 'host> {
    pub(super) fn new(session: &'a RefCell<Session<'host>>) -> Outcome<Self> {
        let settings =
            Config::builder().auto_add_history(true).completion_type(CompletionType::List);
        let settings = settings.max_history_size(HISTORY_LENGTH).map_err(unusable)?.build();
        let (mut editor, history) =
            (Editor::with_config(settings).map_err(unusable)?, history_file());
        editor.set_helper(Some(Assistant(session)));
        // A session works as well without its history.
        history.iter().for_each(|file| _ = editor.load_history(file));
        print(format!(
            "pcf {}. End each phrase with `;;`, or type #help.\n",
            env!("CARGO_PKG_VERSION")
        ))?;
        Ok(Self { editor, history })
    }

    /// Gives nothing after Ctrl-D.
    pub(super) fn read(&mut self) -> Outcome<Option<String>> {
        let text = self.editor.readline("# ");
        self.history.iter().for_each(|file| _ = self.editor.append_history(file));
        match text {
            Ok(text) => Ok(Some(text)),
            Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
            Err(ReadlineError::Eof) => Ok(None),
            Err(error) => Err(unusable(error)),
        }
    }
}

fn unusable(error: ReadlineError) -> Failure {
    Failure::new(format!("cannot use the terminal: {error}"))
}

fn history_file() -> Option<PathBuf> {
    let folder = |name| env::var_os(name).map(PathBuf::from).filter(|folder| folder.is_absolute());
    let usual = || {
        if cfg!(windows) {
            folder("LOCALAPPDATA")
        } else {
            Some(folder("HOME")?.join(".local/state"))
        }
    };
    let own = folder("XDG_STATE_HOME").or_else(usual)?.join("pcf");
    fs::create_dir_all(&own).ok().map(|()| own.join("history"))
}

struct Assistant<'a, 'host>(&'a RefCell<Session<'host>>);

impl Completer for Assistant<'_, '_> {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        end: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let before = line[..end]
            .trim_end_matches(|last: char| last.is_alphanumeric() || "_'.#".contains(last));
        Ok((before.len(), self.0.borrow_mut().complete(&line[before.len()..end])))
    }
}

impl Validator for Assistant<'_, '_> {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let is_complete = is_complete(&self.0.borrow(), context.input());
        Ok(if is_complete { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl Hinter for Assistant<'_, '_> {
    type Hint = String;
}

impl Highlighter for Assistant<'_, '_> {}

impl Helper for Assistant<'_, '_> {}
