//! Changes to a CPS program, and to its hints.

use fastrand::Rng;
use pcf_ir::core::automaton::Decision;
use pcf_ir::cps::{Atom, Continuation, Exit, FunctionName, Label, Operation};
use pcf_ir::hints::{Hints, Origin, Widening};
use pcf_middle::cps::Program;

use super::{COMPARISONS, Slip, other_operator};

fn functions(program: &Program) -> Vec<FunctionName> {
    let (mut found, mut next) = (vec![program.view().main], 0);
    while let Some(&name) = found.get(next) {
        for other in program[name].blocks.values().flat_map(|block| block.functions_used()) {
            found.extend(Some(other).filter(|other| !found.contains(other)));
        }
        next += 1;
    }
    found
}

pub(super) fn blocks(program: &Program) -> Vec<(FunctionName, Label)> {
    let labels = |name: FunctionName| program[name].blocks.keys().map(move |label| (name, label));
    functions(program).into_iter().flat_map(labels).collect()
}

/// `None` if the block does not branch that way.
pub(super) fn slip(
    program: &mut Program,
    (name, label): (FunctionName, Label),
    slip: Slip,
) -> Option<()> {
    let blocks = &mut program[name].blocks;
    if !matches!(blocks[label].exit, Exit::If(..) | Exit::Test(..) | Exit::Case(..)) {
        return None;
    }
    let (Slip::AlwaysTake(way) | Slip::HoistFrom(way)) = slip;
    let ways = blocks[label].exit.successors();
    let next = *ways.get(way)?;
    match slip {
        // The other edges stay, so that every block can still be reached.
        Slip::AlwaysTake(_) => {
            blocks[label].exit =
                Exit::Case(Atom::Number(way as i64), (0..).zip(ways).collect(), None)
        }
        Slip::HoistFrom(_) => {
            blocks[next].statements.first()?;
            let statement = blocks[next].statements.remove(0);
            blocks[label].statements.push(statement);
        }
    }
    Some(())
}

/// `None` if the place that it picks has nothing to change.
pub(super) fn mutate(random: &mut Rng, program: &mut Program) -> Option<()> {
    let (name, label) = random.choice(blocks(program))?;
    if random.usize(..4) == 0 {
        return slip(program, (name, label), random.choice(Slip::ALL)?);
    }
    let others: Vec<_> = program[name].blocks.values().flat_map(|block| block.operands()).collect();
    let block = &mut program[name].blocks[label];
    let place = random.choice(0..block.statements.len());
    match (random.usize(..8), &mut block.exit) {
        (0, Exit::If(comparison, ..)) => *comparison = random.choice(COMPARISONS)?,
        (1, Exit::If(.., labels) | Exit::Test(.., labels)) => labels.reverse(),
        (0 | 1, Exit::Case(_, cases, _)) => cases.first_mut()?.0 += 1,
        (0 | 1, Exit::Call(_, _, next, None)) => *next = Continuation::Return,
        (2, _) => _ = block.statements.remove(place?),
        (3, _) => block.statements.swap(place?.checked_sub(1)?, place?),
        (4, _) => match &mut block.statements[place?].operation {
            Operation::Operator(operator, _) => *operator = other_operator(random, *operator),
            Operation::Field(_, _, index)
            | Operation::Read(_, index)
            | Operation::Write(index, _)
            | Operation::Open(_, index, _)
            | Operation::Fill(_, index, _) => *index ^= 1,
            operation => operation.operands_mut().reverse(),
        },
        (5, _) => {
            block.origin = Origin::Block(name, Label::from_u32(random.u32(..=label.as_u32())))
        }
        _ => match random.choice(block.operands_mut().collect::<Vec<_>>())? {
            Atom::Number(number) => *number = number.wrapping_add(1),
            atom => *atom = random.choice(others)?,
        },
    }
    Some(())
}

pub(super) fn mutate_hints(random: &mut Rng, program: &Program, hints: &mut Hints) {
    let sources: Vec<_> = hints.variables.values().copied().collect();
    let rarely = |random: &mut Rng| random.usize(..sources.len().max(hints.bounds.len()) + 1) < 2;
    let (mut variables, mut bounds) = (hints.variables.clone(), hints.bounds.clone());
    for source in variables.values_mut() {
        *source = if rarely(random) { sources[random.usize(..sources.len())] } else { *source };
    }
    bounds.values_mut().filter(|_| rarely(random)).for_each(|bounds| *bounds = (0, 1));
    (hints.variables, hints.bounds) = (variables, bounds);
    hints.members.values_mut().for_each(|members| random.shuffle(members));
    for widening in hints.widened.values_mut() {
        *widening =
            random.choice([*widening, Widening::WrappedOnArrival, Widening::NeverWrapped]).unwrap();
    }
    hints.readers.extend(random.choice(functions(program)).filter(|_| random.bool()));
    let automata = hints.automata.values_mut();
    let decisions: Vec<_> = automata.flat_map(|automaton| automaton.nodes.values_mut()).collect();
    match random.choice(decisions) {
        Some(Decision::Switch { cases, default, .. }) => {
            *default = cases.pop().map(|(_, next)| next)
        }
        Some(Decision::Arm { arm, .. }) => *arm = arm.saturating_sub(1),
        _ => {}
    }
    hints.relies_on_wraps ^= random.usize(..8) == 0;
    hints.relies_on_memory ^= random.bool();
    hints.relies_on_intervals ^= random.bool();
}
