//! Hoisted CPS with each value replaced by the words and objects that stand for it.
//!
//! That is the relation between the values of CPS and those of Cminor. Since the
//! [layouts](super::layout) are faithful, this program does what the CPS does.

mod exits;
mod objects;

use std::rc::Rc;

use cranelift_entity::EntityRef;
use pcf_ir::cminor::{Element, Kind};
use pcf_ir::cps::{
    self, Array, Atom, ConstantValue, FunctionName, Operation, Statement, Tag, Type, TypeKind,
};
use pcf_ir::deeper;
use pcf_ir::hints::Lowering;
use rustc_hash::FxHashMap;

use super::Translated;
use super::builder::{Builder, Constants, outcomes};
use super::cminor::{Signatures, access, object, zero};
use super::layout::Layouts;
use super::tables::Tables;
use crate::language::{
    Action, Callee, Constant, Exit, Function, FunctionId, Head, Program, Resumption, Side, Step,
    Value,
};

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
}
