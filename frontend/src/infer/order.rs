//! The order of evaluation in a `.ml` file. Core goes from left to right, so operands that must go
//! the other way get names first.
//!
//! ```text
//! f () + g ()   ==>   let t = g () in f () + t
//! ```

use super::Inference;
use crate::Span;
use crate::core::{Array, Binding, Expression, ExpressionKind, Primitive, Wrapping};
use crate::types::Type;

/// Anything deeper is taken to have an effect, which keeps the pass linear.
const DEEPEST: usize = 4;

impl Inference<'_> {
    /// Whether it makes no difference when, or how often, the expression is evaluated.
    pub(super) fn is_inert(&self, expression: Expression) -> bool {
        self.is_inert_within(expression, DEEPEST)
    }

    fn is_inert_within(&self, expression: Expression, depth: usize) -> bool {
        let all = |parts: &[Expression]| {
            parts.iter().all(|&part| depth > 0 && self.is_inert_within(part, depth - 1))
        };
        match &self.terms[expression].kind {
            ExpressionKind::Literal(_)
            | ExpressionKind::Variable(..)
            | ExpressionKind::Function(..) => true,
            ExpressionKind::Construct(_, parts) | ExpressionKind::List(parts) => all(parts),
            ExpressionKind::Field(record, _) => all(&[*record]),
            ExpressionKind::Primitive(primitive, operands) => match primitive {
                Primitive::Service(service) => service.is_calculation() && all(operands),
                Primitive::Wrapping(Wrapping::Add | Wrapping::Subtract | Wrapping::Multiply)
                | Primitive::And
                | Primitive::Array(Array::Length) => all(operands),
                _ => false,
            },
            _ => false,
        }
    }

    /// Gives the bindings that must come before the operands' use. The first operand with an effect
    /// can stay in its place, if that is among the first `staying`.
    fn reverse(&mut self, operands: &mut [Expression], staying: usize) -> Vec<Binding> {
        let mut bindings = Vec::new();
        if self.is_ocaml_code() {
            let active: Vec<_> =
                (0..operands.len()).filter(|&place| !self.is_inert(operands[place])).collect();
            let skipped = usize::from(active.first().is_some_and(|&first| first < staying));
            for &place in active[skipped..].iter().rev() {
                operands[place] = self.share("operand", operands[place], &mut bindings);
            }
        }
        bindings
    }

    pub(super) fn order_operands(&mut self, operands: &mut [Expression]) -> Vec<Binding> {
        self.reverse(operands, usize::MAX)
    }

    /// Makes an expression of operands that are evaluated in the dialect's order.
    pub(super) fn add_ordered(
        &mut self,
        span: Span,
        ty: Type,
        mut operands: Vec<Expression>,
        kind: impl FnOnce(Vec<Expression>) -> ExpressionKind,
    ) -> Expression {
        let bindings = self.order_operands(&mut operands);
        let result = self.add(span, ty, kind(operands));
        self.enclose(span, bindings, result)
    }

    /// That of the `fun` which the expression ends in.
    fn visible_arity(&self, mut function: Expression) -> Option<usize> {
        while let ExpressionKind::Block(_, result) = self.terms[function].kind {
            function = result;
        }
        let mut arity = None;
        while let ExpressionKind::Function(parameters, body) = &self.terms[function].kind {
            (arity, function) = (Some(arity.unwrap_or(0) + parameters.len()), *body);
        }
        arity
    }

    /// In OCaml the function comes first, unless it is a call or is seen to take another number of
    /// arguments.
    pub(super) fn add_application(
        &mut self,
        span: Span,
        ty: Type,
        function: Expression,
        mut arguments: Vec<Expression>,
    ) -> Expression {
        let mut bindings = Vec::new();
        let is_first = self.is_ocaml_code()
            && !self.calls.contains(&function)
            && !self.is_inert(function)
            && self.visible_arity(function).is_none_or(|arity| arity == arguments.len())
            && !arguments.iter().all(|&argument| self.is_inert(argument));
        arguments.insert(
            0,
            if is_first { self.share("function", function, &mut bindings) } else { function },
        );
        bindings.extend(self.reverse(&mut arguments, 2));
        let function = arguments.remove(0);
        let result = self.add(span, ty, ExpressionKind::Apply(function, arguments));
        let call = self.enclose(span, bindings, result);
        if self.is_ocaml_code() {
            self.calls.insert(call);
        }
        call
    }
}
