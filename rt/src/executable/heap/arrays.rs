//! Making strings and arrays, in the nursery, the old space or a mapping, as suits their size.

use core::mem;

use super::object::array_size;
use super::{Demand, Heap, Mutator};
use crate::abi::{self, NURSERY_END, POINTERS_LAYOUT, STRING_LAYOUT, TAG_BITS, WORD};
use crate::executable::culprit;
use crate::executable::memory::fill_words;

const LARGEST_YOUNG: usize = 64 << 10;
const LARGEST_COPIED: usize = 1 << 20;

impl Heap {
    /// Returns a new string and the address of its bytes, which the caller fills.
    ///
    /// # Safety
    /// As for [`Self::collect`].
    #[inline(always)]
    pub(crate) unsafe fn allocate_string(
        &mut self,
        mutator: &mut Mutator,
        roots: &mut [usize],
        length: usize,
    ) -> (usize, *mut u8) {
        // SAFETY: the caller gives the same promise.
        let string = unsafe { self.allocate(mutator, roots, STRING_LAYOUT, length) };
        (string, (string + WORD) as *mut u8)
    }

    /// # Safety
    /// As for [`Self::collect`], and the value must be of the layout's kind.
    #[inline(always)]
    pub(crate) unsafe fn allocate_array(
        &mut self,
        mutator: &mut Mutator,
        layout: usize,
        length: usize,
        value: usize,
    ) -> usize {
        let mut value =
            [if layout == STRING_LAYOUT { value % 256 * (usize::MAX / 255) } else { value }];
        let roots = &mut value[..usize::from(layout == POINTERS_LAYOUT)];
        // SAFETY: the caller gives the same promise, and the new object has that many words.
        unsafe {
            let array = self.allocate(mutator, roots, layout, length);
            let words = array_size(layout, length) / WORD - 1;
            fill_words((array + WORD) as *mut usize, value[0], words);
            array
        }
    }

    /// If the object is old then so are the roots, which it may therefore hold with no barrier.
    ///
    /// # Safety
    /// As for [`Self::collect`].
    #[inline(always)]
    unsafe fn allocate(
        &mut self,
        mutator: &mut Mutator,
        roots: &mut [usize],
        layout: usize,
        length: usize,
    ) -> usize {
        let size = array_size(layout, length.min(1 << TAG_BITS));
        // SAFETY: the caller gives the same promise, and `size` aligned bytes are then reserved.
        unsafe {
            let object = if size <= LARGEST_YOUNG {
                if mutator.heap_pointer + size > NURSERY_END {
                    self.collect(mutator, roots, size);
                }
                let next = mutator.heap_pointer + size;
                mem::replace(&mut mutator.heap_pointer, next)
            } else {
                let young = self.nursery.young();
                let holds_young = layout == POINTERS_LAYOUT && young.contains(roots[0]);
                self.allocate_old(mutator, roots, size, holds_young)
            };
            *(object as *mut u64) = abi::header(layout, length as u64);
            object
        }
    }

    /// # Safety
    /// As for [`Self::collect`].
    #[cold]
    unsafe fn allocate_old(
        &mut self,
        mutator: &mut Mutator,
        roots: &mut [usize],
        size: usize,
        must_collect: bool,
    ) -> usize {
        let is_large = size > LARGEST_COPIED;
        let copied = if is_large { 0 } else { size };
        self.large_pending = size - copied;
        if must_collect || self.needs_major(copied) || self.stress_credit.is_some() {
            // SAFETY: the caller gives the same promise.
            unsafe { self.make_room(mutator, roots, Demand { young: 0, old: copied }) };
        }
        if is_large {
            self.shed(0);
        }
        self.large_pending = 0;
        self.statistics.allocated += size;
        if !is_large {
            self.old.require(size + self.nursery.size());
            let next = self.old.top + size;
            return mem::replace(&mut self.old.top, next);
        }
        let object = culprit::while_allocating(mutator.frame, || self.large.allocate(size));
        // Its mapping is rounded up, which alone is no reason to collect.
        self.large_threshold = self.large_threshold.max(self.large.bytes);
        object
    }
}
