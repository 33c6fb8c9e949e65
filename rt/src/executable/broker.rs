//! A program's files. Under `pcf compare` a broker has them, and answers [questions](crate::questions).
//! Otherwise they are the system's, as the standard streams always are.

use core::ffi::CStr;

use super::settings::setting;
use super::{Global, system};
use crate::channels::{Error, Outcome, PATH_LIMIT, Place, STANDARD_ERROR, check_path, flag};
use crate::questions::{Action, LONGEST_STRING, PIPE_SETTINGS};
use crate::requests::Request;

/// For the questions and for the answers, once there has been a question.
static PIPES: Global<Option<[usize; 2]>> = Global::new(None);

pub(super) fn is_present() -> bool {
    setting(PIPE_SETTINGS[0]).is_some()
}

/// The path as the system takes it. The room must hold zeros.
pub(super) fn terminated<'a>(path: &[u8], room: &'a mut [u8; PATH_LIMIT]) -> Outcome<&'a CStr> {
    check_path(path)?;
    room[..path.len()].copy_from_slice(path);
    CStr::from_bytes_until_nul(room).map_err(|_| Error::NAME_TOO_LONG)
}

pub(super) fn open(path: &[u8], flags: i64, permissions: i64) -> Outcome<usize> {
    if is_present() {
        return ask(Action::Open, [flags, permissions], [path, b""], &mut [])
            .map(|file| file as usize);
    }
    system::open_file(terminated(path, &mut [0; PATH_LIMIT])?, flags, permissions)
}

pub(super) fn close(descriptor: usize) -> Outcome {
    if !has(descriptor) {
        return system::close(descriptor);
    }
    ask(Action::Close, [descriptor as i64, 0], [b""; 2], &mut []).map(drop)
}

pub(super) fn read(descriptor: usize, room: &mut [u8]) -> Outcome<usize> {
    if !has(descriptor) {
        return system::read(descriptor, room);
    }
    let operands = [descriptor as i64, room.len().min(LONGEST_STRING) as i64];
    ask(Action::Read, operands, [b""; 2], room).map(|count| count as usize)
}

pub(super) fn write(descriptor: usize, bytes: &[u8]) -> Outcome<usize> {
    if !has(descriptor) {
        return system::write(descriptor, bytes);
    }
    let part = &bytes[..bytes.len().min(LONGEST_STRING)];
    ask(Action::Write, [descriptor as i64, 0], [part, b""], &mut []).map(|count| count as usize)
}

pub(super) fn seek(descriptor: usize, place: Place) -> Outcome<i64> {
    let (action, position) = match place {
        _ if !has(descriptor) => return system::seek(descriptor, place),
        Place::At(position) => (Action::Seek, position),
        Place::Here => (Action::Tell, 0),
        Place::End => (Action::SeekEnd, 0),
    };
    ask(action, [descriptor as i64, position], [b""; 2], &mut [])
}

/// A request whose answer is text.
pub(super) fn fill(request: Request, name: &[u8], room: &mut [u8]) -> Outcome<i64> {
    check_path(name)?;
    ask(Action::Request, [request as i64, room.len() as i64], [name, b""], room)
}

/// Any other request about files.
pub(super) fn act(request: Request, name: &[u8], second: &[u8]) -> Outcome<i64> {
    let paths = [name, if request == Request::Rename { second } else { b"" }];
    paths.into_iter().try_for_each(check_path)?;
    ask(Action::Request, [request as i64, second.len() as i64], paths, &mut [])
}

fn has(descriptor: usize) -> bool {
    // SAFETY: the reference ends at once.
    descriptor > STANDARD_ERROR && unsafe { PIPES.get() }.is_some()
}

fn ask(action: Action, operands: [i64; 2], strings: [&[u8]; 2], room: &mut [u8]) -> Outcome<i64> {
    let ([questions, answers], lengths) = (connect()?, strings.map(|string| string.len() as i64));
    let numbers = [action as i64, operands[0], operands[1], lengths[0], lengths[1]];
    system::write_all(questions, numbers.map(i64::to_le_bytes).as_flattened())?;
    strings.into_iter().try_for_each(|string| system::write_all(questions, string))?;
    let mut numbers = [[0; 8]; 2];
    receive(answers, numbers.as_flattened_mut())?;
    let [status, length] = numbers.map(i64::from_le_bytes);
    receive(answers, room.get_mut(..length as usize).ok_or(Error::INPUT_OUTPUT)?)?;
    if status < 0 { Err(Error(-status as isize)) } else { Ok(status) }
}

fn connect() -> Outcome<[usize; 2]> {
    let open = |name, flags| {
        let path = setting(name).ok_or(Error::INPUT_OUTPUT)?;
        system::open_file(terminated(path, &mut [0; PATH_LIMIT])?, flags, 0)
    };
    // SAFETY: a signal's handler asks only about open files, and none is until this has been set.
    match unsafe { PIPES.get() } {
        Some(pipes) => Ok(*pipes),
        none => {
            Ok(*none.insert([open(PIPE_SETTINGS[0], flag::WRITE)?, open(PIPE_SETTINGS[1], 0)?]))
        }
    }
}

fn receive(answers: usize, mut room: &mut [u8]) -> Outcome {
    while !room.is_empty() {
        match system::read(answers, room)? {
            0 => return Err(Error::INPUT_OUTPUT),
            count => room = &mut room[count..],
        }
    }
    Ok(())
}
