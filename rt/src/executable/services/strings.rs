//! The services that make strings or look inside them.

use core::ptr;

use crate::abi::WORD;
use crate::channels::Error;
use crate::executable::heap::{HEAP, Mutator, string_bytes};
use crate::executable::memory::{move_bytes, stay_a_loop};
use crate::executable::settings;
use crate::float::{self, Notation};
use crate::text::{self, Digits};

/// # Safety
/// This is for an entry point that may collect. The bytes must not be in the heap.
unsafe fn string_of(mutator: &mut Mutator, bytes: &[u8]) -> usize {
    // SAFETY: the caller gives the same promise, and the bytes fill the new string exactly.
    unsafe {
        let (string, first) = HEAP.get().allocate_string(mutator, &mut [], bytes.len());
        ptr::copy_nonoverlapping(bytes.as_ptr(), first, bytes.len());
        string
    }
}

/// # Safety
/// As for [`string_of`]. `write` is called twice, and must write the same each time.
pub(super) unsafe fn string_from(
    mutator: &mut Mutator,
    write: impl Fn(&mut dyn FnMut(&[u8])),
) -> usize {
    let mut length = 0;
    write(&mut |part| length += part.len());
    // SAFETY: the caller gives the same promise, and the parts fill the new string exactly.
    unsafe {
        let (string, mut next) = HEAP.get().allocate_string(mutator, &mut [], length);
        write(&mut |part| {
            ptr::copy_nonoverlapping(part.as_ptr(), next, part.len());
            next = next.add(part.len());
        });
        string
    }
}

/// Such a string is made in the nursery, where nothing in use follows it.
const SHORT: usize = 64;

/// Copies a string with its padding, which saves branching on its length. Gives the copy's end.
///
/// # Safety
/// There must be room for the string, and for a word more.
#[inline(always)]
unsafe fn append_words(to: *mut u8, string: usize) -> *mut u8 {
    // SAFETY: a string is padded to whole words.
    unsafe {
        let (bytes, mut offset) = (string_bytes(string), 0);
        while offset < bytes.len() {
            to.add(offset).cast::<u64>().write_unaligned(word_at(string, offset));
            offset += WORD;
            stay_a_loop();
        }
        to.add(bytes.len())
    }
}

/// # Safety
/// The offset must be a multiple of a word, and within the string.
#[inline(always)]
unsafe fn word_at(string: usize, offset: usize) -> u64 {
    // SAFETY: a string is padded to whole words.
    unsafe { *((string + WORD + offset) as *const u64) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_concatenate(mutator: &mut Mutator, left: usize, right: usize) -> usize {
    // SAFETY: this is an entry point. The operands are read again after the allocation, which may
    // move them, and together they fill the new string exactly.
    unsafe {
        let mut operands = [left, right];
        let length = string_bytes(left).len() + string_bytes(right).len();
        let (string, first) = HEAP.get().allocate_string(mutator, &mut operands, length);
        if length <= SHORT {
            append_words(append_words(first, operands[0]), operands[1]);
        } else {
            let [left, right] = [string_bytes(operands[0]), string_bytes(operands[1])];
            ptr::copy_nonoverlapping(left.as_ptr(), first, left.len());
            ptr::copy_nonoverlapping(right.as_ptr(), first.add(left.len()), right.len());
        }
        string
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_string_of_int(mutator: &mut Mutator, number: i64) -> usize {
    // SAFETY: this is an entry point.
    unsafe { string_of(mutator, text::decimal(number, &mut Digits::default())) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_string_of_byte(mutator: &mut Mutator, byte: i64) -> usize {
    // SAFETY: this is an entry point.
    unsafe { string_of(mutator, &[byte as u8]) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_quote_character(mutator: &mut Mutator, byte: i64) -> usize {
    // SAFETY: this is an entry point.
    unsafe { string_from(mutator, |write| text::quote_character(byte as u8, write)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_format_float(mutator: &mut Mutator, number: f64, notation: i64) -> usize {
    let write =
        |write: &mut dyn FnMut(&[u8])| float::format(number, Notation::unpack(notation), write);
    // Finding the digits is slow, so it is done only once unless they are very many.
    let (mut short, mut length) = ([0; 64], 0);
    write(&mut |part| {
        short
            .get_mut(length..length + part.len())
            .into_iter()
            .for_each(|room| room.copy_from_slice(part));
        length += part.len();
    });
    // SAFETY: this is an entry point.
    unsafe {
        match short.get(..length) {
            Some(text) => string_of(mutator, text),
            None => string_from(mutator, write),
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_error_text(mutator: &mut Mutator, status: i64) -> usize {
    // SAFETY: this is an entry point.
    unsafe { string_of(mutator, Error(status.wrapping_neg() as isize).text().as_bytes()) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_argument(mutator: &mut Mutator, index: usize) -> usize {
    // SAFETY: this is an entry point.
    unsafe { string_of(mutator, settings::argument(index)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_is_float(string: usize) -> i64 {
    // SAFETY: the argument is a string.
    float::parse(unsafe { string_bytes(string) }).is_some().into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_parse_float(string: usize) -> f64 {
    // SAFETY: the argument is a string.
    float::parse(unsafe { string_bytes(string) }).unwrap_or(f64::NAN)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_compare_strings(left: usize, right: usize) -> i64 {
    // SAFETY: both are strings.
    let lengths = unsafe { (string_bytes(left).len(), string_bytes(right).len()) };
    let (common, mut offset) = (lengths.0.min(lengths.1), 0);
    // SAFETY: each offset is within both.
    let words = |offset| unsafe { (word_at(left, offset), word_at(right, offset)) };
    let difference = |offset| {
        let (one, other) = words(offset);
        one ^ other
    };
    while offset + 4 * WORD < common
        && difference(offset)
            | difference(offset + WORD)
            | difference(offset + 2 * WORD)
            | difference(offset + 3 * WORD)
            == 0
    {
        offset += 4 * WORD;
    }
    while offset < common {
        let (one, other) = words(offset);
        if one != other {
            // The padding may hold anything, so the first byte that differs must be before it.
            let place = offset + (one ^ other).to_le().trailing_zeros() as usize / 8;
            if place >= common {
                break;
            }
            return if one.to_be() < other.to_be() { -1 } else { 1 };
        }
        offset += WORD;
    }
    lengths.0.cmp(&lengths.1) as i64
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_compare_bytes(left: usize, right: usize) -> i64 {
    // SAFETY: the two have the same terms.
    unsafe { pcf_compare_strings(left, right) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_copy_bytes(
    from: usize,
    start: usize,
    to: usize,
    place: usize,
    count: usize,
) {
    // SAFETY: both are strings, and compiled code has checked the ranges.
    unsafe { move_bytes((to + WORD + place) as *mut u8, (from + WORD + start) as *const u8, count) }
}
