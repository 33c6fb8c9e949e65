//! Applying a function to arguments. A name on its own is applied to none.

use super::builtins::Builtin;
use super::mismatch::{Argument, too_large};
use super::names::Meaning;
use super::{Failure, Inference, Inferred, Reason};
use crate::core::{self, ExpressionKind};
use crate::diagnostic::count;
use crate::syntax::lazy::CHOICE;
use crate::syntax::{self, ExpressionKind as Syntax, Name};
use crate::types::Type;
use crate::{Diagnostic, Span};

/// What is known about the function of an application, for errors.
#[derive(Clone, Copy)]
pub(super) struct Callee<'a> {
    pub(super) name: Option<&'a str>,
    pub(super) span: Span,
    pub(super) variable: Option<core::Variable>,
    pub(super) is_infix: bool,
}

impl Callee<'_> {
    pub(super) fn described(self) -> String {
        self.name.map_or("this function".to_owned(), |name| format!("`{name}`"))
    }
}

impl<'a> Inference<'a> {
    /// `span` is where a run-time error in a built-in function is reported.
    pub(super) fn application(
        &mut self,
        function: syntax::Expression,
        arguments: &[syntax::Expression],
        span: Span,
    ) -> Inferred<core::Expression> {
        let node = &self.tree[function];
        let is_infix =
            arguments.first().is_some_and(|&first| self.tree[first].span.start < node.span.start);
        let mut callee = Callee { name: None, span: node.span, variable: None, is_infix };
        let Syntax::Name(name) = node.kind else {
            let (function, _) = self.infer(function)?;
            return self.apply(function, callee, arguments, 0, span);
        };
        callee.name = Some(name.text);
        let has_label = arguments.first().is_some_and(|&first| {
            matches!(self.tree[first].kind, Syntax::Literal(core::Literal::String(_)))
        });
        if let Some((function, taken)) = self.known_format(name, callee, arguments, span)? {
            return self.apply(function, callee, arguments, taken, span);
        }
        match self.look_up(name, has_label)? {
            Meaning::Builtin(builtin) => self.apply_builtin(builtin, callee, arguments, span),
            Meaning::Variable(variable) => {
                callee.variable = Some(variable);
                let function = self.instantiate(variable, name.span)?;
                let function = self.at_own_type(variable, function, name.span)?;
                self.apply(function, callee, arguments, 0, span)
            }
            Meaning::Broken => {
                // The program will not be compiled, so any expression of any type will do.
                let ty = self.fresh();
                let placeholder = self.constant(span, ty, 0);
                self.apply(placeholder, callee, arguments, 0, span)
            }
        }
    }

    pub(super) fn instantiate(
        &mut self,
        variable: core::Variable,
        span: Span,
    ) -> Inferred<core::Expression> {
        let core::Binder { ty, parameters, .. } = self.terms[variable].clone();
        let fresh =
            |&parameter| self.unifier.fresh(self.context.level, self.unifier.class(parameter));
        let arguments: Vec<_> = parameters.iter().map(fresh).collect();
        let ty = self.unifier.types.instantiate(ty, &parameters, &arguments);
        if self.unifier.is_exhausted() {
            return Err(too_large(span));
        }
        Ok(self.add(span, ty, ExpressionKind::Variable(variable, arguments)))
    }

    /// Applies `function` to the arguments after the first `taken`.
    fn apply(
        &mut self,
        function: core::Expression,
        callee: Callee<'a>,
        arguments: &[syntax::Expression],
        taken: usize,
        span: Span,
    ) -> Inferred<core::Expression> {
        let (mut ty, mut checked) = (self.terms[function].ty, Vec::new());
        for (index, &argument) in arguments.iter().enumerate().skip(taken) {
            let Some((parameter, result)) = self.expose_function(ty) else {
                // A strict program reads `1 ? 2` as `1 (? 2)`, and the `?` is the thing to explain.
                if let Syntax::Apply(operator, _) = self.tree[argument].kind
                    && let Syntax::Name(name @ Name { text: CHOICE, .. }) = self.tree[operator].kind
                {
                    self.look_up(name, false)?;
                }
                return Err(self.not_a_function(callee, ty, arguments, index));
            };
            checked.push(self.check(
                argument,
                parameter,
                Reason::Argument(Argument { callee, index, is_whole: true }),
            )?);
            ty = result;
        }
        Ok(if checked.is_empty() {
            function
        } else {
            self.add_application(span, ty, function, checked)
        })
    }

    fn expose_function(&mut self, ty: Type) -> Option<(Type, Type)> {
        self.unifier.as_function(ty).or_else(|| {
            let (parameter, result) = (self.fresh(), self.fresh());
            let function = self.unifier.types.function(&[parameter], result);
            self.unifier.unify(ty, function).ok().map(|()| (parameter, result))
        })
    }

    /// With all its operands a built-in is expanded in place; otherwise it becomes a function.
    fn apply_builtin(
        &mut self,
        builtin: Builtin,
        callee: Callee<'a>,
        arguments: &[syntax::Expression],
        span: Span,
    ) -> Inferred<core::Expression> {
        let (parameters, result) = self.builtin_type(builtin, callee.span);
        if arguments.len() < parameters.len() {
            let (patterns, operands) =
                parameters.iter().map(|&ty| self.temporary("operand", span, ty)).unzip();
            let body = self.expand(builtin, operands, result, span)?;
            let function = self.lambda(span, patterns, body);
            return self.apply(function, callee, arguments, 0, span);
        }
        let mut operands = Vec::new();
        for (index, (&argument, &ty)) in arguments.iter().zip(&parameters).enumerate() {
            operands.push(self.check(
                argument,
                ty,
                Reason::Argument(Argument { callee, index, is_whole: true }),
            )?);
        }
        if matches!(builtin, Builtin::Unroll) {
            self.settle_roll_of(parameters[0])?;
        }
        let expanded = self.expand(builtin, operands, result, span)?;
        self.apply(expanded, callee, arguments, parameters.len(), span)
    }

    fn not_a_function(
        &mut self,
        callee: Callee,
        ty: Type,
        arguments: &[syntax::Expression],
        taken: usize,
    ) -> Failure {
        let [shown] = self.show([ty]);
        let (extra, before) = (
            self.tree[arguments[taken]].span,
            taken.checked_sub(1).map_or(callee.span, |last| self.tree[arguments[last]].span),
        );
        let error = if taken == 0 {
            let subject = callee.name.map_or("this".to_owned(), |name| format!("`{name}`"));
            Diagnostic::error(callee.span, format!("{subject} is not a function"))
                .label(format!("this has type `{shown}`"))
                .also(extra, "but it is given this argument")
        } else {
            let (takes, given) = (count(taken, "argument"), arguments.len());
            Diagnostic::error(
                extra,
                format!("{} takes {takes}, but is given {given}", callee.described()),
            )
            .label("this argument is extra")
            .also(callee.span.to(before), format!("this already has type `{shown}`"))
        };
        let on_later_line =
            self.source.position(extra.start).line > self.source.position(before.end).line;
        let hint = if ty == Type::UNIT && !on_later_line && taken > 0 {
            Some(
                "put parentheses around an argument that is itself a call, and `;` between statements",
            )
        } else if on_later_line {
            Some("a line break does not end an expression: is a `;`, `;;` or `in` missing?")
        } else {
            (taken > 0).then_some("put parentheses around an argument that is itself a call")
        };
        error.maybe_help(hint).into()
    }
}
