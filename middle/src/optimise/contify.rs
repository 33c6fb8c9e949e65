//! Contification: a function that always returns to the same place becomes a continuation there.
//!
//! ```text
//! fun even(n) = … odd(m; return)          fun even(n) = … k5(m)
//! fun odd(n) = … even(m; return)    ==>   cont k5(n2) = … even(m2; return)
//! ```
//!
//! This is the dominator analysis of Fluet and Weeks. Its graph has an edge from each call's
//! continuation to the callee, where a tail call's continuation is the caller itself.

use std::mem;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::copy::{append, starts_program};
use crate::cps::{Callee, Continuation, Exit, FunctionName, Graph, Label, Live, Program};
use crate::graph::Dominators;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Node(u32);
entity_impl!(Node);

/// A continuation of a function, and the handler there. `Return` stands for the function itself.
type Place = (FunctionName, (Continuation, Option<Label>));
const ITSELF: (Continuation, Option<Label>) = (Continuation::Return, None);

pub(super) fn contify(program: &mut Program) -> bool {
    let mut moves = IndexMap::<FunctionName, Vec<_>, FxBuildHasher>::default();
    let destinations = destinations(program);
    let is_moving: rustc_hash::FxHashSet<_> =
        destinations.iter().map(|&(function, _)| function).collect();
    // A function whose host is moving too waits for the next round.
    for (function, (host, next)) in
        destinations.into_iter().filter(|(_, (host, _))| !is_moving.contains(host))
    {
        moves.entry(host).or_default().push((function, next));
    }
    for (&name, guests) in &moves {
        let mut host = mem::take(&mut program[name]);
        let entries: FxHashMap<_, _> = guests
            .iter()
            .map(|&(guest, (next, handler))| {
                (guest, append(&mut host, mem::take(&mut program[guest]), next, handler))
            })
            .collect();
        for block in host.blocks.values_mut() {
            if let Some(&entry) = block.known_callee().and_then(|callee| entries.get(&callee)) {
                block.exit = Exit::goto(entry, block.exit.operands().collect());
            }
        }
        host.sort_blocks();
        program[name] = host;
    }
    !moves.is_empty()
}

/// Each function that can move, and the continuation that it always returns to.
fn destinations(program: &Program) -> Vec<(FunctionName, Place)> {
    let Live { functions, references, .. } = program.live();
    let (mut places, mut nodes) = (PrimaryMap::<Node, Option<Place>>::new(), FxHashMap::default());
    let (root, mut edges) = (places.push(None), SecondaryMap::<Node, Vec<Node>>::new());
    let mut node = |place: Place| *nodes.entry(place).or_insert_with(|| places.push(Some(place)));
    for name in functions {
        edges[root].extend(references[name].captured.map(|_| node((name, ITSELF))));
        for block in program[name].blocks.values() {
            if let Exit::Call(Callee::Known(callee), _, next, handler) = block.exit {
                let from = if starts_program(program, name, block) {
                    root
                } else {
                    node((name, (next, handler)))
                };
                edges[root].extend((next != Continuation::Return && from != root).then_some(from));
                edges[from].push(node((callee, ITSELF)));
            }
        }
    }
    let dominators = Dominators::new(root, |from| edges[from].clone());
    let (mut found, mut top) = (Vec::new(), None);
    for &node in &dominators.preorder()[1..] {
        match top.filter(|&top| dominators.dominates(top, node)) {
            Some(top) => found.extend(places[node].map(|(function, _)| function).zip(places[top])),
            None => top = Some(node),
        }
    }
    found
}
