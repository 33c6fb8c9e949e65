//! A guess at how often each block of a function runs, from its loops and branches.

use cranelift_entity::SecondaryMap;

use crate::cps::{Function, Graph, Label};
use crate::graph::Dominators;

/// A loop is taken to go round this many times.
const ROUNDS: f64 = 8.0;

/// Deeper loops count as this deep, so that every guess is finite.
const DEEPEST: i32 = 100;

/// It is 0 outside loops. The ways out of a block that stay in its loop are equally likely.
pub(super) fn frequencies(
    function: &Function,
    dominators: &Dominators<Label>,
) -> SecondaryMap<Label, f64> {
    let depths = depths(function, dominators);
    let (mut shares, mut frequencies) = (SecondaryMap::<Label, f64>::new(), SecondaryMap::new());
    for &label in dominators.preorder() {
        let (depth, successors) = (depths[label], function.blocks[label].exit.successors());
        let share = if depth == 0 { 1.0 } else { shares[label].min(1.0) };
        let stays = |next: Label| depth > 0 && depths[next] >= depth;
        let ways = successors.iter().filter(|&&next| stays(next)).count();
        for next in successors {
            shares[next] += if stays(next) { share / ways as f64 } else { share };
        }
        frequencies[label] = if depth == 0 { 0.0 } else { share * ROUNDS.powi(depth.min(DEEPEST)) };
    }
    frequencies
}

/// How many loops each block is in, however large they are. Inner loops come first, and each is
/// then merged into its header, so that no block is walked twice.
fn depths(function: &Function, dominators: &Dominators<Label>) -> SecondaryMap<Label, i32> {
    let (predecessors, mut depths) = (function.predecessors(), SecondaryMap::new());
    let [mut parents, mut merged] = [(); 2].map(|()| SecondaryMap::<Label, Option<Label>>::new());
    for &header in dominators.preorder().iter().rev() {
        let inside = |label: Label| {
            predecessors[label].iter().copied().filter(|&from| dominators.dominates(header, from))
        };
        let mut pending = Vec::from_iter(inside(header));
        depths[header] = i32::from(!pending.is_empty());
        while let Some(label) = pending.pop() {
            if label == header {
                continue;
            }
            match merged[label].replace(header) {
                Some(outer) => pending.push(outer),
                None => {
                    parents[label] = Some(header);
                    pending.extend(inside(label));
                }
            }
        }
    }
    for &label in dominators.preorder() {
        depths[label] += parents[label].map_or(0, |header| depths[header]);
    }
    depths
}
