//! An interpreter's answers to [`Request`]s, which are those of an executable.

use std::time::SystemTime;
use std::{env, fs, io};

use pcf_rt::channels::{Error, check_path};
use pcf_rt::requests::{Request, TICK, append};

use crate::overlay::Overlay;
use crate::system::{bytes_of, make_folder, path_of, processor_time};

/// For a program that runs on its own.
pub fn answer(request: Request, name: &[u8], second: &mut [u8]) -> io::Result<i64> {
    let locate = |path: &[u8]| check_path(path).map(|()| path_of(path)).map_err(io::Error::other);
    let length = match request {
        Request::Time => return Ok(processor_time().as_micros() as i64),
        Request::Seed => {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as i64;
            return Ok(now ^ i64::from(std::process::id()) << 32 & i64::MAX);
        }
        Request::IsWindows => cfg!(windows).into(),
        // An interpreter has no collector.
        Request::Count => 0,
        Request::Variable => {
            let is_same =
                |own: &[u8]| own == name || cfg!(windows) && own.eq_ignore_ascii_case(name);
            let found = env::vars_os().find(|(own, _)| is_same(&bytes_of(own)));
            append(second, 0, &bytes_of(found.ok_or(io::Error::other(Error::NOT_FOUND))?.1))
        }
        Request::CurrentFolder => append(second, 0, &bytes_of(env::current_dir()?)),
        Request::List => fs::read_dir(locate(name)?)?.try_fold(0, |length, entry| {
            entry.map(|entry| {
                append(second, length, &[bytes_of(entry.file_name()), vec![0]].concat())
            })
        })?,
        Request::IsFolder => fs::metadata(locate(name)?)?.is_dir().into(),
        Request::Remove => fs::remove_file(locate(name)?).map(|()| 0)?,
        Request::Rename => fs::rename(locate(name)?, locate(second)?).map(|()| 0)?,
        Request::MakeFolder => make_folder(&locate(name)?, second.len() as u32).map(|()| 0)?,
        Request::RemoveFolder => fs::remove_dir(locate(name)?).map(|()| 0)?,
        Request::ChangeFolder => env::set_current_dir(locate(name)?).map(|()| 0)?,
    };
    Ok(length as i64)
}

/// For one of several runs that must agree. `clock` is the time that it was last told.
pub(crate) fn answer_alike(
    (overlay, clock): (&mut Overlay, &mut i64),
    request: Request,
    name: &[u8],
    second: &mut [u8],
) -> io::Result<i64> {
    match (overlay.answer(request, name, second), request) {
        (Some(outcome), _) => outcome.map_err(io::Error::other),
        (None, Request::Time) => {
            *clock += TICK;
            Ok(*clock)
        }
        (None, Request::Seed | Request::IsWindows) => Ok(0),
        (None, _) => answer(request, name, second),
    }
}
