//! Buffered files, on whatever [`System`] a program runs on.
//!
//! A program names a channel by a handle. The standard streams' are 0, 1 and 2. No other is ever
//! given out twice, so a channel that has been closed cannot reach a later file.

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
    /// Only for [the broker](crate::abi::FILES_SETTING): the file itself will be removed or replaced.
    pub const REPLACE: i64 = 1 << 32;
}

#[derive(Clone, Copy)]
pub enum Place {
    At(i64),
    End,
}

pub trait System {
    /// The path has no null, and is shorter than [`PATH_LIMIT`].
    fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<usize>;
    fn close(&mut self, descriptor: usize) -> Outcome;
    fn read(&mut self, descriptor: usize, buffer: &mut [u8]) -> Outcome<usize>;
    /// Writes all. The system buffers standard output itself, since a signal may have to flush it.
    fn write(&mut self, descriptor: usize, bytes: &[u8]) -> Outcome;
    fn flush_standard_output(&mut self) -> Outcome;
    fn seek(&mut self, descriptor: usize, place: Place) -> Outcome<i64>;
}

/// Keeps a channel for each descriptor, which starts as [`Channel::NEW`].
pub trait Table {
    fn at(&mut self, descriptor: usize) -> &mut Channel;
}

pub struct Channel {
    /// How often this descriptor has been opened.
    serial: i64,
    is_closed: bool,
    /// The program has been told that the buffer could not be written.
    has_failed: bool,
    /// Where in the file the program is.
    position: i64,
    /// The buffer's bytes from `next` to `end` have been read ahead.
    next: usize,
    end: usize,
    /// Or this many at its start wait to be written.
    waiting: usize,
    buffer: [u8; 1 << 16],
}

impl Channel {
    /// All zeros.
    pub const NEW: Self = Self {
        serial: 0,
        is_closed: false,
        has_failed: false,
        position: 0,
        next: 0,
        end: 0,
        waiting: 0,
        buffer: [0; _],
    };
}

pub struct Channels<S, T> {
    pub system: S,
    table: T,
    /// No higher descriptor has been opened.
    highest: usize,
}

/// A channel that is open.
pub struct Open<'a, S> {
    system: &'a mut S,
    descriptor: usize,
    channel: &'a mut Channel,
}

impl<S: System, T: Table> Channels<S, T> {
    pub const fn new(system: S, table: T) -> Self {
        Self { system, table, highest: 0 }
    }

    pub fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<i64> {
        check_path(path)?;
        let descriptor = self.system.open(path, flags & flag::ALL, permissions)?;
        if descriptor >= DESCRIPTORS {
            return self.system.close(descriptor).and(Err(Error::TOO_MANY_FILES));
        }
        self.highest = self.highest.max(descriptor);
        let channel = self.table.at(descriptor);
        (channel.is_closed, channel.has_failed, channel.position) = (false, false, 0);
        (channel.next, channel.end, channel.waiting) = (0, 0, 0);
        channel.serial += 1;
        Ok(channel.serial * DESCRIPTORS as i64 + descriptor as i64)
    }

    #[inline(always)]
    pub fn get(&mut self, handle: i64) -> Outcome<Open<'_, S>> {
        let descriptor = handle as usize % DESCRIPTORS;
        let channel = self.table.at(descriptor);
        let is_real = channel.serial > 0 || descriptor <= STANDARD_ERROR;
        if is_real && channel.serial == handle / DESCRIPTORS as i64 && !channel.is_closed {
            Ok(Open { system: &mut self.system, descriptor, channel })
        } else {
            Err(Error::BAD_DESCRIPTOR)
        }
    }

    /// As in OCaml, flushing a channel that is closed does nothing.
    pub fn flush(&mut self, handle: i64) -> Outcome<i64> {
        self.get(handle).map_or(Ok(()), |mut open| open.flush()).map(|()| 0)
    }

    /// What has not been flushed is lost. A standard stream stays open for the runtime's own use.
    pub fn close(&mut self, handle: i64) -> Outcome<i64> {
        let Ok(Open { system, descriptor, channel }) = self.get(handle) else { return Ok(0) };
        (channel.is_closed, channel.waiting) = (true, 0);
        if channel.serial == 0 { Ok(0) } else { system.close(descriptor).map(|()| 0) }
    }

    /// Gives the first error that the program has not heard of.
    pub fn flush_files(&mut self) -> Outcome {
        let mut first = Ok(());
        for descriptor in STANDARD_ERROR + 1..=self.highest {
            let channel = self.table.at(descriptor);
            let is_known = channel.has_failed;
            let outcome = Open { system: &mut self.system, descriptor, channel }.flush();
            first = first.and(if is_known { Ok(()) } else { outcome });
        }
        first
    }
}

impl<S: System> Open<'_, S> {
    pub fn position(&self) -> Outcome<i64> {
        Ok(self.channel.position)
    }

    fn flush(&mut self) -> Outcome {
        let channel = &mut *self.channel;
        if self.descriptor == STANDARD_OUTPUT {
            return self.system.flush_standard_output();
        } else if channel.waiting > 0 {
            let written = self.system.write(self.descriptor, &channel.buffer[..channel.waiting]);
            channel.has_failed = written.is_err();
            written?;
        }
        channel.waiting = 0;
        Ok(())
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Outcome<i64> {
        self.channel.position += bytes.len() as i64;
        if self.descriptor <= STANDARD_ERROR {
            return self.system.write(self.descriptor, bytes).map(|()| 0);
        }
        loop {
            let room = &mut self.channel.buffer[self.channel.waiting..];
            let (part, rest) = bytes.split_at(bytes.len().min(room.len()));
            room[..part.len()].copy_from_slice(part);
            self.channel.waiting += part.len();
            if rest.is_empty() {
                return Ok(0);
            }
            self.flush()?;
            bytes = rest;
        }
    }

    /// What has been read ahead, which is empty only at the end of the file.
    #[inline(always)]
    fn ahead(&mut self) -> Outcome<&[u8]> {
        let channel = &mut *self.channel;
        if channel.next == channel.end {
            channel.end = self.system.read(self.descriptor, &mut channel.buffer)?;
            channel.next = 0;
        }
        Ok(&channel.buffer[channel.next..channel.end])
    }

    fn advance(&mut self, count: usize) {
        self.channel.next += count;
        self.channel.position += count as i64;
    }

    pub fn read_byte(&mut self) -> Outcome<i64> {
        let Some(&byte) = self.ahead()?.first() else { return Ok(END) };
        self.advance(1);
        Ok(byte.into())
    }

    /// Gives the count, which is 0 only for no room or at the end of the file.
    pub fn read(&mut self, room: &mut [u8]) -> Outcome<i64> {
        let ahead = if room.is_empty() { &[] } else { self.ahead()? };
        let count = ahead.len().min(room.len());
        room[..count].copy_from_slice(&ahead[..count]);
        self.advance(count);
        Ok(count as i64)
    }

    /// How many bytes one [`Self::read`] can have, up to and including the first newline.
    pub fn line_length(&mut self) -> Outcome<i64> {
        let ahead = self.ahead()?;
        Ok(ahead.iter().position(|&byte| byte == b'\n').map_or(ahead.len(), |end| end + 1) as i64)
    }

    pub fn seek(&mut self, position: i64) -> Outcome<i64> {
        self.flush()?;
        self.channel.position = self.system.seek(self.descriptor, Place::At(position))?;
        self.channel.next = self.channel.end;
        Ok(0)
    }

    pub fn length(&mut self) -> Outcome<i64> {
        let length = self.system.seek(self.descriptor, Place::End)?;
        let Channel { position, next, end, waiting, .. } = *self.channel;
        let there = position + (end - next) as i64 - waiting as i64;
        self.system.seek(self.descriptor, Place::At(there)).map(|_| length)
    }
}
