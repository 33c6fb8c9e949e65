//! Sharing the heap's limit. The large objects take what they need, and the two old spaces halve what
//! those and the nursery leave.

use super::Heap;
use super::copy::OVERRUN;
use super::space::HUGE_PAGE;
use crate::executable::system;

impl Heap {
    /// A copying collector needs two spaces, each of which may receive a full nursery.
    pub(super) fn largest_old_space(&self) -> usize {
        (self.limit.saturating_sub(self.nursery.largest() + self.large_size()) / 2)
            .saturating_sub(self.nursery.largest())
    }

    /// What is left for large objects when the old spaces are empty.
    pub(super) fn most_in_large_objects(&self) -> usize {
        self.limit.saturating_sub(3 * self.nursery.largest())
    }

    /// Gives back the pages and addresses by which the old spaces exceed their share. The one in use
    /// keeps room for the nursery, and for `bytes` more.
    pub(super) fn shed(&mut self, bytes: usize) {
        let share = self.largest_old_space() + self.nursery.largest();
        self.old.truncate(share.max(self.old.used() + self.nursery.size() + bytes) + OVERRUN);
        self.spare.truncate(share + OVERRUN);
    }
}

/// The largest limit up to this one that `ulimit -v` leaves room for, with some to spare for
/// rounding and for the collector's lists.
pub(super) fn within_address_space(mut limit: usize) -> usize {
    while limit > HUGE_PAGE / 4 && system::room_for(limit + limit / 8 + HUGE_PAGE).is_none() {
        limit -= limit / 32;
    }
    limit
}
