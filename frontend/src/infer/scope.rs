//! What each name means, at a point in the program or in a module.
//!
//! The tables are persistent, so a functor or a signature can keep the scope that it was written in.

use std::rc::Rc;

use rpds::{HashTrieMap, List};
use rustc_hash::FxBuildHasher;

use super::builtins::Builtin;
use super::library::Deferred;
use super::modules::Module;
use crate::Span;
use crate::core::Variable;
use crate::limits::deeper;
use crate::syntax::{self, File, Name};
use crate::types::{Data, Tag, Type, TypeVariable, Types};

/// Beyond this many, an opened module is copied, so that finding a name stays quick.
const MOST_LAYERS: usize = 32;
/// Small nodes are cheap to copy, which each inner scope does.
const DEGREE: u8 = 16;

/// Each has names of its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Sort {
    Value,
    Type,
    Constructor,
    /// Exceptions and their kin are here as well, where a variant's constructor cannot hide them.
    Extension,
    Field,
    Module,
    Signature,
}

#[derive(Clone)]
pub(super) enum Entry<'a> {
    Value(Value<'a>),
    Type(TypeName),
    Constructor(Constructor),
    /// The records that have the field, latest first.
    Field(List<Data>),
    Module(Module<'a>),
    Signature(Rc<Scope<'a>>, syntax::Signature),
    /// Its definition had an error, so using it is no further one.
    Broken,
}

#[derive(Clone)]
pub(super) enum Value<'a> {
    Variable(Variable),
    Sealed(Rc<Sealed>),
    Builtin(Builtin),
    Library(Rc<Deferred<'a>>),
}

/// A value at the type that a signature gives it.
pub(super) struct Sealed {
    pub(super) parameters: Vec<TypeVariable>,
    pub(super) ty: Type,
    /// The variable and its type arguments. A functor's parameter has none while the body is checked.
    pub(super) implementation: Option<(Variable, Vec<Type>)>,
}

/// A type's name, as a function from its parameters to a type.
#[derive(Clone)]
pub(super) struct TypeName {
    pub(super) parameters: Rc<[TypeVariable]>,
    pub(super) body: Type,
}

#[derive(Clone, Copy)]
pub(super) struct Constructor {
    pub(super) data: Data,
    pub(super) tag: Tag,
    /// The constructor that has its fields as the program sees them. Only an extension's differs.
    pub(super) view: Tag,
    /// Tells a local extension from others of the same declaration.
    pub(super) stamp: Option<Variable>,
    /// The reference through which fields pass that `exn` cannot hold.
    pub(super) carrier: Option<Variable>,
}

impl Constructor {
    pub(super) fn new(data: Data, tag: Tag) -> Self {
        Self { data, tag, view: tag, stamp: None, carrier: None }
    }
}

impl TypeName {
    pub(super) fn plain(body: Type) -> Self {
        Self { parameters: Rc::default(), body }
    }

    pub(super) fn of(data: Data, types: &mut Types) -> Self {
        let definition = types.definition(data);
        let own = &definition.parameters[..definition.parameters.len() - definition.veil.captured];
        Self { parameters: own.into(), body: types.generic(data) }
    }
}

#[derive(Clone)]
pub(super) struct Member<'a> {
    pub(super) entry: Entry<'a>,
    /// Where it is defined.
    pub(super) span: Span,
    serial: u32,
}

#[derive(Clone, Default)]
pub(super) struct Structure<'a> {
    members: Option<HashTrieMap<(Sort, &'a str), Member<'a>, archery::RcK, FxBuildHasher>>,
    count: u32,
}

/// Modules and scopes can be nested to any depth.
impl Drop for Structure<'_> {
    fn drop(&mut self) {
        deeper(|| self.members = None)
    }
}

impl<'a> Structure<'a> {
    pub(super) fn get(&self, sort: Sort, name: &'a str) -> Option<&Member<'a>> {
        self.members.as_ref()?.get(&(sort, name))
    }

    pub(super) fn set(&mut self, sort: Sort, name: Name<'a>, mut entry: Entry<'a>) {
        if let Entry::Field(owners) = &mut entry
            && let Some(Member { entry: Entry::Field(earlier), .. }) = self.get(sort, name.text)
        {
            *owners =
                owners.reverse().iter().fold(earlier.clone(), |all, &owner| all.push_front(owner));
        }
        self.count += 1;
        let members = self.members.get_or_insert_with(|| {
            HashTrieMap::new_with_hasher_and_degree_and_ptr_kind(FxBuildHasher, DEGREE)
        });
        members
            .insert_mut((sort, name.text), Member { entry, span: name.span, serial: self.count });
    }

    /// Keeps the member's place among the others.
    pub(super) fn replace(&mut self, sort: Sort, name: &'a str, entry: Entry<'a>) {
        if let Some(member) =
            self.members.as_mut().and_then(|members| members.get_mut(&(sort, name)))
        {
            member.entry = entry;
        }
    }

    pub(super) fn remove(&mut self, sort: Sort, name: &'a str) {
        self.members.iter_mut().for_each(|members| _ = members.remove_mut(&(sort, name)));
    }

    /// In the order of their definitions.
    pub(super) fn members(&self) -> Vec<(Sort, Name<'a>, &Entry<'a>)> {
        let mut members: Vec<_> = self.members.iter().flatten().collect();
        members.sort_unstable_by_key(|(_, member)| member.serial);
        members
            .into_iter()
            .map(|(&(sort, text), member)| (sort, Name::new(text, member.span), &member.entry))
            .collect()
    }

    pub(super) fn names(&self, sort: Sort) -> impl Iterator<Item = &'a str> {
        self.members
            .iter()
            .flat_map(HashTrieMap::keys)
            .filter(move |key| key.0 == sort)
            .map(|key| key.1)
    }

    pub(super) fn include(&mut self, other: &Self) {
        other
            .members()
            .into_iter()
            .for_each(|(sort, name, entry)| self.set(sort, name, entry.clone()));
    }
}

#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub(super) file: &'a File<'a>,
    /// What comes before the name of an exception that is declared here, as in `Main.F(X).`.
    pub(super) origin: Rc<str>,
    /// What has been bound since the last `open`.
    own: Structure<'a>,
    /// The opened modules and what was bound between them, latest first.
    layers: List<Structure<'a>>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(file: &'a File<'a>) -> Self {
        Self { file, origin: "".into(), own: Structure::default(), layers: List::new() }
    }

    /// The same names, for the start of another file.
    pub(super) fn for_file(&self, file: &'a File<'a>, origin: &str) -> Self {
        let layers = self.layers.push_front(self.own.clone());
        Self { origin: origin.into(), layers, ..Self::new(file) }
    }

    pub(super) fn bind(&mut self, sort: Sort, name: Name<'a>, entry: Entry<'a>) {
        self.own.set(sort, name, entry)
    }

    pub(super) fn bind_variable(&mut self, name: Name<'a>, variable: Variable) {
        self.bind(Sort::Value, name, Entry::Value(Value::Variable(variable)));
    }

    pub(super) fn open(&mut self, structure: &Structure<'a>) {
        if self.layers.len() >= MOST_LAYERS {
            return self.own.include(structure);
        }
        self.layers.push_front_mut(std::mem::take(&mut self.own));
        self.layers.push_front_mut(structure.clone());
    }

    /// Latest first.
    pub(super) fn layers(&self) -> impl Iterator<Item = &Structure<'a>> {
        [&self.own].into_iter().chain(&self.layers)
    }

    pub(super) fn get(&self, sort: Sort, name: &'a str) -> Option<&Member<'a>> {
        self.layers().find_map(|layer| layer.get(sort, name))
    }

    pub(super) fn names(&self, sort: Sort) -> impl Iterator<Item = &'a str> {
        self.layers().flat_map(move |layer| layer.names(sort))
    }
}
