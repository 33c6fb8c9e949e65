//! The Linux system calls that the runtime needs, behind safe functions where possible.

pub(crate) mod folders;
mod memory;
pub(crate) mod signals;
pub(crate) mod stack;
mod start;

use core::ffi::CStr;

pub(crate) use self::memory::*;
use super::Clock;
use crate::channels::{Error, Place, STANDARD_ERROR};
use crate::executable::machine::{NUMBERS, system_call};

/// `AT_FDCWD`
const HERE: usize = -100_isize as usize;

/// # Safety
/// The arguments must be valid for that system call.
unsafe fn call<const COUNT: usize>(number: usize, given: [usize; COUNT]) -> Result<usize, Error> {
    let mut arguments = [0; 6];
    arguments[..COUNT].copy_from_slice(&given);
    // SAFETY: the caller vouches for the arguments.
    match unsafe { system_call(number, arguments) } {
        error @ -4095..0 => Err(Error(-error)),
        result => Ok(result as usize),
    }
}

pub(crate) fn exit(status: u8) -> ! {
    loop {
        // SAFETY: the call takes no pointer.
        let _ = unsafe { call(NUMBERS.exit_group, [status.into()]) };
    }
}

/// Repeats a transfer that a signal interrupted or that a non-blocking descriptor put off.
fn retry(
    descriptor: usize,
    events: i16,
    mut transfer: impl FnMut() -> Result<usize, Error>,
) -> Result<usize, Error> {
    #[repr(C)]
    struct Poll {
        descriptor: i32,
        events: i16,
        returned: i16,
    }
    loop {
        match transfer() {
            Err(Error::INTERRUPTED) => {}
            Err(Error::WOULD_BLOCK) => {
                let mut poll = Poll { descriptor: descriptor as i32, events, returned: 0 };
                // SAFETY: `poll` is one `struct pollfd`; the timeout and signal mask are null.
                let _ = unsafe { call(NUMBERS.ppoll, [&raw mut poll as usize, 1]) };
            }
            result => return result,
        }
    }
}

pub(crate) fn read(descriptor: usize, buffer: &mut [u8]) -> Result<usize, Error> {
    const POLLIN: i16 = 1;
    // SAFETY: the kernel writes at most `buffer.len()` bytes.
    retry(descriptor, POLLIN, || unsafe {
        call(NUMBERS.read, [descriptor, buffer.as_mut_ptr() as usize, buffer.len()])
    })
}

pub(crate) fn write(descriptor: usize, bytes: &[u8]) -> Result<usize, Error> {
    const POLLOUT: i16 = 4;
    // SAFETY: the kernel reads at most `bytes.len()` bytes.
    retry(descriptor, POLLOUT, || unsafe {
        call(NUMBERS.write, [descriptor, bytes.as_ptr() as usize, bytes.len()])
    })
}

/// A standard stream may have been closed, and its descriptor must not become a file's.
pub(crate) fn open_file(path: &CStr, flags: i64, permissions: i64) -> Result<usize, Error> {
    loop {
        match open(c"/dev/null", 0, 0) {
            Ok(..=STANDARD_ERROR) => {}
            Ok(spare) => break close(spare)?,
            Err(_) => break,
        }
    }
    open(path, flags as usize, permissions as usize)
}

fn open(path: &CStr, flags: usize, permissions: usize) -> Result<usize, Error> {
    // SAFETY: the path ends in a null.
    unsafe { call(NUMBERS.openat, [HERE, path.as_ptr() as usize, flags, permissions]) }
}

pub(crate) fn close(descriptor: usize) -> Result<(), Error> {
    // SAFETY: the call takes no pointer.
    unsafe { call(NUMBERS.close, [descriptor]) }.map(drop)
}

pub(crate) fn seek(descriptor: usize, place: Place) -> Result<i64, Error> {
    const SEEK_SET: usize = 0;
    const SEEK_CUR: usize = 1;
    const SEEK_END: usize = 2;
    let (offset, origin) = match place {
        Place::At(offset) => (offset as usize, SEEK_SET),
        Place::Here => (0, SEEK_CUR),
        Place::End => (0, SEEK_END),
    };
    // SAFETY: the call takes no pointer.
    unsafe { call(NUMBERS.lseek, [descriptor, offset, origin]) }.map(|position| position as i64)
}

/// Fills the buffer with the start of a file, and gives the length.
fn read_file(path: &CStr, buffer: &mut [u8]) -> Option<usize> {
    let file = open(path, 0, 0).ok()?;
    let length = read(file, buffer);
    close(file).and(length).ok()
}

pub(crate) fn is_terminal(descriptor: usize) -> bool {
    const TCGETS: usize = 0x5401;
    let mut attributes = [0_u64; 8];
    // SAFETY: the kernel's `struct termios` is 36 bytes.
    unsafe { call(NUMBERS.ioctl, [descriptor, TCGETS, attributes.as_mut_ptr() as usize]) }.is_ok()
}

pub(crate) fn microseconds(clock: Clock) -> usize {
    let (mut time, clock) = ([0_usize; 2], if clock == Clock::Monotonic { 1 } else { 2 });
    // SAFETY: `struct timespec` is two words.
    let _ = unsafe { call(NUMBERS.clock_gettime, [clock, time.as_mut_ptr() as usize]) };
    time[0] * 1_000_000 + time[1] / 1000
}

pub(crate) fn process() -> usize {
    // SAFETY: the call takes no pointer.
    unsafe { call(NUMBERS.getpid, []) }.unwrap_or(0)
}
