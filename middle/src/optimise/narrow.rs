//! A constructor that the program never builds is dropped from its type and from every `case`.
//!
//! ```text
//! case f of add -> k1 | unused -> k2   ==>   case f of add -> k1
//! ```
//!
//! A type that is left with one constructor needs no tag, and can be flattened.

use rustc_hash::FxHashSet;

use crate::cps::{Atom, ConstantValue, Exit, Operation, Program, Tag, Type};

pub(super) fn narrow(program: &mut Program) -> bool {
    let (functions, constants) = program.live();
    let mut built: FxHashSet<(Type, Tag)> = [(Type::UNIT, 0)].into_iter().collect();
    for statement in functions.into_iter().flat_map(|name| program[name].statements()) {
        if let Operation::Construct(tag, _) | Operation::Open(tag, ..) = statement.operation {
            built.insert((program.variables[statement.variable].ty, tag));
        }
    }
    for constant in constants.iter() {
        if let ConstantValue::Construct(ty, tag, _) = program[constant] {
            built.insert((ty, tag));
        }
    }
    let changed = program.rewrite_functions(|program, _, function| {
        let exists = |value: Atom, tag: Tag| program.type_of(value) == Type::INT || built.contains(&(program.type_of(value), tag));
        let mut changed = false;
        for block in function.blocks.values_mut() {
            let is_impossible = |operation: &Operation| matches!(*operation, Operation::Field(value, tag, _) if !exists(value, tag));
            if let Some(first) = block.statements.iter().position(|statement| is_impossible(&statement.operation)) {
                block.statements.truncate(first);
                (block.exit, changed) = (Exit::Unreachable, true);
            } else if let Exit::Case(value, cases, _) = &mut block.exit {
                let before = cases.len();
                cases.retain(|&(tag, _)| exists(*value, tag as Tag));
                changed |= cases.len() < before;
            }
        }
        changed
    });
    for ty in program.types.all() {
        for tag in (0..program.types.constructors(ty).len() as Tag)
            .filter(|&tag| !built.contains(&(ty, tag)))
        {
            program.types.set_fields(ty, tag, None);
        }
    }
    changed
}
