//! The runtime of `pcf` executables. Internal to `pcf`.
//!
//! The crate is built twice. As an ordinary library it gives the compiler the [`abi`] constants,
//! and all that native code and the interpreters must do alike, from [`text`] to [`channels`]. With
//! `--cfg pcf_runtime` it also holds the code that is linked into every executable, and
//! `--cfg pcf_windows` makes that the code for Windows, though it is still compiled to ELF.

#![no_std]

pub mod abi;
mod buffer;
pub mod channels;
pub mod container;
#[cfg(pcf_runtime)]
mod executable;
pub mod float;
pub mod hash;
pub mod math;
pub mod questions;
pub mod requests;
pub mod text;
pub mod windows;
