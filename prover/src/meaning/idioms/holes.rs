//! Destination-passing style, read as functions that return their results.
//!
//! ```text
//! fill(destination, x); return ()                            ==>   return x
//! c = open y :: _; into(c, a; k)                             ==>   r = into(a); c = y :: r; k()
//! c = open y :: _; fill(destination, c); into(c, a; return)  ==>   r = into(a); return y :: r
//! ```
//!
//! The destination is no longer a parameter, and `c` is not bound until it is whole, so any other use
//! of them fails the proof. Any other way to call or to leave such a function is ill-typed.

use std::mem;
use std::rc::Rc;

use pcf_ir::cps::{
    Atom, Binder, Block, Callee, ConstantValue, Continuation, Exit, Function, FunctionName, Label,
    Operation, Statement, Type, Variable,
};
use pcf_ir::hints::Field;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::meaning::Translated;
use crate::meaning::tables::Tables;

/// The hole that each function fills in its first parameter.
type Filling = FxHashMap<FunctionName, Field>;

/// A filling function's first parameter, and its hole.
type Destination = (Variable, Field);

pub(super) fn return_results(tables: &mut Tables, filling: &Filling) -> Translated {
    for name in tables.functions.keys() {
        let Some(mut function) = tables.functions[name].take() else { continue };
        let calls_filling = |block: &Block| {
            block.known_callee().is_some_and(|callee| filling.contains_key(&callee))
        };
        if filling.contains_key(&name) || function.blocks.values().any(calls_filling) {
            rewrite(tables, (name, Rc::make_mut(&mut function)), filling)?;
        }
        tables.functions[name] = Some(function);
    }
    let is_filling = |constant: &ConstantValue| matches!(constant, ConstantValue::Closure(_, code) if filling.contains_key(code));
    if tables.constants.values().any(is_filling) {
        return Err("a function that fills a hole has a closure".to_owned());
    }
    tables.functions.values().flatten().try_for_each(|function| tables.check_function(function))?;
    tables.unsettled = Some(unsettled_fields(tables));
    Ok(())
}

fn rewrite(
    tables: &mut Tables,
    (name, function): (FunctionName, &mut Function),
    filling: &Filling,
) -> Translated {
    let destination = match filling.get(&name) {
        Some(&hole @ (ty, tag, index)) => {
            let result = *tables.fields(ty, tag)?.get(index).ok_or("there is no such field")?;
            if function.parameters().is_empty()
                || function.results != [Type::UNIT]
                || result == Type::UNIT
            {
                return Err("this function cannot fill a hole".to_owned());
            }
            function.results = vec![result];
            Some((function.blocks[Label::ENTRY].parameters.remove(0), hole))
        }
        None => None,
    };
    for label in function.blocks.keys() {
        let (next, block) = (function.blocks.next_key(), &mut function.blocks[label]);
        if let (Some(value), Exit::Jump(Continuation::Return, _)) =
            (filled_with(block, destination), &block.exit)
        {
            block.statements.pop();
            block.exit = Exit::Jump(Continuation::Return, vec![value]);
        } else if let Some(rest) = build_afterwards(tables, block, destination, filling, next) {
            function.blocks.push(rest);
        }
    }
    if destination.is_some() {
        restore_tail_calls(function);
    }
    Ok(())
}

/// What the block's last statement puts in the destination.
fn filled_with(block: &Block, destination: Option<Destination>) -> Option<Atom> {
    let ((variable, (_, tag, index)), last) = (destination?, &block.statements.last()?.operation);
    let value = *last.operands().last()?;
    (*last == Operation::Fill(tag, index, [variable.into(), value])).then_some(value)
}

/// If the block opens a value and has a call fill it, leaves the call alone, and gives the block `next`
/// that builds the value.
fn build_afterwards(
    tables: &mut Tables,
    block: &mut Block,
    destination: Option<Destination>,
    filling: &Filling,
    next: Label,
) -> Option<Block> {
    let Exit::Call(Callee::Known(callee), arguments, continuation, None) = &block.exit else {
        return None;
    };
    let (&(ty, tag, index), (&cell, arguments)) = (filling.get(callee)?, arguments.split_first()?);
    let is_linked = *continuation == Continuation::Return;
    let place = block.statements.len().checked_sub(1 + usize::from(is_linked))?;
    let Statement { variable, operation, position } = &block.statements[place];
    let mut fields = operation.operands().to_vec();
    if cell != (*variable).into()
        || tables.type_of(cell) != ty
        || *operation != Operation::Open(tag, index, fields.clone())
        || is_linked && filled_with(block, destination) != Some(cell)
    {
        return None;
    }
    let field = tables.fields(ty, tag).ok()?[index];
    let [result, unit] =
        [field, Type::UNIT].map(|ty| tables.variables.push(Binder { name: "result".into(), ty }));
    fields.insert(index, result.into());
    let rest = Block {
        parameters: vec![result],
        statements: vec![
            Statement {
                variable: *variable,
                operation: Operation::Construct(tag, fields),
                position: *position,
            },
            Statement::new(unit, Operation::Construct(0, Vec::new())),
        ],
        exit: Exit::Jump(*continuation, vec![if is_linked { cell } else { unit.into() }]),
        ..Block::default()
    };
    block.exit = Exit::call(*callee, arguments.to_vec(), Continuation::Block(next));
    block.statements.truncate(place);
    Some(rest)
}

/// A call whose result only fills the hole counts as a tail call. No loop of tail calls goes through it,
/// since every call of this function now waits to build a value.
fn restore_tail_calls(function: &mut Function) {
    for label in function.blocks.keys() {
        let mut exit = mem::take(&mut function.blocks[label].exit);
        if let Exit::Call(_, _, continuation, None) = &mut exit
            && let Continuation::Block(next) = *continuation
            && let Block { parameters, statements, exit: onward, .. } = &function.blocks[next]
            && statements.is_empty()
            && *onward == Exit::Jump(Continuation::Return, pcf_ir::cps::atoms(parameters))
        {
            *continuation = Continuation::Return;
        }
        function.blocks[label].exit = exit;
    }
}

/// Any other field can be read before a call just as well as after it.
fn unsettled_fields(tables: &Tables) -> FxHashSet<Field> {
    let mut found = FxHashSet::default();
    for statement in tables.functions.values().flatten().flat_map(|function| function.statements())
    {
        let ty = tables.variables[statement.variable].ty;
        match statement.operation {
            Operation::Write(index, [cell, _]) => {
                _ = found.insert((tables.type_of(cell), 0, index))
            }
            Operation::Fill(tag, index, [cell, _]) => {
                _ = found.insert((tables.type_of(cell), tag, index))
            }
            Operation::Open(tag, index, _) => _ = found.insert((ty, tag, index)),
            Operation::Cell(tag, ref given) => {
                let count = tables.fields(ty, tag).map_or(0, <[Type]>::len);
                found.extend((given.len()..count).map(|index| (ty, tag, index)));
            }
            _ => {}
        }
    }
    found
}
