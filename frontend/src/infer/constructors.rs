//! The constructors of variant types.

use super::scope::{Constructor, Entry, Sort};
use super::{Failure, Inference, Inferred, Reason};
use crate::core::{self, ExpressionKind};
use crate::diagnostic::count;
use crate::syntax::{self, ExpressionKind as Syntax, Name};
use crate::types::{Data, Form, Head, Tag, Type};
use crate::{Diagnostic, Span};

impl<'a> Inference<'a> {
    /// A declared type applied to fresh variables, and to the locally abstract types that it is inside.
    pub(super) fn fresh_instance(&mut self, data: Data) -> Type {
        let parameters = self.unifier.types.definition(data).parameters.clone();
        let argument = |parameter| {
            if self.context.captured.contains(&parameter) {
                self.unifier.types.variable(parameter)
            } else {
                self.fresh()
            }
        };
        let arguments: Vec<_> = parameters.into_iter().map(argument).collect();
        self.unifier.types.make(Head::Data(data), &arguments)
    }

    /// Whether the code here can see the type's constructors and fields.
    pub(super) fn is_visible(&self, data: Data) -> bool {
        let definition = self.unifier.types.definition(data);
        self.is_in_library() || (definition.opaque_text.is_none() && definition.form != Form::Sized)
    }

    pub(super) fn require_public(&mut self, span: Span, ty: Type) -> Inferred<()> {
        if !matches!(self.unifier.types.head(ty), Head::Data(data) if self.unifier.types.definition(data).veil.is_private)
        {
            return Ok(());
        }
        let [shown] = self.show([ty]);
        Err(Diagnostic::error(span, format!("the type `{shown}` is private"))
            .help("its values can be looked into, but only its module can make or change them")
            .into())
    }

    /// The constructor, its type and its fields' types. It is the `expected` type's if that is known
    /// and has one of this name, even out of scope. Otherwise it is the latest.
    pub(super) fn constructor(
        &mut self,
        name: Name<'a>,
        expected: Type,
    ) -> Inferred<(Constructor, Type, Vec<Type>)> {
        let latest = self.try_find(Sort::Constructor, name)?;
        let own = match self.unifier.head(expected) {
            Head::Data(data) if self.unifier.types.definition(data).form == Form::Extensible => {
                self.try_find(Sort::Extension, name)?
            }
            Head::Data(data)
                if self.is_visible(data) && (latest.is_some() || name.owner.is_none()) =>
            {
                self.places
                    .get(&(data, name.text))
                    .map(|&tag| Entry::Constructor(Constructor::new(data, tag as Tag)))
            }
            _ => None,
        };
        let constructor = match own.or(latest) {
            Some(Entry::Constructor(constructor)) => constructor,
            Some(_) => return Err(Failure::Silent),
            None => return Err(self.unknown(Sort::Constructor, name)),
        };
        let ty = self.fresh_instance(constructor.data);
        let hidden = self.unifier.types.hidden_fields(ty, constructor.view);
        Ok((constructor, ty, self.unifier.types.fields(ty, constructor.view).split_off(hidden)))
    }

    pub(super) fn expect_arity(
        &self,
        name: Name,
        span: Span,
        takes: usize,
        given: usize,
    ) -> Inferred<()> {
        if takes == given {
            return Ok(());
        }
        let example = |fields: &str| format!("write `{}{fields}`", name.text);
        let hint = match takes {
            0 => example(""),
            1 => example(" x") + ": a constructor is not a function",
            _ => example(&format!(" ({})", ["a", "b", "c", "…"][..takes.min(4)].join(", "))),
        };
        let message = format!(
            "the constructor `{}` has {}, but is given {given}",
            name.text,
            count(takes, "field")
        );
        Err(Diagnostic::error(span, message).help(hint).conflict().into())
    }

    pub(super) fn construct(
        &mut self,
        span: Span,
        name: Name<'a>,
        argument: Option<syntax::Expression>,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        let (constructor @ Constructor { tag, .. }, ty, types) =
            self.constructor(name, expected)?;
        self.require_public(span, ty)?;
        let parts = match argument.map(|argument| &self.tree[argument].kind) {
            Some(Syntax::Tuple(parts)) if types.len() != 1 && !parts.is_empty() => parts,
            _ => argument.as_slice(),
        };
        self.expect_arity(name, span, types.len(), parts.len())?;
        let from_context = self.anticipate(ty, expected, reason);
        let mut fields = Vec::new();
        for (index, (&part, ty)) in parts.iter().zip(types).enumerate() {
            let is_parameter = self.unifier.types.has_variables(ty);
            let reason = if is_parameter && !matches!(from_context, Reason::None) {
                from_context
            } else {
                Reason::Constructor(name, index)
            };
            fields.push(self.check(part, ty, reason)?);
        }
        if self.unifier.head(ty) == Head::Data(Data::EXCEPTION) {
            self.exceptions.built.insert(tag);
        }
        if let Some(carrier) = constructor.carrier {
            fields = vec![self.carried(span, carrier, fields)?];
        }
        fields.splice(..0, constructor.stamp.map(|stamp| self.use_of(span, stamp)));
        Ok(self.add_ordered(span, ty, fields, |fields| ExpressionKind::Construct(tag, fields)))
    }
}
