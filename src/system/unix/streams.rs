//! The standard streams, unbuffered. Another process may have made one non-blocking, and then these
//! wait for it where Rust's own would fail.

use std::io::{self, Read, SeekFrom, Write};
use std::os::fd::{AsRawFd, BorrowedFd, IntoRawFd};

use pcf_frontend::world;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{self, Mode, OFlags};
use rustix::io::Errno;
use rustix::stdio;

pub(crate) struct Stream<'a>(pub(super) BorrowedFd<'a>);

pub(crate) fn input() -> Stream<'static> {
    Stream(stdio::stdin())
}

pub(crate) fn output() -> Stream<'static> {
    Stream(stdio::stdout())
}

pub(crate) fn error() -> Stream<'static> {
    Stream(stdio::stderr())
}

impl Stream<'_> {
    fn retry(
        &self,
        readiness: PollFlags,
        mut transfer: impl FnMut() -> Result<usize, Errno>,
    ) -> io::Result<usize> {
        loop {
            match transfer() {
                Err(Errno::INTR) => {}
                // Whatever ends the wait, the next transfer tells how things stand.
                Err(Errno::AGAIN) => _ = poll(&mut [PollFd::new(&self.0, readiness)], None),
                result => return Ok(result?),
            }
        }
    }
}

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(PollFlags::IN, || rustix::io::read(self.0, &mut *buffer))
    }
}

impl Write for Stream<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(PollFlags::OUT, || rustix::io::write(self.0, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl world::Stream for Stream<'static> {
    fn move_to(&mut self, place: SeekFrom) -> io::Result<u64> {
        let place = match place {
            SeekFrom::Start(offset) => fs::SeekFrom::Start(offset),
            SeekFrom::Current(offset) => fs::SeekFrom::Current(offset),
            SeekFrom::End(offset) => fs::SeekFrom::End(offset),
        };
        Ok(fs::seek(self.0, place)?)
    }

    /// An empty input takes its descriptor, or else the next file would.
    fn close(&mut self) -> io::Result<()> {
        // SAFETY: nothing owns a standard stream. Its descriptor is then the lowest that is free,
        // and no other thread opens anything, so it is open again at once.
        let closed = match unsafe { libc::close(self.0.as_raw_fd()) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        };
        let _ = fs::open("/dev/null", OFlags::RDONLY, Mode::empty())?.into_raw_fd();
        closed
    }
}
