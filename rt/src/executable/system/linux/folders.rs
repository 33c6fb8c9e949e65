//! The system calls on names and folders.

use core::ffi::CStr;

use super::{HERE, NUMBERS, call};
use crate::channels::{Outcome, PATH_LIMIT};
use crate::requests::append;

fn address(path: &CStr) -> usize {
    path.as_ptr() as usize
}

pub(crate) fn is_folder(path: &CStr) -> Outcome<bool> {
    exists(path)?;
    // Only a folder's name can end in a slash.
    let mut inside = [0; PATH_LIMIT];
    let length = append(&mut inside, 0, path.to_bytes());
    append(&mut inside, length, b"/");
    Ok(CStr::from_bytes_until_nul(&inside).is_ok_and(|inside| exists(inside).is_ok()))
}

fn exists(path: &CStr) -> Outcome {
    // SAFETY: the path ends in a null.
    unsafe { call(NUMBERS.faccessat, [HERE, address(path)]) }.map(drop)
}

pub(crate) fn remove(path: &CStr, is_folder: bool) -> Outcome {
    const AT_REMOVEDIR: usize = 0x200;
    // SAFETY: the path ends in a null.
    unsafe {
        call(NUMBERS.unlinkat, [HERE, address(path), if is_folder { AT_REMOVEDIR } else { 0 }])
    }
    .map(drop)
}

pub(crate) fn rename(from: &CStr, to: &CStr) -> Outcome {
    // SAFETY: both paths end in a null.
    unsafe { call(NUMBERS.renameat2, [HERE, address(from), HERE, address(to)]) }.map(drop)
}

pub(crate) fn make(path: &CStr, permissions: usize) -> Outcome {
    // SAFETY: the path ends in a null.
    unsafe { call(NUMBERS.mkdirat, [HERE, address(path), permissions]) }.map(drop)
}

pub(crate) fn change_to(path: &CStr) -> Outcome {
    // SAFETY: the path ends in a null.
    unsafe { call(NUMBERS.chdir, [address(path)]) }.map(drop)
}

pub(crate) fn current(room: &mut [u8]) -> Outcome<&[u8]> {
    // SAFETY: the kernel writes at most `room.len()` bytes.
    let length = unsafe { call(NUMBERS.getcwd, [room.as_mut_ptr() as usize, room.len()]) }?;
    Ok(&room[..length - 1])
}

/// Gives each name, with its null.
pub(crate) fn list(path: &CStr, mut visit: impl FnMut(&[u8])) -> Outcome {
    // The offsets in a `struct linux_dirent64`.
    const LENGTH: usize = 16;
    const NAME: usize = 19;
    const NONBLOCK: usize = 0o4000;
    let (folder, mut buffer) = (super::open(path, NONBLOCK, 0)?, [0_u8; 4096]);
    let outcome = loop {
        // SAFETY: the kernel writes at most `buffer.len()` bytes.
        let mut entries = match unsafe {
            call(NUMBERS.getdents64, [folder, buffer.as_mut_ptr() as usize, buffer.len()])
        } {
            Ok(length @ 1..) => &buffer[..length],
            end => break end.map(drop),
        };
        while !entries.is_empty() {
            let name = CStr::from_bytes_until_nul(&entries[NAME..]).unwrap_or_default();
            if name != c"." && name != c".." {
                visit(name.to_bytes_with_nul());
            }
            entries = &entries[u16::from_ne_bytes([entries[LENGTH], entries[LENGTH + 1]]).into()..];
        }
    };
    super::close(folder).and(outcome)
}
