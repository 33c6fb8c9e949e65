//! Cloning: each use of a function gets a copy of its own, while a budget lasts. A use that
//! searches, or that passes a thunk, then costs the others nothing.
//!
//! ```text
//! append(a, b) … append(xs, ys)   ==>   append(a, b) … append/2(xs, ys)
//! ```

use std::collections::VecDeque;

use cranelift_entity::SecondaryMap;
use pcf_frontend::flat::{FunctionName, Kind, Program};
use rustc_hash::FxHashMap;

use super::{Expanded, groups};

/// The expressions that the copies may add, besides a share of the program's own size.
const ALLOWANCE: usize = 3000;

/// Functions that call each other are copied together.
struct Group {
    members: Vec<FunctionName>,
    size: usize,
    /// Whether a use has taken the original.
    is_taken: bool,
}

pub(super) fn clone(Expanded(program): &mut Expanded) -> bool {
    // For an original or a copy, its group and its place there.
    let (mut places, mut all) = (SecondaryMap::<FunctionName, (usize, usize)>::new(), Vec::new());
    for (members, _) in groups(program) {
        members.iter().enumerate().for_each(|(place, &member)| places[member] = (all.len(), place));
        let size = members.iter().map(|&member| program.expressions_in(member).len()).sum();
        all.push(Group { members, size, is_taken: false });
    }
    let (before, mut allowance) = (program.functions.len(), ALLOWANCE + program.size() / 4);
    let mut pending = VecDeque::from([program.goal]);
    while let Some(user) = pending.pop_front() {
        for expression in program.expressions_in(user) {
            let Some((index, place)) = program[expression].kind.function().map(|used| places[used])
            else {
                continue;
            };
            let group = &mut all[index];
            if index == places[user].0 {
                continue;
            } else if !std::mem::replace(&mut group.is_taken, true) {
                pending.extend(&group.members);
            } else if let Some(rest) = allowance.checked_sub(group.size) {
                let copies = copy_together(program, &group.members);
                copies.iter().enumerate().for_each(|(place, &copy)| places[copy] = (index, place));
                redirect(&mut program[expression].kind, |_| Some(copies[place]));
                pending.extend(copies);
                allowance = rest;
            }
        }
    }
    program.functions.len() > before
}

fn redirect(kind: &mut Kind, new: impl Fn(FunctionName) -> Option<FunctionName>) {
    if let Kind::Call(function, _) | Kind::Partial(function, _) = kind {
        *function = new(*function).unwrap_or(*function);
    }
}

fn copy_together(program: &mut Program, members: &[FunctionName]) -> Vec<FunctionName> {
    let copy = |&member: &FunctionName| {
        let function = program.copy_function(member);
        program.functions.push(function)
    };
    let copies: Vec<_> = members.iter().map(copy).collect();
    let renamed: FxHashMap<_, _> = members.iter().zip(&copies).collect();
    for &copy in &copies {
        for expression in program.expressions_in(copy) {
            redirect(&mut program[expression].kind, |old| renamed.get(&old).map(|&&new| new));
        }
    }
    copies
}
