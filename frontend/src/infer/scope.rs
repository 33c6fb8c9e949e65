//! What each name means at a point in the program.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::core::Variable;
use crate::types::{Data, Head, Tag, Type, TypeVariable, Types};

#[derive(Clone, Copy)]
pub(super) enum Value {
    Variable(Variable),
    /// Its definition had an error, so it may be used at any type.
    Broken,
}

/// A type's name, as a function from its parameters to a type.
#[derive(Clone)]
pub(super) struct TypeName {
    pub(super) parameters: Rc<[TypeVariable]>,
    pub(super) body: Type,
}

#[derive(Default)]
pub(super) struct Scope<'a> {
    /// Each name's meanings, innermost last.
    values: FxHashMap<&'a str, Vec<Value>>,
    /// The value names in order of binding.
    history: Vec<&'a str>,
    pub(super) types: FxHashMap<&'a str, TypeName>,
    /// The latest declaration of each constructor comes last.
    pub(super) constructors: FxHashMap<&'a str, Vec<(Data, Tag)>>,
    /// The records that have each field, and its place in them, likewise.
    pub(super) fields: FxHashMap<&'a str, Vec<(Data, usize)>>,
    /// `'a` is one type throughout a top-level binding.
    pub(super) type_variables: FxHashMap<&'a str, Type>,
}

impl<'a> Scope<'a> {
    pub(super) fn initial(types: &mut Types) -> Self {
        let mut scope = Self::default();
        for (names, body) in [
            (&["int", "Int"][..], Type::INT),
            (&["nat", "Nat"], Type::NAT),
            (&["bool", "Bool"], Type::BOOL),
            (&["unit", "Unit"], Type::UNIT),
            (&["string"], Type::STRING),
        ] {
            scope.types.extend(
                names.iter().map(|&name| (name, TypeName { parameters: Rc::default(), body })),
            );
        }
        scope.types.insert("list", TypeName::of(Data::LIST, types));
        scope.types.insert("option", TypeName::of(Data::OPTION, types));
        scope.types.insert("result", TypeName::of(Data::RESULT, types));
        for (data, names) in [
            (Data::BOOL, ["false", "true"]),
            (Data::LIST, ["[]", "::"]),
            (Data::OPTION, ["None", "Some"]),
            (Data::RESULT, ["Ok", "Error"]),
            (Data::SUM, ["Inl", "Inr"]),
        ] {
            scope
                .constructors
                .extend(names.into_iter().zip(0..).map(|(name, tag)| (name, vec![(data, tag)])));
        }
        scope
    }

    pub(super) fn bind(&mut self, name: &'a str, value: Value) {
        self.values.entry(name).or_default().push(value);
        self.history.push(name);
    }

    pub(super) fn value(&self, name: &str) -> Option<Value> {
        self.values.get(name)?.last().copied()
    }

    pub(super) fn value_names(&self) -> impl Iterator<Item = &'a str> {
        self.history.iter().copied()
    }

    /// A point to which [`Self::leave`] can return.
    pub(super) fn mark(&self) -> usize {
        self.history.len()
    }

    pub(super) fn leave(&mut self, mark: usize) {
        for name in self.history.drain(mark..) {
            self.values.entry(name).or_default().pop();
        }
    }
}

impl TypeName {
    pub(super) fn of(data: Data, types: &mut Types) -> Self {
        let parameters: Rc<[_]> = types.definition(data).parameters.as_slice().into();
        let arguments: Vec<_> =
            parameters.iter().map(|&parameter| types.variable(parameter)).collect();
        Self { parameters, body: types.make(Head::Data(data), &arguments) }
    }
}
