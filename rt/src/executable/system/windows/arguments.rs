//! The command line and the environment, in UTF-8 and laid out as Linux does.

use core::slice;

use super::kernel32::{GetCommandLineW, GetEnvironmentStringsW};
use crate::executable::errors;
use crate::windows::{narrow, split_command_line};

/// The most bytes that a unit of UTF-16 becomes.
const GROWTH: usize = 3;

/// A list that lasts as long as the process.
struct List<T: 'static>(&'static mut [T], usize);

impl<T> List<T> {
    /// All zeros must be a value of the type.
    fn new(capacity: usize) -> Self {
        let start = super::map((capacity + 1) * size_of::<T>());
        let start = start.unwrap_or_else(|| errors::out_of_memory());
        // SAFETY: the mapping is new, zeroed, large enough and never unmapped.
        Self(unsafe { slice::from_raw_parts_mut(start as *mut T, capacity) }, 0)
    }

    fn push(&mut self, item: T) {
        self.0[self.1] = item;
        self.1 += 1;
    }

    fn finish(self) -> &'static [T] {
        &self.0[..self.1]
    }
}

/// The text at `start`, in UTF-8, up to this many nulls in a row and with all but the last of them.
///
/// # Safety
/// The text must end so.
unsafe fn text_until(nulls: usize, start: *const u16) -> &'static [u8] {
    // SAFETY: the caller gives the same promise.
    let units = unsafe {
        let is_end = |&at: &usize| (at..at + nulls).all(|at| start.add(at).read_volatile() == 0);
        slice::from_raw_parts(start, (0..).find(is_end).unwrap_or(0) + nulls - 1)
    };
    let mut text = List::new(GROWTH * units.len());
    narrow(units.iter().copied(), &mut |byte| text.push(byte));
    text.finish()
}

/// Gives the count of the arguments, and after it two lists of strings that each end in a null.
pub(super) fn lay_out() -> *const usize {
    // SAFETY: the command line ends in a null. Each variable does too, and one more follows.
    let (line, variables) =
        unsafe { (text_until(1, GetCommandLineW()), text_until(2, GetEnvironmentStringsW())) };
    let mut arguments = List::new(line.len() + 1);
    split_command_line(line, &mut |byte| arguments.push(byte));
    let arguments = arguments.finish();
    let strings = |text: &'static [u8]| text.split_inclusive(|&byte| byte == 0);
    let mut words = List::new(arguments.len() + variables.len() + 3);
    words.push(strings(arguments).count());
    for text in [arguments, variables] {
        strings(text).for_each(|string| words.push(string.as_ptr() as usize));
        words.push(0);
    }
    words.finish().as_ptr()
}
