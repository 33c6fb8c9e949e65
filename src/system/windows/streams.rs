//! The standard streams, unbuffered. As in an executable, only a console's bytes are translated.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::mem::ManuallyDrop;
use std::os::windows::io::{FromRawHandle, RawHandle};
use std::ptr;
use std::sync::{Mutex, PoisonError};

use pcf_frontend::world::Stream;
use pcf_rt::channels::Error;
use pcf_rt::windows::Console;
use windows_sys::Win32::Foundation::CloseHandle;
use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_PIPE, GetFileType};
use windows_sys::Win32::System::Console::{
    GetConsoleMode, GetStdHandle, STD_ERROR_HANDLE, STD_HANDLE, STD_INPUT_HANDLE,
    STD_OUTPUT_HANDLE, SetStdHandle, WriteConsoleW,
};

static CONSOLES: [Mutex<Console>; 2] = [const { Mutex::new(Console::NEW) }; 2];

pub(crate) struct Input;

pub(crate) struct Output(STD_HANDLE, &'static Mutex<Console>);

pub(crate) fn input() -> Input {
    Input
}

pub(crate) fn output() -> Output {
    Output(STD_OUTPUT_HANDLE, &CONSOLES[0])
}

pub(crate) fn error() -> Output {
    Output(STD_ERROR_HANDLE, &CONSOLES[1])
}

fn handle(stream: STD_HANDLE) -> RawHandle {
    // SAFETY: the call takes no pointer.
    unsafe { GetStdHandle(stream) }
}

fn file(stream: STD_HANDLE) -> ManuallyDrop<File> {
    // SAFETY: the stream stays open, since the file is never dropped.
    ManuallyDrop::new(unsafe { File::from_raw_handle(handle(stream)) })
}

fn is_console(stream: STD_HANDLE) -> bool {
    // SAFETY: the call only writes the mode.
    unsafe { GetConsoleMode(handle(stream), &mut 0) != 0 }
}

fn seek(stream: STD_HANDLE, place: SeekFrom) -> io::Result<u64> {
    // SAFETY: the call only looks at the handle.
    if is_console(stream) || unsafe { GetFileType(handle(stream)) } == FILE_TYPE_PIPE {
        return Err(io::Error::other(Error::ILLEGAL_SEEK));
    }
    file(stream).seek(place)
}

/// A later file may be given the same handle, and another stream may have it now.
fn close(stream: STD_HANDLE) -> io::Result<()> {
    let (own, all) = (handle(stream), [STD_INPUT_HANDLE, STD_OUTPUT_HANDLE, STD_ERROR_HANDLE]);
    // SAFETY: nothing keeps a stream's handle, and this one is closed only once none has it.
    let is_closed = unsafe {
        SetStdHandle(stream, ptr::null_mut());
        all.map(handle).contains(&own) || CloseHandle(own) != 0
    };
    if is_closed { Ok(()) } else { Err(io::Error::last_os_error()) }
}

impl Stream for Input {
    fn move_to(&mut self, place: SeekFrom) -> io::Result<u64> {
        seek(STD_INPUT_HANDLE, place)
    }

    fn close(&mut self) -> io::Result<()> {
        close(STD_INPUT_HANDLE)
    }
}

impl Stream for Output {
    fn move_to(&mut self, place: SeekFrom) -> io::Result<u64> {
        seek(self.0, place)
    }

    fn close(&mut self) -> io::Result<()> {
        close(self.0)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Rust's own would read ahead, and so lose the place in a file.
        if !is_console(STD_INPUT_HANDLE) {
            return file(STD_INPUT_HANDLE).read(buffer);
        }
        let count = io::stdin().read(buffer)?;
        let has_return = buffer[..count].ends_with(b"\r\n");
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
            return file(self.0).write(bytes);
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
        match unsafe {
            WriteConsoleW(handle(self.0), units.as_ptr(), length as u32, &mut 0, ptr::null())
        } {
            0 => Err(io::Error::last_os_error()),
            _ => Ok(chunk.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
