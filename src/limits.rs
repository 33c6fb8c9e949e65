//! The memory that this process has, and the stack and memory that an interpreter may use.

use std::env;
use std::ffi::CStr;

use pcf_rt::abi::DEFAULT_STACK;
use pcf_rt::text::{message, parse_size};
use rustix::fs::{Mode, OFlags};
use rustix::process::{Resource, getrlimit};

use crate::failure::{Failure, Outcome, Status};

/// An interpreter's values are larger than native ones, so it gets this many times `PCF_HEAP`.
const HEAP_ALLOWANCE: usize = 4;

pub(crate) struct Resources {
    pub(crate) stack: usize,
    /// The most that the whole process may occupy.
    memory: usize,
}

fn size_setting(name: &str) -> Outcome<Option<usize>> {
    let refused = || {
        Failure::with_text(
            Status::RunTimeError,
            format!("{}{name}{}\n", message::PREFIX, message::BAD_SIZE),
        )
    };
    let value = env::var_os(name).filter(|value| !value.is_empty());
    value.map(|value| parse_size(value.as_encoded_bytes()).ok_or_else(refused)).transpose()
}

/// Gives the start of a file. It allocates nothing, since the allocator comes here.
fn read_start(path: &CStr, buffer: &mut [u8]) -> Option<usize> {
    let file = rustix::fs::open(path, OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty()).ok()?;
    rustix::io::read(file, buffer).ok()
}

pub(crate) fn resident_bytes() -> usize {
    let mut text = [0; 128];
    let length = read_start(c"/proc/self/statm", &mut text).unwrap_or(0);
    let pages = text[..length].split(|&byte| byte == b' ').nth(1).and_then(parse_size);
    pages.unwrap_or(0) * rustix::param::page_size()
}

/// The machine's memory, or a container's share of it.
pub(crate) fn available_memory() -> usize {
    let information = rustix::system::sysinfo();
    let machine = (information.totalram + information.totalswap) as usize;
    machine.min(pcf_rt::container::memory_limit(read_start))
}

impl Resources {
    /// Stops well short of the machine's memory, where the process would be killed without a word.
    pub(crate) fn from_environment() -> Outcome<Self> {
        let machine = available_memory() / 2;
        let address_space = [Resource::As, Resource::Data]
            .into_iter()
            .filter_map(|limit| getrlimit(limit).current)
            .map(|bytes| bytes as usize / 4);
        let heap = size_setting("PCF_HEAP")?
            .map(|heap| heap.saturating_mul(HEAP_ALLOWANCE).saturating_add(resident_bytes()));
        Ok(Self {
            stack: size_setting("PCF_STACK")?.unwrap_or(DEFAULT_STACK),
            memory: address_space.chain(heap).fold(machine, usize::min),
        })
    }

    pub(crate) fn has_memory(&self, bytes: usize) -> bool {
        resident_bytes().saturating_add(bytes) <= self.memory
    }
}
