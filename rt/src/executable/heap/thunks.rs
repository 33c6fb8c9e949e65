//! Collecting in a program that updates thunks.
//!
//! The last thunk of a stream is alive at every collection. If it were promoted, it would be updated
//! and die, but a minor collection could not tell, and would promote all of the stream that had been
//! made since, with its last thunk. So here an object is promoted only when it survives a second
//! time. A major collection takes the place of a minor one, and keeps the same rule.

use super::ageing::{Ager, Condemned};
use super::copy::Range;
use super::frames::Depth;
use super::{Demand, GROWTH, Heap, Mutator};
use crate::executable::Global;

/// A stack with more than a frame for so many bytes of nursery is too deep to scan every time.
const BYTES_FOR_A_FRAME: usize = 256;

/// The policy treats a smaller nursery, as under stress, as if it had this size.
const SMALLEST: usize = 64 << 10;

pub(crate) static THUNK_POLICY: Global<Policy> = Global::new(Policy { promoted: 0, frames: 0 });

/// What the last minor collection found.
pub(crate) struct Policy {
    promoted: usize,
    frames: usize,
}

impl Policy {
    /// # Safety
    /// As for [`Heap::collect`].
    pub(crate) unsafe fn collect(
        &mut self,
        heap: &mut Heap,
        mutator: &mut Mutator,
        roots: &mut [usize],
        bytes: usize,
    ) {
        // Only the usual way makes the old space ready for so large a nursery.
        if bytes > heap.nursery.largest() / 2 {
            // SAFETY: the caller gives the same promise.
            return unsafe { heap.collect(mutator, roots, bytes) };
        }
        let (started, frame, size) = (heap.begin(mutator), mutator.frame, heap.nursery.size());
        let demand = Demand { young: bytes, old: 0 };
        if heap.needs_major(self.promoted + bytes) || heap.stress_is_due(frame, bytes) {
            let from = heap.old.range();
            heap.remembered.clear();
            // SAFETY: the caller describes the roots, and the survivors count as part of the nursery.
            unsafe {
                heap.major(size + from.size, frame, demand, |heap, to| {
                    copy(heap, (frame, Depth::All), roots, from, to)
                })
            };
            self.promoted = 0;
        } else {
            let is_deep = self.frames * BYTES_FOR_A_FRAME > size.max(SMALLEST);
            let (depth, before) =
                (if is_deep { Depth::Recent } else { Depth::Unmarked }, heap.statistics.frames);
            heap.old.require(size);
            // SAFETY: the same, and the old space has room for the whole nursery.
            let top = unsafe { copy(heap, (frame, depth), roots, Range::EMPTY, heap.old.top) };
            self.promoted = top - core::mem::replace(&mut heap.old.top, top);
            self.frames = if is_deep { 0 } else { heap.statistics.frames - before };
            heap.statistics.minor_collections += 1;
            heap.statistics.promoted += self.promoted;
            heap.nursery
                .adapt(self.promoted + heap.nursery.survivors().size, heap.threshold / GROWTH);
            heap.note_size(0);
        }
        heap.end(mutator, demand, started);
    }
}

/// Collects the young objects and those in `old`, and gives the new top of the space at `to`.
///
/// # Safety
/// As for [`Heap::collect`]. There must be room at `to` for all of them.
unsafe fn copy(
    heap: &mut Heap,
    (frame, depth): (usize, Depth),
    roots: &mut [usize],
    old: Range,
    to: usize,
) -> usize {
    let (nursery, zone) = (heap.nursery.start(), heap.nursery.free_zone());
    let from = Condemned { young: heap.nursery.young(), zone, old, nursery };
    // A frame under a watermark may hold only old objects.
    let room = if depth == Depth::Recent {
        0
    } else {
        zone.size.min(heap.nursery.size().max(SMALLEST) / 2)
    };
    // SAFETY: the frame table, the write barrier and the caller list only slots that hold pointers.
    let (survivors, top) = unsafe {
        let mut ager = Ager::new(from, room, to, (depth == Depth::All).then_some(&mut heap.large));
        roots.iter_mut().for_each(|root| ager.forward::<false>(root));
        heap.statistics.frames +=
            heap.frames.scan(frame, depth, |root| ager.forward::<false>(root));
        heap.remembered.retain(|field| ager.forward_field(field));
        ager.finish(&mut heap.remembered)
    };
    heap.nursery.empty(survivors, heap.stress_credit.is_some());
    top
}
