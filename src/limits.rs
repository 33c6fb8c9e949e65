//! The stack and memory that an interpreter may use.

use std::{env, fs};

use pcf_rt::abi::DEFAULT_STACK;
use pcf_rt::text::{message, parse_size};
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

fn resident_bytes() -> usize {
    let pages = fs::read_to_string("/proc/self/statm")
        .ok()
        .and_then(|text| text.split(' ').nth(1)?.parse().ok());
    pages.unwrap_or(0) * rustix::param::page_size()
}

impl Resources {
    /// Stops well short of the machine's memory, where the process would be killed without a word.
    pub(crate) fn from_environment() -> Outcome<Self> {
        let machine = rustix::system::sysinfo().totalram as usize / 2;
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
