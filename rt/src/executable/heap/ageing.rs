//! Cheney's algorithm with two places to copy to: what is in the nursery stays young, in a zone for
//! survivors, and all else that moves goes to the old space.

use super::copy::{OVERRUN, Range, look_ahead, relocate};
use super::large::Large;
use super::object::{Extent, extent};
use super::remembered::Remembered;
use super::shortcuts;
use crate::abi::WORD;

/// The objects that a collection moves.
#[derive(Clone, Copy)]
pub(super) struct Condemned {
    /// Those in the zone are left out.
    pub(super) young: Range,
    pub(super) zone: Range,
    /// Empty unless the whole heap is collected.
    pub(super) old: Range,
    /// The young objects from here up have not been through a collection.
    pub(super) nursery: usize,
}

impl Condemned {
    #[inline(always)]
    fn has(&self, pointer: usize) -> bool {
        self.young.contains(pointer) && !self.zone.contains(pointer) || self.old.contains(pointer)
    }
}

/// Copies below `scanned` point only to copies.
#[derive(Clone, Copy)]
struct Destination {
    start: usize,
    scanned: usize,
    top: usize,
}

pub(super) struct Ager<'a> {
    from: Condemned,
    survivors: Destination,
    /// Once the survivors reach this, the others are promoted.
    limit: usize,
    old: Destination,
    /// Absent in a minor collection, which does not mark them.
    large: Option<&'a mut Large>,
}

impl<'a> Ager<'a> {
    /// # Safety
    /// As for [`Copier::new`](super::copy::Copier::new), and `room` must be within the zone.
    pub(super) unsafe fn new(
        from: Condemned,
        room: usize,
        old: usize,
        large: Option<&'a mut Large>,
    ) -> Self {
        let [survivors, old] =
            [from.zone.start, old].map(|start| Destination { start, scanned: start, top: start });
        Self { from, survivors, limit: from.zone.start + room.saturating_sub(OVERRUN), old, large }
    }

    /// Makes `slot` point to the copy of its object.
    ///
    /// # Safety
    /// `slot` must hold a pointer value. Every root must be forwarded before any field is.
    #[inline(always)]
    pub(super) unsafe fn forward<const IS_FIELD: bool>(&mut self, slot: *mut usize) {
        // SAFETY: a condemned pointer leads to a header or to the address of a copy, and the creator
        // of this promised room for all the copies.
        unsafe {
            let mut object = *slot;
            *slot = loop {
                if !self.from.has(object) {
                    self.reach(object);
                    break object;
                }
                let header = *(object as *const usize);
                if header & 1 == 0 {
                    break header;
                } else if IS_FIELD && let Some(role) = shortcuts::role(header) {
                    let from = self.from;
                    if let Some(value) = shortcuts::take(object, role, move |other| from.has(other))
                    {
                        object = value;
                        continue;
                    }
                }
                let size = extent(header).size;
                let is_new = object >= self.from.nursery && self.from.young.contains(object);
                let copy = if is_new && self.survivors.top + size <= self.limit {
                    self.survivors.top += size;
                    self.survivors.top - size
                } else {
                    self.old.top += size;
                    self.old.top - size
                };
                relocate(object as *mut usize, size, copy);
                break copy;
            };
        }
    }

    /// # Safety
    /// The pointer must not be condemned.
    #[inline(always)]
    unsafe fn reach(&mut self, pointer: usize) {
        // A selection may have taken the pointer from a copy.
        if let Some(large) = &mut self.large
            && large.has(pointer)
            && !(self.old.start..self.old.top).contains(&pointer)
            && !self.from.zone.contains(pointer)
        {
            // SAFETY: there is nowhere else that it could be.
            unsafe { large.mark(pointer) }
        }
    }

    /// Forwards a field of an object, and says whether it still points to a young one.
    ///
    /// # Safety
    /// As for [`Self::forward`].
    #[inline(always)]
    pub(super) unsafe fn forward_field(&mut self, field: usize) -> bool {
        // SAFETY: the caller gives the same promise.
        unsafe {
            self.forward::<true>(field as *mut usize);
            self.from.zone.contains(*(field as *const usize))
        }
    }

    /// Copies all that the copies so far can reach. Gives the survivors, and the old space's top.
    pub(super) fn finish(mut self, remembered: &mut Remembered) -> (Range, usize) {
        // SAFETY: whole objects lie between each `scanned` and its `top`, and only objects are marked.
        unsafe {
            loop {
                let is_young = self.survivors.scanned < self.survivors.top;
                let (mut field, end) = if is_young {
                    self.survivors.next()
                } else if self.old.scanned < self.old.top {
                    self.old.next()
                } else if let Some(object) =
                    self.large.as_mut().and_then(|large| large.next_unscanned())
                {
                    fields(object)
                } else {
                    let Destination { start, top, .. } = self.survivors;
                    return (Range { start, size: top - start }, self.old.top);
                };
                while field < end {
                    if self.forward_field(field) && !is_young {
                        remembered.push(field);
                    }
                    field += WORD;
                }
            }
        }
    }
}

impl Destination {
    /// The fields of the next copy.
    ///
    /// # Safety
    /// There must be one.
    #[inline(always)]
    unsafe fn next(&mut self) -> (usize, usize) {
        // SAFETY: the copies lie below `top`.
        unsafe {
            look_ahead(self.scanned, self.top);
            let (first, end) = fields(self.scanned);
            self.scanned = end;
            (first, end)
        }
    }
}

/// Where an object's pointers start, and where it ends.
///
/// # Safety
/// The address must be an object's.
#[inline(always)]
unsafe fn fields(object: usize) -> (usize, usize) {
    // SAFETY: an object starts with its header.
    let Extent { size, pointer_bytes } = unsafe { extent(*(object as *const usize)) };
    (object + size - pointer_bytes, object + size)
}
