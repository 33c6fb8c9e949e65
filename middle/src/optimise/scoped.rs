//! A table for a walk down the dominator tree.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::cps::Label;
use crate::graph::Dominators;

/// Facts that hold in the blocks dominated by the one that learnt them.
pub(super) struct Scoped<Key, Value>(FxHashMap<Key, SmallVec<[(Label, Value); 1]>>);

impl<Key, Value> Default for Scoped<Key, Value> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<Key: Eq + Hash, Value: Copy> Scoped<Key, Value> {
    pub(super) fn insert(&mut self, key: Key, label: Label, value: Value) {
        self.0.entry(key).or_default().push((label, value));
    }

    /// Blocks are visited in preorder, so a fact that has gone out of scope never comes back.
    pub(super) fn get(
        &mut self,
        key: &Key,
        label: Label,
        dominators: &Dominators<Label>,
    ) -> Option<Value> {
        let facts = self.0.get_mut(key)?;
        while facts.last().is_some_and(|&(learnt, _)| !dominators.dominates(learnt, label)) {
            facts.pop();
        }
        facts.last().map(|&(_, value)| value)
    }
}
