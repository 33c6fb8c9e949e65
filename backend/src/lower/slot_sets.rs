//! Sets of stack slots that share their parts, so that a function with many calls and many roots
//! has a set for each call without taking quadratic space.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// The slots in a leaf.
const LEAF: u32 = u32::BITS;

/// Equal sets have equal numbers. The default is the empty set.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct SlotSet(pub(super) u32);

/// A leaf has no halves, and any other node has no slots of its own.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub(super) first: u32,
    /// One for each slot from `first` on.
    pub(super) bits: u32,
    pub(super) halves: [SlotSet; 2],
}

/// Binary trees of one height, with one copy of each node.
pub(super) struct SlotSets {
    nodes: IndexSet<Node, FxBuildHasher>,
    height: u32,
}

impl SlotSets {
    pub(super) fn new(slots: u32) -> Self {
        let height = slots.div_ceil(LEAF).next_power_of_two().ilog2();
        Self { nodes: [Node::default()].into_iter().collect(), height }
    }

    pub(super) fn node(&self, set: SlotSet) -> Node {
        self.nodes[set.0 as usize]
    }

    fn set(&mut self, node: Node) -> SlotSet {
        SlotSet(self.nodes.insert_full(node).0 as u32)
    }

    pub(super) fn assign(&mut self, set: SlotSet, slot: u32, is_member: bool) -> SlotSet {
        self.assign_at(self.height, set, slot, is_member)
    }

    fn assign_at(&mut self, height: u32, set: SlotSet, slot: u32, is_member: bool) -> SlotSet {
        let mut node = self.node(set);
        if height == 0 {
            node.bits = node.bits & !(1 << (slot % LEAF)) | u32::from(is_member) << (slot % LEAF);
            node.first = if node.bits == 0 { 0 } else { slot - slot % LEAF };
        } else {
            let half = &mut node.halves[((slot / LEAF) >> (height - 1)) as usize % 2];
            *half = self.assign_at(height - 1, *half, slot, is_member);
        }
        if node == self.node(set) { set } else { self.set(node) }
    }

    pub(super) fn union(&mut self, left: SlotSet, right: SlotSet) -> SlotSet {
        if left == right || right == SlotSet::default() {
            return left;
        } else if left == SlotSet::default() {
            return right;
        }
        let (left, right) = (self.node(left), self.node(right));
        let halves = [0, 1].map(|side| self.union(left.halves[side], right.halves[side]));
        self.set(Node { first: left.first, bits: left.bits | right.bits, halves })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn members(sets: &SlotSets, set: SlotSet) -> Vec<u32> {
        let Node { first, bits, halves } = sets.node(set);
        let inner = halves.into_iter().filter(|&half| half != SlotSet::default());
        let own = (0..LEAF).filter(|bit| bits >> bit & 1 == 1).map(|bit| first + bit);
        own.chain(inner.flat_map(|half| members(sets, half))).collect()
    }

    #[test]
    fn a_set_is_the_same_however_it_was_made() {
        let mut sets = SlotSets::new(1000);
        let mut of = |slots: &[u32]| {
            slots.iter().fold(SlotSet::default(), |set, &slot| sets.assign(set, slot, true))
        };
        let (left, right, both) = (of(&[999, 0, 31]), of(&[32, 0]), of(&[0, 31, 32, 999]));
        assert_eq!(members(&sets, both), [0, 31, 32, 999]);
        assert!(sets.union(left, right) == both);
        let rest = [31, 999].into_iter().fold(both, |set, slot| sets.assign(set, slot, false));
        assert!(rest == right);
    }
}
