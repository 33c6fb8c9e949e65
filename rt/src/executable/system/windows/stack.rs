//! The program runs on a thread of its own, since only so can its stack have a size of our choosing.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use super::kernel32::{CreateThread, Handle, SetThreadStackGuarantee};
use crate::executable::errors;
use crate::executable::start::{self, PAGE};

/// What is kept for the handler of an overflow.
const GUARANTEE: usize = PAGE;

/// Near the top of the stack.
pub(super) static TOP: AtomicUsize = AtomicUsize::new(0);

/// The thread has yet to be resumed.
pub(super) fn open(size: usize, _is_default: bool) -> Handle {
    const SUSPENDED: u32 = 4;
    const SIZE_IS_RESERVED: u32 = 0x1_0000;
    // SAFETY: the call takes no pointer but the function's.
    match unsafe { CreateThread(0, size + 2 * GUARANTEE, run, 0, SUSPENDED | SIZE_IS_RESERVED, 0) }
    {
        0 => errors::out_of_memory(),
        thread => thread,
    }
}

extern "win64" fn run(_: usize) -> ! {
    let mut guarantee = GUARANTEE as u32;
    SetThreadStackGuarantee(&mut guarantee);
    TOP.store(&raw const guarantee as usize, Relaxed);
    start::pcf_run()
}

/// Windows commits the stack a page at a time, and reports an overflow when the heap has left none.
pub(crate) fn confine(_memory: usize, _frame: usize) {}
