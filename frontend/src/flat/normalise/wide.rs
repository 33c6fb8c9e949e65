//! `let (a, …, z) = e` with very many names. A selection lists every field, and each name's thunk
//! would be alive across the uses of the others. Both are quadratic. So the tuple is regrouped into
//! a tree, and each use of a name selects from its root.

use super::{Normaliser, TEMPORARY};
use crate::flat::{Arm, Case, Expression, Kind, Unbound, Variable};
use crate::matching::Test;
use crate::types::Head;

/// The most fields in a tuple that is selected from.
pub(super) const WIDEST_SELECTION: usize = 16;

/// One of the `count` leaves of a tree.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub(super) whole: Variable,
    pub(super) index: usize,
    pub(super) count: usize,
}

/// The leaves under each branch but the last.
fn branch_size(leaves: usize) -> usize {
    leaves.div_ceil(WIDEST_SELECTION)
}

impl Normaliser<'_> {
    pub(super) fn regrouped(&mut self, scrutinee: Expression) -> Expression {
        let types = self.program.types.fields(self.program[scrutinee].ty, 0);
        let fields: Vec<_> = types.into_iter().map(|ty| self.new_variable(TEMPORARY, ty)).collect();
        let body = self.scope(|this| this.tree(&fields));
        let arms = vec![Arm { test: Test::Tag(0), fields, body }];
        let case = Case { scrutinee, arms, default: None, unbound: Unbound::Suspend };
        self.add(self.program[body].ty, Kind::Case(case))
    }

    fn tree(&mut self, leaves: &[Variable]) -> Expression {
        if let &[leaf] = leaves {
            return self.mention(leaf);
        }
        let branch = |leaves| {
            let tree = self.tree(leaves);
            self.define(TEMPORARY, tree)
        };
        let branches: Vec<_> = leaves.chunks(branch_size(leaves.len())).map(branch).collect();
        let types: Vec<_> = branches.iter().map(|&branch| self.program[branch].ty).collect();
        let ty = self.program.types.make(Head::Tuple, &types);
        self.add(ty, Kind::Construct(0, branches))
    }

    pub(super) fn part(&mut self, Part { whole, mut index, mut count }: Part) -> Expression {
        let mut tree = self.mention(whole);
        while count > 1 {
            let size = branch_size(count);
            tree = self.select(tree, index / size);
            (count, index) = (size.min(count - index / size * size), index % size);
        }
        tree
    }
}
