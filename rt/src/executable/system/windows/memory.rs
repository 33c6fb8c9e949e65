//! Memory. Windows counts all that is committed against a limit, though a page still costs nothing
//! else until it is touched.

use super::kernel32::{GlobalMemoryStatusEx, MemoryStatus, VirtualAlloc, VirtualFree};
use crate::abi::{NURSERY_END, NURSERY_SPAN};
use crate::channels::{Error, Outcome};
use crate::executable::errors;
use crate::executable::start::PAGE;

const COMMIT: u32 = 0x1000;
const RESERVE: u32 = 0x2000;
const DECOMMIT: u32 = 0x4000;
const RELEASE: u32 = 0x8000;
const TOP_DOWN: u32 = 0x10_0000;
const READ_WRITE: u32 = 4;

/// With the scratch area after it. This comes first, since a large stack would be put there.
pub(super) fn reserve_nursery() {
    if VirtualAlloc(NURSERY_END - NURSERY_SPAN, NURSERY_SPAN + PAGE, RESERVE, READ_WRITE) == 0 {
        errors::out_of_memory();
    }
}

/// Maps zeroed memory above the executable, which is where the collector expects objects.
pub(crate) fn map(size: usize) -> Option<usize> {
    Some(VirtualAlloc(0, size, RESERVE | COMMIT | TOP_DOWN, READ_WRITE)).filter(|&start| start != 0)
}

/// Maps zeroed memory in what [`reserve_nursery`] has reserved, and says whether it could.
pub(crate) fn map_at(start: usize, size: usize) -> bool {
    VirtualAlloc(start, size, COMMIT, READ_WRITE) == start
}

/// # Safety
/// The range must be all of one from [`map`], and never be used again.
pub(crate) unsafe fn unmap(start: usize, _size: usize) {
    // SAFETY: the caller gives the range up.
    unsafe { VirtualFree(start, 0, RELEASE) };
}

/// Gives back the last pages of a mapping. Their addresses go with the rest of it.
///
/// # Safety
/// The range must be the end of one from [`map`], and never be used again.
pub(crate) unsafe fn unmap_end(start: usize, size: usize) {
    // SAFETY: the caller gives the range up.
    unsafe { VirtualFree(start, size, DECOMMIT) };
}

/// Windows cannot, so a mapping is never split.
///
/// # Safety
/// As on Linux.
pub(crate) unsafe fn move_pages(_from: usize, _size: usize, _to: usize) -> Outcome {
    Err(Error::INVALID)
}

/// Large pages take a privilege here.
pub(crate) fn prefer_huge_pages(_start: usize, _size: usize) {}

fn status() -> Option<MemoryStatus> {
    let mut status = MemoryStatus::default();
    status.length = size_of::<MemoryStatus>() as u32;
    (GlobalMemoryStatusEx(&mut status) != 0).then_some(status)
}

/// Roughly where a mapping of this size would go, if there is room for one.
pub(crate) fn room_for(size: usize) -> Option<usize> {
    status().is_none_or(|status| size <= status.commit_left).then_some(usize::MAX)
}

pub(crate) fn available_memory() -> usize {
    status().map_or(usize::MAX, |status| status.commit_limit)
}
