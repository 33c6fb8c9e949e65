//! Splitting: a huge function is cut into several, because Cranelift takes more than linear time on
//! one. A program's top level is the usual case.
//!
//! ```text
//! fun toplevel() = … k7(a)                  fun toplevel() = … toplevel.part(a, x; return)
//! cont k7(b) = … x … return(())       ==>   fun toplevel.part(b, x) = … x … return(())
//! ```
//!
//! A part is a block with all that it dominates, if that has one way out, and takes and gives few
//! values.

use std::mem;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::cps::{
    Atom, Block, Continuation, Exit, Function, Graph, Label, Program, Variable, atoms, rename,
};

/// A function of this size or less is left whole.
const LARGEST_WHOLE: usize = 3000;
const PART_SIZE: usize = 400;
const MOST_PARAMETERS: usize = 64;

pub fn split(program: &mut Program) -> bool {
    program.rewrite_functions(|program, _, function| {
        let is_huge = function.size() > LARGEST_WHOLE;
        if is_huge {
            shorten_blocks(function);
            cut(program, function);
        }
        is_huge
    })
}

fn shorten_blocks(function: &mut Function) {
    for label in function.blocks.keys() {
        while let Some(start @ 1..) = function.blocks[label].statements.len().checked_sub(PART_SIZE)
        {
            let (next, block) = (function.blocks.next_key(), &mut function.blocks[label]);
            let (statements, exit) = (
                block.statements.split_off(start),
                mem::replace(&mut block.exit, Exit::goto(next, Vec::new())),
            );
            let position = block.position;
            function.blocks.push(Block { statements, exit, position, ..Block::default() });
        }
    }
}

/// A block and what it dominates, less the parts already cut off.
#[derive(Default)]
struct Region {
    labels: Vec<Label>,
    size: usize,
    free: FxHashSet<Variable>,
    exits: FxHashSet<Continuation>,
}

impl Region {
    /// The smaller is always added to the larger, which keeps the whole pass near linear.
    fn merge(mut self, mut other: Self) -> Self {
        if other.size > self.size {
            mem::swap(&mut self, &mut other);
        }
        self.labels.extend(other.labels);
        self.free.extend(other.free);
        self.exits.extend(other.exits);
        Self { size: self.size + other.size, ..self }
    }
}

fn cut(program: &mut Program, function: &mut Function) {
    let (dominators, mut finished) = (function.dominators(), Vec::<(Label, Region)>::new());
    for &label in dominators.preorder()[1..].iter().rev() {
        let block = &function.blocks[label];
        let mut region =
            Region { labels: vec![label], size: block.statements.len() + 1, ..Region::default() };
        region.free.extend(block.operands().filter_map(Atom::as_variable));
        region.exits.extend(block.exit.successors().into_iter().map(Continuation::Block));
        region.exits.extend(
            matches!(
                block.exit,
                Exit::Jump(Continuation::Return, _) | Exit::Call(_, _, Continuation::Return, _)
            )
            .then_some(Continuation::Return),
        );
        let mut children = Vec::new();
        while let Some((child, inner)) =
            finished.pop_if(|(child, _)| dominators.dominates(label, *child))
        {
            region = region.merge(inner);
            children.push(child);
        }
        children.into_iter().for_each(|child| _ = region.exits.remove(&Continuation::Block(child)));
        block.binders().for_each(|variable| _ = region.free.remove(&variable));
        let is_loop = region.exits.contains(&Continuation::Block(label));
        let has_few_results = |exit: &Continuation| match *exit {
            Continuation::Return => true,
            Continuation::Block(next) => function.blocks[next].parameters.len() <= MOST_PARAMETERS,
        };
        if region.size >= PART_SIZE
            && region.exits.len() <= 1
            && region.exits.iter().all(has_few_results)
            && !is_loop
            && region.free.len() + block.parameters.len() <= MOST_PARAMETERS
        {
            outline(program, function, label, &region);
            (region.labels, region.size) = (vec![label], 1);
        }
        finished.push((label, region));
    }
}

/// Moves the region to a new function, and leaves a call of that in its first block.
fn outline(program: &mut Program, function: &mut Function, first: Label, region: &Region) {
    let next = region.exits.iter().next().copied().unwrap_or(Continuation::Return);
    let results = match next {
        Continuation::Return => function.results.clone(),
        Continuation::Block(label) => program.types_of(&function.blocks[label].parameters),
    };
    let name = format!("{}.part", function.name).into();
    let mut part = Function {
        name,
        position: function.blocks[first].position,
        results,
        blocks: Default::default(),
    };
    let (parameters, mut labels) =
        (function.blocks[first].parameters.clone(), FxHashMap::default());
    for label in
        [first].into_iter().chain(region.labels.iter().copied().filter(|&label| label != first))
    {
        labels.insert(label, part.blocks.push(mem::take(&mut function.blocks[label])));
    }
    let passed: Vec<_> = part.results.iter().map(|&ty| program.variable("result", ty)).collect();
    let leave = part.blocks.push(Block {
        exit: Exit::Jump(Continuation::Return, atoms(&passed)),
        parameters: passed,
        ..Block::default()
    });
    for block in part.blocks.values_mut() {
        let is_guarded = block.exit.handler().is_some();
        block
            .exit
            .continuation_mut()
            .filter(|continuation| **continuation == next && !is_guarded)
            .into_iter()
            .for_each(|continuation| *continuation = Continuation::Return);
        block.exit.relabel(|label| labels.get(&label).copied().unwrap_or(leave));
    }
    let mut free: Vec<_> = region.free.iter().copied().collect();
    free.sort();
    part.blocks[Label::ENTRY].parameters.extend(free);
    let arguments = atoms(part.parameters());
    rename(program, part.blocks.values_mut().collect());
    part.sort_blocks();
    let (position, origin) = (part.position, part.blocks[Label::ENTRY].origin);
    let exit = Exit::call(program.functions.push(part), arguments, next);
    function.blocks[first] = Block { parameters, statements: Vec::new(), exit, position, origin };
}
