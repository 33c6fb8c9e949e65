//! Unwrapping: a thunk that would only make a logic variable or a value is not worth making.
//!
//! ```text
//! let t = (let x free in x) in Some(t)   ==>   let x free in Some(x)
//! ```
//!
//! Unfolding leaves such thunks, of calls such as `unknown ()`.

use pcf_frontend::flat::{Expression, Kind, Program, Renaming};
use pcf_frontend::limits::deeper;

use super::Expanded;

/// The most definitions that move out of one thunk. They are made even if it is never needed.
const MOST_DEFINITIONS: usize = 16;

pub(super) fn unwrap(Expanded(program): &mut Expanded) -> bool {
    let (mut aliases, mut changed) = (Renaming::default(), false);
    for name in program.live_functions() {
        changed |= rewrite(program, program[name].body, &mut aliases);
    }
    changed
}

fn rewrite(program: &mut Program, expression: Expression, aliases: &mut Renaming) -> bool {
    program[expression].kind.rename_uses(aliases);
    let mut inside = |program: &mut Program, child| deeper(|| rewrite(program, child, aliases));
    let Kind::Let(variable, value, body) = program[expression].kind else {
        let children = program[expression].kind.children();
        return children.into_iter().fold(false, |changed, child| inside(program, child) | changed);
    };
    let changed = inside(program, value);
    let (mut definitions, mut result) = (Vec::new(), value);
    while let Kind::Let(inner, definition, rest) = program[result].kind
        && (program[definition].kind.is_value() || matches!(program[definition].kind, Kind::Free))
        && definitions.len() < MOST_DEFINITIONS
    {
        definitions.push((inner, definition));
        result = rest;
    }
    match program[result].kind {
        Kind::Variable(other) if definitions.iter().any(|&(inner, _)| inner == other) => {
            aliases.insert(variable, other);
            deeper(|| rewrite(program, body, aliases));
            program[expression] = program[body].clone();
        }
        ref kind if kind.is_value() && !definitions.is_empty() => {
            deeper(|| rewrite(program, body, aliases));
            program[expression].kind = Kind::Let(variable, result, body);
        }
        _ => return deeper(|| rewrite(program, body, aliases)) | changed,
    }
    for (inner, definition) in definitions.into_iter().rev() {
        program.wrap(expression, |body| Kind::Let(inner, definition, body));
    }
    true
}
