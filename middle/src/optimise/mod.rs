//! The optimiser: small passes on CPS, each named for its effect and listed here as data.
//!
//! No pass changes what a program prints, which error it stops with, or how much it keeps alive.

mod fold;
mod inline;
mod loops;
mod prune;
mod thread;
mod tidy;

use crate::cps::Program;

#[derive(Clone, Copy)]
pub struct Pass {
    pub name: &'static str,
    /// Says whether it changed the program.
    pub run: fn(&mut Program) -> bool,
}

/// Passes that are repeated, up to `rounds` times, until none changes the program.
pub struct Phase {
    pub passes: &'static [Pass],
    pub rounds: usize,
}

const FOLD: Pass = Pass { name: "fold", run: fold::fold };
const PRUNE: Pass = Pass { name: "prune", run: prune::prune };
const TIDY: Pass = Pass { name: "tidy", run: tidy::tidy };
const THREAD: Pass = Pass { name: "thread", run: thread::thread };
const LOOPS: Pass = Pass { name: "loops", run: loops::loops };
const INLINE_ONCE: Pass = Pass { name: "inline-once", run: inline::inline_once };

/// The shrinking reductions. `fold` leaves dead code for `prune`, which leaves empty blocks for
/// `tidy`. A function that has become a loop no longer calls itself, so it may be inlined.
const SHRINK: Phase = Phase { passes: &[FOLD, PRUNE, TIDY, THREAD, LOOPS, INLINE_ONCE], rounds: 4 };

/// Before closure conversion, so that closures capture no constants and nothing dead.
pub const NESTED: &[Phase] = &[SHRINK];

/// After hoisting.
pub const HOISTED: &[Phase] = &[SHRINK];
