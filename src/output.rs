//! Writing results without ever losing a file.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use pcf_rt::channels::Error;

use crate::failure::{Failure, Outcome, cause};
use crate::input::is_standard_stream;
use crate::system::{files, streams};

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
    Stream(Box<dyn Write>),
    /// It is no link, and need not exist.
    Path(PathBuf),
}

/// A reader that has gone is no error.
pub(crate) fn print(bytes: impl AsRef<[u8]>) -> Outcome {
    send(streams::output(), bytes.as_ref())
        .map_err(|error| Failure::new(format!("cannot write the output: {}", cause(&error))))
}

fn send(mut stream: impl Write, bytes: &[u8]) -> io::Result<()> {
    stream.write_all(bytes).or_else(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Ok(()),
        _ => Err(error),
    })
}

/// The file that writing to this name would replace or make, unless it names a stream.
pub(crate) fn target(path: &Path) -> Option<PathBuf> {
    if let Ok(Destination::Path(target)) = resolve(path) { Some(target) } else { None }
}

/// A file changes all at once or not at all. `-` is standard output.
pub(crate) fn write(path: &Path, bytes: &[u8], contents: Contents) -> Outcome {
    if is_standard_stream(path) {
        return print(bytes);
    }
    let written = resolve(path).and_then(|destination| match destination {
        Destination::Path(target) => replace(&target, bytes, contents),
        Destination::Stream(stream) => send(stream, bytes),
    });
    written.map_err(|error| {
        Failure::new(format!("cannot write `{}`: {}", path.display(), cause(&error)))
    })
}

/// Follows links, even to a file that is yet to be made.
fn resolve(path: &Path) -> io::Result<Destination> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let (Ok(target), Some(folder)) = (fs::read_link(&path), path.parent()) else {
            return Ok(Destination::Path(path));
        };
        let folder = fs::canonicalize(folder)?;
        if let Some(stream) = files::open_stream(&folder, &path) {
            return Ok(Destination::Stream(stream));
        } else if files::is_special(&path) {
            // Another process's pipe has no name to follow.
            return Ok(Destination::Path(path));
        }
        path = folder.join(target);
    }
    Err(io::Error::other(Error::TOO_MANY_LINKS))
}

fn replace(path: &Path, bytes: &[u8], contents: Contents) -> io::Result<()> {
    if files::is_special(path) {
        return fs::write(path, bytes);
    }
    let existing = fs::metadata(path).ok();
    let create =
        |new: &Path| files::create(new, existing.as_ref(), contents == Contents::Executable);
    let mut file =
        tempfile::Builder::new().prefix(".pcf").make_in(path.parent().unwrap_or(path), create)?;
    file.as_file_mut().write_all(bytes)?;
    file.persist(path)?;
    Ok(())
}
