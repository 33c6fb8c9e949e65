//! The Linux system calls that the runtime needs, behind safe functions where possible.

use super::machine::{NUMBERS, system_call};

pub(super) const STANDARD_OUTPUT: usize = 1;
pub(super) const STANDARD_ERROR: usize = 2;

/// A failed call's `errno`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Error(pub(super) isize);

impl Error {
    const INTERRUPTED: Self = Self(4);
    pub(super) const BAD_DESCRIPTOR: Self = Self(9);
    const WOULD_BLOCK: Self = Self(11);
    pub(super) const IS_FOLDER: Self = Self(21);
    pub(super) const FILE_TOO_LARGE: Self = Self(27);
    pub(super) const NO_SPACE: Self = Self(28);
    pub(super) const BROKEN_PIPE: Self = Self(32);
}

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

pub(super) fn read_input(buffer: &mut [u8]) -> Result<usize, Error> {
    const POLLIN: i16 = 1;
    // SAFETY: the kernel writes at most `buffer.len()` bytes.
    retry(0, POLLIN, || unsafe {
        call(NUMBERS.read, [0, buffer.as_mut_ptr() as usize, buffer.len()])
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

pub(super) fn is_terminal(descriptor: usize) -> bool {
    const TCGETS: usize = 0x5401;
    let mut attributes = [0_u64; 8];
    // SAFETY: the kernel's `struct termios` is 36 bytes.
    unsafe { call(NUMBERS.ioctl, [descriptor, TCGETS, attributes.as_mut_ptr() as usize]) }.is_ok()
}

/// Maps zeroed memory, at `hint` if that is free. Pages cost nothing until they are touched.
pub(super) fn map(hint: usize, size: usize) -> Option<usize> {
    const READ_WRITE: usize = 3;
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

/// Makes every access to the range fault.
///
/// # Safety
/// The range must have come from [`map`] and hold nothing.
pub(super) unsafe fn forbid(start: usize, size: usize) -> Result<(), Error> {
    // SAFETY: the caller gives the range up.
    unsafe { call(NUMBERS.mprotect, [start, size, 0]) }.map(drop)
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

pub(super) fn microseconds() -> usize {
    const MONOTONIC: usize = 1;
    let mut time = [0_usize; 2];
    // SAFETY: `struct timespec` is two words.
    let _ = unsafe { call(NUMBERS.clock_gettime, [MONOTONIC, time.as_mut_ptr() as usize]) };
    time[0] * 1_000_000 + time[1] / 1000
}

#[derive(Clone, Copy)]
pub(super) enum Signal {
    IllegalInstruction = 4,
    BusError = 7,
    ArithmeticError = 8,
    SegmentationFault = 11,
    BrokenPipe = 13,
    FileTooLarge = 25,
}

/// The start of a `siginfo_t` that describes a fault.
#[repr(C)]
pub(super) struct Fault {
    _signal_and_code: [u32; 4],
    pub(super) address: usize,
}

pub(super) fn ignore(signal: Signal) {
    const SIG_IGN: usize = 1;
    set_action(signal, SIG_IGN, 0);
}

/// Runs `handler`, on a stack of its own, when an instruction faults.
pub(super) fn catch_faults(stack: &'static mut [u8], handler: extern "C" fn(i32, &Fault) -> !) {
    const SA_SIGINFO: usize = 4;
    const SA_ONSTACK: usize = 0x0800_0000;
    // x86-64 delivers no signal without this flag. The handler never returns to the restorer.
    const SA_RESTORER: usize = if cfg!(target_arch = "x86_64") { 0x0400_0000 } else { 0 };
    let description = [stack.as_mut_ptr() as usize, 0, stack.len()];
    // SAFETY: `description` is a `stack_t` for memory that nothing else can use.
    let _ = unsafe { call(NUMBERS.sigaltstack, [description.as_ptr() as usize]) };
    for signal in [
        Signal::SegmentationFault,
        Signal::BusError,
        Signal::IllegalInstruction,
        Signal::ArithmeticError,
    ] {
        set_action(signal, handler as usize, SA_SIGINFO | SA_ONSTACK | SA_RESTORER);
    }
}

fn set_action(signal: Signal, handler: usize, flags: usize) {
    const MASK_SIZE: usize = 8;
    let action = [handler, flags, 0, 0];
    // SAFETY: on every target the kernel's `struct sigaction` starts with the handler and the
    // flags, and is at most four words.
    let _ = unsafe {
        call(NUMBERS.rt_sigaction, [signal as usize, action.as_ptr() as usize, 0, MASK_SIZE])
    };
}
