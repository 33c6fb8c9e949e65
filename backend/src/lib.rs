//! From Cminor to an executable. Internal to `pcf`.
//!
//! ```text
//! Cminor --lower--> Cranelift IR --Cranelift--> object file --link, with the runtime--> executable
//! ```

mod debug;
mod executable;
mod launch;
mod link;
mod listing;
mod lower;
mod object_file;
pub mod runtime;
mod section;
mod target;
mod tools;
mod tracing;
mod unwind;

use std::fmt;

pub use executable::Executable;
pub use launch::{Launcher, wine};
pub use link::{CInputs, can_link, link, link_with_c};
pub use listing::{Listing, list};
pub use object_file::object_file;
pub use target::{Cpu, Target};
pub use tools::find_program;

/// How to generate code.
#[derive(Clone, Copy)]
pub struct Options {
    pub target: Target,
    pub cpu: Cpu,
    pub optimise: bool,
    /// Whether to write DWARF line tables.
    pub debug_info: bool,
    /// Whether Cranelift checks its IR, which halves its speed.
    pub verify: bool,
    /// Whether it will be linked with C, even if it calls none.
    pub has_c: bool,
}

#[derive(Debug)]
pub struct Error {
    pub message: String,
    /// What the user can do about it.
    pub help: Option<String>,
    /// Whether `pcf` is at fault, and not the machine or the request.
    pub is_bug: bool,
    /// The C functions that the linker could not find.
    pub undefined: Vec<String>,
}

impl Error {
    fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, is_bug: false, undefined: Vec::new() }
    }

    fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    fn generating(cause: impl fmt::Debug) -> Self {
        Self { is_bug: true, ..Self::new(format!("{cause:?}")) }
    }
}
