//! From monomorphic Core to CPS, in one pass and with no administrative redexes.
//!
//! ```text
//! 1 + (if c then f x else 2)   ==>       case c of false -> k2 | true -> k1
//!                                    cont k1() = f(x; k3)
//!                                    cont k2() = k3(2)
//!                                    cont k3(t) = let t.2 = add(1, t) …
//! ```
//!
//! An expression is converted in one of three ways: for its `value`, which the current block goes
//! on to use; into a `tail` that passes the value to a continuation; or as a `branch` to one of two
//! blocks. A conditional names its continuation, so nothing is copied.

mod arities;
mod builder;
mod compare;
mod derived;
mod expressions;
mod functions;
mod hash;
mod identity;
mod matches;
mod patterns;
mod primitives;
mod show;
mod strings;
mod wrappers;

use std::rc::Rc;

use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_frontend::Position;
use pcf_frontend::core::{self, ExpressionKind, Terms};
use pcf_frontend::limits::deeper;
use pcf_frontend::types::{self as source, Head, Namer};
use rustc_hash::FxHashMap;

use self::arities::Arities;
use self::derived::Derived;
use self::functions::Partial;
use self::wrappers::Wrappers;
use crate::cps::{
    Atom, Constructor, Continuation, FunctionName, Graph, Label, Program, Tag, Type, TypeKind,
};

const LONGEST_TYPE_NAME: usize = 80;

pub fn to_cps(core: &core::Program, gives_hints: bool) -> Program {
    let mut program = Program::new();
    if gives_hints {
        program.take_hints();
    }
    let mut used = EntitySet::new();
    used.extend(core.terms.expressions.values().filter_map(|node| match node.kind {
        ExpressionKind::Variable(variable, _) => Some(variable),
        _ => None,
    }));
    let mut source_types = core.types.clone();
    let mut converter = Converter {
        terms: &core.terms,
        identities: identity::types_with_identity(&core.terms, &mut source_types),
        source_types,
        arities: Arities::default(),
        handler: None,
        expression: None,
        place: (program.main, Label::ENTRY),
        program,
        position: Position::NONE,
        definition: "fun".into(),
        types: SecondaryMap::new(),
        meanings: SecondaryMap::new(),
        used,
        derived: Derived::new(&core.terms),
        wrappers: FxHashMap::default(),
    };
    converter.arities = converter.find_arities();
    converter.program.hint(|hints| hints.arities = converter.arities.all().collect());
    let main = converter.program.main;
    converter.declare_function(main, "toplevel", &[], Type::UNIT);
    converter.tail(core.main, Continuation::Return);
    converter.define_wrappers();
    converter.define_derived();
    converter.program.functions.names().for_each(|name| converter.program[name].sort_blocks());
    converter.program
}

/// What a Core variable stands for.
#[derive(Clone)]
enum Meaning {
    Value(Atom),
    /// No closure exists yet, and if all uses are calls, none ever will.
    Function(Partial),
}

struct Converter<'a> {
    terms: &'a Terms,
    source_types: source::Types,
    program: Program,
    /// The block being written.
    place: (FunctionName, Label),
    /// Where an exception goes from there, unless it leaves the function.
    handler: Option<Label>,
    /// The one being converted, unless a function is being derived.
    expression: Option<core::Expression>,
    /// The types whose values the program can tell from equal ones.
    identities: EntitySet<source::Type>,
    arities: Arities,
    /// The source position of what is being written.
    position: Position,
    /// What to call an anonymous function here.
    definition: Rc<str>,
    types: SecondaryMap<source::Type, Option<Type>>,
    meanings: SecondaryMap<core::Variable, Option<Meaning>>,
    used: EntitySet<core::Variable>,
    derived: Derived,
    wrappers: FxHashMap<FunctionName, Wrappers>,
}

impl Converter<'_> {
    fn ty(&mut self, ty: source::Type) -> Type {
        if let Some(known) = self.types[ty] {
            return known;
        }
        let converted = match self.source_types.head(ty) {
            Head::Int | Head::Nat | Head::Char => Type::INT,
            Head::Float => Type::FLOAT,
            Head::String | Head::Bytes => Type::STRING,
            _ if ty == source::Type::RAISED => Type::RAISED,
            _ if ty == source::Type::UNIT => Type::UNIT,
            _ if ty == source::Type::ANSWER => Type::ANSWER,
            Head::Function if self.identities.contains(ty) => {
                let closure = self.closure_type(ty);
                let name = format!("{} with identity", self.program.types.name(closure));
                self.program.types.tuple(&name, vec![closure])
            }
            Head::Function => self.closure_type(ty),
            Head::Array => {
                let element = deeper(|| self.ty(self.source_types.arguments(ty)[0]));
                let name = Namer::new(LONGEST_TYPE_NAME).show(&self.source_types, ty);
                self.program.types.add(&name, TypeKind::Array(element))
            }
            Head::Cell => {
                let fields = self.source_types.arguments(ty);
                let fields = deeper(|| fields.iter().map(|&field| self.ty(field)).collect());
                let name = Namer::new(LONGEST_TYPE_NAME).show(&self.source_types, ty);
                self.program.types.add(&name, TypeKind::Cell(fields))
            }
            _ => {
                let types = &self.source_types;
                let constructors = (0..types.constructor_count(ty)).map(|tag| Constructor {
                    name: types.constructor_name(ty, tag).into(),
                    fields: None,
                });
                self.program.types.add(
                    &Namer::new(LONGEST_TYPE_NAME).show(types, ty),
                    TypeKind::Data(constructors.collect()),
                )
            }
        };
        if self.identities.contains(ty) || self.source_types.role(ty, 0) == source::Role::Thunk {
            self.program.types.allow_cells(converted);
        }
        *self.types[ty].insert(converted)
    }

    fn closure_type(&mut self, function: source::Type) -> Type {
        let (parameters, result) = self.closure_sides(function);
        self.program.types.function(parameters, vec![result])
    }

    /// The parameters and the result of a closure of this type.
    fn closure_sides(&mut self, function: source::Type) -> (Vec<Type>, Type) {
        let (mut parameters, mut rest) = (Vec::new(), function);
        for _ in 0..self.arities.of(function) {
            let sides = self.source_types.arguments(rest);
            parameters.push(deeper(|| self.ty(sides[0])));
            rest = sides[1];
        }
        (parameters, deeper(|| self.ty(rest)))
    }

    /// The type, with the fields of this constructor filled in.
    fn mention(&mut self, ty: source::Type, tag: Tag) -> Type {
        let converted = self.ty(ty);
        if self.program.types.fields(converted, tag).is_none() {
            let fields =
                self.source_types.fields(ty, tag).into_iter().map(|field| self.ty(field)).collect();
            self.program.types.set_fields(converted, tag, fields);
            self.program.types.set_role(converted, tag, self.source_types.role(ty, tag));
        }
        converted
    }
}
