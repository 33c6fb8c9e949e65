//! The code linked into every executable. It needs no C library, and only one thread runs it at a
//! time.

mod broker;
mod c;
mod culprit;
mod errors;
mod files;
mod heap;
mod interrupt;
mod machine;
mod memory;
mod output;
mod services;
mod settings;
mod start;
mod system;

use core::cell::UnsafeCell;

/// State that lasts for the whole run.
#[repr(transparent)]
struct Global<T>(UnsafeCell<T>);

// SAFETY: only one thread runs the runtime at a time.
unsafe impl<T> Sync for Global<T> {}

impl<T> Global<T> {
    const fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    /// # Safety
    /// No reference from an earlier call may be used again. That holds for each entry point from
    /// compiled code, which the runtime never calls back, and for each error, which never returns.
    #[expect(clippy::mut_from_ref, reason = "the caller promises exclusive use")]
    unsafe fn get(&self) -> &mut T {
        // SAFETY: the caller promises that this is the only reference in use.
        unsafe { &mut *self.0.get() }
    }
}

/// What the compiler defines.
mod program {
    use super::heap::SlotSet;
    use crate::abi::Layout;

    unsafe extern "C" {
        /// Runs the program.
        pub(super) safe fn pcf_program();
        /// The name of the source file, as a string object.
        pub(super) static pcf_source_names: u64;
        /// The number of entries in `pcf_layouts`.
        pub(super) safe static pcf_layout_count: usize;
        pub(super) static pcf_layouts: Layout;
        /// The layouts before this one are of strings and arrays.
        pub(super) safe static pcf_first_fixed_layout: usize;
        /// So many layouts from there on are a thunk's, and then a selector's for each field.
        pub(super) safe static pcf_role_count: usize;
        /// Read by `heap::frames`, which gives its format.
        pub(super) static pcf_frame_table: u64;
        pub(super) static pcf_slot_sets: SlotSet;
        /// Read by `culprit`, which gives their format.
        pub(super) static pcf_caller_table: usize;
        pub(super) static pcf_definitions: u64;
    }
}
