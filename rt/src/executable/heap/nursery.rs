//! The young generation. It ends at a fixed address and grows by moving its start down.

use core::{mem, slice};

use super::copy::Range;
use super::space::HUGE_PAGE;
use super::verify::POISON;
use crate::abi::{NURSERY_END, NURSERY_SPAN, WORD};
use crate::executable::start::PAGE;
use crate::executable::{c, errors, system};

/// Fits in a second-level cache, beside the stack and the old objects in use.
const SMALLEST: usize = 512 << 10;

/// It grows past this only in step with the live data.
const MODEST: usize = 4 << 20;

/// Past this, a larger nursery costs more memory than it saves time.
const LARGEST: usize = 16 << 20;

/// A system whose first mapping is above this keeps clear of the nursery's span by itself.
const FAR_ABOVE: usize = 64 << 30;

/// A lazy program keeps its survivors in one of two zones, which start this far below the nursery's
/// end. The write barrier takes them for young, and no single object is so large as to reach them.
const ZONES: usize = NURSERY_SPAN / 2;

pub(super) struct Nursery {
    /// As many bytes at the nursery's start go unused, so that the old space has room for both.
    survivors: Range,
    /// The size of each zone, once an attempt has been made to map them.
    zone: Option<usize>,
    size: usize,
    mapped: usize,
    /// The size that the policy wants, which a large object or `PCF_GC=stress` may override.
    preferred: usize,
    largest: usize,
}

impl Nursery {
    pub(super) const fn new() -> Self {
        Self { survivors: Range::EMPTY, zone: None, size: 0, mapped: 0, preferred: 0, largest: 0 }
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

    pub(super) fn first_free(&self) -> usize {
        self.start() + self.survivors.size
    }

    pub(super) fn survivors(&self) -> Range {
        self.survivors
    }

    /// Takes in the nursery, any survivors, and no other objects.
    pub(super) fn young(&self) -> Range {
        let size = if self.survivors.size > 0 { ZONES } else { self.size };
        Range { start: NURSERY_END - size, size }
    }

    /// The zone that the survivors are not in. It is empty if it cannot be had.
    pub(super) fn free_zone(&mut self) -> Range {
        let first = NURSERY_END - ZONES;
        let size = *self.zone.get_or_insert_with(|| {
            let size = (self.largest / 4).next_multiple_of(PAGE);
            if self.mapped >= ZONES || system::map_at(first, 2 * size) { size } else { 0 }
        });
        Range { start: if self.survivors.start == first { first + size } else { first }, size }
    }

    /// Comes after a collection, which has left only these objects young.
    pub(super) fn empty(&mut self, survivors: Range, poisons: bool) {
        let dead = mem::replace(&mut self.survivors, survivors);
        for Range { start, size } in [self.range(), dead] {
            if poisons && size > 0 {
                // SAFETY: both ranges are mapped and aligned, and compiled code is not running.
                unsafe { slice::from_raw_parts_mut(start as *mut usize, size / WORD) }.fill(POISON);
            }
        }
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
            if mapped > NURSERY_SPAN || !system::map_at(start, added) {
                errors::out_of_memory();
            }
            system::prefer_huge_pages(start, added);
            self.mapped = mapped;
        }
        self.size = size;
    }
}
