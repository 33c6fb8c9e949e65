//! Positions for the code that may run out of stack or memory, so that the error can name a
//! definition.
//!
//! The library's code has no positions, and nor has what the passes make up. Once that is inlined,
//! only the code around it shows whose it is.

use cranelift_entity::SecondaryMap;

use crate::cminor::{Function, Label, Operation, Position};
use crate::graph::reverse_postorder;

/// Each call and allocation that lacks a position takes one from its block, or from an earlier one.
pub(super) fn borrow_positions(function: &mut Function) {
    let mut inherited = SecondaryMap::<Label, Position>::new();
    for label in reverse_postorder(Label::ENTRY, |label| function.blocks[label].exit.successors()) {
        let block = &mut function.blocks[label];
        let own = block.instructions.iter().map(|instruction| instruction.position);
        let mut latest = Position::first_of(own.chain([block.position, inherited[label]]));
        for instruction in &mut block.instructions {
            latest = instruction.position.or(latest);
            if takes_space(&instruction.operation) {
                instruction.position = latest;
            }
        }
        for next in block.exit.successors() {
            inherited[next] = inherited[next].or(block.position).or(latest);
        }
    }
}

/// None of these has an error of its own, whose position would change.
fn takes_space(operation: &Operation) -> bool {
    match operation {
        Operation::Allocate(_)
        | Operation::NewArray(..)
        | Operation::Call(_)
        | Operation::Try(_) => true,
        Operation::Service(service, _) => service.allocates(),
        _ => false,
    }
}
