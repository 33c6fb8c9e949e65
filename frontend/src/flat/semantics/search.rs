//! The order in which choices are explored, and when to stop.
//!
//! A depth-first search is one round. A fair search is iterative deepening: each round is depth
//! first, gives up on a branch after so many choices, and prints the results that lie deeper than
//! the last round went. Compiled programs follow the same schedule, so they print in the same
//! order.

use super::message::{NO_RESULT, SUSPENDED};
use crate::flat::Program;
use crate::world::{Stop, World};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Search {
    /// How many results are wanted, if not all.
    pub first: Option<i64>,
    pub strategy: Strategy,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    #[default]
    DepthFirst,
    Fair,
}

/// One more choice a round would take quadratic time on a narrow tree, so the stride doubles while
/// the work does not. But a long stride into a wide tree would never end, so it is first tried in
/// silence, and halved if it runs over a budget.
pub mod fair {
    /// Down to this depth the stride is 1, so the shallowest results come first.
    pub const SHALLOW: i64 = 32;

    /// A trial may make this many times the choices of the last round.
    pub const BUDGET: i64 = 4;
}

/// Why a branch has no result.
pub(super) enum Halt {
    Failed,
    Suspended,
    /// This ends the whole search.
    Stopped(Stop),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

/// Depths count the choices made on a branch.
#[derive(Default)]
pub(super) struct Round {
    /// Results no deeper than this are not printed.
    floor: i64,
    limit: i64,
    budget: i64,
    work: i64,
    is_cut: bool,
    has_suspended: bool,
    found: i64,
    first: Option<i64>,
}

impl Round {
    pub(super) fn choose(&mut self, depth: i64) -> Result<(), Halt> {
        self.work += 1;
        if depth < self.limit && self.work <= self.budget {
            return Ok(());
        }
        self.is_cut = true;
        Err(Halt::Failed)
    }

    /// Whether a result at this depth is new, and is to be printed.
    pub(super) fn accepts(&mut self, depth: i64) -> bool {
        self.found += i64::from(depth > self.floor);
        depth > self.floor
    }

    pub(super) fn note(&mut self, halt: Halt) -> Result<(), Stop> {
        self.has_suspended |= matches!(halt, Halt::Suspended);
        if let Halt::Stopped(stop) = halt { Err(stop) } else { Ok(()) }
    }

    pub(super) fn has_enough(&self) -> bool {
        self.first == Some(self.found)
    }
}

/// `explore` does one round.
pub(super) fn search(
    program: &Program,
    world: &mut World,
    mut explore: impl FnMut(&mut Round, &mut World) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let mut round = Round { first: program.search.first, ..Round::default() };
    let mut explore = |round: &mut Round, floor, limit, budget| {
        *round = Round { floor, limit, budget, work: 0, is_cut: false, ..*round };
        explore(round, world)
    };
    let (mut floor, mut work) = (-1, 0);
    let mut stride = if program.search.strategy == Strategy::Fair { 1 } else { i64::MAX };
    loop {
        let limit = floor + stride;
        if stride > 1 && floor >= 0 {
            explore(&mut round, limit, limit, fair::BUDGET * work)?;
            if round.work > round.budget {
                stride /= 2;
                continue;
            }
        }
        explore(&mut round, floor, limit, i64::MAX)?;
        if !round.is_cut || round.has_enough() {
            break;
        } else if limit >= fair::SHALLOW && round.work < 2 * work {
            stride *= 2;
        }
        (floor, work) = (limit, round.work);
    }
    let text = if round.has_suspended { SUSPENDED } else { NO_RESULT };
    if round.found == 0 { Err(Stop::error(program.position, text)) } else { Ok(()) }
}
