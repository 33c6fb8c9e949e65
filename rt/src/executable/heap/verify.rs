//! The checks of `PCF_GC=stress`.

use super::copy::Range;
use super::large::Large;
use super::object::extent;
use crate::abi::{self, IMMEDIATE_LIMIT, NURSERY_END, NURSERY_SPAN, WORD};
use crate::executable::{errors, program};

/// Written over freed objects. As a pointer it faults, and as a header it is refused.
pub(super) const POISON: usize = 0xDEAD_DEAD_DEAD_DEAE;

/// Checks, just after a major collection, that every pointer leads to an object. The ranges
/// are the old space and any survivors that are still young.
pub(super) struct Verifier<'a>(pub(super) [Range; 2], pub(super) &'a Large);

impl Verifier<'_> {
    pub(super) fn pointer(&self, pointer: usize) {
        if pointer < IMMEDIATE_LIMIT as usize {
            return;
        }
        let is_old =
            self.0[0].contains(pointer) || self.0[1].contains(pointer) || self.1.has(pointer);
        let is_static = pointer < NURSERY_END - NURSERY_SPAN;
        if !pointer.is_multiple_of(WORD) || !(is_old || is_static) {
            corrupt("a pointer leads outside the heap");
        }
        // SAFETY: the address is aligned, and is in the old space or else either in the executable
        // or unmapped, which is reported as an invalid access.
        check_header(unsafe { (pointer as *const usize).read_volatile() });
    }

    #[inline(always)]
    pub(super) fn objects(&self) {
        self.0.iter().for_each(|&range| self.objects_in(range));
    }

    fn objects_in(&self, range: Range) {
        let mut object = range.start;
        while range.contains(object) {
            // SAFETY: `object` is aligned and in the space, and each header is checked before use.
            unsafe {
                let header = *(object as *const usize);
                check_header(header);
                let extent = extent(header);
                object += extent.size;
                for slot in (object - extent.pointer_bytes..object).step_by(WORD) {
                    self.pointer(*(slot as *const usize));
                }
            }
        }
    }
}

fn check_header(header: usize) {
    if header & 1 == 0 || abi::layout_index(header as u64) >= program::pcf_layout_count {
        corrupt("an object has no header");
    }
}

fn corrupt(problem: &str) -> ! {
    errors::fail_with(None, &["the heap is corrupt: ", problem])
}
