//! A `fun` of several parameters is a *stage* for each, which returns a closure of the next.

use std::rc::Rc;

use pcf_ir::core::{self, Expression, ExpressionKind, Pattern, PatternKind};
use pcf_ir::types::Type;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Group, Translator};
use crate::language::{Access, Action, FunctionId, Head, Step, Value};

/// With more plain parameters in a row, copying each into every later stage would take too long.
const MOST_COPIED: usize = 16;

/// A `fun`, the place of a parameter, and the type of the stage that takes it.
type Stage = (Expression, usize, Type);

impl Translator<'_> {
    /// The value of a function's body, or of the program.
    pub(super) fn body(&mut self, body: Expression) -> Value {
        let mut tails = vec![body];
        while let Some(tail) = tails.pop() {
            match &self.terms[tail].kind {
                ExpressionKind::Apply(..) => _ = self.frame.tail_calls.insert(tail),
                ExpressionKind::If(_, then, otherwise) => tails.extend([then, otherwise]),
                ExpressionKind::Match(_, arms) => tails.extend(arms.iter().map(|arm| arm.body)),
                ExpressionKind::Try(_, arms) => tails.extend(arms.iter().map(|arm| arm.body)),
                ExpressionKind::Block(_, result) => tails.push(*result),
                _ => {}
            }
        }
        self.value(body)
    }

    /// Writes the stage's function, and gives its captures.
    fn stage(
        &mut self,
        id: FunctionId,
        name: Rc<str>,
        group: Option<usize>,
        (function, place, ty): Stage,
    ) -> Vec<core::Variable> {
        let ExpressionKind::Function(patterns, body) = &self.terms[function].kind else {
            unreachable!("it is a function")
        };
        self.places.functions.insert((function, place), id);
        self.function(id, (name.clone(), self.terms[function].position), group, |this| {
            let (parameter, next) =
                (this.builder.temporary(), (function, place + 1, this.types.arguments(ty)[1]));
            this.bind(patterns[place], parameter.into());
            let Some((_, early)) = patterns[place + 1..].split_last() else {
                return (vec![parameter], this.body(*body));
            };
            let is_plain = |&&pattern: &&Pattern| {
                this.terms.as_variable(pattern).is_some()
                    || matches!(this.terms[pattern].kind, PatternKind::Any)
            };
            let result = match early.iter().take_while(is_plain).count() {
                ..=MOST_COPIED => this.lambda(name, next),
                count => this.collector(name, next, &early[..count]),
            };
            (vec![parameter], result)
        })
    }

    fn function_value(&mut self, id: FunctionId, ty: Type, captures: &[Value]) -> Value {
        let closure = self.builder.compute(self.closure(id, ty), captures);
        if self.survey.has_identity(ty) {
            self.builder.act(Action::Cell(0, 1), &[closure])
        } else {
            closure
        }
    }

    pub(super) fn lambda(&mut self, name: Rc<str>, stage @ (.., ty): Stage) -> Value {
        let id = self.reserve();
        let captures = self.stage(id, name, None, stage).into_iter();
        let captures: Vec<_> = captures.map(|capture| self.variable(capture)).collect();
        self.function_value(id, ty, &captures)
    }

    /// The same as [`Self::lambda`], where the stages for these plain parameters each add theirs to a
    /// list. The last takes the list apart.
    fn collector(
        &mut self,
        name: Rc<str>,
        (function, place, ty): Stage,
        plain: &[Pattern],
    ) -> Value {
        let types = std::iter::successors(Some(ty), |&ty| self.types.arguments(ty).get(1).copied());
        let types: Vec<_> = types.take(plain.len() + 1).collect();
        let ids: Vec<_> = types.iter().map(|_| self.reserve()).collect();
        let captures = self.stage(
            ids[plain.len()],
            name.clone(),
            None,
            (function, place + plain.len(), types[plain.len()]),
        );
        let parameters: Vec<_> =
            plain.iter().map(|&pattern| self.terms.as_variable(pattern)).collect();
        let is_parameter: FxHashSet<_> = parameters.iter().flatten().collect();
        let free: Vec<_> =
            captures.iter().copied().filter(|capture| !is_parameter.contains(capture)).collect();
        for next in 1..=plain.len() {
            self.function(
                ids[next - 1],
                (name.clone(), self.terms[function].position),
                None,
                |this| {
                    let own = vec![this.builder.temporary(), this.builder.temporary()];
                    let mut list =
                        this.builder.compute(Head::Construct(0), &[own[0].into(), own[1].into()]);
                    if next < plain.len() {
                        return (own, this.function_value(ids[next], types[next], &[list]));
                    }
                    let mut values = FxHashMap::default();
                    for parameter in parameters.iter().rev() {
                        values.extend(parameter.map(|parameter| {
                            (parameter, this.builder.compute(Head::Part(1), &[list]))
                        }));
                        list = this.builder.compute(Head::Part(0), &[list]);
                    }
                    values.extend((0..).zip(&free).map(|(index, &free)| {
                        (free, this.builder.compute(Head::Part(index), &[list]))
                    }));
                    let captures: Vec<_> = captures.iter().map(|capture| values[capture]).collect();
                    (own, this.function_value(ids[next], types[next], &captures))
                },
            );
        }
        let free: Vec<_> = free.into_iter().map(|free| self.variable(free)).collect();
        let list = self.builder.compute(Head::Construct(0), &free);
        self.function_value(ids[0], ty, &[list])
    }

    pub(super) fn recursive(&mut self, members: &[(core::Variable, Expression)]) {
        let (group, ids) =
            (self.groups.len(), members.iter().map(|_| self.reserve()).collect::<Vec<_>>());
        self.groups.push(Group::default());
        for (&(variable, _), &id) in members.iter().zip(&ids) {
            if self.survey.has_identity(self.terms[variable].ty) {
                let step =
                    Step::Copy(self.binder(variable), self.builder.act(Action::Cell(0, 1), &[]));
                self.builder.push(step);
            } else {
                self.groups[group].members.insert(variable, id);
            }
        }
        for (&(variable, function), &id) in members.iter().zip(&ids) {
            self.stage(
                id,
                self.terms[variable].name.clone(),
                Some(group),
                (function, 0, self.terms[variable].ty),
            );
        }
        let free: Vec<_> = std::mem::take(&mut self.groups[group].free)
            .into_iter()
            .map(|free| self.variable(free))
            .collect();
        let tuple = self.builder.compute(Head::Construct(0), &free);
        for (&(variable, _), id) in members.iter().zip(ids) {
            let (own, ty) = (self.binder(variable), self.terms[variable].ty);
            let closure = self.builder.compute(self.closure(id, ty), &[tuple]);
            match self.survey.has_identity(ty) {
                true => {
                    _ = self.builder.act(
                        Action::Store(Access::Field(0)),
                        &[own.into(), Value::Number(0), closure],
                    )
                }
                false => self.builder.push(Step::Copy(own, closure)),
            }
        }
    }
}
