//! Running a program in one of its forms, and recording what it did.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Seek, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use pcf_backend::{Executable, Launcher, Target};
use pcf_driver::Form;
use pcf_frontend::world::{Limits, Resource, Stop, Surroundings, World};
use pcf_frontend::{Outline, Source};
use pcf_rt::abi::{ERROR_STATUS, FILES_SETTING};
use pcf_rt::text::message;

use crate::broker::Broker;
use crate::generate::heap_cap;
use crate::overlay::{Overlay, Written};
use crate::requests::answer_in;
use crate::system::{self, bytes_of};

/// A run that prints more than this is cut short.
const MOST_OUTPUT: usize = 256 << 20;

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Observation {
    pub(crate) output: Vec<u8>,
    pub(crate) ending: Ending,
    pub(crate) written: Written,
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
            output: Vec::new(),
            ending: Ending::Crash(description.into()),
            written: Written::new(),
        }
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
        match self.ending {
            Ending::Hang(_) | Ending::Crash(_) => Verdict::Differs,
            _ if may_grow_into(self, reference) || may_grow_into(reference, self) => {
                Verdict::Inconclusive
            }
            _ if self == reference => Verdict::Agrees,
            _ => Verdict::Differs,
        }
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
    /// These two limit the interpreters, as in [`Limits`].
    pub stack: usize,
    pub has_memory: &'a (dyn Fn(usize) -> bool + Sync),
}

/// A native run.
pub(crate) struct Execution {
    pub(crate) observation: Observation,
    /// The most bytes that the collector found alive, if it was under stress and the run succeeded.
    pub(crate) live_bytes: Option<usize>,
}

/// Takes output up to the limit, and then acts as a closed pipe.
struct Capture(Vec<u8>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() >= MOST_OUTPUT {
            Err(io::ErrorKind::BrokenPipe.into())
        } else {
            self.0.write(bytes)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Bench<'_> {
    pub(crate) fn interpret(
        &self,
        program: &dyn Form,
        (name, outline): (&str, &Outline),
        mut input: &[u8],
    ) -> Observation {
        let deadline = Instant::now() + self.timeout;
        let limits = Limits {
            stack: self.stack,
            must_stop: &|| Instant::now() > deadline,
            has_memory: self.has_memory,
        };
        let (mut output, mut errors, overlay) =
            (Capture(Vec::new()), Capture(Vec::new()), RefCell::new(Overlay::default()));
        let arguments =
            [OsStr::new(name)].into_iter().chain(self.arguments.iter().map(OsString::as_os_str));
        let surroundings = Surroundings {
            input: &mut input,
            output: &mut output,
            error: &mut errors,
            arguments: &Vec::from_iter(arguments.map(bytes_of)),
            open: &mut |path, flags, permissions| {
                Ok(Box::new(system::open(
                    &overlay.borrow_mut().substitute(path, flags)?,
                    flags,
                    permissions,
                )?))
            },
            ask: &mut |request, name, second| {
                answer_in(Some(&mut overlay.borrow_mut()), request, name, second)
            },
        };
        let ending = match World::new(surroundings, limits).run(|world| program.interpret(world)) {
            Ok(()) => Ending::Exit(0, errors.0),
            Err(stop @ (Stop::Error(..) | Stop::Uncaught(..) | Stop::Exit(_))) => {
                let (name, outline) = program.origin().unwrap_or((name, outline));
                let report = stop.report(name, outline);
                Ending::Exit(stop.status().into(), [errors.0, report].concat())
            }
            Err(Stop::Exhausted(resource, _)) => Ending::OutOf(Shortage::Space(resource)),
            Err(Stop::OutOfTime) => Ending::OutOf(Shortage::Time),
            Err(Stop::OutputClosed) => Ending::OutOf(Shortage::RoomForOutput),
            Err(Stop::Stuck(reason)) => Ending::Crash(reason),
        };
        Observation { output: output.0, ending, written: overlay.into_inner().written() }
    }

    pub(crate) fn execute(
        &self,
        executable: &Executable,
        source: &Source,
        stress: bool,
        input: &[u8],
    ) -> io::Result<Execution> {
        let (mut input_file, mut error_file) = (tempfile::tempfile()?, tempfile::tempfile()?);
        input_file.write_all(input)?;
        input_file.rewind()?;
        let mut command = self.launcher.command(executable, source.name().as_ref(), self.arguments);
        command
            .env("PCF_GC", if stress { "stats,stress" } else { "" })
            .envs(heap_cap(source.text()).map(|cap| ("PCF_HEAP", cap)))
            .stdin(input_file)
            .stdout(Stdio::piped())
            .stderr(error_file.try_clone()?);
        let folder = tempfile::tempdir()?;
        let broker = Broker::start(folder.path())?;
        let mut child = command.env(FILES_SETTING, broker.setting()).spawn()?;
        drop(command);

        // The pipe closes when the program ends, so the reader's answer doubles as news of that.
        let (pipe, (sender, receiver)) =
            (child.stdout.take().expect("the output is piped"), mpsc::channel());
        thread::spawn(move || {
            let mut output = Vec::new();
            sender.send(pipe.take(MOST_OUTPUT as u64).read_to_end(&mut output).map(|_| output))
        });
        let on_time = receiver.recv_timeout(self.timeout).ok();
        let is_late = on_time.is_none();
        let output = on_time.unwrap_or_else(|| {
            child.kill().and_then(|()| receiver.recv().map_err(io::Error::other)?)
        })?;
        if output.len() == MOST_OUTPUT {
            child.kill()?;
        }
        let (status, mut error) = (child.wait()?, Vec::new());
        error_file.rewind()?;
        error_file.read_to_end(&mut error)?;
        let live_bytes = take_statistics(&mut error).filter(|_| status.success());
        let ending = match status.code() {
            _ if is_late => Ending::OutOf(Shortage::Time),
            _ if output.len() == MOST_OUTPUT => Ending::OutOf(Shortage::RoomForOutput),
            Some(code) => Ending::Exit(code, error),
            None => Ending::Crash(status.to_string()),
        };
        let written = broker.finish()?;
        Ok(Execution { observation: Observation { output, ending, written }, live_bytes })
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
