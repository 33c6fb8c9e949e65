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

use super::annotations::Setting;
use super::declarations::Group;
use super::{Inference, Inferred};
use crate::core::{Binding, Expression, ExpressionKind, Primitive, Variable};
use crate::syntax::{ExceptionDeclaration, ExceptionDefinition};
use crate::types::{Data, NONE, SOME, Tag, Type};
use crate::{Diagnostic, Dialect, Position, Span};

#[derive(Default)]
pub(super) struct Exceptions {
    /// The variable that tells each local exception from others of the same declaration.
    pub(super) stamps: FxHashMap<Tag, Variable>,
    /// For a handler's name for its exception, all that was raised. Raising that again keeps it.
    pub(super) caught: FxHashMap<Variable, Expression>,
    pub(super) built: BTreeSet<Tag>,
    /// The earlier ones are the prelude's.
    pub(super) first_declared: Tag,
    pub(super) has_raise: bool,
}

/// Whether a `raise` says where it is. The prelude copies a function that does for each use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Told,
    Untold,
}

impl<'a> Inference<'a> {
    /// A local exception is declared among `bindings`.
    pub(super) fn declare_exception(
        &mut self,
        declaration: &ExceptionDeclaration<'a>,
        bindings: Option<&mut Vec<Binding>>,
    ) -> Inferred<()> {
        let name = declaration.name;
        self.require_strict(name.span, "exceptions")?;
        let tag = match &declaration.definition {
            ExceptionDefinition::Alias(other) => match self.constructor(*other, Type::EXCEPTION)? {
                (Type::EXCEPTION, tag, _) => tag,
                _ => {
                    return Err(Diagnostic::error(
                        other.span,
                        format!("`{}` is not an exception", other.text),
                    )
                    .into());
                }
            },
            ExceptionDefinition::New(fields) => {
                let mut setting = Setting {
                    mu_variables: Vec::new(),
                    declaration: Some((&mut Group::default(), &[])),
                };
                let mut fields = self.written_types(fields, &mut setting)?;
                fields.splice(..0, bindings.is_some().then_some(Type::INT));
                let tag = self.unifier.types.add_constructor(Data::EXCEPTION, name.text, fields);
                if let Some(bindings) = bindings {
                    self.unifier.types.definitions[Data::EXCEPTION].constructors[tag as usize]
                        .has_stamp = true;
                    let (stamp, unit) =
                        (self.add_variable(name.text, Type::INT), self.unit(name.span));
                    let value = self.call_prelude(name.span, "Private.new_stamp", &[unit])?;
                    bindings.push(Binding::monomorphic(self.pattern_for(name.span, stamp), value));
                    self.exceptions.stamps.insert(tag, stamp);
                }
                tag
            }
        };
        self.context.scope.bind_exception(name.text, tag);
        Ok(())
    }

    /// One of the prelude's.
    pub(super) fn exception(
        &mut self,
        span: Span,
        name: &str,
        argument: Option<Expression>,
    ) -> Expression {
        let (_, tag) = self.prelude_scope.constructors[name][0];
        self.exceptions.built.insert(tag);
        self.add(span, Type::EXCEPTION, ExpressionKind::Construct(tag, Vec::from_iter(argument)))
    }

    /// One of the prelude's, for which a `.pcf` file has these words if nothing catches it.
    pub(super) fn fail(
        &mut self,
        span: Span,
        ty: Type,
        name: &str,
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
        name: &str,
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
            && !self
                .prelude
                .catchable
                .has(self.unifier.types.constructor_name(Type::EXCEPTION, tag))
            && self.is_inert(exception)
        {
            let (text, place) =
                (self.describe(span, tag, &fields), self.number(span, Type::INT, position.pack()));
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
        self.is_ocaml_code()
            || (self.context.site.is_none() && self.prelude.catchable.has(exception))
    }
}
