//! What each nested function needs from the functions around it.

use cranelift_entity::SecondaryMap;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Atom, Block, FunctionName, Program, Variable};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum FreeName {
    Variable(Variable),
    Function(FunctionName),
}

/// The names that each function, or one inside it, uses but does not define. A recursive function
/// is among its own.
pub(crate) fn free_names(program: &Program) -> SecondaryMap<FunctionName, Vec<FreeName>> {
    let mut free = SecondaryMap::<_, Vec<_>>::new();
    for name in program.live_functions().into_iter().rev() {
        let function = &program[name];
        let inner = || function.groups().flat_map(|(_, group)| group).copied();
        let variables = function.blocks.values().flat_map(Block::binders).map(FreeName::Variable);
        let defined: FxHashSet<_> = variables.chain(inner().map(FreeName::Function)).collect();
        let mut used = IndexSet::<_, FxBuildHasher>::default();
        for block in function.blocks.values() {
            used.extend(block.operands().filter_map(Atom::as_variable).map(FreeName::Variable));
            used.extend(block.functions_used().map(FreeName::Function));
        }
        used.extend(inner().flat_map(|inner| &free[inner]));
        free[name] = used.into_iter().filter(|name| !defined.contains(name)).collect();
    }
    free
}
