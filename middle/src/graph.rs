//! Algorithms on control-flow and call graphs. None of them recurses.

use std::hash::Hash;

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// The nodes that `start` reaches. Each comes before its successors, except along a cycle, and a
/// node's first successor comes as early as it can.
pub fn reverse_postorder<
    Node: EntityRef,
    Nodes: IntoIterator<Item = Node, IntoIter: DoubleEndedIterator>,
>(
    start: Node,
    successors: impl Fn(Node) -> Nodes,
) -> Vec<Node> {
    let (mut order, mut seen) = (Vec::new(), EntitySet::new());
    seen.insert(start);
    let mut path = vec![(start, successors(start).into_iter())];
    while let Some((node, pending)) = path.last_mut() {
        match pending.next_back() {
            Some(next) if seen.insert(next) => path.push((next, successors(next).into_iter())),
            Some(_) => {}
            None => {
                order.push(*node);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}

/// The seeds, and all that they reach.
pub fn reachable<Node: EntityRef>(
    mut seeds: Vec<Node>,
    successors: impl Fn(Node) -> Vec<Node>,
) -> EntitySet<Node> {
    let mut reached = EntitySet::new();
    while let Some(node) = seeds.pop() {
        if reached.insert(node) {
            seeds.extend(successors(node));
        }
    }
    reached
}

/// The strongly connected components, each after those that it has edges to. Edges that leave
/// `nodes` are ignored.
pub fn components<Node: Copy + Eq + Hash>(
    nodes: &[Node],
    successors: impl Fn(Node) -> Vec<Node>,
) -> Vec<Vec<Node>> {
    let mut graph = DiGraph::<Node, ()>::new();
    let indices: FxHashMap<Node, NodeIndex> =
        nodes.iter().map(|&node| (node, graph.add_node(node))).collect();
    for &node in nodes {
        for next in successors(node).iter().filter_map(|next| indices.get(next)) {
            graph.add_edge(indices[&node], *next, ());
        }
    }
    let members =
        |component: Vec<NodeIndex>| component.into_iter().map(|index| graph[index]).collect();
    petgraph::algo::kosaraju_scc(&graph).into_iter().map(members).collect()
}

/// One node dominates another if every path from the start to the second passes the first.
pub struct Dominators<Node: EntityRef> {
    preorder: Vec<Node>,
    /// Each node's place in `preorder`, and the place just past the nodes that it dominates.
    extents: SecondaryMap<Node, (u32, u32)>,
}

impl<Node: EntityRef> Dominators<Node> {
    /// The iterative algorithm of Cooper, Harvey and Kennedy, on places in reverse postorder.
    pub fn new<Nodes: IntoIterator<Item = Node, IntoIter: DoubleEndedIterator>>(
        start: Node,
        successors: impl Fn(Node) -> Nodes,
    ) -> Self {
        const UNKNOWN: usize = usize::MAX;
        let order = reverse_postorder(start, &successors);
        let mut places = SecondaryMap::new();
        order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let mut predecessors = vec![SmallVec::<[usize; 2]>::new(); order.len()];
        for (place, &node) in order.iter().enumerate() {
            successors(node).into_iter().for_each(|next| predecessors[places[next]].push(place));
        }
        // The search that last passed each node. Without this, a long chain of blocks that share
        // one exit would take quadratic time.
        let (mut passed, mut search) = (vec![0; order.len()], 0_usize);
        let mut parents = vec![UNKNOWN; order.len()];
        parents[0] = 0;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for place in 1..order.len() {
                search += 1;
                let common_ancestor = |mut ancestor: usize, mut other: usize| {
                    while ancestor != other && passed[other] != search {
                        let later = if ancestor > other { &mut ancestor } else { &mut other };
                        passed[*later] = search;
                        *later = parents[*later];
                    }
                    ancestor
                };
                let known = predecessors[place]
                    .iter()
                    .copied()
                    .filter(|&earlier| parents[earlier] != UNKNOWN);
                let parent =
                    known.reduce(common_ancestor).expect("a node follows one of its predecessors");
                changed |= std::mem::replace(&mut parents[place], parent) != parent;
            }
        }
        Self::from_parents(&order, &parents)
    }

    fn from_parents(order: &[Node], parents: &[usize]) -> Self {
        let mut sizes = vec![1; order.len()];
        (1..order.len()).rev().for_each(|place| sizes[parents[place]] += sizes[place]);
        let (mut preorder, mut extents) = (order.to_vec(), SecondaryMap::new());
        let mut next_child = vec![0; order.len()];
        for (place, &node) in order.iter().enumerate() {
            let first = next_child[parents[place]];
            next_child[parents[place]] += sizes[place];
            next_child[place] = first + 1;
            preorder[first as usize] = node;
            extents[node] = (first, first + sizes[place]);
        }
        Self { preorder, extents }
    }

    /// The reachable nodes, each followed at once by those that it dominates. Only an edge that
    /// closes a cycle goes backwards, unless the cycle has several entries.
    pub fn preorder(&self) -> &[Node] {
        &self.preorder
    }

    pub fn dominates(&self, earlier: Node, later: Node) -> bool {
        let (first, end) = self.extents[earlier];
        (first..end).contains(&self.extents[later].0)
    }

    /// Whether `from` comes before `to` in [`Self::preorder`].
    pub fn is_forward(&self, from: Node, to: Node) -> bool {
        self.extents[from].0 < self.extents[to].0
    }
}

/// The nodes of the loop that starts at `header`, which are none if nothing below it leads back
/// there. `None` if there are more than `most`.
pub(crate) fn natural_loop<Node: EntityRef + Hash, Nodes: AsRef<[Node]> + Clone>(
    header: Node,
    dominators: &Dominators<Node>,
    predecessors: &SecondaryMap<Node, Nodes>,
    most: usize,
) -> Option<FxHashSet<Node>> {
    let from = |node: Node| predecessors[node].as_ref().iter().copied();
    let mut pending: Vec<_> =
        from(header).filter(|&latch| dominators.dominates(header, latch)).collect();
    let mut inside = FxHashSet::from_iter(pending.first().map(|_| header));
    while let Some(node) = pending.pop() {
        if inside.insert(node) {
            pending.extend(from(node));
        }
        if inside.len() > most {
            return None;
        }
    }
    Some(inside)
}

/// How many loops each node is in. Huge loops are not counted, which keeps this linear.
pub fn loop_depths<Node: EntityRef + Hash>(
    dominators: &Dominators<Node>,
    predecessors: &SecondaryMap<Node, Vec<Node>>,
) -> SecondaryMap<Node, u8> {
    const LARGEST: usize = 250;
    let mut depths = SecondaryMap::<Node, u8>::new();
    let loops = dominators
        .preorder()
        .iter()
        .filter_map(|&header| natural_loop(header, dominators, predecessors, LARGEST));
    loops.flatten().for_each(|node| depths[node] += 1);
    depths
}
