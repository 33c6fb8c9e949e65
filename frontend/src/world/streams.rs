//! What an interpreter asks of its standard streams and its files.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use pcf_rt::channels::{Buffering, Error};

/// Another thread may have to write it out.
pub trait File: Read + Write + Seek + Send {}

impl<T: Read + Write + Seek + Send> File for T {}

/// Unless it says otherwise, a standard stream is like a pipe, and is given output at once.
pub trait Stream {
    fn move_to(&mut self, _place: SeekFrom) -> io::Result<u64> {
        Err(io::Error::other(Error::ILLEGAL_SEEK))
    }

    /// The program does not use it again.
    fn close(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Only standard output is asked.
    fn buffering(&self) -> Buffering {
        Buffering::None
    }
}

pub trait Source: Read + Stream {}

impl<T: Read + Stream> Source for T {}

/// It must gather nothing itself.
pub trait Sink: Write + Stream {}

impl<T: Write + Stream> Sink for T {}

impl Stream for &[u8] {}

impl Stream for Vec<u8> {}

impl Stream for io::Empty {}

impl Stream for io::Sink {}

/// This one is like a file.
impl Stream for Cursor<&[u8]> {
    fn move_to(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.seek(place)
    }
}
