//! Keeping what a run prints.

use std::io::{self, Write};
use std::ops::Deref;
use std::sync::Arc;

use pcf_frontend::world::Stream;

use crate::observation::Shortage;
use crate::quota::{MOST_OUTPUT, Quota};

/// Takes a stream until the run is short of anything, and then acts as a closed pipe.
pub(crate) struct Capture<'a> {
    pub(crate) bytes: Vec<u8>,
    quota: &'a Quota,
}

impl<'a> Capture<'a> {
    pub(crate) fn new(quota: &'a Quota) -> Self {
        Self { bytes: Vec::new(), quota }
    }
}

impl Stream for Capture<'_> {}

impl Write for Capture<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.bytes.len() + bytes.len();
        if length > MOST_OUTPUT {
            self.quota.exceed(Shortage::RoomForOutput);
        }
        if self.quota.shortage().is_some() || self.quota.reserve(&mut self.bytes, length).is_err() {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A run's standard output. Most runs print the same, or the start of it, and so can share it.
#[derive(Clone, Default)]
pub(crate) struct Output {
    shared: Arc<Vec<u8>>,
    length: usize,
}

impl Output {
    pub(crate) fn share_with(&mut self, other: &mut Self) {
        if other.shared.starts_with(&self.shared) {
            self.shared = Arc::clone(&other.shared);
        } else if self.shared.starts_with(&other.shared) {
            other.shared = Arc::clone(&self.shared);
        }
    }
}

impl From<Vec<u8>> for Output {
    fn from(bytes: Vec<u8>) -> Self {
        Self { length: bytes.len(), shared: Arc::new(bytes) }
    }
}

impl Deref for Output {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.shared[..self.length]
    }
}

impl PartialEq for Output {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}
