//! Linux and macOS.

use std::ffi::{CString, OsStr};
use std::fs::{DirBuilder, File};
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use pcf_rt::channels::flag;
use rustix::fs::{Access, Mode, OFlags, access, fcntl_setfl};
use rustix::time::{ClockId, clock_gettime};
use tempfile::TempDir;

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

/// A pipe or a terminal would otherwise hold up a run beyond its time.
pub(crate) fn open_without_waiting(path: &Path) -> io::Result<File> {
    Ok(rustix::fs::open(path, OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty())?.into())
}

pub(crate) fn ignores_permissions() -> bool {
    rustix::process::geteuid().is_root()
}

/// So that a program that never ends does not outlive `pcf`, whatever stops that.
#[cfg(target_os = "linux")]
pub(crate) fn end_with_this_thread(command: &mut Command) {
    use rustix::process::{Signal, getpid, getppid, set_parent_process_death_signal};

    let parent = getpid();
    // SAFETY: between the fork and the exec there are only two system calls, and no allocation.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(command, move || {
            set_parent_process_death_signal(Some(Signal::KILL))?;
            // The parent may have gone before that call.
            if getppid() == Some(parent) { Ok(()) } else { Err(io::ErrorKind::Interrupted.into()) }
        });
    }
}

/// Only Linux runs executables.
#[cfg(not(target_os = "linux"))]
pub(crate) fn end_with_this_thread(_: &mut Command) {}

pub(crate) fn make_folder(path: &Path, permissions: u32) -> io::Result<()> {
    DirBuilder::new().mode(permissions).create(path)
}

pub(crate) fn processor_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap_or_default()
}

/// For questions and for answers. Both close once this is dropped and the program has gone.
pub(crate) struct Pipes {
    pub(crate) paths: [PathBuf; 2],
    _program_ends: [OwnedFd; 2],
    _folder: Option<TempDir>,
}

impl Pipes {
    /// Also gives a function that waits for the program, and gives our ends.
    pub(crate) fn new() -> io::Result<(Self, impl FnOnce() -> [File; 2])> {
        // With `/proc` the pipes need no names, which an interruption would leave behind.
        let own = Path::new("/proc/self/fd").canonicalize();
        let (pipes, ends) = own.map_or_else(|_| Self::named(), |own| Self::unnamed(&own))?;
        Ok((pipes, move || ends.map(File::from)))
    }

    fn unnamed(descriptors: &Path) -> io::Result<(Self, [OwnedFd; 2])> {
        let ((questions, asking), (hearing, answers)) = (io::pipe()?, io::pipe()?);
        let ends: [OwnedFd; 2] = [asking.into(), hearing.into()];
        let paths = ends.each_ref().map(|end| descriptors.join(end.as_raw_fd().to_string()));
        Ok((Self { paths, _program_ends: ends, _folder: None }, [questions.into(), answers.into()]))
    }

    fn named() -> io::Result<(Self, [OwnedFd; 2])> {
        let folder = tempfile::tempdir()?;
        let paths = ["questions", "answers"].map(|name| folder.path().join(name));
        let [(questions, asking), (hearing, answers)] =
            [named_pipe(&paths[0])?, named_pipe(&paths[1])?];
        Ok((
            Self { paths, _program_ends: [asking, hearing], _folder: Some(folder) },
            [questions, answers],
        ))
    }
}

/// Gives the end for reading, and then the other.
fn named_pipe(path: &Path) -> io::Result<(OwnedFd, OwnedFd)> {
    let name = CString::new(bytes_of(path))?;
    // SAFETY: the name ends in a null.
    if unsafe { libc::mkfifo(name.as_ptr(), 0o600) } != 0 {
        return Err(io::Error::last_os_error());
    }
    let reader = open_without_waiting(path)?;
    fcntl_setfl(&reader, OFlags::empty())?;
    Ok((reader.into(), open(path, flag::WRITE, 0)?.into()))
}
