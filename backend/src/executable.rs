//! An executable as a file that can be run, and that is gone when this is dropped.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::{Error, tools};

pub struct Executable {
    path: PathBuf,
    home: Home,
}

enum Home {
    /// It needs no folder that allows executing, and nothing is left however the process ends.
    Memory(File),
    Folder {
        _guard: TempDir,
    },
}

impl Executable {
    pub fn new(bytes: &[u8]) -> Result<Self, Error> {
        if let Ok((file, path)) = in_memory(bytes) {
            return Ok(Self { path, home: Home::Memory(file) });
        }
        let folder = tools::temporary_folder()?;
        let (path, mut options) = (folder.path().join("program.exe"), OpenOptions::new());
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o700);
        let written = options.write(true).create_new(true).open(&path);
        written
            .and_then(|mut file| file.write_all(bytes))
            .map_err(|error| Error::new(format!("cannot write a temporary file: {error}")))?;
        Ok(Self { path, home: Home::Folder { _guard: folder } })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// If there is one, the file lasts as long as this process keeps that open.
    pub fn descriptor(&self) -> Option<&File> {
        if let Home::Memory(file) = &self.home { Some(file) } else { None }
    }
}

#[cfg(target_os = "linux")]
fn in_memory(bytes: &[u8]) -> io::Result<(File, PathBuf)> {
    use std::os::fd::AsRawFd;

    use rustix::fs::{MemfdFlags, memfd_create};

    // Newer kernels may insist on the first flag, and older ones refuse it.
    let create = |flags| memfd_create("program", flags | MemfdFlags::CLOEXEC);
    let mut file = File::from(create(MemfdFlags::EXEC).or_else(|_| create(MemfdFlags::empty()))?);
    file.write_all(bytes)?;
    // Other processes, such as Wine's server, must be able to open it.
    let path = Path::new("/proc/self/fd").canonicalize()?.join(file.as_raw_fd().to_string());
    rustix::fs::access(&path, rustix::fs::Access::EXEC_OK)?;
    Ok((file, path))
}

#[cfg(not(target_os = "linux"))]
fn in_memory(_: &[u8]) -> io::Result<(File, PathBuf)> {
    Err(io::ErrorKind::Unsupported.into())
}
