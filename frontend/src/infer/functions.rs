//! `fun`, with its labels and defaults.
//!
//! ```text
//! fun ?(x = d) y -> e   ==>   fun given y -> let x = match given with Some v -> v | None -> d in e
//! ```

use super::{Inference, Inferred, Reason};
use crate::Span;
use crate::core::{Arm, Binding, Expression, ExpressionKind, Pattern, PatternKind};
use crate::syntax::{self, ExpressionKind as Syntax, Label, Parameter};
use crate::types::{Data, Head, SOME, Type};

impl<'a> Inference<'a> {
    /// The head of a function type with this label, and a fresh type for its parameter.
    pub(super) fn fresh_arrow(&mut self, label: Option<Label>) -> (Head, Type) {
        let parameter = self.fresh();
        self.arrow(label, parameter)
    }

    pub(super) fn arrow(&mut self, label: Option<Label>, parameter: Type) -> (Head, Type) {
        let types = &mut self.unifier.types;
        let head = types.arrow(label.map(|label| (label.name.text, label.is_optional)));
        let is_optional = label.is_some_and(|label| label.is_optional);
        (
            head,
            if is_optional {
                types.make(Head::Data(Data::OPTION), &[parameter])
            } else {
                parameter
            },
        )
    }

    pub(super) fn arrows(&mut self, arrows: &[(Head, Type)], result: Type) -> Type {
        arrows.iter().rfold(result, |result, &(head, parameter)| {
            self.unifier.types.make(head, &[parameter, result])
        })
    }

    /// A type with the function's labels, if it has any. Calls from elsewhere in its `let rec` need them.
    pub(super) fn labels_of(&mut self, mut function: syntax::Expression) -> Option<Type> {
        let mut labels = Vec::new();
        loop {
            function = match &self.tree[function].kind {
                Syntax::Function(parameters, body) => {
                    labels.extend(parameters.iter().map(|parameter| parameter.label));
                    *body
                }
                Syntax::NewType(_, inner) | Syntax::Annotated(inner, _) => *inner,
                Syntax::Cases(_) => break labels.push(None),
                _ => break,
            };
        }
        labels.iter().any(Option::is_some).then(|| {
            let (arrows, result): (Vec<_>, _) =
                (labels.into_iter().map(|label| self.fresh_arrow(label)).collect(), self.fresh());
            self.arrows(&arrows, result)
        })
    }

    pub(super) fn function(
        &mut self,
        span: Span,
        parameters: &[Parameter<'a>],
        body: syntax::Expression,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<Expression> {
        let (arrows, result): (Vec<_>, _) = (
            parameters.iter().map(|parameter| self.fresh_arrow(parameter.label)).collect(),
            self.fresh(),
        );
        let ty = self.arrows(&arrows, result);
        // A recursive function's type starts out unknown, but its own body may then decide it.
        let reason = match (self.anticipate(ty, expected, reason), reason) {
            (_, Reason::Recursion(_)) => reason,
            (from_context, _) => from_context,
        };
        let (outer, mut patterns, mut defaults) =
            (self.context.scope.clone(), Vec::new(), Vec::new());
        for (parameter, (_, ty)) in parameters.iter().zip(arrows) {
            let here = self.tree[parameter.pattern].span;
            let given =
                parameter.default.map(|default| self.with_default(ty, default)).transpose()?;
            let (pattern, names) = self.lone_pattern(
                parameter.pattern,
                given.map_or(ty, |(_, value)| self.terms[value].ty),
                reason,
            )?;
            self.bind_all(&names);
            patterns.push(given.map_or(pattern, |(given, _)| given));
            defaults.extend(given.map(|(_, value)| (here, pattern, value)));
        }
        let body = self.check(body, result, reason)?;
        self.context.scope = outer;
        let mut body = self.after_defaults(body, defaults)?;
        for place in (0..patterns.len()).rev() {
            if self.needs_match(patterns[place]) {
                let (pattern, here) = (patterns[place], self.tree[parameters[place].pattern].span);
                let (rest, (parameter, argument)) = (
                    patterns.split_off(place + 1),
                    self.temporary("argument", here, self.terms[pattern].ty),
                );
                let rest = self.lambda(span, rest, body);
                (patterns[place], body) =
                    (parameter, self.lone_match(here, argument, pattern, rest)?);
            }
        }
        Ok(self.add(span, ty, ExpressionKind::Function(patterns, body)))
    }

    /// A pattern for the option that is passed, and the value in it or else the default.
    fn with_default(
        &mut self,
        option: Type,
        default: syntax::Expression,
    ) -> Inferred<(Pattern, Expression)> {
        let (span, ty) = (self.tree[default].span, self.unifier.types.arguments(option)[0]);
        let default = self.check(default, ty, Reason::None)?;
        let [(parameter, given), (inner, body)] =
            [self.temporary("given", span, option), self.temporary("value", span, ty)];
        let pattern = self.add_pattern(span, option, PatternKind::Construct(SOME, vec![inner]));
        let arms =
            vec![Arm { pattern, guard: None, body }, self.default_arm(span, option, default)];
        Ok((parameter, self.add(span, ty, ExpressionKind::Match(given, arms))))
    }

    /// As in OCaml, the defaults are computed once the functions directly inside have their
    /// arguments too.
    fn after_defaults(
        &mut self,
        body: Expression,
        defaults: Vec<(Span, Pattern, Expression)>,
    ) -> Inferred<Expression> {
        if defaults.is_empty() {
            return Ok(body);
        }
        let (mut holder, mut inner) = (None, body);
        while let ExpressionKind::Function(_, next) = self.terms[inner].kind {
            (holder, inner) = (Some(inner), next);
        }
        for (span, pattern, value) in defaults.into_iter().rev() {
            inner = match self.needs_match(pattern) {
                true => self.lone_match(span, value, pattern, inner)?,
                false => self.enclose(span, vec![Binding::monomorphic(pattern, value)], inner),
            };
        }
        match holder.map(|holder| &mut self.terms.expressions[holder].kind) {
            Some(ExpressionKind::Function(_, innermost)) => *innermost = inner,
            _ => return Ok(inner),
        }
        Ok(body)
    }
}
