//! What every interpreter runs in: input, output and limits. It holds none of a program's meaning.

mod doubt;
mod host;
mod slots;
mod streams;

use std::mem;

use pcf_rt::abi::{CLOSED_PIPE_STATUS, ERROR_STATUS, UNCAUGHT_STATUS};
use pcf_rt::channels::{Channels, Error, Open, Outcome, STANDARD_ERROR, STANDARD_OUTPUT};
use pcf_rt::requests::Request;
pub use pcf_rt::text::Resource;
use pcf_rt::text::{self, LINE_LIMIT, Lines, message};

use self::doubt::Doubt;
use self::host::Host;
pub use self::host::{Opener, Oracle, Surroundings, numbered};
pub use self::slots::Rescue;
pub use self::streams::{File, Sink, Source, Stream};
use crate::{Outline, Position};

/// Steps between looks at the clock and the memory in use.
const STEPS_PER_CHECK: u32 = 1 << 16;

/// An interpreter's frames are larger than native ones, so it gets this many times the stack.
const STACK_ALLOWANCE: usize = 2;

/// Why a program ended early.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    Error(Position, Vec<u8>),
    /// An exception, to be reported as OCaml does.
    Uncaught(Position, Vec<u8>),
    /// The program has called `exit`.
    Exit(u8),
    /// With a place in the function to blame, once that is known.
    Exhausted(Resource, Position),
    OutOfTime,
    /// A pipe has no reader any more, so an executable would end by `SIGPIPE`.
    OutputClosed,
    /// The program broke a rule of its IR that the checker cannot see.
    Stuck(String),
}

impl Stop {
    pub fn error(position: Position, text: &str) -> Self {
        Self::Error(position, text.into())
    }

    /// Blames one of the `depth` computations under way, whose positions come innermost first, for
    /// a resource that has run out. The middle of a full stack is in the recursion that filled it,
    /// and its top may not be. The library has no positions, so there its caller is blamed.
    pub fn within(self, depth: usize, positions: impl Iterator<Item = Position>) -> Self {
        let Self::Exhausted(resource, Position::NONE) = self else { return self };
        let suspects = positions.skip(if resource == Resource::Stack { depth / 2 } else { 0 });
        Self::Exhausted(resource, Position::first_of(suspects))
    }

    /// Whether nothing more can be printed.
    pub fn has_lost_output(&self) -> bool {
        match self {
            Self::Error(Position::NONE, text) => text.starts_with(message::CANNOT_WRITE.as_bytes()),
            stop => *stop == Self::OutputClosed,
        }
    }

    /// What an executable would exit with.
    pub fn status(&self) -> u8 {
        match self {
            Self::Exit(status) => *status,
            Self::OutputClosed => CLOSED_PIPE_STATUS,
            Self::Uncaught(..) => UNCAUGHT_STATUS,
            _ => ERROR_STATUS,
        }
    }

    /// What an executable would write to standard error.
    pub fn report(&self, file: &str, outline: &Outline) -> Vec<u8> {
        let mut description = Vec::new();
        let (position, text) = match self {
            Self::Error(position, text) => (*position, &text[..]),
            Self::Exhausted(resource, position) => {
                let culprit = outline.around(*position).map(|index| &outline.definitions()[index]);
                let name = culprit.map_or("", |culprit| &culprit.name);
                resource.describe(name.as_bytes(), &mut |part| description.extend(part));
                (culprit.map_or(Position::NONE, |culprit| culprit.start), &description[..])
            }
            Self::OutOfTime => (Position::NONE, &b"out of time"[..]),
            Self::Stuck(reason) => (Position::NONE, reason.as_bytes()),
            Self::Uncaught(position, text) => {
                let place = (*position != Position::NONE).then(|| {
                    format!("{}{}\n", message::RAISED_AT, outline.describe(file, *position))
                });
                return [
                    message::FATAL.as_bytes(),
                    text,
                    b"\n",
                    place.unwrap_or_default().as_bytes(),
                ]
                .concat();
            }
            Self::OutputClosed | Self::Exit(_) => return Vec::new(),
        };
        let place = if position == Position::NONE {
            String::new()
        } else {
            outline.describe(file, position) + ": "
        };
        [place.as_bytes(), message::PREFIX.as_bytes(), text, b"\n"].concat()
    }
}

#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// In bytes, as `PCF_STACK` gives it.
    pub stack: usize,
    /// Whether time has run out, or the user has asked to stop.
    pub must_stop: &'a dyn Fn() -> bool,
    /// Whether the process may take this many more bytes.
    pub has_memory: &'a dyn Fn(usize) -> bool,
}

pub struct World<'a> {
    channels: Channels<Host<'a>>,
    limits: Limits<'a>,
    survives_closed_pipes: bool,
    /// What goes before each line that is printed, and whether a line is about to start.
    label: Option<(String, bool)>,
    lines: Lines,
    steps: u32,
    doubt: Doubt,
}

impl<'a> World<'a> {
    pub fn new(surroundings: Surroundings<'a>, limits: Limits<'a>) -> Self {
        let buffering = surroundings.output.buffering();
        let mut channels = Channels { system: Host::new(surroundings) };
        channels.open_standard_streams(buffering);
        let lines = Lines::new();
        Self {
            channels,
            limits,
            survives_closed_pipes: false,
            label: None,
            lines,
            steps: 0,
            doubt: Doubt::None,
        }
    }

    /// If so, a write to a closed pipe fails like any other, as it does when `SIGPIPE` is ignored.
    pub fn surviving_closed_pipes(self, survives_closed_pipes: bool) -> Self {
        Self { survives_closed_pipes, ..self }
    }

    pub fn rescue(&self) -> Rescue {
        self.channels.system.slots.rescue.clone()
    }

    /// Runs a program, and then writes out all that it has left in buffers.
    pub fn run(mut self, program: impl FnOnce(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        let (ending, flushed) = (program(&mut self), self.channels.flush_all());
        self.check_reader()?;
        let ending = match ending {
            Ok(()) | Err(Stop::Exit(_)) => self.insist(flushed).and(ending),
            _ => ending,
        };
        let can_report = self.channels.get(STANDARD_ERROR as i64).is_ok();
        ending.map_err(|stop| match stop {
            Stop::Error(..) | Stop::Uncaught(..) if !can_report => Stop::Exit(stop.status()),
            _ => stop,
        })
    }

    /// Runs a program, and puts `label` before each line that it prints.
    pub fn labelled(
        &mut self,
        label: &str,
        program: impl FnOnce(&mut World) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.label = Some((label.to_owned(), true));
        let ending = program(self);
        self.label = None;
        ending
    }

    pub(crate) fn arguments(&self) -> &[Vec<u8>] {
        self.channels.system.surroundings.borrow().arguments
    }

    pub(crate) fn ask(&mut self, request: Request, name: &[u8], second: &mut [u8]) -> Outcome<i64> {
        (self.channels.system.surroundings.get_mut().ask)(request, name, second).map_err(numbered)
    }

    pub(crate) fn channels(&mut self) -> &mut Channels<Host<'a>> {
        &mut self.channels
    }

    pub(crate) fn check_reader(&self) -> Result<(), Stop> {
        let must_end = self.channels.system.has_lost_reader.get() && !self.survives_closed_pipes;
        if must_end { Err(Stop::OutputClosed) } else { Ok(()) }
    }

    /// Ends the program if its output could not be written.
    fn insist<T>(&self, written: Outcome<T>) -> Result<(), Stop> {
        self.check_reader()?;
        written.map(drop).map_err(|error| failed(message::CANNOT_WRITE, error))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        self.step()?;
        let print = |bytes| self.channels.write(STANDARD_OUTPUT as i64, bytes).map(drop);
        let written = match &mut self.label {
            None => print(bytes),
            Some((label, is_at_start)) => {
                bytes.split_inclusive(|&byte| byte == b'\n').try_for_each(|line| {
                    if mem::replace(is_at_start, line.ends_with(b"\n")) {
                        print(label.as_bytes())?;
                    }
                    print(line)
                })
            }
        };
        self.insist(written)
    }

    pub fn write_quoted(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        let mut quoted = Vec::new();
        text::quote(bytes, &mut |part| quoted.extend(part));
        self.write(&quoted)
    }

    pub fn flush(&mut self) -> Result<(), Stop> {
        self.insist(self.channels.flush(STANDARD_OUTPUT as i64))
    }

    pub fn read_number(&mut self, natural: bool, position: Position) -> Result<i64, Stop> {
        self.next_number(natural)?.map_err(|complaint| Stop::Error(position, complaint))
    }

    /// The number on the next line, or what is wrong with that line.
    pub(crate) fn next_number(&mut self, natural: bool) -> Result<Result<i64, Vec<u8>>, Stop> {
        let (mut line, mut failure) = ([0; LINE_LIMIT + 1], None);
        let line = self.lines.next(&mut line, || {
            let byte = self.channels.get(0).and_then(Open::read_byte);
            byte.map_err(|error| failure = Some(error)).ok()?.try_into().ok()
        });
        self.check_reader()?;
        if let Some(error) = failure {
            return Err(failed(message::CANNOT_READ, error));
        }
        Ok(text::parse_line(line, natural).map_err(|bad| {
            let mut description = Vec::new();
            bad.describe(&mut |part| description.extend(part));
            description
        }))
    }

    /// Counts a unit of work, so that no loop escapes the limits.
    #[inline]
    pub fn step(&mut self) -> Result<(), Stop> {
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(STEPS_PER_CHECK) { self.check_limits(0) } else { Ok(()) }
    }

    /// Comes before an allocation that may be too large to wait for the next check.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), Stop> {
        if bytes < STEPS_PER_CHECK as usize / 4 { Ok(()) } else { self.check_limits(bytes) }
    }

    #[inline]
    pub fn check_stack(&self, bytes: usize) -> Result<(), Stop> {
        let fits = bytes / STACK_ALLOWANCE <= self.limits.stack;
        if fits { Ok(()) } else { Err(Stop::Exhausted(Resource::Stack, Position::NONE)) }
    }

    #[cold]
    fn check_limits(&self, bytes: usize) -> Result<(), Stop> {
        if (self.limits.must_stop)() {
            Err(Stop::OutOfTime)
        } else if (bytes as u64) < 1 << pcf_rt::abi::TAG_BITS && (self.limits.has_memory)(bytes) {
            Ok(())
        } else {
            Err(Stop::Exhausted(Resource::Memory, Position::NONE))
        }
    }
}

pub(crate) fn failed(action: &str, error: Error) -> Stop {
    if error == Error::OUT_OF_MEMORY {
        return Stop::Exhausted(Resource::Memory, Position::NONE);
    }
    let mut text = Vec::from(action);
    error.describe(&mut |part| text.extend(part));
    Stop::Error(Position::NONE, text)
}
