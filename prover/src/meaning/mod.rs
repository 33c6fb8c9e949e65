//! What each intermediate language means, as a translation into the [kernel's](crate::language).
//!
//! These are trusted, so they are plain: each form becomes the steps that define it, and nothing is
//! simplified.

mod builder;
pub(crate) mod cminor;
pub(crate) mod core;
pub(crate) mod cps;
pub(crate) mod idioms;
mod layout;
pub(crate) mod lowered;
pub(crate) mod tables;
mod typing;

/// The error says why the program has no meaning.
pub(crate) type Translated<T = ()> = Result<T, String>;
