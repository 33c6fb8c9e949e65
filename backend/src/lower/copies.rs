//! Fields that are loaded only to be copied into a large object, as by `{ r with f = v }`.
//!
//! Loading them all first would put a copy of the record in the frame, and make a deep recursion
//! many times as large. So each is loaded just as it is stored.

use cranelift_entity::SecondaryMap;
use pcf_middle::cminor::{Block, Function, Instruction, Operand, Operation, Variable};
use rustc_hash::FxHashMap;

use super::liveness::Home;

/// An object with no more fields than this is built from registers.
const SMALL: usize = 8;

pub(super) fn place_copied_fields(function: &Function, homes: &mut SecondaryMap<Variable, Home>) {
    let mut uses = SecondaryMap::<Variable, u32>::new();
    let operands = function.blocks.values().flat_map(Block::operands);
    operands.filter_map(Operand::as_variable).for_each(|variable| uses[variable] += 1);
    for block in function.blocks.values() {
        let mut loads = FxHashMap::default();
        for Instruction { results, operation, .. } in &block.instructions {
            match operation {
                &Operation::Load(object, index) if uses[results[0]] == 1 => {
                    loads.insert(results[0], Home::Field(object, index));
                }
                // The field may change, and the call must not keep all of the object alive.
                Operation::Store(..) | Operation::Call(_) | Operation::Try(_) => {
                    loads = FxHashMap::default()
                }
                Operation::Allocate(object) if object.fields().count() > SMALL => {
                    for field in object.fields().filter_map(Operand::as_variable) {
                        loads.remove(&field).into_iter().for_each(|home| homes[field] = home);
                    }
                }
                _ => {}
            }
        }
    }
}
