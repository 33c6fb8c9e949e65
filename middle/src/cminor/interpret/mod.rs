//! The meaning of Cminor. The heap is modelled: an object knows its size and the kinds of its
//! fields, so what would corrupt memory natively is reported here.

mod operations;

use std::rc::Rc;

use cranelift_entity::{EntityRef, PrimaryMap};
use pcf_frontend::service::Text;
use pcf_frontend::world::{Stop, World};
use pcf_rt::abi::TAG_BITS;
use pcf_rt::text::message::UNCAUGHT;

use super::{
    Call, Contents, Exit, Function, Instruction, Kind, Label, Object, Operand, Operation, Position,
    Program, StaticName, Variable,
};
use crate::fields::{Fields, Owner};
use crate::operator::Comparison;

/// Function addresses start here, far from any number that a program is likely to compute.
const CODE_START: i64 = 0x5EED_C0DE_0000_0000;

#[derive(Clone)]
enum Value {
    Word(i64),
    Float(f64),
    Immediate(u16),
    String(Rc<Text>),
    Object(Rc<Cell>),
}

struct Cell {
    tag: i64,
    is_static: bool,
    /// That of its elements, if it is an array.
    elements: Option<Kind>,
    fields: Fields<Value>,
}

impl Owner for Value {
    fn into_fields(self) -> Option<Fields<Self>> {
        let Self::Object(cell) = self else { return None };
        Some(Rc::into_inner(cell)?.fields)
    }
}

impl Value {
    fn kind(&self) -> Kind {
        match self {
            Self::Word(_) => Kind::Word,
            Self::Float(_) => Kind::Float,
            _ => Kind::Pointer,
        }
    }

    fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Immediate(left), Self::Immediate(right)) => left == right,
            (Self::String(left), Self::String(right)) => Rc::ptr_eq(left, right),
            (Self::Object(left), Self::Object(right)) => Rc::ptr_eq(left, right),
            _ => false,
        }
    }
}

#[derive(Clone, Copy)]
struct Frame<'a> {
    function: &'a Function,
    label: Label,
    /// The instruction to run next, or in a waiting frame, the call.
    index: u32,
    base: usize,
}

struct Machine<'a, 'world> {
    program: &'a Program,
    world: &'a mut World<'world>,
    statics: PrimaryMap<StaticName, Value>,
    frame: Frame<'a>,
    waiting: Vec<Frame<'a>>,
    slots: Vec<Value>,
    /// The values being passed to a block or returned.
    passed: Vec<Value>,
}

pub fn interpret(program: &Program, world: &mut World) -> Result<(), Stop> {
    let frame = Frame {
        function: &program.functions[program.entry],
        label: Label::ENTRY,
        index: 0,
        base: 0,
    };
    let mut machine = Machine {
        program,
        world,
        statics: PrimaryMap::new(),
        frame,
        waiting: Vec::new(),
        slots: Vec::new(),
        passed: Vec::new(),
    };
    for definition in program.statics.values() {
        machine.statics.push(match &definition.contents {
            Contents::String(bytes) => Value::String(Text::constant(bytes)),
            Contents::Object(object) => machine.allocate(object, true),
        });
    }
    machine.run().map_err(|stop| {
        let frames = [&machine.frame].into_iter().chain(machine.waiting.iter().rev());
        let positions = frames.map(|frame| frame.whereabouts());
        stop.within(machine.waiting.len(), positions)
    })
}

impl Frame<'_> {
    fn position(&self) -> Position {
        let block = &self.function.blocks[self.label];
        let instruction = block.instructions.get(self.index as usize);
        instruction.map_or(block.position, |instruction| instruction.position)
    }

    /// Inlined code of the library has no position, so the code before it stands in.
    fn whereabouts(&self) -> Position {
        let earlier = self.function.blocks.values().take(self.label.as_u32() as usize + 1);
        Position::first_of(
            [self.position()].into_iter().chain(earlier.rev().map(|block| block.position)),
        )
        .or(self.function.position)
    }
}

impl<'a> Machine<'a, '_> {
    fn run(&mut self) -> Result<(), Stop> {
        self.enter(self.frame.function)?;
        loop {
            self.world.step()?;
            let block = &self.frame.function.blocks[self.frame.label];
            match block.instructions.get(self.frame.index as usize) {
                Some(instruction) => self.execute(instruction)?,
                None if self.exit(&block.exit, block.position)? => {}
                None => return Ok(()),
            }
        }
    }

    fn stuck<T>(&self, problem: &str) -> Result<T, Stop> {
        let position = self.frame.position();
        let place = if position == Position::NONE {
            String::new()
        } else {
            format!(", at {}", self.program.outline.describe(&self.program.source, position))
        };
        Err(Stop::Stuck(format!("{problem} (in `${}`{place})", self.frame.function.name)))
    }

    fn value(&self, operand: Operand) -> Value {
        match operand {
            Operand::Variable(variable) => self.slots[self.frame.base + variable.index()].clone(),
            Operand::Number(number) => Value::Word(number),
            Operand::Float(bits) => Value::Float(f64::from_bits(bits)),
            Operand::Immediate(number) => Value::Immediate(number),
            Operand::Static(name) => self.statics[name].clone(),
            Operand::Function(name) => Value::Word(CODE_START + name.index() as i64),
        }
    }

    fn word(&self, operand: Operand) -> i64 {
        let Value::Word(word) = self.value(operand) else {
            unreachable!("the checker has seen that this is a word")
        };
        word
    }

    fn allocate(&self, object: &Object, is_static: bool) -> Value {
        let fields = object.fields().map(|field| self.value(field)).collect();
        Value::Object(Rc::new(Cell {
            tag: self.word(object.tag) & ((1 << TAG_BITS) - 1),
            is_static,
            elements: None,
            fields,
        }))
    }

    fn pass(&mut self, operands: &[Operand]) {
        for &operand in operands {
            self.passed.push(self.value(operand));
        }
    }

    fn receive(&mut self, variables: &[Variable]) -> Result<(), Stop> {
        let kinds = variables.iter().map(|&variable| self.frame.function.variables[variable].kind);
        if !kinds.eq(self.passed.iter().map(Value::kind)) {
            return self.stuck("the values received are not of the number and kinds declared");
        }
        for (variable, value) in variables.iter().zip(self.passed.drain(..)) {
            self.slots[self.frame.base + variable.index()] = value;
        }
        Ok(())
    }

    /// Makes the current frame one for `function`.
    fn enter(&mut self, function: &'a Function) -> Result<(), Stop> {
        self.frame = Frame { function, label: Label::ENTRY, index: 0, base: self.frame.base };
        self.slots.truncate(self.frame.base);
        self.slots.resize(self.frame.base + function.variables.len(), Value::Word(0));
        self.world.check_stack(size_of_val(&self.slots[..]) + size_of_val(&self.waiting[..]))?;
        self.receive(function.parameters())
    }

    /// Passes the arguments, and finds the callee.
    fn prepare(&mut self, call: &Call) -> Result<&'a Function, Stop> {
        self.pass(&call.arguments);
        let index = usize::try_from(self.word(call.callee).wrapping_sub(CODE_START)).ok();
        let function = index.and_then(|index| self.program.functions.as_values_slice().get(index));
        function.map_or_else(|| self.stuck("what is called is not a function's address"), Ok)
    }

    fn instruction(&self) -> &'a Instruction {
        let Frame { function, label, index, .. } = self.frame;
        &function.blocks[label].instructions[index as usize]
    }

    /// Leaves frames until one is waiting in a `try`.
    fn raise(&mut self, raised: Value) -> Result<(), Stop> {
        if let Value::Immediate(0) = raised {
            return self.stuck("`#0` is raised");
        }
        loop {
            self.slots.truncate(self.frame.base);
            self.frame = self.waiting.pop().ok_or_else(|| Stop::error(Position::NONE, UNCAUGHT))?;
            if let Instruction { operation: Operation::Try(_), results, .. } = self.instruction() {
                let zeros: Vec<_> = results[1..]
                    .iter()
                    .map(|&result| self.frame.function.variables[result].kind.zero())
                    .collect();
                self.passed.push(raised);
                self.pass(&zeros);
                return self.resume();
            }
        }
    }

    /// Gives the passed values to the current instruction's results, and moves on.
    fn resume(&mut self) -> Result<(), Stop> {
        self.receive(&self.instruction().results)?;
        self.frame.index += 1;
        Ok(())
    }

    /// Says whether the program goes on.
    fn exit(&mut self, exit: &Exit, position: Position) -> Result<bool, Stop> {
        let label = match exit {
            Exit::Goto(label, arguments) => {
                self.pass(arguments);
                self.receive(&self.frame.function.blocks[*label].parameters).map(|()| *label)?
            }
            Exit::If(comparison, [left, right], [then, otherwise]) => {
                let holds = match (self.value(*left), self.value(*right)) {
                    (Value::Word(left), Value::Word(right)) => comparison.holds(left.cmp(&right)),
                    (Value::Float(left), Value::Float(right)) => {
                        comparison.holds_of(left.partial_cmp(&right))
                    }
                    (left, right) => left.is(&right) == (*comparison == Comparison::Equal),
                };
                if holds { *then } else { *otherwise }
            }
            Exit::Within([index, length], [then, otherwise]) => {
                if (self.word(*index) as u64) < self.word(*length) as u64 {
                    *then
                } else {
                    *otherwise
                }
            }
            Exit::Raise(raised) => return self.raise(self.value(*raised)).map(|()| true),
            Exit::Switch(value, cases, default) => {
                let key = match self.value(*value) {
                    Value::Word(word) => Some(word),
                    Value::Immediate(number) => Some(number.into()),
                    Value::Float(_) | Value::String(_) | Value::Object(_) => None,
                };
                cases
                    .iter()
                    .find(|&&(case, _)| Some(case) == key)
                    .map_or(*default, |&(_, label)| label)
            }
            Exit::Return(results) => {
                self.pass(results);
                self.slots.truncate(self.frame.base);
                let Some(caller) = self.waiting.pop() else { return Ok(false) };
                self.frame = caller;
                if let Operation::Try(_) = self.instruction().operation {
                    self.passed.insert(0, Value::Immediate(0));
                }
                return self.resume().map(|()| true);
            }
            Exit::TailCall(call) => {
                return self.prepare(call).and_then(|callee| self.enter(callee)).map(|()| true);
            }
            Exit::Fail(text) => {
                let Value::String(bytes) = self.value(*text) else {
                    return self.stuck("`fail` is not given a string");
                };
                return Err(Stop::Error(position, bytes.read().clone()));
            }
            Exit::Unreachable => return self.stuck("`unreachable` is reached"),
        };
        (self.frame.label, self.frame.index) = (label, 0);
        Ok(true)
    }
}
