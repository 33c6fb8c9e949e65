//! Files, which have neither owners nor modes to keep here.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Component, Path, Prefix};

pub(crate) fn open_stream(_folder: &Path, _link: &Path) -> Option<Box<dyn Write>> {
    None
}

/// A device or a pipe must be written to, not replaced. The path is absolute, so `NUL` is `\\.\NUL`.
pub(crate) fn is_special(path: &Path) -> bool {
    let is_device = |part| matches!(part, Component::Prefix(start) if matches!(start.kind(), Prefix::DeviceNS(_)));
    path.components().any(is_device) || fs::metadata(path).is_ok_and(|existing| !existing.is_file())
}

pub(crate) fn create(path: &Path, _: Option<&Metadata>, _is_executable: bool) -> io::Result<File> {
    File::create_new(path)
}
