//! What CPS means. Its blocks keep their labels.
//!
//! Until functions are closed, those that are defined together share a tuple of their free variables,
//! which each takes as its first parameter.

use std::rc::Rc;

use cranelift_entity::EntityRef;
use indexmap::IndexSet;
use pcf_ir::cps::{
    self, Array, Atom, ConstantValue, Continuation, FunctionName, Operation, Stage, Statement, Tag,
    Type, TypeKind,
};
use pcf_ir::deeper;
use pcf_ir::hints::Holder;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Translated;
use super::builder::{Builder, floats, is, outcomes};
use super::tables::Tables;
use crate::language::{
    Access, Action, BYTES, Callee, Condition, Constant, EQUAL, Exit, Function, GREATER, Head, LESS,
    Label, Next, Region, Resumption, Side, Step, Test, Value, Values, Variable,
};

pub(crate) use super::builder::word;

/// What is claimed of the program's numbers. Each claim is to be shown where a number is sent, and
/// is then known where it arrives.
pub(crate) type Bounds = FxHashMap<Holder, (i64, i64)>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Free {
    Variable(cps::Variable),
    /// The tuple of a group of functions.
    Group(usize),
}

pub(crate) struct Translator<'a> {
    tables: &'a Tables,
    bounds: &'a Bounds,
    pub(crate) done: Vec<Rc<Function>>,
    groups: Vec<IndexSet<Free, FxBuildHasher>>,
    group_of: FxHashMap<FunctionName, usize>,
    tags: FxHashMap<Type, Rc<[i64]>>,
}

struct Body<'t, 'a> {
    outer: &'t mut Translator<'a>,
    tables: &'a Tables,
    name: FunctionName,
    source: &'a cps::Function,
    builder: Builder,
    /// Its group, and the parameter that holds the group's tuple.
    environment: Option<(usize, Variable)>,
    bound: FxHashSet<cps::Variable>,
    tuples: FxHashMap<usize, Variable>,
    /// Takes the free variables out of the tuple.
    prologue: Vec<Step>,
}

fn closure(function: FunctionName, ty: Type) -> Head {
    Head::Closure { side: Side::Before, function: function.index(), ty: ty.as_u32() }
}

/// A write to one field of one type changes no other. Two may share a region, which only loses
/// knowledge.
fn region(ty: Type, index: usize) -> Region {
    const FIELDS: u32 = 64;
    let own =
        ty.as_u32().wrapping_mul(FIELDS).wrapping_add(index as u32 % FIELDS).saturating_add(1);
    if ty == Type::STRING { BYTES } else { own }
}

fn literal(atom: Atom) -> Option<Value> {
    match atom {
        Atom::Variable(_) => None,
        Atom::Number(number) => Some(Value::Number(number)),
        Atom::Float(bits) => Some(Value::Float(bits)),
        Atom::Constant(constant) => Some(Value::Constant(constant.index())),
    }
}

pub(crate) fn constant(value: &ConstantValue) -> Translated<Constant> {
    Ok(match value {
        ConstantValue::String(bytes) => Constant::Text(bytes.clone()),
        ConstantValue::Closure(ty, function) => {
            Constant::Built(closure(*function, *ty), Values::new())
        }
        ConstantValue::Construct(_, tag, fields) => {
            let fields = fields.iter().map(|&field| literal(field)).collect::<Option<_>>();
            Constant::Built(Head::Construct(*tag), fields.ok_or("a constant holds a variable")?)
        }
    })
}

impl<'a> Translator<'a> {
    pub(crate) fn new(tables: &'a Tables, bounds: &'a Bounds) -> Self {
        let (groups, group_of, tags) = Default::default();
        Self { tables, bounds, done: Vec::new(), groups, group_of, tags }
    }

    /// That a constant is within the bounds.
    pub(crate) fn check_bounds(&self, constant: &ConstantValue) -> Translated {
        match constant {
            ConstantValue::String(_) => Ok(()),
            ConstantValue::Closure(_, function) => self.require_unbounded(*function),
            ConstantValue::Construct(ty, tag, fields) => {
                fields.iter().enumerate().try_for_each(|(index, field)| {
                    match (field, self.bounds.get(&Holder::Field(*ty, *tag, index))) {
                        (Atom::Number(number), Some((low, high)))
                            if number < low || number > high =>
                        {
                            Err("a constant is outside the bounds that are claimed".to_owned())
                        }
                        _ => Ok(()),
                    }
                })
            }
        }
    }

    /// Nothing is shown of what a closure is given.
    fn require_unbounded(&self, function: FunctionName) -> Translated {
        let mut parameters = self.tables.function(function)?.parameters().iter();
        let is_bounded = |&parameter| {
            self.bounds
                .get(&Holder::Parameter(parameter))
                .is_some_and(|&bounds| bounds != (i64::MIN, i64::MAX))
        };
        if parameters.any(is_bounded) {
            Err("bounds are claimed for a closure's parameter".to_owned())
        } else {
            Ok(())
        }
    }

    /// Before closure conversion this also translates the functions inside it.
    pub(crate) fn function(&mut self, name: FunctionName) -> Translated {
        let tables = self.tables;
        let source = &**tables.function(name)?;
        let mut builder = Builder::new(
            name.index(),
            source.name.clone(),
            source.position,
            (source.blocks.len(), source.results.len()),
        );
        let environment = self.group_of.get(&name).map(|&group| (group, builder.temporary()));
        let bound = source
            .blocks
            .values()
            .filter(|_| environment.is_some())
            .flat_map(cps::Block::binders)
            .collect();
        let tuples = environment.into_iter().collect();
        let mut body = Body {
            outer: self,
            tables,
            name,
            source,
            builder,
            environment,
            bound,
            tuples,
            prologue: Vec::new(),
        };
        source.blocks.iter().try_for_each(|(label, block)| body.block(label.index(), block))?;
        let Body { mut builder, prologue, .. } = body;
        let entry = &mut builder.function.blocks[0];
        entry.parameters.splice(..0, environment.map(|(_, tuple)| tuple));
        entry.steps.splice(..0, prologue.into_iter().map(|step| (step, source.position)));
        self.done.push(builder.done());
        Ok(())
    }
}

impl Body<'_, '_> {
    fn binder(&mut self, variable: cps::Variable) -> Variable {
        self.builder.variable(variable.as_u32(), &self.tables.variables[variable].name)
    }

    fn capture(&mut self, free: Free, variable: Variable) {
        if let Some((group, tuple)) = self.environment {
            let index = self.outer.groups[group].insert_full(free).0;
            self.prologue.push(Step::Let(
                variable,
                Head::Part(index),
                [tuple.into()][..].into(),
                BYTES,
            ));
        }
    }

    fn free(&mut self, free: Free) -> Value {
        let known = match free {
            Free::Variable(variable) => self.builder.existing(variable.as_u32()),
            Free::Group(group) => self.tuples.get(&group).copied(),
        };
        let new = || match free {
            Free::Variable(variable) if self.bound.contains(&variable) => self.binder(variable),
            Free::Variable(variable) => {
                let own = self.binder(variable);
                self.capture(free, own);
                own
            }
            Free::Group(group) => {
                let tuple = self.builder.temporary();
                self.tuples.insert(group, tuple);
                self.capture(free, tuple);
                tuple
            }
        };
        known.unwrap_or_else(new).into()
    }

    fn value(&mut self, atom: Atom) -> Value {
        if let Atom::Constant(constant) = atom {
            self.builder.function.mentions.1.push(constant.index());
        }
        match atom {
            Atom::Variable(variable) => self.free(Free::Variable(variable)),
            _ => literal(atom).expect("it is no variable"),
        }
    }

    fn values(&mut self, atoms: &[Atom]) -> Values {
        atoms.iter().map(|&atom| self.value(atom)).collect()
    }

    /// The arguments, after the function's tuple if it has one.
    fn arguments(&mut self, function: FunctionName, atoms: &[Atom]) -> Translated<Values> {
        self.builder.function.mentions.0.push(function.index());
        let mut values = self.values(atoms);
        if self.tables.stage == Stage::Nested {
            let group = *self.outer.group_of.get(&function).ok_or("a function is not in scope")?;
            values.insert(0, self.free(Free::Group(group)));
        }
        Ok(values)
    }

    fn bound_by(&mut self, step: fn(Condition) -> Step, value: Value, (low, high): (i64, i64)) {
        self.builder.push(step(Condition::order(value, GREATER | EQUAL, Value::Number(low))));
        self.builder.push(step(Condition::order(value, LESS | EQUAL, Value::Number(high))));
    }

    /// For a number that is sent to a holder, or that comes from one.
    fn relate_to(
        &mut self,
        step: fn(Condition) -> Step,
        (value, ty): (Value, Type),
        holder: Holder,
    ) {
        if let Some(&bounds) = self.outer.bounds.get(&holder).filter(|_| ty == Type::INT) {
            self.bound_by(step, value, bounds);
        }
    }

    fn send(&mut self, atoms: &[Atom], holder: impl Fn(usize) -> Holder) {
        for (index, &atom) in
            atoms.iter().enumerate().take(if self.outer.bounds.is_empty() { 0 } else { usize::MAX })
        {
            let value = (self.value(atom), self.tables.type_of(atom));
            self.relate_to(Step::Claim, value, holder(index));
        }
    }

    fn block(&mut self, label: Label, block: &cps::Block) -> Translated {
        self.builder.current = label;
        for &parameter in &block.parameters {
            let variable = self.binder(parameter);
            self.builder.function.blocks[label].parameters.push(variable);
            self.relate_to(
                Step::Know,
                (variable.into(), self.tables.variables[parameter].ty),
                Holder::Parameter(parameter),
            );
        }
        block.statements.iter().try_for_each(|statement| self.statement(statement))?;
        self.builder.position = block.position;
        let exit = self.exit(&block.exit)?;
        self.builder.finish(exit);
        Ok(())
    }

    fn store(
        &mut self,
        result: Variable,
        (access, region): (Access, Region),
        operands: [Value; 3],
    ) {
        let nothing = self.builder.temporary();
        self.builder.push(Step::Act(nothing, Action::Store(access), operands[..].into(), region));
        self.builder.set(result, Head::Construct(0), &[]);
    }

    fn write(&mut self, result: Variable, (tag, index): (Tag, usize), [cell, value]: [Atom; 2]) {
        let ty = self.tables.type_of(cell);
        self.send(&[value], |_| Holder::Field(ty, tag, index));
        let operands = [self.value(cell), Value::Number(index as i64), self.value(value)];
        self.store(result, (Access::Field(tag), region(ty, index)), operands);
    }

    fn statement(&mut self, Statement { variable, operation, position }: &Statement) -> Translated {
        self.builder.position = *position;
        let (result, ty, atoms) =
            (self.binder(*variable), self.tables.variables[*variable].ty, operation.operands());
        let (values, owner) =
            (self.values(atoms), atoms.first().map_or(ty, |&first| self.tables.type_of(first)));
        match *operation {
            Operation::Operator(operator, _) => {
                _ = self.builder.operator(result, operator, [values[0], values[1]])
            }
            Operation::Service(service, _) => {
                self.builder.service(result, service, &values);
                match (service.describe().result, service) {
                    (None, _) => _ = self.builder.set(result, Head::Construct(0), &[]),
                    (_, pcf_ir::service::Service::ReadNat) => {
                        self.bound_by(Step::Know, result.into(), (0, i64::MAX))
                    }
                    _ => {}
                }
            }
            Operation::Construct(tag, _) => {
                self.send(atoms, |index| Holder::Field(ty, tag, index));
                match self.tables.types.has_cells(ty) {
                    true => _ = self.builder.set(result, Head::Construct(tag), &values),
                    false => self.builder.push(Step::Data(result, tag, values)),
                }
            }
            Operation::Cell(tag, _) => {
                self.send(atoms, |index| Holder::Field(ty, tag, index));
                let action = Action::Cell(tag, self.tables.fields(ty, tag)?.len());
                self.builder.push(Step::Act(result, action, values, BYTES));
            }
            Operation::Field(_, tag, index) => {
                if self.tags(owner).len() > 1 {
                    let found = self.builder.compute(Head::Tag, &values);
                    self.builder.push(Step::Require(is(found, tag.into())));
                }
                if self.tables.types.has_cells(owner) {
                    self.builder.push(Step::Require(Builder::readable(values[0], tag, index)));
                }
                self.builder.set(
                    result,
                    Head::Field { tag, index, count: self.tables.fields(owner, tag)?.len() },
                    &values,
                );
                self.relate_to(Step::Know, (result.into(), ty), Holder::Field(owner, tag, index));
            }
            Operation::Read(_, index) => {
                if self.tags(owner).len() > 1 {
                    let found = self.builder.compute(Head::Tag, &values);
                    self.builder.push(Step::Require(is(found, 0)));
                }
                let (operands, region) =
                    ([values[0], Value::Number(index as i64)], region(owner, index));
                self.builder.push(Step::Let(
                    result,
                    Head::Load(Access::Field(0)),
                    operands[..].into(),
                    region,
                ));
                self.relate_to(Step::Know, (result.into(), ty), Holder::Field(owner, 0, index));
            }
            Operation::Write(index, operands) => self.write(result, (0, index), operands),
            Operation::Fill(tag, index, operands) => self.write(result, (tag, index), operands),
            Operation::Array(operation, _) => self.array((result, ty), operation, atoms, &values),
            Operation::Closure(function, _) => {
                self.outer.require_unbounded(function)?;
                let captures = self.arguments(function, atoms)?;
                self.builder.set(result, closure(function, ty), &captures);
            }
            Operation::Select(comparison, _) => {
                _ = self.builder.set(result, Head::Select(outcomes(comparison)), &values)
            }
            Operation::Functions(ref members) if self.tables.stage == Stage::Nested => {
                self.define(members)?
            }
            Operation::Functions(_) => {}
            Operation::Open(..) => return Err("the prover has no rule for holes".to_owned()),
        }
        Ok(())
    }

    fn array(
        &mut self,
        (result, ty): (Variable, Type),
        operation: Array,
        atoms: &[Atom],
        values: &[Value],
    ) {
        let array = if let Array::Of | Array::Make = operation {
            ty
        } else {
            self.tables.type_of(atoms[0])
        };
        let place =
            (if array == Type::STRING { Access::Byte } else { Access::Element }, region(array, 0));
        let holder = Holder::Field(array, 0, 0);
        match operation {
            Array::Of => {
                self.builder.push(Step::Act(result, Action::EmptyArray, Values::new(), BYTES))
            }
            Array::Make => {
                self.send(&atoms[1..], |_| holder);
                self.builder.push(Step::Act(result, Action::Array(place.0), values.into(), BYTES));
            }
            Array::Length => _ = self.builder.set(result, Head::Length, values),
            Array::Get => match self.builder.get(result, place, [values[0], values[1]]) {
                byte if array == Type::STRING => self.bound_by(Step::Know, byte, (0, 255)),
                element => self.relate_to(Step::Know, (element, ty), holder),
            },
            Array::Set => {
                self.send(&atoms[2..], |_| holder);
                self.builder.require_index(values[0], values[1]);
                self.store(result, place, [values[0], values[1], values[2]]);
            }
        }
    }

    fn define(&mut self, members: &[FunctionName]) -> Translated {
        let group = self.outer.groups.len();
        self.outer.groups.push(IndexSet::default());
        if members.iter().any(|&member| {
            self.outer.group_of.insert(member, group).is_some() || member == self.tables.main
        }) {
            return Err("a function is defined twice".to_owned());
        }
        members.iter().try_for_each(|&member| deeper(|| self.outer.function(member)))?;
        let free: Values = std::mem::take(&mut self.outer.groups[group])
            .into_iter()
            .map(|free| self.free(free))
            .collect();
        let tuple = self.builder.temporary();
        self.tuples.insert(group, tuple);
        self.builder.set(tuple, Head::Construct(0), &free);
        Ok(())
    }

    fn tags(&mut self, ty: Type) -> Rc<[i64]> {
        self.outer
            .tags
            .entry(ty)
            .or_insert_with(|| self.tables.tags(ty).map(i64::from).collect())
            .clone()
    }

    /// A number, or a tag.
    fn key(&mut self, atom: Atom) -> Value {
        let value = self.value(atom);
        if self.tables.type_of(atom) == Type::INT {
            value
        } else {
            self.builder.compute(Head::Tag, &[value])
        }
    }

    fn holder(&self, next: Continuation, index: usize) -> Holder {
        match next {
            Continuation::Return => Holder::Result(self.name, index),
            Continuation::Block(label) => {
                Holder::Parameter(self.source.blocks[label].parameters[index])
            }
        }
    }

    fn exit(&mut self, exit: &cps::Exit) -> Translated<Exit> {
        let labels = |labels: &[cps::Label; 2]| labels.map(EntityRef::index);
        Ok(match exit {
            cps::Exit::Jump(next, atoms) => {
                let holders: Vec<_> = (0..atoms.len())
                    .filter(|_| !self.outer.bounds.is_empty())
                    .map(|index| self.holder(*next, index))
                    .collect();
                self.send(atoms, |index| holders[index]);
                Exit::Jump(continuation(*next), self.values(atoms))
            }
            cps::Exit::Call(callee, atoms, next, handler) => {
                self.call(*callee, atoms, *next, *handler)?
            }
            cps::Exit::Raise(raised) => Exit::Raise(self.value(*raised)),
            cps::Exit::Fail(text) => Exit::Fail(self.value(*text)),
            cps::Exit::If(comparison, [left, right], sides) => Exit::If(
                Condition::order(self.key(*left), outcomes(*comparison), self.key(*right)),
                labels(sides),
            ),
            cps::Exit::Test(test, operands, sides) => {
                match (test, operands.map(|atom| self.value(atom))) {
                    (cps::Test::Shared, operands) => Exit::Shared(operands, labels(sides)),
                    (cps::Test::Same, operands) => {
                        Exit::If(Condition::holds(Test::Same, operands), labels(sides))
                    }
                    (cps::Test::Within, operands) => self.builder.within(operands, labels(sides)),
                    (cps::Test::Float(comparison), operands) => {
                        Exit::If(floats(*comparison, operands), labels(sides))
                    }
                }
            }
            cps::Exit::Case(atom, cases, default) => {
                let (key, ty) = (self.key(*atom), self.tables.type_of(*atom));
                let (cases, all) = (
                    cases.iter().map(|&(key, label)| (key, label.index())),
                    (ty != Type::INT).then(|| self.tags(ty)),
                );
                self.builder.switch(key, cases.collect(), default.map(EntityRef::index), all)
            }
            cps::Exit::Unreachable => Exit::Unreachable,
        })
    }

    fn call(
        &mut self,
        callee: cps::Callee,
        atoms: &[Atom],
        next: Continuation,
        handler: Option<cps::Label>,
    ) -> Translated<Exit> {
        let (tables, handler) = (self.tables, handler.map(EntityRef::index));
        let (target, arguments, results) = match callee {
            cps::Callee::Known(name) => {
                let function = tables.function(name)?;
                self.send(atoms, |index| Holder::Parameter(function.parameters()[index]));
                (Callee::Known(name.index()), self.arguments(name, atoms)?, &function.results)
            }
            cps::Callee::Closure(atom) => {
                let ty = tables.type_of(atom);
                let TypeKind::Function(_, results) = &tables.types[ty] else {
                    unreachable!("the types have been checked")
                };
                (
                    Callee::Closure {
                        closure: self.value(atom),
                        ty: ty.as_u32(),
                        results: results.len(),
                    },
                    self.values(atoms),
                    results,
                )
            }
        };
        if self.outer.bounds.is_empty() {
            return Ok(Exit::Call(
                target,
                arguments,
                Resumption { next: continuation(next), handler },
            ));
        }
        let received = self.builder.call(target, &arguments, results.len(), handler);
        for (index, result) in received.iter().copied().zip(results.iter().copied()).enumerate() {
            if let cps::Callee::Known(name) = callee {
                self.relate_to(Step::Know, result, Holder::Result(name, index));
            }
            let holder = self.holder(next, index);
            self.relate_to(Step::Claim, result, holder);
        }
        Ok(Exit::Jump(continuation(next), received.into()))
    }
}

pub(super) fn continuation(next: Continuation) -> Next {
    if let Continuation::Block(label) = next { Next::Block(label.index()) } else { Next::Return }
}
