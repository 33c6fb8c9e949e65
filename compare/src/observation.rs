//! Running a program in one of its forms, and recording what it did.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::io::{self, Seek, Write};
use std::time::{Duration, Instant};

use pcf_backend::{Executable, Launcher, Target};
use pcf_driver::Form;
use pcf_frontend::world::{Limits, Resource, Stop, Surroundings, World};
use pcf_frontend::{Outline, Source};
use pcf_rt::abi::ERROR_STATUS;
use pcf_rt::text::message;

use crate::capture::{Capture, Output};
use crate::generate::heap_cap;
use crate::overlay::{Changes, Overlay};
use crate::process::{self, Finished};
use crate::quota::Quota;
use crate::requests::answer_alike;
use crate::system::bytes_of;

#[derive(Clone)]
pub(crate) struct Observation {
    pub(crate) output: Output,
    pub(crate) ending: Ending,
    pub(crate) changes: Changes,
    pub(crate) file_operations: u32,
    /// How much of the output came before an interpreter looked at bits that the machine chose.
    pub(crate) certain_output: Option<usize>,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Ending {
    /// With this status and this text on standard error.
    Exit(i32, Vec<u8>),
    /// That says nothing about what the program means.
    OutOf(Shortage),
    /// Native code was still running after this long, and the reference took far less.
    Hang(Duration),
    /// Something that no program should be able to do.
    Crash(String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shortage {
    Time,
    Space(Resource),
    RoomForOutput,
    RoomForFiles,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Agrees,
    Inconclusive,
    Differs,
}

impl Observation {
    pub(crate) fn crash(description: impl Into<String>) -> Self {
        Self {
            output: Output::default(),
            ending: Ending::Crash(description.into()),
            changes: Changes::new(),
            file_operations: 0,
            certain_output: None,
        }
    }

    /// A shortage overrides the ending, and what such a run has done to its files means nothing.
    fn new(output: Vec<u8>, ending: Ending, changes: Changes, quota: &Quota) -> Self {
        let (ending, changes) = match quota.shortage() {
            Some(shortage) => (Ending::OutOf(shortage), Changes::new()),
            None => (ending, changes),
        };
        let (output, file_operations) = (output.into(), quota.operations());
        Self { output, ending, changes, file_operations, certain_output: None }
    }

    /// What follows the place, if the run stopped with an error.
    pub(crate) fn error(&self) -> Option<String> {
        let Ending::Exit(status, error) = &self.ending else { return None };
        let error = String::from_utf8_lossy(error);
        let cause = error.split_once(message::PREFIX).map_or(&*error, |(_, cause)| cause);
        (*status == i32::from(ERROR_STATUS)).then(|| cause.trim_end().to_owned())
    }

    /// Native code says in words that it is out of space. So could a `failwith`, but then the
    /// reference says the same.
    pub(crate) fn excused(mut self, reference: &Self) -> Self {
        let error = self.error().filter(|_| self.ending != reference.ending).unwrap_or_default();
        for resource in [Resource::Stack, Resource::Memory] {
            if error.starts_with(resource.problem()) {
                self.ending = Ending::OutOf(Shortage::Space(resource));
            }
        }
        self
    }

    /// A run that was cut short still differs if it printed something that the other did not.
    pub(crate) fn against(&self, reference: &Self) -> Verdict {
        let may_grow_into = |short: &Self, long: &Self| {
            matches!(short.ending, Ending::OutOf(_)) && long.output.starts_with(&short.output)
        };
        let is_same = self.output == reference.output
            && self.ending == reference.ending
            && self.changes == reference.changes;
        match self.ending {
            Ending::Crash(_) => Verdict::Differs,
            _ if !is_same && self.is_in_doubt(reference) => Verdict::Inconclusive,
            Ending::Hang(_) => Verdict::Differs,
            _ if may_grow_into(self, reference) || may_grow_into(reference, self) => {
                Verdict::Inconclusive
            }
            _ if is_same => Verdict::Agrees,
            _ => Verdict::Differs,
        }
    }

    /// Whether the two agree up to where one of them looked at bits that the machine chose.
    pub(crate) fn is_in_doubt(&self, other: &Self) -> bool {
        let certain = self.certain_output.into_iter().chain(other.certain_output).min();
        certain
            .is_some_and(|bytes| self.output.iter().take(bytes).eq(other.output.iter().take(bytes)))
    }
}

/// What all the runs of a comparison have in common.
#[derive(Clone, Copy)]
pub struct Bench<'a> {
    pub target: Target,
    pub launcher: &'a Launcher,
    /// For the program, after its name.
    pub arguments: &'a [OsString],
    pub timeout: Duration,
    /// The least time that native code gets before it is said to hang.
    pub patience: Duration,
    /// These two limit the interpreters, as in [`Limits`]. The second also limits what is kept of
    /// any run.
    pub stack: usize,
    pub has_memory: &'static (dyn Fn(usize) -> bool + Sync),
}

/// A native run.
pub(crate) struct Execution {
    pub(crate) observation: Observation,
    /// The most bytes that the collector found alive, if it was under stress and the run succeeded.
    pub(crate) live_bytes: Option<usize>,
}

impl Bench<'_> {
    pub(crate) fn interpret(
        &self,
        program: &dyn Form,
        (name, outline): (&str, &Outline),
        input: &[u8],
    ) -> Observation {
        let (deadline, quota) = (Instant::now() + self.timeout, Quota::new(self.has_memory));
        let limits = Limits {
            stack: self.stack,
            must_stop: &|| Instant::now() > deadline || quota.shortage().is_some(),
            has_memory: self.has_memory,
        };
        let [mut output, mut errors] = [(); 2].map(|()| Capture::new(&quota));
        let (overlay, mut clock, mut certain_output) =
            (RefCell::new(Overlay::new(&quota, input)), 0, None);
        let arguments =
            [OsStr::new(name)].into_iter().chain(self.arguments.iter().map(OsString::as_os_str));
        let surroundings = Surroundings {
            input: &mut io::Cursor::new(input),
            output: &mut output,
            error: &mut errors,
            arguments: &Vec::from_iter(arguments.map(bytes_of)),
            open: &mut |path, flags, permissions| {
                let file = overlay.borrow_mut().open(path, flags, permissions);
                Ok(Box::new(file.map_err(io::Error::other)?))
            },
            ask: &mut |request, name, second| {
                answer_alike((&mut overlay.borrow_mut(), &mut clock), request, name, second)
            },
        };
        let ending = World::new(surroundings, limits).run(|world| {
            let ending = program.interpret(world);
            certain_output = world.certain_output();
            ending
        });
        let ending = match ending {
            Ok(()) => Ending::Exit(0, errors.bytes),
            Err(stop @ (Stop::Error(..) | Stop::Uncaught(..) | Stop::Exit(_))) => {
                let (name, outline) = program.origin().unwrap_or((name, outline));
                let report = stop.report(name, outline);
                Ending::Exit(stop.status().into(), [errors.bytes, report].concat())
            }
            Err(Stop::Exhausted(resource, _)) => Ending::OutOf(Shortage::Space(resource)),
            Err(Stop::OutOfTime) => Ending::OutOf(Shortage::Time),
            Err(Stop::OutputClosed) => Ending::OutOf(Shortage::RoomForOutput),
            Err(Stop::Stuck(reason)) => Ending::Crash(reason),
        };
        let changes = overlay.borrow().changes();
        Observation { certain_output, ..Observation::new(output.bytes, ending, changes, &quota) }
    }

    pub(crate) fn execute(
        &self,
        executable: &Executable,
        source: &Source,
        stress: bool,
        input: &[u8],
    ) -> io::Result<Execution> {
        let mut input_file = tempfile::tempfile()?;
        input_file.write_all(input)?;
        input_file.rewind()?;
        let mut command = self.launcher.command(executable, source.name().as_ref(), self.arguments);
        command.env("PCF_GC", if stress { "stats,stress" } else { "" }).stdin(input_file);
        command.envs(heap_cap(source.text()).map(|cap| ("PCF_HEAP", cap)));
        let quota = Quota::new(self.has_memory);
        let Finished { status, output, mut error, changes } =
            process::run(command, input, self.timeout, &quota)?;
        let live_bytes = take_statistics(&mut error).filter(|_| status.success());
        let ending = match status.code() {
            Some(code) => Ending::Exit(code, error),
            None => Ending::Crash(status.to_string()),
        };
        Ok(Execution { observation: Observation::new(output, ending, changes, &quota), live_bytes })
    }
}

/// Takes the collector's counters from the end of standard error, and gives the live bytes.
fn take_statistics(error: &mut Vec<u8>) -> Option<usize> {
    let first = format!("gc: {}: ", message::FIRST_COUNTER);
    let start = error.windows(first.len()).rposition(|window| window == first.as_bytes())?;
    let text = str::from_utf8(&error[start..]).ok()?;
    let counters = text.lines().map(|line| line.strip_prefix("gc: ")?.split_once(": "));
    let counters: Vec<_> = counters.collect::<Option<_>>()?;
    let live = counters.iter().find(|(label, _)| *label == message::MOST_LIVE)?.1.parse().ok();
    error.truncate(start);
    live
}
