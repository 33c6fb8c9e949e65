//! The streams and files that whoever runs an interpreter gives it.

use std::cell::{Cell, RefCell};
use std::io::{self, SeekFrom};
use std::sync::MutexGuard;

use pcf_rt::channels::{
    Channel, Error, Outcome, Place, STANDARD_ERROR, STANDARD_INPUT, STANDARD_OUTPUT, System,
};
use pcf_rt::requests::Request;

use super::slots::Slots;
use super::streams::{File, Sink, Source, Stream};

/// Takes a path, [flags](pcf_rt::channels::flag) and the permissions for a new file.
pub type Opener<'a> = &'a mut dyn FnMut(&[u8], i64, i64) -> io::Result<Box<dyn File>>;

/// Takes a request and its two strings.
pub type Oracle<'a> = &'a mut dyn FnMut(Request, &[u8], &mut [u8]) -> io::Result<i64>;

pub struct Surroundings<'a> {
    pub input: &'a mut dyn Source,
    pub output: &'a mut dyn Sink,
    pub error: &'a mut dyn Sink,
    /// The first is the program's name.
    pub arguments: &'a [Vec<u8>],
    pub open: Opener<'a>,
    pub ask: Oracle<'a>,
}

pub(crate) struct Host<'a> {
    pub(super) surroundings: RefCell<Surroundings<'a>>,
    pub(super) slots: Slots,
    /// Whether a write has found a pipe closed.
    pub(super) has_lost_reader: Cell<bool>,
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
        Self {
            surroundings: surroundings.into(),
            slots: Slots::new(),
            has_lost_reader: false.into(),
        }
    }

    fn on_file<T>(
        &self,
        descriptor: usize,
        work: impl FnOnce(&mut dyn File) -> io::Result<T>,
    ) -> Outcome<T> {
        let mut file = self.slots.all()[descriptor].file();
        work(file.as_deref_mut().ok_or(Error::BAD_DESCRIPTOR)?).map_err(numbered)
    }

    fn on_stream<T>(
        &self,
        descriptor: usize,
        work: impl FnOnce(&mut dyn Stream) -> io::Result<T>,
    ) -> Outcome<T> {
        let Surroundings { input, output, error, .. } = &mut *self.surroundings.borrow_mut();
        let streams: [&mut dyn Stream; _] = [*input, *output, *error];
        work(streams[descriptor]).map_err(numbered)
    }
}

impl System for Host<'_> {
    type Held<'a>
        = MutexGuard<'a, Channel>
    where
        Self: 'a;

    fn prepare(&mut self, descriptor: usize, gathers_output: bool) {
        self.slots.prepare(descriptor, gathers_output);
    }

    fn descriptor_limit(&self) -> usize {
        self.slots.all().len()
    }

    fn hold(&self, descriptor: usize) -> Option<Self::Held<'_>> {
        Some(self.slots.all().get(descriptor)?.channel())
    }

    fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<usize> {
        let file =
            (self.surroundings.get_mut().open)(path, flags, permissions).map_err(numbered)?;
        let slots = self.slots.all();
        let free = (STANDARD_ERROR + 1..slots.len()).find(|&free| slots[free].file().is_none());
        let descriptor = free.unwrap_or(slots.len());
        *self.slots.reach(descriptor).file() = Some(file);
        Ok(descriptor)
    }

    fn close(&self, descriptor: usize) -> Outcome {
        if descriptor <= STANDARD_ERROR {
            return self.on_stream(descriptor, |stream| stream.close());
        }
        *self.slots.all()[descriptor].file() = None;
        Ok(())
    }

    fn read(&self, descriptor: usize, buffer: &mut [u8]) -> Outcome<usize> {
        match descriptor {
            STANDARD_INPUT => self.surroundings.borrow_mut().input.read(buffer).map_err(numbered),
            _ => self.on_file(descriptor, |file| file.read(buffer)),
        }
    }

    fn write(&self, descriptor: usize, bytes: &[u8]) -> Outcome<usize> {
        let outcome = match descriptor {
            STANDARD_OUTPUT => self.surroundings.borrow_mut().output.write(bytes).map_err(numbered),
            STANDARD_ERROR => self.surroundings.borrow_mut().error.write(bytes).map_err(numbered),
            _ => self.on_file(descriptor, |file| file.write(bytes)),
        };
        if outcome == Err(Error::BROKEN_PIPE) {
            self.has_lost_reader.set(true);
        }
        outcome
    }

    fn seek(&self, descriptor: usize, place: Place) -> Outcome<i64> {
        let place = match place {
            Place::At(offset @ 0..) => SeekFrom::Start(offset as u64),
            // The system would first find that a pipe cannot seek.
            Place::At(_) => return self.seek(descriptor, Place::Here).and(Err(Error::INVALID)),
            Place::Here => SeekFrom::Current(0),
            Place::End => SeekFrom::End(0),
        };
        let position = match descriptor {
            ..=STANDARD_ERROR => self.on_stream(descriptor, |stream| stream.move_to(place)),
            _ => self.on_file(descriptor, |file| file.seek(place)),
        };
        position.map(|position| position as i64)
    }
}
