//! The functions that compiled code calls.
//!
//! Each is `unsafe` on the same terms: a string argument points to a string object, a `position`
//! comes from `abi::pack_position`, and a function that may collect is called as [`Mutator`] says.

mod channels;
mod requests;
mod strings;

use core::slice;

use super::heap::{HEAP, Mutator, THUNK_POLICY, string_bytes};
use super::{errors, settings, start};
use crate::abi::SCRATCH;
use crate::text::message;
use crate::{hash, math};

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

/// Makes an array or a string of this layout, with one value in all its places.
#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_new_array(
    mutator: &mut Mutator,
    layout: usize,
    length: usize,
    value: usize,
) -> usize {
    // SAFETY: this is an entry point, and the value is of the layout's kind.
    unsafe { HEAP.get().allocate_array(mutator, layout, length, value) }
}

#[unsafe(no_mangle)]
extern "C" fn pcf_scale_float(number: f64, exponent: i64) -> f64 {
    math::scale(number, exponent)
}

#[unsafe(no_mangle)]
extern "C" fn pcf_exponent_of_float(number: f64) -> i64 {
    math::exponent(number)
}

#[unsafe(no_mangle)]
extern "C" fn pcf_multiply_add(left: f64, right: f64, addend: f64) -> f64 {
    math::multiply_add(left, right, addend)
}

#[unsafe(no_mangle)]
extern "C" fn pcf_bits_of_single(number: f64) -> i64 {
    math::bits_of_single(number)
}

#[unsafe(no_mangle)]
extern "C" fn pcf_single_of_bits(bits: i64) -> f64 {
    math::single_of_bits(bits)
}

#[unsafe(no_mangle)]
extern "C" fn pcf_hash_number(state: i64, part: i64, number: i64) -> i64 {
    hash::number(state, part, number)
}

#[unsafe(no_mangle)]
extern "C" fn pcf_hash_float(state: i64, number: f64) -> i64 {
    hash::float(state, number)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_hash_string(state: i64, string: usize) -> i64 {
    // SAFETY: the argument is a string.
    hash::string(state, unsafe { string_bytes(string) })
}

#[unsafe(no_mangle)]
extern "C" fn pcf_argument_count() -> usize {
    settings::argument_count()
}

#[unsafe(no_mangle)]
extern "C" fn pcf_exit(status: i64) -> ! {
    start::finish(status as u8)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_uncaught(position: u64, string: usize) -> ! {
    // SAFETY: the argument is a string.
    errors::uncaught(position, unsafe { string_bytes(string) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_fail_at(position: u64, string: usize) -> ! {
    // SAFETY: the two have the same terms.
    unsafe { pcf_fail(position, string) }
}

/// An exception has left the entry function.
#[unsafe(no_mangle)]
extern "C" fn pcf_escaped() -> ! {
    errors::fail_with(None, &[message::UNCAUGHT])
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
