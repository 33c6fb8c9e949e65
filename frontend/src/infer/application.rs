//! Applying a function to arguments. A name on its own is applied to none.

use super::builtins::Builtin;
use super::mismatch::{Argument as Role, too_large};
use super::scope::Value;
use super::{Failure, Inference, Inferred, Reason};
use crate::core::{self, ExpressionKind};
use crate::diagnostic::count;
use crate::repair::{Repair, Slip};
use crate::syntax::lazy::CHOICE;
use crate::syntax::{self, Argument, ExpressionKind as Syntax, Name};
use crate::types::{Head, Type, TypeVariable};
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
        arguments: &[Argument<'a>],
        span: Span,
    ) -> Inferred<core::Expression> {
        let node = &self.tree[function];
        let is_infix = arguments
            .first()
            .is_some_and(|first| self.tree[first.value].span.start < node.span.start);
        let mut callee = Callee { name: None, span: node.span, variable: None, is_infix };
        let (&Syntax::Name(name), false) = (&node.kind, self.is_hole(function)) else {
            let (function, _) = self.infer(function)?;
            return self.apply(function, callee, arguments, 0, span);
        };
        callee.name = Some(self.shown_name(name));
        let Some(value) = self.find_value(name)? else {
            // The program will not be compiled, so any expression of any type will do.
            let placeholder = self.placeholder(span);
            return self.apply(placeholder, callee, arguments, 0, span);
        };
        let value = self.variant_for(value, arguments);
        if let Value::Library(deferred) = &value
            && let Some((function, taken)) =
                self.known_format(&deferred.name, callee, arguments, span)?
        {
            return self.apply(function, callee, arguments, taken, span);
        }
        let makes_writable = matches!(&value, Value::Library(deferred) if &*deferred.name == "Bytes.unsafe_of_string");
        let function = match self.obtain(value, name)? {
            Value::Builtin(builtin) => return self.apply_builtin(builtin, callee, arguments, span),
            Value::Variable(variable) => {
                callee.variable = Some(variable);
                let function = self.use_value(Value::Variable(variable), name)?;
                self.at_own_type(variable, function, name.span)?
            }
            value => self.use_value(value, name)?,
        };
        let call = self.apply(function, callee, arguments, 0, span)?;
        if makes_writable { self.with_writable_literal(call, span) } else { Ok(call) }
    }

    /// A literal is constant, but `ocamlopt` lets a program change one. So one that is given straight
    /// to `Bytes.unsafe_of_string` is copied, once, as the program starts.
    fn with_writable_literal(
        &mut self,
        call: core::Expression,
        span: Span,
    ) -> Inferred<core::Expression> {
        let ExpressionKind::Apply(_, operands) = &self.terms[call].kind else { return Ok(call) };
        let &[text] = &operands[..] else { return Ok(call) };
        if !matches!(self.terms[text].kind, ExpressionKind::Literal(_)) {
            return Ok(call);
        }
        let copy = self.call_library(span, "Bytes.of_string", &[text])?;
        let mut bindings = Vec::new();
        let copy = self.share("literal", copy, &mut bindings);
        self.imports.bindings.extend(bindings);
        Ok(copy)
    }

    /// With its modules, if the program has written those.
    fn shown_name(&self, name: Name<'a>) -> &'a str {
        if name.owner.is_none() || name.span.is_in_library() {
            return name.text;
        }
        let source = self.sources.at(name.span.start);
        let text = &source.text()[(name.span.start - source.first_offset) as usize
            ..(name.span.end - source.first_offset) as usize];
        match name.text {
            "get" | "set" if text.ends_with(')') => {
                if name.text == "get" {
                    "Array.get"
                } else {
                    "Array.set"
                }
            }
            "get" | "set" if text.ends_with(']') => {
                if name.text == "get" {
                    "String.get"
                } else {
                    "Bytes.set"
                }
            }
            _ => text,
        }
    }

    pub(super) fn placeholder(&mut self, span: Span) -> core::Expression {
        let ty = self.fresh();
        self.constant(span, ty, 0)
    }

    /// In a `.pcf` file `print` may take a label first, and `Option.value` needs none.
    fn variant_for(&mut self, value: Value<'a>, arguments: &[Argument]) -> Value<'a> {
        let Value::Library(deferred) = &value else { return value };
        let is_string = |first: &Argument| {
            matches!(self.tree[first.value].kind, Syntax::Literal(core::Literal::String(_)))
        };
        match &*deferred.name {
            "print" if arguments.first().is_some_and(is_string) => {
                self.library_value("Private.print_labelled")
            }
            "Option.value"
                if !self.is_ocaml_code()
                    && arguments.iter().all(|argument| argument.label.is_none()) =>
            {
                self.library_value("Private.value_or")
            }
            _ => value,
        }
    }

    /// The value on its own, at a fresh instance of its type.
    pub(super) fn use_value(
        &mut self,
        value: Value<'a>,
        name: Name<'a>,
    ) -> Inferred<core::Expression> {
        let span = name.span;
        let (ty, kind) = match value {
            Value::Library(_) => {
                return self.obtain(value, name).and_then(|value| self.use_value(value, name));
            }
            Value::Builtin(builtin) => {
                return self.apply_builtin(
                    builtin,
                    Callee { name: None, span, variable: None, is_infix: false },
                    &[],
                    span,
                );
            }
            Value::Variable(variable) => {
                let core::Binder { ty, parameters, .. } = self.terms[variable].clone();
                let arguments = self.fresh_arguments(&parameters);
                (
                    self.unifier.types.instantiate(ty, &parameters, &arguments),
                    ExpressionKind::Variable(variable, arguments),
                )
            }
            Value::Sealed(sealed) => {
                let arguments = self.fresh_arguments(&sealed.parameters);
                let mut instantiate =
                    |ty| self.unifier.types.instantiate(ty, &sealed.parameters, &arguments);
                (
                    instantiate(sealed.ty),
                    match &sealed.implementation {
                        Some((variable, own)) => ExpressionKind::Variable(
                            *variable,
                            own.iter().copied().map(instantiate).collect(),
                        ),
                        None => ExpressionKind::Construct(0, Vec::new()),
                    },
                )
            }
        };
        if self.unifier.is_exhausted() {
            return Err(too_large(span));
        }
        Ok(self.add(span, ty, kind))
    }

    fn fresh_arguments(&mut self, parameters: &[TypeVariable]) -> Vec<Type> {
        parameters
            .iter()
            .map(|&parameter| self.unifier.fresh(self.context.level, self.unifier.class(parameter)))
            .collect()
    }

    /// Applies `function` to the arguments after the first `taken`.
    fn apply(
        &mut self,
        function: core::Expression,
        callee: Callee<'a>,
        arguments: &[Argument<'a>],
        taken: usize,
        span: Span,
    ) -> Inferred<core::Expression> {
        let (mut ty, mut checked) = (self.terms[function].ty, Vec::new());
        let has_labels = arguments.iter().any(|argument| argument.label.is_some());
        for (index, &Argument { value: argument, .. }) in arguments.iter().enumerate().skip(taken) {
            if has_labels || matches!(self.unifier.head(ty), Head::Labelled(_)) {
                return self.apply_labelled(
                    (function, checked),
                    ty,
                    callee,
                    (arguments, index),
                    None,
                    span,
                );
            }
            let Some((parameter, result)) = self.expose_function(ty) else {
                // A strict program reads `1 ? 2` as `1 (? 2)`, and the `?` is the thing to explain.
                if let Syntax::Apply(operator, _) = self.tree[argument].kind
                    && let Syntax::Name(name @ Name { text: CHOICE, .. }) = self.tree[operator].kind
                {
                    self.find_value(name)?;
                }
                return Err(self.not_a_function(callee, ty, arguments, index));
            };
            checked.push(self.check(
                argument,
                parameter,
                Reason::Argument(Role { callee, index, is_whole: true }),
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
        arguments: &[Argument<'a>],
        span: Span,
    ) -> Inferred<core::Expression> {
        let (parameters, result) = self.builtin_type(builtin, callee.span);
        if arguments.len() < parameters.len()
            || arguments[..parameters.len()].iter().any(|argument| argument.label.is_some())
        {
            let (patterns, operands) =
                parameters.iter().map(|&ty| self.temporary("operand", span, ty)).unzip();
            let body = self.expand(builtin, operands, result, span)?;
            let function = self.lambda(span, patterns, body);
            return self.apply(function, callee, arguments, 0, span);
        }
        let mut operands = Vec::new();
        for (index, (&Argument { value, .. }, &ty)) in arguments.iter().zip(&parameters).enumerate()
        {
            let reason = Reason::Argument(Role { callee, index, is_whole: true });
            let is_callee = matches!((builtin, index), (Builtin::Apply, 0) | (Builtin::Pipe, 1));
            if !is_callee || !matches!(self.tree[value].kind, Syntax::Name(_) | Syntax::Apply(..)) {
                operands.push(self.check(value, ty, reason)?);
                continue;
            }
            // `x |> f` is `f x`, even where that passes over some labels.
            let (function, found) = self.infer(value)?;
            if let Head::Labelled(_) = self.unifier.head(found) {
                let callee = Callee {
                    name: None,
                    span: self.tree[value].span,
                    variable: None,
                    is_infix: false,
                };
                let call = self.apply_labelled(
                    (function, Vec::new()),
                    found,
                    callee,
                    (&[arguments[1 - index]], 0),
                    operands.pop(),
                    span,
                )?;
                return self.apply(call, callee, arguments, 2, span);
            }
            self.expect(self.tree[value].span, found, ty, reason)?;
            operands.push(function);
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
        arguments: &[Argument<'a>],
        taken: usize,
    ) -> Failure {
        let [shown] = self.show([ty]);
        let (extra, before) = (
            self.tree[arguments[taken].value].span,
            taken.checked_sub(1).map_or(callee.span, |last| self.tree[arguments[last].value].span),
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
            self.sources.position(extra.start).line > self.sources.position(before.end).line;
        let place = if on_later_line { "a line break does not end an expression: " } else { "" };
        let help = format!("{place}put `;` between statements");
        let separator =
            (ty == Type::UNIT).then(|| Repair::new(Slip::Separator, help, [(before.after(), ";")]));
        error.conflict().propose(separator).into()
    }
}
