//! A call loses its handler if it cannot raise, or if the handler would only raise again.
//!
//! ```text
//! length(xs; k1, k2)   ==>   length(xs; k1)
//! ```
//!
//! The call may then become a tail call, and a handler that has no calls left becomes plain code.

use cranelift_entity::SecondaryMap;

use crate::cps::{Block, Callee, Exit, FunctionName, Label, Program};
use crate::graph::reachable;

pub(super) fn handlers(program: &mut Program) -> bool {
    let (live, mut raising) = (program.live(), Vec::new());
    let mut guarding = live.functions.clone();
    guarding.retain(|&name| program.functions.summary(name).has_handlers);
    // `main` is never called, so here it stands for all closures.
    let node =
        |callee: Callee, main| if let Callee::Known(function) = callee { function } else { main };
    let (main, mut callers) =
        (program.main, SecondaryMap::<FunctionName, Vec<FunctionName>>::new());
    for &name in live.functions.iter().filter(|&&name| name != main) {
        callers[name].extend(live.references[name].captured.map(|_| main));
        for block in program[name].blocks.values() {
            match block.exit {
                Exit::Raise(_) => raising.push(name),
                Exit::Call(callee, _, _, None) => callers[node(callee, main)].push(name),
                _ => {}
            }
        }
    }
    let raising = reachable(raising, |name| callers[name].clone());
    program.rewrite(guarding, |_, _, function| {
        let only_raises = |handler: &Block| {
            handler.statements.is_empty()
                && handler.exit == Exit::Raise(handler.parameters[0].into())
        };
        let is_idle = |label: &Label| match function.blocks[*label].exit {
            Exit::Call(callee, _, _, Some(handler)) => {
                !raising.contains(node(callee, main)) || only_raises(&function.blocks[handler])
            }
            _ => false,
        };
        let idle: Vec<_> = function.blocks.keys().filter(is_idle).collect();
        for &label in &idle {
            if let Exit::Call(.., handler) = &mut function.blocks[label].exit {
                *handler = None;
            }
        }
        !idle.is_empty()
    })
}
