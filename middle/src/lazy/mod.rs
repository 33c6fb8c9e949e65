//! From the flat form to strict Core, with thunks and search made explicit.
//!
//! ```text
//! flat --expand--> flat --optimise--> flat --to_core--> Core
//! ```
//!
//! [`expand`] leaves only choice, failure and variable binding to implement. The [`analysis`] finds
//! what needs a thunk and what may search, and the [`optimise`] passes make both as little as they
//! can. [`to_core`] then writes the rest as a strict program would be written.

mod analysis;
mod expand;
mod hazard;
mod optimise;
mod to_core;

pub use self::expand::expand;
pub use self::optimise::{PHASES, REORDERING};
pub use self::to_core::to_core;

/// A flat program that prints its own result. It has no `fcase` and compares only numbers and
/// strings, and each `case` has an arm or a default for whatever can reach it.
#[derive(Clone)]
pub struct Expanded(pub pcf_frontend::flat::Program);
