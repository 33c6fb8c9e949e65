//! If-conversion: a branch between two short calculations does both and selects, so that there is
//! nothing to mispredict.
//!
//! ```text
//! if a < b then k1 else k2         let m = if a < b then a else b
//! cont k1() = k3(a)          ==>   k3(m)
//! cont k2() = k3(b)
//! ```
//!
//! A test of a number's low bits is as good as random, so there the sides may be longer, and may
//! hold checked operations. Those run unchecked under one test that their inputs are too small to
//! overflow; larger inputs take the original branch.

use cranelift_entity::SecondaryMap;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::heat::CallGraph;
use super::interval::Interval;
use crate::cps::{
    Atom, Block, Continuation, Exit, Function, Graph, Label, Labels, Operation, Program, Statement,
    Type, Variable, rename,
};
use crate::operator::{Arithmetic, Comparison, Operator};

/// The most statements on the two sides together.
const SHORT: usize = 2;
const SHORT_IF_RANDOM: usize = 6;
const MOST_SELECTS: usize = 2;

/// An input is small if its magnitude fits in this many bits.
const SMALL_BITS: i64 = 52;

pub(super) fn select(program: &mut Program) -> bool {
    program.hint(|hints| hints.relies_on_intervals = true);
    let graph = CallGraph::of(program, &program.live());
    program.rewrite_functions(|program, name, function| {
        let (predecessors, in_loops) = (function.predecessors(), function.in_loops());
        let hot =
            function.blocks.keys().filter(|&label| in_loops[label] || graph.hot.contains(name));
        hot.fold(false, |changed, label| {
            convert(program, function, label, &predecessors).is_some() | changed
        })
    })
}

/// One side of a branch: what it computes, and the jump that it ends in.
struct Side<'a> {
    statements: &'a [Statement],
    next: Continuation,
    values: &'a [Atom],
}

fn side<'a>(
    function: &'a Function,
    label: Label,
    predecessors: &SecondaryMap<Label, Labels>,
) -> Option<Side<'a>> {
    use Arithmetic::{Divide, Remainder};
    let is_cheap = |statement: &Statement| match statement.operation {
        Operation::Operator(Operator::Checked(Divide | Remainder), _) => false,
        // On the side not taken, a variable divisor could be zero.
        Operation::Operator(
            Operator::Unchecked(Divide | Remainder)
            | Operator::DivideUnsigned
            | Operator::RemainderUnsigned,
            [_, divisor],
        ) => {
            matches!(divisor, Atom::Number(number @ 1..) if number.count_ones() == 1)
        }
        ref operation => matches!(operation, Operation::Operator(..)),
    };
    let Block { statements, exit: Exit::Jump(next, values), .. } = &function.blocks[label] else {
        return None;
    };
    (predecessors[label].len() == 1 && statements.iter().all(is_cheap)).then_some(Side {
        statements,
        next: *next,
        values,
    })
}

fn convert(
    program: &mut Program,
    function: &mut Function,
    label: Label,
    predecessors: &SecondaryMap<Label, Labels>,
) -> Option<()> {
    let block = &function.blocks[label];
    let Exit::If(comparison, [left, right], sides) = block.exit else { return None };
    let (then, otherwise) =
        (side(function, sides[0], predecessors)?, side(function, sides[1], predecessors)?);
    let is_random = block.statements.iter().any(|statement| {
        left == statement.variable.into()
            && matches!(statement.operation, Operation::Operator(Operator::And, _))
    });
    let (length, pairs) = (
        then.statements.len() + otherwise.statements.len(),
        then.values.iter().zip(otherwise.values),
    );
    let selects = pairs.clone().filter(|(then, otherwise)| then != otherwise).count();
    if then.next != otherwise.next
        || program.type_of(left) != Type::INT
        || length > if is_random { SHORT_IF_RANDOM } else { SHORT }
        || !(1..=MOST_SELECTS).contains(&selects)
    {
        return None;
    }
    let mut both = Block {
        statements: [then.statements, otherwise.statements].concat(),
        position: block.position,
        ..Block::default()
    };
    let inputs = uncheck(&mut both.statements).filter(|inputs| inputs.is_empty() || is_random)?;
    let mut choose = |(&then, &otherwise): (&Atom, &Atom)| {
        if then == otherwise {
            return then;
        }
        let variable = program.variable("chosen", program.type_of(then));
        both.statements.push(Statement::new(
            variable,
            Operation::Select(comparison, [left, right, then, otherwise]),
        ));
        variable.into()
    };
    both.exit = Exit::Jump(then.next, pairs.map(&mut choose).collect());
    rename(program, vec![&mut both]);

    let (original, position) = (block.exit.clone(), block.position);
    let both = function.blocks.push(both);
    function.blocks[label].exit = if inputs.is_empty() {
        Exit::goto(both, Vec::new())
    } else {
        let (large, original) = (
            large_bits(program, &mut function.blocks[label], &inputs),
            function.blocks.push(Block { exit: original, position, ..Block::default() }),
        );
        Exit::If(Comparison::NotEqual, [large, Atom::Number(0)], [original, both])
    };
    Some(())
}

/// Removes the checks, and gives the inputs that must be small for that to be right.
fn uncheck(statements: &mut [Statement]) -> Option<IndexSet<Variable>> {
    let small = Interval { low: -1 << SMALL_BITS, high: (1 << SMALL_BITS) - 1 };
    // Each result's interval, and the inputs that it comes from.
    let (mut known, mut needed) =
        (FxHashMap::<Atom, (Interval, Vec<Variable>)>::default(), IndexSet::new());
    for statement in statements {
        let Operation::Operator(operator, operands) = &mut statement.operation else { return None };
        let [(left, from_left), (right, from_right)] = operands.map(|operand| match operand {
            Atom::Number(number) => (Interval::exactly(number), Vec::new()),
            _ => known
                .get(&operand)
                .cloned()
                .unwrap_or((small, operand.as_variable().into_iter().collect())),
        });
        let inputs = [from_left, from_right].concat();
        if let Operator::Checked(arithmetic) = *operator {
            *operator = Interval::exact(arithmetic, left, right)
                .is_within(Interval::ANY)
                .then_some(Operator::Unchecked(arithmetic))?;
            needed.extend(&inputs);
        }
        known.insert(statement.variable.into(), (Interval::after(*operator, left, right), inputs));
    }
    Some(needed)
}

/// A number that is zero only if all the inputs are small.
fn large_bits(program: &mut Program, block: &mut Block, inputs: &IndexSet<Variable>) -> Atom {
    let mut emit = |operator, left: Atom, right: Atom| {
        let variable = program.variable("magnitude", Type::INT);
        block
            .statements
            .push(Statement::new(variable, Operation::Operator(operator, [left, right])));
        Atom::from(variable)
    };
    let raised: Vec<_> = inputs
        .iter()
        .map(|&input| {
            emit(Operator::Unchecked(Arithmetic::Add), input.into(), Atom::Number(1 << SMALL_BITS))
        })
        .collect();
    let all = raised[1..].iter().fold(raised[0], |all, &next| emit(Operator::Or, all, next));
    emit(Operator::ShiftRight, all, Atom::Number(SMALL_BITS + 1))
}
