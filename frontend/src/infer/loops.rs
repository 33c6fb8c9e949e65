//! `while` and `for`, as recursive functions. The optimiser makes blocks of those.
//!
//! ```text
//! for i = a to b do e done   ==>   let rec loop i = e; if i < b then loop (i + 1) in
//!                                  if a <= b then loop a
//! ```

use std::rc::Rc;

use super::{Inference, Inferred, Reason};
use crate::Span;
use crate::core::{self, Binding, BindingKind, Comparison, Expression, ExpressionKind, Primitive};
use crate::syntax;
use crate::types::Type;

impl Inference<'_> {
    pub(super) fn while_loop(
        &mut self,
        span: Span,
        condition: syntax::Expression,
        body: syntax::Expression,
    ) -> Inferred<Expression> {
        self.require_strict(span, "loops")?;
        let (condition, body) =
            (self.check(condition, Type::BOOL, Reason::Condition)?, self.statement(body)?);
        let (function, unit) = (self.loop_variable("while", Type::UNIT), self.unit(span));
        let again = self.go_round(span, function, unit);
        let round = self.enclose(span, vec![body], again);
        let (test, (parameter, _)) = (
            self.conditional(span, condition, round, unit),
            self.temporary("round", span, Type::UNIT),
        );
        let definition = self.define_loop(span, function, parameter, test);
        Ok(self.enclose(span, vec![definition], again))
    }

    pub(super) fn for_loop(
        &mut self,
        span: Span,
        index: syntax::Pattern,
        bounds: [syntax::Expression; 2],
        is_upward: bool,
        body: syntax::Expression,
    ) -> Inferred<Expression> {
        self.require_strict(span, "loops")?;
        let (ty, mut bindings) = (self.fresh_number(), Vec::new());
        let [first, last] = [("first", bounds[0]), ("last", bounds[1])].map(|(name, bound)| {
            let bound =
                self.check(bound, ty, Reason::Because("the bounds of a `for` are integers"));
            bound.map(|bound| self.share(name, bound, &mut bindings))
        });
        let (first, last, mark) = (first?, last?, self.context.scope.clone());
        let (_, names) = self.pattern(index, ty, Reason::None)?;
        let index =
            names.first().map_or_else(|| self.add_variable("round", ty), |(_, &(index, _))| index);
        self.bind_all(&names);
        let body = self.statement(body)?;
        self.context.scope = mark;

        let (step, starts, goes_on) = match is_upward {
            true => (Primitive::Add, Comparison::LessOrEqual, Comparison::Less),
            false => (Primitive::Subtract, Comparison::GreaterOrEqual, Comparison::Greater),
        };
        let (function, unit) = (self.loop_variable("for", ty), self.unit(span));
        let (current, one) = (self.use_of(span, index), self.number(span, ty, 1));
        let next = self.primitive(span, ty, step, &[current, one]);
        let [start, end] =
            [(starts, first, first), (goes_on, current, next)].map(|(comparison, tested, next)| {
                let (test, again) = (
                    self.comparison(span, comparison, [tested, last]),
                    self.go_round(span, function, next),
                );
                self.conditional(span, test, again, unit)
            });
        let (parameter, round) =
            (self.pattern_for(span, index), self.enclose(span, vec![body], end));
        bindings.push(self.define_loop(span, function, parameter, round));
        Ok(self.enclose(span, bindings, start))
    }

    fn loop_variable(&mut self, name: &str, parameter: Type) -> core::Variable {
        let ty = self.unifier.types.function(&[parameter], Type::UNIT);
        self.add_variable(&format!("{name}_loop"), ty)
    }

    fn go_round(
        &mut self,
        span: Span,
        function: core::Variable,
        argument: Expression,
    ) -> Expression {
        let function = self.use_of(span, function);
        self.add(span, Type::UNIT, ExpressionKind::Apply(function, vec![argument]))
    }

    fn define_loop(
        &mut self,
        span: Span,
        function: core::Variable,
        parameter: core::Pattern,
        body: Expression,
    ) -> Binding {
        let value = self.lambda(span, vec![parameter], body);
        Binding::new(Rc::default(), BindingKind::Recursive(vec![(function, value)]))
    }
}
