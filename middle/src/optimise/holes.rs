//! Tail recursion modulo constructors: a recursive call whose result only goes into a new cell
//! becomes a loop, which builds each cell first and fills its hole on the next round.
//!
//! ```text
//! map(rest; k1)                         let c = open y :: _
//! cont k1(r) = let c = y :: r     ==>   map.into(c, rest; k1)
//!              return(c)                cont k1(u) = return(c)
//! ```
//!
//! `map.into` is a copy of the function that puts its result in the hole instead of returning it.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::copy::fresh_copy;
use super::motion::may_precede_call;
use crate::cps::{
    Atom, Block, Continuation, Exit, Function, FunctionName, Graph, Label, Labels, Operation,
    Program, Statement, Tag, Type, Variable,
};

const LARGEST_COPY: usize = 300;

/// A constructor, and the field that the recursive result goes in.
type Hole = (Tag, usize);

pub(super) fn holes(program: &mut Program) -> bool {
    let live = program.live_functions();
    let (uses, blanks) = (program.count_uses(&live), blank_cells(program, &live));
    program.rewrite(live, |program, name, function| {
        let calls = function.calls_of(name);
        let predecessors = function.predecessors();
        let is_settled = |statement: &Statement| match statement.operation {
            Operation::Field(cell, tag, _) => !blanks.contains(&(program.type_of(cell), tag)),
            _ => true,
        };
        let site = |&label: &Label| {
            Some((label, hole_after(function, label, &predecessors, &uses, is_settled)?))
        };
        let sites: Option<FxHashMap<_, _>> = calls.iter().map(site).collect();
        // With any other recursive call the stack is needed anyway, and a hole gains little.
        let Some(sites) = sites.filter(|_| function.size() <= LARGEST_COPY) else { return false };
        let Some(&hole) =
            sites.values().next().filter(|&first| sites.values().all(|hole| hole == first))
        else {
            return false;
        };
        let into = program.functions.push(Function::default());
        program[into] = filling_copy(program, function, &calls, hole, into);
        program.hint(|hints| _ = hints.filling.insert(into, (function.results[0], hole.0, hole.1)));
        for label in calls {
            let (cell, next) = open_cell(function, label, hole, into);
            function.blocks[next].parameters = vec![program.variable("filled", Type::UNIT)];
            function.blocks[next].exit = Exit::Jump(Continuation::Return, vec![cell.into()]);
        }
        true
    })
}

/// The constructors of the cells that are made before all their fields are.
fn blank_cells(program: &Program, live: &[FunctionName]) -> FxHashSet<(Type, Tag)> {
    let blank = |Statement { variable, operation, .. }: &Statement| {
        let (Operation::Cell(tag, given), ty) = (operation, program.variables[*variable].ty) else {
            return None;
        };
        (given.len() < program.types.fields(ty, *tag)?.len()).then_some((ty, *tag))
    };
    live.iter().flat_map(|&name| program[name].statements()).filter_map(blank).collect()
}

/// What follows the call must be able to come before it.
fn hole_after(
    function: &Function,
    call: Label,
    predecessors: &SecondaryMap<Label, Labels>,
    uses: &SecondaryMap<Variable, u32>,
    is_settled: impl Fn(&Statement) -> bool,
) -> Option<Hole> {
    let Exit::Call(_, _, Continuation::Block(next), None) = function.blocks[call].exit else {
        return None;
    };
    let Block { parameters, statements, exit, .. } = &function.blocks[next];
    let (&[result], Statement { variable, operation: Operation::Construct(tag, fields), .. }) =
        (&parameters[..], statements.last()?)
    else {
        return None;
    };
    let fits = may_precede_call(&statements[..statements.len() - 1])
        && statements.iter().all(is_settled)
        && predecessors[next].len() == 1
        && uses[result] == 1
        && *exit == Exit::Jump(Continuation::Return, vec![(*variable).into()]);
    Some((
        *tag,
        fields
            .iter()
            .position(|&field| field == result.into())
            .filter(|_| fits && fields.len() > 1)?,
    ))
}

/// Moves the cell before the call, and passes it to `into`. Gives the cell and the continuation.
fn open_cell(
    function: &mut Function,
    call: Label,
    (tag, index): Hole,
    into: FunctionName,
) -> (Variable, Label) {
    let Exit::Call(_, arguments, Continuation::Block(next), None) =
        function.blocks[call].exit.clone()
    else {
        unreachable!("a site is a call")
    };
    let mut statements = std::mem::take(&mut function.blocks[next].statements);
    let last = statements.last_mut().expect("a site builds a cell");
    let mut fields = last.operation.operands().to_vec();
    fields.remove(index);
    last.operation = Operation::Open(tag, index, fields);
    let (cell, block) = (last.variable, &mut function.blocks[call]);
    block.statements.extend(statements);
    block.exit =
        Exit::call(into, [vec![cell.into()], arguments].concat(), Continuation::Block(next));
    (cell, next)
}

fn filling_copy(
    program: &mut Program,
    function: &Function,
    sites: &[Label],
    hole: Hole,
    into: FunctionName,
) -> Function {
    let mut copy = fresh_copy(program, function.clone());
    let (destination, result) = (
        program.variable("destination", copy.results[0]),
        program.variable("result", copy.results[0]),
    );
    let unit = program.unit();
    let mut fill = |value: Atom| {
        Statement::new(
            program.variable("filled", Type::UNIT),
            Operation::Fill(hole.0, hole.1, [destination.into(), value]),
        )
    };
    let last = copy.blocks.next_key();
    for continuation in copy
        .blocks
        .values_mut()
        .filter_map(|block| block.exit.continuation_mut())
        .filter(|next| **next == Continuation::Return)
    {
        *continuation = Continuation::Block(last);
    }
    copy.blocks.push(Block {
        parameters: vec![result],
        statements: vec![fill(result.into())],
        exit: Exit::Jump(Continuation::Return, vec![unit]),
        ..Block::default()
    });
    for &label in sites {
        let (cell, _) = open_cell(&mut copy, label, hole, into);
        let block = &mut copy.blocks[label];
        block.statements.push(fill(cell.into()));
        block.exit.continuation_mut().into_iter().for_each(|next| *next = Continuation::Return);
    }
    copy.blocks[Label::ENTRY].parameters.insert(0, destination);
    copy.sort_blocks();
    Function { name: format!("{}.into", function.name).into(), results: vec![Type::UNIT], ..copy }
}
