//! An interpreter's answers to [`Request`]s, which are those of an executable.

use std::time::SystemTime;
use std::{env, fs, io};

use pcf_rt::channels::{Error, check_path, flag};
use pcf_rt::requests::{Request, TICK, append};

use crate::overlay::Overlay;
use crate::system::{bytes_of, make_folder, path_of, processor_time};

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
        check_path(path).map_err(io::Error::other)?;
        overlay.as_mut().map_or(Ok(path_of(path)), |overlay| overlay.substitute(path, flags))
    };
    let length = match request {
        Request::Time => return Ok(processor_time().as_micros() as i64),
        Request::Seed if is_compared => 0,
        Request::Seed => {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as i64;
            return Ok(now ^ i64::from(std::process::id()) << 32 & i64::MAX);
        }
        Request::IsWindows => (cfg!(windows) && !is_compared).into(),
        // An interpreter has no collector.
        Request::Count => 0,
        Request::Variable => {
            let is_same =
                |own: &[u8]| own == name || cfg!(windows) && own.eq_ignore_ascii_case(name);
            let found = env::vars_os().find(|(own, _)| is_same(&bytes_of(own)));
            append(second, 0, &bytes_of(found.ok_or(io::Error::other(Error::NOT_FOUND))?.1))
        }
        Request::CurrentFolder => append(second, 0, &bytes_of(env::current_dir()?)),
        Request::List => fs::read_dir(locate(name, 0)?)?.try_fold(0, |length, entry| {
            entry.map(|entry| {
                append(second, length, &[bytes_of(entry.file_name()), vec![0]].concat())
            })
        })?,
        Request::IsFolder => fs::metadata(locate(name, 0)?)?.is_dir().into(),
        Request::Remove => fs::remove_file(locate(name, REPLACING)?).map(|()| 0)?,
        Request::Rename => {
            fs::rename(locate(name, REPLACING)?, locate(second, REPLACING | flag::CREATE)?)
                .map(|()| 0)?
        }
        _ if is_compared => return Err(io::Error::other(Error::NOT_PERMITTED)),
        Request::MakeFolder => make_folder(&locate(name, 0)?, second.len() as u32).map(|()| 0)?,
        Request::RemoveFolder => fs::remove_dir(locate(name, 0)?).map(|()| 0)?,
        Request::ChangeFolder => env::set_current_dir(locate(name, 0)?).map(|()| 0)?,
    };
    Ok(length as i64)
}
