//! The counters of `PCF_GC=stats`, and of the library's `Gc`.

use super::Heap;
use crate::abi::WORD;
use crate::executable::errors::{write, write_number};
use crate::text::message::{FIRST_COUNTER, MOST_LIVE};

#[derive(Clone, Copy)]
pub(super) struct Statistics {
    pub(super) allocated: usize,
    pub(super) minor_collections: usize,
    pub(super) promoted: usize,
    pub(super) major_collections: usize,
    pub(super) copied: usize,
    pub(super) frames: usize,
    pub(super) largest_heap: usize,
    pub(super) most_live: usize,
    pub(super) microseconds: usize,
    /// The bytes that asking for a count has taken, which are not the program's.
    probes: usize,
}

impl Statistics {
    pub(super) const ZERO: Self = Self {
        allocated: 0,
        minor_collections: 0,
        promoted: 0,
        major_collections: 0,
        copied: 0,
        frames: 0,
        largest_heap: 0,
        most_live: 0,
        microseconds: 0,
        probes: 0,
    };

    pub(super) fn report(&self) {
        for (label, count) in [
            (FIRST_COUNTER, self.minor_collections),
            ("major collections", self.major_collections),
            ("bytes allocated before the last collection", self.allocated),
            ("bytes promoted", self.promoted),
            ("bytes copied by major collections", self.copied),
            ("bytes in the largest heap", self.largest_heap),
            (MOST_LIVE, self.most_live),
            ("frames scanned", self.frames),
            ("microseconds collecting", self.microseconds),
        ] {
            for part in ["gc: ", label, ": "] {
                write(part.as_bytes());
            }
            write_number(count);
            write(b"\n");
        }
    }
}

impl Heap {
    /// `probe` is the newest object, an empty string.
    pub(crate) fn count(&mut self, name: &[u8], probe: usize) -> Option<usize> {
        let nursery = self.nursery.range();
        let young = if nursery.contains(probe) { probe - self.nursery.first_free() } else { 0 };
        let held = nursery.size + self.old.used() + self.large.bytes;
        let statistics = &mut self.statistics;
        let probes = statistics.probes;
        statistics.probes += WORD;
        Some(match name {
            b"allocated" => (statistics.allocated + young).saturating_sub(probes),
            b"promoted" => statistics.promoted,
            b"minor" => statistics.minor_collections,
            b"major" => statistics.major_collections,
            b"heap" => held,
            b"largest" => statistics.largest_heap.max(held),
            _ => return None,
        })
    }
}
