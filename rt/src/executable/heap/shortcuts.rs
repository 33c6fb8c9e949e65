//! What a collection does for a lazy program, besides copying: it drops the thunks that have been
//! evaluated, and it carries out the selections from tuples that have been.
//!
//! Both are only for objects that it reaches through the heap. Compiled code may be halfway through
//! looking at one that it holds itself, and those have all been copied by then.

use super::object::extent;
use crate::abi::{self, IMMEDIATE_LIMIT, TAG_SHIFT, WORD};
use crate::executable::program;

/// An object that has a role: a thunk's state and value, or a selector's cell and field.
#[repr(C)]
struct Pair {
    header: usize,
    first: usize,
    second: usize,
}

const THUNK: usize = 0;

/// A chain of selectors no longer than this is cheaper to walk again than to update.
const SHORT: usize = 16;

/// 0 for a thunk, and for a selector one more than the number of its field.
#[inline(always)]
pub(super) fn role(header: usize) -> Option<usize> {
    let role = abi::layout_index(header as u64).wrapping_sub(program::pcf_first_fixed_layout);
    (role < program::pcf_role_count).then_some(role)
}

/// Gives the value of a thunk that has one. Any other object with a role is still to be copied.
///
/// # Safety
/// The object must have this role, and not have been copied. `is_moving` says which objects are
/// being collected.
#[inline(always)]
pub(super) unsafe fn take(
    object: usize,
    role: usize,
    is_moving: impl Fn(usize) -> bool,
) -> Option<usize> {
    let pair = object as *mut Pair;
    // SAFETY: the caller describes the object.
    unsafe {
        if role == THUNK {
            return Some((*pair).second).filter(|&value| value != 0);
        }
        select(pair, is_moving);
    }
    None
}

/// The object, or its copy if it has one.
///
/// # Safety
/// It must be an object.
#[inline(always)]
unsafe fn current(object: usize) -> *mut Pair {
    // SAFETY: an object starts with a header or the address of its copy.
    let header = unsafe { *(object as *const usize) };
    (if header & 1 == 0 { header } else { object }) as *mut Pair
}

/// The field that a selector stands for, if its tuple has been evaluated.
///
/// # Safety
/// It must be a selector, with its header.
#[inline(always)]
unsafe fn selected(selector: *mut Pair) -> Option<usize> {
    // SAFETY: a selector without its field has a cell, whose last word is a tuple or is 0.
    unsafe {
        if (*selector).second != 0 {
            return Some((*selector).second);
        }
        let cell = current((*selector).first);
        let tuple = *cell.byte_add(extent((*cell).header).size - WORD).cast::<usize>();
        let place = role((*selector).header)?;
        (tuple != 0).then(|| *current(tuple).cast::<usize>().add(place))
    }
}

/// If this is a cell whose state is a selector that can be carried out: that, and its field.
///
/// # Safety
/// It must be a pointer value.
#[inline(always)]
unsafe fn link(pointer: usize) -> Option<(*mut Pair, usize)> {
    // SAFETY: only what is not an immediate is read, and only as far as its header allows.
    unsafe {
        let object = |pointer| (pointer >= IMMEDIATE_LIMIT as usize).then(|| current(pointer));
        // Looking into a value would only cost a cache miss.
        let cell = object(pointer).filter(|&cell| (*cell).header >> TAG_SHIFT == 0)?;
        let extent = extent((*cell).header);
        let first = cell.byte_add(extent.size - extent.pointer_bytes).cast::<usize>();
        let state = object(*(extent.pointer_bytes > 0).then_some(first)?)?;
        role((*state).header).filter(|&role| role != THUNK)?;
        Some((state, selected(state)?))
    }
}

/// The field may be another selection, as in `span`, and so on. It gets the last one's field.
///
/// # Safety
/// As for [`take`].
unsafe fn select(selector: *mut Pair, is_moving: impl Fn(usize) -> bool) {
    // SAFETY: each pointer is a field of an object, and only those not yet copied are written to.
    unsafe {
        let Some(first) = selected(selector) else { return };
        // A chain that comes back to itself is an error for the program to find.
        let (mut last, mut landmark, mut length) = (first, first, 0_usize);
        while let Some((_, next)) = link(last) {
            (last, length) = (next, length + 1);
            if last == landmark {
                return;
            } else if length.is_power_of_two() {
                landmark = last;
            }
        }
        ((*selector).first, (*selector).second) = (0, last);
        // Otherwise each of the others that is alive would walk the rest of the chain again.
        let mut field = first;
        while length > SHORT
            && let Some((state, next)) = link(field)
        {
            if is_moving(state as usize) {
                ((*state).first, (*state).second) = (0, last);
            }
            field = next;
        }
    }
}
