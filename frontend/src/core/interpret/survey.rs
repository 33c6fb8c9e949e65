//! What the machine looks up about a program instead of working it out at every step. None of it
//! affects the program's meaning.

use cranelift_entity::{EntitySet, SecondaryMap};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::core::{BindingKind, Expression, ExpressionKind, Pattern, Terms, Variable};
use crate::limits::deeper;

/// An immediate expression is evaluated by recursion, so it must be shallow.
const DEEPEST_IMMEDIATE: usize = 16;

#[derive(Clone, Copy, Default)]
pub(super) enum Home {
    /// Outside every function, so it is bound at most once.
    #[default]
    TopLevel,
    /// In this slot of each call of the function. A slot is used again once its scope has ended.
    Local { function: Expression, slot: usize },
}

#[derive(Default)]
pub(super) struct Survey {
    pub(super) homes: SecondaryMap<Variable, Home>,
    /// The variables that the closures of a group hold: those of enclosing functions that it uses.
    captures: Vec<IndexSet<Variable, FxBuildHasher>>,
    /// The functions of a `let rec` are one group, and any other is alone in its own.
    groups: SecondaryMap<Expression, usize>,
    /// The function that each variable of a `let rec` stands for.
    pub(super) recursive: SecondaryMap<Variable, Option<Expression>>,
    /// The expressions that neither call, branch nor bind.
    pub(super) immediate: EntitySet<Expression>,
}

/// The function being surveyed, and its first free slot.
type Scope = Option<(Expression, usize)>;

impl Survey {
    pub(super) fn of(terms: &Terms, main: Expression) -> Self {
        let mut survey = Self::default();
        survey.expression(terms, main, None);
        survey
    }

    pub(super) fn captures(&self, function: Expression) -> &IndexSet<Variable, FxBuildHasher> {
        &self.captures[self.groups[function]]
    }

    fn declare(&mut self, variable: Variable, scope: &mut Scope) {
        if let Some((function, slot)) = scope {
            self.homes[variable] = Home::Local { function: *function, slot: *slot };
            *slot += 1;
        }
    }

    fn pattern(&mut self, terms: &Terms, pattern: Pattern, scope: &mut Scope) {
        terms.variables_in(pattern).into_iter().for_each(|variable| self.declare(variable, scope));
    }

    fn mention(&mut self, variable: Variable, scope: Scope) {
        if let (Home::Local { function: owner, .. }, Some((user, _))) =
            (self.homes[variable], scope)
            && owner != user
            && self.recursive[variable].is_none_or(|other| self.groups[other] != self.groups[user])
        {
            self.captures[self.groups[user]].insert(variable);
        }
    }

    fn group(&mut self, terms: &Terms, functions: &[Expression], outer: Scope) {
        let group = self.captures.len();
        self.captures.push(IndexSet::default());
        functions.iter().for_each(|&function| self.groups[function] = group);
        for &function in functions {
            let ExpressionKind::Function(parameters, body) = &terms[function].kind else {
                unreachable!("a strict program's `let rec` defines only functions")
            };
            // Slot 0 holds the closure.
            let mut scope = Some((function, 1));
            parameters.iter().for_each(|&pattern| self.pattern(terms, pattern, &mut scope));
            self.expression(terms, *body, scope);
        }
        self.captures[group].clone().into_iter().for_each(|variable| self.mention(variable, outer));
    }

    /// Gives the expression's depth if it is immediate.
    fn expression(&mut self, terms: &Terms, this: Expression, scope: Scope) -> Option<usize> {
        let depth = deeper(|| self.form(terms, this, scope));
        self.immediate.extend(depth.map(|_| this));
        depth
    }

    fn form(&mut self, terms: &Terms, this: Expression, mut scope: Scope) -> Option<usize> {
        use ExpressionKind::*;
        match &terms[this].kind {
            Literal(_) => {}
            Variable(variable, _) => self.mention(*variable, scope),
            Function(..) => self.group(terms, &[this], scope),
            kind @ (Primitive(..) | Construct(..) | List(_) | Field(..) | Apply(..) | If(..)) => {
                let parts = terms.children(this).into_iter();
                let depths: Vec<_> =
                    parts.map(|part| self.expression(terms, part, scope)).collect();
                let deepest =
                    depths.into_iter().try_fold(0, |most, depth| Some(most.max(depth?)))?;
                let is_plain = !matches!(kind, Apply(..) | If(..)) && deepest < DEEPEST_IMMEDIATE;
                return is_plain.then_some(deepest + 1);
            }
            Match(scrutinee, arms) => {
                self.expression(terms, *scrutinee, scope);
                for arm in arms {
                    let mut scope = scope;
                    self.pattern(terms, arm.pattern, &mut scope);
                    for part in arm.guard.into_iter().chain([arm.body]) {
                        self.expression(terms, part, scope);
                    }
                }
                return None;
            }
            Block(bindings, result) => {
                bindings.iter().for_each(|binding| self.binding(terms, &binding.kind, &mut scope));
                self.expression(terms, *result, scope);
                return None;
            }
        }
        Some(0)
    }

    fn binding(&mut self, terms: &Terms, binding: &BindingKind, scope: &mut Scope) {
        match binding {
            BindingKind::Value(pattern, value) => {
                self.expression(terms, *value, *scope);
                self.pattern(terms, *pattern, scope);
            }
            BindingKind::Recursive(members) => {
                for &(variable, function) in members {
                    self.declare(variable, scope);
                    self.recursive[variable] = Some(function);
                }
                let functions: Vec<_> = members.iter().map(|&(_, function)| function).collect();
                self.group(terms, &functions, *scope);
            }
        }
    }
}
