//! An interpreter's answers to [`Request`]s, which are those of an executable.

use std::ffi::OsStr;
use std::fs::{self, DirBuilder};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::{env, io};

use pcf_rt::channels::{check_path, flag};
use pcf_rt::requests::{Request, TICK, append};
use rustix::io::Errno;
use rustix::time::{ClockId, clock_gettime};

use crate::overlay::Overlay;

/// For a program that runs on its own.
pub fn answer(request: Request, name: &[u8], second: &mut [u8]) -> io::Result<i64> {
    answer_in(None, request, name, second)
}

pub(crate) fn answer_in(
    mut overlay: Option<&mut Overlay>,
    request: Request,
    name: &[u8],
    second: &mut [u8],
) -> io::Result<i64> {
    const REPLACING: i64 = flag::WRITE | flag::REPLACE;
    if let (Request::Time, Some(overlay)) = (request, &mut overlay) {
        overlay.time += TICK;
        return Ok(overlay.time);
    }
    let is_compared = overlay.is_some();
    let mut locate = |path: &[u8], flags| {
        check_path(path).map_err(|error| io::Error::from_raw_os_error(error.0 as i32))?;
        overlay.as_mut().map_or(Ok(PathBuf::from(OsStr::from_bytes(path))), |overlay| {
            overlay.substitute(path, flags)
        })
    };
    let microseconds = |clock| {
        let time = clock_gettime(clock);
        time.tv_sec * 1_000_000 + time.tv_nsec / 1000
    };
    let length = match request {
        Request::Time => return Ok(microseconds(ClockId::ProcessCPUTime)),
        Request::Seed => {
            return Ok(if is_compared {
                0
            } else {
                microseconds(ClockId::Monotonic) ^ i64::from(std::process::id()) << 40
            });
        }
        // An interpreter has no collector.
        Request::Count => 0,
        Request::Variable => {
            let (_, value) =
                env::vars_os().find(|(known, _)| known.as_bytes() == name).ok_or(Errno::NOENT)?;
            append(second, 0, value.as_bytes())
        }
        Request::CurrentFolder => append(second, 0, env::current_dir()?.as_os_str().as_bytes()),
        Request::List => fs::read_dir(locate(name, 0)?)?.try_fold(0, |length, entry| {
            entry
                .map(|entry| append(second, length, &[entry.file_name().as_bytes(), &[0]].concat()))
        })?,
        Request::IsFolder => fs::metadata(locate(name, 0)?)?.is_dir().into(),
        Request::Remove => fs::remove_file(locate(name, REPLACING)?).map(|()| 0)?,
        Request::Rename => {
            fs::rename(locate(name, REPLACING)?, locate(second, REPLACING | flag::CREATE)?)
                .map(|()| 0)?
        }
        _ if is_compared => return Err(Errno::PERM.into()),
        Request::MakeFolder => {
            DirBuilder::new().mode(second.len() as u32).create(locate(name, 0)?).map(|()| 0)?
        }
        Request::RemoveFolder => fs::remove_dir(locate(name, 0)?).map(|()| 0)?,
        Request::ChangeFolder => env::set_current_dir(locate(name, 0)?).map(|()| 0)?,
    };
    Ok(length as i64)
}
