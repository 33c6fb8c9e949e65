//! One run's view of the files. It reads the user's, but writes only to copies of its own.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use pcf_rt::channels::{Error, flag};
use rustix::fs::{Access, Mode, OFlags, access};
use rustix::io::Errno;
use tempfile::TempDir;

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

/// Opens a file as an executable does.
pub fn open(path: &Path, flags: i64, permissions: i64) -> io::Result<fs::File> {
    let meanings = [
        (flag::WRITE, OFlags::WRONLY),
        (flag::CREATE, OFlags::CREATE),
        (flag::EXCLUSIVE, OFlags::EXCL),
        (flag::TRUNCATE, OFlags::TRUNC),
        (flag::APPEND, OFlags::APPEND),
    ];
    let wanted = meanings.into_iter().filter(|(bit, _)| flags & bit != 0);
    let flags = wanted.fold(OFlags::CLOEXEC, |all, (_, flag)| all | flag);
    Ok(rustix::fs::open(path, flags, Mode::from_bits_truncate(permissions as _))?.into())
}

/// The file need not exist, but its folder must.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let (Some(folder), Some(name), false) =
            (path.parent(), path.file_name(), path.as_os_str().as_bytes().ends_with(b"/"))
        else {
            return fs::canonicalize(path);
        };
        let folder = fs::canonicalize(Path::new(".").join(folder))?;
        path = match fs::read_link(folder.join(name)) {
            Ok(target) => folder.join(target),
            Err(_) => return Ok(folder.join(name)),
        };
    }
    Err(Errno::LOOP.into())
}

impl Overlay {
    /// The file to open in place of this one, with the same flags.
    pub(crate) fn substitute(&mut self, path: &[u8], flags: i64) -> io::Result<PathBuf> {
        let path = Path::new(OsStr::from_bytes(path));
        // These links lead to whatever this process has open, and not the program.
        let is_stream =
            ["/dev/stdout", "/dev/stderr"].iter().any(|stream| path == Path::new(stream));
        let real = if is_stream { path.to_owned() } else { resolve(path)? };
        if let Some(copy) = self.copies.get(&real) {
            return Ok(copy.clone());
        } else if flags == 0
            || real.is_dir()
            || HARMLESS.iter().any(|device| real == Path::new(device))
        {
            return if flags & flag::REPLACE == 0 { Ok(real) } else { Err(Errno::PERM.into()) };
        }
        let exists = real.exists();
        if exists {
            access(
                &real,
                if flags & (flag::WRITE | flag::TRUNCATE) == 0 {
                    Access::READ_OK
                } else {
                    Access::WRITE_OK
                },
            )?;
        } else if flags & flag::CREATE == 0 {
            return Err(Errno::NOENT.into());
        } else {
            access(real.parent().unwrap_or(&real), Access::WRITE_OK)?;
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

    /// Answers an executable's questions, as [`pcf_rt::abi::FILES_SETTING`] says, until it ends.
    pub(crate) fn serve(&mut self, socket: &UnixStream) -> io::Result<()> {
        let (mut questions, mut answers, mut flags) = (BufReader::new(socket), socket, [0; 8]);
        while questions.read_exact(&mut flags).is_ok() {
            let mut path = Vec::new();
            questions.read_until(0, &mut path)?;
            let answer = self
                .substitute(path.strip_suffix(&[0]).unwrap_or(&path), i64::from_le_bytes(flags));
            let error = answer
                .as_ref()
                .err()
                .map_or(0, |error| error.raw_os_error().unwrap_or(Error::INPUT_OUTPUT.0 as i32));
            answers.write_all(
                &[&[error as u8], answer.unwrap_or_default().as_os_str().as_bytes(), &[0]].concat(),
            )?;
        }
        Ok(())
    }

    pub(crate) fn written(self) -> Written {
        self.copies
            .into_iter()
            .map(|(real, copy)| (real, fs::read(copy).unwrap_or_default()))
            .collect()
    }
}
