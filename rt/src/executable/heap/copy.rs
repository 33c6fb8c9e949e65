//! Cheney's algorithm: copy what the roots point to, then what the copies point to.

use super::large::Large;
use super::object::extent;
use crate::abi::WORD;
use crate::executable::machine;

/// The least that is copied for any object.
pub(super) const OVERRUN: usize = 4 * WORD;

/// How far ahead of the scan objects are fetched: about as far as it gets during one cache miss.
const LOOKAHEAD: usize = 512;

#[derive(Clone, Copy)]
pub(super) struct Range {
    pub(super) start: usize,
    pub(super) size: usize,
}

impl Range {
    pub(super) const EMPTY: Self = Self { start: 0, size: 0 };

    #[inline(always)]
    pub(super) fn contains(self, address: usize) -> bool {
        address.wrapping_sub(self.start) < self.size
    }
}

/// Copies an object, and leaves the copy's address in place of its header.
///
/// # Safety
/// The object must have this size, and [`OVERRUN`] bytes must be mapped at both addresses.
#[inline(always)]
pub(super) unsafe fn relocate(object: *mut usize, size: usize, to: usize) {
    let copy = to as *mut usize;
    // SAFETY: the caller promises room.
    unsafe {
        // Most objects are a few words. Copying a fixed number, even past the object's end,
        // saves a loop whose length would be mispredicted.
        copy.cast::<[usize; OVERRUN / WORD]>()
            .write(object.cast::<[usize; OVERRUN / WORD]>().read());
        for index in OVERRUN / WORD..size / WORD {
            copy.add(index).write_volatile(*object.add(index));
        }
        *object = to;
    }
}

/// Fetches what a later copy points to, or the scan would wait for each scattered object.
/// Finding out which words are pointers would cost more than fetching the others does.
///
/// # Safety
/// The addresses from `scanned` to `top` must be mapped.
#[inline(always)]
pub(super) unsafe fn look_ahead(scanned: usize, top: usize) {
    let ahead = scanned + LOOKAHEAD;
    if ahead + 4 * WORD <= top {
        // SAFETY: these lie below `top`.
        let [first, second, third, fourth] = unsafe { *(ahead as *const [usize; 4]) };
        // The runtime is optimised for size, so a loop would not be unrolled.
        machine::prefetch(first);
        machine::prefetch(second);
        machine::prefetch(third);
        machine::prefetch(fourth);
    }
}

/// The objects that are marked and not moved. A minor collection has none.
pub(super) trait Unmoved {
    /// # Safety
    /// The pointer must not be into the nursery or the old space, unless this ignores it.
    unsafe fn reach(&mut self, _pointer: usize) {}

    fn next_unscanned(&mut self) -> Option<usize> {
        None
    }
}

impl Unmoved for () {}

impl Unmoved for &mut Large {
    #[inline(always)]
    unsafe fn reach(&mut self, pointer: usize) {
        if self.has(pointer) {
            // SAFETY: the caller has ruled out the other places that it could be.
            unsafe { self.mark(pointer) }
        }
    }

    fn next_unscanned(&mut self) -> Option<usize> {
        Large::next_unscanned(self)
    }
}

/// Moves the live objects of a region to the top of a space.
pub(super) struct Copier<U> {
    from: Range,
    unmoved: U,
    /// Copies below this point only to copies.
    scanned: usize,
    top: usize,
}

impl<U: Unmoved> Copier<U> {
    /// # Safety
    /// There must be room at `to` for every object of the region that is still reachable, and
    /// [`OVERRUN`] more bytes must be mapped after that room and after the region.
    pub(super) unsafe fn new(from: Range, to: usize, unmoved: U) -> Self {
        Self { from, unmoved, scanned: to, top: to }
    }

    /// Makes `slot` point to the copy of its object. Immediates, static data and objects of the
    /// other generation all fall outside the region.
    ///
    /// # Safety
    /// `slot` must hold a pointer value.
    #[inline(always)]
    pub(super) unsafe fn forward(&mut self, slot: *mut usize) {
        // SAFETY: a pointer into the region points to a header or a forwarding address, and the
        // creator of the copier promised room for the copy.
        unsafe {
            let object = *slot as *mut usize;
            if !self.from.contains(object as usize) {
                return self.unmoved.reach(object as usize);
            }
            let header = *object;
            if header & 1 == 0 {
                *slot = header;
                return;
            }
            let size = extent(header).size;
            relocate(object, size, self.top);
            *slot = self.top;
            self.top += size;
        }
    }

    /// Copies all that the copies so far can reach, and returns the new top.
    pub(super) fn finish(mut self) -> usize {
        loop {
            while self.scanned < self.top {
                // SAFETY: whole objects lie between `scanned` and `top`.
                unsafe {
                    look_ahead(self.scanned, self.top);
                    self.scanned = self.scan(self.scanned);
                }
            }
            let Some(object) = self.unmoved.next_unscanned() else { return self.top };
            // SAFETY: only objects are marked.
            unsafe { self.scan(object) };
        }
    }

    /// Forwards an object's pointers, and gives its end.
    ///
    /// # Safety
    /// The address must be an object's.
    #[inline(always)]
    unsafe fn scan(&mut self, object: usize) -> usize {
        // SAFETY: an object's pointers come last.
        unsafe {
            let extent = extent(*(object as *const usize));
            let end = object + extent.size;
            let mut slot = end - extent.pointer_bytes;
            while slot < end {
                self.forward(slot as *mut usize);
                slot += WORD;
            }
            end
        }
    }
}
