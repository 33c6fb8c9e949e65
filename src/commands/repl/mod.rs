//! `pcf repl`

mod keyboard;
mod pipe;

use std::cell::RefCell;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use pcf_compare::path_of;
use pcf_driver::{Folders, Host, Session};
use pcf_frontend::Outline;
use pcf_frontend::world::{Limits, Stop, Surroundings, World};

use self::keyboard::Keyboard;
use self::pipe::Pipe;
use crate::arguments::LanguageChoice;
use crate::failure::{Failure, Outcome, cause, complain};
use crate::interrupt::{self, Output};
use crate::limits::Resources;
use crate::system::{signals, streams};
use crate::{input, memory};

/// A runaway recursion is a common mistake here, and should end at once.
const STACK: usize = 128 << 20;

pub(crate) fn repl(language: LanguageChoice, others: &[PathBuf]) -> Outcome {
    input::require_folders(others)?;
    if let Some(flag) = language.search_flag().filter(|_| !language.lazy) {
        return Err(Failure::usage(format!("`{flag}` needs `--lazy`")));
    }
    let folders = Folders { own: Some(Path::new("")), others, load: &input::load };
    let session =
        RefCell::new(Session::new(language.reading(), Host { folders, complain: &complain })?);
    let mut keyboard = io::stdin().is_terminal().then(|| Keyboard::new(&session)).transpose()?;
    let (resources, pipe) = (Resources::with_default_stack(STACK)?, Pipe::new());
    let mut output = Output::open().by_lines();
    let is_interrupted = signals::interruptions()
        .map_err(|error| Failure::new(format!("cannot catch Ctrl-C: {}", cause(&error))))?;
    let limits = Limits {
        stack: resources.stack,
        must_stop: &|| is_interrupted.load(Ordering::Relaxed),
        // What an earlier phrase has dropped must not count against this one.
        has_memory: &|bytes| {
            resources.has_memory(bytes) || {
                memory::release();
                resources.has_memory(bytes)
            }
        },
    };
    let surroundings = Surroundings {
        input: &mut &pipe,
        output: &mut output,
        error: &mut streams::error(),
        arguments: &[b"toplevel".to_vec()],
        open: &mut |path, flags, permissions| {
            Ok(Box::new(pcf_compare::open(&path_of(path), flags, permissions)?))
        },
        ask: &mut pcf_compare::answer,
    };
    let mut failure = None;
    let ending = interrupt::guard(World::new(surroundings, limits)).run(|world| {
        loop {
            let text = match &mut keyboard {
                Some(keyboard) => keyboard.read(),
                None => pipe.read_phrases(&session.borrow()),
            };
            let (session, text) =
                (&mut *session.borrow_mut(), text.map_err(|error| failure = Some(error)));
            is_interrupted.store(false, Ordering::Relaxed);
            let Ok(Some(text)) = text else { return session.end(world) };
            let mut rest = &*text;
            while !rest.trim().is_empty() && !is_interrupted.load(Ordering::Relaxed) {
                let phrase;
                (phrase, rest) = rest.split_at(session.phrase_length(rest).unwrap_or(rest.len()));
                session.enter(phrase, world)?;
            }
        }
    });
    match (failure, ending) {
        (Some(failure), _) => Err(failure),
        (None, Ok(()) | Err(Stop::Exit(0))) => Ok(()),
        (None, Err(stop)) => Err(interrupt::end_by(&stop, "toplevel", &Outline::default())),
    }
}

/// Whether the text ends where a phrase does, but for blanks and a comment on the same line.
fn is_complete(session: &Session, text: &str) -> bool {
    let mut rest = text;
    while let Some(length) = session.phrase_length(rest) {
        rest = &rest[length..];
    }
    let is_comment = |rest: &str| {
        rest.strip_prefix("(*")
            .and_then(|inside| inside.strip_suffix("*)"))
            .is_some_and(|inside| !inside.contains("*)") && !inside.contains("(*"))
    };
    rest.trim().is_empty() || is_comment(rest.trim())
}
