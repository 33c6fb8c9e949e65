//! Links, descriptors, owners and modes.

use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::fd::BorrowedFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use super::streams::Stream;

/// The stream that this link in this folder stands for, as `/dev/stdout` does. Opening its file
/// again would lose its place, and whether it appends.
pub(crate) fn open_stream(folder: &Path, link: &Path) -> Option<Box<dyn Write>> {
    let number = link.file_name()?.to_str()?.parse().ok()?;
    // SAFETY: the process's own table lists the descriptor, and nothing here closes it.
    let stream = || Box::new(Stream(unsafe { BorrowedFd::borrow_raw(number) })) as _;
    (fs::canonicalize("/dev/fd").ok()? == folder).then(stream)
}

/// A device or a pipe must be written to, not replaced.
pub(crate) fn is_special(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|existing| !existing.is_file())
}

/// Creates a file with the owner and mode of the one that it will replace, as far as the system
/// allows. If nobody could run that one, whoever could read it may run an executable.
pub(crate) fn create(
    path: &Path,
    existing: Option<&Metadata>,
    is_executable: bool,
) -> io::Result<File> {
    let mode = if is_executable { 0o777 } else { 0o666 };
    let file = OpenOptions::new().write(true).create_new(true).mode(mode).open(path)?;
    if let Some(existing) = existing {
        let mode = existing.mode() & 0o777;
        let running = if is_executable && mode & 0o111 == 0 { (mode & 0o444) >> 2 } else { 0 };
        let _ = fchown(&file, Some(existing.uid()), Some(existing.gid()));
        let _ = file.set_permissions(Permissions::from_mode(mode | running));
    }
    Ok(file)
}
