//! Bundling: a function that needs many of the goal's variables is passed one tuple of them.
//!
//! ```text
//! let a = … in … let z = … in        let a = … in … let z = … in let outer = (a, …, z) in
//! f(x) = a + … + z             ==>   f(x) = case outer of { (a, …, z) -> a + … + z }
//! ```
//!
//! Lifting gives a function the variables of all those that it calls. Without this, a chain of
//! functions over as many top-level values would take quadratic space.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::flat::{Arm, Binder, Case, Expression, FunctionName, Kind, Program, Unbound, Variable};
use crate::limits::LIFTED_VARIABLES;
use crate::matching::Test;
use crate::types::Head;

/// The most of the goal's variables that a function takes one by one.
const MOST_PASSED: usize = 16;

pub(super) fn bundle(program: &mut Program) {
    // For each variable, the place in this list of the `let` that binds it. An inner one is later.
    let (definitions, mut places) = (program.expressions_in(program.goal), SecondaryMap::new());
    for (place, &definition) in definitions.iter().enumerate() {
        let kind = &program[definition].kind;
        if !matches!(kind, Kind::Case(_)) {
            kind.binders().into_iter().for_each(|variable| places[variable] = Some(place));
        }
    }
    let (mut needs, mut bundles) =
        (SecondaryMap::<FunctionName, BTreeSet<Variable>>::new(), Vec::new());
    for group in groups(program) {
        let mut needed = BTreeSet::new();
        for expression in group.iter().flat_map(|&name| program.expressions_in(name)) {
            let kind = &program[expression].kind;
            needed.extend(kind.uses().iter().filter(|&&variable| places[variable].is_some()));
            needed.extend(kind.function().into_iter().flat_map(|callee| &needs[callee]));
        }
        if needed.len() * group.len() > LIFTED_VARIABLES {
            break;
        } else if needed.len() > MOST_PASSED {
            let fields = Vec::from_iter(needed);
            let place = fields.iter().map(|&field| places[field]).max().flatten();
            let tuple = take_apart(program, &group, &fields);
            (places[tuple], needed) = (place, [tuple].into());
            bundles.extend(place.map(|place| (definitions[place], tuple, fields)));
        }
        group.into_iter().for_each(|name| needs[name].clone_from(&needed));
    }
    // A tuple may be in a later one, which must then be defined inside it.
    for (definition, tuple, fields) in bundles.into_iter().rev() {
        define_after(program, definition, tuple, fields);
    }
}

/// The functions that call each other, callees first, without the goal.
fn groups(program: &Program) -> Vec<Vec<FunctionName>> {
    let mut graph = DiGraph::<FunctionName, ()>::new();
    program.functions.keys().for_each(|name| _ = graph.add_node(name));
    let node = |name: FunctionName| NodeIndex::from(name.as_u32());
    let live: BTreeSet<_> = program.live_functions()[1..].iter().copied().map(node).collect();
    for &user in &live {
        for used in program.functions_used(graph[user]) {
            graph.add_edge(user, node(used), ());
        }
    }
    let groups = kosaraju_scc(&graph).into_iter().filter(|group| live.contains(&group[0]));
    groups.map(|group| group.into_iter().map(|member| graph[member]).collect()).collect()
}

/// Has each function start by getting the variables from a tuple, and gives its name.
fn take_apart(program: &mut Program, functions: &[FunctionName], fields: &[Variable]) -> Variable {
    let types: Vec<_> = fields.iter().map(|&field| program[field].ty).collect();
    let (ty, position) = (program.types.make(Head::Tuple, &types), program.position);
    let tuple = program.variables.push(Binder { name: "outer".into(), ty, position });
    for &name in functions {
        let scrutinee = program.add(ty, program[name].position, Kind::Variable(tuple));
        program.wrap(program[name].body, |body| {
            let arms = vec![Arm { test: Test::Tag(0), fields: fields.to_vec(), body }];
            Kind::Case(Case { scrutinee, arms, default: None, unbound: Unbound::Suspend })
        });
    }
    tuple
}

fn define_after(
    program: &mut Program,
    definition: Expression,
    tuple: Variable,
    fields: Vec<Variable>,
) {
    let value =
        program.add(program[tuple].ty, program[definition].position, Kind::Construct(0, fields));
    match &mut program[definition].kind {
        Kind::Recursive(members, _) => members.push((tuple, value)),
        kind => {
            let body = kind.children()[1];
            let node = program[body].clone();
            let inner = program.add(node.ty, node.position, Kind::Let(tuple, value, body));
            *program[definition].kind.children_mut()[1] = inner;
        }
    }
}
