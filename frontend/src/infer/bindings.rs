//! `let` and `let rec`, and generalisation.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::mismatch::too_large;
use super::patterns::{Names, bound_twice};
use super::quantifiers::Quantifier;
use super::restriction::Restriction;
use super::{Failure, Inference, Inferred, Reason};
use crate::core::{self, Binding, BindingKind, Variable};

use crate::syntax::{self, Let, PatternKind};
use crate::types::{Type, TypeVariable};
use crate::{Diagnostic, Span};

impl<'a> Inference<'a> {
    /// Adds the declaration's bindings to `bindings`, and its names to the scope.
    pub(super) fn declare(
        &mut self,
        declaration: &Let,
        bindings: &mut Vec<Binding>,
        is_item: bool,
    ) -> Inferred<()> {
        if let [_, _, ..] = declaration.bindings[..] {
            let mut seen = FxHashMap::default();
            for name in
                declaration.bindings.iter().flat_map(|&(pattern, _)| self.tree.names_in(pattern))
            {
                if let Some(first) = seen.insert(name.text, name.span) {
                    return Err(bound_twice(name, first));
                }
            }
        }
        if declaration.recursive {
            let steps =
                self.undone_on_failure(|this| this.recursive(&declaration.bindings, is_item));
            bindings.extend(steps.map_err(|failure| match failure {
                Failure::Report(error) => {
                    self.polymorphic_recursion(&declaration.bindings).unwrap_or(error).into()
                }
                Failure::Silent => failure,
            })?);
            return Ok(());
        }
        let mut all_names = Vec::new();
        for &(pattern, value) in &declaration.bindings {
            all_names.push(self.plain(pattern, value, is_item, bindings)?);
        }
        all_names.iter().for_each(|names| self.bind_all(names));
        Ok(())
    }

    fn enter_level(&mut self, is_item: bool, is_value: bool) {
        self.context.level += 1;
        if is_item {
            self.context.frame.annotation_level = self.context.level;
        }
        if is_item && is_value {
            self.context.frame.type_variables.clear();
        }
    }

    pub(super) fn plain(
        &mut self,
        pattern: syntax::Pattern,
        value: syntax::Expression,
        is_item: bool,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Names<'a>> {
        let (span, is_value) = (self.tree[pattern].span, self.is_value(value));
        let may_generalise = is_value || self.restriction != Restriction::Plain;
        if may_generalise {
            self.enter_level(is_item, is_value);
        } else if is_item {
            self.context.frame.annotation_level = self.context.level;
        }
        let (ty, quantifier) = (self.fresh(), self.quantifier_of(pattern));
        let (checked_pattern, mut names) =
            self.under(&quantifier, true, |this| this.lone_pattern(pattern, ty, Reason::None))?;
        self.context.frame.defining.push(pattern);
        let checked_value =
            self.under(&quantifier, true, |this| this.check(value, ty, this.reason_from(pattern)))?;
        self.context.frame.defining.pop();
        if self.is_lazy() && names.is_empty() {
            self.warn_of_idle_binding(pattern, value);
        }
        let is_value =
            is_value && !self.has_views(checked_pattern) && !self.makes_mutable(checked_value);
        let mut binding = match self.needs_match(checked_pattern) {
            true => self.bind_by_match(span, checked_pattern, checked_value, &mut names)?,
            false => Binding::monomorphic(checked_pattern, checked_value),
        };
        let variables: Vec<_> = names.values().map(|&(variable, _)| variable).collect();
        if may_generalise {
            let types: Vec<_> =
                variables.iter().map(|&variable| self.terms[variable].ty).chain([ty]).collect();
            if !is_value {
                self.restrict(span, &types, &mut binding, bindings)?;
            }
            binding.parameters = self.generalise(&types, &variables, span)?;
            if let (Restriction::Relaxed { was_needed }, false) = (&mut self.restriction, is_value)
            {
                *was_needed |=
                    variables.iter().any(|&variable| !self.terms[variable].parameters.is_empty());
            }
        }
        self.require_general(&quantifier)?;
        if !is_value && self.is_weak(ty) {
            self.restricted
                .extend(variables.into_iter().map(|variable| (variable, self.tree[value].span)));
        }
        bindings.push(binding);
        Ok(names)
    }

    /// Makes a binding that is not of a value safe to generalise.
    fn restrict(
        &mut self,
        span: Span,
        types: &[Type],
        binding: &mut Binding,
        earlier: &mut Vec<Binding>,
    ) -> Inferred<()> {
        self.settle_rolls()?;
        let (level, is_plain) = (self.context.level, self.restriction == Restriction::Plain);
        let mut weak = self.weak_variables(types.iter().map(|&ty| (ty, is_plain)).collect());
        weak.retain(|&variable| self.unifier.level(variable) >= level);
        if let BindingKind::Value(_, value) = &mut binding.kind
            && !weak.is_empty()
            && !is_plain
            && self.ends_in_value(*value)
        {
            let (pattern, path) = self.temporary("path", span, Type::INT);
            let [effects, chosen] = self.split_effects(span, *value, path, &mut 0);
            earlier.push(Binding::monomorphic(pattern, effects));
            *value = chosen;
            return Ok(());
        }
        binding.is_computation = true;
        weak.into_iter().for_each(|variable| self.unifier.hold(variable, level - 1));
        Ok(())
    }

    /// Whether it is a function whose parameter's type is still to be settled.
    fn is_weak(&mut self, ty: Type) -> bool {
        let Some((parameter, _)) = self.unifier.as_function(ty) else { return false };
        let variables = self.unifier.variables_in(parameter).unwrap_or_default();
        variables.into_iter().any(|variable| !self.unifier.is_generalised(variable))
    }

    fn reason_from(&self, pattern: syntax::Pattern) -> Reason<'a> {
        match self.tree[pattern].kind {
            PatternKind::Name(_) | PatternKind::Any => Reason::None,
            PatternKind::Annotated(_, annotation) => Reason::Annotation(self.tree[annotation].span),
            _ => Reason::Pattern(self.tree[pattern].span),
        }
    }

    fn recursive(
        &mut self,
        definitions: &[(syntax::Pattern, syntax::Expression)],
        is_item: bool,
    ) -> Inferred<Vec<Binding>> {
        // A lazy computation has one type, since its uses must share one choice.
        let generalises = definitions.iter().all(|&(_, value)| self.is_value(value));
        if generalises {
            self.enter_level(is_item, true);
        } else if is_item {
            self.context.frame.annotation_level = self.context.level;
        }
        let (mut wholes, mut members) = (Vec::new(), Vec::new());
        let quantifiers: Vec<_> =
            definitions.iter().map(|&(pattern, _)| self.quantifier_of(pattern)).collect();
        for (&(pattern, value), quantifier) in definitions.iter().zip(&quantifiers) {
            let whole = self.recursive_binder(pattern, quantifier, &mut members)?;
            if let Some(labels) = self.labels_of(value) {
                self.anticipate(labels, self.terms[whole].ty, Reason::None);
            }
            wholes.push(whole);
        }
        for ((&(pattern, value), whole), quantifier) in
            definitions.iter().zip(wholes).zip(&quantifiers)
        {
            let reason = match self.reason_from(pattern) {
                Reason::None => Reason::Recursion(self.tree[pattern].span),
                annotation => annotation,
            };
            members.push((
                whole,
                self.under(quantifier, false, |this| {
                    this.check(value, this.terms[whole].ty, reason)
                })?,
            ));
        }
        let (variables, types): (Vec<_>, Vec<_>) =
            members.iter().map(|&(variable, _)| (variable, self.terms[variable].ty)).unzip();
        let span = self.tree[definitions[0].0].span;
        if generalises && members.iter().any(|&(_, value)| self.makes_mutable(value)) {
            let level = self.context.level - 1;
            types
                .iter()
                .try_for_each(|&ty| self.unifier.lower(ty, level).map(drop))
                .map_err(|_| too_large(span))?;
        }
        let parameters =
            if generalises { self.generalise(&types, &variables, span)? } else { Rc::default() };
        quantifiers.iter().try_for_each(|quantifier| self.require_general(quantifier))?;
        let is_function = |&(_, value): &(_, core::Expression)| {
            matches!(self.terms[value].kind, core::ExpressionKind::Function(..))
        };
        if self.is_lazy() || members.iter().all(is_function) {
            return Ok(vec![Binding::new(parameters, BindingKind::Recursive(members))]);
        }
        let spans = definitions.iter().map(|&(_, value)| self.tree[value].span);
        let members: Vec<_> = members
            .into_iter()
            .zip(spans)
            .map(|((variable, value), span)| (variable, value, span))
            .collect();
        let steps = self.tie(&members)?;
        if parameters.is_empty() {
            return Ok(steps);
        }
        let (outer, pattern, parts) = self.export(span, &variables);
        for (&(pattern, _), variable) in definitions.iter().zip(outer) {
            self.context.scope.bind_variable(self.tree.names_in(pattern)[0], variable);
        }
        Ok(vec![Binding::new(
            parameters,
            BindingKind::Value(pattern, self.enclose(span, steps, parts)),
        )])
    }

    /// Brings the pattern's names into scope, and gives the variable for the whole value. Names for
    /// its parts get definitions of their own.
    fn recursive_binder(
        &mut self,
        pattern: syntax::Pattern,
        quantifier: &Quantifier<'a>,
        members: &mut Vec<(Variable, core::Expression)>,
    ) -> Inferred<Variable> {
        let (span, ty) = (self.tree[pattern].span, self.fresh());
        let (checked, names) =
            self.under(quantifier, false, |this| this.pattern(pattern, ty, Reason::None))?;
        let named = self.terms.as_variable(checked);
        if !self.is_lazy() && named.is_none() {
            return Err(Diagnostic::error(span, "`let rec` defines only names")
                .help("give the whole value a name, or leave out `rec`")
                .into());
        }
        self.bind_all(&names);
        let whole = named.unwrap_or_else(|| self.add_variable("whole", ty));
        for (name, &(variable, _)) in names.iter().filter(|_| named.is_none()) {
            let part = self.part_of(whole, pattern, name)?;
            self.expect(span, self.terms[part].ty, self.terms[variable].ty, Reason::None)?;
            members.push((variable, part));
        }
        Ok(whole)
    }

    /// Leaves the level that the binding entered.
    fn generalise(
        &mut self,
        types: &[Type],
        variables: &[Variable],
        span: Span,
    ) -> Inferred<Rc<[TypeVariable]>> {
        self.settle_rolls()?;
        self.context.level -= 1;
        self.hold_rolls()?;
        for &ty in if self.is_trial_monomorphic() { types } else { &[] } {
            self.unifier.lower(ty, self.context.level).map_err(|_| too_large(span))?;
        }
        let parameters: Rc<[_]> =
            self.unifier.generalise(types, self.context.level).map_err(|_| too_large(span))?.into();
        for &variable in variables {
            let ty = self.unifier.resolve(self.terms[variable].ty);
            let mut own = self.unifier.variables_in(ty).map_err(|_| too_large(span))?;
            own.retain(|&parameter| self.unifier.is_generalised(parameter));
            let binder = &mut self.terms.variables[variable];
            (binder.ty, binder.parameters) = (ty, own.into());
        }
        if self.context.level < self.context.frame.annotation_level {
            self.forget_generalised_names();
        }
        Ok(parameters)
    }

    /// A generalised variable belongs to its binding alone. If the `'a` of a binding after `and`
    /// could still reach it, unifying that would change a type that is already in use.
    fn forget_generalised_names(&mut self) {
        let unifier = &mut self.unifier;
        self.context.frame.type_variables.retain(|_, &mut ty| {
            let variables = unifier.variables_in(ty);
            variables.is_ok_and(|all| !all.iter().any(|&variable| unifier.is_generalised(variable)))
        });
    }
}
