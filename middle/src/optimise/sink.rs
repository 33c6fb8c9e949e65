//! Sinking: a load or an allocation that only one side of a branch uses moves to that side.
//!
//! ```text
//! let p = (a, b)                       if c then k1 else k2
//! if c then k1 else k2           ==>   cont k1() = let p = (a, b) … p …
//! ```
//!
//! Nothing moves past a call, where a load's object would stay alive, or into a loop.

use std::mem;

use rustc_hash::FxHashMap;

use crate::cps::{Atom, Exit, Graph, Label, Labels, Program, Test, Variable};

/// A statement passes no more branches than this, which keeps the pass linear.
const FURTHEST: u8 = 8;
const MOST_SIDES: usize = 64;

pub(super) fn sink(program: &mut Program) -> bool {
    program.rewrite_functions(|_, _, function| {
        // The block of each use of each variable.
        let (mut users, mut moves) =
            (FxHashMap::<Variable, Labels>::default(), FxHashMap::<Variable, u8>::default());
        let (dominators, predecessors) = (function.dominators(), function.predecessors());
        for (label, block) in &function.blocks {
            block
                .operands()
                .filter_map(Atom::as_variable)
                .for_each(|variable| users.entry(variable).or_default().push(label));
        }
        let mut changed = false;
        for label in function.blocks.keys() {
            let mut sides = function.blocks[label].exit.successors();
            if !matches!(
                function.blocks[label].exit,
                Exit::If(..) | Exit::Case(..) | Exit::Test(Test::Float(_) | Test::Same, ..)
            ) || sides.len() > MOST_SIDES
            {
                continue;
            }
            sides.retain(|&mut side| predecessors[side].len() == 1);
            let (mut kept, mut moved) = (Vec::new(), vec![Vec::new(); sides.len()]);
            for statement in mem::take(&mut function.blocks[label].statements).into_iter().rev() {
                let owns = |&side: &Label| {
                    users
                        .get(&statement.variable)
                        .into_iter()
                        .flatten()
                        .all(|&user| dominators.dominates(side, user))
                };
                let Some(side) = sides.iter().position(owns).filter(|_| {
                    !statement.operation.has_effect()
                        && !statement.operation.is_anchored()
                        && moves.get(&statement.variable) != Some(&FURTHEST)
                }) else {
                    kept.push(statement);
                    continue;
                };
                for operand in statement
                    .operation
                    .operands()
                    .iter()
                    .filter_map(|operand| operand.as_variable())
                {
                    users
                        .entry(operand)
                        .or_default()
                        .iter_mut()
                        .rfind(|user| **user == label)
                        .into_iter()
                        .for_each(|user| *user = sides[side]);
                }
                *moves.entry(statement.variable).or_default() += 1;
                moved[side].push(statement);
                changed = true;
            }
            function.blocks[label].statements.extend(kept.into_iter().rev());
            sides.into_iter().zip(moved).for_each(|(side, moved)| {
                _ = function.blocks[side].statements.splice(..0, moved.into_iter().rev())
            });
        }
        changed
    })
}
