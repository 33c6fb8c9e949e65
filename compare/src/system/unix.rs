//! Linux and macOS.

use std::ffi::{CString, OsStr};
use std::fs::{DirBuilder, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use pcf_rt::abi::BROKER_PIPES;
use pcf_rt::channels::flag;
use rustix::fs::{Access, Mode, OFlags, access, fcntl_setfl};
use rustix::time::{ClockId, clock_gettime};

pub fn path_of(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}

pub fn bytes_of(text: impl AsRef<OsStr>) -> Vec<u8> {
    text.as_ref().as_bytes().to_vec()
}

pub fn open(path: &Path, flags: i64, permissions: i64) -> io::Result<File> {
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

pub(crate) fn check_access(path: &Path, is_writing: bool) -> io::Result<()> {
    Ok(access(path, if is_writing { Access::WRITE_OK } else { Access::READ_OK })?)
}

pub(crate) fn make_folder(path: &Path, permissions: u32) -> io::Result<()> {
    DirBuilder::new().mode(permissions).create(path)
}

pub(crate) fn processor_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap_or_default()
}

/// Two named pipes. Their questions end once this is dropped and the program has gone.
pub(crate) struct Pipes {
    pub(crate) prefix: PathBuf,
    _writer: File,
}

impl Pipes {
    /// Also gives a function that waits for the program, and gives our ends.
    pub(crate) fn new(folder: &Path) -> io::Result<(Self, impl FnOnce() -> [File; 2] + use<>)> {
        let [questions, answers] = BROKER_PIPES.map(|ending| folder.join(format!("pipe{ending}")));
        for path in [&questions, &answers] {
            let path = CString::new(bytes_of(path))?;
            // SAFETY: the path ends in a null.
            if unsafe { libc::mkfifo(path.as_ptr(), 0o600) } != 0 {
                return Err(io::Error::last_os_error());
            }
        }
        // These flags keep each from waiting for its other end.
        let end = |path, flags| rustix::fs::open(path, flags | OFlags::CLOEXEC, Mode::empty());
        let ends = [end(&questions, OFlags::NONBLOCK)?, end(&answers, OFlags::RDWR)?];
        let writer = end(&questions, OFlags::WRONLY)?.into();
        fcntl_setfl(&ends[0], OFlags::empty())?;
        Ok((Self { prefix: folder.join("pipe"), _writer: writer }, move || ends.map(File::from)))
    }
}
