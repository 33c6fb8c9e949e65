//! Finding the roots on the stack.
//!
//! The compiler's frame table is a sequence of words and pairs of 32-bit halves:
//!
//! ```text
//! table    = number of sites, function…        (until that many sites have been seen)
//! function = address, number of sites, site…
//! site     = (offset of the return address, number of runs), run…
//! run      = (signed offset from the frame pointer, number of adjacent roots)
//! ```
//!
//! A site's first run may instead have the negated number of a [`SlotSet`], whose slots count from
//! its offset. The calls of a function with very many roots share the parts of those.
//!
//! A deep stack is not scanned again at every minor collection. Once scanned, a frame holds only
//! old pointers until control returns to it. So some return addresses are replaced by that of
//! `pcf_watermark`, and the next scan stops at the first one that is still there. The true
//! addresses wait in a list, from which `pcf_watermark` takes them.

use core::{mem, slice};

use super::space::Space;
use crate::abi::WORD;
use crate::executable::machine::{RETURN_ADDRESS, ROOTS_FOLLOW_CALLER};
use crate::executable::{Global, program};

/// Frames between watermarks. Passing one costs a mispredicted return.
const WATERMARK_INTERVAL: usize = 128;

/// The top of [`Frames::displaced`] while compiled code runs.
#[unsafe(export_name = "pcf_watermark_top")]
static WATERMARK_TOP: Global<usize> = Global::new(0);

unsafe extern "C" {
    fn pcf_watermark();
}

#[repr(C)]
struct Site {
    return_offset: u32,
    runs: u32,
}

#[repr(C, align(8))]
#[derive(Clone, Copy)]
struct Run {
    offset: i32,
    count: i32,
}

/// A node of a binary tree. The number 0 is the empty set.
#[repr(C)]
pub(in crate::executable) struct SlotSet {
    first: u32,
    /// One for each slot from `first` on.
    bits: u32,
    halves: [u32; 2],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    /// The frames that have run since the last such scan.
    Recent,
    /// The same frames, for a scan that leaves some of their roots young.
    Unmarked,
    All,
}

pub(super) struct Frames {
    /// The frame of the program's entry point.
    pub(super) bottom: usize,
    /// A hash table of pairs: a return address, and its [`Site`].
    index: Space,
    /// The return addresses that watermarks have replaced, deepest first.
    displaced: Space,
    /// The runs of the last site that had a set.
    expanded: Space,
}

impl Frames {
    pub(super) const fn new() -> Self {
        Self { bottom: 0, index: Space::EMPTY, displaced: Space::EMPTY, expanded: Space::EMPTY }
    }

    /// Calls `visit` on each root, and returns the number of frames seen.
    ///
    /// # Safety
    /// `frame` must be the frame pointer of the compiled function that called the runtime. After a
    /// scan of the [`Depth::Recent`] frames, no root may point into the nursery.
    #[inline(always)]
    pub(super) unsafe fn scan(
        &mut self,
        mut frame: usize,
        depth: Depth,
        mut visit: impl FnMut(*mut usize),
    ) -> usize {
        if self.index.used() == 0 {
            self.build_index();
        }
        let watermark = pcf_watermark as *const () as usize;
        // SAFETY: compiled code, the only other user, is waiting for this call to return.
        let watermark_top = unsafe { WATERMARK_TOP.get() };
        self.displaced.top = *watermark_top;
        let older = self.displaced.words().len();
        let (mut unpassed, mut seen) = (older, 0);
        while frame != self.bottom {
            let return_slot = (frame + RETURN_ADDRESS) as *mut usize;
            // SAFETY: every compiled frame holds its caller's frame pointer and a return address.
            let (caller, mut return_address) = unsafe { (*(frame as *const usize), *return_slot) };
            seen += 1;
            if return_address == watermark {
                if depth != Depth::All {
                    break;
                }
                unpassed -= 1;
                return_address = self.displaced.words()[unpassed];
            } else if depth == Depth::Recent && seen % WATERMARK_INTERVAL == 0 {
                self.displaced.push(return_address);
                // SAFETY: returning to the watermark leads on to the address just saved.
                unsafe { *return_slot = watermark };
            }
            let base = if ROOTS_FOLLOW_CALLER { caller } else { frame };
            for run in self.runs(return_address) {
                let first = base.wrapping_add_signed(run.offset as isize);
                (0..run.count as usize)
                    .for_each(|index| visit((first + index * WORD) as *mut usize));
            }
            frame = caller;
        }
        self.displaced.words()[older..].reverse();
        *watermark_top = self.displaced.top;
        seen
    }

    /// A call with no roots is not in the table.
    #[inline(always)]
    fn runs(&mut self, return_address: usize) -> &[Run] {
        let runs: &[Run] = match *self.entry(return_address) {
            [0, _] => &[],
            // SAFETY: the index points to sites, which are followed by their runs.
            [_, site] => unsafe {
                let site = site as *const Site;
                slice::from_raw_parts(site.add(1).cast(), (*site).runs as usize)
            },
        };
        if let [Run { count: ..0, .. }, ..] = runs { self.expand(runs) } else { runs }
    }

    /// The same roots, without a set.
    #[cold]
    fn expand(&mut self, runs: &[Run]) -> &[Run] {
        self.expanded.clear();
        self.add_set(runs[0].offset, runs[0].count.unsigned_abs());
        runs[1..].iter().for_each(|&run| self.add_run(run));
        let words = self.expanded.words();
        // SAFETY: each word was made from a run.
        unsafe { slice::from_raw_parts(words.as_ptr().cast(), words.len()) }
    }

    fn add_set(&mut self, offset: i32, number: u32) {
        // SAFETY: the compiler numbers only sets that are in its table.
        let set = unsafe { &*(&raw const program::pcf_slot_sets).add(number as usize) };
        let mut bits = u64::from(set.bits);
        while bits != 0 {
            let skipped = bits.trailing_zeros();
            let count = (bits >> skipped).trailing_ones();
            let offset = offset + ((set.first + skipped) * WORD as u32) as i32;
            self.add_run(Run { offset, count: count as i32 });
            bits &= u64::MAX << (skipped + count);
        }
        set.halves.iter().filter(|&&half| half != 0).for_each(|&half| self.add_set(offset, half));
    }

    fn add_run(&mut self, run: Run) {
        // SAFETY: a run is one word, with no padding.
        self.expanded.push(unsafe { mem::transmute::<Run, usize>(run) });
    }

    /// The entry for this address, or the empty one where it belongs.
    #[inline(always)]
    fn entry(&mut self, return_address: usize) -> &mut [usize; 2] {
        let (entries, _) = self.index.words().as_chunks_mut::<2>();
        let mask = entries.len() - 1;
        let mut slot = (return_address >> 1) & mask;
        while entries[slot][0] != return_address && entries[slot][0] != 0 {
            slot = (slot + 1) & mask;
        }
        &mut entries[slot]
    }

    #[cold]
    fn build_index(&mut self) {
        // SAFETY: the compiler wrote the table in the format above.
        unsafe {
            let mut next = (&raw const program::pcf_frame_table).cast::<usize>();
            let mut remaining = *next;
            next = next.add(1);
            let size = (4 * remaining).next_power_of_two() * 2 * WORD;
            self.index = Space::new(size);
            self.index.top += size;
            while remaining > 0 {
                let (function, sites) = (*next, *next.add(1));
                next = next.add(2);
                for _ in 0..sites {
                    let site = &*next.cast::<Site>();
                    let return_address = function + site.return_offset as usize;
                    *self.entry(return_address) = [return_address, next as usize];
                    next = next.add(1 + site.runs as usize);
                }
                remaining -= sites;
            }
        }
    }
}
