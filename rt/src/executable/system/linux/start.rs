//! Start-up on Linux, which `_start` leads to.

use core::slice;

use super::signals::{self, Cause, Signal};
use super::{map, stack};
use crate::executable::errors;
use crate::executable::start::{self, Fault, PAGE};

const SIGNAL_STACK_SIZE: usize = PAGE;

/// Called on the kernel's stack. Returns the top of the program's.
#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_prepare(kernel_stack: *const usize) -> usize {
    signals::ignore(Signal::FileTooLarge);
    let open_stack = |size, is_default| {
        let top = stack::open(size, is_default);
        let spare = map(SIGNAL_STACK_SIZE).unwrap_or_else(|| errors::out_of_memory());
        // SAFETY: the mapping is new, has that size and is never unmapped.
        let spare = unsafe { slice::from_raw_parts_mut(spare as *mut u8, SIGNAL_STACK_SIZE) };
        signals::catch_faults(spare, on_fault);
        signals::catch_interruptions();
        top
    };
    // SAFETY: `_start` passes the stack pointer that it was given, and the program has not started.
    unsafe { start::prepare(kernel_stack, open_stack) }
}

extern "C" fn on_fault(_signal: i32, cause: &Cause) -> ! {
    start::after_fault(match cause.is_forbidden_access() {
        _ if stack::is_in_guard(cause.address) => Fault::FullStack(stack::usable()),
        true => Fault::Constant,
        false => Fault::Other,
    })
}
