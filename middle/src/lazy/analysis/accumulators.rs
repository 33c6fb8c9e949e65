//! Which thunks could pile up in a loop?

use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_frontend::flat::{FreeVariables, Kind, Program, Variable};

/// The variables that are passed for an *accumulator*: a parameter in whose place its own function
/// passes a thunk that holds the old one.
pub(crate) fn accumulators(program: &Program) -> EntitySet<Variable> {
    let (mut free, mut definitions) = (FreeVariables::default(), SecondaryMap::new());
    let (mut parameters, mut passed) = (EntitySet::new(), Vec::new());
    for name in program.live_functions() {
        for expression in program.expressions_in(name) {
            let (callee, arguments) = match &program[expression].kind {
                Kind::Call(callee, arguments) => (*callee, arguments),
                &Kind::Let(variable, value, _) if !program[value].kind.is_value() => {
                    definitions[variable] = Some(value);
                    continue;
                }
                _ => continue,
            };
            for (&parameter, &argument) in program[callee].parameters.iter().zip(arguments) {
                let Some(value) = definitions[argument] else { continue };
                passed.push((parameter, argument));
                if callee == name && free.of(program, value).contains(&parameter) {
                    parameters.insert(parameter);
                }
            }
        }
    }
    passed.retain(|&(parameter, _)| parameters.contains(parameter));
    let mut arguments = EntitySet::new();
    arguments.extend(passed.into_iter().map(|(_, argument)| argument));
    arguments
}
