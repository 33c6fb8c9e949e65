//! From types as written to types.

use super::declarations::Group;
use super::scope::{Entry, Sort, TypeName};
use super::unify::Class;
use super::{Inference, Inferred, Reason};
use crate::Diagnostic;
use crate::diagnostic::count;
use crate::limits::deeper;
use crate::syntax::{Annotation, AnnotationKind, Name};
use crate::types::{Data, Head, Type};

/// Where a type is written.
pub(super) struct Setting<'a, 'group> {
    /// The variables of the enclosing `mu`s, innermost last.
    pub(super) mu_variables: Vec<&'a str>,
    /// In a type declaration: its group, and its parameters, which are the only variables allowed.
    pub(super) declaration: Option<(&'group mut Group<'a>, &'group [(&'a str, Type)])>,
}

impl<'a> Inference<'a> {
    pub(super) fn annotation(&mut self, annotation: Annotation) -> Inferred<Type> {
        self.written_type(annotation, &mut Setting { mu_variables: Vec::new(), declaration: None })
    }

    pub(super) fn written_type(
        &mut self,
        annotation: Annotation,
        setting: &mut Setting<'a, '_>,
    ) -> Inferred<Type> {
        let node = &self.tree[annotation];
        let bound = match &node.kind {
            AnnotationKind::Variable(text) => Some(*text),
            AnnotationKind::Named(name, arguments)
                if arguments.is_empty() && name.owner.is_none() =>
            {
                Some(name.text)
            }
            _ => None,
        };
        if let Some(index) =
            setting.mu_variables.iter().rev().position(|&variable| Some(variable) == bound)
        {
            return Ok(self.unifier.types.make(Head::Bound(index as u32), &[]));
        }
        let (head, parts) = match (&node.kind, &setting.declaration) {
            (AnnotationKind::Any, None) => return Ok(self.fresh()),
            (AnnotationKind::Variable(name), None) => {
                let fresh = || self.unifier.fresh(self.context.frame.annotation_level, Class::Any);
                return Ok(*self.context.frame.type_variables.entry(name).or_insert_with(fresh));
            }
            (AnnotationKind::Any | AnnotationKind::Variable(_), Some((_, parameters))) => {
                let parameter =
                    parameters.iter().find(|&&(name, _)| Some(name) == bound).map(|&(_, ty)| ty);
                return parameter.ok_or_else(|| {
                    Diagnostic::error(
                        node.span,
                        "this type variable is not a parameter of the declaration",
                    )
                    .help(
                        "a type lists its parameters before its name, as in `type 'a tree = …`; \
                         an exception has none",
                    )
                    .into()
                });
            }
            (AnnotationKind::Named(name, arguments), _) => {
                let arguments = self.written_types(arguments, setting)?;
                return self.named_type(*name, &arguments, setting);
            }
            (AnnotationKind::Mu(variable, body), _) => {
                setting.mu_variables.push(variable);
                let body = self.written_types(&[*body], setting)?;
                setting.mu_variables.pop();
                (Head::Mu, body)
            }
            (AnnotationKind::Tuple(parts), _) => (Head::Tuple, self.written_types(parts, setting)?),
            (&AnnotationKind::Function(label, left, right), _) => {
                let mut parts = self.written_types(&[left, right], setting)?;
                let head;
                (head, parts[0]) = self.arrow(label, parts[0]);
                (head, parts)
            }
            (&AnnotationKind::Alias(inner, name), None) => {
                let ty = deeper(|| self.written_type(inner, setting))?;
                let named = *self.context.frame.type_variables.entry(name.text).or_insert(ty);
                return self
                    .expect(
                        node.span,
                        ty,
                        named,
                        Reason::Because("`as` cannot make a recursive type"),
                    )
                    .map(|()| ty);
            }
            (AnnotationKind::Alias(..), Some(_)) => {
                return Err(Diagnostic::error(
                    node.span,
                    "a declaration cannot name a part of itself with `as`",
                )
                .help("declare that part as a type of its own")
                .into());
            }
            (&AnnotationKind::Polymorphic { ref names, are_types, body }, _) => {
                return self.quantified_type(names, are_types, body, setting);
            }
            (AnnotationKind::Sum(left, right), _) => {
                (Head::Data(Data::SUM), self.written_types(&[*left, *right], setting)?)
            }
        };
        Ok(self.unifier.types.make(head, &parts))
    }

    /// The binding has brought the names into scope, unless its annotation is read on its own.
    fn quantified_type(
        &mut self,
        names: &[Name<'a>],
        are_types: bool,
        body: Annotation,
        setting: &mut Setting<'a, '_>,
    ) -> Inferred<Type> {
        let outer = self.context.scope.clone();
        for &name in names.iter().filter(|_| are_types) {
            if outer.get(Sort::Type, name.text).is_none_or(|member| member.span != name.span) {
                let named = TypeName::plain(self.fresh());
                self.context.scope.bind(Sort::Type, name, Entry::Type(named));
            }
        }
        let ty = self.written_type(body, setting);
        self.context.scope = outer;
        ty
    }

    pub(super) fn written_types(
        &mut self,
        annotations: &[Annotation],
        setting: &mut Setting<'a, '_>,
    ) -> Inferred<Vec<Type>> {
        deeper(|| {
            annotations.iter().map(|&annotation| self.written_type(annotation, setting)).collect()
        })
    }

    pub(super) fn named_type(
        &mut self,
        name: Name<'a>,
        arguments: &[Type],
        setting: &mut Setting<'a, '_>,
    ) -> Inferred<Type> {
        if let (Some((group, _)), None) = (&mut setting.declaration, name.owner) {
            self.define_alias(name, group)?;
        }
        let named = self.find_type(name)?;
        if named.parameters.len() != arguments.len() {
            let message = format!(
                "the type `{}` takes {}, but is given {}",
                self.tree.written(name),
                count(named.parameters.len(), "argument"),
                arguments.len()
            );
            return Err(Diagnostic::error(name.span, message)
                .help("arguments come before the name, as in `int list`")
                .into());
        }
        let ty = self.unifier.types.instantiate(named.body, &named.parameters, arguments);
        if self.unifier.is_exhausted() {
            Err(super::mismatch::too_large(name.span))
        } else {
            Ok(ty)
        }
    }
}
