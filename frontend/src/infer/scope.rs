//! What each name means at a point in the program.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::core::Variable;
use crate::types::{Data, Head, INVALID_ARGUMENT, Tag, Type, TypeVariable, Types};

#[derive(Clone, Copy)]
pub(super) enum Value {
    Variable(Variable),
    /// Its definition had an error, so it may be used at any type.
    Broken,
}

#[derive(Clone, Copy)]
enum Bound<'a> {
    Value(&'a str),
    Exception(&'a str),
}

/// A type's name, as a function from its parameters to a type.
#[derive(Clone)]
pub(super) struct TypeName {
    pub(super) parameters: Rc<[TypeVariable]>,
    pub(super) body: Type,
}

/// The tables of types are shared until they change, since the prelude starts many scopes.
#[derive(Clone, Default)]
pub(super) struct Scope<'a> {
    /// Each name's meanings, innermost last.
    values: FxHashMap<&'a str, Vec<Value>>,
    /// The names in order of binding.
    history: Vec<Bound<'a>>,
    pub(super) types: Rc<FxHashMap<&'a str, TypeName>>,
    /// The latest declaration of each constructor comes last.
    pub(super) constructors: Rc<FxHashMap<&'a str, Vec<(Data, Tag)>>>,
    /// The records that have each field, and its place in them, likewise.
    pub(super) fields: Rc<FxHashMap<&'a str, Vec<(Data, usize)>>>,
    /// `'a` is one type throughout a top-level binding.
    pub(super) type_variables: FxHashMap<&'a str, Type>,
}

impl<'a> Scope<'a> {
    pub(super) fn initial(types: &mut Types) -> Self {
        let (mut named, mut constructors) = (FxHashMap::default(), FxHashMap::default());
        for (names, body) in [
            (&["int", "Int"][..], Type::INT),
            (&["nat", "Nat"], Type::NAT),
            (&["bool", "Bool"], Type::BOOL),
            (&["unit", "Unit"], Type::UNIT),
            (&["string"], Type::STRING),
            (&["float"], Type::FLOAT),
            (&["char"], Type::CHAR),
            (&["bytes"], Type::BYTES),
            (&["exn"], Type::EXCEPTION),
        ] {
            named.extend(
                names.iter().map(|&name| (name, TypeName { parameters: Rc::default(), body })),
            );
        }
        for (name, data) in
            [("list", Data::LIST), ("option", Data::OPTION), ("result", Data::RESULT)]
        {
            named.insert(name, TypeName::of(data, types));
        }
        let parameter = types.new_variable();
        let element = types.variable(parameter);
        named.insert(
            "array",
            TypeName { parameters: [parameter].into(), body: types.make(Head::Array, &[element]) },
        );
        constructors.insert("Invalid_argument", vec![(Data::EXCEPTION, INVALID_ARGUMENT)]);
        for (data, names) in [
            (Data::BOOL, ["false", "true"]),
            (Data::LIST, ["[]", "::"]),
            (Data::OPTION, ["None", "Some"]),
            (Data::RESULT, ["Ok", "Error"]),
            (Data::SUM, ["Inl", "Inr"]),
        ] {
            constructors
                .extend(names.into_iter().zip(0..).map(|(name, tag)| (name, vec![(data, tag)])));
        }
        Self { types: Rc::new(named), constructors: Rc::new(constructors), ..Self::default() }
    }

    pub(super) fn bind(&mut self, name: &'a str, value: Value) {
        self.values.entry(name).or_default().push(value);
        self.history.push(Bound::Value(name));
    }

    pub(super) fn bind_exception(&mut self, name: &'a str, tag: Tag) {
        Rc::make_mut(&mut self.constructors).entry(name).or_default().push((Data::EXCEPTION, tag));
        self.history.push(Bound::Exception(name));
    }

    pub(super) fn value(&self, name: &str) -> Option<Value> {
        self.values.get(name)?.last().copied()
    }

    pub(super) fn value_names(&self) -> impl Iterator<Item = &'a str> {
        self.history
            .iter()
            .filter_map(|bound| if let Bound::Value(name) = bound { Some(*name) } else { None })
    }

    /// A point to which [`Self::leave`] can return.
    pub(super) fn mark(&self) -> usize {
        self.history.len()
    }

    pub(super) fn leave(&mut self, mark: usize) {
        for bound in self.history.drain(mark..) {
            match bound {
                Bound::Value(name) => _ = self.values.entry(name).or_default().pop(),
                Bound::Exception(name) => {
                    _ = Rc::make_mut(&mut self.constructors).entry(name).or_default().pop()
                }
            }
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
