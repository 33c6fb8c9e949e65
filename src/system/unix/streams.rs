//! The standard streams, unbuffered. Another process may have made one non-blocking, and then these
//! wait for it where Rust's own would fail.

use std::io::{self, Read, Write};
use std::os::fd::BorrowedFd;

use rustix::event::{PollFd, PollFlags, poll};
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
