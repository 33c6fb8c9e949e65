//! Living beside the C library, in a program that calls C.
//!
//! Then the library starts the process, and the compiler's `main` comes here. That passes what we
//! need of the library, so that other programs link without it.
//!
//! Both sides buffer their output. Ours is written before each call, and C's before ours.

use core::ffi::c_int;

use super::Global;

#[derive(Clone, Copy)]
struct Library {
    fflush: extern "C" fn(usize) -> c_int,
    exit: extern "C" fn(c_int) -> !,
}

static LIBRARY: Global<Option<Library>> = Global::new(None);

fn library() -> Option<Library> {
    // SAFETY: it is written only before the program starts.
    unsafe { *LIBRARY.get() }
}

pub(super) fn is_linked() -> bool {
    library().is_some()
}

pub(super) fn flush() {
    const ALL_STREAMS: usize = 0;
    if let Some(library) = library() {
        (library.fflush)(ALL_STREAMS);
    }
}

/// Lets C's own handlers run.
pub(super) fn exit_if_linked(status: u8) {
    if let Some(library) = library() {
        (library.exit)(status.into())
    }
}

#[cfg(not(pcf_windows))]
mod entries {
    use super::{LIBRARY, Library, c_int};
    use crate::channels::{STANDARD_OUTPUT, System};
    use crate::executable::files::channels;

    unsafe extern "C" {
        fn pcf_launch(kernel_stack: *const usize) -> !;
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn pcf_start_with_c(
        arguments: *const usize,
        fflush: extern "C" fn(usize) -> c_int,
        exit: extern "C" fn(c_int) -> !,
        atexit: extern "C" fn(extern "C" fn()) -> c_int,
    ) -> ! {
        atexit(when_c_exits);
        // SAFETY: the program has not started, and `main`'s arguments follow their count on the
        // kernel's stack.
        unsafe {
            *LIBRARY.get() = Some(Library { fflush, exit });
            pcf_launch(arguments.sub(1))
        }
    }

    extern "C" fn when_c_exits() {
        let _ = channels().flush_all();
    }

    #[unsafe(no_mangle)]
    extern "C" fn pcf_before_c() {
        if channels().system.hold(STANDARD_OUTPUT).is_some_and(|held| held.has_output_waiting()) {
            channels().show_output();
        }
    }
}
