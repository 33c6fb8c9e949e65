//! The services for input and output.

use core::slice;

use super::strings::string_from;
use crate::abi::WORD;
use crate::channels::{Open, status};
use crate::executable::files::channels;
use crate::executable::heap::{Mutator, string_bytes};
use crate::executable::output::{self, print};
use crate::executable::{Global, errors};
use crate::text::{self, BadInput, Digits, LINE_LIMIT, Lines, message};

static NUMBERS: Global<(Lines, [u8; LINE_LIMIT + 1])> = Global::new((Lines::new(), [0; _]));

#[unsafe(no_mangle)]
extern "C" fn pcf_print_int(number: i64) {
    print(text::decimal(number, &mut Digits::default()));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_print_string(string: usize) {
    // SAFETY: the argument is a string.
    print(unsafe { string_bytes(string) });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_print_quoted(string: usize) {
    // SAFETY: the argument is a string.
    text::quote(unsafe { string_bytes(string) }, &mut print);
}

#[unsafe(no_mangle)]
extern "C" fn pcf_flush() {
    output::flush();
}

/// # Safety
/// This is for an entry point.
unsafe fn next_number(natural: bool) -> Result<i64, BadInput<'static>> {
    // SAFETY: the caller gives the same promise.
    let (lines, line) = unsafe { NUMBERS.get() };
    let line = lines.next(line, || {
        let byte = channels().get(0).and_then(Open::read_byte);
        byte.unwrap_or_else(|error| errors::system_failure(message::CANNOT_READ, error))
            .try_into()
            .ok()
    });
    text::parse_line(line, natural)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_read_int(position: u64) -> i64 {
    // SAFETY: this is an entry point.
    unsafe { next_number(false) }
        .unwrap_or_else(|bad| errors::fail(Some(position), &|write| bad.describe(write)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_read_nat(position: u64) -> i64 {
    // SAFETY: this is an entry point.
    unsafe { next_number(true) }
        .unwrap_or_else(|bad| errors::fail(Some(position), &|write| bad.describe(write)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_read_digits(mutator: &mut Mutator) -> usize {
    // SAFETY: this is an entry point.
    unsafe {
        let number = next_number(false);
        string_from(mutator, |write| match number {
            Ok(number) => write(text::decimal(number, &mut Digits::default())),
            Err(bad) => bad.describe(write),
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_open_file(path: usize, flags: i64, permissions: i64) -> i64 {
    // SAFETY: the path is a string.
    status(channels().open(unsafe { string_bytes(path) }, flags, permissions))
}

#[unsafe(no_mangle)]
extern "C" fn pcf_close_file(handle: i64) -> i64 {
    status(channels().close(handle))
}

#[unsafe(no_mangle)]
extern "C" fn pcf_flush_file(handle: i64) -> i64 {
    status(channels().flush(handle))
}

#[unsafe(no_mangle)]
extern "C" fn pcf_flush_files() -> i64 {
    status(channels().flush_all().map(|()| 0))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_write_bytes(
    handle: i64,
    string: usize,
    start: usize,
    count: usize,
) -> i64 {
    // SAFETY: compiled code has checked the range of the string.
    let bytes = unsafe { slice::from_raw_parts((string + WORD + start) as *const u8, count) };
    status(channels().write(handle, bytes))
}

#[unsafe(no_mangle)]
extern "C" fn pcf_write_byte(handle: i64, byte: i64) -> i64 {
    status(channels().get(handle).and_then(|open| open.write_byte(byte as u8)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_read_bytes(handle: i64, string: usize, start: usize, count: usize) -> i64 {
    // SAFETY: compiled code has checked the range of the string.
    let room = unsafe { slice::from_raw_parts_mut((string + WORD + start) as *mut u8, count) };
    status(channels().read(handle, room))
}

#[unsafe(no_mangle)]
extern "C" fn pcf_read_byte(handle: i64) -> i64 {
    status(channels().get(handle).and_then(Open::read_byte))
}

#[unsafe(no_mangle)]
extern "C" fn pcf_line_length(handle: i64) -> i64 {
    status(channels().get(handle).and_then(Open::line_length))
}

#[unsafe(no_mangle)]
extern "C" fn pcf_seek_file(handle: i64, position: i64) -> i64 {
    status(channels().get(handle).and_then(|open| open.seek(position)))
}

#[unsafe(no_mangle)]
extern "C" fn pcf_file_position(handle: i64) -> i64 {
    status(channels().get(handle).and_then(Open::position))
}

#[unsafe(no_mangle)]
extern "C" fn pcf_file_length(handle: i64) -> i64 {
    status(channels().get(handle).and_then(Open::length))
}
