//! Which variables are live where, and which stack slots they get.
//!
//! Instructions are numbered along the dominator tree, so each variable has an interval from its
//! definition to its last use. Live sets are exact, except in a *crowded* function, such as a top
//! level with thousands of definitions, where they would take quadratic space. There the long-lived
//! variables are *far*: they always stay in the frame, and count as live to the end of their
//! interval, or of a loop around that.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::{EntitySet, SecondaryMap};
use indexmap::IndexSet;
use pcf_middle::cminor::{Function, Instruction, Kind, Label, Operand, Operation, Variable};
use pcf_middle::graph::Dominators;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::conventions::Conventions;

/// A function is crowded if more intervals than this overlap.
const CROWD: usize = 128;

/// In a crowded function, a longer interval is far.
const NEAR: u32 = 16;

/// With more live variables, a rare call of the runtime is treated like any other call, since
/// rejoining all of them after each such call would take quadratic space.
pub(super) const MOST_REJOINED: usize = 16;

/// An instruction's number.
pub(super) type Point = u32;

#[derive(Clone, Copy, Default)]
struct Interval {
    start: Point,
    end: Point,
}

#[derive(Clone, Copy, Default)]
pub(super) enum Home {
    #[default]
    Register,
    /// In this slot across calls that may collect.
    Saved(u32),
    /// Always in this slot.
    Far(u32),
}

pub(super) struct Liveness {
    pub(super) dominators: Dominators<Label>,
    pub(super) predecessors: SecondaryMap<Label, Vec<Label>>,
    /// The point before each block's first instruction.
    pub(super) starts: SecondaryMap<Label, Point>,
    pub(super) live_in: SecondaryMap<Label, Vec<Variable>>,
    /// The variables that must survive each call or store, and each heap check.
    pub(super) across: FxHashMap<Point, Vec<Variable>>,
    pub(super) homes: SecondaryMap<Variable, Home>,
    /// The far pointers have the first slots. This is where each dies, latest first.
    pub(super) far_roots: Vec<Point>,
    pub(super) slots: u32,
}

/// Whether the instruction is a call during which objects may move.
pub(super) fn collects(operation: &Operation, conventions: &Conventions) -> bool {
    match operation {
        Operation::Call(call) => conventions.collects(call.callee),
        Operation::Service(service, _) => service.allocates(),
        _ => false,
    }
}

impl Liveness {
    pub(super) fn of(function: &Function, conventions: &Conventions) -> Self {
        let mut liveness = Self {
            dominators: function.dominators(),
            predecessors: SecondaryMap::new(),
            starts: SecondaryMap::new(),
            live_in: SecondaryMap::new(),
            across: FxHashMap::default(),
            homes: SecondaryMap::new(),
            far_roots: Vec::new(),
            slots: 0,
        };
        let (mut intervals, uses) = liveness.number(function);
        liveness.place_far(function, &intervals);
        for variable in function
            .variables
            .keys()
            .filter(|&variable| !matches!(liveness.homes[variable], Home::Far(_)))
            .collect::<Vec<_>>()
        {
            liveness.spread(function, variable, &mut intervals[variable], &uses[variable]);
        }
        let mut saved = EntitySet::new();
        for label in function.blocks.keys() {
            liveness.scan(function, label, conventions, &mut saved);
        }
        liveness.place_saved(saved.iter().collect(), &intervals);
        liveness
    }

    fn end_of(&self, function: &Function, label: Label) -> Point {
        self.starts[label] + function.blocks[label].instructions.len() as Point + 1
    }

    /// Gives each variable's interval, and the blocks that use it.
    fn number(
        &mut self,
        function: &Function,
    ) -> (SecondaryMap<Variable, Interval>, SecondaryMap<Variable, Vec<Label>>) {
        let (mut intervals, mut uses, mut point) =
            (SecondaryMap::<_, Interval>::new(), SecondaryMap::<_, Vec<_>>::new(), 0);
        for &label in self.dominators.preorder() {
            let block = &function.blocks[label];
            self.starts[label] = point;
            block
                .exit
                .successors()
                .into_iter()
                .for_each(|next| self.predecessors[next].push(label));
            let mut visit = |defined: &[Variable], operands: &mut dyn Iterator<Item = Operand>| {
                defined.iter().for_each(|&variable| {
                    intervals[variable] = Interval { start: point, end: point }
                });
                for variable in operands.filter_map(Operand::as_variable) {
                    intervals[variable].end = point;
                    uses[variable]
                        .extend((intervals[variable].start < self.starts[label]).then_some(label));
                }
                point += 1;
            };
            visit(&block.parameters, &mut std::iter::empty());
            block.instructions.iter().for_each(|instruction| {
                visit(&instruction.results, &mut instruction.operation.operands())
            });
            visit(&[], &mut block.exit.operands());
        }
        (intervals, uses)
    }

    fn place_far(&mut self, function: &Function, intervals: &SecondaryMap<Variable, Interval>) {
        let mut long: Vec<_> = function
            .variables
            .keys()
            .filter(|&variable| intervals[variable].end - intervals[variable].start > NEAR)
            .collect();
        if colour(&mut long, intervals).into_iter().all(|colour| (colour as usize) < CROWD) {
            return;
        }
        // A slot that the collector has stopped updating must not be scanned again on a later
        // round of a loop, so no interval ends inside one.
        let mut loop_ends = vec![
            0;
            self.dominators.preorder().last().map_or(0, |&last| self.end_of(function, last))
                as usize
                + 1
        ];
        for (header, sources) in self.predecessors.iter() {
            loop_ends[self.starts[header] as usize] =
                sources.iter().map(|&source| self.end_of(function, source)).max().unwrap_or(0);
        }
        let mut reach = 0;
        let open: Vec<bool> = (0..)
            .zip(&loop_ends)
            .map(|(point, &end)| {
                reach = reach.max(end);
                reach > point
            })
            .collect();
        for point in (0..open.len()).rev() {
            loop_ends[point] = if open[point] { loop_ends[point + 1] } else { point as Point };
        }
        let death = |variable: Variable| loop_ends[intervals[variable].end as usize];
        let is_pointer = |variable: Variable| function.variables[variable].kind == Kind::Pointer;
        long.sort_by_key(|&variable| Reverse((is_pointer(variable), death(variable))));
        for variable in long {
            self.far_roots.extend(is_pointer(variable).then(|| death(variable)));
            self.homes[variable] = Home::Far(self.slots);
            self.slots += 1;
        }
    }

    /// Walks back from the variable's uses to its definition.
    fn spread(
        &mut self,
        function: &Function,
        variable: Variable,
        interval: &mut Interval,
        uses: &[Label],
    ) {
        let mut pending = uses.to_vec();
        while let Some(label) = pending.pop() {
            if self.starts[label] > interval.start && self.live_in[label].last() != Some(&variable)
            {
                self.live_in[label].push(variable);
                pending.extend(&self.predecessors[label]);
                interval.end = self.predecessors[label]
                    .iter()
                    .map(|&from| self.end_of(function, from))
                    .fold(interval.end, Point::max);
            }
        }
    }

    /// Finds what is live across the block's calls, and adds the pointers among it to `saved`.
    fn scan(
        &mut self,
        function: &Function,
        label: Label,
        conventions: &Conventions,
        saved: &mut EntitySet<Variable>,
    ) {
        let block = &function.blocks[label];
        let is_near = |variable: &Variable| !matches!(self.homes[*variable], Home::Far(_));
        let mut live = IndexSet::<_, FxBuildHasher>::default();
        live.extend(block.exit.successors().into_iter().flat_map(|next| &self.live_in[next]));
        live.extend(block.exit.operands().filter_map(Operand::as_variable).filter(is_near));
        for (index, Instruction { results, operation, .. }) in
            block.instructions.iter().enumerate().rev()
        {
            results.iter().for_each(|result| _ = live.swap_remove(result));
            let operands = operation.operands().filter_map(Operand::as_variable).filter(is_near);
            let is_allocation = matches!(operation, Operation::Allocate(_));
            // A heap check comes before the allocation, so its operands must survive too.
            live.extend(
                operation
                    .operands()
                    .filter_map(Operand::as_variable)
                    .filter(|variable| is_allocation && is_near(variable)),
            );
            let is_call = collects(operation, conventions);
            if is_call || is_allocation || matches!(operation, Operation::Store(..)) {
                if is_call || live.len() > MOST_REJOINED {
                    saved.extend(
                        live.iter()
                            .copied()
                            .filter(|&variable| function.variables[variable].kind == Kind::Pointer),
                    );
                }
                self.across.insert(
                    self.starts[label] + 1 + index as Point,
                    live.iter().copied().collect(),
                );
            }
            live.extend(operands);
        }
    }

    fn place_saved(
        &mut self,
        mut variables: Vec<Variable>,
        intervals: &SecondaryMap<Variable, Interval>,
    ) {
        let (first, colours) = (self.slots, colour(&mut variables, intervals));
        for (variable, colour) in variables.into_iter().zip(colours) {
            self.homes[variable] = Home::Saved(first + colour);
            self.slots = self.slots.max(first + colour + 1);
        }
    }
}

/// Sorts the variables, and numbers them so that two whose intervals overlap differ.
fn colour(variables: &mut [Variable], intervals: &SecondaryMap<Variable, Interval>) -> Vec<u32> {
    variables.sort_by_key(|&variable| intervals[variable].start);
    // Each colour, and the point after which it is free.
    let mut colours = BinaryHeap::<Reverse<(Point, u32)>>::new();
    let choose = |&variable: &Variable| {
        let Interval { start, end } = intervals[variable];
        let is_free = colours.peek().is_some_and(|&Reverse((busy, _))| busy < start);
        let colour = is_free
            .then(|| colours.pop())
            .flatten()
            .map_or(colours.len() as u32, |Reverse((_, colour))| colour);
        colours.push(Reverse((end, colour)));
        colour
    };
    variables.iter().map(choose).collect()
}
