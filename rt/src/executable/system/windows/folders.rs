//! Names and folders.

use core::ffi::CStr;

use super::kernel32::*;
use super::path::Path;
use super::{check, last_error};
use crate::channels::{Error, Outcome, PATH_LIMIT};
use crate::requests::append;
use crate::windows::narrow;

pub(crate) fn is_folder(path: &CStr) -> Outcome<bool> {
    Path::new(path)?.is_folder()
}

fn folder(path: &CStr) -> Outcome<Path> {
    let path = Path::new(path)?;
    if path.is_folder()? { Ok(path) } else { Err(Error::NOT_A_FOLDER) }
}

pub(crate) fn remove(path: &CStr, is_folder: bool) -> Outcome {
    if is_folder {
        // SAFETY: the path ends in a null.
        return check(unsafe { RemoveDirectoryW(folder(path)?.start()) });
    }
    let path = Path::new(path)?;
    // SAFETY: as above.
    check(unsafe { DeleteFileW(path.start()) }).map_err(|error| path.explain(error))
}

pub(crate) fn rename(from: &CStr, to: &CStr) -> Outcome {
    const REPLACING: u32 = 1;
    let (from, to) = (Path::new(from)?, Path::new(to)?);
    // SAFETY: both paths end in a null.
    let moved = check(unsafe { MoveFileExW(from.start(), to.start(), REPLACING) });
    moved.map_err(|error| to.explain(error))
}

pub(crate) fn make(path: &CStr, _permissions: usize) -> Outcome {
    // SAFETY: the path ends in a null.
    check(unsafe { CreateDirectoryW(Path::new(path)?.start(), 0) })
}

pub(crate) fn change_to(path: &CStr) -> Outcome {
    // SAFETY: the path ends in a null.
    check(unsafe { SetCurrentDirectoryW(folder(path)?.start()) })
}

/// The name up to its null, in UTF-8.
fn narrowed<'a>(name: &[u16], room: &'a mut [u8]) -> Outcome<&'a [u8]> {
    let (units, mut length) = (name.iter().copied().take_while(|&unit| unit != 0), 0);
    narrow(units, &mut |byte| length = append(room, length, &[byte]));
    room.get(..length).ok_or(Error::NAME_TOO_LONG)
}

pub(crate) fn current(room: &mut [u8]) -> Outcome<&[u8]> {
    let mut name = [0; PATH_LIMIT];
    // SAFETY: there is that much room.
    match unsafe { GetCurrentDirectoryW(name.len() as u32, name.as_mut_ptr()) } as usize {
        0 => Err(last_error()),
        PATH_LIMIT.. => Err(Error::NAME_TOO_LONG),
        _ => narrowed(&name, room),
    }
}

/// Gives each name, and then a null.
pub(crate) fn list(path: &CStr, mut visit: impl FnMut(&[u8])) -> Outcome {
    const NO_MORE_FILES: u32 = 18;
    let (pattern, mut room) = (folder(path)?.with_wildcard(), [0; PATH_LIMIT]);
    let mut entry = Entry { details: [0; _], name: [0; _] };
    // SAFETY: the pattern ends in a null, and the search is used only while it is open.
    unsafe {
        let search = FindFirstFileW(pattern.start(), &mut entry);
        if search == INVALID_HANDLE {
            // The root of an empty drive has not even a `.`.
            return Some(last_error())
                .filter(|&error| error != Error::NOT_FOUND)
                .map_or(Ok(()), Err);
        }
        let outcome = loop {
            match narrowed(&entry.name, &mut room) {
                Ok(b"." | b"..") => {}
                Ok(name) => [name, &[0]].into_iter().for_each(&mut visit),
                Err(error) => break Err(error),
            }
            if FindNextFileW(search, &mut entry) == 0 {
                break check((GetLastError() == NO_MORE_FILES).into());
            }
        };
        FindClose(search);
        outcome
    }
}
