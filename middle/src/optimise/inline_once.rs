//! A function that is called from one place moves there.
//!
//! ```text
//! fun f(a) = … return(r)          k2(x)
//! f(x; k1)                  ==>   cont k2(a) = … k1(r)
//! ```

use std::mem;

use cranelift_entity::EntitySet;

use super::copy::{splice, starts_program};
use super::inline::TINY;
use crate::cps::{Block, Graph, Label, Live, Operation, Program, Stage};

/// A larger function is slow to optimise again, and short of registers, so it takes in only tiny
/// ones.
const LARGEST_HOST: usize = 1000;

pub(super) fn inline_once(program: &mut Program) -> bool {
    let Live { functions, references, .. } = program.live();
    let start = program[program.main]
        .blocks
        .values()
        .filter(|block| starts_program(program, program.main, block));
    let start: Vec<_> = start.filter_map(Block::known_callee).collect();
    let moves = |function| {
        references[function].calls == 1
            && references[function].captured.is_none()
            && !start.contains(&function)
    };
    let mut hosts: Vec<_> = functions.iter().rev().copied().filter(|&name| !moves(name)).collect();
    let mut moved = EntitySet::new();
    while let Some(name) = hosts.pop() {
        if !program.functions.summary(name).callees().any(moves) {
            continue;
        }
        let mut host = mem::take(&mut program[name]);
        let (before, mut size, mut next) = (host.blocks.len(), host.size(), 0);
        // The blocks that move in are visited too, so a chain of such functions moves only once.
        while next < host.blocks.len() {
            let label = Label::from_u32(next as u32);
            if let Some(callee) = host.blocks[label].known_callee().filter(|&callee| moves(callee))
            {
                let added = program[callee].size();

                if added <= TINY || size + added <= LARGEST_HOST {
                    splice(&mut host, label, mem::take(&mut program[callee]));
                    moved.insert(callee);
                    size += added;
                } else {
                    hosts.push(callee);
                }
            }
            next += 1;
        }
        if host.blocks.len() > before {
            host.sort_blocks();
        }
        program[name] = host;
    }
    let changed = !moved.is_empty();
    for name in functions
        .into_iter()
        .filter(|_| changed && program.stage != Stage::Hoisted)
        .collect::<Vec<_>>()
    {
        for block in program[name].blocks.values_mut() {
            block.statements.retain_mut(|statement| {
                let Operation::Functions(group) = &mut statement.operation else {
                    return true;
                };
                group.retain(|&function| !moved.contains(function));
                !group.is_empty()
            });
        }
    }
    changed
}
