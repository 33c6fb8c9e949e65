//! A function type with few closures becomes a variant, and an unknown call a small `case`.
//!
//! ```text
//! let f = closure add[n]          let f = add(n)
//! apply f(x; k)             ==>   apply(f, x; k)
//!                                 fun apply(f, x) = case f of add -> add(field 0 of f, x) | …
//! ```
//!
//! The program is whole and monomorphic, so its types say which closures can reach a call. Closures
//! lose their code word, and the first-order passes can then see through them.
//!
//! Where closures are curried, `f a b` makes two calls with a closure between them. It gets a
//! dispatcher that takes both arguments, and skips that closure wherever the function is only
//! waiting for more.

use std::mem;

use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::motion::may_precede_call;
use crate::cps::{
    Atom, Block, Callee, ConstantValue, Constructor, Continuation, Exit, Function, FunctionName,
    Graph, Label, Live, Operation, Program, Statement, Tag, Type, TypeKind, Variable, atoms,
};

/// With more closures than this, an indirect call is as good as a `case`.
const MOST_CLOSURES: usize = 64;
const MOST_APPLICATIONS: usize = 6;

/// The functions with closures of one type, and how much each captures. The place is the tag.
type Members = IndexMap<FunctionName, usize, FxBuildHasher>;

/// A function that only returns a closure of another, made from its own parameters.
#[derive(Clone)]
struct Waiting {
    next: FunctionName,
    /// The places of the parameters that it captures.
    captured: Vec<usize>,
}

struct Pass<'a> {
    program: &'a mut Program,
    members: IndexMap<Type, Members, FxBuildHasher>,
    waiting: FxHashMap<FunctionName, Waiting>,
    /// For each type and number of applications.
    dispatchers: IndexMap<(Type, usize), FunctionName, FxBuildHasher>,
}

pub(super) fn defunctionalise(program: &mut Program) -> bool {
    let live = program.live();
    let uses = program.count_uses(&live.functions);
    let mut members = closures_by_type(program, &live);
    members.retain(|_, members| members.len() <= MOST_CLOSURES);
    let waiting = members
        .values()
        .flat_map(|members| members.keys())
        .filter_map(|&member| Some((member, as_waiting(program, member)?)))
        .collect();
    let mut pass = Pass { program, members, waiting, dispatchers: IndexMap::default() };
    for &name in &live.functions {
        pass.dispatch_calls(name, &uses);
    }
    let mut written = 0;
    while let Some((&(ty, count), &name)) = pass.dispatchers.get_index(written) {
        pass.write_dispatcher(ty, count, name);
        written += 1;
    }
    pass.make_variants(&live.functions);
    !pass.members.is_empty()
}

fn closures_by_type(program: &Program, live: &Live) -> IndexMap<Type, Members, FxBuildHasher> {
    let mut members = IndexMap::<_, Members, _>::default();
    for statement in live.functions.iter().flat_map(|&name| program[name].statements()) {
        if let Operation::Closure(function, captures) = &statement.operation {
            members
                .entry(program.variables[statement.variable].ty)
                .or_default()
                .insert(*function, captures.len());
        }
    }
    for constant in live.constants.iter() {
        if let ConstantValue::Closure(ty, function) = program[constant] {
            members.entry(ty).or_default().insert(function, 0);
        }
    }
    members
}

fn as_waiting(program: &Program, name: FunctionName) -> Option<Waiting> {
    let Block { parameters, statements, exit: Exit::Jump(Continuation::Return, results), .. } =
        &program[name].blocks[Label::ENTRY]
    else {
        return None;
    };
    match (&statements[..], &results[..]) {
        ([], &[Atom::Constant(constant)])
            if let ConstantValue::Closure(_, next) = program[constant] =>
        {
            Some(Waiting { next, captured: Vec::new() })
        }
        (
            [Statement { variable, operation: Operation::Closure(next, captures), .. }],
            &[result],
        ) if result == (*variable).into() => {
            let place = |&capture: &Atom| {
                parameters.iter().position(|&parameter| capture == parameter.into())
            };
            Some(Waiting {
                next: *next,
                captured: captures.iter().map(place).collect::<Option<_>>()?,
            })
        }
        _ => None,
    }
}

impl Pass<'_> {
    /// The parameter types of each of this many applications, and the results of the last.
    fn signature(&self, ty: Type, count: usize) -> (Vec<Vec<Type>>, Vec<Type>) {
        (0..count).fold((Vec::new(), vec![ty]), |(mut taken, results), _| {
            match &self.program.types[results[0]] {
                TypeKind::Function(parameters, results) => {
                    taken.push(parameters.clone());
                    (taken, results.clone())
                }
                _ => unreachable!("only a function is applied"),
            }
        })
    }

    fn dispatcher(&mut self, ty: Type, count: usize) -> FunctionName {
        *self
            .dispatchers
            .entry((ty, count))
            .or_insert_with(|| self.program.functions.push(Function::default()))
    }

    fn dispatch_calls(&mut self, name: FunctionName, uses: &SecondaryMap<Variable, u32>) {
        let predecessors = self.program[name].predecessors();
        // For the result of a dispatched call: that call's block, and where it returns to.
        let mut results = FxHashMap::<Variable, (Label, Label)>::default();
        let mut first_calls = FxHashMap::<Label, (Type, usize)>::default();
        for label in self.program[name].blocks.keys() {
            let block = &self.program[name].blocks[label];
            let Exit::Call(Callee::Closure(closure), arguments, next, handler) = block.exit.clone()
            else {
                continue;
            };
            let ty = self.program.type_of(closure);
            let earlier =
                closure.as_variable().and_then(|variable| results.get(&variable)).copied().filter(
                    |&(call, continuation)| {
                        first_calls[&call].1 < MOST_APPLICATIONS
                            && continuation == label
                            && self.program[name].blocks[call].exit.handler() == handler
                            && may_precede_call(&block.statements)
                    },
                );
            let ((ty, count), mut operands) = match earlier {
                Some((call, continuation)) => {
                    let blocks = &mut self.program[name].blocks;
                    blocks[continuation].parameters.clear();
                    let operands =
                        mem::replace(&mut blocks[call].exit, Exit::goto(continuation, Vec::new()))
                            .operands()
                            .collect();
                    ((first_calls[&call].0, first_calls[&call].1 + 1), operands)
                }
                None if self.members.contains_key(&ty) => ((ty, 1), vec![closure]),
                None => continue,
            };
            operands.extend(arguments);
            self.program[name].blocks[label].exit =
                Exit::Call(Callee::Known(self.dispatcher(ty, count)), operands, next, handler);
            first_calls.insert(label, (ty, count));
            if let Continuation::Block(next) = next
                && let ([result], [_]) =
                    (&self.program[name].blocks[next].parameters[..], &predecessors[next][..])
                && uses[*result] == 1
            {
                results.insert(*result, (label, next));
            }
        }
        // A call that has gone may have been the only way to its handler.
        self.program[name].sort_blocks();
    }

    fn write_dispatcher(&mut self, ty: Type, count: usize, name: FunctionName) {
        let (parameters, results) = self.signature(ty, count);
        let closure = self.program.variable("closure", ty);
        let receive = |types: Vec<Type>| {
            types.into_iter().map(|ty| self.program.variable("argument", ty)).collect()
        };
        let arguments: Vec<Vec<_>> = parameters.into_iter().map(receive).collect();
        let mut function = Function { name: "apply".into(), results, ..Function::default() };
        function.blocks.push(Block {
            parameters: [vec![closure], arguments.concat()].concat(),
            ..Block::default()
        });
        let mut cases = Vec::new();
        for ((member, captured), tag) in self.members[&ty].clone().into_iter().zip(0..) {
            let load = |index| {
                Statement::new(
                    self.program.copy_of(self.program[member].parameters()[index]),
                    Operation::Field(closure.into(), tag, index),
                )
            };
            let statements: Vec<_> = (0..captured).map(load).collect();
            let captures = statements.iter().map(|statement| statement.variable.into()).collect();
            let exit = self.apply(&mut function, member, captures, &arguments);
            cases.push((
                tag.into(),
                function.blocks.push(Block { statements, exit, ..Block::default() }),
            ));
        }
        function.blocks[Label::ENTRY].exit = Exit::Case(closure.into(), cases, None);
        function.sort_blocks();
        self.program[name] = function;
    }

    /// Gives a known function its arguments, one application at a time.
    fn apply(
        &mut self,
        dispatcher: &mut Function,
        function: FunctionName,
        mut given: Vec<Atom>,
        arguments: &[Vec<Variable>],
    ) -> Exit {
        given.extend(atoms(&arguments[0]));
        let rest = &arguments[1..];
        if rest.is_empty() {
            return Exit::call(function, given, Continuation::Return);
        } else if let Some(Waiting { next, captured }) = self.waiting.get(&function).cloned() {
            return self.apply(
                dispatcher,
                next,
                captured.into_iter().map(|place| given[place]).collect(),
                rest,
            );
        }
        Exit::call(
            function,
            given,
            self.apply_result(dispatcher, self.program[function].results[0], rest),
        )
    }

    /// A continuation that applies the closure it receives.
    fn apply_result(
        &mut self,
        dispatcher: &mut Function,
        ty: Type,
        arguments: &[Vec<Variable>],
    ) -> Continuation {
        if arguments.is_empty() {
            return Continuation::Return;
        }
        let closure = self.program.variable("closure", ty);
        let exit = if self.members.contains_key(&ty) {
            Exit::call(
                self.dispatcher(ty, arguments.len()),
                atoms(&[vec![closure], arguments.concat()].concat()),
                Continuation::Return,
            )
        } else {
            Exit::Call(
                Callee::Closure(closure.into()),
                atoms(&arguments[0]),
                self.apply_result(dispatcher, self.signature(ty, 1).1[0], &arguments[1..]),
                None,
            )
        };
        Continuation::Block(dispatcher.blocks.push(Block {
            parameters: vec![closure],
            exit,
            ..Block::default()
        }))
    }

    fn make_variants(&mut self, functions: &[FunctionName]) {
        let Self { program, members, .. } = self;
        for (&ty, members) in &*members {
            let constructor = |(&member, &captured): (&FunctionName, &usize)| Constructor {
                name: program[member].name.clone(),
                fields: Some(program.types_of(&program[member].parameters()[..captured])),
            };
            let constructors = members.iter().map(constructor).collect();
            program.types.make_data(ty, constructors);
            program.hint(|hints| _ = hints.members.insert(ty, members.keys().copied().collect()));
        }
        let tag_of = |ty: Type, function: FunctionName| {
            Some(members.get(&ty)?.get_index_of(&function)? as Tag)
        };
        // First, or the constants that are made below could come to equal these.
        program.rewrite_constants(|constant| match constant {
            ConstantValue::Closure(ty, function) if let Some(tag) = tag_of(ty, function) => {
                ConstantValue::Construct(ty, tag, Vec::new())
            }
            other => other,
        });
        for &name in functions {
            let (mut function, mut constants) =
                (mem::take(&mut program[name]), FxHashMap::default());
            for block in function.blocks.values_mut() {
                block.statements.retain_mut(|Statement { variable, operation, .. }| {
                    let ty = program.variables[*variable].ty;
                    let Operation::Closure(code, captures) = operation else { return true };
                    let Some(tag) = tag_of(ty, *code) else { return true };
                    if captures.is_empty() {
                        let constant = ConstantValue::Construct(ty, tag, Vec::new());
                        constants.insert(*variable, program.constant(constant));
                        return false;
                    }
                    *operation = Operation::Construct(tag, mem::take(captures));
                    true
                });
                block.substitute(|variable| constants.get(&variable).copied());
            }
            program[name] = function;
        }
    }
}
