//! The program's channels, on Linux's files.

use core::ffi::CStr;
use core::ptr;

use super::output::OUTPUT;
use super::{Global, errors, system};
use crate::channels::{
    Channel, Channels, DESCRIPTORS, Error, Outcome, PATH_LIMIT, Place, STANDARD_ERROR,
    STANDARD_INPUT, STANDARD_OUTPUT, System, Table, check_path,
};

pub(super) static CHANNELS: Global<Channels<Linux, Mapped>> =
    Global::new(Channels::new(Linux, Mapped([ptr::null_mut(); _])));
/// Set once a file is opened, so that other programs are linked without it.
static FLUSH: Global<Option<fn() -> Outcome>> = Global::new(None);
/// The value of [`crate::abi::FILES_SETTING`].
pub(super) static BROKER: Global<Option<usize>> = Global::new(None);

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
            let fresh = system::map(0, size_of::<Channel>());
            *channel = fresh.unwrap_or_else(|| errors::out_of_memory()) as *mut Channel;
        }
        // SAFETY: the mapping is this table's alone, and a new channel is all zeros.
        unsafe { &mut **channel }
    }
}

pub(super) struct Linux;

impl System for Linux {
    fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<usize> {
        // SAFETY: nothing else uses this until this call has returned or the program is ending.
        unsafe { *FLUSH.get() = Some(|| CHANNELS.get().flush_files()) };
        let mut room = [0; PATH_LIMIT];
        let name = locate(path, flags, &mut room)?;
        // A standard stream may have been closed, and its descriptor must not become a file's.
        loop {
            match system::open(c"/dev/null", 0, 0) {
                Ok(..=STANDARD_ERROR) => {}
                Ok(spare) => break system::close(spare)?,
                Err(_) => break,
            }
        }
        system::open(name, flags as usize, permissions as usize)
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

/// The file to use for this path and these flags, which the broker decides if there is one.
pub(super) fn locate<'a>(
    path: &[u8],
    flags: i64,
    room: &'a mut [u8; PATH_LIMIT],
) -> Outcome<&'a CStr> {
    check_path(path)?;
    room[..path.len()].copy_from_slice(path);
    // SAFETY: nothing else is using it.
    if let Some(broker) = unsafe { *BROKER.get() } {
        system::write_all(broker, &flags.to_le_bytes())?;
        system::write_all(broker, &room[..=path.len()])?;
        receive_path(broker, room)?;
    }
    CStr::from_bytes_until_nul(room).map_err(|_| Error::NAME_TOO_LONG)
}

fn receive_path(broker: usize, name: &mut [u8]) -> Outcome {
    let next = || {
        let mut byte = [0];
        if system::read(broker, &mut byte)? == 1 { Ok(byte[0]) } else { Err(Error::INPUT_OUTPUT) }
    };
    let error = next()?;
    for byte in name {
        *byte = next()?;
        if *byte == 0 {
            break;
        }
    }
    if error == 0 { Ok(()) } else { Err(Error(error.into())) }
}
