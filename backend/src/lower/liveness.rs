//! Which variables are live where, and which stack slots they get.
//!
//! Instructions are numbered along the dominator tree, so each variable has an interval from its
//! definition to its last use. Live sets are exact. Those of a function with very many live
//! variables would take quadratic space, so there `far` takes over the long-lived ones.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::{EntitySet, SecondaryMap};
use indexmap::IndexSet;
use pcf_middle::cminor::{Function, Instruction, Kind, Label, Operand, Operation, Variable};
use pcf_middle::graph::{Dominators, loop_depths};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::conventions::Conventions;
use super::copies::place_copied_fields;

/// With more live variables, a rare call of the runtime is treated like any other call, since
/// rejoining all of them after each such call would take quadratic space.
pub(super) const MOST_REJOINED: usize = 16;

/// An instruction's number.
pub(super) type Point = u32;

#[derive(Clone, Copy, Default)]
pub(super) struct Interval {
    pub(super) start: Point,
    pub(super) end: Point,
}

#[derive(Clone, Copy, Default)]
pub(super) enum Home {
    #[default]
    Register,
    /// In this slot across calls that may collect.
    Saved(u32),
    /// Always in this slot.
    Far(u32),
    /// Still in this field of an object, from which its one use loads it.
    Field(Operand, u32),
}

pub(super) struct Liveness {
    pub(super) dominators: Dominators<Label>,
    pub(super) predecessors: SecondaryMap<Label, Vec<Label>>,
    /// How many loops each block is in.
    pub(super) depths: SecondaryMap<Label, u8>,
    /// The point before each block's first instruction.
    pub(super) starts: SecondaryMap<Label, Point>,
    pub(super) live_in: SecondaryMap<Label, Vec<Variable>>,
    /// The variables that must survive each call or store, and each heap check.
    pub(super) across: FxHashMap<Point, Vec<Variable>>,
    pub(super) homes: SecondaryMap<Variable, Home>,
    pub(super) slots: u32,
}

/// Whether the instruction is a call during which objects may move.
pub(super) fn collects(operation: &Operation, conventions: &Conventions) -> bool {
    match operation {
        Operation::Call(call) | Operation::Try(call) => conventions.collects(call.callee),
        Operation::NewArray(..) => true,
        Operation::Service(service, _) => service.allocates(),
        _ => false,
    }
}

impl Liveness {
    pub(super) fn of(function: &Function, conventions: &Conventions) -> Self {
        let mut liveness = Self {
            dominators: pcf_middle::cminor::dominators(function),
            predecessors: SecondaryMap::new(),
            starts: SecondaryMap::new(),
            depths: SecondaryMap::new(),
            live_in: SecondaryMap::new(),
            across: FxHashMap::default(),
            homes: SecondaryMap::new(),
            slots: 0,
        };
        place_copied_fields(function, &mut liveness.homes);
        let (mut intervals, uses) = liveness.number(function);
        liveness.depths = loop_depths(&liveness.dominators, &liveness.predecessors);
        liveness.place_far(function, &mut intervals);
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

    pub(super) fn is_loop(&self, label: Label) -> bool {
        self.predecessors[label].iter().any(|&from| !self.dominators.is_forward(from, label))
    }

    /// The variables that the instruction's code reads.
    pub(super) fn reads(&self, instruction: &Instruction) -> impl Iterator<Item = Variable> {
        let is_put_off = self.is_put_off(instruction);
        let source = |operand: Operand| match self.homes[operand.as_variable()?] {
            Home::Field(object, _) => object.as_variable(),
            _ => operand.as_variable(),
        };
        instruction.operation.operands().filter(move |_| !is_put_off).filter_map(source)
    }

    /// Whether it is a load that waits for its use.
    pub(super) fn is_put_off(&self, instruction: &Instruction) -> bool {
        instruction
            .results
            .first()
            .is_some_and(|&result| matches!(self.homes[result], Home::Field(..)))
    }

    pub(super) fn end_of(&self, function: &Function, label: Label) -> Point {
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
            let mut visit = |defined: &[Variable], operands: &mut dyn Iterator<Item = Variable>| {
                defined.iter().for_each(|&variable| {
                    intervals[variable] = Interval { start: point, end: point }
                });
                for variable in operands {
                    intervals[variable].end = point;
                    uses[variable]
                        .extend((intervals[variable].start < self.starts[label]).then_some(label));
                }
                point += 1;
            };
            visit(&block.parameters, &mut std::iter::empty());
            block
                .instructions
                .iter()
                .for_each(|instruction| visit(&instruction.results, &mut self.reads(instruction)));
            visit(&[], &mut block.exit.operands().filter_map(Operand::as_variable));
        }
        (intervals, uses)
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
        for (index, instruction @ Instruction { results, operation, .. }) in
            block.instructions.iter().enumerate().rev()
        {
            results.iter().for_each(|result| _ = live.swap_remove(result));
            let operands: Vec<_> = self.reads(instruction).filter(is_near).collect();
            let is_allocation = matches!(operation, Operation::Allocate(_));
            // A heap check comes before the allocation, so its operands must survive too.
            live.extend(operands.iter().filter(|_| is_allocation));
            let is_call = collects(operation, conventions);
            if is_call
                || is_allocation
                || matches!(operation, Operation::Store(..) | Operation::Set(..))
            {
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
pub(super) fn colour(
    variables: &mut [Variable],
    intervals: &SecondaryMap<Variable, Interval>,
) -> Vec<u32> {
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
