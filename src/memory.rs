//! Running out of memory is an error with a message, and not an abort or the kernel's kill.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ffi::c_void;
use std::io::Write;
use std::sync::OnceLock;
use std::{env, panic};

use libmimalloc_sys::{
    mi_collect, mi_free, mi_malloc, mi_malloc_aligned, mi_realloc_aligned, mi_zalloc_aligned,
};
use pcf_rt::text::{Resource, message};

use crate::failure::Status;
use crate::interrupt;
use crate::system::memory::{available_memory, resident_bytes};
use crate::system::{exit_at_once, streams};

/// A thread looks at the memory in use each time that it has asked for this much more.
const CHECK_INTERVAL: usize = 4 << 20;

/// What a thread is doing, for the message.
#[derive(Clone, Copy)]
pub(crate) enum Activity {
    Other,
    Pass(&'static str),
    Interpreting,
}

thread_local! {
    pub(crate) static ACTIVITY: Cell<Activity> = const { Cell::new(Activity::Other) };
    static UNCHECKED: Cell<usize> = const { Cell::new(0) };
}

static LIMIT: OnceLock<usize> = OnceLock::new();

/// Sets the limit, and silences panics: whoever catches one reports it.
pub(crate) fn watch() {
    LIMIT.get_or_init(|| available_memory() / 8 * 7);
    // The C library would reserve 64 MiB for each thread, which uses up a limited address space.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes no pointer.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
    let usual = env::var_os("RUST_BACKTRACE").map(|_| panic::take_hook());
    panic::set_hook(Box::new(move |panic| {
        // A deep walk maps its own stack, and has only this way to fail.
        if panic.payload_as_str().is_some_and(|text| {
            text.contains("failed to allocate stack") || text.contains("unable to allocate fiber")
        }) {
            out_of_memory();
        }
        usual.iter().for_each(|report| report(panic));
    }));
}

/// Gives what has been freed back to the system.
pub(crate) fn release() {
    // SAFETY: it has no preconditions.
    unsafe { mi_collect(true) }
}

/// Allocates nothing.
#[cold]
fn out_of_memory() -> ! {
    const HELP: &str = "\n  = help: allow pcf more memory, or make the program smaller\n";
    let (status, parts) = match ACTIVITY.get() {
        Activity::Other => (Status::Rejected, ["error: pcf ran out of memory", "", "", HELP]),
        Activity::Pass(name) => (
            Status::Rejected,
            ["error: out of memory while compiling, in the pass `", name, "`", HELP],
        ),
        Activity::Interpreting => {
            (Status::RunTimeError, [message::PREFIX, Resource::Memory.problem(), "", "\n"])
        }
    };
    interrupt::salvage();
    let _ = parts.iter().try_for_each(|part| streams::error().write_all(part.as_bytes()));
    exit_at_once(status as i32)
}

/// The passes and the interpreters make many small objects, which the system's allocator is slow
/// at.
struct Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;

#[inline]
fn admit(bytes: usize, allocate: impl FnOnce() -> *mut c_void) -> *mut u8 {
    UNCHECKED.set(UNCHECKED.get() + bytes);
    if UNCHECKED.get() > CHECK_INTERVAL {
        check(bytes);
    }
    Some(allocate().cast::<u8>())
        .filter(|block| !block.is_null())
        .unwrap_or_else(|| out_of_memory())
}

#[cold]
fn check(bytes: usize) {
    UNCHECKED.set(0);
    if LIMIT.get().is_some_and(|&limit| resident_bytes() + bytes > limit) {
        out_of_memory();
    }
}

// SAFETY: every request goes to mimalloc as it is, and so does every answer but null. Each of its
// blocks is aligned to a word at least.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (size, alignment) = (layout.size(), layout.align());
        // SAFETY: any size will do, and a layout's alignment is a power of two.
        admit(size, || unsafe {
            // Asking for an alignment takes a slow path unless the size is a power of two.
            if alignment <= align_of::<usize>() {
                mi_malloc(size)
            } else {
                mi_malloc_aligned(size, alignment)
            }
        })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: any size will do, and a layout's alignment is a power of two.
        admit(layout.size(), || unsafe { mi_zalloc_aligned(layout.size(), layout.align()) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that the block is one of ours.
        admit(size.min(layout.size()), || unsafe {
            mi_realloc_aligned(block.cast(), size, layout.align())
        })
    }

    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        // SAFETY: the caller promises that the block is one of ours.
        unsafe { mi_free(block.cast()) }
    }
}
