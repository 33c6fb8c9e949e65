//! Windows.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, OpenOptions};
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::os::windows::io::{AsRawHandle, HandleOrInvalid, OwnedHandle};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{io, process, ptr};

use pcf_rt::channels::{Error, flag};
use pcf_rt::windows::{narrow, widen};
use windows_sys::Win32::Foundation::FILETIME;
use windows_sys::Win32::Storage::FileSystem::PIPE_ACCESS_DUPLEX;
use windows_sys::Win32::System::Pipes::{
    ConnectNamedPipe, CreateNamedPipeW, PIPE_REJECT_REMOTE_CLIENTS,
};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, GetProcessTimes};

pub fn path_of(bytes: &[u8]) -> PathBuf {
    let mut units = Vec::new();
    widen(if bytes == b"/dev/null" { b"NUL" } else { bytes }, &mut |unit| units.push(unit));
    OsString::from_wide(&units).into()
}

pub fn bytes_of(text: impl AsRef<OsStr>) -> Vec<u8> {
    let mut bytes = Vec::new();
    narrow(text.as_ref().encode_wide(), &mut |byte| bytes.push(byte));
    bytes
}

pub fn open(path: &Path, flags: i64, _permissions: i64) -> io::Result<File> {
    let has = |wanted| flags & wanted == wanted;
    if path.is_dir() {
        return Err(io::Error::other(Error::IS_FOLDER));
    }
    // Rust creates and truncates only for plain writing.
    if has(flag::CREATE) || has(flag::TRUNCATE) {
        let mut options = OpenOptions::new();
        options.write(true).create(has(flag::CREATE)).truncate(has(flag::TRUNCATE));
        let file = options.create_new(has(flag::CREATE | flag::EXCLUSIVE)).open(path)?;
        if has(flag::WRITE) && !has(flag::APPEND) {
            return Ok(file);
        }
    }
    let (writes, appends) = (has(flag::WRITE), has(flag::WRITE | flag::APPEND));
    OpenOptions::new().read(!writes).write(writes).append(appends).open(path)
}

pub(crate) fn check_access(path: &Path, is_writing: bool) -> io::Result<()> {
    let file = fs::metadata(path)?;
    let is_denied = is_writing && file.is_file() && file.permissions().readonly();
    if is_denied { Err(io::Error::other(Error::DENIED)) } else { Ok(()) }
}

pub(crate) fn open_without_waiting(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// A new file has none here.
pub(crate) fn ignores_permissions() -> bool {
    true
}

/// Ctrl-C reaches every process on the console.
pub(crate) fn end_with_this_thread(_: &mut Command) {}

pub(crate) fn make_folder(path: &Path, _permissions: u32) -> io::Result<()> {
    fs::create_dir(path)
}

pub(crate) fn processor_time() -> Duration {
    let [mut start, mut end, mut kernel, mut user] = [FILETIME::default(); 4];
    // SAFETY: each pointer is to a `FILETIME`.
    unsafe { GetProcessTimes(GetCurrentProcess(), &mut start, &mut end, &mut kernel, &mut user) };
    let ticks =
        |time: FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
    Duration::from_nanos(100 * (ticks(kernel) + ticks(user)))
}

/// Two named pipes. Their questions end once this is dropped and the program has gone.
pub(crate) struct Pipes {
    pub(crate) paths: [String; 2],
}

impl Pipes {
    /// Also gives a function that waits for the program, and gives our ends.
    pub(crate) fn new() -> io::Result<(Self, impl FnOnce() -> [File; 2])> {
        let prefix = format!(r"\\.\pipe\pcf{}-{:x}", process::id(), fastrand::u64(..));
        let pipes = Self { paths: ["questions", "answers"].map(|name| format!("{prefix}-{name}")) };
        let [questions, answers] = pipes.paths.each_ref().map(|name| {
            let name: Vec<_> = name.encode_utf16().chain([0]).collect();
            let (access, mode) = (PIPE_ACCESS_DUPLEX, PIPE_REJECT_REMOTE_CLIENTS);
            // SAFETY: the name ends in a null, and the result is a new handle or the invalid one.
            let pipe = unsafe {
                let pipe = CreateNamedPipeW(name.as_ptr(), access, mode, 1, 0, 0, 0, ptr::null());
                HandleOrInvalid::from_raw_handle(pipe)
            };
            OwnedHandle::try_from(pipe).map(File::from).map_err(|_| io::Error::last_os_error())
        });
        let ends = [questions?, answers?];
        let connected = |pipe: File| {
            // SAFETY: the handle is open. If the other end came first, the failure means nothing.
            unsafe { ConnectNamedPipe(pipe.as_raw_handle(), ptr::null_mut()) };
            pipe
        };
        Ok((pipes, move || ends.map(connected)))
    }
}

impl Drop for Pipes {
    /// Ends the wait for a program that never came.
    fn drop(&mut self) {
        self.paths.iter().for_each(|name| drop(File::open(name)));
    }
}
