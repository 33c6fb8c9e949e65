//! The constructors of variant types.

use super::{Inference, Inferred, Reason};
use crate::core::{self, ExpressionKind};
use crate::diagnostic::count;
use crate::syntax::{self, ExpressionKind as Syntax, Name};
use crate::types::{Data, Head, Tag, Type};
use crate::{Diagnostic, Span};

impl<'a> Inference<'a> {
    /// A declared type applied to fresh variables.
    pub(super) fn fresh_instance(&mut self, data: Data) -> Type {
        let arguments: Vec<_> = (0..self.unifier.types.definition(data).parameters.len())
            .map(|_| self.fresh())
            .collect();
        self.unifier.types.make(Head::Data(data), &arguments)
    }

    /// The constructor's type, tag and field types. Of two with one name, the `expected` type's
    /// is meant if that is known, and otherwise the later one.
    pub(super) fn constructor(
        &mut self,
        name: Name<'a>,
        expected: Type,
    ) -> Inferred<(Type, Tag, Vec<Type>)> {
        let head = self.unifier.head(expected);
        let constructors = &self.context.scope.constructors;
        let candidates = constructors.get(name.text).map_or(&[][..], Vec::as_slice);
        let Some(&(data, tag)) =
            candidates.iter().rfind(|(data, _)| head == Head::Data(*data)).or(candidates.last())
        else {
            return Err(self.unknown(
                "constructor",
                name,
                constructors.keys().copied().chain(self.context.scope.value_names()),
            ));
        };
        let ty = self.fresh_instance(data);
        let hidden = self.unifier.types.hidden_fields(ty, tag);
        Ok((ty, tag, self.unifier.types.fields(ty, tag).split_off(hidden)))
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
        Err(Diagnostic::error(span, message).help(hint).into())
    }

    pub(super) fn construct(
        &mut self,
        span: Span,
        name: Name<'a>,
        argument: Option<syntax::Expression>,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        let (ty, tag, types) = self.constructor(name, expected)?;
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
        if ty == Type::EXCEPTION {
            self.exceptions.built.insert(tag);
            let stamp = self.exceptions.stamps.get(&tag).copied();
            fields.splice(..0, stamp.map(|stamp| self.use_of(span, stamp)));
        }
        Ok(self.add_ordered(span, ty, fields, |fields| ExpressionKind::Construct(tag, fields)))
    }
}
