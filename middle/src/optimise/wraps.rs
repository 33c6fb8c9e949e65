//! A `.ml` file's arithmetic wraps at 63 bits. That step goes where nothing can see the 64th.
//!
//! ```text
//! let a = wrap(p, 1)
//! let s = add_unchecked(a, x)   ==>   let s = add_unchecked(p, x)
//! let b = wrap(s, 1)                  let b = wrap(s, 1)
//! ```
//!
//! A bit of a sum, a product or a left shift depends on no higher bit of its operands.
//!
//! A number that goes round a loop is passed unwrapped too, and wrapped where it arrives. Then the
//! next round does not wait for that, and often only the code after the loop needs it.

use pcf_ir::hints::Widening;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cps::{
    Atom, Continuation, Exit, Function, Graph, Operation, Program, Statement, Type, Variable,
};
use crate::operator::{Arithmetic, Operator};

/// Each try rules out some parameters, which may rule out others.
const MOST_TRIES: usize = 6;

pub(super) fn wraps(program: &mut Program) -> bool {
    program.hint(|hints| hints.relies_on_wraps = true);
    program.rewrite_functions(|program, _, function| {
        let wrapped = wrapped_in(function);
        if wrapped.is_empty() {
            return false;
        }
        let late = late_parameters(program, function, &wrapped);
        wrap_on_arrival(program, function, &late);
        drop_unseen(program, function) | !late.is_empty()
    })
}

/// Each result of a wrap, and its operand.
fn wrapped_in(function: &Function) -> FxHashMap<Variable, Atom> {
    let wrap = |statement: &Statement| match statement.operation {
        Operation::Operator(Operator::Wrap, [wide, Atom::Number(1)]) => {
            Some((statement.variable, wide))
        }
        _ => None,
    };
    function.statements().filter_map(wrap).collect()
}

/// The parameters in loops that get only numbers of 63 bits, from wraps that nothing else needs.
fn late_parameters(
    program: &Program,
    function: &Function,
    wrapped: &FxHashMap<Variable, Atom>,
) -> FxHashSet<Variable> {
    let (in_loops, mut senders) = (function.in_loops(), FxHashMap::<_, Vec<_>>::default());
    for block in function.blocks.values() {
        for next in block.exit.successors().into_iter().filter(|&next| in_loops[next]) {
            for (index, &parameter) in function.blocks[next].parameters.iter().enumerate() {
                let sent =
                    if let Exit::Jump(_, all) = &block.exit { Some(all[index]) } else { None };
                senders.entry(parameter).or_default().push(sent);
            }
        }
    }
    let is_computed = |sent: &Option<Atom>| matches!(sent, Some(Atom::Variable(_)));
    let mut late: FxHashSet<_> = senders.keys().copied().collect();
    late.retain(|parameter| {
        program.variables[*parameter].ty == Type::INT && senders[parameter].iter().any(is_computed)
    });
    for _ in 0..MOST_TRIES {
        let (seen, before) = (seen_whole(function, &late), late.clone());
        let suits = |sent: &Option<Atom>| match *sent {
            Some(Atom::Number(number)) => number << 1 >> 1 == number,
            Some(Atom::Variable(variable)) => {
                before.contains(&variable)
                    || wrapped.contains_key(&variable) && !seen.contains(&variable)
            }
            _ => false,
        };
        late.retain(|parameter| senders[parameter].iter().all(suits));
        if late.len() == before.len() {
            return late;
        }
    }
    FxHashSet::default()
}

fn wrap_on_arrival(program: &mut Program, function: &mut Function, late: &FxHashSet<Variable>) {
    for block in function.blocks.values_mut() {
        for parameter in block.parameters.iter_mut().filter(|parameter| late.contains(parameter)) {
            let narrow = std::mem::replace(parameter, program.copy_of(*parameter));
            program.hint(|hints| _ = hints.widened.insert(narrow, Widening::WrappedOnArrival));
            let wrap = Operation::Operator(Operator::Wrap, [(*parameter).into(), Atom::Number(1)]);
            block.statements.insert(0, Statement::new(narrow, wrap));
        }
    }
}

/// Whatever cannot see the highest bit takes the operand of a wrap in place of its result.
fn drop_unseen(program: &mut Program, function: &mut Function) -> bool {
    let (wrapped, seen) = (wrapped_in(function), seen_whole(function, &FxHashSet::default()));
    let mut changed = false;
    let mut unwrap = |atom: &mut Atom| {
        while let Some(&wide) = atom.as_variable().and_then(|variable| wrapped.get(&variable)) {
            (*atom, changed) = (wide, true);
        }
    };
    for label in function.blocks.keys() {
        let mut exit = std::mem::take(&mut function.blocks[label].exit);
        if let Exit::Jump(Continuation::Block(next), arguments) = &mut exit {
            let passed = function.blocks[*next].parameters.iter().zip(arguments);
            for (&parameter, atom) in passed.filter(|(parameter, _)| !seen.contains(parameter)) {
                if program.variables[parameter].ty == Type::INT {
                    program
                        .hint(|hints| _ = hints.widened.insert(parameter, Widening::NeverWrapped));
                }
                unwrap(atom);
            }
        }
        function.blocks[label].exit = exit;
        function.blocks[label].statements.retain_mut(
            |Statement { variable, operation, .. }| {
                let is_blind = match sight(operation) {
                    Sight::Blind => true,
                    Sight::Clear => !seen.contains(variable),
                    Sight::Whole => false,
                };
                operation.operands_mut().iter_mut().filter(|_| is_blind).for_each(&mut unwrap);
                seen.contains(variable) || !wrapped.contains_key(variable)
            },
        );
    }
    changed || wrapped.keys().any(|variable| !seen.contains(variable))
}

/// What an operation does with the highest bits of its operands.
enum Sight {
    Blind,
    /// They go only to the highest bit of its result.
    Clear,
    Whole,
}

fn sight(operation: &Operation) -> Sight {
    use Arithmetic::{Add, Multiply, Subtract};
    match *operation {
        Operation::Operator(Operator::Wrap | Operator::ShiftLeft, [_, Atom::Number(1..64)])
        | Operation::Operator(Operator::And, [_, Atom::Number(0..)] | [Atom::Number(0..), _]) => {
            Sight::Blind
        }
        Operation::Operator(
            Operator::Unchecked(Add | Subtract | Multiply)
            | Operator::And
            | Operator::Or
            | Operator::Xor,
            _,
        ) => Sight::Clear,
        _ => Sight::Whole,
    }
}

/// The variables whose highest bit may matter, if these parameters are wrapped on arrival.
fn seen_whole(function: &Function, late: &FxHashSet<Variable>) -> FxHashSet<Variable> {
    // For each variable, those whose highest bit goes only to its own.
    let (mut sources, mut pending) =
        (FxHashMap::<Variable, Vec<Atom>>::default(), Vec::<Atom>::new());
    for block in function.blocks.values() {
        for Statement { variable, operation, .. } in &block.statements {
            match sight(operation) {
                Sight::Blind => {}
                Sight::Clear => _ = sources.insert(*variable, operation.operands().into()),
                Sight::Whole => pending.extend(operation.operands()),
            }
        }
        match &block.exit {
            Exit::Jump(Continuation::Block(next), arguments) => {
                for (&parameter, &argument) in function.blocks[*next]
                    .parameters
                    .iter()
                    .zip(arguments)
                    .filter(|(parameter, _)| !late.contains(parameter))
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
