//! Comparing one program: every stage and native code against the reference.

use std::panic::{self, AssertUnwindSafe};

use clap::ValueEnum;
use pcf_backend::{Cpu, Executable, Options, Target};
use pcf_middle::lazy::REORDERING;

use super::observation::{Bench, Ending, Observation, Verdict};
use crate::failure::{Failure, Outcome, cause};
use crate::form::Form;
use crate::input::Input;
use crate::pipeline::{Event, Pipeline};

pub(super) struct Row {
    pub(super) name: String,
    pub(super) observation: Observation,
    pub(super) verdict: Verdict,
}

/// The first row is the reference.
pub(super) struct Trial {
    pub(super) rows: Vec<Row>,
    /// The first pass whose result differs, if any row does.
    pub(super) culprit: Option<&'static str>,
    /// The reference's ending, but for the other error that [`REORDERING`] has made come first.
    reordered: Option<Observation>,
}

impl Trial {
    pub(super) fn verdict(&self) -> Verdict {
        self.rows.iter().map(|row| row.verdict).max().unwrap_or(Verdict::Inconclusive)
    }

    /// If the reference ran out of something, the first run that did not stands in for it.
    pub(super) fn reference(&self) -> &Observation {
        let finished =
            self.rows.iter().find(|row| matches!(row.observation.ending, Ending::Exit(..)));
        &finished.unwrap_or(&self.rows[0]).observation
    }

    fn judge(&self, observation: &Observation) -> Verdict {
        let against = |reference| observation.against(reference);
        let verdict = against(&self.rows[0].observation).max(against(self.reference()));
        self.reordered.iter().map(against).fold(verdict, Verdict::min)
    }

    fn add(&mut self, name: &str, observation: Observation) {
        self.rows.push(Row { name: name.to_owned(), observation, verdict: Verdict::Agrees });
        let newest = self.rows.len() - 1;
        self.rows[newest].verdict = self.judge(&self.rows[newest].observation);
    }
}

pub(super) struct Subject<'a> {
    pub(super) bench: &'a Bench,
    pub(super) target: Target,
    pub(super) program: &'a Input,
    pub(super) input: &'a [u8],
}

impl Subject<'_> {
    pub(super) fn compare(&self) -> Outcome<Trial> {
        let mut trial = Trial { rows: Vec::new(), culprit: None, reordered: None };
        let optimised = self.build(true, &mut |event, program| match event {
            Event::Reached(stage) if let Some(value) = stage.to_possible_value() => {
                trial.add(value.get_name(), self.interpret(program))
            }
            Event::Changed(REORDERING) if trial.reference().is_error() => {
                let same_output = |run: &Observation| run.output == trial.reference().output;
                trial.reordered =
                    Some(self.interpret(program)).filter(|run| run.is_error() && same_output(run));
            }
            _ => {}
        })?;
        let unoptimised = self.build(false, &mut |_, _| {})?;
        for (name, optimise, stress) in [
            ("native -O0", false, false),
            ("native", true, false),
            ("native, PCF_GC=stress", true, true),
        ] {
            let built = if optimise { &optimised } else { &unoptimised };
            trial.add(
                name,
                match built {
                    Ok(executable) => self.execute(executable, stress)?,
                    Err((_, description)) => Observation::crash(description),
                },
            );
            if trial.verdict() == Verdict::Differs && trial.culprit.is_none() {
                // The stages come from the optimised pipeline.
                let stages_differ = trial
                    .rows
                    .iter()
                    .any(|row| row.verdict == Verdict::Differs && !row.name.starts_with("native"));
                let built = if stages_differ { &optimised } else { built };
                let last_resort = built.as_ref().map_or_else(
                    |(pass, _)| *pass,
                    |_| if stress { "cranelift or the collector" } else { "cranelift" },
                );
                trial.culprit = Some(
                    self.first_to_differ(optimise || stages_differ, &trial)?.unwrap_or(last_resort),
                );
            }
        }
        Ok(trial)
    }

    /// The inner error names a pass that crashed or made an ill-formed program.
    fn build(
        &self,
        optimise: bool,
        watcher: &mut dyn FnMut(Event, &dyn Form),
    ) -> Outcome<Result<Executable, (&'static str, String)>> {
        let options = Options {
            target: self.target,
            cpu: Cpu::Baseline,
            optimise,
            debug_info: false,
            verify: true,
        };
        let mut pipeline = Pipeline::checked(self.program, optimise).watched(watcher);
        match panic::catch_unwind(AssertUnwindSafe(|| pipeline.executable(options))) {
            Ok(Ok(executable)) => Ok(Ok(executable)),
            Ok(Err(failure)) if !failure.is_bug && pipeline.running != "cranelift" => Err(failure),
            Ok(Err(failure)) => Ok(Err((pipeline.running, failure.plain_text()))),
            Err(_) => Ok(Err((
                pipeline.running,
                format!("the compiler panicked in `{}`", pipeline.running),
            ))),
        }
    }

    fn interpret(&self, program: &dyn Form) -> Observation {
        let run = AssertUnwindSafe(|| {
            self.bench.interpret(program, self.program.source.name(), self.input)
        });
        panic::catch_unwind(run).unwrap_or_else(|_| Observation::crash("the interpreter panicked"))
    }

    fn execute(&self, executable: &Executable, stress: bool) -> Outcome<Observation> {
        self.bench
            .execute(executable.path(), stress, self.input)
            .map_err(|error| Failure::new(format!("cannot run the program: {}", cause(&error))))
    }

    /// Compiles again, and this time interprets the result of every pass.
    fn first_to_differ(&self, optimise: bool, trial: &Trial) -> Outcome<Option<&'static str>> {
        let mut culprit = None;
        let mut try_pass = |event, program: &dyn Form| {
            if let (Event::Changed(pass), None, true) = (event, culprit, program.can_run()) {
                culprit =
                    (trial.judge(&self.interpret(program)) == Verdict::Differs).then_some(pass);
            }
        };
        self.build(optimise, &mut try_pass).map(|_| culprit)
    }
}
