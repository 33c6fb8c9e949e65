//! The optimiser: small passes on CPS, each named for its effect and listed here as data.
//!
//! No pass changes what a program prints, which error it stops with, or how much it keeps alive.

mod allowance;
mod chains;
mod contify;
mod copy;
mod defunctionalise;
mod flatten;
mod fold;
mod frequency;
mod heat;
mod holes;
mod inline;
mod inline_once;
mod interval;
mod loops;
mod masks;
mod motion;
mod peel;
mod prime;
mod promote;
mod prune;
mod ranges;
mod reuse;
mod scoped;
mod select;
mod sink;
mod specialise_calls;
mod thread;
mod tidy;
mod unroll;
mod wraps;

use crate::cps::Program;

pub struct Pass<Form = Program> {
    pub name: &'static str,
    /// Says whether it changed the program.
    pub run: fn(&mut Form) -> bool,
}

/// Passes that are repeated, up to `rounds` times, until none changes the program.
pub struct Phase<Form: 'static = Program> {
    pub passes: &'static [Pass<Form>],
    pub rounds: usize,
}

const FOLD: Pass = Pass { name: "fold", run: fold::fold };
const PRUNE: Pass = Pass { name: "prune", run: prune::prune };
const TIDY: Pass = Pass { name: "tidy", run: tidy::tidy };
const THREAD: Pass = Pass { name: "thread", run: thread::thread };
const LOOPS: Pass = Pass { name: "loops", run: loops::loops };
const INLINE_ONCE: Pass = Pass { name: "inline-once", run: inline_once::inline_once };
const INLINE: Pass = Pass { name: "inline", run: inline::inline };
const SPECIALISE_CALLS: Pass =
    Pass { name: "specialise-calls", run: specialise_calls::specialise_calls };
const DEFUNCTIONALISE: Pass =
    Pass { name: "defunctionalise", run: defunctionalise::defunctionalise };
const CONTIFY: Pass = Pass { name: "contify", run: contify::contify };
const FLATTEN: Pass = Pass { name: "flatten", run: flatten::flatten };
const HOLES: Pass = Pass { name: "holes", run: holes::holes };
const UNROLL: Pass = Pass { name: "unroll", run: unroll::unroll };
const PEEL: Pass = Pass { name: "peel", run: peel::peel };
const PROMOTE: Pass = Pass { name: "promote", run: promote::promote };
const CHAINS: Pass = Pass { name: "chains", run: chains::chains };
const REUSE: Pass = Pass { name: "reuse", run: reuse::reuse };
const PRIME: Pass = Pass { name: "prime", run: prime::prime };
const WRAPS: Pass = Pass { name: "wraps", run: wraps::wraps };
const RANGES: Pass = Pass { name: "ranges", run: ranges::ranges };
const MASKS: Pass = Pass { name: "masks", run: masks::masks };
const SELECT: Pass = Pass { name: "select", run: select::select };
const SINK: Pass = Pass { name: "sink", run: sink::sink };

/// Before closure conversion come the shrinking reductions, so that closures capture no constants
/// and nothing dead. `fold` leaves dead code for `prune`, which leaves empty blocks for `tidy`. A
/// function that has become a loop no longer calls itself, so it may be inlined, and then the
/// references that it shared with its caller can be promoted.
pub const NESTED: &[Phase] =
    &[Phase { passes: &[FOLD, PRUNE, TIDY, THREAD, LOOPS, INLINE_ONCE, PROMOTE], rounds: 3 }];

/// Whatever copies code comes after hoisting, where a function is closed and holds no other.
pub const HOISTED: &[Phase] = &[
    // Remove the closures whose code is known where they are called.
    Phase {
        passes: &[
            FOLD,
            PRUNE,
            TIDY,
            THREAD,
            LOOPS,
            INLINE_ONCE,
            PROMOTE,
            FLATTEN,
            SPECIALISE_CALLS,
            INLINE,
        ],
        rounds: 5,
    },
    // The others become data. Dead closures must be gone by then, or they would become cases.
    Phase { passes: &[FOLD, PRUNE, TIDY, DEFUNCTIONALISE], rounds: 1 },
    Phase {
        passes: &[FOLD, PRUNE, TIDY, THREAD, LOOPS, INLINE_ONCE, CONTIFY, PROMOTE, FLATTEN, INLINE],
        rounds: 5,
    },
    // These look for plain recursion, and would hide it from each other in any other order.
    Phase { passes: &[FOLD, PRUNE, TIDY, LOOPS, HOLES, UNROLL, PEEL], rounds: 1 },
    Phase { passes: &[LOOPS, FOLD, PRUNE, TIDY, THREAD, INLINE_ONCE, PROMOTE], rounds: 3 },
    // Each value that is reused can show that others are the same.
    Phase { passes: &[REUSE, FOLD, PRUNE, TIDY, PRIME], rounds: 1 },
    Phase { passes: &[FOLD, REUSE], rounds: 2 },
    // A check that has gone no longer keeps its operation alive, or in its place.
    Phase { passes: &[CHAINS, RANGES, FOLD, PRUNE, TIDY], rounds: 1 },
    // These shape the code for the machine, and would get in the way of the passes above.
    Phase { passes: &[MASKS, WRAPS, SELECT, TIDY, SINK], rounds: 1 },
];

/// The names of passes that are gone, which `--without` still accepts.
pub const RETIRED: &[&str] = &["handlers"];

/// Each pass's name, once.
pub fn names() -> Vec<&'static str> {
    let all = NESTED.iter().chain(HOISTED).flat_map(|phase| phase.passes).map(|pass| pass.name);
    let lazy = crate::lazy::PHASES.iter().flat_map(|phase| phase.passes).map(|pass| pass.name);
    all.chain(lazy).collect::<indexmap::IndexSet<_>>().into_iter().collect()
}
