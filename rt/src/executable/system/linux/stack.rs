//! The program's stack, and the guard that turns its overflow into an error.

use core::ops::Range;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use crate::executable::start::PAGE;
use crate::executable::{errors, system};

/// A larger frame probes its pages in order, so nothing jumps the guard.
const GUARD_SIZE: usize = PAGE;

/// Room for the runtime's own frames, however small `PCF_STACK` is.
const SMALLEST: usize = PAGE;

/// A program that stays this shallow is not worth a huge page.
const SHALLOW: usize = 4 * PAGE;

/// The mapping runs from `START` to `END`, and all of it below `FLOOR` is the guard.
static START: AtomicUsize = AtomicUsize::new(0);
static FLOOR: AtomicUsize = AtomicUsize::new(0);
static END: AtomicUsize = AtomicUsize::new(0);

/// Gives the top of the stack. Under a limit on address space, the default size leaves
/// the heap as much again.
pub(super) fn open(mut size: usize, is_default: bool) -> usize {
    while is_default && size > SMALLEST && system::room_for(2 * size).is_none() {
        size = (size / 2).next_multiple_of(PAGE);
    }
    let start = system::map(GUARD_SIZE + size).unwrap_or_else(|| errors::out_of_memory());
    START.store(start, Relaxed);
    FLOOR.store(start, Relaxed);
    END.store(start + GUARD_SIZE + size, Relaxed);
    move_floor(start + GUARD_SIZE);
    system::prefer_huge_pages(start, (GUARD_SIZE + size).saturating_sub(SHALLOW));
    usable().end
}

pub(super) fn usable() -> Range<usize> {
    FLOOR.load(Relaxed)..END.load(Relaxed)
}

pub(super) fn is_in_guard(address: usize) -> bool {
    (START.load(Relaxed)..FLOOR.load(Relaxed)).contains(&address)
}

/// Leaves the stack only the `memory` that the heap does not need, or gives it back. `frame` is the
/// program's innermost.
pub(crate) fn confine(memory: usize, frame: usize) {
    let (start, end) = (START.load(Relaxed), END.load(Relaxed));
    let floor = end.saturating_sub(memory).min(frame - SMALLEST);
    move_floor(start + (floor.saturating_sub(start) / PAGE * PAGE).max(GUARD_SIZE));
}

fn move_floor(new: usize) {
    let old = FLOOR.load(Relaxed);
    // SAFETY: the range is part of the stack's mapping, and below every frame.
    if new != old && unsafe { system::protect(new.min(old), new.abs_diff(old), new < old) }.is_err()
    {
        errors::out_of_memory();
    }
    FLOOR.store(new, Relaxed);
}
