//! Ways to visit and rewrite a program, which the passes share.

use std::mem;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::{Atom, Block, Function, FunctionName, Label, Labels, Program, Variable};
use crate::graph::{Dominators, reverse_postorder};

/// A function's blocks, and the edges between them.
pub(crate) trait Graph {
    fn dominators(&self) -> Dominators<Label>;
    /// One for each edge.
    fn predecessors(&self) -> SecondaryMap<Label, Labels>;
    /// Whether each block is in a loop, or placed between two blocks that are in one.
    fn in_loops(&self) -> SecondaryMap<Label, bool>;
    /// Drops unreachable blocks, and puts the rest in reverse postorder.
    fn sort_blocks(&mut self);
}

impl Graph for Function {
    fn dominators(&self) -> Dominators<Label> {
        Dominators::new(Label::ENTRY, |label| self.blocks[label].exit.successors())
    }

    fn predecessors(&self) -> SecondaryMap<Label, Labels> {
        let mut predecessors = SecondaryMap::<_, Labels>::with_capacity(self.blocks.len());
        for (label, block) in &self.blocks {
            block.exit.successors().into_iter().for_each(|next| predecessors[next].push(label));
        }
        predecessors
    }

    fn in_loops(&self) -> SecondaryMap<Label, bool> {
        let (mut inside, mut header) = (SecondaryMap::new(), None);
        for (label, block) in self.blocks.iter().rev() {
            header = block
                .exit
                .successors()
                .into_iter()
                .chain(header)
                .filter(|&next| next <= label)
                .min();
            inside[label] = header.is_some();
        }
        inside
    }

    fn sort_blocks(&mut self) {
        let order = reverse_postorder(Label::ENTRY, |label| self.blocks[label].exit.successors());
        if order.iter().copied().eq(self.blocks.keys()) {
            return;
        }
        let (mut old, mut renamed) =
            (mem::take(&mut self.blocks), SecondaryMap::with_default(Label::ENTRY));
        for label in order {
            renamed[label] = self.blocks.push(mem::take(&mut old[label]));
        }
        self.blocks.values_mut().for_each(|block| block.exit.relabel(|label| renamed[label]));
    }
}

impl Program {
    /// How often these functions use each variable.
    pub(crate) fn count_uses(&self, functions: &[FunctionName]) -> SecondaryMap<Variable, u32> {
        let mut uses = SecondaryMap::with_capacity(self.variables.len());
        for &function in functions {
            self[function]
                .blocks
                .values()
                .flat_map(Block::operands)
                .filter_map(Atom::as_variable)
                .for_each(|variable| uses[variable] += 1);
        }
        uses
    }
}

/// Gives new names to the variables that the blocks bind.
pub(crate) fn rename(program: &mut Program, blocks: Vec<&mut Block>) {
    let renamed: FxHashMap<_, _> = blocks
        .iter()
        .flat_map(|block| block.binders())
        .map(|variable| (variable, program.copy_of(variable)))
        .collect();
    for block in blocks {
        block.substitute(|variable| renamed.get(&variable).map(|&copy| copy.into()));
        let results = block.statements.iter_mut().map(|statement| &mut statement.variable);
        block
            .parameters
            .iter_mut()
            .chain(results)
            .for_each(|variable| *variable = renamed[variable]);
    }
}
