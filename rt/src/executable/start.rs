//! Start-up: the settings, the memory and the signals.

use core::slice;

use super::heap::HEAP;
use super::output::{OUTPUT, insist};
use super::settings::Settings;
use super::system::signals::{self, Fault, Signal};
use super::{culprit, errors, files, interrupt, program, stack, system};
use crate::abi::{SCRATCH, SCRATCH_WORDS, WORD};
use crate::container::memory_limit;
use crate::text::Resource;

/// A multiple of every target's page size.
pub(super) const PAGE: usize = 1 << 16;

const SIGNAL_STACK_SIZE: usize = PAGE;

/// Called by `_start` on the kernel's stack. Returns the top of the program's stack.
#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_prepare(kernel_stack: *const usize) -> usize {
    signals::ignore(Signal::BrokenPipe);
    signals::ignore(Signal::FileTooLarge);
    // SAFETY: `_start` passes the stack pointer that it was given.
    let settings = unsafe { Settings::read(kernel_stack) };
    // SAFETY: this is an entry point.
    let heap = unsafe { HEAP.get() };
    // SAFETY: the program has not started.
    unsafe { *files::BROKER.get() = settings.broker };
    OUTPUT.open();
    heap.claim_addresses();
    if system::map(SCRATCH, SCRATCH_WORDS * WORD) != Some(SCRATCH) {
        errors::out_of_memory();
    }

    // Stopping short of all the memory there is gives an error instead of the kernel's SIGKILL.
    let memory = system::total_memory().unwrap_or(usize::MAX).min(memory_limit(system::read_file));
    let top = stack::open(settings.stack, memory / 4 * 3);

    let signal_stack = system::map(0, SIGNAL_STACK_SIZE).unwrap_or_else(|| errors::out_of_memory());
    // SAFETY: the mapping is new, has that size and is never unmapped.
    let signal_stack =
        unsafe { slice::from_raw_parts_mut(signal_stack as *mut u8, SIGNAL_STACK_SIZE) };
    signals::catch_faults(signal_stack, on_fault);
    interrupt::open();
    heap.open(&settings, memory / 8 * 7);
    top
}

/// Called by `_start` on the program's stack.
#[unsafe(no_mangle)]
extern "C" fn pcf_run() -> ! {
    program::pcf_program();
    finish(0)
}

pub(super) fn finish(status: u8) -> ! {
    OUTPUT.flush();
    insist(files::flush());
    // SAFETY: the program has ended, so nothing else holds this.
    unsafe { HEAP.get() }.report();
    system::exit(status)
}

extern "C" fn on_fault(_signal: i32, fault: &Fault) -> ! {
    OUTPUT.abandon_flush();
    if stack::is_in_guard(fault.address) {
        errors::exhausted(Resource::Stack, culprit::for_stack(stack::usable()))
    }
    errors::fail_with(
        None,
        &["invalid memory access or instruction (a bug in pcf, or in a Cminor program)"],
    )
}
