//! Grounding: where a loop starts by needing a number that may be a logic variable, its callers wait
//! for that instead. The loop then sees only plain numbers, and takes no part in the search.
//!
//! ```text
//! loop(n, t) = case n = 0 of …
//! … loop(count, zero)            ==>   … let! count/2 = bound count in loop(count/2, zero)
//! ```

use cranelift_entity::SecondaryMap;
use pcf_frontend::core::{Logic, Primitive};
use pcf_frontend::flat::{Expression, FunctionName, Kind, Program, Renaming, Unbound, Variable};
use pcf_frontend::limits::deeper;

use super::{Expanded, groups};
use crate::lazy::analysis::Flow;

/// For each function, the places of the parameters that it needs first, in order.
type Needs = SecondaryMap<FunctionName, Vec<usize>>;

pub(super) fn ground(Expanded(program): &mut Expanded) -> bool {
    if !program.has(|kind| matches!(kind, Kind::Free)) {
        return false;
    }
    let (flow, mut needs, mut is_wanted) = (Flow::of(program), Needs::new(), SecondaryMap::new());
    for (group, recurses) in groups(program) {
        for name in group {
            let (function, mut first) = (&program[name], Vec::new());
            find(program, &needs, function.body, &mut first);
            let place = |variable: &_| function.parameters.iter().position(|own| own == variable);
            needs[name] = first.iter().map_while(place).collect();
            let is_open =
                |&place: &usize| flow.facts(flow.class_of(function.parameters[place])).is_open;
            is_wanted[name] = recurses && needs[name].iter().any(is_open);
        }
    }
    let before = program.variables.len();
    for call in program.live_expressions() {
        if let Kind::Call(callee, arguments) = &program[call].kind
            && is_wanted[*callee]
        {
            let needed: Vec<_> = needs[*callee].iter().map(|&place| arguments[place]).collect();
            wait_for(program, &needed, call);
        }
    }
    program.variables.len() > before
}

/// Adds the variables whose bound values the expression needs before anything else can be noticed.
/// Says whether that is all that it does.
fn find(
    program: &Program,
    needs: &Needs,
    expression: Expression,
    first: &mut Vec<Variable>,
) -> bool {
    let operand = |operand: Expression, first: &mut Vec<_>| match program[operand].kind {
        Kind::Variable(variable) if program.types.is_scalar(program[variable].ty) => {
            first.push(variable);
            true
        }
        _ => find(program, needs, operand, first),
    };
    deeper(|| match &program[expression].kind {
        Kind::Literal(_) => true,
        Kind::Primitive(primitive, operands) => {
            operands.iter().all(|&next| operand(next, first))
                && matches!(primitive, Primitive::Compare(_))
        }
        Kind::Case(case) if case.unbound == Unbound::Suspend => {
            operand(case.scrutinee, first);
            false
        }
        Kind::Let(_, _, next) | Kind::Strict(_, next, _) => {
            find(program, needs, *next, first);
            false
        }
        Kind::Call(callee, arguments) => {
            first.extend(needs[*callee].iter().map(|&place| arguments[place]));
            false
        }
        _ => false,
    })
}

fn wait_for(program: &mut Program, needed: &[Variable], call: Expression) {
    let (mut renaming, mut definitions) = (Renaming::default(), Vec::new());
    for &variable in needed {
        renaming.entry(variable).or_insert_with(|| {
            let (ty, position) = (program[variable].ty, program[call].position);
            let operands = vec![program.add(ty, position, Kind::Variable(variable))];
            let value = program.add(
                ty,
                position,
                Kind::Primitive(Primitive::Logic(Logic::Bound), operands),
            );
            definitions.push((program.copy_of(variable), value));
            definitions[definitions.len() - 1].0
        });
    }
    program[call].kind.rename_uses(&renaming);
    for (name, value) in definitions.into_iter().rev() {
        program.wrap(call, |body| Kind::Strict(name, value, body));
    }
}
