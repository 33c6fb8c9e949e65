//! The wrapper that every pass runs through.

use std::time::{Duration, Instant};

use pcf_frontend::{self as frontend, Dialect, Evaluation, core};
use pcf_middle::cps;
use pcf_middle::optimise::Phase;

use super::Stage;
use crate::arguments::Passes;
use crate::failure::{Failure, Outcome, complain, render};
use crate::form::Form;
use crate::input::Input;

/// What a [`Pipeline`] tells its watcher.
#[derive(Clone, Copy)]
pub(crate) enum Event {
    /// This pass has changed the program.
    Changed(&'static str),
    Reached(Stage),
}

pub(crate) type Watcher<'a> = &'a mut dyn FnMut(Event, &dyn Form);

/// Runs the passes, each through one wrapper that times it, checks it and shows it to a watcher.
pub(crate) struct Pipeline<'a> {
    pub(super) input: &'a Input,
    optimise: bool,
    skipped: &'a [String],
    verify: bool,
    warn: bool,
    watcher: Option<Watcher<'a>>,
    /// Each pass's total time and latest size, if they are wanted.
    timings: Option<Vec<(&'static str, Duration, usize)>>,
    /// The latest pass to start, to blame for a crash.
    pub(crate) running: &'static str,
}

pub(super) fn always(pass: fn(&mut cps::Program)) -> impl Fn(&mut cps::Program) -> bool {
    move |program| {
        pass(program);
        true
    }
}

impl<'a> Pipeline<'a> {
    pub(crate) fn new(input: &'a Input, passes: &'a Passes) -> Self {
        let (optimise, timings) = (passes.optimise(), passes.timings.then(Vec::new));
        Self {
            input,
            optimise,
            skipped: &passes.without,
            verify: passes.verify,
            warn: true,
            watcher: None,
            timings,
            running: "",
        }
    }

    /// Checks every pass, and keeps quiet about warnings.
    pub(crate) fn checked(input: &'a Input, optimise: bool) -> Self {
        Self {
            input,
            optimise,
            skipped: &[],
            verify: true,
            warn: false,
            watcher: None,
            timings: None,
            running: "",
        }
    }

    pub(crate) fn with_warnings(mut self) -> Self {
        self.warn = true;
        self
    }

    pub(crate) fn watched(mut self, watcher: Watcher<'a>) -> Self {
        self.watcher = Some(watcher);
        self
    }

    pub(super) fn analyse(
        &self,
        dialect: Dialect,
        evaluation: Evaluation,
    ) -> Outcome<core::Program> {
        let source = &self.input.source;
        let frontend::Analysis { program, diagnostics } =
            frontend::analyse(source, dialect, evaluation);
        let program = program.ok_or_else(|| Failure::rejected(&diagnostics, source))?;
        if self.warn {
            complain(&render(&diagnostics, source));
        }
        Ok(program)
    }

    pub(super) fn optimise<T: Form>(&mut self, program: &mut T, phases: &[Phase<T>]) -> Outcome {
        // The passes that have changed nothing since the program last changed.
        let mut idle: Vec<&str> = Vec::new();
        for phase in if self.optimise { phases } else { &[] } {
            for pass in phase.passes.iter().cycle().take(phase.rounds * phase.passes.len()) {
                if idle.contains(&pass.name) || self.skipped.iter().any(|name| name == pass.name) {
                    continue;
                } else if self.rewrite(pass.name, program, pass.run)? {
                    idle.clear();
                } else {
                    idle.push(pass.name);
                }
            }
        }
        Ok(())
    }

    pub(super) fn pass<T: Form>(
        &mut self,
        name: &'static str,
        pass: impl FnOnce(&Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let program = self.timed(name, pass, T::size)?;
        self.inspect(name, &program).map(|()| program)
    }

    pub(super) fn rewrite<T: Form>(
        &mut self,
        name: &'static str,
        program: &mut T,
        pass: impl Fn(&mut T) -> bool,
    ) -> Outcome<bool> {
        let (changed, program) =
            self.timed(name, |_| Ok((pass(program), &*program)), |(_, program)| program.size())?;
        if changed { self.inspect(name, program).map(|()| true) } else { Ok(false) }
    }

    pub(super) fn timed<T>(
        &mut self,
        name: &'static str,
        pass: impl FnOnce(&Self) -> Outcome<T>,
        size: impl Fn(&T) -> usize,
    ) -> Outcome<T> {
        self.running = name;
        let start = Instant::now();
        let result = pass(self)?;
        if let Some(timings) = &mut self.timings {
            let (elapsed, size) = (start.elapsed(), size(&result));
            // An optimisation runs in many rounds; its row stays where it first ran in this stage.
            match timings
                .iter_mut()
                .rev()
                .take_while(|(earlier, ..)| !["to-core", "hoist"].contains(earlier))
                .find(|(earlier, ..)| *earlier == name)
            {
                Some((_, total, latest)) => (*total, *latest) = (*total + elapsed, size),
                None => timings.push((name, elapsed, size)),
            }
        }
        Ok(result)
    }

    fn inspect(&mut self, name: &'static str, program: &dyn Form) -> Outcome {
        if self.verify {
            program.check().map_err(|error| {
                Failure::bug(&format!("the pass `{name}` made an ill-formed program: {error}"))
            })?;
        }
        self.watcher.iter_mut().for_each(|watcher| watcher(Event::Changed(name), program));
        Ok(())
    }

    pub(super) fn reach<T: Form>(&mut self, stage: Stage, program: T) -> Outcome<T> {
        self.watcher.iter_mut().for_each(|watcher| watcher(Event::Reached(stage), &program));
        Ok(program)
    }
}

impl Drop for Pipeline<'_> {
    fn drop(&mut self) {
        let Some(timings) = &self.timings else { return };
        let row = |name: &str, time: Duration, size: &str| {
            format!("{name:<16}{:>10.2}{size:>12}\n", time.as_secs_f64() * 1000.0)
        };
        let rows: String =
            timings.iter().map(|(name, time, size)| row(name, *time, &size.to_string())).collect();
        complain(&format!(
            "{:<16}{:>10}{:>12}\n{rows}{}",
            "pass",
            "time (ms)",
            "size",
            row("total", timings.iter().map(|(_, time, _)| time).sum(), "")
        ));
    }
}
