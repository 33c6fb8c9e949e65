//! The prover's own copy of a CPS program, which no later pass can change.

use std::rc::Rc;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use pcf_ir::cps::{
    Atom, Binder, Constant, ConstantValue, Function, FunctionName, Stage, Tag, Type, TypeKind,
    Types, Variable, View,
};
use pcf_ir::hints::Field;
use rustc_hash::FxHashSet;

use super::Translated;

#[derive(Clone)]
pub(crate) struct Tables {
    pub(crate) stage: Stage,
    pub(crate) types: Types,
    pub(crate) variables: PrimaryMap<Variable, Binder>,
    pub(crate) constants: PrimaryMap<Constant, ConstantValue>,
    pub(crate) functions: SecondaryMap<FunctionName, Option<Rc<Function>>>,
    pub(crate) main: FunctionName,
    /// The fields that a value may be made without, though it is no cell.
    pub(crate) holes: FxHashSet<Field>,
    /// If they have been looked for, the only fields that are written to or that a cell starts without.
    pub(crate) unsettled: Option<FxHashSet<Field>>,
}

impl Tables {
    /// With no variables, constants or functions yet.
    pub(crate) fn new(view: View) -> Self {
        Self {
            stage: view.stage,
            types: view.types.clone(),
            variables: PrimaryMap::new(),
            constants: PrimaryMap::new(),
            functions: SecondaryMap::new(),
            main: view.main,
            holes: FxHashSet::default(),
            unsettled: None,
        }
    }

    /// Whether the program has only added types, variables and constants to these.
    pub(crate) fn are_extended_by(&self, view: View) -> bool {
        let is_kept = |ty: Type| {
            self.types[ty] == view.types[ty]
                && self.types.has_cells(ty) == view.types.has_cells(ty)
                && self.tags(ty).all(|tag| self.types.role(ty, tag) == view.types.role(ty, tag))
        };
        self.types.all().len() <= view.types.all().len()
            && self.variables.len() <= view.variables.len()
            && self.constants.len() <= view.constants.len()
            && self.types.all().all(is_kept)
            && self
                .variables
                .values()
                .zip(view.variables.values())
                .all(|(old, new)| old.ty == new.ty)
            && self.constants.values().zip(view.constants).all(|(old, new)| old == new)
    }

    pub(crate) fn extend(&mut self, view: View) {
        if self.types.all().len() < view.types.all().len() {
            self.types = view.types.clone();
        }
        view.variables
            .values()
            .skip(self.variables.len())
            .for_each(|binder| _ = self.variables.push(binder.clone()));
        view.constants
            .iter()
            .skip(self.constants.len())
            .for_each(|constant| _ = self.constants.push(constant.clone()));
        (self.stage, self.main) = (view.stage, view.main);
    }

    pub(crate) fn function(&self, name: FunctionName) -> Translated<&Rc<Function>> {
        let function = self.functions[name].as_ref().filter(|function| !function.blocks.is_empty());
        function.ok_or_else(|| format!("function {} is missing", name.index()))
    }

    pub(crate) fn type_of(&self, atom: Atom) -> Type {
        match atom {
            Atom::Variable(variable) => self.variables[variable].ty,
            Atom::Number(_) => Type::INT,
            Atom::Float(_) => Type::FLOAT,
            Atom::Constant(constant) => match self.constants[constant] {
                ConstantValue::String(_) => Type::STRING,
                ConstantValue::Construct(ty, ..) | ConstantValue::Closure(ty, _) => ty,
            },
        }
    }

    pub(crate) fn types_of(&self, variables: &[Variable]) -> Vec<Type> {
        variables.iter().map(|&variable| self.variables[variable].ty).collect()
    }

    pub(crate) fn fields(&self, ty: Type, tag: Tag) -> Translated<&[Type]> {
        let is_known = tag == 0 || !matches!(self.types[ty], TypeKind::Cell(_));
        let fields = self.types.fields(ty, tag).filter(|_| is_known);
        fields.ok_or_else(|| format!("{} has no constructor {tag}", self.types.name(ty)))
    }

    /// Whether the field may change, or may not have been given its value yet.
    pub(crate) fn may_be_unsettled(&self, field @ (ty, ..): Field) -> bool {
        match &self.unsettled {
            Some(unsettled) => unsettled.contains(&field),
            None => self.types.has_cells(ty) || self.holes.contains(&field),
        }
    }

    /// The constructors that a value of the type can have.
    pub(crate) fn tags(&self, ty: Type) -> impl Iterator<Item = Tag> {
        let count = self.types.constructors(ty).len().max(1) as Tag;
        (0..count).filter(move |&tag| self.types.fields(ty, tag).is_some())
    }
}
