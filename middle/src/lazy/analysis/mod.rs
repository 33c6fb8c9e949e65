//! What is known about an expanded program. Each analysis builds on those before it.

mod accumulators;
mod effects;
mod flow;
mod laziness;
mod storage;

use pcf_frontend::flat::Program;

pub(super) use self::accumulators::accumulators;
pub(super) use self::effects::{Effect, Effects};
pub(super) use self::flow::{Class, Flow, Part};
pub(super) use self::laziness::{Cells, Holder, Laziness, transfers};
pub(super) use self::storage::{Selection, Storage};

pub(super) struct Analysis {
    pub(super) flow: Flow,
    pub(super) laziness: Laziness,
    pub(super) effects: Effects,
}

impl Analysis {
    /// Changes the program as [`Flow::of`] does.
    pub(super) fn of(program: &mut Program) -> Self {
        let flow = Flow::of(program);
        let laziness = Laziness::of(program, &flow, &[]);
        Self { effects: Effects::of(program, &flow, &laziness), flow, laziness }
    }
}
