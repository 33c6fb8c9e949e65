//! Mapped memory: a space that fills from the bottom, also used as a growable list of words.

use core::slice;

use super::copy::{OVERRUN, Range};
use crate::abi::WORD;
use crate::executable::start::PAGE;
use crate::executable::{errors, system};

/// The kernel gives huge pages only to aligned runs of this size.
pub(super) const HUGE_PAGE: usize = 2 << 20;

/// A smaller space is not rounded up to huge pages, which would waste a tight limit on addresses.
const LARGE: usize = 8 * HUGE_PAGE;

pub(super) struct Space {
    pub(super) start: usize,
    /// The first free address.
    pub(super) top: usize,
    pub(super) end: usize,
}

impl Space {
    pub(super) const EMPTY: Self = Self { start: 0, top: 0, end: 0 };

    /// A zeroed space of at least `size` bytes.
    pub(super) fn new(size: usize) -> Self {
        let size = rounded(size);
        let start = system::map(size).unwrap_or_else(|| errors::out_of_memory());
        system::prefer_huge_pages(start, size);
        Self { start, top: start, end: start + size }
    }

    pub(super) fn used(&self) -> usize {
        self.top - self.start
    }

    /// The filled part's addresses.
    pub(super) fn range(&self) -> Range {
        Range { start: self.start, size: self.used() }
    }

    pub(super) fn free(&self) -> usize {
        self.end - self.top
    }

    /// How many bytes of objects may still be put here.
    pub(super) fn room(&self) -> usize {
        self.free().saturating_sub(OVERRUN)
    }

    /// Comes before objects are put here, so that no mistake of the policy can write past the end.
    pub(super) fn require(&self, bytes: usize) {
        assert!(bytes + OVERRUN <= self.free());
    }

    /// The filled part.
    pub(super) fn words(&mut self) -> &mut [usize] {
        if self.used() == 0 {
            return &mut [];
        }
        // SAFETY: the space owns this aligned, initialised range.
        unsafe { slice::from_raw_parts_mut(self.start as *mut usize, self.used() / WORD) }
    }

    /// Moves to a mapping with as much free as is used.
    #[cold]
    pub(super) fn grow(&mut self) {
        let mut larger = Self::new(2 * self.used() + WORD);
        larger.top += self.used();
        larger.words().copy_from_slice(self.words());
        *self = larger;
    }

    pub(super) fn push(&mut self, word: usize) {
        if self.free() == 0 {
            self.grow();
        }
        // SAFETY: `top` is aligned and below `end`.
        unsafe { *(self.top as *mut usize) = word };
        self.top += WORD;
    }

    /// Puts the pages that a dead space has touched in place of this one's next `bytes`, which
    /// saves the kernel from clearing new ones.
    pub(super) fn adopt(&mut self, dead: &mut Self, bytes: usize) {
        let mut next = self.start + self.used().next_multiple_of(HUGE_PAGE);
        while dead.used() >= HUGE_PAGE
            && next + HUGE_PAGE <= self.end.min(self.top + bytes + HUGE_PAGE)
        {
            // SAFETY: each space owns its range. One is dead, and the other's is above its top.
            if unsafe { system::move_pages(dead.start, HUGE_PAGE, next) }.is_err() {
                return;
            }
            dead.start += HUGE_PAGE;
            next += HUGE_PAGE;
        }
    }

    /// Gives back all but the first `size` bytes, with anything that it holds.
    pub(super) fn truncate(&mut self, size: usize) {
        let end = self.start + rounded(size);
        if end < self.end {
            // SAFETY: the space owns the range, and no longer reaches it.
            unsafe { system::unmap_end(end, self.end - end) };
            (self.top, self.end) = (self.top.min(end), end);
        }
    }

    pub(super) fn clear(&mut self) {
        self.top = self.start;
    }
}

fn rounded(size: usize) -> usize {
    size.next_multiple_of(if size < LARGE { PAGE } else { HUGE_PAGE })
}

impl Drop for Space {
    fn drop(&mut self) {
        if self.start != self.end {
            // SAFETY: the space owns the mapping.
            unsafe { system::unmap(self.start, self.end - self.start) };
        }
    }
}
