//! Range analysis: an operation that cannot fail loses its check, and a division of numbers that
//! cannot be negative loses its sign corrections.
//!
//! ```text
//! if n < 2 then k1 else k2                 cont k2() =
//! cont k2() = let m = subtract(n, 1)  ==>      let m = subtract_unchecked(n, 1)
//!             let h = divide(n, 2)             let h = divide_unsigned(n, 2)
//! ```
//!
//! Each parameter, result and field has one interval for the whole program, which grows until it
//! holds all that reaches it. Under a comparison, a variable's interval is narrower.

use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_ir::hints::Holder;
use rustc_hash::FxHashMap;

use super::heat::CallGraph;
use super::interval::Interval;
use super::scoped::Scoped;
use crate::cps::{
    Array, Atom, Callee, ConstantValue, Continuation, Exit, FunctionName, Graph, Label, Live,
    Operation, Program, Statement, Tag, Test, Type, TypeKind, Variable,
};
use crate::graph::Dominators;
use crate::operator::{Arithmetic, Comparison, Operator, Service};

/// An interval that has grown this often is widened.
const PATIENCE: u8 = 3;

/// If the intervals have not settled by then, they are all given up.
const MOST_SWEEPS: usize = 30;

#[derive(Default)]
struct Contents {
    interval: Interval,
    growths: u8,
    readers: Vec<FunctionName>,
}

#[derive(Clone)]
enum Change {
    Operator(usize, Operator),
    /// The operation gives its first operand.
    Needless(usize),
    Branch(Label),
}

struct Analysis<'a> {
    program: &'a Program,
    cells: FxHashMap<Holder, Contents>,
    has_given_up: bool,
    stale: EntitySet<FunctionName>,
    intervals: SecondaryMap<Variable, Interval>,
    /// What the latest visit of each function found possible.
    changes: Changes,
}

pub(super) fn ranges(program: &mut Program) -> bool {
    let (changes, bounds) = analyse(program);
    program.hint(|hints| {
        hints.relies_on_intervals = true;
        let ends = |Interval { low, high }| (low as i64, high as i64);
        hints.bounds.extend(bounds.iter().map(|(&holder, held)| (holder, ends(held.interval))));
    });
    program.rewrite_functions(|program, name, function| {
        for (label, change) in changes[name].iter() {
            let block = &mut function.blocks[*label];
            let (index, new, second) = match *change {
                Change::Branch(taken) => {
                    block.exit = Exit::goto(taken, Vec::new());
                    continue;
                }
                Change::Needless(index) => {
                    (index, Operator::Unchecked(Arithmetic::Add), Some(Atom::Number(0)))
                }
                Change::Operator(index, new) => (index, new, None),
            };
            let Statement { variable, operation, .. } = &mut block.statements[index];
            let operands = operation.operands();
            *operation = Operation::Operator(new, [operands[0], second.unwrap_or(operands[1])]);
            program.hint(|hints| _ = hints.rewritten.insert(*variable, new));
        }
        !changes[name].is_empty()
    })
}

type Changes = SecondaryMap<FunctionName, Vec<(Label, Change)>>;

fn analyse(program: &Program) -> (Changes, FxHashMap<Holder, Contents>) {
    let live = program.live();
    let mut order = CallGraph::of(program, &live).components.concat();
    let mut analysis = Analysis {
        program,
        cells: FxHashMap::default(),
        has_given_up: false,
        stale: EntitySet::new(),
        intervals: SecondaryMap::new(),
        changes: SecondaryMap::new(),
    };
    analysis.start(&live);
    // Arguments flow from callers and results to them, so the sweeps go each way in turn.
    for sweep in 0..=MOST_SWEEPS {
        if sweep == MOST_SWEEPS && !analysis.stale.is_empty() {
            analysis.has_given_up = true;
            analysis.stale.extend(order.iter().copied());
        }
        order.reverse();
        for &name in &order {
            if analysis.stale.remove(name) {
                analysis.function(name);
            }
        }
    }
    (analysis.changes, if analysis.has_given_up { FxHashMap::default() } else { analysis.cells })
}

impl Analysis<'_> {
    fn start(&mut self, Live { functions, constants, references }: &Live) {
        let program = self.program;
        self.stale.extend(functions.iter().copied());
        for &name in functions.iter().filter(|&&name| references[name].captured.is_some()) {
            program[name]
                .parameters()
                .iter()
                .for_each(|&parameter| self.write(Holder::Parameter(parameter), Interval::ANY));
        }
        for constant in constants.iter() {
            let ConstantValue::Construct(ty, tag, fields) = &program[constant] else { continue };
            for (index, field) in fields.iter().enumerate() {
                if let Atom::Number(number) = field {
                    let contents = self.cells.entry(Holder::Field(*ty, *tag, index)).or_default();
                    contents.interval = contents.interval.join(Interval::exactly(*number));
                }
            }
        }
    }

    fn read(&mut self, cell: Holder, reader: FunctionName) -> Interval {
        let contents = self.cells.entry(cell).or_default();
        if contents.readers.last() != Some(&reader) {
            contents.readers.push(reader);
        }
        if self.has_given_up { Interval::ANY } else { contents.interval }
    }

    fn write(&mut self, cell: Holder, interval: Interval) {
        let contents = self.cells.entry(cell).or_default();
        let grown = contents.interval.join(interval);
        if grown != contents.interval {
            contents.interval =
                if contents.growths < PATIENCE { grown } else { contents.interval.widen(grown) };
            // Growth that nobody has seen yet is not a sign of a loop.
            contents.growths +=
                u8::from(!contents.readers.is_empty() && contents.growths < PATIENCE);
            self.stale.extend(contents.readers.drain(..));
        }
    }

    fn function(&mut self, name: FunctionName) {
        let function = &self.program[name];
        let (dominators, predecessors) = (function.dominators(), function.predecessors());
        let mut visit = Visit {
            analysis: self,
            name,
            dominators: &dominators,
            label: Label::ENTRY,
            narrowed: Scoped::default(),
            changes: Vec::new(),
        };
        for &label in dominators.preorder() {
            visit.label = label;
            match predecessors[label][..]
                .try_into()
                .map(|[from]: [Label; 1]| &function.blocks[from].exit)
            {
                Ok(&Exit::If(comparison, operands, [then, _])) => {
                    visit.assume(comparison, operands, then == label)
                }
                Ok(&Exit::Test(Test::Within, operands, [then, _])) if then == label => {
                    visit.assume(Comparison::GreaterOrEqual, [operands[0], Atom::Number(0)], true);
                    visit.assume(Comparison::Less, operands, true);
                }
                _ => {}
            }
            visit.block();
        }
        self.changes[name] = visit.changes;
    }
}

struct Visit<'a, 'program> {
    analysis: &'a mut Analysis<'program>,
    name: FunctionName,
    dominators: &'a Dominators<Label>,
    label: Label,
    narrowed: Scoped<Variable, Interval>,
    changes: Vec<(Label, Change)>,
}

fn mirrored(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Less => Comparison::Greater,
        Comparison::LessOrEqual => Comparison::GreaterOrEqual,
        Comparison::Greater => Comparison::Less,
        Comparison::GreaterOrEqual => Comparison::LessOrEqual,
        symmetric => symmetric,
    }
}

impl Visit<'_, '_> {
    fn is_number(&self, atom: Atom) -> bool {
        self.analysis.program.type_of(atom) == Type::INT
    }

    fn interval(&mut self, atom: Atom) -> Interval {
        match atom {
            Atom::Number(number) => Interval::exactly(number),
            Atom::Variable(variable) if self.is_number(atom) => self
                .narrowed
                .get(&variable, self.label, self.dominators)
                .unwrap_or(self.analysis.intervals[variable]),
            _ => Interval::ANY,
        }
    }

    fn assume(&mut self, comparison: Comparison, operands: [Atom; 2], holds: bool) {
        let [left, right] = operands.map(|operand| self.interval(operand));
        for (operand, interval) in operands.into_iter().zip([
            left.given(comparison, right, holds),
            right.given(mirrored(comparison), left, holds),
        ]) {
            operand
                .as_variable()
                .into_iter()
                .for_each(|variable| self.narrowed.insert(variable, self.label, interval));
        }
    }

    fn send(&mut self, values: &[Atom], cell: impl Fn(usize) -> Holder) {
        for (index, &value) in values.iter().enumerate() {
            if self.is_number(value) {
                let interval = self.interval(value);
                self.analysis.write(cell(index), interval);
            }
        }
    }

    fn block(&mut self) {
        let (program, name) = (self.analysis.program, self.name);
        let block = &program[name].blocks[self.label];
        for &parameter in block
            .parameters
            .iter()
            .filter(|&&parameter| program.variables[parameter].ty == Type::INT)
        {
            self.analysis.intervals[parameter] =
                self.analysis.read(Holder::Parameter(parameter), name);
        }
        for (index, statement) in block.statements.iter().enumerate() {
            self.analysis.intervals[statement.variable] = self.operation(
                index,
                &statement.operation,
                program.variables[statement.variable].ty,
            );
        }
        let receiver = |next: Continuation, index: usize| match next {
            Continuation::Return => Holder::Result(name, index),
            Continuation::Block(label) => {
                Holder::Parameter(program[name].blocks[label].parameters[index])
            }
        };
        match &block.exit {
            Exit::Jump(next, values) => self.send(values, |index| receiver(*next, index)),
            Exit::Call(Callee::Known(callee), arguments, next, _) => {
                self.send(arguments, |index| {
                    Holder::Parameter(program[*callee].parameters()[index])
                });
                for index in (0..program[*callee].results.len())
                    .filter(|&index| program[*callee].results[index] == Type::INT)
                {
                    let interval = self.analysis.read(Holder::Result(*callee, index), name);
                    self.analysis.write(receiver(*next, index), interval);
                }
            }
            // A closure has one result.
            Exit::Call(Callee::Closure(_), _, next, _) => {
                self.analysis.write(receiver(*next, 0), Interval::ANY)
            }
            Exit::If(comparison, operands, labels) => {
                let [left, right] = operands.map(|operand| self.interval(operand));
                let [may_hold, may_fail] =
                    [true, false].map(|holds| !left.given(*comparison, right, holds).is_empty());
                if may_hold != may_fail {
                    self.changes.push((self.label, Change::Branch(labels[usize::from(may_fail)])));
                }
            }
            Exit::Test(Test::Within, operands, [then, _]) => {
                let [index, length] = operands.map(|operand| self.interval(operand));
                if !index.is_empty()
                    && !length.is_empty()
                    && index.low >= 0
                    && index.high < length.low
                {
                    self.changes.push((self.label, Change::Branch(*then)));
                }
            }
            Exit::Test(..)
            | Exit::Raise(_)
            | Exit::Case(..)
            | Exit::Fail(_)
            | Exit::Unreachable => {}
        }
    }

    /// All the elements of an array count as one field.
    fn read(&mut self, object: Atom, tag: Tag, field: usize) -> Interval {
        self.analysis
            .read(Holder::Field(self.analysis.program.type_of(object), tag, field), self.name)
    }

    fn write(&mut self, [object, value]: [Atom; 2], tag: Tag, field: usize) {
        let ty = self.analysis.program.type_of(object);
        self.send(&[value], |_| Holder::Field(ty, tag, field));
    }

    fn operation(&mut self, index: usize, operation: &Operation, ty: Type) -> Interval {
        match operation {
            Operation::Operator(operator, operands) => {
                let [left, right] = operands.map(|operand| self.interval(operand));
                self.changes.extend(
                    cheaper(*operator, left, right)
                        .map(|new| (self.label, Change::Operator(index, new))),
                );
                let result = Interval::after(*operator, left, right);
                if *operator == Operator::Wrap
                    && result == left
                    && !left.is_empty()
                    && left != Interval::ANY
                {
                    self.changes.push((self.label, Change::Needless(index)));
                }
                return result;
            }
            &Operation::Field(value, tag, field) if ty == Type::INT => {
                return self.read(value, tag, field);
            }
            &Operation::Read(cell, field) if ty == Type::INT => return self.read(cell, 0, field),
            Operation::Array(Array::Get, operands) if ty == Type::INT => {
                return match self.analysis.program.type_of(operands[0]) {
                    Type::STRING => Interval::BYTE,
                    _ => self.read(operands[0], 0, 0),
                };
            }
            Operation::Service(Service::ReadNat, _) => return Interval::NATURAL,
            Operation::Service(Service::StringLength, _) | Operation::Array(Array::Length, _) => {
                return Interval::LENGTH;
            }
            // C may write anything to the arrays that it is given.
            Operation::Service(_, operands) => {
                let program = self.analysis.program;
                let types = operands.iter().map(|&operand| program.type_of(operand));
                for array in types.filter(|&ty| program.types[ty] == TypeKind::Array(Type::INT)) {
                    self.analysis.write(Holder::Field(array, 0, 0), Interval::ANY);
                }
            }
            Operation::Array(Array::Make, operands) => {
                self.send(&operands[1..], |_| Holder::Field(ty, 0, 0))
            }
            Operation::Array(Array::Set, operands) => self.write([operands[0], operands[2]], 0, 0),
            &Operation::Write(field, operands) => self.write(operands, 0, field),
            &Operation::Fill(tag, field, operands) => self.write(operands, tag, field),
            Operation::Construct(tag, fields) | Operation::Cell(tag, fields) => {
                self.send(fields, |field| Holder::Field(ty, *tag, field))
            }
            Operation::Open(tag, hole, fields) => self
                .send(fields, |field| Holder::Field(ty, *tag, field + usize::from(field >= *hole))),
            _ => {}
        }
        Interval::ANY
    }
}

fn cheaper(operator: Operator, left: Interval, right: Interval) -> Option<Operator> {
    let arithmetic = match operator {
        _ if left.is_empty() || right.is_empty() => return None,
        Operator::Monus if left.low >= right.high && right.low >= 0 => {
            return Some(Operator::Unchecked(Arithmetic::Subtract));
        }
        Operator::Checked(arithmetic)
        | Operator::Unchecked(arithmetic @ (Arithmetic::Divide | Arithmetic::Remainder)) => {
            arithmetic
        }
        _ => return None,
    };
    match arithmetic {
        Arithmetic::Divide if left.low >= 0 && right.low > 0 => Some(Operator::DivideUnsigned),
        Arithmetic::Remainder if left.low >= 0 && right.low > 0 => {
            Some(Operator::RemainderUnsigned)
        }
        Arithmetic::Divide | Arithmetic::Remainder if right.contains(0) => None,
        _ if operator == Operator::Unchecked(arithmetic) => None,
        _ => Interval::exact(arithmetic, left, right)
            .is_within(Interval::ANY)
            .then_some(Operator::Unchecked(arithmetic)),
    }
}
