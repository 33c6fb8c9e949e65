//! A CPS program, with its checker, printer and interpreter. [`pcf_ir::cps`] has the datatypes.

mod check;
mod free;
mod interpret;
mod live;
mod print;
mod table;
mod walk;

use std::ops::{Index, IndexMut};

use cranelift_entity::{EntityRef, PrimaryMap};
use indexmap::IndexSet;
pub(crate) use pcf_ir::cps::*;
use pcf_ir::hints::{Hints, Source};
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use self::check::check;
pub(crate) use self::free::{FreeName, free_names};
pub use self::interpret::interpret;
pub(crate) use self::live::{Live, Mention};
pub use self::print::print;
use self::table::Functions;
pub(crate) use self::walk::{Graph, rename};

#[derive(Clone)]
pub struct Program {
    pub(crate) stage: Stage,
    pub(crate) types: Types,
    pub(crate) variables: PrimaryMap<Variable, Binder>,
    /// A constant comes after those inside it.
    constants: IndexSet<ConstantValue, FxBuildHasher>,
    /// Only those that `main` can reach are part of the program.
    pub(crate) functions: Functions,
    pub(crate) main: FunctionName,
    /// How much each optimisation has copied so far.
    pub(crate) copied: FxHashMap<&'static str, usize>,
    /// For the prover, if it is going to look at the pass under way.
    hints: Option<Box<Hints>>,
}

impl Program {
    pub(crate) fn new() -> Self {
        let mut functions = Functions::default();
        let main = functions.push(Function::default());
        Self {
            stage: Stage::Nested,
            types: Types::default(),
            variables: PrimaryMap::new(),
            constants: IndexSet::default(),
            functions,
            main,
            copied: FxHashMap::default(),
            hints: None,
        }
    }

    pub(crate) fn variable(&mut self, name: &str, ty: Type) -> Variable {
        self.variables.push(Binder { name: name.into(), ty })
    }

    /// A new variable with the same name and type.
    pub(crate) fn copy_of(&mut self, variable: Variable) -> Variable {
        let copy = self.variables.push(self.variables[variable].clone());
        self.hint(|hints| _ = hints.variables.insert(copy, Source::Copy(variable)));
        copy
    }

    pub(crate) fn hint(&mut self, record: impl FnOnce(&mut Hints)) {
        if let Some(hints) = &mut self.hints {
            record(hints)
        }
    }

    /// Gives the hints of the last pass, and starts on those of the next.
    pub fn take_hints(&mut self) -> Hints {
        *self.hints.replace(Box::default()).unwrap_or_default()
    }

    /// Makes each block its own origin.
    pub fn stamp(&mut self) {
        self.live_functions().into_iter().for_each(|name| self.functions.stamp(name));
    }

    pub fn view(&self) -> View<'_> {
        let Self { stage, types, variables, constants, functions, main, .. } = self;
        View { stage: *stage, types, variables, constants, functions, main: *main }
    }

    pub(crate) fn constant(&mut self, value: ConstantValue) -> Atom {
        Atom::Constant(Constant::new(self.constants.insert_full(value).0))
    }

    /// Changes constants in place. Those that were different must stay so.
    pub(crate) fn rewrite_constants(
        &mut self,
        rewrite: impl FnMut(ConstantValue) -> ConstantValue,
    ) {
        let count = self.constants.len();
        self.constants = std::mem::take(&mut self.constants).into_iter().map(rewrite).collect();
        assert_eq!(self.constants.len(), count, "two constants became one");
    }

    pub(crate) fn unit(&mut self) -> Atom {
        self.constant(ConstantValue::Construct(Type::UNIT, 0, Vec::new()))
    }

    pub(crate) fn type_of(&self, atom: Atom) -> Type {
        match atom {
            Atom::Variable(variable) => self.variables[variable].ty,
            Atom::Number(_) => Type::INT,
            Atom::Float(_) => Type::FLOAT,
            Atom::Constant(constant) => match self[constant] {
                ConstantValue::String(_) => Type::STRING,
                ConstantValue::Construct(ty, ..) | ConstantValue::Closure(ty, _) => ty,
            },
        }
    }

    pub(crate) fn types_of(&self, variables: &[Variable]) -> Vec<Type> {
        variables.iter().map(|&variable| self.variables[variable].ty).collect()
    }

    /// The number of statements and exits.
    pub fn size(&self) -> usize {
        self.live_functions()
            .into_iter()
            .map(|function| self.functions.summary(function).size)
            .sum()
    }
}

impl Index<Constant> for Program {
    type Output = ConstantValue;

    fn index(&self, constant: Constant) -> &ConstantValue {
        &self.constants[constant.index()]
    }
}

impl Index<FunctionName> for Program {
    type Output = Function;

    fn index(&self, function: FunctionName) -> &Function {
        &self.functions[function]
    }
}

impl IndexMut<FunctionName> for Program {
    fn index_mut(&mut self, function: FunctionName) -> &mut Function {
        &mut self.functions[function]
    }
}
