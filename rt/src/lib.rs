//! The runtime of `pcf` executables. Internal to `pcf`.
//!
//! The crate is built twice. As an ordinary library it gives the compiler the [`abi`] constants,
//! and the [`text`] conventions and [`container`] limits that native code and the interpreters
//! share. With `--cfg pcf_runtime` it also holds the code that is linked into every executable.

#![no_std]

pub mod abi;
pub mod container;
#[cfg(pcf_runtime)]
mod executable;
pub mod text;
