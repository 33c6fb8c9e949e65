//! The Linux system calls that the runtime needs, behind safe functions where possible.

pub(super) mod folders;
pub(super) mod signals;

use core::ffi::CStr;

use super::machine::{NUMBERS, system_call};
use crate::channels::{Error, Place};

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

pub(super) fn exit(status: u8) -> ! {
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

pub(super) fn read(descriptor: usize, buffer: &mut [u8]) -> Result<usize, Error> {
    const POLLIN: i16 = 1;
    // SAFETY: the kernel writes at most `buffer.len()` bytes.
    retry(descriptor, POLLIN, || unsafe {
        call(NUMBERS.read, [descriptor, buffer.as_mut_ptr() as usize, buffer.len()])
    })
}

pub(super) fn write_all(descriptor: usize, mut bytes: &[u8]) -> Result<(), Error> {
    const POLLOUT: i16 = 4;
    while !bytes.is_empty() {
        // SAFETY: the kernel reads at most `bytes.len()` bytes.
        let write =
            || unsafe { call(NUMBERS.write, [descriptor, bytes.as_ptr() as usize, bytes.len()]) };
        bytes = &bytes[retry(descriptor, POLLOUT, write)?..];
    }
    Ok(())
}

pub(super) fn open(path: &CStr, flags: usize, permissions: usize) -> Result<usize, Error> {
    // SAFETY: the path ends in a null.
    unsafe { call(NUMBERS.openat, [HERE, path.as_ptr() as usize, flags, permissions]) }
}

pub(super) fn close(descriptor: usize) -> Result<(), Error> {
    // SAFETY: the call takes no pointer.
    unsafe { call(NUMBERS.close, [descriptor]) }.map(drop)
}

pub(super) fn seek(descriptor: usize, place: Place) -> Result<i64, Error> {
    const SEEK_SET: usize = 0;
    const SEEK_END: usize = 2;
    let (offset, origin) = match place {
        Place::At(offset) => (offset as usize, SEEK_SET),
        Place::End => (0, SEEK_END),
    };
    // SAFETY: the call takes no pointer.
    unsafe { call(NUMBERS.lseek, [descriptor, offset, origin]) }.map(|position| position as i64)
}

/// Fills the buffer with the start of a file, and gives the length.
pub(super) fn read_file(path: &CStr, buffer: &mut [u8]) -> Option<usize> {
    let file = open(path, 0, 0).ok()?;
    let length = read(file, buffer);
    close(file).and(length).ok()
}

pub(super) fn is_terminal(descriptor: usize) -> bool {
    const TCGETS: usize = 0x5401;
    let mut attributes = [0_u64; 8];
    // SAFETY: the kernel's `struct termios` is 36 bytes.
    unsafe { call(NUMBERS.ioctl, [descriptor, TCGETS, attributes.as_mut_ptr() as usize]) }.is_ok()
}

const READ_WRITE: usize = 3;

/// Maps zeroed memory, at `hint` if that is free. Pages cost nothing until they are touched.
pub(super) fn map(hint: usize, size: usize) -> Option<usize> {
    const PRIVATE_ANONYMOUS_NORESERVE: usize = 0x2 | 0x20 | 0x4000;
    // SAFETY: without `MAP_FIXED`, no existing mapping is replaced.
    unsafe { call(NUMBERS.mmap, [hint, size, READ_WRITE, PRIVATE_ANONYMOUS_NORESERVE, usize::MAX]) }
        .ok()
}

/// Where a mapping of this size would go now, if there is room for one.
#[inline(always)]
pub(super) fn room_for(size: usize) -> Option<usize> {
    // SAFETY: the mapping is new and unused.
    map(0, size).inspect(|&trial| unsafe { unmap(trial, size) })
}

/// # Safety
/// The range must have come from [`map`] and never be used again.
pub(super) unsafe fn unmap(start: usize, size: usize) {
    // SAFETY: the caller gives the range up.
    let _ = unsafe { call(NUMBERS.munmap, [start, size]) };
}

/// Moves pages to another address, in place of what is mapped there.
///
/// # Safety
/// Both ranges must have come from [`map`] and hold nothing. On success the first is unmapped.
pub(super) unsafe fn move_pages(from: usize, size: usize, to: usize) -> Result<(), Error> {
    const MAYMOVE_FIXED: usize = 1 | 2;
    // SAFETY: the caller gives up the contents of both ranges.
    unsafe { call(NUMBERS.mremap, [from, size, size, MAYMOVE_FIXED, to]) }.map(drop)
}

/// Lets the range be read and written, or makes every access to it fault.
///
/// # Safety
/// The range must have come from [`map`] and hold nothing.
pub(super) unsafe fn protect(start: usize, size: usize, is_usable: bool) -> Result<(), Error> {
    // SAFETY: the caller gives the range up.
    unsafe { call(NUMBERS.mprotect, [start, size, if is_usable { READ_WRITE } else { 0 }]) }
        .map(drop)
}

/// Asks for huge pages, which save most of the page faults. The kernel may decline.
pub(super) fn prefer_huge_pages(start: usize, size: usize) {
    const MADV_HUGEPAGE: usize = 14;
    // SAFETY: this advice changes no contents.
    let _ = unsafe { call(NUMBERS.madvise, [start, size, MADV_HUGEPAGE]) };
}

/// The machine's memory and swap space, in bytes.
pub(super) fn total_memory() -> Option<usize> {
    const RAM: usize = 4;
    const SWAP: usize = 8;
    let mut information = [0_usize; 16];
    // SAFETY: `struct sysinfo` is 112 bytes.
    unsafe { call(NUMBERS.sysinfo, [information.as_mut_ptr() as usize]) }.ok()?;
    Some(information[RAM] + information[SWAP])
}

pub(super) enum Clock {
    Monotonic = 1,
    Processor = 2,
}

pub(super) fn microseconds(clock: Clock) -> usize {
    let mut time = [0_usize; 2];
    // SAFETY: `struct timespec` is two words.
    let _ = unsafe { call(NUMBERS.clock_gettime, [clock as usize, time.as_mut_ptr() as usize]) };
    time[0] * 1_000_000 + time[1] / 1000
}
