//! Flattening: a tuple that is built only to be taken apart travels as its fields, in registers.
//!
//! ```text
//! let p = (a, b); return(p)                return(a, b)
//! cont k(q) = let x = field 0 of q   ==>   cont k(x, y) = let q = (x, y) …
//! ```
//!
//! This applies to the parameters of blocks and of known functions, and to results. The receiver
//! rebuilds the tuple, which folding then finds dead, unless the allocation has only moved.

use std::mem;

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::cps::{
    Atom, Block, Callee, ConstantValue, Continuation, Exit, Function, FunctionName, Label, Live,
    Operation, Program, Statement, Tag, Type, Variable, atoms,
};
use crate::graph::{components, reachable};
use crate::lists::Lists;

const MOST_FIELDS: usize = 6;
const MOST_PARAMETERS: usize = 12;
const MOST_RESULTS: usize = 5;

pub(super) fn flatten(program: &mut Program) -> bool {
    let live = program.live();
    let results = name_results(program, &live);
    let flat = Flows::of(program, &live, &results).choose(program);
    if flat.values().all(Option::is_none) {
        return false;
    }
    let mut parameters = SecondaryMap::<FunctionName, Vec<Variable>>::new();
    let (mut names, mut signatures) = (live.functions, EntitySet::new());
    let is_flat = |&variable: &Variable| flat[variable].is_some();
    for &name in &names {
        parameters[name] = program[name].parameters().to_vec();
        signatures.extend(
            parameters[name]
                .iter()
                .chain(results[name].iter().flatten())
                .any(is_flat)
                .then_some(name),
        );
    }
    names.retain(|&name| {
        signatures.contains(name)
            || program.functions.summary(name).callees().any(|callee| signatures.contains(callee))
            || program[name].blocks.values().any(|block| block.parameters.iter().any(is_flat))
    });
    program.rewrite(names, |program, name, function| {
        Rewriter { program, flat: &flat, parameters: &parameters, results: &results }
            .function(name, function);
        true
    })
}

/// Variables that stand for each function's results. Functions joined by tail calls share theirs.
/// There are none if unknown code is on the other side.
fn name_results(
    program: &mut Program,
    live: &Live,
) -> SecondaryMap<FunctionName, Option<Vec<Variable>>> {
    let Live { functions, references, .. } = live;
    let (mut neighbours, mut fixed) = (SecondaryMap::<_, Vec<_>>::new(), EntitySet::new());
    for &name in functions {
        fixed.extend(references[name].captured.map(|_| name));
        for block in program[name].blocks.values() {
            match block.exit {
                Exit::Call(Callee::Closure(_), _, Continuation::Return, _) => fixed.extend([name]),
                Exit::Call(Callee::Known(callee), _, Continuation::Return, _) => {
                    neighbours[name].push(callee);
                    neighbours[callee].push(name);
                }
                _ => {}
            }
        }
    }
    let mut results = SecondaryMap::new();
    for group in components(functions, |name| neighbours[name].clone())
        .into_iter()
        .filter(|group| !group.iter().any(|&name| fixed.contains(name)))
    {
        let variables: Vec<_> = program[group[0]]
            .results
            .clone()
            .into_iter()
            .map(|ty| program.variable("result", ty))
            .collect();
        group.into_iter().for_each(|name| results[name] = Some(variables.clone()));
    }
    results
}

/// Where values go. A *receiver* is a parameter or a result whose senders are all known.
#[derive(Default)]
struct Flows<'a> {
    /// Lists of receivers, each with the most that it may grow to.
    lists: Vec<(&'a [Variable], usize)>,
    senders: Lists<Variable, Atom>,
    receivers: Lists<Variable, Variable>,
    /// Used as a whole, other than by being sent on.
    stored: EntitySet<Variable>,
    built: SecondaryMap<Variable, Option<Tag>>,
    /// The receivers of exceptions, and of unknown calls' results.
    foreign: EntitySet<Variable>,
    results: EntitySet<Variable>,
}

impl<'a> Flows<'a> {
    fn of(
        program: &'a Program,
        live: &Live,
        results: &'a SecondaryMap<FunctionName, Option<Vec<Variable>>>,
    ) -> Self {
        let mut flows = Self::default();
        for &name in &live.functions {
            let function = &program[name];
            flows.results.extend(results[name].iter().flatten().copied());
            flows.lists.extend(results[name].as_deref().map(|list| (list, MOST_RESULTS)));
            for (label, block) in &function.blocks {
                if label != Label::ENTRY || live.references[name].captured.is_none() {
                    flows.lists.push((&block.parameters, MOST_PARAMETERS));
                }
                for statement in &block.statements {
                    if let Operation::Construct(tag, _) = statement.operation {
                        flows.built[statement.variable] = Some(tag);
                    }
                    if !matches!(statement.operation, Operation::Field(..)) {
                        flows.send(statement.operation.operands(), None);
                    }
                }
                match &block.exit {
                    Exit::Jump(Continuation::Return, values) => {
                        flows.send(values, results[name].as_deref())
                    }
                    Exit::Jump(Continuation::Block(next), values) => {
                        flows.send(values, Some(&function.blocks[*next].parameters))
                    }
                    Exit::Call(Callee::Known(callee), arguments, ..) => {
                        flows.send(arguments, Some(program[*callee].parameters()))
                    }
                    Exit::Case(..) => {}
                    exit => flows.stored.extend(exit.operands().filter_map(Atom::as_variable)),
                }
                if let Exit::Call(_, _, Continuation::Block(next), handler) = block.exit {
                    flows
                        .foreign
                        .extend(handler.map(|handler| function.blocks[handler].parameters[0]));
                    let receivers = &function.blocks[next].parameters;
                    match block.known_callee().and_then(|callee| results[callee].as_ref()) {
                        Some(results) => flows.send(&atoms(results), Some(receivers)),
                        None => flows.foreign.extend(receivers.iter().copied()),
                    }
                }
            }
        }
        flows
    }

    fn send(&mut self, values: &[Atom], receivers: Option<&[Variable]>) {
        let Some(receivers) = receivers else {
            return self.stored.extend(values.iter().filter_map(|value| value.as_variable()));
        };
        for (&value, &receiver) in values.iter().zip(receivers) {
            self.senders.push(receiver, value);
            value
                .as_variable()
                .into_iter()
                .for_each(|variable| self.receivers.push(variable, receiver));
        }
    }

    /// The one constructor that a receiver can get.
    fn tag_of(&self, program: &Program, receiver: Variable) -> Option<Tag> {
        let mut tags = self.senders.of(receiver).map(|sender| match sender {
            Atom::Constant(constant)
                if let ConstantValue::Construct(_, tag, _) = program[constant] =>
            {
                Some(tag)
            }
            _ => self.built[sender.as_variable()?],
        });
        let sole =
            program.types.sole_constructor(program.variables[receiver].ty).map(|(tag, _)| tag);
        sole.or_else(|| tags.next()?.filter(|&first| tags.all(|tag| tag == Some(first))))
    }

    /// The receivers to flatten, with their constructors.
    fn choose(&self, program: &Program) -> SecondaryMap<Variable, Option<Tag>> {
        let seeds = self.built.iter().filter_map(|(variable, tag)| tag.map(|_| variable)).collect();
        let (fresh, mut flat) = (
            reachable(seeds, |variable| self.receivers.of(variable).collect()),
            SecondaryMap::new(),
        );
        let mut pending = Vec::new();
        for (list, most) in &self.lists {
            let mut length = list.len();
            for &receiver in list
                .iter()
                .filter(|&&receiver| fresh.contains(receiver) && !self.foreign.contains(receiver))
            {
                // A cell may not have its fields yet.
                let is_data = !program.types.has_cells(program.variables[receiver].ty);
                let Some(tag) = self.tag_of(program, receiver).filter(|_| is_data) else {
                    continue;
                };
                let width = program
                    .types
                    .fields(program.variables[receiver].ty, tag)
                    .map_or(0, <[Type]>::len);
                if (1..=MOST_FIELDS).contains(&width) && length + width - 1 <= *most {
                    length += width - 1;
                    flat[receiver] = Some(tag);
                    pending.push(receiver);
                }
            }
        }
        // A receiver that is needed whole is flattened only if that just delays the allocation.
        // A result never is, since each caller would have to build it again.
        let is_disposable = |sender: Atom| {
            sender.as_variable().is_none_or(|variable| {
                self.built[variable].is_some()
                    && !self.stored.contains(variable)
                    && self.receivers.of(variable).take(2).count() == 1
            })
        };
        while let Some(receiver) = pending.pop() {
            if flat[receiver].is_none() {
                continue;
            }
            let is_needed = self.stored.contains(receiver)
                || self.receivers.of(receiver).any(|next| flat[next].is_none());
            let only_delays =
                || !self.results.contains(receiver) && self.senders.of(receiver).all(is_disposable);
            if is_needed && !only_delays() {
                flat[receiver] = None;
                pending.extend(self.senders.of(receiver).filter_map(Atom::as_variable));
            }
        }
        flat
    }
}

struct Rewriter<'a> {
    program: &'a mut Program,
    flat: &'a SecondaryMap<Variable, Option<Tag>>,
    /// As they were before the pass.
    parameters: &'a SecondaryMap<FunctionName, Vec<Variable>>,
    results: &'a SecondaryMap<FunctionName, Option<Vec<Variable>>>,
}

impl Rewriter<'_> {
    fn is_changed(&self, receivers: &[Variable]) -> bool {
        receivers.iter().any(|&receiver| self.flat[receiver].is_some())
    }

    /// New variables for the fields, if the receiver is flattened.
    fn fields(&mut self, receiver: Variable) -> Option<(Tag, Vec<Variable>)> {
        let (tag, binder) = (self.flat[receiver]?, self.program.variables[receiver].clone());
        let types = self.program.types.fields(binder.ty, tag)?.to_vec();
        Some((tag, types.into_iter().map(|ty| self.program.variable(&binder.name, ty)).collect()))
    }

    fn function(&mut self, name: FunctionName, function: &mut Function) {
        let originals: Vec<_> =
            function.blocks.values().map(|block| block.parameters.clone()).collect();
        let parameters_of = |label: Label| &originals[label.as_u32() as usize];
        let own_results = self.results[name].as_deref().unwrap_or_default();
        for label in function.blocks.keys() {
            let mut block = mem::take(&mut function.blocks[label]);
            let receivers = block.parameters.clone();
            self.receive(&mut block, &receivers);
            match &mut block.exit {
                Exit::Jump(Continuation::Return, values) => {
                    self.send(&mut block.statements, values, own_results)
                }
                Exit::Jump(Continuation::Block(next), values) => {
                    self.send(&mut block.statements, values, parameters_of(*next))
                }
                Exit::Call(Callee::Known(callee), arguments, next, _) => {
                    self.send(&mut block.statements, arguments, &self.parameters[*callee]);
                    if let (Continuation::Block(next), Some(results)) =
                        (next, &self.results[*callee])
                        && (self.is_changed(results) || self.is_changed(parameters_of(*next)))
                    {
                        *next = function.blocks.push(self.adapter(
                            results,
                            *next,
                            parameters_of(*next),
                        ));
                    }
                }
                _ => {}
            }
            function.blocks[label] = block;
        }
        if self.is_changed(own_results) {
            let shape = |&result: &Variable| {
                let tag = self.flat[result]?;
                Some((
                    tag,
                    self.program.types.fields(self.program.variables[result].ty, tag)?.len(),
                ))
            };
            let shapes = own_results.iter().map(shape).collect();
            self.program.hint(|hints| _ = hints.flattened.insert(name, shapes));
            let variables: Vec<_> = own_results
                .iter()
                .flat_map(|&result| self.fields(result).map_or(vec![result], |(_, fields)| fields))
                .collect();
            function.results = self.program.types_of(&variables);
        }
    }

    /// Takes results in their new form, and passes them on in the form that `next` now wants.
    fn adapter(&mut self, results: &[Variable], next: Label, receivers: &[Variable]) -> Block {
        let mut block = Block {
            parameters: receivers.iter().map(|&receiver| self.program.copy_of(receiver)).collect(),
            ..Block::default()
        };
        let mut values = atoms(&block.parameters);
        self.receive(&mut block, results);
        self.send(&mut block.statements, &mut values, receivers);
        Block { exit: Exit::goto(next, values), ..block }
    }

    fn receive(&mut self, block: &mut Block, receivers: &[Variable]) {
        for (parameter, &receiver) in mem::take(&mut block.parameters).into_iter().zip(receivers) {
            match self.fields(receiver) {
                Some((tag, fields)) => {
                    block.statements.insert(
                        0,
                        Statement::new(parameter, Operation::Construct(tag, atoms(&fields))),
                    );
                    block.parameters.extend(fields);
                }
                None => block.parameters.push(parameter),
            }
        }
    }

    fn send(
        &mut self,
        statements: &mut Vec<Statement>,
        values: &mut Vec<Atom>,
        receivers: &[Variable],
    ) {
        for (place, &receiver) in receivers.iter().enumerate().rev() {
            if let Some((tag, fields)) = self.fields(receiver) {
                statements.extend(fields.iter().enumerate().map(|(index, &field)| {
                    Statement::new(field, Operation::Field(values[place], tag, index))
                }));
                values.splice(place..=place, atoms(&fields));
            }
        }
    }
}
