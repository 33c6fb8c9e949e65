//! Buffered files, on whatever [`System`] a program runs on.
//!
//! A program names a channel by a handle. The standard streams' are 0, 1 and 2. No other is ever
//! given out twice, so a channel that has been closed cannot reach a later file.

use core::ops::DerefMut;

use crate::buffer::Buffer;

/// Linux's number for what went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Error(pub isize);

impl Error {
    pub const NOT_PERMITTED: Self = Self(1);
    pub const NOT_FOUND: Self = Self(2);
    pub const INTERRUPTED: Self = Self(4);
    pub const INPUT_OUTPUT: Self = Self(5);
    pub const BAD_DESCRIPTOR: Self = Self(9);
    pub const WOULD_BLOCK: Self = Self(11);
    pub const OUT_OF_MEMORY: Self = Self(12);
    pub const DENIED: Self = Self(13);
    pub const BUSY: Self = Self(16);
    pub const EXISTS: Self = Self(17);
    pub const OTHER_DEVICE: Self = Self(18);
    pub const NOT_A_FOLDER: Self = Self(20);
    pub const IS_FOLDER: Self = Self(21);
    pub const INVALID: Self = Self(22);
    pub const TOO_MANY_FILES: Self = Self(24);
    pub const FILE_TOO_LARGE: Self = Self(27);
    pub const NO_SPACE: Self = Self(28);
    pub const ILLEGAL_SEEK: Self = Self(29);
    pub const READ_ONLY: Self = Self(30);
    pub const BROKEN_PIPE: Self = Self(32);
    pub const NAME_TOO_LONG: Self = Self(36);
    pub const NOT_EMPTY: Self = Self(39);
    pub const TOO_MANY_LINKS: Self = Self(40);

    /// In the C library's words, which OCaml's programs show.
    pub fn text(self) -> &'static str {
        match self.0 {
            1 => "Operation not permitted",
            2 => "No such file or directory",
            5 => "Input/output error",
            6 => "No such device or address",
            9 => "Bad file descriptor",
            12 => "Cannot allocate memory",
            13 => "Permission denied",
            16 => "Device or resource busy",
            17 => "File exists",
            18 => "Invalid cross-device link",
            19 => "No such device",
            20 => "Not a directory",
            21 => "Is a directory",
            22 => "Invalid argument",
            23 => "Too many open files in system",
            24 => "Too many open files",
            26 => "Text file busy",
            27 => "File too large",
            28 => "No space left on device",
            29 => "Illegal seek",
            30 => "Read-only file system",
            32 => "Broken pipe",
            36 => "File name too long",
            39 => "Directory not empty",
            40 => "Too many levels of symbolic links",
            116 => "Stale file handle",
            122 => "Disk quota exceeded",
            _ => "Unknown error",
        }
    }

    /// As the cause of a run-time error on a stream.
    pub fn describe(self, write: &mut dyn FnMut(&[u8])) {
        let text = match self {
            Self::BAD_DESCRIPTOR => "it is not open",
            Self::IS_FOLDER => "it is a folder",
            _ => self.text(),
        };
        if let [first, rest @ ..] = text.as_bytes() {
            write(&[first.to_ascii_lowercase()]);
            write(rest);
        }
    }
}

impl core::fmt::Display for Error {
    fn fmt(&self, formatter: &mut core::fmt::Formatter) -> core::fmt::Result {
        formatter.write_str(self.text())
    }
}

impl core::error::Error for Error {}

pub type Outcome<T = ()> = Result<T, Error>;

/// As a service gives it: a count, or the negated number of an error.
pub fn status(outcome: Outcome<i64>) -> i64 {
    outcome.unwrap_or_else(|Error(number)| -number as i64)
}

pub const STANDARD_INPUT: usize = 0;
pub const STANDARD_OUTPUT: usize = 1;
pub const STANDARD_ERROR: usize = 2;
pub const DESCRIPTORS: usize = 1 << 16;
/// Counting the null at the end.
pub const PATH_LIMIT: usize = 4096;
/// What reading a byte gives at the end of a file.
const END: i64 = 256;

pub fn check_path(path: &[u8]) -> Outcome {
    match path.len() {
        _ if path.contains(&0) => Err(Error::NOT_FOUND),
        PATH_LIMIT.. => Err(Error::NAME_TOO_LONG),
        _ => Ok(()),
    }
}

/// How to open a file. These are Linux's numbers on every target.
pub mod flag {
    pub const WRITE: i64 = 0o1;
    pub const CREATE: i64 = 0o100;
    pub const EXCLUSIVE: i64 = 0o200;
    pub const TRUNCATE: i64 = 0o1000;
    pub const APPEND: i64 = 0o2000;
    pub const ALL: i64 = WRITE | CREATE | EXCLUSIVE | TRUNCATE | APPEND;
}

#[derive(Clone, Copy)]
pub enum Place {
    At(i64),
    Here,
    End,
}

/// How much output a channel gathers before it writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Buffering {
    Blocks,
    /// Someone is watching, so each line goes out as it ends.
    Lines,
    None,
}

/// Has the files, and a channel for each descriptor.
pub trait System {
    /// While this lasts, a signal leaves the channel alone. No channel is held twice at once.
    type Held<'a>: DerefMut<Target = Channel>
    where
        Self: 'a;

    /// Gives the descriptor a [`Channel::NEW`], unless it has had a channel before. One that
    /// gathers output must be written out if the program is stopped.
    fn prepare(&mut self, descriptor: usize, gathers_output: bool);
    /// No descriptor from this one on has been prepared.
    fn descriptor_limit(&self) -> usize;
    /// Gives nothing for a descriptor that has not been prepared.
    fn hold(&self, descriptor: usize) -> Option<Self::Held<'_>>;

    /// The path has no null, and is shorter than [`PATH_LIMIT`].
    fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<usize>;
    fn close(&self, descriptor: usize) -> Outcome;
    fn read(&self, descriptor: usize, buffer: &mut [u8]) -> Outcome<usize>;
    /// Gives how many it has written, and fails only if that is none.
    fn write(&self, descriptor: usize, bytes: &[u8]) -> Outcome<usize>;
    fn seek(&self, descriptor: usize, place: Place) -> Outcome<i64>;
    /// Writes what other code in the process has gathered for standard output.
    fn flush_foreign_output(&self) {}
}

#[repr(C)]
pub struct Channel {
    /// How often this descriptor has been opened as a file.
    serial: i64,
    is_open: bool,
    is_output: bool,
    /// The program has been told that the buffer could not be written.
    has_failed: bool,
    buffering: Buffering,
    buffer: Buffer,
}

impl Channel {
    /// All zeros.
    pub const NEW: Self = Self {
        serial: 0,
        is_open: false,
        is_output: false,
        has_failed: false,
        buffering: Buffering::Blocks,
        buffer: Buffer::EMPTY,
    };

    pub fn has_output_waiting(&self) -> bool {
        self.buffer.waiting() > 0
    }

    /// For a program that is being stopped, and so cannot hear of a failure.
    pub fn write_out(&mut self, write: impl FnMut(&[u8]) -> Outcome<usize>) {
        let _ = self.buffer.flush(write);
    }
}

pub struct Channels<S> {
    pub system: S,
}

/// A channel that is open.
pub struct Open<'a, S: System> {
    channels: &'a Channels<S>,
    descriptor: usize,
    channel: S::Held<'a>,
}

impl<S: System> Channels<S> {
    /// Comes first. `buffering` is for standard output.
    pub fn open_standard_streams(&mut self, buffering: Buffering) {
        self.attach(STANDARD_INPUT, false, Buffering::Blocks);
        self.attach(STANDARD_OUTPUT, true, buffering);
        self.attach(STANDARD_ERROR, true, Buffering::None);
    }

    pub fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<i64> {
        check_path(path)?;
        let descriptor = self.system.open(path, flags & flag::ALL, permissions)?;
        if descriptor >= DESCRIPTORS {
            return self.system.close(descriptor).and(Err(Error::TOO_MANY_FILES));
        }
        Ok(self.attach(descriptor, flags & flag::WRITE != 0, Buffering::Blocks))
    }

    /// Gives the handle.
    fn attach(&mut self, descriptor: usize, is_output: bool, buffering: Buffering) -> i64 {
        self.system.prepare(descriptor, is_output && buffering != Buffering::None);
        let Some(mut channel) = self.system.hold(descriptor) else { unreachable!() };
        channel.serial += i64::from(descriptor > STANDARD_ERROR);
        (channel.is_open, channel.has_failed) = (true, false);
        (channel.is_output, channel.buffering) = (is_output, buffering);

        // A stream may start anywhere in its file. As in OCaml, one that cannot seek starts at -1.
        channel.buffer.restart_at(self.system.seek(descriptor, Place::Here).unwrap_or(-1));

        channel.serial * DESCRIPTORS as i64 + descriptor as i64
    }

    #[inline(always)]
    fn at(&self, descriptor: usize) -> Option<Open<'_, S>> {
        let channel = self.system.hold(descriptor)?;
        if channel.is_open { Some(Open { channels: self, descriptor, channel }) } else { None }
    }

    #[inline(always)]
    pub fn get(&self, handle: i64) -> Outcome<Open<'_, S>> {
        match self.at(handle as usize % DESCRIPTORS) {
            Some(open) if open.channel.serial == handle >> DESCRIPTORS.ilog2() => Ok(open),
            _ => Err(Error::BAD_DESCRIPTOR),
        }
    }

    /// As in OCaml, even a channel that is closed can take nothing.
    #[inline(always)]
    pub fn write(&self, handle: i64, bytes: &[u8]) -> Outcome<i64> {
        if bytes.is_empty() { Ok(0) } else { self.get(handle)?.write(bytes) }
    }

    /// Gives the count, which is 0 only for no room or at the end of the file.
    pub fn read(&self, handle: i64, room: &mut [u8]) -> Outcome<i64> {
        if room.is_empty() { Ok(0) } else { self.get(handle)?.read(room) }
    }

    /// As in OCaml, flushing a channel that is closed does nothing.
    pub fn flush(&self, handle: i64) -> Outcome<i64> {
        self.get(handle).map_or(Ok(()), |mut open| open.flush()).map(|()| 0)
    }

    /// What has not been flushed is lost.
    pub fn close(&self, handle: i64) -> Outcome<i64> {
        let Ok(mut open) = self.get(handle) else { return Ok(0) };
        open.channel.is_open = false;
        open.channel.buffer.restart_at(0);
        self.system.close(open.descriptor).map(|()| 0)
    }

    /// What cannot be written goes on waiting, so the program hears of the failure later.
    pub fn show_output(&self) {
        let _ = self.at(STANDARD_OUTPUT).map(|mut output| output.send());
    }

    /// Gives the first error that the program has not heard of.
    pub fn flush_all(&self) -> Outcome {
        let mut first = Ok(());
        for descriptor in STANDARD_OUTPUT..self.system.descriptor_limit() {
            if let Some(mut open) = self.at(descriptor) {
                let (is_known, outcome) = (open.channel.has_failed, open.flush());
                first = first.and(if is_known { Ok(()) } else { outcome });
            }
        }
        first
    }

    fn receive(&self, descriptor: usize, room: &mut [u8]) -> Outcome<usize> {
        // A prompt must be seen before the program waits for its answer.
        if descriptor == STANDARD_INPUT {
            self.show_output();
        }
        self.system.read(descriptor, room)
    }
}

impl<S: System> Open<'_, S> {
    fn send(&mut self) -> Outcome {
        let (system, descriptor) = (&self.channels.system, self.descriptor);
        if descriptor == STANDARD_OUTPUT {
            system.flush_foreign_output();
        }
        self.channel.buffer.flush(|bytes| system.write(descriptor, bytes))
    }

    fn flush(&mut self) -> Outcome {
        let outcome = self.send();
        self.channel.has_failed = outcome.is_err();
        outcome
    }

    #[inline(always)]
    fn write(mut self, bytes: &[u8]) -> Outcome<i64> {
        let channel = &mut *self.channel;
        if channel.buffering != Buffering::Blocks || bytes.len() >= channel.buffer.room() {
            return self.write_and_send(bytes);
        }
        channel.buffer.add(bytes);
        Ok(0)
    }

    /// As in OCaml, the byte that fills the buffer does not send it.
    #[inline(always)]
    pub fn write_byte(mut self, byte: u8) -> Outcome<i64> {
        let channel = &mut *self.channel;
        if channel.buffering != Buffering::Blocks || channel.buffer.room() == 0 {
            return self.write_and_send(&[byte]);
        }
        channel.buffer.add(&[byte]);
        Ok(0)
    }

    #[inline(never)]
    fn write_and_send(mut self, bytes: &[u8]) -> Outcome<i64> {
        let (channels, descriptor, mut rest) = (self.channels, self.descriptor, bytes);
        // What has been printed goes first, so that a terminal shows the two in order.
        if descriptor == STANDARD_ERROR {
            channels.show_output();
        }
        if self.channel.buffering == Buffering::None {
            let write = |bytes: &[u8]| channels.system.write(descriptor, bytes);
            return self.channel.buffer.bypass(bytes, write).map(|()| 0);
        }
        while let Some((part, later)) = rest.split_at_checked(self.channel.buffer.room()) {
            self.channel.buffer.add(part);
            self.flush()?;
            rest = later;
        }
        self.channel.buffer.add(rest);
        if self.channel.buffering == Buffering::Lines && bytes.contains(&b'\n') {
            self.flush()?;
        }
        Ok(0)
    }

    #[inline(always)]
    pub fn read_byte(mut self) -> Outcome<i64> {
        let Some(&byte) = self.channel.buffer.ahead().first() else {
            return self.refill_and_read_byte();
        };
        self.channel.buffer.advance(1);
        Ok(byte.into())
    }

    #[inline(never)]
    fn refill_and_read_byte(mut self) -> Outcome<i64> {
        let buffer = &mut self.channel.buffer;
        buffer.refill(|room| self.channels.receive(self.descriptor, room))?;
        let Some(&byte) = buffer.ahead().first() else { return Ok(END) };
        buffer.advance(1);
        Ok(byte.into())
    }

    fn read(mut self, room: &mut [u8]) -> Outcome<i64> {
        let buffer = &mut self.channel.buffer;
        if buffer.ahead().is_empty() {
            buffer.extend(|room| self.channels.receive(self.descriptor, room))?;
        }
        let count = buffer.ahead().len().min(room.len());
        room[..count].copy_from_slice(&buffer.ahead()[..count]);
        buffer.advance(count);
        Ok(count as i64)
    }

    /// How many bytes one [`Channels::read`] can have, up to and including the first newline.
    pub fn line_length(mut self) -> Outcome<i64> {
        let (buffer, mut searched) = (&mut self.channel.buffer, 0);
        loop {
            let rest = &buffer.ahead()[searched..];
            if let Some(place) = rest.iter().position(|&byte| byte == b'\n') {
                return Ok((searched + place + 1) as i64);
            }
            searched += rest.len();
            if buffer.extend(|room| self.channels.receive(self.descriptor, room))? == 0 {
                return Ok(searched as i64);
            }
        }
    }

    pub fn position(self) -> Outcome<i64> {
        Ok(self.channel.buffer.position())
    }

    pub fn seek(mut self, position: i64) -> Outcome<i64> {
        // This needs no system call, and so works on a pipe too.
        if !self.channel.is_output && self.channel.buffer.revisit(position) {
            return Ok(0);
        }
        self.flush()?;
        let offset = self.channels.system.seek(self.descriptor, Place::At(position))?;
        self.channel.buffer.restart_at(offset);
        Ok(0)
    }

    /// What waits to be written does not count.
    pub fn length(self) -> Outcome<i64> {
        let seek = |place| self.channels.system.seek(self.descriptor, place);
        // Only the system knows the place, since other streams and processes may share it.
        let place = seek(Place::Here)?;
        let length = seek(Place::End)?;
        seek(Place::At(place)).map(|_| length)
    }
}
