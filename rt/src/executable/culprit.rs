//! Which of the user's definitions to blame when the stack or the memory runs out.
//!
//! The compiler's caller table is a count, and then that many [`Call`]s in the order of their
//! addresses. The definitions are each a position, as `abi::pack_position` makes it, and a string.

use core::ops::Range;
use core::slice;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use super::heap::string_bytes;
use super::machine::RETURN_ADDRESS;
use super::program;
use crate::abi::WORD;

/// The frame of the program's entry point.
pub(super) static BOTTOM: AtomicUsize = AtomicUsize::new(0);

/// The innermost frame of the program while it waits for memory, and otherwise 0.
pub(super) static ALLOCATING: AtomicUsize = AtomicUsize::new(0);

/// Stands for the calls up to the next one too.
#[repr(C)]
struct Call {
    function: usize,
    return_offset: u32,
    /// In words from the start of the definitions, or 0 if there is none.
    definition: u32,
}

pub(super) struct Culprit {
    pub(super) position: u64,
    pub(super) name: &'static [u8],
}

pub(super) fn while_allocating<T>(frame: usize, work: impl FnOnce() -> T) -> T {
    ALLOCATING.store(frame, Relaxed);
    let result = work();
    ALLOCATING.store(0, Relaxed);
    result
}

pub(super) fn for_memory() -> Option<Culprit> {
    let frame = ALLOCATING.load(Relaxed);
    // SAFETY: a frame is there only while it is on the stack.
    (frame != 0).then(|| unsafe { innermost(frame) })?
}

/// The middle of a full stack is in the recursion that filled it, and its top may not be.
pub(super) fn for_stack(stack: Range<usize>) -> Option<Culprit> {
    let (middle, bottom) = ((stack.start + stack.len() / 2) / WORD * WORD, BOTTOM.load(Relaxed));
    // A word holds a frame pointer if it starts a chain of them that ends at the bottom. A saved
    // register may hold a far one, so the search goes on until it reaches the nearest.
    let (mut word, mut nearest) = (middle, bottom);
    // SAFETY: every address that is read is aligned, and between the middle and the bottom.
    unsafe {
        while word < nearest {
            if (word..nearest).contains(&caller(word))
                && frames(word).last().is_some_and(|last| caller(last) == bottom)
            {
                nearest = caller(word);
            }
            word += WORD;
        }
        (nearest < bottom).then(|| innermost(nearest))?
    }
}

/// # Safety
/// `frame` must be an aligned address in the stack.
unsafe fn caller(frame: usize) -> usize {
    // SAFETY: the caller gives the same promise.
    unsafe { (frame as *const usize).read_volatile() }
}

/// Follows frame pointers for as long as they lead towards the bottom.
///
/// # Safety
/// As for [`caller`].
unsafe fn frames(first: usize) -> impl Iterator<Item = usize> {
    let bottom = BOTTOM.load(Relaxed);
    core::iter::successors(Some(first), move |&frame| {
        // SAFETY: the frame is the first, or is aligned and between that and the bottom.
        let next = unsafe { caller(frame) };
        (frame < next && next < bottom && next.is_multiple_of(WORD)).then_some(next)
    })
}

/// The library has no definitions, so there its caller is blamed.
///
/// # Safety
/// As for [`caller`].
unsafe fn innermost(frame: usize) -> Option<Culprit> {
    // SAFETY: the compiler wrote the tables in the format above, and a frame has a return address.
    unsafe {
        let table = &raw const program::pcf_caller_table;
        let calls = slice::from_raw_parts(table.add(1).cast::<Call>(), *table);
        frames(frame).find_map(|frame| {
            let address = *((frame + RETURN_ADDRESS) as *const usize);
            let earlier = calls
                .partition_point(|call| call.function + call.return_offset as usize <= address);
            let place = calls[..earlier].last().filter(|call| call.definition != 0)?.definition;
            let definition = (&raw const program::pcf_definitions).add(place as usize);
            Some(Culprit { position: *definition, name: string_bytes(definition.add(1) as usize) })
        })
    }
}
