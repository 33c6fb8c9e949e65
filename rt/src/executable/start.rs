//! Start-up: the settings, the guarded stack and the signals.

use core::ops::Range;
use core::slice;

use super::heap::HEAP;
use super::machine::STACK_SCALE;
use super::output::OUTPUT;
use super::settings::Settings;
use super::system::signals::{self, Fault, Signal};
use super::{Global, culprit, errors, interrupt, program, system};
use crate::abi::{DEFAULT_STACK, SCRATCH, SCRATCH_WORDS, WORD};
use crate::container::memory_limit;
use crate::text::Resource;

/// A multiple of every target's page size.
pub(super) const PAGE: usize = 1 << 16;

/// A larger frame probes its pages in order, so nothing jumps the guard.
const GUARD_SIZE: usize = PAGE;

/// Room for the runtime's own frames, however small `PCF_STACK` is.
const SMALLEST_STACK: usize = PAGE;

/// A program that stays this shallow is not worth a huge page.
const SHALLOW_STACK: usize = 4 * PAGE;

const SIGNAL_STACK_SIZE: usize = PAGE;

/// With the guard at its start.
static STACK: Global<Range<usize>> = Global::new(0..0);

/// Called by `_start` on the kernel's stack. Returns the top of the program's stack.
#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_prepare(kernel_stack: *const usize) -> usize {
    signals::ignore(Signal::BrokenPipe);
    signals::ignore(Signal::FileTooLarge);
    // SAFETY: `_start` passes the stack pointer that it was given.
    let settings = unsafe { Settings::read(kernel_stack) };
    // SAFETY: this is an entry point.
    let (heap, stack) = unsafe { (HEAP.get(), STACK.get()) };
    OUTPUT.open();
    heap.claim_addresses();
    if system::map(SCRATCH, SCRATCH_WORDS * WORD) != Some(SCRATCH) {
        errors::out_of_memory();
    }

    // Stopping short of all the memory there is gives an error instead of the kernel's SIGKILL.
    let memory = system::total_memory().unwrap_or(usize::MAX).min(memory_limit(system::read_file));
    *stack = map_stack(settings.stack, memory / 4 * 3);
    // SAFETY: the range is the low end of the new mapping.
    if unsafe { system::forbid(stack.start, GUARD_SIZE) }.is_err() {
        errors::out_of_memory();
    }
    system::prefer_huge_pages(stack.start, stack.len().saturating_sub(SHALLOW_STACK));

    let signal_stack = system::map(0, SIGNAL_STACK_SIZE).unwrap_or_else(|| errors::out_of_memory());
    // SAFETY: the mapping is new, has that size and is never unmapped.
    let signal_stack =
        unsafe { slice::from_raw_parts_mut(signal_stack as *mut u8, SIGNAL_STACK_SIZE) };
    signals::catch_faults(signal_stack, on_fault);
    interrupt::open();
    heap.open(&settings, memory / 8 * 7);
    stack.end
}

/// The default size gives way to a limit on memory. Under one on address space, it leaves the heap
/// as much again.
fn map_stack(requested: Option<usize>, memory: usize) -> Range<usize> {
    let mut size = requested
        .unwrap_or(DEFAULT_STACK)
        .saturating_mul(STACK_SCALE)
        .min(if requested.is_none() { memory } else { 1 << 60 })
        .max(SMALLEST_STACK)
        .next_multiple_of(PAGE);
    while requested.is_none() && size > SMALLEST_STACK && system::room_for(2 * size).is_none() {
        size = (size / 2).next_multiple_of(PAGE);
    }
    let start = system::map(0, GUARD_SIZE + size).unwrap_or_else(|| errors::out_of_memory());
    start..start + GUARD_SIZE + size
}

/// Called by `_start` on the program's stack.
#[unsafe(no_mangle)]
extern "C" fn pcf_run() -> ! {
    program::pcf_program();
    OUTPUT.flush();
    // SAFETY: the program has returned, so nothing else holds this.
    unsafe { HEAP.get() }.report();
    system::exit(0)
}

extern "C" fn on_fault(_signal: i32, fault: &Fault) -> ! {
    OUTPUT.abandon_flush();
    // SAFETY: the handler never returns to the code that it interrupted.
    let stack = unsafe { STACK.get() }.clone();
    if fault.address.wrapping_sub(stack.start) < GUARD_SIZE {
        errors::exhausted(Resource::Stack, culprit::for_stack(stack.start + GUARD_SIZE..stack.end))
    }
    errors::fail_with(
        None,
        &["invalid memory access or instruction (a bug in pcf, or in a Cminor program)"],
    )
}
