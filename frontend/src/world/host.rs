//! The streams and files that whoever runs an interpreter gives it.

use std::io::{self, Read, Seek, SeekFrom, Write};

use pcf_rt::channels::{
    Channel, Error, Outcome, Place, STANDARD_ERROR, STANDARD_INPUT, STANDARD_OUTPUT, System, Table,
};
use pcf_rt::requests::Request;

pub trait File: Read + Write + Seek {}

impl<T: Read + Write + Seek> File for T {}

/// Takes a path, [flags](pcf_rt::channels::flag) and the permissions for a new file.
pub type Opener<'a> = &'a mut dyn FnMut(&[u8], i64, i64) -> io::Result<Box<dyn File>>;

/// Takes a request and its two strings.
pub type Oracle<'a> = &'a mut dyn FnMut(Request, &[u8], &mut [u8]) -> io::Result<i64>;

pub struct Surroundings<'a> {
    pub input: &'a mut dyn Read,
    pub output: &'a mut dyn Write,
    pub error: &'a mut dyn Write,
    /// The first is the program's name.
    pub arguments: &'a [Vec<u8>],
    pub open: Opener<'a>,
    pub ask: Oracle<'a>,
}

pub(crate) struct Host<'a> {
    pub(super) surroundings: Surroundings<'a>,
    /// By descriptor. Those of the standard streams are not used.
    files: Vec<Option<Box<dyn File>>>,
    pub(super) has_lost_reader: bool,
}

/// Programs see Linux's numbers on every system.
pub fn numbered(error: io::Error) -> Error {
    use io::ErrorKind::*;
    let own = error.get_ref().and_then(|inner| inner.downcast_ref().copied());
    own.unwrap_or(match (error.raw_os_error(), error.kind()) {
        (Some(code), _) if cfg!(windows) => Error::of_windows(code as u32),
        // Every Unix agrees on the oldest.
        (Some(number), _) if cfg!(target_os = "linux") || number <= 34 => Error(number as isize),
        (_, BrokenPipe) => Error::BROKEN_PIPE,
        (_, NotFound) => Error::NOT_FOUND,
        (_, DirectoryNotEmpty) => Error::NOT_EMPTY,
        (_, InvalidFilename) => Error::NAME_TOO_LONG,
        (_, OutOfMemory) => Error::OUT_OF_MEMORY,
        _ => Error::INPUT_OUTPUT,
    })
}

impl<'a> Host<'a> {
    pub(super) fn new(surroundings: Surroundings<'a>) -> Self {
        Self { surroundings, files: vec![None, None, None], has_lost_reader: false }
    }

    fn file(&mut self, descriptor: usize, otherwise: Error) -> Outcome<&mut Box<dyn File>> {
        self.files.get_mut(descriptor).and_then(Option::as_mut).ok_or(otherwise)
    }

    fn on_output(&mut self, work: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
        work(self.surroundings.output).map_err(|error| {
            self.has_lost_reader |= error.kind() == io::ErrorKind::BrokenPipe;
            numbered(error)
        })
    }
}

impl System for Host<'_> {
    fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<usize> {
        let file = (self.surroundings.open)(path, flags, permissions).map_err(numbered)?;
        let mut descriptors = STANDARD_ERROR + 1..self.files.len();
        let free = descriptors.find(|&free| self.files[free].is_none()).unwrap_or(self.files.len());
        self.files.resize_with(self.files.len().max(free + 1), || None);
        self.files[free] = Some(file);
        Ok(free)
    }

    fn close(&mut self, descriptor: usize) -> Outcome {
        self.files[descriptor] = None;
        Ok(())
    }

    fn read(&mut self, descriptor: usize, buffer: &mut [u8]) -> Outcome<usize> {
        if descriptor != STANDARD_INPUT {
            return self.file(descriptor, Error::BAD_DESCRIPTOR)?.read(buffer).map_err(numbered);
        }
        // A prompt must be seen first. If it cannot be, the next output will say so.
        let _ = self.flush_standard_output();
        self.surroundings.input.read(buffer).map_err(numbered)
    }

    fn write(&mut self, descriptor: usize, bytes: &[u8]) -> Outcome {
        match descriptor {
            STANDARD_OUTPUT => self.on_output(|output| output.write_all(bytes)),
            STANDARD_ERROR => {
                let _ = self.surroundings.output.flush();
                self.surroundings.error.write_all(bytes).map_err(numbered)
            }
            _ => self.file(descriptor, Error::BAD_DESCRIPTOR)?.write_all(bytes).map_err(numbered),
        }
    }

    fn flush_standard_output(&mut self) -> Outcome {
        self.on_output(|output| output.flush())
    }

    fn seek(&mut self, descriptor: usize, place: Place) -> Outcome<i64> {
        let place = match place {
            Place::At(offset) => SeekFrom::Start(offset as u64),
            Place::End => SeekFrom::End(0),
        };
        let position = self.file(descriptor, Error::ILLEGAL_SEEK)?.seek(place);
        position.map(|position| position as i64).map_err(numbered)
    }
}

#[derive(Default)]
pub(crate) struct Buffers(rustc_hash::FxHashMap<usize, Box<Channel>>);

impl Table for Buffers {
    fn at(&mut self, descriptor: usize) -> &mut Channel {
        self.0.entry(descriptor).or_insert_with(|| Box::new(Channel::NEW))
    }
}

pub(super) struct Labelled<'a> {
    pub(super) label: &'a str,
    pub(super) output: &'a mut dyn Write,
    pub(super) is_at_start: bool,
}

impl Write for Labelled<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            if std::mem::replace(&mut self.is_at_start, line.ends_with(b"\n")) {
                self.output.write_all(self.label.as_bytes())?;
            }
            self.output.write_all(line)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
