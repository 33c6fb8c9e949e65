//! Inlining under a size budget: a copy of a small function takes the place of a call.
//!
//! ```text
//! fun max(a, b) = if a >= b …          k2(x, 0)
//! max(x, 0; k1)                  ==>   cont k2(a, b) = if a >= b … k1(a) …
//! ```
//!
//! Callees go first, so a function's size includes what has been inlined into it.

use std::cell::LazyCell;
use std::mem;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::allowance::Allowance;
use super::copy::{fresh_copy, splice};
use super::heat::CallGraph;
use crate::cps::{
    Atom, Continuation, Exit, Function, FunctionName, Graph, Label, Live, Operation, Program, Type,
    Variable,
};

/// No larger than the call that it replaces.
pub(super) const TINY: usize = 4;
/// Worth inlining wherever the call may run often.
const SMALL: usize = 30;
/// Worth inlining there if an argument is known or the result is taken apart at once.
const PROMISING: usize = 70;
/// Or if all the copies together add no more than this.
const FEW_COPIES: usize = 150;
/// A function this large takes in only tiny ones.
const LARGEST_HOST: usize = 500;

pub(super) fn inline(program: &mut Program) -> bool {
    let live = program.live();
    let graph = CallGraph::of(program, &live);

    let (mut allowance, mut changed) = (Allowance::of(program, "inline"), false);
    // The size of each finished function that does not call itself.
    let mut sizes = SecondaryMap::<FunctionName, Option<usize>>::new();
    for component in &graph.components {
        let measure = |program: &Program, name: FunctionName| {
            program
                .functions
                .summary(name)
                .callees()
                .all(|callee| callee != name)
                .then(|| weight(&program[name]))
        };
        component.iter().for_each(|&name| sizes[name] = measure(program, name));
        for &name in component {
            let mut calls = choose(program, &live, &graph, &sizes, name);
            calls.retain(|&(_, callee)| {
                sizes[callee].is_some_and(|size| size <= TINY || allowance.spend(program, size))
            });
            if calls.is_empty() {
                continue;
            }
            let mut host = mem::take(&mut program[name]);
            for (label, callee) in calls {
                splice(&mut host, label, fresh_copy(program, program[callee].clone()));
            }
            host.sort_blocks();
            program[name] = host;
            sizes[name] = measure(program, name);
            changed = true;
        }
    }
    changed
}

/// The calls in this function that are worth inlining, each with its callee.
fn choose(
    program: &Program,
    live: &Live,
    graph: &CallGraph,
    sizes: &SecondaryMap<FunctionName, Option<usize>>,
    name: FunctionName,
) -> Vec<(Label, FunctionName)> {
    let (host, mut chosen) = (&program[name], Vec::new());
    if program.functions.summary(name).callees().all(|callee| sizes[callee].is_none()) {
        return chosen;
    }
    let (in_loops, built, mut host_size) =
        (host.in_loops(), LazyCell::new(|| built_in(host)), weight(host));
    for (label, block) in &host.blocks {
        let Some((callee, size)) =
            block.known_callee().and_then(|callee| Some((callee, sizes[callee]?)))
        else {
            continue;
        };
        let is_hot =
            (graph.hot.contains(name) || in_loops[label]) && host_size + size <= LARGEST_HOST;
        let is_rare =
            size * (live.references[callee].calls as usize).saturating_sub(1) <= FEW_COPIES;
        // Within a recursion, each round would copy the previous round's copies. So it
        // would in a search, where each continuation leads on to the next.
        let pays = || {
            if graph.are_mutually_recursive(name, callee)
                || program[callee].results == [Type::ANSWER]
            {
                size <= SMALL / 2
            } else {
                size <= SMALL || is_rare || (size <= PROMISING && is_promising(host, label, &built))
            }
        };
        if size <= TINY || (is_hot && pays()) {
            chosen.push((label, callee));
            host_size += size;
        }
    }
    chosen
}

/// The size, less the blocks that only stop the program, such as those of bounds checks.
fn weight(function: &Function) -> usize {
    let stops = function
        .blocks
        .values()
        .filter(|block| block.exit == Exit::Unreachable && block.statements.len() == 1);
    function.size() - 2 * stops.count()
}

fn built_in(function: &Function) -> FxHashSet<Variable> {
    let builders = function.statements().filter(|statement| {
        matches!(
            statement.operation,
            Operation::Construct(..) | Operation::Closure(..) | Operation::Cell(..)
        )
    });
    builders.map(|statement| statement.variable).collect()
}

fn is_promising(host: &Function, label: Label, built: &FxHashSet<Variable>) -> bool {
    let Exit::Call(_, arguments, next, _) = &host.blocks[label].exit else { return false };
    let is_known = |argument: &Atom| {
        argument
            .as_variable()
            .map_or(matches!(argument, Atom::Constant(_)), |variable| built.contains(&variable))
    };
    let is_tested = |next: Label| match host.blocks[next].exit {
        Exit::Case(Atom::Variable(value), ..) => host.blocks[next].parameters.contains(&value),
        _ => false,
    };
    arguments.iter().any(is_known) || matches!(*next, Continuation::Block(next) if is_tested(next))
}
