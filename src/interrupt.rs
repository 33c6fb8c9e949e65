//! An interpreted program's output: buffered, yet not lost when a signal stops the program.

use std::io::{self, IsTerminal, SeekFrom, Write};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use pcf_frontend::Outline;
use pcf_frontend::world::{Rescue, Stop, Stream, World};
use pcf_rt::abi::GRACE_SECONDS;
use pcf_rt::channels::Buffering;

use crate::failure::Failure;
use crate::system::{signals, streams};

/// The threads here do next to nothing, and address space may be short.
const STACK_SIZE: usize = 64 << 10;

/// An output that takes longer than this may have no reader, so the others do not wait for it.
const PATIENCE: Duration = Duration::from_millis(100);

static RESCUE: OnceLock<Rescue> = OnceLock::new();

/// Standard output.
pub(crate) struct Output(Buffering);

impl Output {
    pub(crate) fn open() -> Self {
        // With no thread to wait for signals, no line may be left waiting either.
        let is_safe = signals::before_stopping(write_out, STACK_SIZE).is_ok();
        Self(if is_safe && !io::stdout().is_terminal() {
            Buffering::Blocks
        } else {
            Buffering::Lines
        })
    }

    pub(crate) fn by_lines(self) -> Self {
        Self(Buffering::Lines)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        streams::output().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Output {
    fn move_to(&mut self, place: SeekFrom) -> io::Result<u64> {
        streams::output().move_to(place)
    }

    fn close(&mut self) -> io::Result<()> {
        streams::output().close()
    }

    fn buffering(&self) -> Buffering {
        self.0
    }
}

/// Makes signals treat this world's program as they would an executable.
pub(crate) fn guard(world: World) -> World {
    RESCUE.get_or_init(|| world.rescue());
    signals::survive_large_files();
    world.surviving_closed_pipes(signals::was_closed_pipe_ignored())
}

/// Ends as an executable would. `file` is the one that errors refer to.
pub(crate) fn end_by(stop: &Stop, file: &str, outline: &Outline) -> Failure {
    if *stop == Stop::OutputClosed {
        signals::stop_by_closed_pipe();
    }
    // The program's own text goes out as it is, byte for byte.
    let _ = streams::error().write_all(&stop.report(file, outline));
    Failure::of_program(stop.status())
}

/// Writes what it can without allocating, for a process that is about to end.
pub(crate) fn salvage() {
    for output in RESCUE.get().into_iter().flat_map(Rescue::begin) {
        output.try_write_out(&mut streams::output());
    }
}

/// Returns once the output has gone, or its readers have had time.
fn write_out() {
    let Some(rescue) = RESCUE.get() else { return };
    let outputs = &*Box::leak(Box::new(Mutex::new(rescue.begin())));
    let next = || outputs.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = move || {
        while let Some(output) = next() {
            output.write_out(&mut streams::output());
        }
    };
    let (start, mut workers) = (Instant::now(), Vec::new());
    while start.elapsed() < Duration::from_secs(GRACE_SECONDS as u64) {
        match thread::Builder::new().stack_size(STACK_SIZE).spawn(work) {
            Ok(worker) => workers.push(worker),
            Err(_) if workers.is_empty() => return salvage(),
            Err(_) => {}
        }
        let round = Instant::now();
        while round.elapsed() < PATIENCE {
            if workers.iter().all(thread::JoinHandle::is_finished) {
                return;
            }
            thread::sleep(Duration::from_millis(1));
        }
    }
}
