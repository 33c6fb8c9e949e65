//! Running the pipeline for a command: its warnings, its timings, and the link at its end.

use std::time::{Duration, Instant};

use pcf_backend::{CInputs, Options};
use pcf_driver::{Error, Event, Input, Pipeline, Proving, Settings, render};

use crate::arguments::Passes;
use crate::failure::{Outcome, complain};
use crate::memory::{ACTIVITY, Activity};

pub(crate) struct Compilation<'a> {
    input: &'a Input,
    settings: Settings<'a>,
    started: Instant,
    warns_of_discards: bool,
    /// Each pass's total time and latest size, if they are wanted. They are shown on drop.
    timings: Option<Vec<(&'static str, Duration, usize)>>,
}

impl<'a> Compilation<'a> {
    pub(crate) fn new(input: &'a Input, passes: Option<&'a Passes>) -> Self {
        Self {
            input,
            settings: passes.map(Passes::settings).unwrap_or_default(),
            started: Instant::now(),
            warns_of_discards: true,
            timings: passes.filter(|passes| passes.timings).map(|_| Vec::new()),
        }
    }

    pub(crate) fn proving(mut self, proving: Proving) -> Self {
        self.settings.proving = proving;
        self
    }

    /// For a caller that reports the steps that are not proved in its own way.
    pub(crate) fn without_discards(mut self) -> Self {
        self.warns_of_discards = false;
        self
    }

    pub(crate) fn run<T>(&mut self, work: impl FnOnce(Pipeline) -> Result<T, Error>) -> Outcome<T> {
        self.watched(|_| {}, work)
    }

    pub(crate) fn watched<T>(
        &mut self,
        mut watcher: impl FnMut(Event),
        work: impl FnOnce(Pipeline) -> Result<T, Error>,
    ) -> Outcome<T> {
        let (input, settings) = (self.input, self.settings);
        let result = work(Pipeline::new(input, settings, &mut |event| {
            self.note(event);
            watcher(event);
        }));
        Ok(result?)
    }

    pub(crate) fn executable(&mut self, options: Options, c: CInputs) -> Outcome<Vec<u8>> {
        let (object, externals) =
            self.run(|mut pipeline| Ok((pipeline.object(options)?, pipeline.into_externals())))?;
        self.note(Event::Started("link"));
        let executable = if options.has_c || !externals.is_empty() {
            let (executable, warnings) = pcf_backend::link_with_c(&object, c, options)
                .map_err(|error| externals.explain(error, self.input))?;
            complain(&warnings);
            executable
        } else {
            pcf_backend::link(&object, options)?
        };
        self.note(Event::Finished("link", &|| executable.len()));
        Ok(executable)
    }

    fn note(&mut self, event: Event) {
        match (event, &mut self.timings) {
            (Event::Warned(warnings), _) => complain(&render(warnings, self.input.sources.files())),
            (Event::Discarded(warning), _) if self.warns_of_discards => {
                complain(&render(std::slice::from_ref(warning), &[]))
            }
            (Event::Started(name), _) => {
                ACTIVITY.set(Activity::Pass(name));
                self.started = Instant::now();
            }
            (Event::Finished(name, size), Some(timings)) => {
                let elapsed = self.started.elapsed();
                // An optimisation runs in many rounds; its row stays where it first ran in this
                // stage.
                let rows = timings.iter_mut().rev();
                let mut stage = rows.take_while(|(pass, ..)| !["to-core", "hoist"].contains(pass));
                match stage.find(|(pass, ..)| *pass == name) {
                    Some((_, total, latest)) => (*total, *latest) = (*total + elapsed, size()),
                    None => timings.push((name, elapsed, size())),
                }
            }
            _ => {}
        }
    }
}

impl Drop for Compilation<'_> {
    fn drop(&mut self) {
        ACTIVITY.set(Activity::Other);
        let Some(timings) = &self.timings else { return };
        let row = |name: &str, time: Duration, size: &str| {
            format!("{name:<16}{:>10.2}{size:>12}\n", time.as_secs_f64() * 1000.0)
        };
        let rows: String =
            timings.iter().map(|(name, time, size)| row(name, *time, &size.to_string())).collect();
        let total = row("total", timings.iter().map(|(_, time, _)| time).sum(), "");
        complain(&format!("{:<16}{:>10}{:>12}\n{rows}{total}", "pass", "time (ms)", "size"));
    }
}
