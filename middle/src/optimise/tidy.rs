//! Tidying: skip blocks that only pass values on, and join blocks that always run together.
//!
//! ```text
//! f(x; k1)
//! cont k1(r) = return(r)    ==>    f(x; return)
//! ```

use std::mem;

use cranelift_entity::SecondaryMap;

use crate::cps::{Block, Continuation, Exit, Function, Graph, Label, Program, Variable, atoms};

pub(super) fn tidy(program: &mut Program) -> bool {
    let names = program.changed_since("tidy");
    let uses = program.count_uses(&names);
    program.rewrite(names, |_, _, function| {
        let skipped = skip_forwarders(function, &uses);
        if skipped {
            function.sort_blocks();
        }
        join_blocks(function) | skipped
    })
}

/// Later blocks go first, so that a chain of forwarders is skipped in one step.
fn skip_forwarders(function: &mut Function, uses: &SecondaryMap<Variable, u32>) -> bool {
    let is_forwarder = |label: Label, block: &Block| {
        let Exit::Jump(next, arguments) = &block.exit else { return false };
        let passed_on = arguments.iter().filter(|argument| {
            argument.as_variable().is_some_and(|variable| block.parameters.contains(&variable))
        });
        let is_loop = matches!(next, Continuation::Block(next) if *next <= label);
        block.statements.is_empty()
            && !is_loop
            && block.parameters.len() <= MOST_PARAMETERS
            && block.parameters.iter().map(|&parameter| uses[parameter] as usize).sum::<usize>()
                == passed_on.count()
    };
    let forwarders: Vec<bool> =
        function.blocks.iter().map(|(label, block)| is_forwarder(label, block)).collect();
    let mut changed = false;
    for label in function.blocks.keys().rev() {
        let mut exit = mem::take(&mut function.blocks[label].exit);
        let forwarder = |next: Label| match &function.blocks[next] {
            Block { parameters, exit: Exit::Jump(onward, arguments), .. }
                if next > label && forwarders[next.as_u32() as usize] =>
            {
                Some((parameters, *onward, arguments))
            }
            _ => None,
        };
        match &mut exit {
            Exit::Jump(Continuation::Block(next), given)
                if let Some((parameters, onward, arguments)) = forwarder(*next) =>
            {
                let place =
                    |variable| parameters.iter().position(|&parameter| parameter == variable);
                exit = Exit::Jump(
                    onward,
                    arguments
                        .iter()
                        .map(|argument| {
                            argument
                                .as_variable()
                                .and_then(place)
                                .map_or(*argument, |place| given[place])
                        })
                        .collect(),
                );
                changed = true;
            }
            Exit::Call(_, _, continuation, handler) => {
                if let Continuation::Block(next) = *continuation
                    && let Some((parameters, onward, arguments)) = forwarder(next)
                    && *arguments == atoms(parameters)
                    && (handler.is_none() || onward != Continuation::Return)
                {
                    *continuation = onward;
                    changed = true;
                }
            }
            Exit::If(..) | Exit::Test(..) | Exit::Case(..) => {
                exit.relabel(|next| match forwarder(next) {
                    Some((_, Continuation::Block(onward), arguments)) if arguments.is_empty() => {
                        changed = true;
                        onward
                    }
                    _ => next,
                })
            }
            _ => {}
        }
        function.blocks[label].exit = exit;
    }
    changed
}

/// Keeps the search among a forwarder's parameters short.
const MOST_PARAMETERS: usize = 32;

fn join_blocks(function: &mut Function) -> bool {
    let predecessors = function.predecessors();
    let mut changed = false;
    for label in function.blocks.keys() {
        while let Exit::Jump(Continuation::Block(next), arguments) = &function.blocks[label].exit
            && arguments.is_empty()
            && predecessors[*next].len() == 1
        {
            let next = *next;
            let Block { statements, exit, position, .. } = mem::take(&mut function.blocks[next]);
            let block = &mut function.blocks[label];
            block.statements.extend(statements);
            (block.exit, block.position) = (exit, position);
            changed = true;
        }
    }
    changed
}
