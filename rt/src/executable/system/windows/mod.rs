//! The runtime's needs, met by `KERNEL32.dll` alone.

mod arguments;
mod console;
mod files;
pub(crate) mod folders;
mod kernel32;
mod memory;
mod path;
pub(crate) mod signals;
pub(crate) mod stack;

pub(crate) use self::files::*;
use self::kernel32::*;
pub(crate) use self::memory::*;
use super::Clock;
use crate::channels::{Error, Outcome};
use crate::executable::start;

#[unsafe(no_mangle)]
extern "win64" fn _start() -> ! {
    memory::reserve_nursery();
    // SAFETY: the arguments are laid out as on Linux, and the program has not started.
    let program = unsafe { start::prepare(arguments::lay_out(), stack::open) };
    signals::supervise(program)
}

fn last_error() -> Error {
    Error::of_windows(GetLastError())
}

fn check(succeeded: Bool) -> Outcome {
    if succeeded == 0 { Err(last_error()) } else { Ok(()) }
}

/// Unlike `ExitProcess`, this takes no lock that a thread which has been stopped might hold.
fn end(status: u32) -> ! {
    loop {
        TerminateProcess(GetCurrentProcess(), status);
    }
}

pub(crate) fn exit(status: u8) -> ! {
    end(status.into())
}

pub(crate) fn process() -> usize {
    GetCurrentProcessId() as usize
}

pub(crate) fn microseconds(clock: Clock) -> usize {
    if clock == Clock::Processor {
        // In tenths of a microsecond.
        let [mut start, mut end, mut kernel, mut user] = [0; 4];
        GetProcessTimes(GetCurrentProcess(), &mut start, &mut end, &mut kernel, &mut user);
        return (kernel + user) as usize / 10;
    }
    let (mut count, mut rate) = (0, 1);
    QueryPerformanceCounter(&mut count);
    QueryPerformanceFrequency(&mut rate);
    (count / rate * 1_000_000 + count % rate * 1_000_000 / rate) as usize
}
