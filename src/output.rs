//! Writing results without ever losing a file.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd, RawFd};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use pcf_driver::Language;
use pcf_frontend::Diagnostic;
use rustix::io::Errno;

use crate::failure::{Failure, Outcome, cause};
use crate::input::is_standard_stream;
use crate::streams::{self, Stream};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Contents {
    Executable,
    Object,
    /// Text that is itself a program, so it may replace an earlier one that `pcf` printed.
    Cminor,
    Text,
}

/// What a name leads to.
enum Destination {
    /// As `/dev/stdout` does. Opening its file again would lose its place, and whether it appends.
    Descriptor(RawFd),
    /// It is no link, and need not exist.
    Path(PathBuf),
}

/// A reader that has gone is no error.
pub(crate) fn print(bytes: impl AsRef<[u8]>) -> Outcome {
    send(streams::output(), bytes.as_ref())
        .map_err(|error| Failure::new(format!("cannot write the output: {}", cause(&error))))
}

fn send(mut stream: Stream, bytes: &[u8]) -> io::Result<()> {
    stream.write_all(bytes).or_else(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Ok(()),
        _ => Err(error),
    })
}

/// Refuses an output that is the program's own file under any name, or another source file that a
/// slip of the hand would replace.
pub(crate) fn protect_source(output: &Path, source: &Path, contents: Contents) -> Outcome {
    let existing = fs::metadata(output)
        .ok()
        .filter(|existing| existing.is_file() && !is_standard_stream(output));
    let Some(existing) = existing else { return Ok(()) };
    let standard_input = || File::from(io::stdin().as_fd().try_clone_to_owned()?).metadata();
    let source = if is_standard_stream(source) { standard_input() } else { fs::metadata(source) };
    let is_own =
        source.is_ok_and(|source| (source.dev(), source.ino()) == (existing.dev(), existing.ino()));
    let is_other = match resolve(output) {
        Ok(Destination::Path(target)) if existing.len() > 0 => {
            holds_source(output, contents) || holds_source(&target, contents)
        }
        _ => false,
    };
    if is_own || is_other {
        let message = format!("the output would overwrite the source file `{}`", output.display());
        return Err(Diagnostic::general(message).help("name another output with `-o`").into());
    }
    Ok(())
}

fn holds_source(path: &Path, replacement: Contents) -> bool {
    // Printed Cminor starts by naming the source that it can be made from again.
    let is_printed = || {
        let mut start = [0; 8];
        File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == *b"source \""
    };
    match Language::of_extension(path) {
        Some(Language::Cminor) => replacement != Contents::Cminor || !is_printed(),
        Some(_) => true,
        None => path.extension().is_some_and(|extension| extension == "ml" || extension == "mli"),
    }
}

/// A file changes all at once or not at all. `-` is standard output.
pub(crate) fn write(path: &Path, bytes: &[u8], contents: Contents) -> Outcome {
    if is_standard_stream(path) {
        return print(bytes);
    }
    let written = resolve(path).and_then(|destination| match destination {
        Destination::Path(target) => replace(&target, bytes, contents),
        Destination::Descriptor(open) => {
            // SAFETY: the process's own table lists the descriptor, and nothing here closes it.
            send(Stream(unsafe { BorrowedFd::borrow_raw(open) }), bytes)
        }
    });
    written.map_err(|error| {
        Failure::new(format!("cannot write `{}`: {}", path.display(), cause(&error)))
    })
}

/// Follows links, even to a file that is yet to be made.
fn resolve(path: &Path) -> io::Result<Destination> {
    let (mut path, descriptors) = (std::path::absolute(path)?, fs::canonicalize("/dev/fd").ok());
    for _ in 0..MOST_LINKS {
        let (Ok(target), Some(folder)) = (fs::read_link(&path), path.parent()) else {
            return Ok(Destination::Path(path));
        };
        let folder = fs::canonicalize(folder)?;
        let number = path.file_name().and_then(|name| name.to_str()?.parse().ok());
        if let Some(number) = number.filter(|_| Some(&folder) == descriptors.as_ref()) {
            return Ok(Destination::Descriptor(number));
        } else if fs::metadata(&path).is_ok_and(|existing| !existing.is_file()) {
            // Another process's pipe has no name to follow.
            return Ok(Destination::Path(path));
        }
        path = folder.join(target);
    }
    Err(Errno::LOOP.into())
}

fn replace(path: &Path, bytes: &[u8], contents: Contents) -> io::Result<()> {
    let (existing, is_executable) = (fs::metadata(path).ok(), contents == Contents::Executable);
    // A device or a pipe must be written to, not replaced.
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::write(path, bytes);
    }
    let mut file = tempfile::Builder::new()
        .prefix(".pcf")
        .permissions(Permissions::from_mode(if is_executable { 0o777 } else { 0o666 }))
        .tempfile_in(path.parent().unwrap_or(path))?;
    existing.iter().for_each(|existing| inherit(file.as_file(), existing, is_executable));
    file.write_all(bytes)?;
    file.persist(path)?;
    Ok(())
}

/// Gives a file the owner and mode of the one that it replaces, as far as the system allows. If
/// nobody could run that one, whoever could read it may run an executable.
fn inherit(file: &File, existing: &Metadata, is_executable: bool) {
    let mode = existing.mode() & 0o777;
    let running = if is_executable && mode & 0o111 == 0 { (mode & 0o444) >> 2 } else { 0 };
    let _ = fchown(file, Some(existing.uid()), Some(existing.gid()));
    let _ = file.set_permissions(Permissions::from_mode(mode | running));
}
