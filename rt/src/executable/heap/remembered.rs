//! The remembered set: the addresses of old fields that may point into the nursery.
//!
//! A loop that stores and does not allocate never collects, so the set must bound itself. When it is
//! full it drops what it does not need, which leaves one entry for a field at most.

use super::copy::Range;
use super::space::Space;
use crate::abi::WORD;
use crate::executable::machine;

/// How many entries take about as long as a cache miss.
const AHEAD: usize = 8;

pub(super) struct Remembered(Space);

impl Remembered {
    pub(super) const EMPTY: Self = Self(Space::EMPTY);

    pub(super) fn fields(&mut self) -> &[usize] {
        self.0.words()
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    /// Keeps the fields for which `visit` says so.
    #[inline(always)]
    pub(super) fn retain(&mut self, mut visit: impl FnMut(usize) -> bool) {
        let (fields, mut kept) = (self.0.words(), 0);
        for index in 0..fields.len() {
            // The fields are scattered, and so is what they point to.
            if let Some(&[near, .., far]) = fields.get(index + AHEAD..=index + 2 * AHEAD) {
                machine::prefetch(far);
                // SAFETY: each entry is a field of an old object.
                machine::prefetch(unsafe { *(near as *const usize) });
            }
            fields[kept] = fields[index];
            kept += usize::from(visit(fields[index]));
        }
        self.0.top = self.0.start + kept * WORD;
    }

    /// For a collection, which meets each field once.
    pub(super) fn push(&mut self, field: usize) {
        self.0.push(field);
    }

    /// # Safety
    /// `field` must be a pointer field of an old object.
    #[inline(always)]
    pub(super) unsafe fn add(&mut self, field: usize, nursery: Range) {
        if self.0.free() == 0 {
            // SAFETY: each entry was added on the same terms, and old objects have not moved since.
            unsafe { self.compact(nursery) };
        }
        self.0.push(field);
    }

    /// # Safety
    /// Every entry must be a pointer field of an old object.
    #[cold]
    unsafe fn compact(&mut self, nursery: Range) {
        // A pointer to an object is even, so a field's low bit can say that it has been seen.
        const SEEN: usize = 1;
        let (fields, mut kept) = (self.0.words(), 0);
        for index in 0..fields.len() {
            // SAFETY: the caller vouches for the entries.
            let pointer = unsafe { &mut *(fields[index] as *mut usize) };
            if nursery.contains(*pointer) && *pointer & SEEN == 0 {
                *pointer |= SEEN;
                fields[kept] = fields[index];
                kept += 1;
            }
        }
        // SAFETY: as above.
        fields[..kept].iter().for_each(|&field| unsafe { *(field as *mut usize) &= !SEEN });
        self.0.top = self.0.start + kept * WORD;
        // Otherwise a set that is nearly all needed would be compacted at every store.
        if self.0.free() < self.0.used() {
            self.0.grow();
        }
    }
}
