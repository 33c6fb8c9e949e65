//! Reading the objects that `abi` describes.

use core::slice;

use crate::abi::{self, Layout, POINTERS_LAYOUT, STRING_LAYOUT, TAG_SHIFT, WORD};
use crate::executable::program;

/// An object's size in bytes, and how many of those, at its end, are pointers.
pub(super) struct Extent {
    pub(super) size: usize,
    pub(super) pointer_bytes: usize,
}

/// # Safety
/// `header` must be the header of an object of this program.
#[inline(always)]
pub(super) unsafe fn extent(header: usize) -> Extent {
    let index = abi::layout_index(header as u64);
    if index < program::pcf_first_fixed_layout {
        let size = array_size(index, header >> TAG_SHIFT);
        return Extent {
            size,
            pointer_bytes: if index == POINTERS_LAYOUT { size - WORD } else { 0 },
        };
    }
    // SAFETY: the compiler lists every layout that it puts in a header.
    let Layout { words, pointers } = unsafe { *(&raw const program::pcf_layouts).add(index) };
    Extent {
        size: (1 + words as usize + pointers as usize) * WORD,
        pointer_bytes: pointers as usize * WORD,
    }
}

#[inline(always)]
pub(super) fn array_size(layout: usize, length: usize) -> usize {
    WORD + if layout == STRING_LAYOUT { length.next_multiple_of(WORD) } else { length * WORD }
}

/// # Safety
/// `string` must point to a string object, and the result must not outlive the next collection.
#[inline(always)]
pub(crate) unsafe fn string_bytes<'a>(string: usize) -> &'a [u8] {
    // SAFETY: a string's tag counts the bytes that follow its header.
    unsafe {
        slice::from_raw_parts((string + WORD) as *const u8, *(string as *const usize) >> TAG_SHIFT)
    }
}
