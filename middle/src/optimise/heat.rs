//! A guess at which code runs often, so that only that code is allowed to grow.

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::cps::{Block, FunctionName, Live, Program};
use crate::graph::components;

pub(super) struct CallGraph {
    /// The groups of functions that call each other or make closures of each other, callees first.
    pub(super) components: Vec<Vec<FunctionName>>,
    groups: SecondaryMap<FunctionName, usize>,
    /// The functions that recurse, have closures, or are called from a loop or from one such.
    pub(super) hot: EntitySet<FunctionName>,
}

impl CallGraph {
    pub(super) fn of(program: &Program, live: &Live) -> Self {
        let components = components(&live.functions, |name| {
            program[name].blocks.values().flat_map(Block::functions_used).collect()
        });
        let mut groups = SecondaryMap::new();
        components
            .iter()
            .enumerate()
            .for_each(|(index, group)| group.iter().for_each(|&member| groups[member] = index));
        let mut hot = EntitySet::new();
        for component in components.iter().rev() {
            for &name in component {
                let function = &program[name];
                let has_closures = live.references[name].captured.is_some() && name != program.main;
                if component.len() > 1
                    || has_closures
                    || function.callees().any(|callee| callee == name)
                {
                    hot.insert(name);
                }
                let in_loops = function.in_loops();
                for (label, block) in &function.blocks {
                    hot.extend(
                        block.known_callee().filter(|_| in_loops[label] || hot.contains(name)),
                    );
                }
            }
        }
        Self { components, groups, hot }
    }

    pub(super) fn are_mutually_recursive(&self, left: FunctionName, right: FunctionName) -> bool {
        self.groups[left] == self.groups[right]
    }
}
