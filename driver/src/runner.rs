//! The wrapper that every pass runs through.

use std::panic::{self, AssertUnwindSafe};

use pcf_frontend::{self as frontend, Diagnostic, Dialect, Effort, Evaluation, Outline, core};
use pcf_middle::cps;
use pcf_middle::optimise::Phase;

use crate::externals::Externals;
use crate::proving::Proved;
use crate::{Error, Fault, Form, Input, Proving, Stage, Verdict, panic_message};

pub(crate) type Outcome<T = ()> = Result<T, Error>;

#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    pub optimise: bool,
    /// The names of optimisations to leave out.
    pub without: &'a [String],
    /// Whether to check the result of every pass, and not only Core and Cminor.
    pub verify: bool,
    pub proving: Proving,
}

/// What a [`Pipeline`] tells its watcher.
#[derive(Clone, Copy)]
pub enum Event<'a> {
    Warned(&'a [Diagnostic]),
    Started(&'static str),
    /// The pass has ended. Measuring its result takes time, so that is left to whoever asks.
    Finished(&'static str, &'a dyn Fn() -> usize),
    /// This pass has changed the program, which has passed any check.
    Changed(&'static str, &'a dyn Form),
    /// The prover has looked at a step of this pass. The outline explains the verdict's positions.
    Judged(&'static str, &'a Verdict, &'a Outline),
    /// An optimisation's result is not used, for the reason in this warning.
    Discarded(&'a Diagnostic),
    Reached(Stage, &'a dyn Form),
}

/// Runs the passes, each through one wrapper that guards it, checks it and shows it to a watcher.
pub struct Pipeline<'a> {
    pub(crate) input: &'a Input,
    pub(crate) settings: Settings<'a>,
    pub(crate) watcher: &'a mut dyn FnMut(Event),
    pub(crate) outline: Outline,
    pub(crate) proved: Option<Proved>,
    /// The optimisations that the prover has refused.
    pub(crate) discarded: Vec<&'static str>,
    pub(crate) externals: Externals,
    /// A warning that waits until the program is more than checked.
    pub(crate) if_run: Option<Diagnostic>,
}

impl<'a> Pipeline<'a> {
    pub fn new(
        input: &'a Input,
        settings: Settings<'a>,
        watcher: &'a mut dyn FnMut(Event),
    ) -> Self {
        Self {
            input,
            settings,
            watcher,
            outline: Outline::default(),
            proved: None,
            discarded: Vec::new(),
            externals: Externals::default(),
            if_run: None,
        }
    }

    /// The definitions that the positions in a program from this pipeline fall in.
    pub fn into_outline(self) -> Outline {
        self.outline
    }

    pub(crate) fn analyse(
        &mut self,
        dialect: Dialect,
        evaluation: Evaluation,
    ) -> Outcome<core::Program> {
        let sources = &self.input.sources;
        let reader = self.input.reader(dialect, evaluation, Effort::Thorough);
        let frontend::Analysis { program, outline, externals, diagnostics, if_run } =
            reader.analyse(sources);
        self.if_run = if_run;
        let program = program.ok_or_else(|| Error::rejected(&diagnostics, sources.files()))?;
        self.outline = outline;
        (self.watcher)(Event::Warned(&diagnostics));
        self.declare(externals).map(|()| program)
    }

    pub(crate) fn optimise<T: Form>(&mut self, program: &mut T, phases: &[Phase<T>]) -> Outcome {
        let Settings { optimise, without, .. } = self.settings;
        // The passes that have changed nothing since the program last changed.
        let mut idle: Vec<&str> = Vec::new();

        for phase in if optimise { phases } else { &[] } {
            for pass in phase.passes.iter().cycle().take(phase.rounds * phase.passes.len()) {
                if idle.contains(&pass.name)
                    || self.discarded.contains(&pass.name)
                    || without.iter().any(|name| name == pass.name)
                {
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

    pub(crate) fn pass<T: Form>(
        &mut self,
        name: &'static str,
        pass: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let program = self.step(name, pass, T::size)?;
        self.inspect(name, &program).map(|()| program)
    }

    /// A pass that a program can do without. Says whether the program has changed.
    pub(crate) fn rewrite<T: Form>(
        &mut self,
        name: &'static str,
        program: &mut T,
        pass: impl Fn(&mut T) -> bool,
    ) -> Outcome<bool> {
        let (changed, _) =
            self.step(name, |_| Ok((pass(program), &*program)), |(_, program)| program.size())?;
        let stands = match program.as_cps() {
            Some(program) if changed => self.prove_rewrite(name, program, false)?,
            Some(program) if self.proves() => {
                program.take_hints();
                false
            }
            _ => changed,
        };
        if stands { self.inspect(name, program).map(|()| true) } else { Ok(false) }
    }

    pub(crate) fn translate(
        &mut self,
        name: &'static str,
        program: &mut cps::Program,
        pass: fn(&mut cps::Program),
    ) -> Outcome {
        self.step(name, |_| Ok((pass(program), &*program)), |(_, program)| program.size())?;
        self.prove_rewrite(name, program, true)?;
        self.inspect(name, program)
    }

    pub(crate) fn step<T>(
        &mut self,
        name: &'static str,
        pass: impl FnOnce(&mut Self) -> Outcome<T>,
        size: impl Fn(&T) -> usize,
    ) -> Outcome<T> {
        (self.watcher)(Event::Started(name));
        let result = guarded(|| pass(self))
            .map_err(|reason| self.bug(name, format!("panicked: {reason}")))??;
        (self.watcher)(Event::Finished(name, &|| size(&result)));
        Ok(result)
    }

    fn inspect(&mut self, name: &'static str, program: &dyn Form) -> Outcome {
        if self.settings.verify || program.is_always_checked() {
            guarded(|| program.check())
                .flatten()
                .map_err(|error| self.bug(name, format!("made an ill-formed program: {error}")))?;
        }
        (self.watcher)(Event::Changed(name, program));
        Ok(())
    }

    /// A pass may only have tripped over what an earlier one did, so this compiles again with every
    /// check on, to blame the first.
    fn bug(&self, name: &'static str, problem: String) -> Error {
        let settings = Settings { verify: true, proving: Proving::No, ..self.settings };
        let again = || Pipeline::new(self.input, settings, &mut |_| {}).until(Stage::Cminor).err();
        let earlier = if self.settings.verify { None } else { again() };
        earlier
            .filter(|error| matches!(error.fault, Fault::Bug(_)))
            .unwrap_or_else(|| Error::bug(name, format!("the pass `{name}` {problem}")))
    }

    pub(crate) fn reach<T: Form>(&mut self, stage: Stage, program: T) -> Outcome<T> {
        (self.watcher)(Event::Reached(stage, &program));
        Ok(program)
    }
}

/// Whatever a panic leaves half done is thrown away with the rest of the compilation.
pub(crate) fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| panic_message(&*payload).into())
}

#[cfg(test)]
mod tests {
    use pcf_frontend::types::Type;
    use pcf_middle::cminor;

    use super::*;

    /// What a build without `--verify` says when `work` fails.
    fn report(name: &str, text: &str, work: impl FnOnce(&mut Pipeline) -> Outcome) -> String {
        let input = Input::new(name, text.as_bytes(), Default::default()).unwrap();
        let error = work(&mut Pipeline::new(&input, Settings::default(), &mut |_| {})).unwrap_err();
        assert_eq!(error.fault, Fault::Bug("faulty"));
        assert!(error.plain_text().contains("this is a bug in pcf"));
        error.plain_text()
    }

    #[test]
    fn a_panic_is_a_bug_in_its_pass() {
        let text = report("main.pcf", "1", |pipeline| {
            pipeline.step("faulty", |_| panic!("no {}", 1 + 1), |()| 0)
        });
        assert!(text.contains("the pass `faulty` panicked: no 2"), "{text}");
    }

    #[test]
    fn every_build_checks_core() {
        let text = report("main.pcf", "1", |pipeline| {
            let mut program = pipeline.inferred(Dialect::Standard, Evaluation::Strict)?;
            program.terms.expressions[program.main].ty = Type::STRING;
            pipeline.pass("faulty", |_| Ok(program)).map(drop)
        });
        assert!(text.contains("`faulty` made an ill-formed program"), "{text}");
    }

    #[test]
    fn every_build_checks_cminor() {
        let text = report("main.cm", "entry $main function $main() -> () return ()", |pipeline| {
            let mut program = cminor::parse(pipeline.input.source())?;
            program.functions[program.entry].results.push(cminor::Kind::Word);
            pipeline.pass("faulty", |_| Ok(program)).map(drop)
        });
        assert!(text.contains("`faulty` made an ill-formed program"), "{text}");
    }
}
