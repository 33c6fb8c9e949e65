//! Types that stand for others.
//!
//! An abstract type is a *veil* over its implementation. Inference cannot see through one until it
//! is revealed, and at its end replaces them all, so Core has none.

use rustc_hash::FxHashMap;

use super::{Data, Head, Type, Types};
use crate::deeper;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Plain,
    /// The record in `C of { … }`.
    Inline,
    /// Its first constructor stands for those that are still to be added.
    Extensible,
    /// `int32`, `int64` or `nativeint`.
    Sized,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Veil {
    /// In terms of the parameters.
    pub covers: Option<Type>,
    pub is_revealed: bool,
    /// Whether a signature declared it.
    pub is_specified: bool,
    /// Its values can be looked into, but not made or changed.
    pub is_private: bool,
    /// The `t` of `private t`.
    pub supertype: Option<Type>,
    /// How many of the last parameters are the locally abstract types around its declaration.
    pub captured: usize,
}

/// One replacement of veils, which may be applied to many types.
pub struct Unveiling {
    is_complete: bool,
    done: FxHashMap<Type, Type>,
}

impl Unveiling {
    pub fn of_revealed() -> Self {
        Self { is_complete: false, done: FxHashMap::default() }
    }

    /// Also drops labels. An abstract type that covers nothing has no values, and becomes `unit`.
    pub fn complete() -> Self {
        Self { is_complete: true, done: FxHashMap::default() }
    }

    pub fn apply(&mut self, types: &mut Types, ty: Type) -> Type {
        if let Some(&done) = self.done.get(&ty) {
            return done;
        }
        let arguments = types.arguments(ty);
        let result = deeper(|| {
            let head = match types.head(ty) {
                Head::Labelled(_) if self.is_complete => Head::Function,
                Head::Data(data)
                    if self.is_complete || types.definitions[data].veil.is_revealed =>
                {
                    if let Some(covered) = types.covered(ty) {
                        return self.apply(types, covered);
                    } else if types.definitions[data].constructors.is_empty() {
                        return Type::UNIT;
                    }
                    Head::Data(data)
                }
                head => head,
            };
            let new: Vec<_> =
                arguments.iter().map(|&argument| self.apply(types, argument)).collect();
            if head == types.head(ty) && new[..] == arguments[..] {
                ty
            } else {
                types.make(head, &new)
            }
        });
        *self.done.entry(ty).or_insert(result)
    }
}

impl Types {
    /// What the type stands for, if it is a veil.
    pub fn covered(&mut self, ty: Type) -> Option<Type> {
        let Head::Data(data) = self.head(ty) else { return None };
        self.definitions[data].veil.covers.map(|covers| self.in_terms_of(data, covers, ty))
    }

    /// Gives `part` of the definition the arguments of `instance`.
    pub fn in_terms_of(&mut self, data: Data, part: Type, instance: Type) -> Type {
        self.instantiate(
            part,
            &self.definitions[data].parameters.clone(),
            &self.arguments(instance),
        )
    }

    /// The type applied to its own parameters.
    pub fn generic(&mut self, data: Data) -> Type {
        let parameters = self.definitions[data].parameters.clone();
        let arguments: Vec<_> =
            parameters.into_iter().map(|parameter| self.variable(parameter)).collect();
        self.make(Head::Data(data), &arguments)
    }

    pub fn form(&self, ty: Type) -> Form {
        if let Head::Data(data) = self.head(ty) { self.definitions[data].form } else { Form::Plain }
    }

    /// Applies the unveiling to the fields of every declared type.
    pub fn unveil_definitions(&mut self, unveiling: &mut Unveiling) {
        for data in self.definitions.keys() {
            for tag in 0..self.definitions[data].constructors.len() {
                let mut fields = self.definitions[data].constructors[tag].fields.clone();
                fields.iter_mut().for_each(|field| *field = unveiling.apply(self, *field));
                self.definitions[data].constructors[tag].fields = fields;
            }
        }
    }
}
