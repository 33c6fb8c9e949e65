//! What the module gives the worker, and what it takes from it.

use std::cell::RefCell;
use std::io::{self, Write};
use std::panic;

use pcf_frontend::limits::deeper;

#[link(wasm_import_module = "worker")]
unsafe extern "C" {
    /// The worker copies the bytes before it returns.
    fn send(channel: Channel, start: *const u8, length: usize);
    /// Since the worker started.
    pub(crate) safe fn milliseconds() -> f64;
    /// From 0 to 1.
    pub(crate) safe fn random() -> f64;
}

#[derive(Clone, Copy)]
#[repr(u32)]
pub(crate) enum Channel {
    Answer,
    Output,
    Panic,
}

impl Write for Channel {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: the bytes last for the call, and the worker only reads them.
        unsafe { send(*self, bytes.as_ptr(), bytes.len()) };
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

thread_local! {
    static REQUEST: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// Where the worker is to write its next request.
#[unsafe(no_mangle)]
extern "C" fn reserve(length: usize) -> *mut u8 {
    REQUEST.with_borrow_mut(|request| {
        request.resize(length, 0);
        request.as_mut_ptr()
    })
}

/// A panic cannot be caught here, so after one the worker makes a new instance.
#[unsafe(no_mangle)]
extern "C" fn respond() {
    panic::set_hook(Box::new(|panic| _ = Channel::Panic.write_all(panic.to_string().as_bytes())));
    let answer = deeper(|| crate::respond(&REQUEST.take()));
    _ = Channel::Answer.write_all(answer.to_string().as_bytes());
}

/// A module's memory never shrinks, so this is the most that has been in use.
pub(crate) fn memory_size() -> usize {
    const PAGE: usize = 64 << 10;
    std::arch::wasm32::memory_size::<0>().saturating_mul(PAGE)
}
