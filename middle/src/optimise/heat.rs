//! A guess at which code runs often, so that only that code is allowed to grow.

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::cps::{FunctionName, Live, Mention, Program};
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
        let components =
            components(&live.functions, |name| program.functions.summary(name).used().collect());
        let mut groups = SecondaryMap::new();
        components
            .iter()
            .enumerate()
            .for_each(|(index, group)| group.iter().for_each(|&member| groups[member] = index));
        let mut hot = EntitySet::new();
        for component in components.iter().rev() {
            for &name in component {
                let summary = program.functions.summary(name);
                let has_closures = live.references[name].captured.is_some() && name != program.main;
                if component.len() > 1
                    || has_closures
                    || summary.callees().any(|callee| callee == name)
                {
                    hot.insert(name);
                }
                for &mention in &summary.mentions {
                    if let Mention::Call { callee, is_in_loop } = mention
                        && (is_in_loop || hot.contains(name))
                    {
                        hot.insert(callee);
                    }
                }
            }
        }
        Self { components, groups, hot }
    }

    pub(super) fn are_mutually_recursive(&self, left: FunctionName, right: FunctionName) -> bool {
        self.groups[left] == self.groups[right]
    }
}
