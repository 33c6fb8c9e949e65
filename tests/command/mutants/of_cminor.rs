//! Changes to a Cminor program, and to its hints.

use fastrand::Rng;
use pcf_ir::cminor::{Exit, FunctionName, Label, Object, Operand, Operation, Program, Role};
use pcf_ir::hints::{Lowering, Slot};

use super::{Slip, other_operator};

pub(super) fn blocks(program: &Program) -> Vec<(FunctionName, Label)> {
    let labels =
        |name: FunctionName| program.functions[name].blocks.keys().map(move |label| (name, label));
    program.functions.keys().flat_map(labels).collect()
}

/// `None` if the block does not branch that way.
pub(super) fn slip(
    program: &mut Program,
    (name, label): (FunctionName, Label),
    slip: Slip,
) -> Option<()> {
    let blocks = &mut program.functions[name].blocks;
    let (Slip::AlwaysTake(way) | Slip::HoistFrom(way)) = slip;
    let ways = blocks[label].exit.successors();
    let next = *ways.get(way).filter(|_| ways.len() > 1)?;
    match slip {
        // The other edges stay, since the checker wants every block to be reached.
        Slip::AlwaysTake(_) => {
            blocks[label].exit = Exit::Switch(Operand::Number(-1), (0..).zip(ways).collect(), next)
        }
        Slip::HoistFrom(_) => {
            blocks[next].instructions.first()?;
            let instruction = blocks[next].instructions.remove(0);
            blocks[label].instructions.push(instruction);
        }
    }
    Some(())
}

/// The objects that have the shape of a thunk.
pub(super) fn pairs(program: &mut Program) -> impl Iterator<Item = &mut Object> {
    let blocks = program.functions.values_mut().flat_map(|function| function.blocks.values_mut());
    blocks.flat_map(|block| &mut block.instructions).filter_map(
        |instruction| match &mut instruction.operation {
            Operation::Allocate(object)
                if object.words.is_empty() && object.pointers.len() == 2 =>
            {
                Some(object)
            }
            _ => None,
        },
    )
}

/// `None` if the place that it picks has nothing to change.
pub(super) fn mutate(random: &mut Rng, program: &mut Program, hints: &mut Lowering) -> Option<()> {
    let (name, label) = random.choice(blocks(program))?;
    let block = &mut program.functions[name].blocks[label];
    let place = random.choice(0..block.instructions.len());
    match (random.usize(..7), &mut block.exit) {
        (5 | 6, _) => slip(program, (name, label), random.choice(Slip::ALL)?)?,
        (0, Exit::If(.., labels) | Exit::Within(_, labels)) => labels.reverse(),
        (0, Exit::Goto(_, values)) => values.reverse(),
        (1, _) => _ = block.instructions.remove(place?),
        (2, _) => {
            *random.choice(hints.constructors.values_mut().flatten().collect::<Vec<_>>())? =
                Slot::Word(0)
        }
        _ => match &mut block.instructions[place?].operation {
            Operation::Operator(operator, _) => *operator = other_operator(random, *operator),
            Operation::Load(_, index) | Operation::Store(_, index) => *index ^= 1,
            Operation::Allocate(object) => object.tag = Operand::Number(1),
            Operation::Call(call) => call.arguments.reverse(),
            _ => return None,
        },
    }
    Some(())
}

pub(super) const ROLES: [Role; 3] = [Role::Thunk, Role::Selector(0), Role::Selector(1)];
