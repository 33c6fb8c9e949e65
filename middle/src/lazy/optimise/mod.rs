//! The passes on the flat form, which remove thunks.
//!
//! None changes a program's results or their order. Only `strictness` can change how one that goes
//! wrong ends.

mod clone;
mod demand;
mod float;
mod ground;
mod speculate;
mod strictness;
mod unfold;
mod unpack;
mod unwrap;

use pcf_frontend::flat::{FunctionName, Program};

use super::Expanded;
use crate::graph::components;
use crate::optimise::{Pass, Phase};

/// The one pass that can change which of two errors a program stops with.
pub const REORDERING: &str = "strictness";

const UNFOLD: Pass<Expanded> = Pass { name: "unfold", run: unfold::unfold };
const CLONE: Pass<Expanded> = Pass { name: "clone", run: clone::clone };
const UNPACK: Pass<Expanded> = Pass { name: "unpack", run: unpack::unpack };
const UNWRAP: Pass<Expanded> = Pass { name: "unwrap", run: unwrap::unwrap };
const GROUND: Pass<Expanded> = Pass { name: "ground", run: ground::ground };
const FLOAT: Pass<Expanded> = Pass { name: "float", run: float::float };
const ORDER: Pass<Expanded> = Pass { name: "order", run: strictness::order };
const STRICTNESS: Pass<Expanded> = Pass { name: REORDERING, run: strictness::strictness };
const SPECULATE: Pass<Expanded> = Pass { name: "speculate", run: speculate::speculate };

pub const PHASES: &[Phase<Expanded>] = &[
    // The analyses say more of a parameter than of a field, and of a known call than of another.
    // A function that has become known can be unfolded, which may show more tuples.
    Phase { passes: &[UNFOLD, UNPACK], rounds: 2 },
    // They have one answer for each function, so each use gets its own.
    Phase { passes: &[UNWRAP, CLONE, GROUND], rounds: 1 },
    // `order` and `strictness` say where a variable is evaluated, and `float` moves its definition
    // there. What keeps the order of evaluation goes first, to leave `strictness` the least to do.
    Phase {
        passes: &[FLOAT, ORDER, FLOAT, SPECULATE, STRICTNESS, FLOAT, SPECULATE, ORDER, FLOAT],
        rounds: 1,
    },
];

/// Cuts `list` down to the start that it shares with `other`.
fn keep_common_start<T: PartialEq>(list: &mut Vec<T>, other: &[T]) {
    list.truncate(list.iter().zip(other).take_while(|(left, right)| left == right).count());
}

/// The groups of functions that use each other, callees first, each with whether it recurses.
fn groups(program: &Program) -> Vec<(Vec<FunctionName>, bool)> {
    let groups = components(&program.live_functions(), |name| program.functions_used(name));
    let recurses =
        |group: &[_]| group.len() > 1 || program.functions_used(group[0]).contains(&group[0]);
    groups.into_iter().map(|group| (group.clone(), recurses(&group))).collect()
}
