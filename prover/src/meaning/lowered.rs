//! Hoisted CPS with each value replaced by the words and objects that stand for it.
//!
//! That is the relation between the values of CPS and those of Cminor. Since the
//! [layouts](super::layout) are faithful, this program does what the CPS does.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use pcf_ir::cminor::{Element, Kind};
use pcf_ir::cps::{
    self, Array, Atom, ConstantValue, FunctionName, Operation, Statement, Tag, Type, TypeKind,
};
use pcf_ir::deeper;
use pcf_ir::hints::{Lowering, Representation, Slot};
use pcf_ir::operator::Comparison;
use rustc_hash::FxHashMap;

use super::Translated;
use super::builder::{Builder, Constants, floats, outcomes};
use super::cminor::{Signatures, access, compare, is_raised, object, raise, zero};
use super::cps::continuation;
use super::layout::{Layouts, Record};
use super::tables::Tables;
use crate::language::{
    Access, Action, Callee, Constant, Exit, Function, FunctionId, Head, Label, Program, Resumption,
    Side, Step, Value, Word,
};

/// With no more constructors than this, each gets a case of its own.
const FEW_CONSTRUCTORS: usize = 64;

pub(crate) fn direct(function: FunctionName) -> FunctionId {
    2 * function.index()
}

/// The code that a function's closures point to.
pub(crate) fn entry(function: FunctionName) -> FunctionId {
    direct(function) + 1
}

struct Lowerer<'a> {
    tables: &'a Tables,
    layouts: Layouts<'a>,
    hints: &'a Lowering,
    signatures: &'a mut Signatures,
    constants: Constants,
    values: FxHashMap<cps::Constant, Value>,
    contents: FxHashMap<usize, Value>,
    /// The constant of each constructor without fields.
    bare: FxHashMap<(Type, Tag), cps::Constant>,
    /// How much the closures of each function capture.
    captured: FxHashMap<FunctionName, usize>,
    builder: Builder,
}

/// Also gives the contents of each constant that is a static object.
pub(crate) fn translate(
    tables: &Tables,
    hints: &Lowering,
    signatures: &mut Signatures,
) -> Translated<(Program, FxHashMap<usize, Value>)> {
    let bare = tables.constants.iter().filter_map(|(constant, value)| match value {
        ConstantValue::Construct(ty, tag, fields) if fields.is_empty() => {
            Some(((*ty, *tag), constant))
        }
        _ => None,
    });
    let mut lowerer = Lowerer {
        tables,
        layouts: Layouts::checked(tables, hints)?,
        hints,
        signatures,
        constants: Constants::default(),
        values: FxHashMap::default(),
        contents: FxHashMap::default(),
        bare: bare.collect(),
        captured: FxHashMap::default(),
        builder: Builder::new(0, "".into(), Default::default(), (1, 0)),
    };
    let mut program = Program { entry: direct(tables.main), ..Program::default() };
    for (name, function) in
        tables.functions.iter().filter_map(|(name, function)| Some((name, function.as_ref()?)))
    {
        lowerer.start(direct(name), function);
        program.define(lowerer.body(function)?);
    }
    let mut captured: Vec<_> = lowerer.captured.clone().into_iter().collect();
    captured.sort();
    captured.into_iter().try_for_each(|(name, count)| {
        lowerer.entry(name, count).map(|function| program.define(function))
    })?;
    Ok((Program { constants: lowerer.constants.finish(), ..program }, lowerer.contents))
}

impl Lowerer<'_> {
    fn start(&mut self, id: FunctionId, source: &cps::Function) {
        self.builder = Builder::new(
            id,
            source.name.clone(),
            source.position,
            (source.blocks.len(), source.results.len()),
        );
    }

    fn take(&mut self) -> Rc<Function> {
        std::mem::replace(&mut self.builder, Builder::new(0, "".into(), Default::default(), (1, 0)))
            .done()
    }

    fn body(&mut self, source: &cps::Function) -> Translated<Rc<Function>> {
        for (label, block) in &source.blocks {
            self.builder.current = label.index();
            self.builder.function.blocks[label.index()].parameters =
                block.parameters.iter().map(|&parameter| self.binder(parameter)).collect();
            block.statements.iter().try_for_each(|statement| self.statement(statement))?;
            self.builder.position = block.position;
            let exit = self.exit(&block.exit)?;
            self.builder.finish(exit);
        }
        Ok(self.take())
    }

    fn entry(&mut self, name: FunctionName, captured: usize) -> Translated<Rc<Function>> {
        let source = self.tables.function(name)?;
        self.start(entry(name), source);
        let (captures, open) = source.parameters().split_at(captured);
        let (closure, types) = (self.builder.temporary(), self.tables.types_of(captures));
        let (record, open) = (
            self.layouts.closure(name, &types)?,
            open.iter().map(|&parameter| self.binder(parameter)).collect::<Vec<_>>(),
        );
        let mut arguments: Vec<_> =
            (0..captured).map(|index| self.read(closure.into(), record, index)).collect();
        arguments.extend(open.iter().copied().map(Value::from));
        self.builder.function.blocks[0].parameters = [vec![closure], open].concat();
        self.builder.finish(Exit::Call(
            Callee::Known(direct(name)),
            arguments.into(),
            Resumption::default(),
        ));
        Ok(self.take())
    }

    fn binder(&mut self, variable: cps::Variable) -> u32 {
        self.builder.variable(variable.as_u32(), &self.tables.variables[variable].name)
    }

    fn signature(&mut self, ty: Type) -> (u32, usize) {
        let TypeKind::Function(parameters, results) = &self.tables.types[ty] else {
            unreachable!("the types have been checked")
        };
        let kinds =
            |types: &[Type]| types.iter().map(|&ty| self.layouts.kind(ty)).collect::<Vec<_>>();
        (
            self.signatures
                .number([vec![Kind::Pointer], kinds(parameters)].concat(), kinds(results)),
            results.len(),
        )
    }

    fn code(&mut self, function: FunctionName, captured: usize, ty: Type) -> Translated<Value> {
        if *self.captured.entry(function).or_insert(captured) != captured {
            return Err("the closures of one function capture different amounts".to_owned());
        }
        let head = Head::Closure {
            side: Side::Before,
            function: entry(function),
            ty: self.signature(ty).0,
        };
        Ok(self.constants.built(head, &[]))
    }

    fn value(&mut self, atom: Atom) -> Translated<Value> {
        let constant = match atom {
            Atom::Variable(variable) => return Ok(self.binder(variable).into()),
            Atom::Number(number) => return Ok(Value::Number(number)),
            Atom::Float(bits) => return Ok(Value::Float(bits)),
            Atom::Constant(constant) => constant,
        };
        if let Some(&value) = self.values.get(&constant) {
            return Ok(value);
        }
        let contents = match &self.tables.constants[constant] {
            ConstantValue::String(bytes) => self.constants.add(Constant::Text(bytes.clone())),
            ConstantValue::Closure(ty, function) => {
                let code = self.code(*function, 0, *ty)?;
                object(&mut self.constants, 1, &[Value::Number(0), code])
            }
            ConstantValue::Construct(ty, tag, fields) => {
                let fields = deeper(|| self.values(fields))?;
                if let Some(value) = self.without_object(*ty, *tag, &fields) {
                    self.values.insert(constant, value);
                    return Ok(value);
                }
                let (words, parts) = self.arrange(*ty, *tag, &fields)?;
                object(&mut self.constants, words, &parts)
            }
        };
        self.contents.insert(constant.index(), contents);
        let value = self.constants.built(Head::Static(constant.index()), &[]);
        self.values.insert(constant, value);
        Ok(value)
    }

    fn values(&mut self, atoms: &[Atom]) -> Translated<Vec<Value>> {
        atoms.iter().map(|&atom| self.value(atom)).collect()
    }

    fn without_object(&mut self, ty: Type, tag: Tag, fields: &[Value]) -> Option<Value> {
        match self.layouts.of(ty) {
            Representation::Word => Some(Value::Number(tag.into())),
            Representation::OneObject(object) | Representation::Bare(object) if tag != object => {
                Some(self.constants.built(Head::Immediate(tag as u16), &[]))
            }
            Representation::Transparent(_) | Representation::Bare(_) => Some(fields[0]),
            _ => None,
        }
    }

    fn construct(&mut self, ty: Type, tag: Tag, fields: &[Value]) -> Translated<Value> {
        if let Some(value) = self.without_object(ty, tag, fields) {
            return Ok(value);
        }
        let (words, parts) = self.arrange(ty, tag, fields)?;
        let object = self.builder.act(Action::Object(words), &parts);
        self.builder.give_role(object, self.layouts.role(ty, tag).unwrap_or_default());
        Ok(object)
    }

    fn arrange(&mut self, ty: Type, tag: Tag, fields: &[Value]) -> Translated<(usize, Vec<Value>)> {
        let tag_word =
            if let Representation::Tagged { .. } = self.layouts.of(ty) { tag.into() } else { 0 };
        Ok(self.place(self.layouts.constructor(ty, tag)?, tag_word, Vec::new(), fields))
    }

    /// How many words the object has, and its tag, words and pointers.
    fn place(
        &mut self,
        record: Record,
        mut tag: i64,
        mut words: Vec<Value>,
        fields: &[Value],
    ) -> (usize, Vec<Value>) {
        let (mut pointers, mut packed) = (Vec::new(), Vec::new());
        for (&slot, &field) in record.slots.iter().zip(fields) {
            match (slot, field) {
                (Slot::Word(_), _) => words.push(field),
                (Slot::Pointer(_), _) => pointers.push(field),
                (Slot::Packed { bits: 0, .. }, _) => {}
                (Slot::Packed { shift, .. }, Value::Number(number)) => tag |= number << shift,
                (Slot::Packed { shift, .. }, _) => packed.push((field, shift)),
            }
        }
        let tag = packed.into_iter().fold(Value::Number(tag), |tag, (field, shift)| {
            let shifted = self.word(Word::ShiftLeft, field, shift.into());
            self.builder.compute(Head::Word(Word::Or), &[tag, shifted])
        });
        (words.len(), [vec![tag], words, pointers].concat())
    }

    fn word(&mut self, word: Word, left: Value, right: i64) -> Value {
        self.builder.compute(Head::Word(word), &[left, Value::Number(right)])
    }

    fn peek(&mut self, head: Head, operands: &[Value]) -> Value {
        let result = self.builder.temporary();
        self.builder.peek(result, head, operands)
    }

    fn slot(&self, record: Record, index: usize) -> Option<(Access, Value)> {
        let place = match record.slots[index] {
            Slot::Word(place) => place,
            Slot::Pointer(place) => record.words + place,
            Slot::Packed { .. } => return None,
        };
        Some((Access::Slot(self.layouts.kind(record.types[index])), Value::Number(place.into())))
    }

    fn read(&mut self, object: Value, record: Record, index: usize) -> Value {
        match (self.slot(record, index), record.slots[index]) {
            (Some((access, place)), _) => self.peek(Head::Load(access), &[object, place]),
            (_, Slot::Packed { shift, bits: bits @ 1.. }) => {
                let tag = self.peek(Head::Length, &[object]);
                let shifted = self.word(Word::ShiftRight, tag, shift.into());
                let is_above = |slot: &Slot| matches!(slot, Slot::Packed { bits: 1.., .. });
                if record.slots[index + 1..].iter().any(is_above) {
                    self.word(Word::And, shifted, (1 << bits) - 1)
                } else {
                    shifted
                }
            }
            _ => Value::Number(0),
        }
    }

    fn field(&mut self, value: Value, ty: Type, tag: Tag, index: usize) -> Translated<Value> {
        Ok(match self.layouts.of(ty) {
            Representation::Transparent(_) | Representation::Bare(_) => value,
            _ => self.read(value, self.layouts.constructor(ty, tag)?, index),
        })
    }

    fn write(&mut self, values: &[Value], ty: Type, tag: Tag, index: usize) -> Translated<Value> {
        let (access, place) = self
            .slot(self.layouts.constructor(ty, tag)?, index)
            .ok_or("a field that changes is packed")?;
        self.builder.act(Action::Store(access), &[values[0], place, values[1]]);
        Ok(Value::Number(0))
    }

    fn statement(&mut self, Statement { variable, operation, position }: &Statement) -> Translated {
        self.builder.position = *position;
        let (result, ty, atoms) =
            (self.binder(*variable), self.tables.variables[*variable].ty, operation.operands());
        let (mut values, owner) =
            (self.values(atoms)?, atoms.first().map_or(ty, |&first| self.tables.type_of(first)));
        let value = match *operation {
            Operation::Operator(operator, _) => {
                self.builder.operator(result, operator, [values[0], values[1]])
            }
            Operation::Service(service, _) => {
                let value = self.builder.untyped_service(result, service, &values);
                service.describe().result.map_or(Value::Number(0), |_| value)
            }
            Operation::Construct(..) if values.is_empty() => {
                return Err("a constructor without fields is not a constant".to_owned());
            }
            Operation::Construct(tag, _) | Operation::Cell(tag, _) | Operation::Open(tag, ..) => {
                let fields = self.tables.fields(ty, tag)?;
                let missing = match *operation {
                    Operation::Open(_, hole, _) => hole..hole + 1,
                    _ => values.len()..fields.len(),
                };
                for index in missing {
                    values
                        .insert(index, zero(&mut self.constants, self.layouts.kind(fields[index])));
                }
                self.construct(ty, tag, &values)?
            }
            Operation::Closure(function, _) => {
                let (code, types) = (
                    self.code(function, atoms.len(), ty)?,
                    atoms.iter().map(|&atom| self.tables.type_of(atom)).collect::<Vec<_>>(),
                );
                let (words, parts) =
                    self.place(self.layouts.closure(function, &types)?, 0, vec![code], &values);
                self.builder.act(Action::Object(words), &parts)
            }
            Operation::Field(_, tag, index) => self.field(values[0], owner, tag, index)?,
            Operation::Read(_, index) => self.field(values[0], owner, 0, index)?,
            Operation::Write(index, _) => self.write(&values, owner, 0, index)?,
            Operation::Fill(tag, index, _) => self.write(&values, owner, tag, index)?,
            Operation::Array(operation @ (Array::Of | Array::Make), _) => {
                self.array(operation, self.layouts.element(ty), &values)
            }
            Operation::Array(operation, _) => {
                self.array(operation, self.layouts.element(owner), &values)
            }
            Operation::Select(comparison, _) => {
                self.builder.compute(Head::Select(outcomes(comparison)), &values)
            }
            Operation::Functions(_) => {
                return Err("the program has not been hoisted".to_owned());
            }
        };
        self.builder.push(Step::Copy(result, value));
        Ok(())
    }

    fn array(&mut self, operation: Array, element: Element, values: &[Value]) -> Value {
        match operation {
            Array::Of => self.builder.act(
                Action::Array(access(element)),
                &[Value::Number(0), zero(&mut self.constants, element.kind())],
            ),
            Array::Make => self.builder.act(Action::Array(access(element)), values),
            Array::Length => self.peek(Head::Length, values),
            Array::Get => self.peek(Head::Load(access(element)), values),
            Array::Set => {
                self.builder.act(Action::Store(access(element)), values);
                Value::Number(0)
            }
        }
    }

    fn exit(&mut self, exit: &cps::Exit) -> Translated<Exit> {
        let values = self.values(&exit.operands().collect::<Vec<_>>())?;
        let labels = |labels: &[cps::Label; 2]| labels.map(EntityRef::index);
        Ok(match exit {
            cps::Exit::Jump(next, _) => Exit::Jump(continuation(*next), values.into()),
            cps::Exit::Call(callee, _, next, handler) => {
                let callee = match *callee {
                    cps::Callee::Known(function) => Callee::Known(direct(function)),
                    cps::Callee::Closure(closure) => {
                        let (ty, results) = self.signature(self.tables.type_of(closure));
                        Callee::Closure {
                            closure: self.peek(
                                Head::Load(Access::Slot(Kind::Word)),
                                &[values[0], Value::Number(0)],
                            ),
                            ty,
                            results,
                        }
                    }
                };
                Exit::Call(
                    callee,
                    values.into(),
                    Resumption {
                        next: continuation(*next),
                        handler: handler.map(|handler| self.handler(handler)),
                    },
                )
            }
            cps::Exit::Raise(_) if !self.layouts.is_always_object(Type::RAISED) => {
                return Err("what is raised may be #0".to_owned());
            }
            cps::Exit::Raise(_) => raise(&mut self.builder, values[0]),
            cps::Exit::Fail(_) => Exit::Fail(values[0]),
            cps::Exit::If(comparison, _, sides) => Exit::If(
                compare(&mut self.builder, *comparison, Kind::Word, [values[0], values[1]]),
                labels(sides),
            ),
            cps::Exit::Test(cps::Test::Within, _, sides) => {
                self.builder.within([values[0], values[1]], labels(sides))
            }
            cps::Exit::Test(cps::Test::Float(comparison), _, sides) => {
                Exit::If(floats(*comparison, [values[0], values[1]]), labels(sides))
            }
            cps::Exit::Test(_, [first, _], sides) => {
                let kind = self.layouts.kind(self.tables.type_of(*first));
                Exit::If(
                    compare(&mut self.builder, Comparison::Equal, kind, [values[0], values[1]]),
                    labels(sides),
                )
            }
            cps::Exit::Case(atom, cases, default) => {
                let cases = cases.iter().map(|&(key, label)| (key, label.index())).collect();
                self.case(
                    values[0],
                    self.tables.type_of(*atom),
                    cases,
                    default.map(EntityRef::index),
                )?
            }
            cps::Exit::Unreachable => Exit::Unreachable,
        })
    }

    /// A way into the handler that knows what every raise has required.
    fn handler(&mut self, handler: cps::Label) -> Label {
        let (here, (label, raised)) = (self.builder.current, self.builder.receiver(1));
        self.builder.current = label;
        let condition = is_raised(&mut self.builder, raised[0]);
        self.builder.push(Step::Know(condition));
        self.builder.finish_into(Exit::goto(handler.index(), raised), here);
        label
    }

    fn case(
        &mut self,
        value: Value,
        ty: Type,
        mut cases: Vec<(i64, Label)>,
        default: Option<Label>,
    ) -> Translated<Exit> {
        if ty == Type::INT {
            return Ok(self.builder.switch(value, cases, default, None));
        }
        let tags: Rc<[i64]> = self.tables.tags(ty).map(i64::from).collect();
        let default = default.unwrap_or_else(|| self.builder.block());
        if let [(tag, label)] = cases[..]
            && self.hints.addressed.contains(&(ty, tag as Tag))
            && let Some(&constant) = self.bare.get(&(ty, tag as Tag))
            && tags.len() > 1
        {
            // Only a constant has a constructor without fields, so it is that one object.
            let operands = [value, self.value(Atom::Constant(constant))?];
            let is_it =
                compare(&mut self.builder, Comparison::Equal, self.layouts.kind(ty), operands);
            return Ok(Exit::If(is_it, [label, default]));
        }
        let representation = self.layouts.of(ty);
        if tags.len() <= FEW_CONSTRUCTORS
            || !matches!(representation, Representation::Word | Representation::Tagged { .. })
        {
            cases.extend(tags.iter().map(|&tag| (tag, default)));
        }
        let label_of = |cases: &[(i64, Label)], tag: i64| {
            cases.iter().find(|case| case.0 == tag).map_or(default, |case| case.1)
        };
        Ok(match representation {
            Representation::Word => self.builder.switch(value, cases, Some(default), Some(tags)),
            Representation::Tagged { bits, has_packed_fields } => {
                let tag = self.peek(Head::Length, &[value]);
                let tag = if has_packed_fields {
                    self.word(Word::And, tag, (1 << bits) - 1)
                } else {
                    tag
                };
                self.builder.switch(tag, cases, Some(default), Some(tags))
            }
            Representation::OneObject(object) | Representation::Bare(object) => {
                let (address, default) = (
                    self.builder.compute(Head::Address, &[value]),
                    label_of(&cases, object.into()),
                );
                cases.retain(|&(tag, _)| tag != i64::from(object) && tags.contains(&tag));
                self.builder.switch(address, cases, Some(default), None)
            }
            _ => Exit::goto(tags.first().map_or(default, |&only| label_of(&cases, only)), []),
        })
    }
}
