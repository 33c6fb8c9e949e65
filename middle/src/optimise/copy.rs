//! Copying a function's body, and putting a body in place of a call.

use std::mem;

use crate::cps::{Block, Continuation, Exit, Function, FunctionName, Label, Program, rename};

/// The same function, with new variables.
pub(super) fn fresh_copy(program: &mut Program, mut function: Function) -> Function {
    rename(program, function.blocks.values_mut().collect());
    function
}

/// Whether the block calls the whole program, for the outermost `try`. That call is never replaced,
/// since every call in the program's top level would then need a handler.
pub(super) fn starts_program(program: &Program, host: FunctionName, block: &Block) -> bool {
    host == program.main && block.exit.handler().is_some()
}

/// Replaces the call that ends a block by `body`, whose variables nothing else binds.
pub(super) fn splice(host: &mut Function, call: Label, body: Function) {
    let Exit::Call(_, arguments, next, handler) = mem::take(&mut host.blocks[call].exit) else {
        unreachable!("only a call is inlined")
    };
    let entry = append(host, body, next, handler);
    host.blocks[call].exit = Exit::goto(entry, arguments);
}

/// Adds the blocks of `body`, which return to `next` and raise to `handler`, and gives the label of
/// the first.
pub(super) fn append(
    host: &mut Function,
    body: Function,
    next: Continuation,
    handler: Option<Label>,
) -> Label {
    let entry = host.blocks.next_key();
    for (_, mut block) in body.blocks {
        block.exit.relabel(|label| Label::from_u32(entry.as_u32() + label.as_u32()));
        if let Some(continuation @ Continuation::Return) = block.exit.continuation_mut() {
            *continuation = next;
        }
        handler.into_iter().for_each(|handler| block.exit.guard(handler));
        host.blocks.push(block);
    }
    entry
}
