//! The typing of each form of expression.

use super::finish::{Review, Usage};
use super::{Inference, Inferred, Reason};
use crate::Span;
use crate::core::{self, ExpressionKind, Literal, Logic, Primitive, message};
use crate::limits::deeper;
use crate::matching::Clause;
use crate::syntax::{self, ExpressionKind as Syntax, Statement, Test};
use crate::types::{Data, FALSE, Head, Tag, Type};

impl<'a> Inference<'a> {
    pub(super) fn check(
        &mut self,
        expression: syntax::Expression,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        deeper(|| self.check_form(expression, expected, reason))
    }

    fn check_form(
        &mut self,
        expression: syntax::Expression,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        let syntax::Node { kind, span } = &self.tree[expression];
        let span = *span;
        let checked = match kind {
            // These pass the expectation on to their parts.
            Syntax::If { test, condition, then, otherwise: Some(otherwise) } => {
                let condition = self.condition(*test, *condition)?;
                let later = self.reason_after(*then, expected, reason, Reason::Branch);
                let (then, otherwise) = (
                    self.check(*then, expected, reason)?,
                    self.check(*otherwise, expected, later)?,
                );
                return Ok(self.add(
                    span,
                    expected,
                    ExpressionKind::If(condition, then, otherwise),
                ));
            }
            Syntax::Match(scrutinee, arms) | Syntax::FlexibleMatch(scrutinee, arms) => {
                let origin = Reason::Scrutinee(self.tree[*scrutinee].span);
                let (scrutinee, _) = self.infer(*scrutinee)?;
                let rigid = self.matching(span, (scrutinee, origin), arms, expected, reason)?;
                let is_rigid = matches!(kind, Syntax::Match(..));
                return Ok(if is_rigid { rigid } else { self.mark(Logic::Flexible, span, rigid) });
            }
            Syntax::Free => {
                let free = ExpressionKind::Primitive(Primitive::Logic(Logic::Free), Vec::new());
                return Ok(self.add(span, expected, free));
            }
            Syntax::Block(statements, result) => {
                return self.block(span, statements, *result, expected, reason);
            }

            Syntax::If { test, condition, then, otherwise: None } => {
                let condition = self.condition(*test, *condition)?;
                let then = self.check(*then, Type::UNIT, Reason::NoElse(span))?;
                let otherwise = self.constant(span, Type::UNIT, 0);
                self.add(span, Type::UNIT, ExpressionKind::If(condition, then, otherwise))
            }
            Syntax::Number(number) => {
                let ty = self.fresh_number();
                let literal = self.number(span, ty, *number);
                self.reviews
                    .extend((*number < 0).then_some(Review::NegativeLiteral(span, literal)));
                literal
            }
            Syntax::String(bytes) => self.add(
                span,
                Type::STRING,
                ExpressionKind::Literal(Literal::String(bytes.clone())),
            ),
            Syntax::Name(_) => self.application(expression, &[], span)?,
            Syntax::Apply(function, arguments) => self.application(*function, arguments, span)?,
            Syntax::Infix(operator, operands) => {
                self.application(*operator, operands, self.tree[*operator].span)?
            }
            Syntax::Negate(operand) => {
                let ty = self.fresh_number();
                let operand =
                    self.check(*operand, ty, Reason::Because("only a number can be negated"))?;
                self.context.may_fail = true;
                self.add(span, ty, ExpressionKind::Primitive(Primitive::Negate, vec![operand]))
            }
            Syntax::Construct(name, argument) => {
                self.construct(span, *name, *argument, expected, reason)?
            }
            Syntax::Tuple(parts) => {
                let types: Vec<_> = parts.iter().map(|_| self.fresh()).collect();
                let ty = self.unifier.types.make(Head::Tuple, &types);
                let reason = self.anticipate(ty, expected, reason);
                let parts = parts
                    .iter()
                    .zip(types)
                    .map(|(&part, ty)| self.check(part, ty, reason))
                    .collect::<Inferred<_>>()?;
                self.add(span, ty, ExpressionKind::Construct(0, parts))
            }
            Syntax::List(items) => self.list(span, items, expected, reason)?,
            Syntax::Record { base, fields } => self.record(span, *base, fields, expected)?,
            Syntax::Field(record, name) => self.field(span, *record, *name)?,
            Syntax::Function(parameters, body) => {
                self.function(span, parameters, *body, expected, reason)?
            }
            Syntax::Cases(arms) => {
                let (parameter, result) = (self.fresh(), self.fresh());
                let ty = self.unifier.types.function(&[parameter], result);
                let reason = self.anticipate(ty, expected, reason);
                let (pattern, argument) = self.temporary("argument", span, parameter);
                let body = self.matching(span, (argument, Reason::None), arms, result, reason)?;
                self.add(span, ty, ExpressionKind::Function(vec![pattern], body))
            }
            Syntax::Assert(condition) => self.assertion(span, *condition)?,
            Syntax::Annotated(inner, annotation) => {
                let ty = self.annotation(*annotation)?;
                self.check(*inner, ty, Reason::Annotation(self.tree[*annotation].span))?
            }
        };
        self.expect(span, self.terms[checked].ty, expected, reason)?;
        Ok(checked)
    }

    /// Lets the parts of a value of type `ty` profit from what is expected of the whole, and gives
    /// the reason for them. If the two disagree, the error waits until the parts are known.
    pub(super) fn anticipate(
        &mut self,
        ty: Type,
        expected: Type,
        reason: Reason<'a>,
    ) -> Reason<'a> {
        let informative = !self.unifier.is_open(expected);
        if self.unifier.unify(expected, ty).is_ok() && informative {
            reason.for_parts()
        } else {
            Reason::None
        }
    }

    /// The reason for the siblings of `first`, which sets their type unless the context does.
    fn reason_after(
        &mut self,
        first: syntax::Expression,
        expected: Type,
        reason: Reason<'a>,
        sibling: fn(Span) -> Reason<'a>,
    ) -> Reason<'a> {
        if self.unifier.is_open(expected) || matches!(reason, Reason::None) {
            sibling(self.tree[first].span)
        } else {
            reason
        }
    }

    pub(super) fn number(&mut self, span: Span, ty: Type, number: i64) -> core::Expression {
        self.add(span, ty, ExpressionKind::Literal(Literal::Number(number)))
    }

    pub(super) fn constant(&mut self, span: Span, ty: Type, tag: Tag) -> core::Expression {
        self.add(span, ty, ExpressionKind::Construct(tag, Vec::new()))
    }

    fn condition(
        &mut self,
        test: Test,
        condition: syntax::Expression,
    ) -> Inferred<core::Expression> {
        if test == Test::True {
            return self.check(condition, Type::BOOL, Reason::Condition);
        }
        let ty = self.fresh_number();
        let number = self.check(condition, ty, Reason::ZeroTest)?;
        Ok(self.is_zero(self.tree[condition].span, number))
    }

    fn assertion(
        &mut self,
        span: Span,
        condition: syntax::Expression,
    ) -> Inferred<core::Expression> {
        let condition = self.check(condition, Type::BOOL, Reason::Condition)?;
        let text = self.add(
            span,
            Type::STRING,
            ExpressionKind::Literal(Literal::String(message::ASSERTION.as_bytes().into())),
        );
        let failure = ExpressionKind::Primitive(Primitive::Fail, vec![text]);
        // As in OCaml, `assert false` has any type.
        if matches!(self.terms[condition].kind, ExpressionKind::Construct(FALSE, _)) {
            let ty = self.fresh();
            return Ok(self.add(span, ty, failure));
        }
        let (success, failure) =
            (self.constant(span, Type::UNIT, 0), self.add(span, Type::UNIT, failure));
        Ok(self.add(span, Type::UNIT, ExpressionKind::If(condition, success, failure)))
    }

    fn list(
        &mut self,
        span: Span,
        items: &[syntax::Expression],
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        let item = self.fresh();
        let ty = self.unifier.types.make(Head::Data(Data::LIST), &[item]);
        let mut reason = self.anticipate(ty, expected, reason);
        let mut checked = Vec::new();
        for &next in items {
            let later = if checked.is_empty() {
                self.reason_after(next, item, reason, Reason::Item)
            } else {
                reason
            };
            checked.push(self.check(next, item, reason)?);
            reason = later;
        }
        Ok(self.add(span, ty, ExpressionKind::List(checked)))
    }

    fn function(
        &mut self,
        span: Span,
        parameters: &[syntax::Pattern],
        body: syntax::Expression,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        let (types, result): (Vec<_>, _) =
            (parameters.iter().map(|_| self.fresh()).collect(), self.fresh());
        let ty = self.unifier.types.function(&types, result);
        // A recursive function's type starts out unknown, but its own body may then decide it.
        let reason = match (self.anticipate(ty, expected, reason), reason) {
            (_, Reason::Recursion(_)) => reason,
            (from_context, _) => from_context,
        };
        let mark = self.context.scope.mark();
        let mut patterns = Vec::new();
        for (&parameter, ty) in parameters.iter().zip(types) {
            let (pattern, names) = self.lone_pattern(parameter, ty, reason)?;
            self.bind_all(&names);
            patterns.push(pattern);
        }
        let body = self.check(body, result, reason)?;
        self.context.scope.leave(mark);
        Ok(self.add(span, ty, ExpressionKind::Function(patterns, body)))
    }

    fn matching(
        &mut self,
        span: Span,
        (scrutinee, origin): (core::Expression, Reason<'a>),
        arms: &[syntax::Arm],
        expected: Type,
        mut reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        // As in OCaml, all the patterns come first, so each arm sees what the others say of the
        // type.
        let ty = self.terms[scrutinee].ty;
        let first = Reason::Pattern(self.tree[arms[0].pattern].span);
        let origin = if self.unifier.is_open(ty) { first } else { origin };
        let patterns = arms
            .iter()
            .map(|arm| self.pattern(arm.pattern, ty, origin))
            .collect::<Inferred<Vec<_>>>()?;
        let later = self.reason_after(arms[0].body, expected, reason, Reason::Branch);
        let (mut checked, mut clauses) = (Vec::new(), Vec::new());
        for (arm, (pattern, names)) in arms.iter().zip(patterns) {
            let mark = self.context.scope.mark();
            self.bind_all(&names);
            let guard = arm
                .guard
                .map(|guard| self.check(guard, Type::BOOL, Reason::Condition))
                .transpose()?;
            checked.push(core::Arm {
                pattern,
                guard,
                body: self.check(arm.body, expected, reason)?,
            });
            clauses
                .push((Clause { pattern, guarded: guard.is_some() }, self.tree[arm.pattern].span));
            self.context.scope.leave(mark);
            reason = later;
        }
        self.reviews.push(Review::Coverage(span, Usage::Match, clauses));
        Ok(self.add(span, expected, ExpressionKind::Match(scrutinee, checked)))
    }

    fn block(
        &mut self,
        span: Span,
        statements: &[Statement],
        result: syntax::Expression,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        let (mark, mut bindings) = (self.context.scope.mark(), Vec::new());
        for statement in statements {
            match statement {
                Statement::Let(declaration) => self.declare(declaration, &mut bindings, false)?,
                Statement::Do(action) => {
                    let (span, (mut value, ty)) = (self.tree[*action].span, self.infer(*action)?);
                    if self.is_lazy() {
                        value = self.mark(Logic::Force, span, value);
                    }
                    self.reviews.push(Review::Statement(span, ty));
                    bindings.push(self.discard(value));
                }
            }
        }
        let result = self.check(result, expected, reason)?;
        self.context.scope.leave(mark);
        Ok(self.add(span, expected, ExpressionKind::Block(bindings, result)))
    }
}
