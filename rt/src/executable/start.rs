//! How a program starts and ends, on any system.

use core::ops::Range;

use super::heap::HEAP;
use super::machine::STACK_SCALE;
use super::output::insist;
use super::settings::Settings;
use super::{c, culprit, errors, files, program, system};
use crate::abi::{DEFAULT_STACK, HEAP_POINTER, SCRATCH, WORD};
use crate::text::{Resource, message};

/// A multiple of every target's page size.
pub(super) const PAGE: usize = 1 << 16;

/// Reads the settings and sets up the memory. `open_stack` takes a size, and whether that is the
/// default, which may give way to a limit.
///
/// # Safety
/// As for [`Settings::read`], and the program must not have started.
#[inline(always)]
pub(super) unsafe fn prepare<Stack>(
    arguments: *const usize,
    open_stack: impl FnOnce(usize, bool) -> Stack,
) -> Stack {
    // SAFETY: the caller gives the same promise.
    let (settings, heap) = unsafe { (Settings::read(arguments), HEAP.get()) };
    files::open_standard_streams();
    heap.claim_addresses();
    if !system::map_at(SCRATCH, HEAP_POINTER + WORD - SCRATCH) {
        errors::out_of_memory();
    }

    // Stopping short of all the memory there is gives an error instead of the kernel's SIGKILL.
    let memory = system::available_memory();
    let most = if settings.stack.is_none() { memory / 4 * 3 } else { 1 << 60 };
    let size = settings.stack.unwrap_or(DEFAULT_STACK).saturating_mul(STACK_SCALE).min(most);
    let stack = open_stack(size.max(PAGE).next_multiple_of(PAGE), settings.stack.is_none());
    heap.open(&settings, memory / 8 * 7);
    stack
}

/// Called on the program's stack.
#[unsafe(no_mangle)]
pub(super) extern "C" fn pcf_run() -> ! {
    program::pcf_program();
    finish(0)
}

pub(super) fn finish(status: u8) -> ! {
    insist(files::channels().flush_all());
    // SAFETY: the program has ended, so nothing else holds this.
    unsafe { HEAP.get() }.report();
    c::exit_if_linked(status);
    system::exit(status)
}

/// Why an instruction has faulted.
pub(super) enum Fault {
    FullStack(Range<usize>),
    /// It wrote to memory that can only be read.
    Constant,
    Other,
}

pub(super) fn after_fault(fault: Fault) -> ! {
    files::release_all();
    match fault {
        Fault::FullStack(stack) => errors::exhausted(Resource::Stack, culprit::for_stack(stack)),
        Fault::Constant => errors::fail_with(None, &[message::CONSTANT_CHANGED]),
        Fault::Other => {}
    }
    let suspects = match c::is_linked() {
        true => "in a C function, or in its declaration)",
        false => "in pcf, or in a Cminor program)",
    };
    errors::fail_with(None, &["invalid memory access or instruction (a bug ", suspects])
}
