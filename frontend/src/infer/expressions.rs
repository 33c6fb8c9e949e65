//! The typing of each form of expression.

use super::finish::Review;
use super::matches::Expectation;
use super::{Inference, Inferred, Inquiry, Reason};
use crate::Span;
use crate::core::{self, Array, Binding, Cell, ExpressionKind, Literal, Logic, Primitive, message};
use crate::limits::deeper;

use crate::syntax::{self, ExpressionKind as Syntax, Statement, Test};
use crate::types::{Data, FALSE, Head, Type};

impl<'a> Inference<'a> {
    pub(super) fn check(
        &mut self,
        expression: syntax::Expression,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        deeper(|| match self.inquiry {
            Inquiry::None => self.check_form(expression, expected, reason),
            Inquiry::Blame(_) => self.check_on_trial(expression, expected, reason),
            Inquiry::Probe(_) => self.check_for_editor(expression, expected, reason),
        })
    }

    pub(super) fn check_form(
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
                let rigid = self.match_expression(
                    span,
                    *scrutinee,
                    arms,
                    Expectation { ty: expected, reason },
                )?;
                let is_rigid = matches!(kind, Syntax::Match(..));
                return Ok(if is_rigid { rigid } else { self.mark(Logic::Flexible, span, rigid) });
            }
            Syntax::Try(body, arms) => {
                return self.try_expression(
                    span,
                    *body,
                    arms,
                    Expectation { ty: expected, reason },
                );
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
            Syntax::Literal(Literal::String(text)) if self.is_format(expected) => {
                self.format_value(span, text)?
            }
            Syntax::Literal(literal) => {
                let ty = self.literal_type(literal);
                let checked = self.add(span, ty, ExpressionKind::Literal(literal.clone()));
                self.reviews.extend(
                    matches!(literal, Literal::Number(..0))
                        .then_some(Review::NegativeLiteral(span, checked)),
                );
                checked
            }
            &Syntax::Sized(data, number) => self.sized(span, data, number),
            &Syntax::NewType(name, body) => self.new_type(name, body)?,
            &Syntax::Coerced(inner, annotation) => {
                let ((value, found), target) = (self.infer(inner)?, self.annotation(annotation)?);
                let found = self.widen(found, target);
                self.expect(
                    self.tree[inner].span,
                    found,
                    target,
                    Reason::Annotation(self.tree[annotation].span),
                )?;
                self.add(span, target, self.terms[value].kind.clone())
            }
            Syntax::While(condition, body) => self.while_loop(span, *condition, *body)?,
            &Syntax::For { index, bounds, is_upward, body } => {
                self.for_loop(span, index, bounds, is_upward, body)?
            }
            Syntax::Assign(record, name, value) => self.assign(span, *record, *name, *value)?,
            Syntax::Lazy(delayed) => self.delay(span, *delayed, expected, reason)?,
            Syntax::Name(_) => self.application(expression, &[], span)?,
            Syntax::Apply(function, arguments) => self.application(*function, arguments, span)?,
            Syntax::Infix(operator, operands) => {
                self.application(*operator, &operands.map(Into::into), self.tree[*operator].span)?
            }
            Syntax::Negate(operand) => {
                let ty = self.fresh_number();
                let operand =
                    self.check(*operand, ty, Reason::Because("only a number can be negated"))?;
                self.arithmetic(span, ty, Primitive::Negate, &[operand])
            }
            Syntax::Construct(name, argument) => {
                self.construct(span, *name, *argument, expected, reason)?
            }
            Syntax::Tuple(parts) => {
                let is_matched = self.matched_tuple == Some(expression);
                let types: Vec<_> = parts.iter().map(|_| self.fresh()).collect();
                let ty = self.unifier.types.make(Head::Tuple, &types);
                let reason = self.anticipate(ty, expected, reason);
                let parts = parts
                    .iter()
                    .zip(types)
                    .map(|(&part, ty)| self.check(part, ty, reason))
                    .collect::<Inferred<_>>()?;
                let tuple = |parts| ExpressionKind::Construct(0, parts);
                if is_matched {
                    self.add(span, ty, tuple(parts))
                } else {
                    self.add_ordered(span, ty, parts, tuple)
                }
            }
            Syntax::List(items) => {
                let (ty, items) = self.sequence(Head::Data(Data::LIST), items, expected, reason)?;
                self.add_ordered(span, ty, items, ExpressionKind::List)
            }
            Syntax::Array(items) => {
                self.require_strict(span, "arrays")?;
                let (ty, items) = self.sequence(Head::Array, items, expected, reason)?;
                self.add_ordered(span, ty, items, |items| {
                    ExpressionKind::Primitive(Primitive::Array(Array::Of), items)
                })
            }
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
                let cases: Vec<_> = arms.iter().map(|arm| (arm.pattern, arm)).collect();
                let body = self.cases(
                    span,
                    (argument, Reason::None),
                    &cases,
                    Expectation { ty: result, reason },
                )?;
                self.add(span, ty, ExpressionKind::Function(vec![pattern], body))
            }
            Syntax::Assert(condition) => self.assertion(span, *condition)?,
            Syntax::Annotated(inner, annotation) => {
                let ty = self.annotation(*annotation)?;
                self.check(*inner, ty, Reason::Annotation(self.tree[*annotation].span))?
            }
        };
        let checked = self.without_optional(span, checked, expected);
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
    pub(super) fn reason_after(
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

    pub(super) fn literal_type(&mut self, literal: &Literal) -> Type {
        match literal {
            Literal::Number(_) => self.fresh_number(),
            Literal::Char(_) => Type::CHAR,
            Literal::Float(_) => Type::FLOAT,
            Literal::String(_) => Type::STRING,
        }
    }

    /// `lazy e` is the library's `{ state = Delayed (fun () -> e) }`.
    fn delay(
        &mut self,
        span: Span,
        delayed: syntax::Expression,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        self.require_strict(span, "`lazy` values")?;
        let forced = self.fresh();
        let ty = self.library_type("lazy_t", &[forced]);
        let reason = self.anticipate(ty, expected, reason);
        let (body, (parameter, _)) =
            (self.check(delayed, forced, reason)?, self.temporary("force", span, Type::UNIT));
        let function = self.lambda(span, vec![parameter], body);
        let (state, tag) = (self.unifier.types.field(ty, 0, 0), self.library_tag("Delayed"));
        let state = self.add(span, state, ExpressionKind::Construct(tag, vec![function]));
        Ok(self.primitive(span, ty, Primitive::Cell(Cell::New), &[state]))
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
        // As in OCaml, `assert false` has any type.
        let is_false = matches!(self.terms[condition].kind, ExpressionKind::Construct(FALSE, _));
        let ty = if is_false { self.fresh() } else { Type::UNIT };
        let (success, failure) =
            (self.unit(span), self.fail_here(span, ty, "Assert_failure", message::ASSERTION));
        Ok(if is_false { failure } else { self.conditional(span, condition, success, failure) })
    }

    /// The type and the items of a list or an array.
    fn sequence(
        &mut self,
        head: Head,
        items: &[syntax::Expression],
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<(Type, Vec<core::Expression>)> {
        let item = self.fresh();
        let ty = self.unifier.types.make(head, &[item]);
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
        Ok((ty, checked))
    }

    /// An expression that is there for its effect.
    pub(super) fn statement(&mut self, action: syntax::Expression) -> Inferred<Binding> {
        let (span, (mut value, ty)) = (self.tree[action].span, self.infer(action)?);
        if self.is_lazy() {
            value = self.mark(Logic::Force, span, value);
        }
        self.reviews.push(Review::Statement(span, ty));
        Ok(self.discard(value))
    }

    fn block(
        &mut self,
        span: Span,
        statements: &'a [Statement<'a>],
        result: syntax::Expression,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        let (mark, mut bindings, declared) =
            (self.context.scope.clone(), Vec::new(), self.context.declared.len());
        for statement in statements {
            match statement {
                Statement::Let(declaration) => self.declare(declaration, &mut bindings, false)?,
                Statement::Item(item) => self.local_item(item, &mut bindings)?,
                Statement::Do(action) => bindings.push(self.statement(*action)?),
            }
        }
        let (last, result) = (self.tree[result].span, self.check(result, expected, reason)?);
        self.context.scope = mark;
        if statements.iter().any(|statement| matches!(statement, Statement::Item(_))) {
            self.require_no_escape(last, expected, declared)?;
        }
        Ok(self.enclose(span, bindings, result))
    }
}
