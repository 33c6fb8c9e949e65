//! Declaring and raising exceptions.
//!
//! The program is whole, so `exn` is a variant with a constructor for each declaration. What is
//! raised is an exception together with its origin, which a handler passes on unless it has a case.
//!
//! ```text
//! raise Exit   ==>   raise (Raised (Exit, position, None))
//! ```

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::scope::{Constructor, Entry, Sort};
use super::survey::Catchable;
use super::{Inference, Inferred};
use crate::core::{Binding, Cell, Expression, ExpressionKind, Primitive, Variable};
use crate::syntax::{Addition, Extension, Fields, Name, Variance};
use crate::types::{Data, Form, Head, NONE, SOME, Tag, Type};
use crate::{Diagnostic, Dialect, Position, Span};

#[derive(Default)]
pub(super) struct Exceptions {
    /// As OCaml prints them, with their modules.
    pub(super) names: FxHashMap<Tag, String>,
    /// The function behind `Printexc.to_string`, once that is used.
    pub(super) describer: Option<Variable>,
    /// What the handlers that the library has brought in could catch.
    pub(super) caught_by_library: Catchable,
    /// For a handler's name for its exception, all that was raised. Raising that again keeps it.
    pub(super) caught: FxHashMap<Variable, Expression>,
    pub(super) built: BTreeSet<Tag>,
    /// The earlier ones are the library's.
    pub(super) first_declared: Tag,
    pub(super) has_raise: bool,
}

/// Whether a `raise` says where it is. The library copies a function that does for each use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Told,
    Untold,
}

impl<'a> Inference<'a> {
    /// A signature's has no `bindings`.
    pub(super) fn extend(
        &mut self,
        Extension { target, constructors }: &Extension<'a>,
        mut bindings: Option<&mut Vec<Binding>>,
    ) -> Inferred<()> {
        let (data, parameters) = match target {
            Some((name, parameters)) => {
                (self.extensible(*name, parameters.len())?, &parameters[..])
            }
            None => (Data::EXCEPTION, &[][..]),
        };
        if !self.is_in_library() {
            self.require_strict(
                constructors[0].0.span,
                if target.is_some() { "extensible types" } else { "exceptions" },
            )?;
        }
        for &(name, ref addition) in constructors {
            let constructor = match addition {
                Addition::New(fields) => {
                    self.new_extension(name, fields, (data, parameters), bindings.as_deref_mut())?
                }
                Addition::Alias(other) => {
                    let ty = self.unifier.types.generic(data);
                    let (constructor, found, _) = self.constructor(*other, ty)?;
                    if self.unifier.head(found) != Head::Data(data) {
                        let sort = if target.is_some() {
                            "a constructor of this type"
                        } else {
                            "an exception"
                        };
                        return Err(Diagnostic::error(
                            other.span,
                            format!("`{}` is not {sort}", other.text),
                        )
                        .into());
                    }
                    constructor
                }
            };
            [Sort::Constructor, Sort::Extension]
                .into_iter()
                .for_each(|sort| self.define(sort, name, Entry::Constructor(constructor)));
        }
        Ok(())
    }

    fn extensible(&mut self, name: Name<'a>, parameters: usize) -> Inferred<Data> {
        let named = self.find_type(name)?;
        match self.unifier.head(named.body) {
            Head::Data(data)
                if self.unifier.types.definition(data).form == Form::Extensible
                    && named.parameters.len() == parameters =>
            {
                Ok(data)
            }
            _ => Err(Diagnostic::error(
                name.span,
                format!("`{}` is not an extensible type with these parameters", name.text),
            )
            .help("such a type is declared as `type t = ..`")
            .into()),
        }
    }

    fn new_extension(
        &mut self,
        name: Name<'a>,
        fields: &Fields<'a>,
        (data, parameters): (Data, &[(Name<'a>, Variance)]),
        bindings: Option<&mut Vec<Binding>>,
    ) -> Inferred<Constructor> {
        let (variables, first) =
            (self.unifier.types.definition(data).parameters.clone(), self.context.declared.len());
        let parameters = self.named_parameters(parameters, &variables);
        let mut fields = self.constructor_fields(name, fields, data, &parameters)?;
        self.find_properties(first);
        let mut constructor = Constructor::new(
            data,
            self.unifier.types.add_constructor(data, name.text, fields.clone()),
        );
        if let Some(bindings) = bindings.filter(|_| self.context.frame.is_local) {
            let whole = self.unifier.types.make(Head::Tuple, &fields);
            if self
                .unifier
                .variables_in(whole)
                .unwrap_or_default()
                .iter()
                .any(|variable| !variables.contains(variable))
            {
                let ty = self.unifier.types.make(Head::Data(Data::OPTION), &[whole]);
                let (nothing, ty) =
                    (self.constant(name.span, ty, NONE), self.library_type("ref", &[ty]));
                let cell = self.primitive(name.span, ty, Primitive::Cell(Cell::New), &[nothing]);
                constructor.carrier = Some(self.bind_new(name, cell, bindings));
                fields = vec![self.library_type("carried", &[])];
            }
            let unit = self.unit(name.span);
            let stamp = self.call_library(name.span, "Private.new_stamp", &[unit])?;
            constructor.stamp = Some(self.bind_new(name, stamp, bindings));
            fields.insert(0, Type::INT);
            let types = &mut self.unifier.types;
            if constructor.carrier.is_some() {
                constructor.tag = types.add_constructor(data, name.text, Vec::new());
            }
            let actual = &mut types.definitions[data].constructors[constructor.tag as usize];
            (actual.fields, actual.has_stamp) = (fields, true);
        }
        if data == Data::EXCEPTION {
            self.exceptions
                .names
                .insert(constructor.tag, format!("{}{}", self.context.scope.origin, name.text));
        } else {
            self.find_comparability(vec![data]);
        }
        Ok(constructor)
    }

    fn bind_new(&mut self, name: Name, value: Expression, bindings: &mut Vec<Binding>) -> Variable {
        let variable = self.add_variable(name.text, self.terms[value].ty);
        bindings.push(Binding::monomorphic(self.pattern_for(name.span, variable), value));
        variable
    }

    /// `exn` cannot have a locally abstract type in it. Such fields travel in a function, which puts
    /// them in a reference that only their own declaration can read.
    pub(super) fn carried(
        &mut self,
        span: Span,
        carrier: Variable,
        fields: Vec<Expression>,
    ) -> Inferred<Expression> {
        let types: Vec<_> = fields.iter().map(|&field| self.terms[field].ty).collect();
        let ty = self.unifier.types.make(Head::Tuple, &types);
        let (carrier, whole) = (
            self.use_of(span, carrier),
            self.add_ordered(span, ty, fields, |fields| ExpressionKind::Construct(0, fields)),
        );
        self.call_library(span, "Private.carry", &[carrier, whole])
    }

    /// Then the code so far has left out raises that matter, and must be made again.
    pub(super) fn has_unforeseen_handlers(&self) -> bool {
        !self.survey.catchable.includes(&self.exceptions.caught_by_library)
    }

    /// One of the library's.
    pub(super) fn exception(
        &mut self,
        span: Span,
        name: &'static str,
        argument: Option<Expression>,
    ) -> Expression {
        let tag = self.library_tag(name);
        self.exceptions.built.insert(tag);
        self.add(span, Type::EXCEPTION, ExpressionKind::Construct(tag, Vec::from_iter(argument)))
    }

    /// One of the library's, for which a `.pcf` file has these words if nothing catches it.
    pub(super) fn fail(
        &mut self,
        span: Span,
        ty: Type,
        name: &'static str,
        argument: Option<Expression>,
        words: &str,
    ) -> Expression {
        let (exception, words) = (self.exception(span, name, argument), self.string(span, words));
        self.raise(span, ty, exception, Some(words), Origin::Told)
    }

    /// `Match_failure` or `Assert_failure`.
    pub(super) fn fail_here(
        &mut self,
        span: Span,
        ty: Type,
        name: &'static str,
        words: &str,
    ) -> Expression {
        let place = self.place(span, false);
        self.fail(span, ty, name, Some(place), words)
    }

    /// The words must be inert.
    pub(super) fn raise(
        &mut self,
        span: Span,
        ty: Type,
        exception: Expression,
        words: Option<Expression>,
        origin: Origin,
    ) -> Expression {
        if let ExpressionKind::Variable(variable, _) = self.terms[exception].kind
            && let Some(&raised) = self.exceptions.caught.get(&variable)
        {
            return self.raise_again(span, ty, raised);
        }
        self.context.may_fail |= origin == Origin::Told;
        let position = if origin == Origin::Told { self.position(span) } else { Position::NONE };
        let words = words.filter(|_| self.dialect != Dialect::Ocaml);
        if let ExpressionKind::Construct(tag, fields) = self.terms[exception].kind.clone()
// A functor's parameter has only placeholders.
&& tag != 0 && self.unifier.types.field_count(Type::EXCEPTION, tag) == fields.len()
            && !self.survey.catchable
                .has(self.unifier.types.constructor_name(Type::EXCEPTION, tag))
            && self.is_inert(exception)
        {
            let (text, place) = (
                self.describe(span, tag, &fields, None),
                self.number(span, Type::INT, position.pack()),
            );
            return match words {
                Some(words) => self.primitive(span, ty, Primitive::Fail, &[words]),
                None => self.report(span, ty, place, text),
            };
        }
        let words = self.add(
            span,
            Type::WORDS,
            ExpressionKind::Construct(words.map_or(NONE, |_| SOME), Vec::from_iter(words)),
        );
        let fields = vec![exception, self.number(span, Type::INT, position.pack()), words];
        let raised = self.add(span, Type::RAISED, ExpressionKind::Construct(0, fields));
        self.raise_again(span, ty, raised)
    }

    pub(super) fn raise_again(&mut self, span: Span, ty: Type, raised: Expression) -> Expression {
        self.exceptions.has_raise = true;
        self.primitive(span, ty, Primitive::Raise, &[raised])
    }

    /// Whether the program must say in Core what happens when this goes wrong. Otherwise the
    /// primitive's own run-time error is right.
    pub(super) fn spells_out(&self, exception: &str) -> bool {
        self.is_ocaml_code() || (!self.is_in_library() && self.survey.catchable.has(exception))
    }
}
