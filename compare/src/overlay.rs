//! One run's view of the files. It reads the user's, but writes only to copies of its own.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use pcf_rt::channels::{Error, flag};
use tempfile::TempDir;

use crate::system::{check_access, path_of};

/// Writing to these changes nothing.
const HARMLESS: [&str; 3] = ["/dev/null", "/dev/zero", "/dev/full"];
const MOST_LINKS: usize = 40;

/// What each file that a run has written holds at its end.
pub(crate) type Written = BTreeMap<PathBuf, Vec<u8>>;

#[derive(Default)]
pub(crate) struct Overlay {
    folder: Option<TempDir>,
    /// By the path with no links in it.
    copies: BTreeMap<PathBuf, PathBuf>,
    /// What the program was last told by its clock.
    pub(crate) time: i64,
}

/// The file need not exist, but its folder must.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let (Some(folder), Some(name), false) =
            (path.parent(), path.file_name(), path.as_os_str().as_encoded_bytes().ends_with(b"/"))
        else {
            return fs::canonicalize(path);
        };
        let folder = fs::canonicalize(Path::new(".").join(folder))?;
        path = match fs::read_link(folder.join(name)) {
            Ok(target) => folder.join(target),
            Err(_) => return Ok(folder.join(name)),
        };
    }
    Err(io::Error::other(Error::TOO_MANY_LINKS))
}

impl Overlay {
    /// The file to open in place of this one, with the same flags.
    pub(crate) fn substitute(&mut self, path: &[u8], flags: i64) -> io::Result<PathBuf> {
        let is_harmless =
            |path: &Path| HARMLESS.iter().any(|device| path == path_of(device.as_bytes()));
        let path = &*path_of(path);
        // These links lead to whatever this process has open, and not the program.
        let is_stream =
            ["/dev/stdout", "/dev/stderr"].iter().any(|stream| path == Path::new(stream));
        let real = if is_stream || is_harmless(path) { path.to_owned() } else { resolve(path)? };
        if let Some(copy) = self.copies.get(&real) {
            return Ok(copy.clone());
        } else if flags == 0 || real.is_dir() || is_harmless(&real) {
            return if flags & flag::REPLACE == 0 {
                Ok(real)
            } else {
                Err(io::Error::other(Error::NOT_PERMITTED))
            };
        }
        let exists = real.exists();
        if exists {
            check_access(&real, flags & (flag::WRITE | flag::TRUNCATE) != 0)?;
        } else if flags & flag::CREATE == 0 {
            return Err(io::Error::other(Error::NOT_FOUND));
        } else {
            check_access(real.parent().unwrap_or(&real), true)?;
        }
        let folder = match &self.folder {
            Some(folder) => folder,
            None => self.folder.insert(tempfile::tempdir()?),
        };
        let copy = folder.path().join(self.copies.len().to_string());
        let is_emptied = flags & (flag::TRUNCATE | flag::EXCLUSIVE) == flag::TRUNCATE;
        if real.is_file() && !is_stream && !is_emptied {
            fs::copy(&real, &copy)?;
        } else if exists {
            fs::write(&copy, [])?;
        }
        self.copies.insert(real, copy.clone());
        Ok(copy)
    }

    pub(crate) fn written(self) -> Written {
        self.copies
            .into_iter()
            .map(|(real, copy)| (real, fs::read(copy).unwrap_or_default()))
            .collect()
    }
}
