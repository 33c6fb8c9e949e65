//! Running a program in one of its forms, and recording what it did.

use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use pcf_frontend::world::{Limits, Stop, World};
use pcf_rt::abi::ERROR_STATUS;

use crate::form::Form;
use crate::limits::Resources;
use crate::native::Launcher;

/// A run that prints more than this is cut short.
const MOST_OUTPUT: usize = 256 << 20;

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Observation {
    pub(super) output: Vec<u8>,
    pub(super) ending: Ending,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Ending {
    /// With this status and this text on standard error.
    Exit(i32, Vec<u8>),
    /// Out of this resource, which says nothing about what the program means.
    OutOf(&'static str),
    /// Something that no program should be able to do.
    Crash(String),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Agrees,
    Inconclusive,
    Differs,
}

impl Observation {
    pub(super) fn crash(description: impl Into<String>) -> Self {
        Self { output: Vec::new(), ending: Ending::Crash(description.into()) }
    }

    pub(super) fn is_error(&self) -> bool {
        matches!(self.ending, Ending::Exit(status, _) if status == i32::from(ERROR_STATUS))
    }

    /// A run that was cut short still differs if it printed something that the other did not.
    pub(super) fn against(&self, reference: &Self) -> Verdict {
        let may_grow_into = |short: &Self, long: &Self| {
            matches!(short.ending, Ending::OutOf(_)) && long.output.starts_with(&short.output)
        };
        match self.ending {
            Ending::Crash(_) => Verdict::Differs,
            _ if may_grow_into(self, reference) || may_grow_into(reference, self) => {
                Verdict::Inconclusive
            }
            _ if self == reference => Verdict::Agrees,
            _ => Verdict::Differs,
        }
    }
}

/// What all the runs of a comparison have in common.
pub(super) struct Bench {
    pub(super) timeout: Duration,
    pub(super) resources: Resources,
    pub(super) launcher: Launcher,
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

impl Bench {
    pub(super) fn interpret(
        &self,
        program: &dyn Form,
        name: &str,
        mut input: &[u8],
    ) -> Observation {
        let has_memory = |bytes| self.resources.has_memory(bytes);
        let limits = Limits {
            stack: self.resources.stack,
            deadline: Some(Instant::now() + self.timeout),
            has_memory: &has_memory,
        };
        let mut output = Capture(Vec::new());
        let ending = match program.interpret(&mut World::new(&mut input, &mut output, limits)) {
            Ok(()) => Ending::Exit(0, Vec::new()),
            Err(error @ Stop::Error(..)) => {
                Ending::Exit(ERROR_STATUS.into(), error.report(program.origin().unwrap_or(name)))
            }
            Err(Stop::StackOverflow) => Ending::OutOf("stack"),
            Err(Stop::OutOfMemory) => Ending::OutOf("memory"),
            Err(Stop::OutOfTime) => Ending::OutOf("time"),
            Err(Stop::OutputClosed) => Ending::OutOf("room for output"),
            Err(Stop::Stuck(reason)) => Ending::Crash(reason),
        };
        Observation { output: output.0, ending }
    }

    pub(super) fn execute(
        &self,
        executable: &Path,
        stress: bool,
        input: &[u8],
    ) -> io::Result<Observation> {
        let (mut input_file, mut error_file) = (tempfile::tempfile()?, tempfile::tempfile()?);
        input_file.write_all(input)?;
        input_file.rewind()?;
        let mut command = self.launcher.command(executable);
        command
            .env("PCF_GC", if stress { "stress" } else { "" })
            .stdin(input_file)
            .stdout(Stdio::piped())
            .stderr(error_file.try_clone()?);
        let mut child = command.spawn()?;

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
        let ending = match status.code() {
            _ if is_late => Ending::OutOf("time"),
            _ if output.len() == MOST_OUTPUT => Ending::OutOf("room for output"),
            _ if error == Stop::StackOverflow.report("") => Ending::OutOf("stack"),
            _ if error == Stop::OutOfMemory.report("") => Ending::OutOf("memory"),
            Some(code) => Ending::Exit(code, error),
            None => Ending::Crash(status.to_string()),
        };
        Ok(Observation { output, ending })
    }
}
