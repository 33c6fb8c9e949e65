//! The datatypes of the intermediate languages, and nothing that transforms them. Internal to `pcf`.
//!
//! This is all that the compiler and the prover share.

pub mod cminor;
pub mod core;
pub mod cps;
mod external;
pub mod hints;
pub mod operator;
mod outline;
mod position;
mod printout;
mod role;
pub mod service;
pub mod types;

pub use self::outline::{Definition, Outline, Part};
pub use self::position::Position;
pub use self::printout::Printout;

/// When arguments, bindings and fields are computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evaluation {
    Strict,
    /// When first needed. Such a program may also choose, fail and have logic variables.
    Lazy,
}

/// Runs `work`, on a new stack segment if this one is nearly full. Every recursive walk goes
/// through here, because a chain of operators may be a million deep.
pub fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 16 << 20, work)
}
pub use self::role::Role;
