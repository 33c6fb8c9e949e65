//! The long-lived variables of a *crowded* function, such as a top level with thousands of
//! definitions.
//!
//! Following each of them from register to slot and back would take quadratic time. So they are
//! *far*: they always stay in the frame. They share slots like any others, and the collector is told
//! of exactly those that are live.

use cranelift_entity::SecondaryMap;
use pcf_middle::cminor::{Function, Kind, Label, Operation, Variable};
use rustc_hash::FxHashMap;

use super::conventions::MOST_PASSED;
use super::liveness::{Home, Interval, Liveness, Point, colour};
use super::slot_sets::{SlotSet, SlotSets};

/// A function is crowded if more long intervals than this overlap.
const CROWD: u32 = 128;

/// A longer interval is long.
const NEAR: u32 = 16;

/// The slots of the far pointers that must survive each instruction.
pub(super) struct FarRoots {
    pub(super) sets: SlotSets,
    pub(super) across: FxHashMap<Point, SlotSet>,
}

impl Liveness {
    pub(super) fn place_far(
        &mut self,
        function: &Function,
        intervals: &mut SecondaryMap<Variable, Interval>,
    ) {
        let is_long =
            |variable: Variable| intervals[variable].end - intervals[variable].start > NEAR;
        let mut long: Vec<_> =
            function.variables.keys().filter(|&variable| is_long(variable)).collect();
        // These crowd a function however soon they die.
        let wide = function.blocks.values().filter(|block| block.parameters.len() > MOST_PASSED);
        long.extend(
            wide.flat_map(|block| &block.parameters).filter(|&&variable| !is_long(variable)),
        );
        if colour(&mut long, intervals).into_iter().all(|colour| colour < CROWD) {
            return;
        }
        self.extend_over_loops(function, &long, intervals);
        for (slot, variable) in colour(&mut long, intervals).into_iter().zip(long) {
            self.homes[variable] = Home::Far(slot);
            self.slots = self.slots.max(slot + 1);
        }
    }

    /// A variable that is used in a loop which starts after its definition lives to that loop's end.
    /// The variables come in the order of their definitions.
    fn extend_over_loops(
        &self,
        function: &Function,
        variables: &[Variable],
        intervals: &mut SecondaryMap<Variable, Interval>,
    ) {
        let mut headers = self.dominators.preorder().to_vec();
        // Those that start after the definition at hand, latest first, and joined where they overlap.
        let mut loops = Vec::<Interval>::new();
        for &variable in variables.iter().rev() {
            let interval = &mut intervals[variable];
            while let Some(header) = headers.pop_if(|header| self.starts[*header] > interval.start)
            {
                let ends =
                    self.predecessors[header].iter().map(|&from| self.end_of(function, from));
                let start = self.starts[header];
                let mut end = ends.fold(start, Point::max);
                while let Some(inner) = loops.pop_if(|inner| inner.start <= end) {
                    end = end.max(inner.end);
                }
                loops.push(Interval { start, end });
            }
            if let Some(last) = loops.get(loops.partition_point(|later| later.start > interval.end))
            {
                interval.end = interval.end.max(last.end);
            }
        }
    }
}

impl FarRoots {
    /// Goes backwards through the function until nothing changes.
    pub(super) fn of(function: &Function, liveness: &Liveness) -> Self {
        let mut roots = Self { sets: SlotSets::new(liveness.slots), across: FxHashMap::default() };
        let mut live_in = SecondaryMap::<Label, SlotSet>::new();
        let mut changed = liveness.homes.values().any(|home| matches!(home, Home::Far(_)));
        while std::mem::take(&mut changed) {
            for &label in liveness.dominators.preorder().iter().rev() {
                let successors = function.blocks[label].exit.successors().into_iter();
                let live_out = successors
                    .fold(SlotSet::default(), |all, next| roots.sets.union(all, live_in[next]));
                let live = roots.scan(function, liveness, label, live_out);
                changed |=
                    std::mem::replace(&mut live_in[label], live) != live && liveness.is_loop(label);
            }
        }
        roots
    }

    /// Gives what is live before the block, from what is live after it.
    fn scan(
        &mut self,
        function: &Function,
        liveness: &Liveness,
        label: Label,
        live: SlotSet,
    ) -> SlotSet {
        let mut mark = |set, variables: &mut dyn Iterator<Item = Variable>, is_live| {
            variables.fold(set, |set, variable| match liveness.homes[variable] {
                Home::Far(slot) if function.variables[variable].kind == Kind::Pointer => {
                    self.sets.assign(set, slot, is_live)
                }
                _ => set,
            })
        };
        let block = &function.blocks[label];
        let mut live = mark(
            live,
            &mut block.exit.operands().filter_map(|operand| operand.as_variable()),
            true,
        );
        for (index, instruction) in block.instructions.iter().enumerate().rev() {
            let after = mark(live, &mut instruction.results.iter().copied(), false);
            live = mark(after, &mut liveness.reads(instruction), true);
            // A call has taken its arguments, but a heap check comes before its object takes its
            // fields.
            let is_allocation = matches!(instruction.operation, Operation::Allocate(_));
            let point = liveness.starts[label] + 1 + index as Point;
            self.across.insert(point, if is_allocation { live } else { after });
        }
        mark(live, &mut block.parameters.iter().copied(), false)
    }
}
