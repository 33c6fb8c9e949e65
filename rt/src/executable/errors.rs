//! Run-time errors: each flushes the output, names its cause and exits.

use super::culprit::{self, Culprit};
use super::files::channels;
use super::heap::string_bytes;
use super::{program, system};
use crate::abi;
use crate::channels::{Error, STANDARD_ERROR};
use crate::text::{self, Digits, Resource, message};

type Write<'a> = &'a mut dyn FnMut(&[u8]);

pub(super) fn write(bytes: &[u8]) {
    // There is nowhere left to report a failure to.
    let _ = system::write_all(STANDARD_ERROR, bytes);
}

pub(super) fn write_number(number: usize) {
    write(text::decimal(number as i64, &mut Digits::default()));
}

/// The program is ending badly already, so a file that cannot be written is no further error.
fn exit(status: u8) -> ! {
    let _ = channels().flush_all();
    system::exit(status)
}

/// The table has the last file first. Each is the count of the lines before it, and its name.
fn file_of(line: u32) -> (&'static [u8], u32) {
    // SAFETY: the compiler wrote the table so, and the main file's count is 0, which ends the search.
    unsafe {
        let mut entry = &raw const program::pcf_source_names;
        loop {
            let name = string_bytes(entry.add(1) as usize);
            if *entry < line.into() {
                return (name, *entry as u32);
            }
            entry = entry.add(2 + name.len().div_ceil(abi::WORD));
        }
    }
}

/// Writes nothing if there is no position.
fn write_place(before: &str, position: u64, after: &str) {
    if let (line @ 1.., column) = abi::unpack_position(position) {
        write(before.as_bytes());
        let (name, lines_before) = file_of(line);
        write(name);
        for number in [line - lines_before, column] {
            write(b":");
            write_number(number as usize);
        }
        write(after.as_bytes());
    }
}

#[cold]
pub(super) fn fail(position: Option<u64>, describe: &dyn Fn(Write)) -> ! {
    channels().show_output();
    write_place("", position.unwrap_or(0), ": ");
    write(message::PREFIX.as_bytes());
    describe(&mut write);
    write(b"\n");
    exit(abi::ERROR_STATUS)
}

/// Ends as OCaml's executables do.
pub(super) fn uncaught(position: u64, exception: &[u8]) -> ! {
    channels().show_output();
    [message::FATAL.as_bytes(), exception, b"\n"].into_iter().for_each(write);
    write_place(message::RAISED_AT, position, "\n");
    exit(abi::UNCAUGHT_STATUS)
}

#[cold]
pub(super) fn fail_with(position: Option<u64>, parts: &[&str]) -> ! {
    fail(position, &|write| parts.iter().for_each(|part| write(part.as_bytes())))
}

pub(super) fn out_of_memory() -> ! {
    exhausted(Resource::Memory, culprit::for_memory())
}

pub(super) fn exhausted(resource: Resource, culprit: Option<Culprit>) -> ! {
    let Culprit { position, name } = culprit.unwrap_or(Culprit { position: 0, name: b"" });
    fail(Some(position), &|write| resource.describe(name, write))
}

#[cold]
pub(super) fn system_failure(action: &str, error: Error) -> ! {
    fail(None, &|write| {
        write(action.as_bytes());
        error.describe(write);
    })
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    fail_with(None, &["the runtime is inconsistent; this is a bug in pcf"])
}

/// Named by the prebuilt `core` library, but never called: nothing here unwinds.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
