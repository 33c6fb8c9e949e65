//! Closure conversion: a function takes its free variables as extra parameters.
//!
//! ```text
//! fun add(y) = return(x + y)          fun add(x, y) = return(x + y)
//! let f = closure add           ==>   let f = closure add[x]
//! add(1; k)                           add(x, 1; k)
//! ```
//!
//! So a direct call allocates nothing, a closure is flat, and it holds only what its function can
//! use. Whoever uses a function needs that function's free variables too. To keep that from
//! growing quadratically, a function with many takes them in one tuple, built at its definition.

use std::mem;

use cranelift_entity::SecondaryMap;
use indexmap::IndexSet;
use pcf_frontend::Position;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::cps::{
    Atom, Block, Callee, Exit, FreeName, FunctionName, Label, Operation, Program, Stage, Statement,
    Variable, atoms, free_names,
};
use crate::graph::components;

/// More free variables than this would not be passed in registers.
const MOST_PASSED: usize = 5;

/// How a function gets its free variables, named as they were before the conversion.
#[derive(Clone, Default)]
struct Environment {
    /// The extra arguments.
    passed: Vec<Variable>,
    /// If not empty, the one extra argument is a tuple of these.
    packed: Vec<Variable>,
}

struct Converter {
    free: SecondaryMap<FunctionName, Vec<FreeName>>,
    /// How many other functions, or places in its parent, use each function.
    sharing: SecondaryMap<FunctionName, usize>,
    environments: SecondaryMap<FunctionName, Environment>,
}

pub fn close(program: &mut Program) {
    let mut converter = Converter {
        free: free_names(program),
        sharing: SecondaryMap::new(),
        environments: SecondaryMap::new(),
    };
    for function in program.live_functions() {
        program[function]
            .blocks
            .values()
            .flat_map(Block::functions_used)
            .for_each(|used| converter.sharing[used] += 1);
        for name in &converter.free[function] {
            if let FreeName::Function(used) = name {
                converter.sharing[*used] += 1;
            }
        }
    }
    program.rewrite_functions(|program, name, function| {
        for block in function.blocks.values_mut() {
            converter.convert(program, block);
        }
        let renamed = converter.receive(program, name, &mut function.blocks[Label::ENTRY]);
        function
            .blocks
            .values_mut()
            .for_each(|block| block.substitute(|variable| renamed.get(&variable).copied()));
        true
    });
    program.stage = Stage::Closed;
}

impl Converter {
    /// Adds the extra arguments to each use of a function.
    fn convert(&mut self, program: &mut Program, block: &mut Block) {
        for mut statement in mem::take(&mut block.statements) {
            match &mut statement.operation {
                Operation::Closure(function, captures) => {
                    *captures = atoms(&self.environments[*function].passed)
                }
                Operation::Functions(group) => {
                    let calls = |member: FunctionName| {
                        let functions = self.free[member].iter().filter_map(|name| {
                            if let FreeName::Function(function) = name {
                                Some(*function)
                            } else {
                                None
                            }
                        });
                        functions.collect()
                    };
                    // Only functions that can reach each other can use each other's variables.
                    for component in components(group, calls) {
                        block.statements.extend(self.define(program, &component));
                    }
                }
                _ => {}
            }
            block.statements.push(statement);
        }
        if let Exit::Call(Callee::Known(function), arguments, ..) = &mut block.exit {
            arguments.splice(..0, atoms(&self.environments[*function].passed));
        }
    }

    /// Chooses the environment of mutually recursive functions, and builds its tuple if it has one.
    fn define(&mut self, program: &mut Program, functions: &[FunctionName]) -> Option<Statement> {
        let mut needed = IndexSet::<_, FxBuildHasher>::default();
        for name in functions.iter().flat_map(|&function| &self.free[function]) {
            match name {
                FreeName::Variable(variable) => needed.extend([*variable]),
                FreeName::Function(function) => needed.extend(&self.environments[*function].passed),
            }
        }
        let mut environment =
            Environment { passed: needed.into_iter().collect(), packed: Vec::new() };
        let mut tuple = None;
        if environment.passed.len() > MOST_PASSED
            && functions.iter().any(|&function| self.sharing[function] > 1)
        {
            let name = format!("environment of {}", program[functions[0]].name);
            let ty = program.types.tuple(&name, program.types_of(&environment.passed));
            let variable = program.variable("environment", ty);
            tuple = Some(Statement {
                variable,
                operation: Operation::Construct(0, atoms(&environment.passed)),
                position: Position::NONE,
            });
            environment = Environment { passed: vec![variable], packed: environment.passed };
        }
        functions.iter().for_each(|&function| self.environments[function] = environment.clone());
        tuple
    }

    /// Adds the extra parameters, and returns the local names of the free variables. The tuple is
    /// unpacked at once, so that a waiting call does not keep all of it alive.
    fn receive(
        &self,
        program: &mut Program,
        function: FunctionName,
        entry: &mut Block,
    ) -> FxHashMap<Variable, Atom> {
        let Environment { passed, packed } = &self.environments[function];
        let locals: Vec<_> =
            passed.iter().chain(packed).map(|&variable| program.copy_of(variable)).collect();
        let (parameters, fields) = locals.split_at(passed.len());
        let load = |(index, &variable)| Statement {
            variable,
            operation: Operation::Field(parameters[0].into(), 0, index),
            position: Position::NONE,
        };
        entry.parameters.splice(..0, parameters.iter().copied());
        entry.statements.splice(..0, fields.iter().enumerate().map(load));
        passed.iter().chain(packed).copied().zip(atoms(&locals)).collect()
    }
}
