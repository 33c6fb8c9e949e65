//! `let` and `let rec`: generalisation and the value restriction.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::mismatch::too_large;
use super::patterns::{Names, bound_twice};
use super::{Inference, Inferred, Reason};
use crate::core::{self, Binding, BindingKind, Variable};
use crate::limits::deeper;
use crate::syntax::{self, ExpressionKind as Syntax, Let, PatternKind, Statement};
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
            bindings.push(self.recursive(&declaration.bindings, is_item)?);
            return Ok(());
        }
        let mut all_names = Vec::new();
        for &(pattern, value) in &declaration.bindings {
            let (binding, names) = self.plain(pattern, value, is_item)?;
            bindings.push(binding);
            all_names.push(names);
        }
        all_names.iter().for_each(|names| self.bind_all(names));
        Ok(())
    }

    fn enter_level(&mut self, is_item: bool) {
        self.context.level += 1;
        if is_item {
            self.context.scope.type_variables.clear();
            self.context.annotation_level = self.context.level;
        }
    }

    fn plain(
        &mut self,
        pattern: syntax::Pattern,
        value: syntax::Expression,
        is_item: bool,
    ) -> Inferred<(Binding, Names<'a>)> {
        let (span, generalises) = (self.tree[pattern].span, self.is_value(value));
        if generalises {
            self.enter_level(is_item);
        } else if is_item {
            self.context.annotation_level = 0;
        }
        let ty = self.fresh();
        let (checked_pattern, names) = self.lone_pattern(pattern, ty, Reason::None)?;
        self.context.defining.push(pattern);
        let checked_value = self.check(value, ty, self.reason_from(pattern))?;
        self.context.defining.pop();

        if self.is_lazy() && names.is_empty() {
            self.warn_of_idle_binding(pattern, value);
        }
        let variables: Vec<_> = names.values().map(|&(variable, _)| variable).collect();
        let mut binding = Binding::monomorphic(checked_pattern, checked_value);
        if generalises {
            binding.parameters = self.generalise(&[ty], &variables, span)?;
        } else if self.is_open_function(ty) {
            self.restricted
                .extend(variables.into_iter().map(|variable| (variable, self.tree[value].span)));
        }
        Ok((binding, names))
    }

    fn is_open_function(&mut self, ty: Type) -> bool {
        let Some((parameter, _)) = self.unifier.as_function(ty) else { return false };
        self.unifier.variables_in(parameter).is_ok_and(|variables| !variables.is_empty())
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
    ) -> Inferred<Binding> {
        // A lazy computation has one type, since its uses must share one choice.
        let generalises = definitions.iter().all(|&(_, value)| self.is_value(value));
        if generalises {
            self.enter_level(is_item);
        } else if is_item {
            self.context.annotation_level = 0;
        }
        let (mut wholes, mut members) = (Vec::new(), Vec::new());
        for &(pattern, value) in definitions {
            wholes.push(self.recursive_binder(pattern, value, &mut members)?);
        }
        for (&(pattern, value), whole) in definitions.iter().zip(wholes) {
            let reason = match self.reason_from(pattern) {
                Reason::None => Reason::Recursion(self.tree[pattern].span),
                annotation => annotation,
            };
            members.push((whole, self.check(value, self.terms[whole].ty, reason)?));
        }
        let (variables, types): (Vec<_>, Vec<_>) =
            members.iter().map(|&(variable, _)| (variable, self.terms[variable].ty)).unzip();
        let parameters = if generalises {
            self.generalise(&types, &variables, self.tree[definitions[0].0].span)?
        } else {
            Rc::default()
        };
        Ok(Binding { parameters, kind: BindingKind::Recursive(members) })
    }

    /// Brings the pattern's names into scope, and gives the variable for the whole value. Names for
    /// its parts get definitions of their own.
    fn recursive_binder(
        &mut self,
        pattern: syntax::Pattern,
        value: syntax::Expression,
        members: &mut Vec<(Variable, core::Expression)>,
    ) -> Inferred<Variable> {
        let (span, ty) = (self.tree[pattern].span, self.fresh());
        let (checked, names) = self.pattern(pattern, ty, Reason::None)?;
        let named = self.terms.as_variable(checked);
        if !self.is_lazy() && (named.is_none() || !self.tree.is_function(value)) {
            return Err(Diagnostic::error(span, "`let rec` and `fix` define only functions")
                .also(self.tree[value].span, "this is not written as a function")
                .help("give it a parameter, or leave out `rec`")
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
        let parameters: Rc<[_]> =
            self.unifier.generalise(types, self.context.level).map_err(|_| too_large(span))?.into();
        for &variable in variables {
            let ty = self.unifier.resolve(self.terms[variable].ty);
            let mut own = self.unifier.variables_in(ty).map_err(|_| too_large(span))?;
            own.retain(|&parameter| self.unifier.is_generalised(parameter));
            let binder = &mut self.terms.variables[variable];
            (binder.ty, binder.parameters) = (ty, own.into());
        }
        if self.context.level < self.context.annotation_level {
            self.forget_generalised_names();
        }
        Ok(parameters)
    }

    /// A generalised variable belongs to its binding alone. If the `'a` of a binding after `and`
    /// could still reach it, unifying that would change a type that is already in use.
    fn forget_generalised_names(&mut self) {
        let unifier = &mut self.unifier;
        self.context.scope.type_variables.retain(|_, &mut ty| {
            let variables = unifier.variables_in(ty);
            variables.is_ok_and(|all| !all.iter().any(|&variable| unifier.is_generalised(variable)))
        });
    }

    /// Whether evaluating the expression does no input, output, choosing or looping. Only then may
    /// specialisation evaluate it once for each of its types.
    fn is_value(&self, expression: syntax::Expression) -> bool {
        let all = |parts: &mut dyn Iterator<Item = syntax::Expression>| {
            deeper(|| Iterator::all(&mut { parts }, |part| self.is_value(part)))
        };
        match &self.tree[expression].kind {
            Syntax::Number(_)
            | Syntax::String(_)
            | Syntax::Name(_)
            | Syntax::Function(..)
            | Syntax::Cases(_) => true,
            Syntax::Construct(_, argument) => all(&mut argument.iter().copied()),
            Syntax::Tuple(parts) | Syntax::List(parts) => all(&mut parts.iter().copied()),
            Syntax::Record { base, fields } => {
                all(&mut fields.iter().map(|&(_, value)| value).chain(*base))
            }
            Syntax::Field(inner, _) | Syntax::Annotated(inner, _) => all(&mut [*inner].into_iter()),
            Syntax::If { condition, then, otherwise, .. } => {
                all(&mut [*condition, *then].into_iter().chain(*otherwise))
            }
            Syntax::Match(scrutinee, arms) => all(&mut [*scrutinee]
                .into_iter()
                .chain(arms.iter().flat_map(|arm| arm.guard.into_iter().chain([arm.body])))),
            Syntax::Block(statements, result) => {
                let binds_values = |statement: &Statement| {
                    let Statement::Let(inner) = statement else { return false };
                    all(&mut inner.bindings.iter().map(|&(_, value)| value))
                };
                all(&mut [*result].into_iter()) && statements.iter().all(binds_values)
            }
            // Injections and `roll` are constructors in all but spelling, unless redefined.
            Syntax::Apply(function, arguments) => {
                let builds = |name| {
                    matches!(name, "inl" | "inr" | "roll") && !self.prelude.may_be_shadowed(name)
                };
                matches!(self.tree[*function].kind, Syntax::Name(name) if builds(name.text))
                    && all(&mut arguments.iter().copied())
            }
            Syntax::Infix(..)
            | Syntax::Negate(_)
            | Syntax::Assert(_)
            | Syntax::FlexibleMatch(..)
            | Syntax::Free => false,
        }
    }
}
