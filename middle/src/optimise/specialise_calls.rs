//! A function that is given a known closure, and passes it unchanged round its recursion, gets a
//! copy for that closure. The copy takes the captures instead.
//!
//! ```text
//! let f = closure add[n]            map.2(n, xs; k)
//! map(f, xs; k)               ==>   fun map.2(n, xs) = let f = closure add[n]
//!                                       … map.2(n, rest; k2) …
//! ```
//!
//! Folding then makes the calls of `f` direct. A closure that captures a known closure is treated
//! like a call, so this reaches through streams and other delayed recursion.

use std::mem;

use cranelift_entity::EntitySet;
use rustc_hash::FxHashMap;

use super::allowance::Allowance;
use super::copy::fresh_copy;
use super::heat::CallGraph;
use crate::cps::{
    Atom, Block, Callee, ConstantValue, Exit, FunctionName, Label, Operation, Program, Statement,
    Type, TypeKind, Variable, atoms,
};
use crate::graph::reachable;
use crate::lists::Lists;

/// More parameters than this would cost more than the unknown call.
const MOST_PARAMETERS: usize = 10;
const LARGEST_COPY: usize = 600;

/// The function and the arguments of each call and each closure in the block.
fn sites(block: &Block) -> impl Iterator<Item = (FunctionName, &[Atom])> {
    let closures = block.statements.iter().filter_map(|statement| match &statement.operation {
        Operation::Closure(function, captures) => Some((*function, &captures[..])),
        _ => None,
    });
    closures.chain(if let Exit::Call(Callee::Known(function), arguments, ..) = &block.exit {
        Some((*function, &arguments[..]))
    } else {
        None
    })
}

/// In a search nearly every call passes a known continuation, and copies for those gain nothing.
fn is_continuation(program: &Program, closure: Variable) -> bool {
    let kind = &program.types[program.variables[closure].ty];
    matches!(kind, TypeKind::Function(_, results) if results[..] == [Type::ANSWER])
}

/// The parameters that are applied, here or further on, and that recursion does not change.
fn worthwhile_parameters(program: &Program) -> EntitySet<Variable> {
    let live = program.live();
    let (mut applied, mut varying) = (Vec::new(), Vec::new());
    let (mut sources, mut targets) = (Lists::default(), Lists::default());
    let graph = CallGraph::of(program, &live);
    let mut parameters = EntitySet::new();
    parameters.extend(live.functions.iter().flat_map(|&name| program[name].parameters()).copied());
    for &name in &live.functions {
        for block in program[name].blocks.values() {
            if let Exit::Call(Callee::Closure(Atom::Variable(closure)), ..) = block.exit
                && !is_continuation(program, closure)
            {
                applied.push(closure);
            }
            for (callee, arguments) in sites(block) {
                for (argument, &parameter) in arguments.iter().zip(program[callee].parameters()) {
                    let passed_on =
                        argument.as_variable().filter(|&variable| parameters.contains(variable));
                    passed_on.into_iter().for_each(|variable| sources.push(parameter, variable));
                    if graph.are_mutually_recursive(name, callee) {
                        match passed_on {
                            Some(variable) => targets.push(variable, parameter),
                            None => varying.push(parameter),
                        }
                    }
                }
            }
        }
    }
    let mut worthwhile = reachable(applied, |variable| sources.of(variable).collect());
    reachable(varying, |variable| targets.of(variable).collect())
        .iter()
        .for_each(|variable| _ = worthwhile.remove(variable));
    worthwhile
}

fn lone_functions(program: &Program) -> EntitySet<FunctionName> {
    let (mut used, mut lone) = (EntitySet::new(), EntitySet::new());
    for name in program.live_functions() {
        for other in program.functions.summary(name).used().filter(|&other| other != name) {
            if used.insert(other) {
                lone.insert(other)
            } else {
                lone.remove(other)
            };
        }
    }
    lone
}

/// The function of the closure that each parameter is specialised to.
type Shape = Vec<Option<FunctionName>>;

struct Specialiser {
    worthwhile: EntitySet<Variable>,
    copies: FxHashMap<(FunctionName, Shape), FunctionName>,
    pending: Vec<FunctionName>,
    allowance: Allowance,
    /// The functions that only one other place uses, which a copy therefore replaces.
    lone: EntitySet<FunctionName>,
}

pub(super) fn specialise_calls(program: &mut Program) -> bool {
    let worthwhile = worthwhile_parameters(program);
    if worthwhile.is_empty() {
        return false;
    }
    let mut specialiser = Specialiser {
        worthwhile,
        copies: FxHashMap::default(),
        pending: program.live_functions(),
        allowance: Allowance::of(program, "specialise-calls"),
        lone: lone_functions(program),
    };
    // Callers come first, so a function is seldom copied after its own calls have been changed.
    specialiser.pending.reverse();
    while let Some(name) = specialiser.pending.pop() {
        specialiser.function(program, name);
    }
    !specialiser.copies.is_empty()
}

impl Specialiser {
    fn function(&mut self, program: &mut Program, name: FunctionName) {
        let mut closures = FxHashMap::default();
        for label in program[name].blocks.keys() {
            for index in 0..program[name].blocks[label].statements.len() {
                let Statement {
                    variable,
                    operation: Operation::Closure(function, ref captures),
                    ..
                } = program[name].blocks[label].statements[index]
                else {
                    continue;
                };
                let mut closure = (function, captures.clone());
                if let Some((copy, captures)) = self.site(program, function, &closure.1, &closures)
                {
                    program[name].blocks[label].statements[index].operation =
                        Operation::Closure(copy, captures.clone());
                    closure = (copy, captures);
                }
                closures.insert(variable, closure);
            }
            if let Exit::Call(Callee::Known(function), ref arguments, next, handler) =
                program[name].blocks[label].exit
                && program[function]
                    .parameters()
                    .iter()
                    .any(|&parameter| self.worthwhile.contains(parameter))
                && let Some((copy, arguments)) =
                    self.site(program, function, &arguments.clone(), &closures)
            {
                program[name].blocks[label].exit =
                    Exit::Call(Callee::Known(copy), arguments, next, handler);
            }
        }
    }

    fn site(
        &mut self,
        program: &mut Program,
        function: FunctionName,
        arguments: &[Atom],
        closures: &FxHashMap<Variable, (FunctionName, Vec<Atom>)>,
    ) -> Option<(FunctionName, Vec<Atom>)> {
        let known = |(&argument, &parameter): (&Atom, &Variable)| match argument {
            _ if !self.worthwhile.contains(parameter) => None,
            Atom::Variable(variable) => closures.get(&variable).cloned(),
            Atom::Constant(constant)
                if let ConstantValue::Closure(_, function) = program[constant] =>
            {
                Some((function, Vec::new()))
            }
            _ => None,
        };
        let mut known: Vec<_> =
            arguments.iter().zip(program[function].parameters()).map(known).collect();
        let spread: Vec<_> = arguments
            .iter()
            .zip(&known)
            .flat_map(|(&argument, known)| {
                known.as_ref().map_or(vec![argument], |(_, captures)| captures.clone())
            })
            .collect();
        if known.iter().all(Option::is_none) || spread.len() > MOST_PARAMETERS {
            return None;
        }
        known.resize(program[function].parameters().len(), None);
        let key = (
            function,
            known.iter().map(|known| known.as_ref().map(|&(function, _)| function)).collect(),
        );
        if !self.copies.contains_key(&key) {
            let size = Some(program[function].size()).filter(|&size| size <= LARGEST_COPY)?;
            if !self.lone.remove(function) && !self.allowance.spend(program, size) {
                return None;
            }
            let copy = self.copy(program, function, known);
            self.copies.insert(key.clone(), copy);
        }
        Some((self.copies[&key], spread))
    }

    fn copy(
        &mut self,
        program: &mut Program,
        function: FunctionName,
        known: Vec<Option<(FunctionName, Vec<Atom>)>>,
    ) -> FunctionName {
        let mut copy = fresh_copy(program, program[function].clone());
        let entry = &mut copy.blocks[Label::ENTRY];
        for (parameter, known) in mem::take(&mut entry.parameters).into_iter().zip(known) {
            let Some((code, captures)) = known else {
                entry.parameters.push(parameter);
                continue;
            };
            let models = program[code].parameters()[..captures.len()].to_vec();
            let captures: Vec<_> = models.into_iter().map(|model| program.copy_of(model)).collect();
            entry
                .statements
                .insert(0, Statement::new(parameter, Operation::Closure(code, atoms(&captures))));
            entry.parameters.extend(captures);
        }
        let name = program.functions.push(copy);
        self.pending.push(name);
        name
    }
}
