//! The bytes of a file in an overlay, and reading and writing them.

use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pcf_rt::channels::{Error, Outcome, flag};

use super::tree::Origin;
use crate::quota::{Claim, Quota, Share};
use crate::system::{self, path_of};

/// Writing to these changes nothing.
const HARMLESS: [&str; 3] = ["/dev/null", "/dev/zero", "/dev/full"];

pub(super) struct File {
    pub(super) origin: Origin,
    /// Without one, the bytes are those of the user's file.
    copy: Mutex<Option<Contents>>,
}

struct Contents {
    bytes: Vec<u8>,
    claim: Claim,
}

impl File {
    pub(super) fn new(origin: Origin) -> Arc<Self> {
        Arc::new(Self { origin, copy: Mutex::new(None) })
    }

    fn copy(&self) -> MutexGuard<'_, Option<Contents>> {
        self.copy.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn harmless_device(&self) -> Option<&Path> {
        let is_harmless =
            |path: &&Path| HARMLESS.iter().any(|device| *path == path_of(device.as_bytes()));
        self.origin.real().filter(is_harmless)
    }

    /// Where the user's bytes are. A stream of this process is not the program's, so it has none.
    fn source(&self) -> Option<&Path> {
        self.origin.real().filter(|real| !is_stream(real))
    }

    pub(super) fn is_standard_input(&self) -> bool {
        self.origin.real() == Some(Path::new("/dev/stdin"))
    }

    /// It stands for the bytes, if the run has written any.
    pub(super) fn digest(&self) -> Option<u64> {
        let mut hasher = DefaultHasher::new();
        hasher.write(&self.copy().as_ref()?.bytes);
        Some(hasher.finish())
    }

    pub(super) fn truncate(&self, quota: &Arc<Quota>) -> Outcome {
        if self.harmless_device().is_none() {
            *self.copy() =
                Some(Contents { bytes: Vec::new(), claim: quota.claim(Share::Bytes, 0)? });
        }
        Ok(())
    }

    fn length(&self) -> io::Result<u64> {
        match (&*self.copy(), self.source().filter(|real| real.is_file())) {
            (Some(copy), _) => Ok(copy.bytes.len() as u64),
            (None, Some(real)) => Ok(fs::metadata(real)?.len()),
            (None, None) => Ok(0),
        }
    }

    /// The user's file is opened each time, so that no run can use up this process's descriptors.
    fn read_at(&self, position: u64, room: &mut [u8]) -> io::Result<usize> {
        match (&*self.copy(), self.source()) {
            (Some(copy), _) => copy.bytes.get(position as usize..).unwrap_or_default().read(room),
            (None, Some(real)) => {
                let mut file = system::open_without_waiting(real)?;
                if real.is_file() {
                    file.seek(SeekFrom::Start(position))?;
                }
                file.read(room)
            }
            (None, None) => Ok(0),
        }
    }

    pub(super) fn write_at(
        &self,
        position: u64,
        bytes: &[u8],
        quota: &Arc<Quota>,
    ) -> io::Result<()> {
        if let Some(device) = self.harmless_device() {
            return system::open(device, flag::WRITE, 0)?.write_all(bytes);
        }
        let mut held = self.copy();
        let copy = match &mut *held {
            Some(copy) => copy,
            none => none.insert(self.load(quota)?),
        };
        let (start, end) = (position as usize, (position as usize).saturating_add(bytes.len()));
        copy.lengthen(end, quota)?;
        copy.bytes[start..end].copy_from_slice(bytes);
        Ok(())
    }

    fn load(&self, quota: &Arc<Quota>) -> io::Result<Contents> {
        let claim = quota.claim(Share::Bytes, 0).map_err(io::Error::other)?;
        let mut copy = Contents { bytes: Vec::new(), claim };
        if let Some(real) = self.source().filter(|real| real.is_file()) {
            let mut file = fs::File::open(real)?;
            copy.lengthen(file.metadata()?.len() as usize, quota)?;
            file.read_exact(&mut copy.bytes)?;
        }
        Ok(copy)
    }
}

/// These are links to whatever this process has open.
pub(super) fn is_stream(real: &Path) -> bool {
    ["/dev/stdin", "/dev/stdout", "/dev/stderr"].iter().any(|stream| real == Path::new(stream))
}

impl Contents {
    fn lengthen(&mut self, length: usize, quota: &Quota) -> io::Result<()> {
        let granted = self.claim.raise_to(length);
        granted.and_then(|()| quota.reserve(&mut self.bytes, length)).map_err(io::Error::other)?;
        self.bytes.resize(length.max(self.bytes.len()), 0);
        Ok(())
    }
}

/// An open file.
pub(crate) struct Handle {
    /// A folder can be opened, though not read.
    file: Option<Arc<File>>,
    flags: i64,
    position: u64,
    quota: Arc<Quota>,
    _claim: Claim,
}

impl Handle {
    pub(super) fn new(file: Option<Arc<File>>, flags: i64, quota: &Arc<Quota>) -> Outcome<Self> {
        let claim = quota.claim(Share::OpenFiles, 1)?;
        Ok(Self { file, flags, position: 0, quota: Arc::clone(quota), _claim: claim })
    }

    fn file(&self, is_writing: bool) -> io::Result<&File> {
        self.quota.count_operation();
        if is_writing != (self.flags & flag::WRITE != 0) {
            return Err(io::Error::other(Error::BAD_DESCRIPTOR));
        }
        self.file.as_deref().ok_or_else(|| io::Error::other(Error::IS_FOLDER))
    }
}

impl Read for Handle {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let count = self.file(false)?.read_at(self.position, room)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Write for Handle {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let file = self.file(true)?;
        let start = if self.flags & flag::APPEND == 0 { self.position } else { file.length()? };
        if !bytes.is_empty() {
            file.write_at(start, bytes, &self.quota)?;
            self.position = start + bytes.len() as u64;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Handle {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.quota.count_operation();
        let position = match place {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => {
                self.file.as_deref().map_or(Ok(0), File::length)?.checked_add_signed(offset)
            }
        };
        let position = position.filter(|&position| i64::try_from(position).is_ok());
        self.position = position.ok_or_else(|| io::Error::other(Error::INVALID))?;
        Ok(self.position)
    }
}
