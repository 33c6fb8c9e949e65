//! The counters of `PCF_GC=stats`.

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
