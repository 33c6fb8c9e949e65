//! Writing results without ever losing a file.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use pcf_frontend::Diagnostic;

use crate::failure::{Failure, Outcome, cause};
use crate::input::{Language, is_standard_stream};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Contents {
    Executable,
    /// Not text, so never a source file.
    Binary,
    Text,
}

/// A reader that has gone is no error.
pub(crate) fn print(bytes: impl AsRef<[u8]>) -> Outcome {
    let mut output = io::stdout().lock();
    match output.write_all(bytes.as_ref()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write the output: {}", cause(&error))))
        }
        _ => Ok(()),
    }
}

/// Refuses an output that is the program's own file under any name, or another source file that a
/// slip of the hand would replace by a binary.
pub(crate) fn protect_source(output: &Path, source: &Path, contents: Contents) -> Outcome {
    let existing = fs::metadata(output)
        .ok()
        .filter(|existing| existing.is_file() && !is_standard_stream(output));
    let Some(existing) = existing else { return Ok(()) };
    let standard_input = || fs::File::from(io::stdin().as_fd().try_clone_to_owned()?).metadata();
    let source = if is_standard_stream(source) { standard_input() } else { fs::metadata(source) };
    let is_source =
        source.is_ok_and(|source| (source.dev(), source.ino()) == (existing.dev(), existing.ino()));
    if is_source || (contents != Contents::Text && Language::of_extension(output).is_some()) {
        let message = format!("the output would overwrite the source file `{}`", output.display());
        return Err(Diagnostic::general(message).help("name another output with `-o`").into());
    }
    Ok(())
}

/// The file changes all at once or not at all. `-` is standard output.
pub(crate) fn write(path: &Path, bytes: &[u8], contents: Contents) -> Outcome {
    if is_standard_stream(path) {
        return print(bytes);
    }
    replace(path, bytes, contents).map_err(|error| {
        Failure::new(format!("cannot write `{}`: {}", path.display(), cause(&error)))
    })
}

fn replace(path: &Path, bytes: &[u8], contents: Contents) -> io::Result<()> {
    // A device or a pipe must be written to, not replaced.
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return fs::write(path, bytes);
    }
    // Likewise the file behind a link, and not the link.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let permissions =
        Permissions::from_mode(if contents == Contents::Executable { 0o777 } else { 0o666 });
    let mut file = tempfile::Builder::new()
        .prefix(".pcf")
        .permissions(permissions)
        .tempfile_in(path.parent().unwrap_or(&path))?;
    file.write_all(bytes)?;
    file.persist(path)?;
    Ok(())
}
