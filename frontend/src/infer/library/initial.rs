//! What every file starts with: the built-in names, and `Stdlib`.

use super::super::builtins::{BUILTINS, Builtin, RAW};
use super::super::modules::{Kind, Module};
use super::super::scope::{Constructor, Entry, Scope, Sort, Structure, TypeName, Value};
use super::super::{Inference, lazy};
use crate::core::{Logic, Primitive};
use crate::service::{Service, Unary};
use crate::source::LIBRARY_OFFSET;
use crate::syntax::{File, Item, Name};
use crate::types::{Data, Form, Head, INVALID_ARGUMENT, Type};
use crate::{Dialect, Span};

/// What a `.ml` file does not have.
const ONLY_IN_PCF: [(Sort, &str); 3] = [
    (Sort::Value, "nat_of_int int_of_nat iszero roll unroll inl inr print"),
    (Sort::Type, "nat Nat Int Bool Unit"),
    (Sort::Constructor, "Inl Inr"),
];
/// The keys of `Stdlib` as each dialect sees it.
const STANDARD: [&str; 2] = ["Stdlib for PCF", "Stdlib for OCaml"];

fn built_in(text: &str) -> Name<'_> {
    Name::new(text, Span { start: LIBRARY_OFFSET, end: LIBRARY_OFFSET })
}

fn of_builtins<'a>(builtins: impl Iterator<Item = (&'a str, Builtin)>) -> Structure<'a> {
    let mut structure = Structure::default();
    builtins.for_each(|(name, builtin)| {
        structure.set(Sort::Value, built_in(name), Entry::Value(Value::Builtin(builtin)))
    });
    structure
}

fn of_service<'a>(service: Service) -> (&'a str, Builtin) {
    (service.name(), Builtin::Primitive(Primitive::Service(service)))
}

/// The modules that have no text. The first two check nothing, so only the library sees them.
pub(super) fn primitives<'a>(name: &str) -> Option<Structure<'a>> {
    match name {
        "Raw" => Some(of_builtins(RAW.iter().copied())),
        "Service" => Some(of_builtins(Service::all().map(of_service))),
        lazy::SEARCH => {
            let all = Builtin::Primitive(Primitive::Logic(Logic::Collect));
            Some(of_builtins([("all", all)].into_iter()))
        }
        _ => None,
    }
}

impl<'a> Inference<'a> {
    /// Comes before the program's own items.
    pub(in crate::infer) fn start_library(&mut self) {
        let library = self.imports.library;
        let wanted = [
            ("checked", self.survey.checks_output),
            ("ocaml", self.dialect == Dialect::Ocaml),
            ("lazy", self.is_lazy()),
        ];
        for file in wanted
            .into_iter()
            .filter(|&(_, is_wanted)| is_wanted)
            .filter_map(|(name, _)| library.file(name))
        {
            for item in &file.items {
                let Item::Let(declaration) = item else { continue };
                self.imports.variants.insert(
                    file.tree.names_in(declaration.bindings[0].0)[0].text,
                    (file, declaration),
                );
            }
        }
        let (mut all, mut scope) =
            (self.built_ins(), Scope::new(library.file("Stdlib").expect("it is listed")));
        scope.open(&all);
        for (data, name) in
            [(Data::INT32, "Int32"), (Data::INT64, "Int64"), (Data::NATIVEINT, "Nativeint")]
        {
            scope.bind(
                Sort::Constructor,
                built_in(name),
                Entry::Constructor(Constructor::new(data, 0)),
            );
        }
        let (scope, defined) = self.read_library(scope, "");
        self.imports.scope = scope;
        for (name, text) in [("lazy_t", "<lazy>"), ("scanbuf", "<abstr>")] {
            if let Head::Data(data) = self.library_head(name) {
                self.unifier.types.definitions[data].opaque_text = Some(text);
            }
        }
        self.exceptions.first_declared = self.unifier.types.constructor_count(Type::EXCEPTION);
        defined
            .members()
            .into_iter()
            .for_each(|(sort, name, entry)| all.set(sort, name, entry.clone()));
        let mut fewer = all.clone();
        ONLY_IN_PCF
            .into_iter()
            .for_each(|(sort, names)| names.split(' ').for_each(|name| fewer.remove(sort, name)));
        for (key, structure) in STANDARD.into_iter().zip([all, fewer]) {
            let module = self.new_module(Kind::Structure(structure));
            self.imports.modules.insert(key, module);
        }
    }

    fn built_ins(&mut self) -> Structure<'a> {
        // The later ones are only in `Float`.
        let functions = Unary::ALL
            .iter()
            .take_while(|&&function| function != Unary::Cbrt)
            .map(|&function| of_service(Service::Unary(function)));
        let forms = lazy::FORMS
            .into_iter()
            .filter(|_| self.is_lazy())
            .map(|(name, logic)| (name, Builtin::Primitive(Primitive::Logic(logic))));
        let mut structure = of_builtins(functions.chain(BUILTINS.iter().copied()).chain(forms));
        let types = &mut self.unifier.types;
        types.definitions[Data::EXCEPTION].form = Form::Extensible;
        let plain = [
            ("int", Type::INT),
            ("Int", Type::INT),
            ("nat", Type::NAT),
            ("Nat", Type::NAT),
            ("bool", Type::BOOL),
            ("Bool", Type::BOOL),
            ("unit", Type::UNIT),
            ("Unit", Type::UNIT),
            ("string", Type::STRING),
            ("float", Type::FLOAT),
            ("char", Type::CHAR),
            ("bytes", Type::BYTES),
            ("exn", Type::EXCEPTION),
        ];
        let declared = [
            ("list", Data::LIST),
            ("option", Data::OPTION),
            ("result", Data::RESULT),
            ("int32", Data::INT32),
            ("int64", Data::INT64),
            ("nativeint", Data::NATIVEINT),
        ];
        let parameter = types.new_variable();
        let element = types.variable(parameter);
        let array =
            TypeName { parameters: [parameter].into(), body: types.make(Head::Array, &[element]) };
        let named = plain
            .map(|(name, ty)| (name, TypeName::plain(ty)))
            .into_iter()
            .chain(declared.map(|(name, data)| (name, TypeName::of(data, types))));
        named.chain([("array", array)]).for_each(|(name, named)| {
            structure.set(Sort::Type, built_in(name), Entry::Type(named))
        });
        for sort in [Sort::Constructor, Sort::Extension] {
            structure.set(
                sort,
                built_in("Invalid_argument"),
                Entry::Constructor(Constructor::new(Data::EXCEPTION, INVALID_ARGUMENT)),
            );
        }
        for (data, names) in [
            (Data::BOOL, ["false", "true"]),
            (Data::LIST, ["[]", "::"]),
            (Data::OPTION, ["None", "Some"]),
            (Data::RESULT, ["Ok", "Error"]),
            (Data::SUM, ["Inl", "Inr"]),
        ] {
            for (name, tag) in names.into_iter().zip(0..) {
                structure.set(
                    Sort::Constructor,
                    built_in(name),
                    Entry::Constructor(Constructor::new(data, tag)),
                );
                self.places.insert((data, name), tag as usize);
            }
        }
        structure
    }

    pub(super) fn standard_module(&self) -> Module<'a> {
        self.imports.modules[STANDARD[usize::from(self.is_ocaml_code())]].clone()
    }

    pub(in crate::infer) fn starting_scope(&self, file: &'a File<'a>, origin: &str) -> Scope<'a> {
        let mut scope = Scope::new(file);
        if let Kind::Structure(standard) =
            &self.imports.modules[STANDARD[usize::from(file.dialect == Dialect::Ocaml)]].kind
        {
            scope.open(standard);
        }
        scope.origin = origin.into();
        scope
    }
}
