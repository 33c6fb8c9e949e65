//! The standard streams, unbuffered. As in an executable, only a console's bytes are translated.

use std::fs::File;
use std::io::{self, Read, Write};
use std::mem::ManuallyDrop;
use std::os::windows::io::{AsRawHandle, FromRawHandle, RawHandle};
use std::ptr;
use std::sync::{Mutex, PoisonError};

use pcf_rt::windows::Console;
use windows_sys::Win32::System::Console::{GetConsoleMode, WriteConsoleW};

static CONSOLES: [Mutex<Console>; 2] = [const { Mutex::new(Console::NEW) }; 2];

pub(crate) struct Input;

pub(crate) struct Output(RawHandle, &'static Mutex<Console>);

pub(crate) fn input() -> Input {
    Input
}

pub(crate) fn output() -> Output {
    Output(io::stdout().as_raw_handle(), &CONSOLES[0])
}

pub(crate) fn error() -> Output {
    Output(io::stderr().as_raw_handle(), &CONSOLES[1])
}

fn is_console(handle: RawHandle) -> bool {
    // SAFETY: the call only writes the mode.
    unsafe { GetConsoleMode(handle, &mut 0) != 0 }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = io::stdin().read(buffer)?;
        let has_return =
            buffer[..count].ends_with(b"\r\n") && is_console(io::stdin().as_raw_handle());
        if has_return {
            buffer[count - 2] = b'\n';
        }
        Ok(count - usize::from(has_return))
    }
}

impl Write for Output {
    /// Allocates nothing.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const CHUNK: usize = 512;
        if !is_console(self.0) {
            // SAFETY: the stream stays open, since the file is never dropped.
            return ManuallyDrop::new(unsafe { File::from_raw_handle(self.0) }).write(bytes);
        }
        let mut console = self.1.lock().unwrap_or_else(PoisonError::into_inner);
        let (chunk, mut units, mut length) = (&bytes[..bytes.len().min(CHUNK)], [0; 4 * CHUNK], 0);
        for &byte in chunk {
            console.add(byte, &mut |unit| {
                units[length] = unit;
                length += 1;
            });
        }
        // SAFETY: there are that many units.
        match unsafe { WriteConsoleW(self.0, units.as_ptr(), length as u32, &mut 0, ptr::null()) } {
            0 => Err(io::Error::last_os_error()),
            _ => Ok(chunk.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
