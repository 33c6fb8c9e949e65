//! Pruning: remove the statements, parameters and functions that nothing needs.
//!
//! ```text
//! fun f(a, b) = let p = (a, b)            fun f(a) = return(a)
//!               return(a)           ==>
//! f(x, y; k)                              f(x; k)
//! ```
//!
//! Need spreads from effects and exits, so a value that only feeds itself round a loop or a
//! recursion goes too. A checked operation stays, since it may fail.

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::cps::{
    Atom, Block, Callee, ConstantValue, Continuation, Exit, FunctionName, Label, Operation,
    Program, Statement, Variable,
};

use crate::lists::Lists;

pub(super) fn prune(program: &mut Program) -> bool {
    let Needs { variables, functions, .. } = Needs::find(program);
    let mut kept = SecondaryMap::<FunctionName, Vec<bool>>::new();
    for function in functions.iter() {
        kept[function] = program[function]
            .parameters()
            .iter()
            .map(|&parameter| variables.contains(parameter))
            .collect();
    }
    let mut changed = false;
    for name in functions.iter() {
        let is_whole = |block: &Block| {
            block.parameters.iter().all(|&parameter| variables.contains(parameter))
                && block.statements.iter().all(|statement| variables.contains(statement.variable))
                && block.functions_used().all(|used| !kept[used].contains(&false))
        };
        if program[name].blocks.values().all(is_whole) {
            continue;
        }
        let is_dropped = |statement: &&Statement| {
            statement.operation.is_anchored() && !variables.contains(statement.variable)
        };
        let dropped = program[name].statements().filter(is_dropped);
        let dropped: Vec<_> = dropped.map(|statement| statement.variable).collect();
        program.hint(|hints| hints.dropped.extend(dropped));
        let blocks = &mut program[name].blocks;
        let masks: Vec<Vec<bool>> = blocks
            .values()
            .map(|block| {
                block.parameters.iter().map(|&parameter| variables.contains(parameter)).collect()
            })
            .collect();
        for (block, mask) in blocks.values_mut().zip(&masks) {
            let before = block.parameters.len() + block.statements.len();
            keep(&mut block.parameters, mask);
            block.statements.retain_mut(|statement| match &mut statement.operation {
                Operation::Functions(group) => {
                    group.retain(|&function| functions.contains(function));
                    !group.is_empty()
                }
                Operation::Closure(function, captures)
                    if variables.contains(statement.variable) =>
                {
                    keep(captures, &kept[*function]);
                    true
                }
                _ => variables.contains(statement.variable),
            });
            match &mut block.exit {
                Exit::Jump(Continuation::Block(label), arguments) => {
                    keep(arguments, &masks[label.as_u32() as usize])
                }
                Exit::Call(Callee::Known(function), arguments, ..) => {
                    keep(arguments, &kept[*function])
                }
                _ => {}
            }
            changed |= block.parameters.len() + block.statements.len() < before;
        }
    }
    changed
}

fn keep<T>(items: &mut Vec<T>, mask: &[bool]) {
    let mut mask = mask.iter();
    items.retain(|_| mask.next() == Some(&true));
}

enum Need {
    Atom(Atom),
    Function(FunctionName),
}

struct Needs<'a> {
    program: &'a Program,
    variables: EntitySet<Variable>,
    functions: EntitySet<FunctionName>,
    constants: EntitySet<crate::cps::Constant>,
    definitions: SecondaryMap<Variable, Option<&'a Operation>>,
    /// What has been passed to each parameter that is not yet needed.
    waiting: Lists<Variable, Atom>,
    pending: Vec<Need>,
}

impl<'a> Needs<'a> {
    fn find(program: &'a Program) -> Self {
        let mut needs = Self {
            program,
            variables: EntitySet::new(),
            functions: EntitySet::new(),
            constants: EntitySet::new(),
            definitions: SecondaryMap::with_capacity(program.variables.len()),
            waiting: Lists::default(),
            pending: vec![Need::Function(program.main)],
        };
        while let Some(need) = needs.pending.pop() {
            match need {
                Need::Function(function) if needs.functions.insert(function) => {
                    needs.function(function)
                }
                Need::Atom(Atom::Variable(variable)) if needs.variables.insert(variable) => {
                    needs.variable(variable)
                }
                Need::Atom(Atom::Constant(constant)) if needs.constants.insert(constant) => {
                    match &program[constant] {
                        ConstantValue::Construct(_, _, fields) => needs.all(fields.iter().copied()),
                        ConstantValue::Closure(_, function) => needs.closure(*function, &[]),
                        ConstantValue::String(_) => {}
                    }
                }
                _ => {}
            }
        }
        needs
    }

    fn all(&mut self, atoms: impl IntoIterator<Item = Atom>) {
        self.pending.extend(atoms.into_iter().map(Need::Atom));
    }

    fn pass(&mut self, arguments: &[Atom], parameters: &[Variable]) {
        for (&argument, &parameter) in arguments.iter().zip(parameters) {
            if self.variables.contains(parameter) {
                self.all([argument])
            } else {
                self.waiting.push(parameter, argument)
            }
        }
    }

    /// Unknown callers pass every parameter that is not captured.
    fn closure(&mut self, function: FunctionName, captures: &[Atom]) {
        let parameters = self.program[function].parameters();
        self.pending.push(Need::Function(function));
        self.pass(captures, parameters);
        self.all(parameters[captures.len()..].iter().copied().map(Atom::from));
    }

    fn variable(&mut self, variable: Variable) {
        self.pending.extend(self.waiting.of(variable).map(Need::Atom));
        match self.definitions[variable] {
            Some(Operation::Closure(function, captures)) => self.closure(*function, captures),
            Some(operation) => self.all(operation.operands().iter().copied()),
            None => {}
        }
    }

    fn function(&mut self, name: FunctionName) {
        let blocks = &self.program[name].blocks;
        let parameters = |label: Label| &blocks[label].parameters;
        for block in blocks.values() {
            for statement in &block.statements {
                self.definitions[statement.variable] = Some(&statement.operation);
                self.all(statement.operation.has_effect().then_some(statement.variable.into()));
            }
            match &block.exit {
                Exit::Jump(Continuation::Block(label), arguments) => {
                    self.pass(arguments, parameters(*label))
                }
                Exit::Call(Callee::Known(function), arguments, ..) => {
                    self.pending.push(Need::Function(*function));
                    self.pass(arguments, self.program[*function].parameters());
                }
                exit => self.all(exit.operands()),
            }
            // A call gives all its results, wanted or not.
            if let Exit::Call(..) = block.exit {
                self.all(
                    block
                        .exit
                        .successors()
                        .into_iter()
                        .flat_map(parameters)
                        .copied()
                        .map(Atom::from),
                );
            }
        }
    }
}
