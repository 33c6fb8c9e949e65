//! The young generation. It ends at a fixed address and grows by moving its start down.

use core::slice;

use super::copy::Range;
use super::space::HUGE_PAGE;
use crate::abi::{NURSERY_END, NURSERY_SPAN, WORD};
use crate::executable::{c, errors, system};

/// Fits in a second-level cache, beside the stack and the old objects in use.
const SMALLEST: usize = 512 << 10;

/// It grows past this only in step with the live data.
const MODEST: usize = 4 << 20;

/// Past this, a larger nursery costs more memory than it saves time.
const LARGEST: usize = 16 << 20;

/// A system whose first mapping is above this keeps clear of the nursery's span by itself.
const FAR_ABOVE: usize = 64 << 30;

pub(super) struct Nursery {
    size: usize,
    mapped: usize,
    /// The size that the policy wants, which a large object or `PCF_GC=stress` may override.
    preferred: usize,
    largest: usize,
}

impl Nursery {
    pub(super) const fn new() -> Self {
        Self { size: 0, mapped: 0, preferred: 0, largest: 0 }
    }

    pub(super) fn open(&mut self, heap_limit: usize) {
        self.largest = LARGEST.min(heap_limit / 8 / WORD * WORD);
        self.preferred = SMALLEST.min(self.largest);
    }

    /// The write barrier takes all of the span for young, so nothing else may be mapped there.
    /// Claiming it everywhere would use up a limit on address space.
    pub(super) fn claim_span(&mut self) {
        if system::room_for(WORD).is_some_and(|address| address < FAR_ABOVE) {
            self.resize(NURSERY_SPAN);
        } else if c::is_linked() {
            // C's heap grows upwards from the executable, and may start inside the span.
            self.resize(NURSERY_SPAN / 2);
        }
    }

    pub(super) fn start(&self) -> usize {
        NURSERY_END - self.size
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn range(&self) -> Range {
        Range { start: self.start(), size: self.size }
    }

    pub(super) fn preferred(&self) -> usize {
        self.preferred
    }

    pub(super) fn largest(&self) -> usize {
        self.largest
    }

    /// Grows while much survives, to give objects time to die, and shrinks back into the cache
    /// when little does.
    #[inline(always)]
    pub(super) fn adapt(&mut self, survived: usize, live: usize) {
        let most = (live / 2).clamp(MODEST, LARGEST).min(self.largest);
        if survived > self.size / 16 {
            self.preferred = (2 * self.preferred).min(most.max(self.preferred)) / WORD * WORD;
        } else if survived < self.size / 512 {
            self.preferred = (self.preferred / 2 / WORD * WORD).max(SMALLEST.min(self.largest));
        }
    }

    /// The nursery must be empty.
    pub(super) fn resize(&mut self, size: usize) {
        if size > self.mapped {
            let mapped = size.next_multiple_of(HUGE_PAGE);
            let (start, added) = (NURSERY_END.wrapping_sub(mapped), mapped - self.mapped);
            if mapped > NURSERY_SPAN || system::map(start, added) != Some(start) {
                errors::out_of_memory();
            }
            system::prefer_huge_pages(start, added);
            self.mapped = mapped;
        }
        self.size = size;
    }

    pub(super) fn words(&mut self) -> &mut [usize] {
        // SAFETY: `resize` mapped this aligned range, and compiled code is not running.
        unsafe { slice::from_raw_parts_mut(self.start() as *mut usize, self.size / WORD) }
    }
}
