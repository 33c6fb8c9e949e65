//! A path as Windows wants it: in UTF-16, and marked if it is long.

use core::ffi::CStr;

use super::kernel32::{GetFileAttributesW, GetFullPathNameW};
use super::{check, last_error};
use crate::channels::{Error, Outcome, PATH_LIMIT};
use crate::windows::widen;

/// A longer one works only in full, and after `\\?\`.
const LONGEST_PLAIN: usize = 247;

const CAPACITY: usize = 2 * PATH_LIMIT;

/// It ends in a null.
pub(super) struct Path([u16; CAPACITY]);

impl Path {
    fn joining(text: &[u8], rest: &[u16]) -> Self {
        let (mut path, mut length) = (Self([0; _]), 0);
        let mut add = |unit| {
            path.0[length] = unit;
            length += 1;
        };
        widen(text, &mut add);
        rest.iter().copied().for_each(add);
        path
    }

    pub(super) fn new(path: &CStr) -> Outcome<Self> {
        let text = match path.to_bytes() {
            b"" => return Err(Error::NOT_FOUND),
            b"/dev/null" => b"NUL",
            text => text,
        };
        let (given, mut full) = (Self::joining(text, &[]), [0; PATH_LIMIT]);
        // SAFETY: the path ends in a null, and there is that much room.
        let length =
            unsafe { GetFullPathNameW(given.start(), PATH_LIMIT as u32, full.as_mut_ptr(), 0) };
        check((length != 0).into())?;
        let full = full.get(..length as usize).ok_or(Error::NAME_TOO_LONG)?;
        let is = |index: usize, byte: u8| full.get(index) == Some(&byte.into());
        Ok(match () {
            () if full.len() <= LONGEST_PLAIN || is(0, b'\\') && is(2, b'?') => {
                Self::joining(b"", full)
            }
            () if is(0, b'\\') => Self::joining(br"\\?\UNC", &full[1..]),
            () => Self::joining(br"\\?\", full),
        })
    }

    /// The pattern for all that a folder holds.
    pub(super) fn with_wildcard(mut self) -> Self {
        let end = self.0.iter().take_while(|&&unit| unit != 0).count();
        let end = end - usize::from(self.0[end - 1] == b'\\'.into());
        self.0[end..][..2].copy_from_slice(&br"\*".map(u16::from));
        self
    }

    pub(super) fn start(&self) -> *const u16 {
        self.0.as_ptr()
    }

    pub(super) fn is_folder(&self) -> Outcome<bool> {
        const FOLDER: u32 = 0x10;
        // SAFETY: the path ends in a null.
        match unsafe { GetFileAttributesW(self.start()) } {
            u32::MAX => Err(last_error()),
            attributes => Ok(attributes & FOLDER != 0),
        }
    }

    /// Windows only denies access where a folder is taken for a file.
    pub(super) fn explain(&self, error: Error) -> Error {
        if error == Error::DENIED && self.is_folder() == Ok(true) {
            Error::IS_FOLDER
        } else {
            error
        }
    }
}
