//! The meaning of CPS, at all three stages.
//!
//! Each call of a function has a frame with a slot for every variable. While functions are nested,
//! defining a group of them saves the values of its free names, and a call copies them in.

mod operations;

use std::mem;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use indexmap::IndexSet;
use pcf_frontend::Position;
use pcf_frontend::service::Text;
use pcf_frontend::world::{Stop, World};
use rustc_hash::FxBuildHasher;

use super::{
    Atom, Block, Callee, Constant, ConstantValue, Continuation, Exit, FreeName, FunctionName,
    Label, Live, Program, Stage, Tag, Variable, free_names,
};
use crate::fields::{Fields, Owner};

#[derive(Clone)]
enum Value {
    Number(i64),
    Float(f64),
    String(Rc<Text>),
    /// A constructor without fields.
    Constant(Tag),
    /// Also an array.
    Object(Tag, Rc<Values>),
    /// With its captures, or while functions are nested, with its group's saved values.
    Closure(FunctionName, Rc<Values>),
}

type Values = Fields<Value>;

impl Owner for Value {
    fn into_fields(self) -> Option<Values> {
        match self {
            Self::Object(_, values) | Self::Closure(_, values) => Rc::into_inner(values),
            _ => None,
        }
    }
}

/// Where a function's variables are in its frames.
#[derive(Clone, Default)]
struct Shape {
    /// The free variables of a nested function, which take the first slots. The variable of a
    /// `Functions` statement stands for the group's saved values; the function's own is last.
    free: IndexSet<Variable, FxBuildHasher>,
    size: usize,
}

#[derive(Clone, Copy)]
struct Frame {
    function: FunctionName,
    label: Label,
    /// That of the call for which the frame waits.
    handler: Option<Label>,
    base: usize,
}

struct Machine<'a, 'world> {
    program: &'a Program,
    world: &'a mut World<'world>,
    shapes: SecondaryMap<FunctionName, Shape>,
    /// Each variable's function, and its slot there.
    homes: SecondaryMap<Variable, Option<(FunctionName, usize)>>,
    groups: SecondaryMap<FunctionName, Option<Variable>>,
    constants: SecondaryMap<Constant, Value>,
    frame: Frame,
    waiting: Vec<Frame>,
    slots: Vec<Value>,
    /// The values being passed to a block.
    arguments: Vec<Value>,
}

pub fn interpret(program: &Program, world: &mut World) -> Result<(), Stop> {
    let mut machine = Machine {
        program,
        world,
        shapes: SecondaryMap::new(),
        homes: SecondaryMap::new(),
        groups: SecondaryMap::new(),
        constants: SecondaryMap::with_default(Value::Number(0)),
        frame: Frame { function: program.main, label: Label::ENTRY, handler: None, base: 0 },
        waiting: Vec::new(),
        slots: Vec::new(),
        arguments: Vec::new(),
    };
    machine.prepare();
    machine.enter(program.main, None)?;
    let mut run = || -> Result<(), Stop> {
        while machine.run_block()? {}
        Ok(())
    };
    run().map_err(|stop| {
        let frames = [&machine.frame].into_iter().chain(machine.waiting.iter().rev());
        // Inlined code of the library has no position, so the code before it stands in.
        let position = |&Frame { function, label, .. }: &Frame| {
            let earlier = program[function].blocks.values().take(label.as_u32() as usize + 1);
            Position::first_of(earlier.rev().map(|block| block.position))
                .or(program[function].position)
        };
        stop.within(machine.waiting.len(), frames.map(position))
    })
}

fn stuck<T>(reason: &str) -> Result<T, Stop> {
    Err(Stop::Stuck(reason.to_owned()))
}

impl Machine<'_, '_> {
    fn prepare(&mut self) {
        let program = self.program;
        let Live { functions, constants, .. } = program.live();
        let free =
            if program.stage == Stage::Nested { free_names(program) } else { SecondaryMap::new() };
        for function in functions {
            let mut size = self.shapes[function].free.len();
            for variable in program[function].blocks.values().flat_map(Block::binders) {
                self.homes[variable] = Some((function, size));
                size += 1;
            }
            self.shapes[function].size = size;
            for (variable, group) in
                program[function].groups().filter(|_| program.stage == Stage::Nested)
            {
                group.iter().for_each(|&member| self.groups[member] = Some(variable));
                let holder = |name: &FreeName| match *name {
                    FreeName::Variable(variable) => Some(variable),
                    FreeName::Function(function) => {
                        self.groups[function].filter(|&holder| holder != variable)
                    }
                };
                let saved: IndexSet<_, _> = group
                    .iter()
                    .flat_map(|&member| &free[member])
                    .filter_map(holder)
                    .chain([variable])
                    .collect();
                group.iter().for_each(|&member| self.shapes[member].free = saved.clone());
            }
        }
        for constant in constants.iter() {
            self.constants[constant] = match &program[constant] {
                ConstantValue::String(bytes) => Value::String(Text::constant(bytes)),
                ConstantValue::Construct(_, tag, fields) => self.construct(*tag, fields),
                ConstantValue::Closure(_, function) => Value::Closure(*function, self.values(&[])),
            };
        }
    }

    fn slot(&self, variable: Variable) -> usize {
        let Frame { function, base, .. } = self.frame;
        base + match self.homes[variable] {
            Some((home, slot)) if home == function => slot,
            _ => {
                self.shapes[function].free.get_index_of(&variable).expect("a variable is in scope")
            }
        }
    }

    fn value(&self, atom: Atom) -> Value {
        match atom {
            Atom::Variable(variable) => self.slots[self.slot(variable)].clone(),
            Atom::Number(number) => Value::Number(number),
            Atom::Float(bits) => Value::Float(f64::from_bits(bits)),
            Atom::Constant(constant) => self.constants[constant].clone(),
        }
    }

    fn values(&self, atoms: &[Atom]) -> Rc<Values> {
        Rc::new(atoms.iter().map(|&atom| self.value(atom)).collect())
    }

    /// A number, or a constructor's tag.
    fn key(&self, atom: Atom) -> Result<i64, Stop> {
        match self.value(atom) {
            Value::Number(number) => Ok(number),
            Value::Constant(tag) | Value::Object(tag, _) => Ok(tag.into()),
            _ => stuck("something else is used as a number"),
        }
    }

    fn construct(&self, tag: Tag, fields: &[Atom]) -> Value {
        if fields.is_empty() {
            Value::Constant(tag)
        } else {
            Value::Object(tag, self.values(fields))
        }
    }

    fn field(&self, value: Atom, tag: Tag, index: usize) -> Result<Value, Stop> {
        match self.value(value) {
            Value::Object(actual, fields) if actual == tag => Ok(fields.borrow()[index].clone()),
            _ => stuck("a field is read from another constructor"),
        }
    }

    /// What a nested function's group saved.
    fn saved(&self, function: FunctionName) -> Option<Rc<Values>> {
        let Value::Object(_, saved) = self.value(self.groups[function]?.into()) else {
            return None;
        };
        Some(saved)
    }

    /// Makes the current frame one for `function`.
    fn enter(&mut self, function: FunctionName, saved: Option<Rc<Values>>) -> Result<(), Stop> {
        self.frame = Frame { function, label: Label::ENTRY, ..self.frame };
        self.slots.truncate(self.frame.base);
        if let Some(saved) = saved {
            self.slots.extend(saved.borrow().iter().cloned());
            self.slots.push(Value::Object(0, saved));
        }
        self.slots.resize(self.frame.base + self.shapes[function].size, Value::Number(0));
        self.world.check_stack(size_of_val(&self.slots[..]) + size_of_val(&self.waiting[..]))
    }

    /// Says whether the program goes on.
    fn run_block(&mut self) -> Result<bool, Stop> {
        self.world.step()?;
        let block = &self.program[self.frame.function].blocks[self.frame.label];
        let mut arguments = mem::take(&mut self.arguments);
        for (&parameter, value) in block.parameters.iter().zip(arguments.drain(..)) {
            let slot = self.slot(parameter);
            self.slots[slot] = value;
        }
        self.arguments = arguments;
        for statement in &block.statements {
            let slot = self.slot(statement.variable);
            self.slots[slot] = self.evaluate(statement)?;
        }
        self.exit(block)
    }

    fn pass(&mut self, atoms: &[Atom]) {
        for &atom in atoms {
            self.arguments.push(self.value(atom));
        }
    }

    fn exit(&mut self, block: &Block) -> Result<bool, Stop> {
        match &block.exit {
            Exit::Jump(Continuation::Block(label), arguments) => {
                self.pass(arguments);
                self.frame.label = *label;
            }
            Exit::Jump(Continuation::Return, results) => {
                self.pass(results);
                self.slots.truncate(self.frame.base);
                let Some(caller) = self.waiting.pop() else { return Ok(false) };
                self.frame = caller;
            }
            Exit::Call(callee, arguments, continuation, handler) => {
                self.frame.handler = *handler;
                self.call(*callee, arguments, *continuation)?
            }
            Exit::Raise(raised) => {
                self.pass(&[*raised]);
                self.unwind()?
            }
            Exit::If(comparison, [left, right], [then, otherwise]) => {
                self.frame.label = if comparison.holds(self.key(*left)?.cmp(&self.key(*right)?)) {
                    *then
                } else {
                    *otherwise
                };
            }
            Exit::Test(test, operands, [then, otherwise]) => {
                self.frame.label = if self.holds(*test, *operands)? { *then } else { *otherwise }
            }
            Exit::Case(value, cases, default) => {
                let key = self.key(*value)?;
                let case = cases.iter().find(|&&(case, _)| case == key).map(|&(_, label)| label);
                self.frame.label =
                    case.or(*default).map_or_else(|| stuck("no case of a `case` fits"), Ok)?;
            }
            Exit::Fail(text) => {
                let Value::String(bytes) = self.value(*text) else {
                    return stuck("`fail` is not given a string");
                };
                return Err(Stop::Error(block.position, bytes.read().clone()));
            }
            Exit::Unreachable => return stuck("`unreachable` is reached"),
        }
        Ok(true)
    }

    fn unwind(&mut self) -> Result<(), Stop> {
        loop {
            self.slots.truncate(self.frame.base);
            self.frame =
                self.waiting.pop().map_or_else(|| stuck("an exception has no handler"), Ok)?;
            if let Some(handler) = self.frame.handler {
                self.frame.label = handler;
                return Ok(());
            }
        }
    }

    fn call(
        &mut self,
        callee: Callee,
        arguments: &[Atom],
        continuation: Continuation,
    ) -> Result<(), Stop> {
        let (function, saved) = match callee {
            Callee::Known(function) => (function, self.saved(function)),
            Callee::Closure(closure) => match self.value(closure) {
                Value::Closure(function, saved) if self.program.stage == Stage::Nested => {
                    (function, Some(saved))
                }
                Value::Closure(function, captures) => {
                    self.arguments.extend(captures.borrow().iter().cloned());
                    (function, None)
                }
                _ => return stuck("what is applied is not a closure"),
            },
        };
        self.pass(arguments);
        if let Continuation::Block(label) = continuation {
            self.waiting.push(Frame { label, ..self.frame });
            self.frame.base = self.slots.len();
        }
        self.enter(function, saved)
    }
}
