//! A function's tail calls of itself become a loop.
//!
//! ```text
//! fun f(n) = … f(m; return)   ==>   fun f(n0) = k1(n0)
//!                                   cont k1(n) = … k1(m)
//! ```

use std::mem;

use crate::cps::{Block, Callee, Continuation, Exit, Function, Label, Program, atoms};

pub(super) fn loops(program: &mut Program) -> bool {
    let names = program.changed_since("loops");
    program.rewrite(names, |program, name, function| {
        let is_self_tail_call = |block: &Block| match block.exit {
            Exit::Call(Callee::Known(callee), _, Continuation::Return, _) => callee == name,
            _ => false,
        };
        if !function.blocks.values().any(is_self_tail_call) {
            return false;
        }
        let header = open_entry(program, function);
        for block in function.blocks.values_mut().filter(|block| is_self_tail_call(block)) {
            block.exit = Exit::goto(header, block.exit.operands().collect());
        }
        true
    })
}

/// Moves the entry's code to a block that can be jumped to, and returns that block.
pub(super) fn open_entry(program: &mut Program, function: &mut Function) -> Label {
    let body = mem::take(&mut function.blocks[Label::ENTRY]);
    let parameters: Vec<_> =
        body.parameters.iter().map(|&parameter| program.copy_of(parameter)).collect();
    let header = function.blocks.push(body);
    function.blocks[Label::ENTRY] = Block {
        exit: Exit::goto(header, atoms(&parameters)),
        parameters,
        position: function.position,
        ..Block::default()
    };
    header
}
