//! When to collect what, in a program that updates thunks.
//!
//! The last thunk of a stream survives a collection, and is old when it is updated. It dies at
//! once, but a minor collection cannot tell, and so promotes all of the stream that has been made
//! since, with its last thunk. So while the whole heap is smaller than what a minor collection
//! would promote, the whole heap is collected instead.

use super::copy::{Range, Region};
use super::verify::POISON;
use super::{Heap, Mutator};
use crate::executable::Global;

/// After this many whole collections, a minor one finds out whether they still pay.
const PATIENCE: usize = 64;

pub(crate) static THUNK_POLICY: Global<Policy> =
    Global::new(Policy { survival: 0, live: 0, whole_collections: 0 });

pub(crate) struct Policy {
    /// The share of the nursery that the last minor collection promoted, in 1024ths.
    survival: usize,
    /// After the last collection of the old space.
    live: usize,
    /// Since the last minor one.
    whole_collections: usize,
}

impl Region for [Range; 2] {
    fn contains(&self, address: usize) -> bool {
        self[0].contains(address) || self[1].contains(address)
    }

    fn size(&self) -> usize {
        self[0].size + self[1].size
    }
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
        let (size, before) = (heap.nursery.size(), heap.statistics);
        let cost = self.live + (heap.frames.bottom - mutator.frame);
        // Under stress the two sorts take turns, so that both are tested.
        let is_whole = match heap.stress_credit {
            // Only the usual way makes the old space ready for so large a nursery.
            _ if bytes > heap.nursery.largest() => false,
            Some(_) => self.whole_collections == 0 && heap.stress_is_due(mutator.frame, bytes),
            None => self.whole_collections < PATIENCE && cost * 1024 < self.survival * size,
        };
        if is_whole {
            // SAFETY: the caller gives the same promise.
            unsafe { collect_whole(heap, mutator, roots, bytes) };
            self.whole_collections += 1;
        } else {
            // SAFETY: the caller gives the same promise.
            unsafe { heap.collect(mutator, roots, bytes) };
            self.survival = (heap.statistics.promoted - before.promoted) * 1024 / size.max(1);
            self.whole_collections = 0;
        }
        if heap.statistics.major_collections > before.major_collections {
            self.live = heap.old.used();
        }
    }
}

/// # Safety
/// As for [`Heap::collect`].
unsafe fn collect_whole(heap: &mut Heap, mutator: &mut Mutator, roots: &mut [usize], bytes: usize) {
    let started = heap.begin(mutator);
    // SAFETY: the caller describes the roots, and every object is in one of the two ranges.
    unsafe { heap.major([heap.nursery.range(), heap.old.range()], mutator.frame, roots, 0) };
    heap.remembered.clear();
    if heap.stress_credit.is_some() {
        heap.nursery.words().fill(POISON);
    }
    heap.nursery.adapt(heap.old.used(), heap.old.used());
    heap.nursery.resize(heap.next_nursery_size(bytes));
    mutator.heap_pointer = heap.nursery.start();
    heap.end(started);
}
