//! All that differs between Linux and Windows. Both modules offer the same functions:
//!
//! - for files: `open_file`, `read`, `write`, `seek`, `close`, `is_terminal` and `folders`;
//! - for memory: `map`, `map_at`, `unmap`, `unmap_end`, `move_pages`, `room_for`,
//!   `prefer_huge_pages`, `available_memory` and `stack::confine`;
//! - `microseconds`, `process`, `exit` and `signals::stop_by`.
//!
//! Each also starts the program, by way of [`super::start`]. Paths are bytes, and errors have
//! Linux's numbers.

#[cfg_attr(not(pcf_windows), path = "linux/mod.rs")]
#[cfg_attr(pcf_windows, path = "windows/mod.rs")]
mod this;

pub(super) use self::this::*;
use crate::channels::Outcome;

pub(super) const IS_WINDOWS: bool = cfg!(pcf_windows);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Clock {
    Monotonic,
    Processor,
}

pub(super) fn write_all(descriptor: usize, mut bytes: &[u8]) -> Outcome {
    while !bytes.is_empty() {
        bytes = &bytes[write(descriptor, bytes)?..];
    }
    Ok(())
}
