//! The program's channels, on the system's files.

use core::ptr;

use super::broker::locate;
use super::output::OUTPUT;
use super::{Global, errors, system};
use crate::channels::{
    Channel, Channels, DESCRIPTORS, Outcome, PATH_LIMIT, Place, STANDARD_ERROR, STANDARD_INPUT,
    STANDARD_OUTPUT, System, Table,
};

pub(super) static CHANNELS: Global<Channels<Native, Mapped>> =
    Global::new(Channels::new(Native, Mapped([ptr::null_mut(); _])));
/// Set once a file is opened, so that other programs are linked without it.
static FLUSH: Global<Option<fn() -> Outcome>> = Global::new(None);

/// Comes as the program ends, for whatever reason.
pub(super) fn flush() -> Outcome {
    // SAFETY: the program never goes on from here.
    unsafe { FLUSH.get() }.take().map_or(Ok(()), |flush| flush())
}

pub(super) struct Mapped([*mut Channel; DESCRIPTORS]);

impl Table for Mapped {
    #[inline(always)]
    fn at(&mut self, descriptor: usize) -> &mut Channel {
        let channel = &mut self.0[descriptor];
        if channel.is_null() {
            let fresh = system::map(size_of::<Channel>());
            *channel = fresh.unwrap_or_else(|| errors::out_of_memory()) as *mut Channel;
        }
        // SAFETY: the mapping is this table's alone, and a new channel is all zeros.
        unsafe { &mut **channel }
    }
}

pub(super) struct Native;

impl System for Native {
    fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<usize> {
        // SAFETY: nothing else uses this until this call has returned or the program is ending.
        unsafe { *FLUSH.get() = Some(|| CHANNELS.get().flush_files()) };
        system::open_file(locate(path, flags, &mut [0; PATH_LIMIT])?, flags, permissions)
    }

    fn close(&mut self, descriptor: usize) -> Outcome {
        system::close(descriptor)
    }

    fn read(&mut self, descriptor: usize, buffer: &mut [u8]) -> Outcome<usize> {
        // A prompt must be seen before the program waits for its answer.
        if descriptor == STANDARD_INPUT {
            OUTPUT.flush();
        }
        system::read(descriptor, buffer)
    }

    fn write(&mut self, descriptor: usize, bytes: &[u8]) -> Outcome {
        match descriptor {
            STANDARD_OUTPUT => OUTPUT.try_write(bytes),
            // What has been printed goes first, so that a terminal shows the two in order.
            STANDARD_ERROR => {
                let _ = OUTPUT.try_flush();
                system::write_all(descriptor, bytes)
            }
            _ => system::write_all(descriptor, bytes),
        }
    }

    fn flush_standard_output(&mut self) -> Outcome {
        OUTPUT.flush_to_reader()
    }

    fn seek(&mut self, descriptor: usize, place: Place) -> Outcome<i64> {
        system::seek(descriptor, place)
    }
}
