//! Under `pcf compare`, a broker decides which file each path means. [`FILES_SETTING`] says how.

use core::ffi::CStr;

use super::settings::setting;
use super::{Global, system};
use crate::abi::{BROKER_PIPES, FILES_SETTING};
use crate::channels::{Error, Outcome, PATH_LIMIT, check_path, flag};
use crate::requests::append;

/// For the questions and for the answers, once there has been a question.
static PIPES: Global<Option<[usize; 2]>> = Global::new(None);

pub(super) fn is_present() -> bool {
    setting(FILES_SETTING).is_some()
}

/// The file to use for this path and these flags. The room must hold zeros.
pub(super) fn locate<'a>(
    path: &[u8],
    flags: i64,
    room: &'a mut [u8; PATH_LIMIT],
) -> Outcome<&'a CStr> {
    check_path(path)?;
    room[..path.len()].copy_from_slice(path);
    if let Some(broker) = setting(FILES_SETTING) {
        let [questions, answers] = connect(broker)?;
        system::write_all(questions, &flags.to_le_bytes())?;
        system::write_all(questions, &room[..=path.len()])?;
        receive_path(answers, room)?;
    }
    CStr::from_bytes_until_nul(room).map_err(|_| Error::NAME_TOO_LONG)
}

fn connect(broker: &[u8]) -> Outcome<[usize; 2]> {
    let open = |ending: &str, flags| {
        let mut name = [0; PATH_LIMIT];
        let length = append(&mut name, 0, broker);
        append(&mut name, length, ending.as_bytes());
        let name = CStr::from_bytes_until_nul(&name).map_err(|_| Error::NAME_TOO_LONG)?;
        system::open_file(name, flags, 0)
    };
    // SAFETY: nothing else is using it.
    match unsafe { PIPES.get() } {
        Some(pipes) => Ok(*pipes),
        none => Ok(*none.insert([open(BROKER_PIPES[0], flag::WRITE)?, open(BROKER_PIPES[1], 0)?])),
    }
}

fn receive_path(answers: usize, name: &mut [u8]) -> Outcome {
    let next = || {
        let mut byte = [0];
        if system::read(answers, &mut byte)? == 1 { Ok(byte[0]) } else { Err(Error::INPUT_OUTPUT) }
    };
    let error = next()?;
    for byte in name {
        *byte = next()?;
        if *byte == 0 {
            break;
        }
    }
    if error == 0 { Ok(()) } else { Err(Error(error.into())) }
}
