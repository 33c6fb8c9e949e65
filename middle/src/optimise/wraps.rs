//! A `.ml` file's arithmetic wraps at 63 bits. That step goes where nothing can see the 64th.
//!
//! ```text
//! let a = wrap(p, 1)
//! let s = add_unchecked(a, x)   ==>   let s = add_unchecked(p, x)
//! let b = wrap(s, 1)                  let b = wrap(s, 1)
//! ```
//!
//! A bit of a sum, a product or a left shift depends on no higher bit of its operands.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::cps::{Atom, Continuation, Exit, Function, Operation, Program, Variable};
use crate::operator::{Arithmetic, Operator};

pub(super) fn wraps(program: &mut Program) -> bool {
    program.rewrite_functions(|_, _, function| {
        let mut needless: FxHashMap<_, _> = function
            .statements()
            .filter_map(|statement| match statement.operation {
                Operation::Operator(Operator::Wrap, [wide, Atom::Number(1)]) => {
                    Some((statement.variable, wide))
                }
                _ => None,
            })
            .collect();
        if needless.is_empty() {
            return false;
        }
        seen_whole(function).iter().for_each(|variable| _ = needless.remove(variable));

        let source = |mut atom: Atom| {
            while let Some(&wide) = atom.as_variable().and_then(|variable| needless.get(&variable))
            {
                atom = wide;
            }
            atom
        };
        for block in function.blocks.values_mut() {
            block.statements.retain(|statement| !needless.contains_key(&statement.variable));
            block.operands_mut().for_each(|atom| *atom = source(*atom));
        }
        !needless.is_empty()
    })
}

/// The variables whose highest bit may matter.
fn seen_whole(function: &Function) -> FxHashSet<Variable> {
    use Arithmetic::{Add, Multiply, Subtract};
    // For each variable, those whose highest bit goes only to its own.
    let (mut sources, mut pending) =
        (FxHashMap::<Variable, Vec<Atom>>::default(), Vec::<Atom>::new());
    for block in function.blocks.values() {
        for statement in &block.statements {
            match statement.operation {
                Operation::Operator(
                    Operator::Wrap | Operator::ShiftLeft,
                    [_, Atom::Number(1..64)],
                )
                | Operation::Operator(
                    Operator::And,
                    [_, Atom::Number(0..)] | [Atom::Number(0..), _],
                ) => {}
                Operation::Operator(
                    Operator::Unchecked(Add | Subtract | Multiply)
                    | Operator::And
                    | Operator::Or
                    | Operator::Xor,
                    operands,
                ) => _ = sources.insert(statement.variable, operands.into()),
                ref operation => pending.extend(operation.operands()),
            }
        }
        match &block.exit {
            Exit::Jump(Continuation::Block(next), arguments) => {
                for (&parameter, &argument) in
                    function.blocks[*next].parameters.iter().zip(arguments)
                {
                    sources.entry(parameter).or_default().push(argument);
                }
            }
            exit => pending.extend(exit.operands()),
        }
    }
    let mut seen = FxHashSet::default();
    while let Some(atom) = pending.pop() {
        if let Some(variable) = atom.as_variable()
            && seen.insert(variable)
        {
            pending.extend(sources.remove(&variable).into_iter().flatten());
        }
    }
    seen
}
