//! The stack and memory that an interpreter may use.

use std::env;

use pcf_rt::abi::DEFAULT_STACK;
use pcf_rt::text::{message, parse_size};

use crate::failure::{Failure, Outcome, Status};
use crate::system::memory::{address_limit, available_memory, resident_bytes};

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

impl Resources {
    pub(crate) fn from_environment() -> Outcome<Self> {
        Self::with_default_stack(DEFAULT_STACK)
    }

    /// Stops well short of the machine's memory, where the process would be killed without a word.
    pub(crate) fn with_default_stack(stack: usize) -> Outcome<Self> {
        let machine = available_memory() / 2;
        let address_space = address_limit().map(|bytes| bytes / 4).into_iter();
        let heap = size_setting("PCF_HEAP")?
            .map(|heap| heap.saturating_mul(HEAP_ALLOWANCE).saturating_add(resident_bytes()));
        Ok(Self {
            stack: size_setting("PCF_STACK")?.unwrap_or(stack),
            memory: address_space.chain(heap).fold(machine, usize::min),
        })
    }

    pub(crate) fn has_memory(&self, bytes: usize) -> bool {
        resident_bytes().saturating_add(bytes) <= self.memory
    }
}
