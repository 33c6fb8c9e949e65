//! The meaning of the flat form, given twice: by a small-step [`machine`], which defines lazy
//! programs, and by a [`natural`] semantics, which checks it.
//!
//! Each follows a figure of the paper, rule for rule. Both keep a substitution beside an expression
//! instead of applying it, and mark a variable while it is evaluated, to notice a black hole.

mod heap;
mod levels;
mod machine;
mod natural;
mod primitives;
mod search;
mod show;
mod stack;
mod structures;
mod threads;
mod trace;

pub use self::machine::run;
pub use self::natural::derive;
pub use self::search::{Search, Strategy, fair};

/// The wording of the run-time errors of lazy programs.
pub mod message {
    pub const NO_RESULT: &str = "no result: every branch failed";
    pub const SUSPENDED: &str = "no result: a branch suspended on an unbound variable";
    pub const BLACK_HOLE: &str = "this value depends on itself";
}
