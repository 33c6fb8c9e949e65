//! A console speaks UTF-16, whatever its code page, and programs speak UTF-8.

use core::ops::Range;

use super::check;
use super::kernel32::{GetConsoleMode, Handle, ReadConsoleW, SetConsoleMode, WriteConsoleW};
use crate::channels::{Outcome, STANDARD_INPUT};
use crate::executable::Global;
use crate::windows::{Console, narrow};

const UNITS: usize = 2048;

/// A unit takes at most three bytes.
type Line = [u8; 3 * UNITS];

static TYPED: Global<(Line, Range<usize>)> = Global::new(([0; _], 0..0));
static ARE_CONSOLES: Global<[Option<bool>; 3]> = Global::new([None; _]);
static WRITERS: Global<[Console; 3]> = Global::new([Console::NEW; _]);

/// For a standard stream. Escape sequences then work on it, as on other systems' terminals.
pub(super) fn is_console(descriptor: usize, handle: Handle) -> bool {
    const ESCAPE_SEQUENCES: u32 = 4;
    // SAFETY: nothing else is using it.
    let known = unsafe { ARE_CONSOLES.get() };
    *known[descriptor].get_or_insert_with(|| {
        let mut mode = 0;
        let is_console = GetConsoleMode(handle, &mut mode) != 0;
        if is_console && descriptor != STANDARD_INPUT {
            SetConsoleMode(handle, mode | ESCAPE_SEQUENCES);
        }
        is_console
    })
}

pub(super) fn write(descriptor: usize, console: Handle, bytes: &[u8]) -> Outcome<usize> {
    // SAFETY: nothing else is using it.
    let writer = &mut unsafe { WRITERS.get() }[descriptor];
    let (chunk, mut units, mut length) = (&bytes[..bytes.len().min(UNITS / 4)], [0; UNITS], 0);
    for &byte in chunk {
        writer.add(byte, &mut |unit| {
            units[length] = unit;
            length += 1;
        });
    }
    let mut rest = &units[..length];
    while !rest.is_empty() {
        let mut count = 0;
        // SAFETY: there are that many units.
        check(unsafe { WriteConsoleW(console, rest.as_ptr(), rest.len() as u32, &mut count, 0) })?;
        rest = &rest[count as usize..];
    }
    Ok(chunk.len())
}

/// What does not fit waits for the next call.
pub(super) fn read(console: Handle, room: &mut [u8]) -> Outcome<usize> {
    // SAFETY: nothing else is using it.
    let (typed, unread) = unsafe { TYPED.get() };
    if unread.start == unread.end {
        *unread = 0..read_line(console, typed)?;
    }
    let count = unread.len().min(room.len());
    room[..count].copy_from_slice(&typed[unread.start..][..count]);
    unread.start += count;
    Ok(count)
}

/// A line ends in a newline alone, and one that starts with Ctrl-Z ends the input.
fn read_line(console: Handle, buffer: &mut Line) -> Outcome<usize> {
    const END: u16 = 0x1A;
    let (mut units, mut filled, mut length) = ([0_u16; UNITS], 0, 0);
    // The last unit is kept for the second half of a pair.
    let mut size = UNITS - 1;
    while size > 0 {
        let (room, mut count) = (units[filled..].as_mut_ptr(), 0);
        // SAFETY: there is that much room.
        check(unsafe { ReadConsoleW(console, room, size as u32, &mut count, 0) })?;
        filled += count as usize;
        let last = units[..filled].last().copied().unwrap_or(END);
        let is_unfinished = (0xD800..0xDC00).contains(&last) || last == b'\r'.into();
        size = usize::from(is_unfinished && count > 0 && filled < UNITS);
    }
    let text = units[..filled].iter().copied().filter(|&unit| unit != b'\r'.into());
    narrow(text, &mut |byte| {
        buffer[length] = byte;
        length += 1;
    });
    Ok(if units[0] == END { 0 } else { length })
}
