//! Comparing one program: every stage and native code against the reference.

use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use pcf_backend::{Cpu, Executable, Options};
use pcf_driver::{
    Error, Event, Fault, Form, Input, Pipeline, Proving, REORDERING, Settings, panic_message,
};
use pcf_frontend::Diagnostic;
use pcf_frontend::Outline;
use pcf_rt::text::message::NO_INPUT;

use crate::generate::BROKEN_LAW;
use crate::observation::{Bench, Ending, Execution, Observation, Shortage, Verdict};

/// Native code is far faster than the reference, so this many times the reference's time is ample.
const SLOWDOWN: u32 = 10;

/// But it reaches its files by way of another process, which takes about this long each time.
const ROUND_TRIP: Duration = Duration::from_micros(50);

const DOUBT: &str = "the program looks at the bits of a computed NaN, which the machine chooses";

/// Optimised code may keep alive this many times the bytes that `-O0` does, and this many more.
const LIVE_FACTOR: usize = 4;
const LIVE_SLACK: usize = 32 << 10;

const UNOPTIMISED: Settings =
    Settings { optimise: false, without: &[], verify: true, proving: Proving::No };
const OPTIMISED: Settings = Settings { optimise: true, ..UNOPTIMISED };

pub(crate) struct Row {
    pub(crate) name: String,
    pub(crate) observation: Observation,
    pub(crate) verdict: Verdict,
    /// The reason for the verdict, where the output and the ending do not show it.
    pub(crate) remark: Option<String>,
}

/// The first row is the reference.
#[derive(Default)]
pub struct Trial {
    pub(crate) rows: Vec<Row>,
    /// The first pass whose result differs, if any row does.
    pub(crate) culprit: Option<&'static str>,
    /// How long the reference took, if it finished.
    reference_time: Option<Duration>,
    /// The reference's ending, but for the other errors that [`REORDERING`] has made come first.
    reordered: Vec<Observation>,
}

impl Trial {
    pub fn verdict(&self) -> Verdict {
        self.rows.iter().map(|row| row.verdict).max().unwrap_or(Verdict::Inconclusive)
    }

    /// If the reference ran out of something, the first run that did not stands in for it.
    pub(crate) fn reference(&self) -> &Observation {
        let finished =
            self.rows.iter().find(|row| matches!(row.observation.ending, Ending::Exit(..)));
        &finished.unwrap_or(&self.rows[0]).observation
    }

    /// Then the runs agree, but may have tested very little.
    pub(crate) fn lacks_input(&self) -> bool {
        let is_starved = |error: String| error.starts_with("read_int") && error.ends_with(NO_INPUT);
        self.rows.iter().all(|row| row.observation.error().is_some_and(is_starved))
    }

    /// All the runs share the library, so they agree on its mistakes. A generated program checks it
    /// from inside.
    pub(crate) fn check_laws(&mut self) {
        if let Some(law) = self.reference().error().filter(|error| error.starts_with(BROKEN_LAW)) {
            (self.rows[0].verdict, self.rows[0].remark) = (Verdict::Differs, Some(law));
            self.culprit = Some("infer");
        }
    }

    fn judge(&self, observation: &Observation) -> Verdict {
        let against = |reference| observation.against(reference);
        let verdict = against(&self.rows[0].observation).max(against(self.reference()));
        self.reordered.iter().map(against).fold(verdict, Verdict::min)
    }

    fn add(&mut self, name: &str, mut observation: Observation) -> &mut Row {
        for row in &mut self.rows {
            observation.output.share_with(&mut row.observation.output);
        }
        let (name, newest) = (name.to_owned(), self.rows.len());
        self.rows.push(Row { name, observation, verdict: Verdict::Agrees, remark: None });
        self.rows[newest].verdict = self.judge(&self.rows[newest].observation);
        let Row { observation, verdict, .. } = &self.rows[newest];
        if *verdict == Verdict::Inconclusive && observation.is_in_doubt(self.reference()) {
            self.rows[newest].remark = Some(DOUBT.to_owned());
        }
        &mut self.rows[newest]
    }
}

pub struct Subject<'a> {
    pub bench: Bench<'a>,
    pub program: &'a Input,
    pub input: &'a [u8],
    /// If there are any, one more native run leaves out these optimisations.
    pub without: &'a [String],
}

/// A bug in `pcf` is a result of the trial. Any other error ends it.
struct Build<'a> {
    settings: Settings<'a>,
    executable: Result<Executable, Error>,
}

impl Subject<'_> {
    pub fn compare(&self) -> Result<Trial, Error> {
        let mut trial = Trial::default();
        let optimised = self.build(OPTIMISED, &mut |event| match event {
            Event::Reached(stage, program) => self.add_stage(&mut trial, stage.name(), program),
            _ => self.note_reordering(&mut trial, event),
        })?;
        let stages_differ = trial.verdict() == Verdict::Differs;
        let unoptimised = self.build(UNOPTIMISED, &mut |_| {})?;
        let partial = Settings { without: self.without, ..OPTIMISED };
        let partial = (!self.without.is_empty())
            .then(|| self.build(partial, &mut |event| self.note_reordering(&mut trial, event)))
            .transpose()?;
        let partial_name = format!("native --without {}", self.without.join(","));
        let runs = [
            ("native -O0", &unoptimised, false),
            ("native", &optimised, false),
            ("native, PCF_GC=stress", &optimised, true),
        ];
        let last = partial.iter().map(|build| (&*partial_name, build, false));
        for (name, build, stress) in runs.into_iter().chain(last) {
            let Execution { observation, live_bytes } = self.execute(build, stress, &trial)?;
            let leak = live_bytes.map(|live| self.leak(live, &unoptimised, &trial)).transpose()?;
            let row = trial.add(name, observation);
            if let Some(leak) = leak.flatten().filter(|_| row.verdict == Verdict::Agrees) {
                (row.verdict, row.remark) = (Verdict::Differs, Some(leak));
                if trial.culprit.is_none() {
                    trial.culprit = Some(self.leaking_pass(live_bytes.unwrap_or(0), &trial)?);
                }
            } else if trial.verdict() == Verdict::Differs && trial.culprit.is_none() {
                let build = if stages_differ { &optimised } else { build };
                trial.culprit = Some(self.blame(build, stress, &trial)?);
            }
        }
        Ok(trial)
    }

    fn add_stage(&self, trial: &mut Trial, name: &str, program: &dyn Form) {
        let start = Instant::now();
        let observation = self.interpret(program);
        if trial.rows.is_empty() && matches!(observation.ending, Ending::Exit(..)) {
            trial.reference_time = Some(start.elapsed() + ROUND_TRIP * observation.file_operations);
        }
        trial.add(name, observation);
    }

    fn note_reordering(&self, trial: &mut Trial, event: Event) {
        if let Event::Changed(REORDERING, program) = event
            && trial.reference().error().is_some()
        {
            let run = self.interpret(program);
            if run.error().is_some() && run.output == trial.reference().output {
                trial.reordered.push(run);
            }
        }
    }

    fn build<'a>(
        &self,
        settings: Settings<'a>,
        watcher: &mut dyn FnMut(Event),
    ) -> Result<Build<'a>, Error> {
        let (target, optimise) = (self.bench.target, settings.optimise);
        let options = Options {
            target,
            cpu: Cpu::Baseline,
            optimise,
            debug_info: false,
            verify: true,
            has_c: false,
        };
        let object =
            Pipeline::new(self.program, settings, watcher).for_interpreter().object(options);
        match object.and_then(|object| Ok(Executable::new(&pcf_backend::link(&object, options)?)?))
        {
            Err(error) if !matches!(error.fault, Fault::Bug(_)) => Err(error),
            executable => Ok(Build { settings, executable }),
        }
    }

    fn interpret(&self, program: &dyn Form) -> Observation {
        let outline = Outline::new(Vec::new(), self.program.sources.parts());
        let run =
            || self.bench.interpret(program, (self.program.source().name(), &outline), self.input);
        panic::catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|payload| {
            Observation::crash(format!("the interpreter panicked: {}", panic_message(&*payload)))
        })
    }

    /// Stress may take any time, but otherwise native code must finish if the reference has.
    fn execute(&self, build: &Build, stress: bool, trial: &Trial) -> Result<Execution, Error> {
        let executable = match &build.executable {
            Ok(executable) => executable,
            Err(bug) => {
                let observation = Observation::crash(bug.plain_text());
                return Ok(Execution { observation, live_bytes: None });
            }
        };
        let ample = trial.reference_time.filter(|_| !stress);
        let ample = ample.map(|time| self.bench.timeout.max(self.bench.patience + SLOWDOWN * time));
        let bench = Bench { timeout: ample.unwrap_or(self.bench.timeout), ..self.bench };
        let mut run = bench
            .execute(executable, self.program.source(), stress, self.input)
            .map_err(|error| Diagnostic::general(format!("cannot run the program: {error}")))?;
        if let (Some(time), Ending::OutOf(Shortage::Time)) = (ample, &run.observation.ending) {
            run.observation.ending = Ending::Hang(time);
        } else if let Some(reference) = trial.rows.first() {
            run.observation = run.observation.excused(&reference.observation);
        }
        Ok(run)
    }

    /// Describes an optimised live heap that is far above `-O0`'s. A lazy program's may be, since a
    /// value that is computed early can be larger than its thunk.
    fn leak(
        &self,
        live: usize,
        unoptimised: &Build,
        trial: &Trial,
    ) -> Result<Option<String>, Error> {
        if live <= LIVE_SLACK || self.program.is_lazy() {
            return Ok(None);
        }
        let usual = self.execute(unoptimised, true, trial)?.live_bytes;
        let usual = usual.filter(|usual| live > LIVE_FACTOR * usual + LIVE_SLACK);
        Ok(usual.map(|usual| format!("{live} bytes are alive at once, but only {usual} with -O0")))
    }

    /// The last optimisation without which the live heap shrinks. Earlier ones may only enable it.
    fn leaking_pass(&self, live: usize, trial: &Trial) -> Result<&'static str, Error> {
        for pass in pcf_driver::optimisations().into_iter().rev() {
            let without = [pass.to_owned()];
            let build = self.build(Settings { without: &without, ..OPTIMISED }, &mut |_| {})?;
            if self.execute(&build, true, trial)?.live_bytes.is_some_and(|less| 2 * less < live) {
                return Ok(pass);
            }
        }
        Ok("cranelift or the collector")
    }

    /// Compiles again, and this time interprets the result of every pass.
    fn blame(&self, build: &Build, stress: bool, trial: &Trial) -> Result<&'static str, Error> {
        let hangs = trial.rows.iter().any(|row| matches!(row.observation.ending, Ending::Hang(_)))
            && trial.reference_time.is_some_and(|time| SLOWDOWN * time < self.bench.timeout);
        let is_wrong = |run: Observation| {
            trial.judge(&run) == Verdict::Differs
                || (hangs && run.ending == Ending::OutOf(Shortage::Time))
        };
        let mut culprit = None;
        self.build(build.settings, &mut |event| {
            if let (Event::Changed(pass, program), None) = (event, culprit) {
                culprit = (program.can_run() && is_wrong(self.interpret(program))).then_some(pass);
            }
        })?;
        Ok(culprit.unwrap_or(match build.executable {
            Err(Error { fault: Fault::Bug(pass), .. }) => pass,
            _ if stress => "cranelift or the collector",
            _ => "cranelift",
        }))
    }
}
