//! Lambda lifting: a function takes the variables around it as extra parameters.
//!
//! ```text
//! let c = 0 or 1 in                  f(c, u) = c
//! f(u) = c                     ==>   goal() = let c = 0 or 1 in f(c, x)
//! f(x)
//! ```
//!
//! The variable is passed, not its definition, so every call still sees the same choice.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use crate::Diagnostic;
use crate::flat::{FunctionName, Kind, Program, Variable};
use crate::limits::LIFTED_VARIABLES;

pub(super) fn lift(program: &mut Program) -> Result<(), Diagnostic> {
    let (functions, expressions) = (program.live_functions(), program.live_expressions());
    let free = free_variables(program, &functions).ok_or_else(|| {
        Diagnostic::general("this lazy program's functions use too many values from outside them")
            .help(format!("each is passed at every call; the limit is {LIFTED_VARIABLES} in all"))
    })?;
    for expression in expressions {
        if let Kind::Call(function, arguments) | Kind::Partial(function, arguments) =
            &mut program[expression].kind
        {
            arguments.splice(..0, free[*function].iter().copied());
        }
    }
    // The copy gives each function variables of its own.
    for name in functions {
        program.functions[name].parameters.splice(..0, free[name].iter().copied());
        program.functions[name] = program.copy_function(name);
    }
    Ok(())
}

/// Whoever uses a function needs its free variables too.
fn free_variables(
    program: &Program,
    functions: &[FunctionName],
) -> Option<SecondaryMap<FunctionName, BTreeSet<Variable>>> {
    let mut users = SecondaryMap::<FunctionName, Vec<_>>::new();
    let (mut bound, mut needs) = (FxHashSet::default(), Vec::new());
    for &name in functions {
        bound.extend(program[name].parameters.iter().map(|&parameter| (name, parameter)));
        for expression in program.expressions_in(name) {
            let kind = &program[expression].kind;
            bound.extend(kind.binders().into_iter().map(|variable| (name, variable)));
            needs.extend(kind.uses().iter().map(|&variable| (name, variable)));
            kind.function().into_iter().for_each(|used| users[used].push(name));
        }
    }
    let (mut free, mut allowance) = (SecondaryMap::<_, BTreeSet<_>>::new(), LIFTED_VARIABLES);
    while let Some((name, variable)) = needs.pop() {
        if !bound.contains(&(name, variable)) && free[name].insert(variable) {
            allowance = allowance.checked_sub(1 + users[name].len())?;
            needs.extend(users[name].iter().map(|&user| (user, variable)));
        }
    }
    Some(free)
}
