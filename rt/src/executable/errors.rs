//! Run-time errors: each flushes the output, names its cause and exits.

use super::culprit::{self, Culprit};
use super::heap::string_bytes;
use super::output::OUTPUT;
use super::program;
use super::system::{self, Error, STANDARD_ERROR};
use crate::abi;
use crate::text::{self, Digits, Resource, message};

type Write<'a> = &'a mut dyn FnMut(&[u8]);

pub(super) fn write(bytes: &[u8]) {
    // There is nowhere left to report a failure to.
    let _ = system::write_all(STANDARD_ERROR, bytes);
}

pub(super) fn write_number(number: usize) {
    write(text::decimal(number as i64, &mut Digits::default()));
}

#[cold]
pub(super) fn fail(position: Option<u64>, describe: &dyn Fn(Write)) -> ! {
    let _ = OUTPUT.try_flush();
    if let Some((line @ 1.., column)) = position.map(abi::unpack_position) {
        // SAFETY: the compiler defines the symbol as a string object.
        write(unsafe { string_bytes(&raw const program::pcf_source_name as usize) });
        for number in [line, column] {
            write(b":");
            write_number(number as usize);
        }
        write(b": ");
    }
    write(message::PREFIX.as_bytes());
    describe(&mut write);
    write(b"\n");
    system::exit(abi::ERROR_STATUS)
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

pub(super) fn system_failure(action: &str, error: Error) -> ! {
    let cause = match error {
        Error::BAD_DESCRIPTOR => "it is not open",
        Error::IS_FOLDER => "it is a folder",
        Error::FILE_TOO_LARGE => "file too large",
        Error::NO_SPACE => "no space left on device",
        Error(number) => fail(None, &|write| {
            write(action.as_bytes());
            write(b"system error ");
            write(text::decimal(number as i64, &mut Digits::default()));
        }),
    };
    fail_with(None, &[action, cause])
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    fail_with(None, &["the runtime is inconsistent; this is a bug in pcf"])
}

/// Named by the prebuilt `core` library, but never called: nothing here unwinds.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
