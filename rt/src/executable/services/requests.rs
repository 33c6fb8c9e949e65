//! The service `ask_system`.

use core::slice;

use crate::abi::WORD;
use crate::channels::{Error, Outcome, PATH_LIMIT, status};
use crate::executable::broker::{self, terminated};
use crate::executable::heap::{HEAP, string_bytes};
use crate::executable::system::{self, Clock, folders};
use crate::executable::{Global, settings};
use crate::requests::{Request, TICK, append};

static TICKS: Global<i64> = Global::new(0);

#[unsafe(no_mangle)]
unsafe extern "C" fn pcf_ask_system(request: i64, name: usize, second: usize) -> i64 {
    let Some(request) = Request::numbered(request) else { return status(Err(Error::INVALID)) };
    // SAFETY: this is an entry point, and both are strings. The second is written to only where
    // the program has made it for the answer.
    status(unsafe {
        let (name, given) = (string_bytes(name), string_bytes(second));
        match request {
            Request::Variable | Request::CurrentFolder | Request::List => {
                let length = given.len();
                fill(request, name, slice::from_raw_parts_mut((second + WORD) as *mut u8, length))
            }
            Request::Time if broker::is_present() => {
                *TICKS.get() += TICK;
                Ok(*TICKS.get())
            }
            Request::Count if broker::is_present() => Ok(0),
            Request::Count => {
                HEAP.get().count(name, second).map(|count| count as i64).ok_or(Error::INVALID)
            }
            _ => act(request, name, given, broker::is_present()),
        }
    })
}

fn fill(request: Request, name: &[u8], room: &mut [u8]) -> Outcome<i64> {
    let (mut path, mut length) = ([0; PATH_LIMIT], 0);
    let mut add = |part: &[u8]| length = append(room, length, part);
    match request {
        Request::Variable => add(settings::variable(name).ok_or(Error::NOT_FOUND)?),
        _ if broker::is_present() => return broker::fill(request, name, room),
        Request::CurrentFolder => add(folders::current(&mut path)?),
        _ => folders::list(terminated(name, &mut path)?, add)?,
    }
    Ok(length as i64)
}

fn act(request: Request, name: &[u8], second: &[u8], is_compared: bool) -> Outcome<i64> {
    let [mut path, mut other] = [[0; PATH_LIMIT]; 2];
    match request {
        Request::Time => return Ok(system::microseconds(Clock::Processor) as i64),
        Request::Seed => {
            return Ok(if is_compared {
                0
            } else {
                (system::microseconds(Clock::Monotonic) ^ system::process() << 40) as i64 & i64::MAX
            });
        }
        Request::IsWindows => return Ok((system::IS_WINDOWS && !is_compared).into()),
        _ if is_compared => return broker::act(request, name, second),
        Request::IsFolder => {
            return folders::is_folder(terminated(name, &mut path)?).map(i64::from);
        }
        Request::Remove => folders::remove(terminated(name, &mut path)?, false),
        Request::Rename => {
            folders::rename(terminated(name, &mut path)?, terminated(second, &mut other)?)
        }
        Request::MakeFolder => folders::make(terminated(name, &mut path)?, second.len()),
        Request::RemoveFolder => folders::remove(terminated(name, &mut path)?, true),
        _ => folders::change_to(terminated(name, &mut path)?),
    }
    .map(|()| 0)
}
