//! The runtime of `pcf` executables. Internal to `pcf`.
//!
//! The crate is built twice. As an ordinary library it gives the compiler the [`abi`] constants
//! and the [`text`] conventions that native code and the interpreters must share. With
//! `--cfg pcf_runtime` it also holds the code that is linked into every executable.

#![no_std]

pub mod abi;
#[cfg(pcf_runtime)]
mod executable;
pub mod text;
