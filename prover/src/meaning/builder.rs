//! Writing a function of the kernel's language, and the meaning of what all three languages share.

use std::rc::Rc;

use indexmap::IndexSet;
use pcf_ir::operator::{Arithmetic, Comparison, Operator, Service, Sort};
use pcf_ir::{Position, Role};
use pcf_rt::text::message::{DIVISION_BY_ZERO, OVERFLOW};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::language::{
    Access, Action, BYTES, Block, Callee, Condition, Constant, EQUAL, Exit, Function, FunctionId,
    GREATER, Head, LESS, Label, Name, Next, Outcomes, Region, Resumption, Step, Test, UNORDERED,
    Value, Variable, Word, field_key,
};

pub(super) struct Builder {
    pub(super) function: Function,
    pub(super) current: Label,
    pub(super) position: Position,
    numbered: FxHashMap<u32, Variable>,
    temporary: Rc<str>,
}

#[derive(Default)]
pub(super) struct Constants(IndexSet<Constant, FxBuildHasher>);

impl Constants {
    pub(super) fn add(&mut self, constant: Constant) -> Value {
        Value::Constant(self.0.insert_full(constant).0)
    }

    pub(super) fn built(&mut self, head: Head, parts: &[Value]) -> Value {
        self.add(Constant::Built(head, parts.into()))
    }

    pub(super) fn finish(self) -> Rc<Vec<Constant>> {
        Rc::new(self.0.into_iter().collect())
    }
}

pub(super) fn outcomes(comparison: Comparison) -> Outcomes {
    match comparison {
        Comparison::Equal => EQUAL,
        Comparison::NotEqual => LESS | GREATER | UNORDERED,
        Comparison::Less => LESS,
        Comparison::LessOrEqual => LESS | EQUAL,
        Comparison::Greater => GREATER,
        Comparison::GreaterOrEqual => GREATER | EQUAL,
    }
}

pub(super) fn floats(comparison: Comparison, operands: [Value; 2]) -> Condition {
    Condition { test: Test::FloatOrder, operands, outcomes: outcomes(comparison) }
}

pub(super) fn is(value: Value, number: i64) -> Condition {
    Condition::order(value, EQUAL, Value::Number(number))
}

pub(crate) fn word(operator: Operator) -> Word {
    match operator {
        Operator::Checked(arithmetic) | Operator::Unchecked(arithmetic) => match arithmetic {
            Arithmetic::Add => Word::Add,
            Arithmetic::Subtract => Word::Subtract,
            Arithmetic::Multiply => Word::Multiply,
            Arithmetic::Divide => Word::Divide,
            Arithmetic::Remainder => Word::Remainder,
        },
        Operator::DivideUnsigned => Word::DivideUnsigned,
        Operator::RemainderUnsigned => Word::RemainderUnsigned,
        Operator::Monus => Word::Monus,
        Operator::And => Word::And,
        Operator::Or => Word::Or,
        Operator::Xor => Word::Xor,
        Operator::ShiftLeft => Word::ShiftLeft,
        Operator::ShiftRight => Word::ShiftRight,
        Operator::ShiftRightSigned => Word::ShiftRightSigned,
        Operator::Wrap => Word::Wrap,
    }
}

impl Builder {
    /// It starts with this many empty blocks.
    pub(super) fn new(
        id: FunctionId,
        name: Rc<str>,
        position: Position,
        (blocks, results): (usize, usize),
    ) -> Self {
        let blocks = (0..blocks).map(|_| Block::default()).collect();
        let function = Function {
            id,
            name,
            position,
            results,
            blocks,
            variables: Vec::new(),
            mentions: Default::default(),
        };
        Self {
            function,
            current: 0,
            position,
            numbered: FxHashMap::default(),
            temporary: "t".into(),
        }
    }

    /// The one variable that stands for this one of the translated program.
    pub(super) fn variable(&mut self, number: u32, text: &Rc<str>) -> Variable {
        let variables = &mut self.function.variables;
        *self.numbered.entry(number).or_insert_with(|| {
            variables.push(Name { number: Some(number), text: text.clone() });
            variables.len() as Variable - 1
        })
    }

    pub(super) fn existing(&self, number: u32) -> Option<Variable> {
        self.numbered.get(&number).copied()
    }

    pub(super) fn temporary(&mut self) -> Variable {
        self.function.variables.push(Name { number: None, text: self.temporary.clone() });
        self.function.variables.len() as Variable - 1
    }

    pub(super) fn block(&mut self) -> Label {
        self.function.blocks.push(Block::default());
        self.function.blocks.len() - 1
    }

    /// A new block, and its parameters.
    pub(super) fn receiver(&mut self, count: usize) -> (Label, Vec<Value>) {
        let (label, parameters) =
            (self.block(), (0..count).map(|_| self.temporary()).collect::<Vec<_>>());
        self.function.blocks[label].parameters.clone_from(&parameters);
        (label, parameters.into_iter().map(Value::from).collect())
    }

    /// A new block that only exits.
    pub(super) fn exit_block(&mut self, exit: Exit) -> Label {
        self.function.blocks.push(Block { exit, position: self.position, ..Block::default() });
        self.function.blocks.len() - 1
    }

    pub(super) fn push(&mut self, step: Step) {
        self.function.blocks[self.current].steps.push((step, self.position));
    }

    pub(super) fn finish(&mut self, exit: Exit) {
        let block = &mut self.function.blocks[self.current];
        (block.exit, block.position) = (exit, self.position);
    }

    /// Ends the block, and goes on in this one.
    pub(super) fn finish_into(&mut self, exit: Exit, next: Label) {
        self.finish(exit);
        self.current = next;
    }

    /// Goes on if the condition holds.
    pub(super) fn unless(&mut self, condition: Condition, otherwise: Label) {
        let next = self.block();
        self.finish_into(Exit::If(condition, [next, otherwise]), next);
    }

    pub(super) fn call(
        &mut self,
        callee: Callee,
        arguments: &[Value],
        results: usize,
        handler: Option<Label>,
    ) -> Vec<Value> {
        let (label, results) = self.receiver(results);
        self.finish_into(
            Exit::Call(callee, arguments.into(), Resumption { next: Next::Block(label), handler }),
            label,
        );
        results
    }

    /// Says of the call that is about to end the block that it is a tail call in the source.
    pub(super) fn mark_tail_call(&mut self) {
        self.function.blocks[self.current].stands_for_tail_call = true;
    }

    pub(super) fn set(&mut self, result: Variable, head: Head, operands: &[Value]) -> Value {
        self.push(Step::Let(result, head, operands.into(), BYTES));
        result.into()
    }

    pub(super) fn compute(&mut self, head: Head, operands: &[Value]) -> Value {
        let result = self.temporary();
        self.set(result, head, operands)
    }

    pub(super) fn act(&mut self, action: Action, operands: &[Value]) -> Value {
        let result = self.temporary();
        self.push(Step::Act(result, action, operands.into(), BYTES));
        result.into()
    }

    pub(super) fn operator(
        &mut self,
        result: Variable,
        operator: Operator,
        operands: [Value; 2],
    ) -> Value {
        let word = word(operator);
        let divides = matches!(
            word,
            Word::Divide | Word::Remainder | Word::DivideUnsigned | Word::RemainderUnsigned
        );
        let is_checked = matches!(operator, Operator::Checked(_));
        let must_fit = word == Word::Divide || is_checked && !divides;
        let conditions = [
            divides.then(|| (is(operands[1], 0).negated(), DIVISION_BY_ZERO)),
            must_fit.then(|| (Condition::holds(Test::Fits(word), operands), OVERFLOW)),
        ];
        for (condition, error) in conditions.into_iter().flatten() {
            self.push(if is_checked {
                Step::Check(condition, error)
            } else {
                Step::Require(condition)
            });
        }
        self.set(result, Head::Word(word), &operands)
    }

    /// A new string can be told from an equal one, so making it is an action.
    pub(super) fn service(
        &mut self,
        result: Variable,
        service: Service,
        operands: &[Value],
    ) -> Value {
        if service.has_effect() || service.allocates() {
            self.push(Step::Act(result, Action::Service(service), operands.into(), BYTES));
            return result.into();
        }
        self.set(
            result,
            if service == Service::StringLength { Head::Length } else { Head::Service(service) },
            operands,
        )
    }

    pub(super) fn within(&mut self, operands: [Value; 2], labels: [Label; 2]) -> Exit {
        self.push(Step::Require(Condition::order(operands[1], GREATER | EQUAL, Value::Number(0))));
        Exit::If(Condition::holds(Test::Within, operands), labels)
    }

    pub(super) fn require_index(&mut self, array: Value, index: Value) {
        let length = self.compute(Head::Length, &[array]);
        self.push(Step::Require(Condition::holds(Test::Within, [index, length])));
    }

    pub(super) fn get(
        &mut self,
        result: Variable,
        (access, region): (Access, Region),
        operands: [Value; 2],
    ) -> Value {
        self.require_index(operands[0], operands[1]);
        self.push(Step::Let(result, Head::Load(access), operands[..].into(), region));
        result.into()
    }

    /// That a field is one that never changes, and has been given its value.
    pub(super) fn readable(value: Value, tag: u32, index: usize) -> Condition {
        Condition::holds(Test::Readable, [value, Value::Number(field_key(tag, index))])
    }

    /// A read in Cminor, which is safe only where the other program makes it too.
    pub(super) fn peek(&mut self, result: Variable, head: Head, operands: &[Value]) -> Value {
        self.set(result, head, operands);
        self.require_leave(result.into());
        result.into()
    }

    /// A service in Cminor, where a pointer that it reads from need not be a string.
    pub(super) fn untyped_service(
        &mut self,
        result: Variable,
        service: Service,
        operands: &[Value],
    ) -> Value {
        let value = self.service(result, service, operands);
        if !service.has_effect()
            && !service.allocates()
            && service.describe().parameters.contains(&Sort::String)
        {
            self.require_leave(value);
        }
        value
    }

    fn require_leave(&mut self, read: Value) {
        self.push(Step::Require(Condition::holds(Test::Readable, [read, Value::Number(-1)])));
    }

    /// The collector may treat an object in a special way only where it may in the other program too.
    pub(super) fn give_role(&mut self, object: Value, role: Role) {
        if role != Role::Plain {
            self.push(Step::Require(Condition::holds(Test::Role(role), [object; 2])));
        }
    }

    pub(super) fn switch(
        &mut self,
        value: Value,
        mut cases: Vec<(i64, Label)>,
        default: Option<Label>,
        all: Option<Rc<[i64]>>,
    ) -> Exit {
        // The first of two equal keys wins.
        cases.sort_by_key(|&(key, _)| key);
        cases.dedup_by_key(|&mut (key, _)| key);
        Exit::Switch(value, cases, default.unwrap_or_else(|| self.block()), all)
    }

    pub(super) fn done(mut self) -> Rc<Function> {
        find_shapes(&mut self.function.blocks);
        Rc::new(self.function)
    }
}

fn find_shapes(blocks: &mut [Block]) {
    let (mut seen, mut is_open, mut rank) =
        (vec![false; blocks.len()], vec![false; blocks.len()], blocks.len());
    let mut path = vec![(0, blocks[0].exit.successors())];
    while let Some((label, pending)) = path.last_mut() {
        (seen[*label], is_open[*label]) = (true, true);
        let Some(next) = pending.pop() else {
            rank -= 1;
            (blocks[*label].shape.rank, is_open[*label]) = (rank, false);
            path.pop();
            continue;
        };
        let Some(block) = blocks.get_mut(next) else { continue };
        block.shape.entrances += 1;
        block.shape.starts_loop |= is_open[next];
        path.extend((!seen[next]).then(|| (next, block.exit.successors())));
    }
}
