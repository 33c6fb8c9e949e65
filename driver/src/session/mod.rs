//! A REPL, apart from its terminal.
//!
//! Each phrase is checked in the scope that the earlier ones have left, and interpreted with their
//! values. A lazy expression is instead run as a program that starts with the definitions so far,
//! since a search must be able to undo any of them.

mod directives;
mod layout;

use std::collections::VecDeque;
use std::path::Path;

use pcf_frontend::core::{Expression, Toplevel};
use pcf_frontend::world::{Resource, Stop, World};
use pcf_frontend::{Checker, Dialect, Effort, Reader, Source, Step, flat, phrase_length};

use self::layout::announce;
use crate::error::bug_report;
use crate::runner::guarded;
use crate::{Error, Folders, Input, Language, Pipeline, Reading, Settings, render};

/// What messages call a phrase that was typed.
const NAME: &str = "toplevel";

/// What a session needs besides a [`World`].
#[derive(Clone, Copy)]
pub struct Host<'a> {
    pub folders: Folders<'a>,
    /// Takes errors and warnings, with ANSI colours.
    pub complain: &'a dyn Fn(&str),
}

pub struct Session<'a> {
    host: Host<'a>,
    language: Language,
    reader: Reader,
    checker: Checker,
    toplevel: Toplevel<'static>,
    /// The parts of the library that have been checked, but have not yet been run to their end.
    imports: VecDeque<Expression>,
    /// The text of the definitions so far.
    definitions: String,
    /// The last expression, or one that uses what was defined since.
    latest: String,
}

impl<'a> Session<'a> {
    pub fn new(reading: Reading, host: Host<'a>) -> Result<Self, Error> {
        let language = Input::new(NAME, b"", reading)?.language;
        let (dialect, evaluation) = language.source().expect("an empty text is not Cminor");
        let reader = Reader { dialect, evaluation, may_be_pcf: false, effort: Effort::Thorough };
        Ok(Self {
            host,
            language,
            reader,
            checker: Checker::new(reader),
            toplevel: Toplevel::default(),
            imports: VecDeque::new(),
            definitions: String::new(),
            latest: "()".to_owned(),
        })
    }

    /// The bytes of the text's first phrase, if that is all there.
    pub fn phrase_length(&self, text: &str) -> Option<usize> {
        directives::length(text).or_else(|| phrase_length(text, self.reader.dialect))
    }

    /// The words that `word` may go on to.
    pub fn complete(&mut self, word: &str) -> Vec<String> {
        if word.starts_with('#') {
            return directives::complete(word);
        }
        let (folders, modules) =
            (self.host.folders, &word[..word.rfind('.').map_or(0, |dot| dot + 1)]);
        let found = guarded(|| self.checker.complete(word, &mut |module| folders.find(module)));
        found
            .into_iter()
            .flatten()
            .map(|completion| format!("{modules}{}", completion.name))
            .collect()
    }

    /// Answers a phrase. It fails only if the session is to end.
    pub fn enter(&mut self, phrase: &str, world: &mut World) -> Result<(), Stop> {
        let answer = guarded(|| {
            match (
                directives::length(phrase),
                Source::decode(NAME, phrase.trim_start_matches(['\r', '\n']).as_bytes()),
            ) {
                (Some(_), _) => self.obey(phrase, world),
                (None, Ok(source)) => {
                    self.run(source, self.reader.dialect, self.host.folders, world)
                }
                (None, Err(error)) => self.refuse(error),
            }
        });
        let answer = answer.unwrap_or_else(|reason| {
            self.refuse(bug_report(format!("the REPL panicked: {reason}")))
        });
        world.flush()?;
        let Err(stop) = answer else { return Ok(()) };
        let report = match stop {
            Stop::Exit(_) => return Err(stop),
            _ if stop.has_lost_output() => return Err(stop),
            Stop::OutOfTime => b"Interrupted.\n".to_vec(),
            Stop::Exhausted(Resource::Stack, _) => {
                b"Stack overflow during evaluation (looping recursion?).\n".to_vec()
            }
            Stop::Exhausted(Resource::Memory, _) => b"Out of memory during evaluation.\n".to_vec(),
            _ => stop.report(NAME, &self.checker.outline()),
        };
        (self.host.complain)(&String::from_utf8_lossy(&report));
        Ok(())
    }

    /// Does what a program does at its end, such as calling the functions given to `at_exit`.
    pub fn end(&mut self, world: &mut World) -> Result<(), Stop> {
        match self.language {
            Language::Strict(_) => self.enter("let () = Stdlib.exit 0", world),
            _ => Ok(()),
        }
    }

    fn refuse(&self, error: impl Into<Error>) -> Result<(), Stop> {
        (self.host.complain)(&error.into().text);
        Ok(())
    }

    fn run(
        &mut self,
        source: Source,
        dialect: Dialect,
        folders: Folders,
        world: &mut World,
    ) -> Result<(), Stop> {
        let text = source.text().to_owned();
        let phrase = match self.checker.check(source, dialect, &mut |module| folders.find(module)) {
            Ok(phrase) => phrase,
            Err(errors) => return self.refuse(Error::rejected(&errors, self.checker.files())),
        };
        (self.host.complain)(&render(&phrase.warnings, self.checker.files()));
        self.imports.push_back(phrase.imports);
        // Expressions are left out of the definitions, and so is all that follows a failure.
        let (mut recorded, mut names) = (0, Vec::new());
        for step in &phrase.steps {
            if let Some(range) = &step.expression {
                self.record(&text[recorded..range.start], &std::mem::take(&mut names));
                (recorded, self.latest) = (range.end, text[range.clone()].to_owned());
            }
            let outcome = if self.language == Language::Strict(self.reader.dialect) {
                self.evaluate(step, world)
            } else {
                self.search(step, world)
            };
            if outcome != Ok(true) {
                self.checker.abandon(step);
                // The text of an unfinished definition cannot be told from that of those before it.
                if !names.is_empty() {
                    self.record(&text[recorded..], &names);
                }
                return outcome.map(drop);
            }
            let values =
                step.announcements.iter().filter_map(|line| line.text.strip_prefix("val "));
            names.extend(values.filter_map(|value| Some(value.split_once(" :")?.0)));
        }
        self.record(&text[recorded..], &names);
        Ok(())
    }

    fn record(&mut self, definitions: &str, names: &[&str]) {
        let definitions = definitions.trim_end().trim_end_matches(";;");
        if !definitions.trim().is_empty() {
            self.definitions += &format!("{definitions}\n;;\n");
        }
        if !names.is_empty() {
            self.latest = format!("({})", names.join(", "));
        }
    }

    /// Says whether the step ran to its end.
    fn evaluate(&mut self, step: &Step, world: &mut World) -> Result<bool, Stop> {
        let (terms, types) = self.checker.program();
        while let Some(&imports) = self.imports.front() {
            self.toplevel.evaluate(terms, imports, types, world)?;
            self.imports.pop_front();
        }
        if let Some(raised) = self.toplevel.evaluate(terms, step.code, types, world)? {
            return world.write(format!("Exception: {raised}.\n").as_bytes()).map(|()| false);
        }
        for line in &step.announcements {
            let value =
                line.value.and_then(|(variable, ty)| self.toplevel.show(variable, ty, types));
            world.write(announce(&line.text, value.as_deref()).as_bytes())?;
        }
        Ok(true)
    }

    /// Prints each result of a lazy expression. A definition computes nothing yet.
    fn search(&mut self, step: &Step, world: &mut World) -> Result<bool, Stop> {
        if step.expression.is_none() {
            step.announcements
                .iter()
                .try_for_each(|line| world.write(announce(&line.text, None).as_bytes()))?;
            return Ok(true);
        }
        match self.compile(|mut pipeline| pipeline.flat()) {
            Ok(program) => {
                let label = format!("{} = ", step.announcements[0].text);
                world
                    .labelled(&label, |world| flat::run(&program, world, None))
                    .map_err(without_place)?
            }
            Err(error) => self.refuse(error)?,
        }
        Ok(true)
    }

    /// The definitions so far, and the latest expression, as one program.
    fn compile<T>(&self, work: impl FnOnce(Pipeline) -> Result<T, Error>) -> Result<T, Error> {
        let source =
            Source::decode(NAME, format!("{}{}\n", self.definitions, self.latest).as_bytes())?;
        let mut input =
            Input { sources: source.into(), language: self.language, may_be_pcf: false };
        input.gather(Path::new(NAME), self.host.folders);
        work(Pipeline::new(&input, Settings::default(), &mut |_| {}))
    }
}

/// The lines of a program that was put together are not those that were typed.
fn without_place(stop: Stop) -> Stop {
    if let Stop::Error(_, text) = stop { Stop::Error(Default::default(), text) } else { stop }
}
