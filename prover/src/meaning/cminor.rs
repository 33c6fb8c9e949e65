//! What Cminor means. Its blocks keep their labels, and Cminor's checker has seen to the kinds.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use indexmap::IndexSet;
use pcf_ir::cminor::{
    self, Call, Contents, Element, Instruction, Kind, Object, Operand, Operation, StaticName,
};
use pcf_ir::operator::Comparison;
use rustc_hash::FxHashMap;

use super::builder::{Builder, Constants, floats, is, outcomes};
use crate::language::{
    Access, Action, Callee, Condition, Constant, Exit, Function, Head, Next, Program, Resumption,
    Side, Step, Value, Values, Variable,
};

/// Numbers the kinds of parameters and results, which a call through an address must have right.
#[derive(Default)]
pub(crate) struct Signatures(IndexSet<(Vec<Kind>, Vec<Kind>)>);

impl Signatures {
    pub(super) fn number(&mut self, parameters: Vec<Kind>, results: Vec<Kind>) -> u32 {
        self.0.insert_full((parameters, results)).0 as u32
    }
}

pub(super) fn access(element: Element) -> Access {
    if let Element::Whole(kind) = element { Access::Whole(kind) } else { Access::Byte }
}

pub(super) fn zero(constants: &mut Constants, kind: Kind) -> Value {
    match kind {
        Kind::Word => Value::Number(0),
        Kind::Float => Value::Float(0),
        Kind::Pointer => constants.built(Head::Immediate(0), &[]),
    }
}

/// The contents of a static object with this many words, from its tag and its fields.
pub(super) fn object(constants: &mut Constants, words: usize, parts: &[Value]) -> Value {
    constants.built(Head::Construct(words as u32), parts)
}

pub(super) fn compare(
    builder: &mut Builder,
    comparison: Comparison,
    kind: Kind,
    operands: [Value; 2],
) -> Condition {
    let [left, right] = match kind {
        Kind::Float => return floats(comparison, operands),
        Kind::Word => operands,
        Kind::Pointer => operands.map(|pointer| builder.compute(Head::Address, &[pointer])),
    };
    Condition::order(left, outcomes(comparison), right)
}

pub(super) fn is_raised(builder: &mut Builder, pointer: Value) -> Condition {
    is(builder.compute(Head::Address, &[pointer]), 0).negated()
}

pub(super) fn raise(builder: &mut Builder, raised: Value) -> Exit {
    let condition = is_raised(builder, raised);
    builder.push(Step::Require(condition));
    Exit::Raise(raised)
}

struct Translator<'a> {
    program: &'a cminor::Program,
    numbers: &'a FxHashMap<StaticName, usize>,
    signatures: &'a mut Signatures,
    constants: Constants,
}

struct Body<'t, 'a> {
    outer: &'t mut Translator<'a>,
    source: &'a cminor::Function,
    builder: Builder,
}

/// Each static has a number of its own. Also gives their contents, by those numbers.
pub(crate) fn translate(
    program: &cminor::Program,
    numbers: &FxHashMap<StaticName, usize>,
    signatures: &mut Signatures,
) -> (Program, Vec<(usize, Value)>) {
    let mut translator =
        Translator { program, numbers, signatures, constants: Constants::default() };
    let contents = program
        .statics
        .iter()
        .map(|(name, definition)| (numbers[&name], translator.contents(&definition.contents)))
        .collect();
    let mut result = Program { entry: program.entry.index(), ..Program::default() };
    program
        .functions
        .iter()
        .for_each(|(name, function)| result.define(translator.function(name.index(), function)));
    (Program { constants: translator.constants.finish(), ..result }, contents)
}

fn parts(object: &Object) -> impl Iterator<Item = Operand> {
    [object.tag].into_iter().chain(object.fields())
}

impl<'a> Translator<'a> {
    /// The variables have the places that they have in Cminor.
    fn value(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Variable(variable) => Value::Variable(variable.as_u32()),
            Operand::Number(number) => Value::Number(number),
            Operand::Float(bits) => Value::Float(bits),
            Operand::Immediate(number) => self.constants.built(Head::Immediate(number), &[]),
            Operand::Static(name) => self.constants.built(Head::Static(self.numbers[&name]), &[]),
            Operand::Function(name) => {
                let function = &self.program.functions[name];
                let ty = self
                    .signatures
                    .number(function.kinds(function.parameters()), function.results.clone());
                self.constants
                    .built(Head::Closure { side: Side::After, function: name.index(), ty }, &[])
            }
        }
    }

    fn contents(&mut self, contents: &Contents) -> Value {
        match contents {
            Contents::String(bytes) => self.constants.add(Constant::Text(bytes[..].into())),
            Contents::Object(fields) => {
                let parts: Vec<_> = parts(fields).map(|part| self.value(part)).collect();
                object(&mut self.constants, fields.words.len(), &parts)
            }
        }
    }

    fn function(&mut self, id: usize, source: &'a cminor::Function) -> Rc<Function> {
        let mut builder = Builder::new(
            id,
            source.name[..].into(),
            source.position,
            (source.blocks.len(), source.results.len()),
        );
        source.variables.iter().for_each(|(variable, binder)| {
            _ = builder.variable(variable.as_u32(), &binder.name[..].into())
        });
        let mut body = Body { outer: self, source, builder };
        for (label, block) in &source.blocks {
            body.builder.current = label.index();
            body.builder.function.blocks[label.index()].parameters = numbers(&block.parameters);
            block.instructions.iter().for_each(|instruction| body.instruction(instruction));
            body.builder.position = block.position;
            let exit = body.exit(&block.exit);
            body.builder.finish(exit);
        }
        body.builder.done()
    }
}

fn numbers(variables: &[cminor::Variable]) -> Vec<Variable> {
    variables.iter().map(|variable| variable.as_u32()).collect()
}

impl Body<'_, '_> {
    fn values(&mut self, operands: impl IntoIterator<Item = Operand>) -> Values {
        operands.into_iter().map(|operand| self.outer.value(operand)).collect()
    }

    fn call(
        &mut self,
        Call { callee, arguments }: &Call,
        results: Vec<Kind>,
        resumption: Resumption,
    ) -> Exit {
        let callee = match *callee {
            Operand::Function(function) => Callee::Known(function.index()),
            address => {
                let (parameters, count) = (
                    arguments.iter().map(|&argument| self.source.kind_of(argument)).collect(),
                    results.len(),
                );
                Callee::Closure {
                    closure: self.outer.value(address),
                    ty: self.outer.signatures.number(parameters, results),
                    results: count,
                }
            }
        };
        Exit::Call(callee, self.values(arguments.iter().copied()), resumption)
    }

    fn instruction(&mut self, Instruction { results, operation, position }: &Instruction) {
        self.builder.position = *position;
        let (values, kinds) = (self.values(operation.operands()), self.source.kinds(results));
        let result =
            results.first().map_or_else(|| self.builder.temporary(), |result| result.as_u32());
        let value = match *operation {
            Operation::Operator(operator, _) => {
                self.builder.operator(result, operator, [values[0], values[1]])
            }
            Operation::Service(service, _) => {
                self.builder.untyped_service(result, service, &values)
            }
            Operation::Select(comparison, _) => {
                self.builder.compute(Head::Select(outcomes(comparison)), &values)
            }
            Operation::Allocate(ref object) => {
                let made = self.builder.act(Action::Object(object.words.len()), &values);
                self.builder.give_role(made, object.role);
                made
            }
            Operation::Tag(_) => self.builder.peek(result, Head::Length, &values),
            Operation::Load(_, index) => self.builder.peek(
                result,
                Head::Load(Access::Slot(kinds[0])),
                &[values[0], Value::Number(index.into())],
            ),
            Operation::Store([_, stored], index) => {
                let action = Action::Store(Access::Slot(self.source.kind_of(stored)));
                self.builder.act(action, &[values[0], Value::Number(index.into()), values[1]])
            }
            Operation::NewArray(element, _) => {
                self.builder.act(Action::Array(access(element)), &values)
            }
            Operation::Get(element, _) => {
                self.builder.peek(result, Head::Load(access(element)), &values)
            }
            Operation::Set(element, _) => self.builder.act(Action::Store(access(element)), &values),
            Operation::Call(ref call) | Operation::Try(ref call) => {
                let next = self.builder.block();
                self.builder.function.blocks[next].parameters = numbers(results);
                let exit = match operation {
                    Operation::Try(_) => self.attempt(call, &kinds[1..], next),
                    _ => self.call(
                        call,
                        kinds,
                        Resumption { next: Next::Block(next), handler: None },
                    ),
                };
                return self.builder.finish_into(exit, next);
            }
        };
        self.builder.push(Step::Copy(result, value));
    }

    /// `next` takes what was raised or `#0`, and then the results or zeros.
    fn attempt(&mut self, call: &Call, kinds: &[Kind], next: usize) -> Exit {
        let (here, (returned, results), (handler, raised)) =
            (self.builder.current, self.builder.receiver(kinds.len()), self.builder.receiver(1));
        let zeros: Vec<_> = [Kind::Pointer]
            .iter()
            .chain(kinds)
            .map(|&kind| zero(&mut self.outer.constants, kind))
            .collect();
        self.builder.current = returned;
        self.builder
            .finish_into(Exit::goto(next, zeros[..1].iter().copied().chain(results)), handler);
        self.builder.finish_into(
            Exit::goto(next, raised.into_iter().chain(zeros[1..].iter().copied())),
            here,
        );
        self.call(
            call,
            kinds.to_vec(),
            Resumption { next: Next::Block(returned), handler: Some(handler) },
        )
    }

    fn exit(&mut self, exit: &cminor::Exit) -> Exit {
        let values = self.values(exit.operands());
        match exit {
            cminor::Exit::Goto(label, _) => Exit::goto(label.index(), values),
            cminor::Exit::If(comparison, [first, _], labels) => {
                let condition = compare(
                    &mut self.builder,
                    *comparison,
                    self.source.kind_of(*first),
                    [values[0], values[1]],
                );
                Exit::If(condition, labels.map(EntityRef::index))
            }
            cminor::Exit::Within(_, labels) => {
                self.builder.within([values[0], values[1]], labels.map(EntityRef::index))
            }
            cminor::Exit::Switch(operand, cases, default) => {
                let key = if self.source.kind_of(*operand) == Kind::Pointer {
                    self.builder.compute(Head::Address, &values)
                } else {
                    values[0]
                };
                self.builder.switch(
                    key,
                    cases.iter().map(|&(key, label)| (key, label.index())).collect(),
                    Some(default.index()),
                    None,
                )
            }
            cminor::Exit::Return(_) => Exit::Jump(Next::Return, values),
            cminor::Exit::TailCall(call) => {
                self.call(call, self.source.results.clone(), Resumption::default())
            }
            cminor::Exit::Raise(_) => raise(&mut self.builder, values[0]),
            cminor::Exit::Fail(_) => Exit::Fail(values[0]),
            cminor::Exit::Unreachable => Exit::Unreachable,
        }
    }
}
