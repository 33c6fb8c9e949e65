//! Files and the standard streams. Only a console's bytes are translated.

use core::ffi::CStr;

use super::kernel32::*;
use super::path::Path;
use super::{check, console, last_error, signals};
use crate::channels::{Error, Outcome, Place, STANDARD_ERROR, STANDARD_INPUT, flag};

/// Handles are small multiples of this, so a descriptor can be worked out from one.
const HANDLE_STEP: usize = 4;

/// Windows's number for a standard stream.
fn stream(descriptor: usize) -> i32 {
    -10 - descriptor as i32
}

fn handle(descriptor: usize) -> Handle {
    match descriptor {
        ..=STANDARD_ERROR => GetStdHandle(stream(descriptor)),
        _ => (descriptor - STANDARD_ERROR) * HANDLE_STEP,
    }
}

pub(crate) fn is_terminal(descriptor: usize) -> bool {
    descriptor <= STANDARD_ERROR && console::is_console(descriptor, handle(descriptor))
}

/// Windows has no permissions of this kind.
pub(crate) fn open_file(path: &CStr, flags: i64, _permissions: i64) -> Outcome<usize> {
    const READ: u32 = 0x8000_0000;
    const WRITE: u32 = 0x4000_0000;
    const APPEND_ONLY: u32 = 0x12_0114;
    const SHARED_WITH_ALL: u32 = 7;
    const ALLOWS_FOLDERS: u32 = 0x200_0000;
    const CREATE_NEW: u32 = 1;
    const CREATE_ALWAYS: u32 = 2;
    const OPEN_EXISTING: u32 = 3;
    const OPEN_ALWAYS: u32 = 4;
    const TRUNCATE_EXISTING: u32 = 5;
    let (path, has) = (Path::new(path)?, |wanted| flags & wanted == wanted);
    let open = |access, disposition| {
        // As on Linux, a folder can be opened, though not read.
        let extra = if flags == 0 { ALLOWS_FOLDERS } else { 0 };
        // SAFETY: the path ends in a null.
        match unsafe {
            CreateFileW(path.start(), access, SHARED_WITH_ALL, 0, disposition, extra, 0)
        } {
            INVALID_HANDLE => Err(path.explain(last_error())),
            file => Ok(file),
        }
    };
    let access = match (has(flag::WRITE), has(flag::APPEND)) {
        (true, true) => APPEND_ONLY,
        (true, false) => WRITE,
        (false, _) => READ,
    };
    let mut disposition = match (has(flag::CREATE), has(flag::TRUNCATE)) {
        (true, _) if has(flag::EXCLUSIVE) => CREATE_NEW,
        (true, true) => CREATE_ALWAYS,
        (true, false) => OPEN_ALWAYS,
        (false, true) => TRUNCATE_EXISTING,
        (false, false) => OPEN_EXISTING,
    };
    // Truncating takes the right to write anywhere.
    if has(flag::TRUNCATE) && access != WRITE {
        CloseHandle(open(WRITE, disposition)?);
        disposition = OPEN_EXISTING;
    }
    Ok(open(access, disposition)? / HANDLE_STEP + STANDARD_ERROR)
}

pub(crate) fn close(descriptor: usize) -> Outcome {
    let file = handle(descriptor);
    if descriptor <= STANDARD_ERROR {
        // A later file may be given the same handle, and another stream may have it now.
        SetStdHandle(stream(descriptor), 0);
        if (STANDARD_INPUT..=STANDARD_ERROR).any(|other| handle(other) == file) {
            return Ok(());
        }
    }
    check(CloseHandle(file))
}

/// Access is denied if a file was opened for the other direction.
fn transfer_error() -> Error {
    Some(last_error()).filter(|&error| error != Error::DENIED).unwrap_or(Error::BAD_DESCRIPTOR)
}

pub(crate) fn read(descriptor: usize, buffer: &mut [u8]) -> Outcome<usize> {
    const NOT_A_FILE: u32 = 1;
    let (file, size, mut count) = (handle(descriptor), buffer.len().min(1 << 30) as u32, 0);
    if descriptor == STANDARD_INPUT && is_terminal(descriptor) {
        return console::read(file, buffer);
    }
    // SAFETY: there is that much room.
    match unsafe { ReadFile(file, buffer.as_mut_ptr(), size, &mut count, 0) } {
        0 if GetLastError() == NOT_A_FILE => Err(Error::IS_FOLDER),
        0 if last_error() == Error::BROKEN_PIPE => Ok(0),
        0 => Err(transfer_error()),
        _ => Ok(count as usize),
    }
}

pub(crate) fn write(descriptor: usize, bytes: &[u8]) -> Outcome<usize> {
    let (file, size, mut count) = (handle(descriptor), bytes.len().min(1 << 30) as u32, 0);
    if is_terminal(descriptor) {
        return console::write(descriptor, file, bytes);
    }
    // SAFETY: there are that many bytes.
    if unsafe { WriteFile(file, bytes.as_ptr(), size, &mut count, 0) } != 0 || count > 0 {
        return Ok(count as usize);
    }
    let error = transfer_error();
    if error == Error::BROKEN_PIPE {
        signals::on_closed_pipe();
    }
    Err(error)
}

pub(crate) fn seek(descriptor: usize, place: Place) -> Outcome<i64> {
    const PIPE: u32 = 3;
    const FROM_START: u32 = 0;
    const FROM_HERE: u32 = 1;
    const FROM_END: u32 = 2;
    let (file, mut position) = (handle(descriptor), 0);
    let (offset, origin) = match place {
        _ if GetFileType(file) == PIPE || is_terminal(descriptor) => {
            return Err(Error::ILLEGAL_SEEK);
        }
        Place::At(offset) => (offset, FROM_START),
        Place::Here => (0, FROM_HERE),
        Place::End => (0, FROM_END),
    };
    check(SetFilePointerEx(file, offset, &mut position, origin)).map(|()| position)
}
