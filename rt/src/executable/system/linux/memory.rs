//! The system calls for memory.

use super::{NUMBERS, call};
use crate::channels::Error;
use crate::container::memory_limit;
use crate::executable::start::PAGE;

const READ_WRITE: usize = 3;

/// Maps zeroed memory. Pages cost nothing until they are touched.
pub(crate) fn map(size: usize) -> Option<usize> {
    request(0, size)
}

/// Maps zeroed memory at just this address, and says whether it could.
pub(crate) fn map_at(start: usize, size: usize) -> bool {
    /// Linux may pass over a hint for so many bytes, in order to align them for huge pages.
    const REALIGNED: usize = 2 << 20;
    match request(start, size) {
        None => return false,
        Some(given) if given == start => return true,
        // SAFETY: the mapping is new and unused.
        Some(elsewhere) => unsafe { unmap(elsewhere, size) },
    }
    // An old kernel or emulator has taken the address for a hint. It follows one for a small piece.
    let half = (size / 2).next_multiple_of(PAGE);
    if size < REALIGNED || !map_at(start, half) {
        return false;
    }
    let is_whole = map_at(start + half, size - half);
    if !is_whole {
        // SAFETY: the first half is new and unused.
        unsafe { unmap(start, half) };
    }
    is_whole
}

/// A `start` of 0 leaves the address to the kernel.
fn request(start: usize, size: usize) -> Option<usize> {
    const PRIVATE_ANONYMOUS_NORESERVE: usize = 0x2 | 0x20 | 0x4000;
    const FIXED_NOREPLACE: usize = 0x10_0000;
    let flags = PRIVATE_ANONYMOUS_NORESERVE | if start == 0 { 0 } else { FIXED_NOREPLACE };
    // SAFETY: without `MAP_FIXED`, no existing mapping is replaced.
    unsafe { call(NUMBERS.mmap, [start, size, READ_WRITE, flags, usize::MAX]) }.ok()
}

/// Where a mapping of this size would go now, if there is room for one.
#[inline(always)]
pub(crate) fn room_for(size: usize) -> Option<usize> {
    // SAFETY: the mapping is new and unused.
    map(size).inspect(|&trial| unsafe { unmap(trial, size) })
}

/// # Safety
/// The range must have come from [`map`] and never be used again.
pub(crate) unsafe fn unmap(start: usize, size: usize) {
    // SAFETY: the caller gives the range up.
    let _ = unsafe { call(NUMBERS.munmap, [start, size]) };
}

/// Linux treats part of a mapping as it does a whole one.
pub(crate) use self::unmap as unmap_end;

/// Moves pages to another address, in place of what is mapped there.
///
/// # Safety
/// Both ranges must have come from [`map`] and hold nothing. On success the first is unmapped.
pub(crate) unsafe fn move_pages(from: usize, size: usize, to: usize) -> Result<(), Error> {
    const MAYMOVE_FIXED: usize = 1 | 2;
    // SAFETY: the caller gives up the contents of both ranges.
    unsafe { call(NUMBERS.mremap, [from, size, size, MAYMOVE_FIXED, to]) }.map(drop)
}

/// Lets the range be read and written, or makes every access to it fault.
///
/// # Safety
/// The range must have come from [`map`] and hold nothing.
pub(crate) unsafe fn protect(start: usize, size: usize, is_usable: bool) -> Result<(), Error> {
    // SAFETY: the caller gives the range up.
    unsafe { call(NUMBERS.mprotect, [start, size, if is_usable { READ_WRITE } else { 0 }]) }
        .map(drop)
}

/// Asks for huge pages, which save most of the page faults. The kernel may decline.
pub(crate) fn prefer_huge_pages(start: usize, size: usize) {
    const MADV_HUGEPAGE: usize = 14;
    // SAFETY: this advice changes no contents.
    let _ = unsafe { call(NUMBERS.madvise, [start, size, MADV_HUGEPAGE]) };
}

/// The machine's memory and swap space, or a container's share of them.
pub(crate) fn available_memory() -> usize {
    total_memory().unwrap_or(usize::MAX).min(memory_limit(super::read_file))
}

fn total_memory() -> Option<usize> {
    const RAM: usize = 4;
    const SWAP: usize = 8;
    let mut information = [0_usize; 16];
    // SAFETY: `struct sysinfo` is 112 bytes.
    unsafe { call(NUMBERS.sysinfo, [information.as_mut_ptr() as usize]) }.ok()?;
    Some(information[RAM] + information[SWAP])
}
