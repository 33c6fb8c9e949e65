//! The functions that compiled code calls.
//!
//! Each is `unsafe` on the same terms: a string argument points to a string object, a `position`
//! comes from `abi::pack_position`, and a function that may collect is called as [`Mutator`] says.

use core::{ptr, slice};

use super::errors;
use super::heap::{HEAP, Mutator, THUNK_POLICY, string_bytes};
use super::input::INPUT;
use super::output::OUTPUT;
use crate::abi::SCRATCH;
use crate::text::{self, Digits, message};

/// Records the frame below which there are no roots, and returns the first heap pointer.
#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_enter(frame: usize) -> usize {
    // SAFETY: this is an entry point.
    unsafe { HEAP.get() }.enter(frame)
}

/// Frees at least `bytes` of the nursery. The first `roots` words of the scratch area are pointers.
#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_collect(mutator: &mut Mutator, bytes: usize, roots: usize) {
    // SAFETY: this is an entry point, the caller describes its roots, and the area is mapped.
    unsafe {
        HEAP.get().collect(mutator, slice::from_raw_parts_mut(SCRATCH as *mut usize, roots), bytes)
    }
}

/// The same, for a program that updates thunks.
#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_collect_thunks(mutator: &mut Mutator, bytes: usize, roots: usize) {
    // SAFETY: this is an entry point, the caller describes its roots, and the area is mapped.
    unsafe {
        let roots = slice::from_raw_parts_mut(SCRATCH as *mut usize, roots);
        THUNK_POLICY.get().collect(HEAP.get(), mutator, roots, bytes)
    }
}

/// The write barrier: `field`, in an old object, may now point into the nursery.
#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_remember(field: usize) {
    // SAFETY: this is an entry point, and compiled code has just stored a pointer there.
    unsafe { HEAP.get().remember(field) };
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_concatenate(mutator: &mut Mutator, left: usize, right: usize) -> usize {
    // SAFETY: this is an entry point. The operands are read again after the allocation, which may
    // move them, and together they fill the new string exactly.
    unsafe {
        let mut operands = [left, right];
        let length = string_bytes(left).len() + string_bytes(right).len();
        let (string, mut next) = HEAP.get().allocate_string(mutator, &mut operands, length);
        for operand in operands {
            let bytes = string_bytes(operand);
            ptr::copy_nonoverlapping(bytes.as_ptr(), next, bytes.len());
            next = next.add(bytes.len());
        }
        string
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_string_of_int(mutator: &mut Mutator, number: i64) -> usize {
    let mut digits = Digits::default();
    let digits = text::decimal(number, &mut digits);
    // SAFETY: this is an entry point, and the digits fill the new string exactly.
    unsafe {
        let (string, bytes) = HEAP.get().allocate_string(mutator, &mut [], digits.len());
        ptr::copy_nonoverlapping(digits.as_ptr(), bytes, digits.len());
        string
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_compare_strings(left: usize, right: usize) -> i64 {
    if left == right {
        return 0;
    }
    // SAFETY: both are strings.
    unsafe { string_bytes(left).cmp(string_bytes(right)) as i64 }
}

#[unsafe(no_mangle)]
extern "C" fn pcf_print_int(number: i64) {
    OUTPUT.write(text::decimal(number, &mut Digits::default()));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_print_string(string: usize) {
    // SAFETY: the argument is a string.
    OUTPUT.write(unsafe { string_bytes(string) });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_print_quoted(string: usize) {
    // SAFETY: the argument is a string.
    text::quote(unsafe { string_bytes(string) }, &mut |part| OUTPUT.write(part));
}

#[unsafe(no_mangle)]
extern "C" fn pcf_flush() {
    OUTPUT.flush();
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_read_int(position: u64) -> i64 {
    // SAFETY: this is an entry point.
    unsafe { INPUT.get().read_number(false, position) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_read_nat(position: u64) -> i64 {
    // SAFETY: this is an entry point.
    unsafe { INPUT.get().read_number(true, position) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_fail(position: u64, string: usize) -> ! {
    // SAFETY: the argument is a string.
    let bytes = unsafe { string_bytes(string) };
    errors::fail(Some(position), &|write| write(bytes))
}

#[unsafe(no_mangle)]
extern "C" fn pcf_overflow(position: u64) -> ! {
    errors::fail_with(Some(position), &[message::OVERFLOW])
}

#[unsafe(no_mangle)]
extern "C" fn pcf_division_by_zero(position: u64) -> ! {
    errors::fail_with(Some(position), &[message::DIVISION_BY_ZERO])
}
