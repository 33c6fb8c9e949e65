//! Locally abstract types, and annotations that ask for polymorphism.
//!
//! Such a type is a variable that unification cannot bind. A type that is declared in its scope gets
//! it as an extra parameter, so specialisation gives that type a layout for each use.

use super::mismatch::too_large;
use super::scope::{Entry, Sort, TypeName};
use super::{Inference, Inferred};
use crate::Diagnostic;
use crate::core;
use crate::syntax::{self, AnnotationKind, Name, PatternKind, absent};
use crate::types::{Head, Type, TypeVariable};

/// What a binding's annotation starts with, which may be nothing.
#[derive(Default)]
pub(super) struct Quantifier<'a> {
    variables: Vec<(Name<'a>, TypeVariable)>,
    are_types: bool,
}

impl<'a> Inference<'a> {
    fn quantify(&mut self, names: &[Name<'a>], are_types: bool) -> Quantifier<'a> {
        let variable = |&name: &Name<'a>| {
            let fresh = self.fresh();
            let Head::Variable(variable) = self.unifier.types.head(fresh) else {
                unreachable!("it is fresh")
            };
            (name, variable)
        };
        Quantifier { variables: names.iter().map(variable).collect(), are_types }
    }

    fn polymorphic_annotation(&self, pattern: syntax::Pattern) -> Option<syntax::Annotation> {
        let PatternKind::Annotated(_, annotation) = self.tree[pattern].kind else { return None };
        matches!(self.tree[annotation].kind, AnnotationKind::Polymorphic { .. })
            .then_some(annotation)
    }

    pub(super) fn quantifier_of(&mut self, pattern: syntax::Pattern) -> Quantifier<'a> {
        match self.polymorphic_annotation(pattern).map(|annotation| &self.tree[annotation].kind) {
            Some(AnnotationKind::Polymorphic { names, are_types, .. }) => {
                self.quantify(names, *are_types)
            }
            _ => Quantifier::default(),
        }
    }

    /// Does the work with the names in scope. They are rigid unless the binding is recursive: there a
    /// call must be able to unify them with another member's.
    pub(super) fn under<T>(
        &mut self,
        quantifier: &Quantifier<'a>,
        is_rigid: bool,
        work: impl FnOnce(&mut Self) -> Inferred<T>,
    ) -> Inferred<T> {
        if quantifier.variables.is_empty() {
            return work(self);
        }
        let (scope, captured, mut shadowed) =
            (self.context.scope.clone(), self.context.captured.len(), Vec::new());
        for &(name, variable) in &quantifier.variables {
            let ty = self.unifier.types.variable(variable);
            if quantifier.are_types {
                self.context.scope.bind(Sort::Type, name, Entry::Type(TypeName::plain(ty)));
                self.context.captured.push(variable);
            } else {
                shadowed.push((name.text, self.context.frame.type_variables.insert(name.text, ty)));
            }
            let mark = if quantifier.are_types { "" } else { "'" };
            self.unifier.rigid.extend(is_rigid.then(|| (variable, format!("{mark}{}", name.text))));
        }
        let result = work(self);
        self.context.scope = scope;
        self.context.captured.truncate(captured);
        quantifier
            .variables
            .iter()
            .for_each(|(_, variable)| _ = self.unifier.rigid.remove(variable));
        for (name, former) in shadowed.into_iter().rev() {
            self.context.frame.type_variables.remove(name);
            self.context.frame.type_variables.extend(former.map(|ty| (name, ty)));
        }
        result
    }

    /// Comes once the level of the variables has been left.
    pub(super) fn require_general(&mut self, quantifier: &Quantifier) -> Inferred<()> {
        let types: Vec<Type> = quantifier
            .variables
            .iter()
            .map(|&(_, variable)| self.unifier.types.variable(variable))
            .collect();
        let Some(last) = (0..types.len())
            .find(|&last| !self.unifier.are_general(&types[..=last], self.context.level))
        else {
            return Ok(());
        };
        let (name, [shown]) = (quantifier.variables[last].0, self.show([types[last]]));
        let reason = if self.unifier.is_open(types[last]) {
            "it is tied to another type, or to a computed value".to_owned()
        } else {
            format!("the definition needs it to be `{shown}`")
        };
        Err(Diagnostic::error(name.span, "this type must be able to stand for any other")
            .label(reason)
            .into())
    }

    /// `fun (type a) -> body`
    pub(super) fn new_type(
        &mut self,
        name: Name<'a>,
        body: syntax::Expression,
    ) -> Inferred<core::Expression> {
        self.context.level += 1;
        let quantifier = self.quantify(&[name], true);
        let (body, ty) = self.under(&quantifier, true, |this| this.infer(body))?;
        self.context.level -= 1;
        self.require_general(&quantifier)?;
        self.unifier.lower(ty, self.context.level).map_err(|_| too_large(name.span))?;
        Ok(body)
    }

    /// The refusal for a `let rec` that has failed, if each of its functions would have passed with
    /// the annotations taken on trust.
    pub(super) fn polymorphic_recursion(
        &mut self,
        definitions: &[(syntax::Pattern, syntax::Expression)],
    ) -> Option<Diagnostic> {
        let first =
            definitions.iter().find_map(|&(pattern, _)| self.polymorphic_annotation(pattern))?;
        if std::mem::replace(&mut self.suspects.is_diagnosing, true) {
            return None;
        }
        let outcome = self.undone_on_failure(|this| {
            for &(pattern, _) in definitions {
                let value = this
                    .polymorphic_annotation(pattern)
                    .map(|annotation| this.specified_value(annotation))
                    .transpose()?;
                this.tree.names_in(pattern).into_iter().for_each(|name| {
                    this.context.scope.bind(
                        Sort::Value,
                        name,
                        value.clone().map_or(Entry::Broken, Entry::Value),
                    )
                });
            }
            definitions.iter().try_for_each(|&(pattern, value)| {
                this.plain(pattern, value, false, &mut Vec::new()).map(drop)
            })
        });
        self.suspects.is_diagnosing = false;
        outcome.ok().map(|()| absent::POLYMORPHIC_RECURSION.error(self.tree[first].span))
    }
}
