//! What CPS means. Its blocks keep their labels.
//!
//! Until functions are closed, those that are defined together share a tuple of their free variables,
//! which each takes as its first parameter.

mod bounds;
mod exits;
mod statements;

use std::rc::Rc;

use cranelift_entity::EntityRef;
use indexmap::IndexSet;
use pcf_ir::cps::{self, Atom, ConstantValue, Continuation, FunctionName, Stage, Type};
use pcf_ir::deeper;
use pcf_ir::hints::Holder;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Translated;
use super::builder::Builder;
use super::tables::Tables;
use crate::language::{
    BYTES, Constant, Function, Head, Label, Next, Side, Step, Value, Values, Variable,
};

pub(crate) use self::bounds::Bounds;
pub(crate) use super::builder::word;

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
}

pub(super) fn continuation(next: Continuation) -> Next {
    if let Continuation::Block(label) = next { Next::Block(label.index()) } else { Next::Return }
}
