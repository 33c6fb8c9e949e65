//! Peeling: a recursive function's quick ways out are copied into its callers.
//!
//! ```text
//! fib(a; k1)   ==>   if a < 2 then k2 else k3
//!                    cont k2() = k1(a)
//!                    cont k3() = fib(a; k1)
//! ```
//!
//! Half the calls in a tree recursion are at leaves, and Cranelift saves registers on entry even
//! for those. Where the quick way is not taken, the call starts afresh: what ran before it did no
//! input or output, and if it could fail it already has.

use cranelift_entity::SecondaryMap;

use super::allowance::Allowance;
use super::copy::{fresh_copy, splice};
use super::heat::CallGraph;
use crate::cps::{
    Block, Continuation, Exit, Function, FunctionName, Graph, Label, Operation, Program, atoms,
};

/// The most statements and exits on a quick way out.
const QUICK: usize = 5;
const LARGEST_PEEL: usize = 10;
const LARGEST_HOST: usize = 1000;

pub(super) fn peel(program: &mut Program) -> bool {
    let live = program.live();
    let (graph, mut peels) =
        (CallGraph::of(program, &live), SecondaryMap::<FunctionName, Option<Function>>::new());
    for name in live.functions {
        let (function, calls) = (&program[name], program[name].calls_of(name));
        let in_loops = function.in_loops();
        if calls.len() > 1 || calls.iter().any(|&call| in_loops[call]) {
            peels[name] = quick_part(function, name);
        }
    }
    let mut allowance = Allowance::of(program, "peel");
    program.rewrite_functions(|program, name, function| {
        if !graph.hot.contains(name) || function.size() > LARGEST_HOST {
            return false;
        }
        let before = function.blocks.len();
        for label in function.blocks.keys() {
            if let Some(peel) =
                function.blocks[label].known_callee().and_then(|callee| peels[callee].clone())
                && allowance.spend(program, peel.size())
            {
                splice(function, label, fresh_copy(program, peel));
            }
        }
        function.blocks.len() > before
    })
}

fn quick_part(function: &Function, name: FunctionName) -> Option<Function> {
    const SLOW: usize = QUICK + 1;
    let cost = |block: &Block| {
        let is_simple = block.statements.iter().all(|statement| {
            matches!(statement.operation, Operation::Operator(..) | Operation::Field(..))
        });
        if is_simple && !matches!(block.exit, Exit::Call(..)) {
            block.statements.len() + 1
        } else {
            SLOW
        }
    };
    let onward = |label: Label| {
        function.blocks[label].exit.successors().into_iter().filter(move |&next| next > label)
    };
    // The least cost before each block, and from its start to a return.
    let (mut before, mut after) =
        (SecondaryMap::with_default(SLOW), SecondaryMap::with_default(SLOW));
    before[Label::ENTRY] = 0;
    for (label, block) in &function.blocks {
        onward(label).for_each(|next| before[next] = before[next].min(before[label] + cost(block)));
    }
    for (label, block) in function.blocks.iter().rev() {
        let rest = if matches!(block.exit, Exit::Jump(Continuation::Return, _)) {
            Some(0)
        } else {
            onward(label).map(|next| after[next]).min()
        };
        after[label] = cost(block) + rest.unwrap_or(SLOW);
    }
    let is_quick = |label: Label| before[label] + after[label] <= QUICK;
    if !is_quick(Label::ENTRY) {
        return None;
    }
    let mut part = function.clone();
    let exit = Exit::call(name, atoms(function.parameters()), Continuation::Return);
    let afresh = part.blocks.push(Block { exit, position: function.position, ..Block::default() });
    for label in function.blocks.keys() {
        let exit = &mut part.blocks[label].exit;
        exit.relabel(|next| if next > label && is_quick(next) { next } else { afresh });
        if matches!(exit, Exit::Jump(Continuation::Block(next), _) if *next == afresh) {
            *exit = Exit::goto(afresh, Vec::new());
        }
    }
    part.sort_blocks();
    Some(part).filter(|part| part.size() <= LARGEST_PEEL)
}
