//! From Cminor to an executable. Internal to `pcf`.
//!
//! ```text
//! Cminor --lower--> Cranelift IR --Cranelift--> object file --link, with the runtime--> executable
//! ```

mod debug;
mod launch;
mod link;
mod listing;
mod lower;
mod object;
pub mod runtime;
mod section;
mod target;
mod tools;
mod unwind;

use std::fmt;

pub use launch::Launcher;
pub use link::{Executable, can_link, link};
pub use listing::{Listing, list};
pub use object::object_file;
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
}

#[derive(Debug)]
pub struct Error {
    pub message: String,
    /// What the user can do about it.
    pub help: Option<String>,
    /// Whether `pcf` is at fault, and not the machine or the request.
    pub is_bug: bool,
}

impl Error {
    fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, is_bug: false }
    }

    fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    fn generating(cause: impl fmt::Debug) -> Self {
        Self { is_bug: true, ..Self::new(format!("{cause:?}")) }
    }
}
