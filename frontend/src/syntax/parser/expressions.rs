//! Operators, by precedence climbing, and the forms that start with a keyword.

use super::{Nesting, Parsed, Parser};
use crate::Span;
use crate::limits::deeper;
use crate::syntax::token::{Kind, Token};
use crate::syntax::{Argument, Arm, Expression, ExpressionKind, Name, Test, lazy};

/// OCaml's levels and that of `?`, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Assignment,
    Choice,
    Or,
    And,
    Comparison,
    Append,
    Cons,
    Sum,
    Product,
    Power,
}

/// An operator's precedence, and the loosest that its right operand may have.
fn infix(token: Token) -> Option<(Precedence, Precedence)> {
    use Precedence::*;
    if !matches!(token.kind, Kind::Operator | Kind::Equals | Kind::Cons) {
        return None;
    }
    Some(match token.text {
        ":=" => (Assignment, Assignment),
        lazy::CHOICE => (Choice, Choice),
        "||" | "or" => (Or, Or),
        "&&" | "&" => (And, And),
        "::" => (Cons, Cons),
        "lsl" | "lsr" | "asr" => (Power, Power),
        text if text.starts_with("**") => (Power, Power),
        text if text.starts_with(['*', '/', '%']) || token.is_word() => (Product, Power),
        text if text.starts_with(['+', '-']) => (Sum, Product),
        text if text.starts_with(['@', '^']) => (Append, Append),
        _ => (Comparison, Append),
    })
}

impl<'a> Parser<'a> {
    /// An expression with no `;` outside brackets, unless a form such as `let` takes it in.
    pub(super) fn expression(&mut self) -> Parsed<Expression> {
        let first = self.operand()?;
        self.expression_after(first)
    }

    pub(super) fn expression_after(&mut self, operand: Expression) -> Parsed<Expression> {
        let first = self.operators_after(operand, Precedence::Assignment)?;
        if !self.eat(Kind::Comma) {
            return Ok(first);
        }
        let mut parts =
            self.separated(Kind::Comma, |parser| parser.operators(Precedence::Assignment))?;
        parts.insert(0, first);
        Ok(self.add(self.tree[first].span, ExpressionKind::Tuple(parts)))
    }

    fn operators(&mut self, loosest: Precedence) -> Parsed<Expression> {
        let first = self.operand()?;
        self.operators_after(first, loosest)
    }

    fn operators_after(&mut self, mut left: Expression, loosest: Precedence) -> Parsed<Expression> {
        while let Some((_, right)) =
            infix(self.peek()).filter(|&(precedence, _)| precedence >= loosest)
        {
            let operator = self.advance();
            let takes_tuple = operator.text == ":=" && !self.defines_assignment;
            let right =
                deeper(|| if takes_tuple { self.expression() } else { self.operators(right) })?;
            let start = self.tree[left].span;
            let kind = if operator.kind == Kind::Cons {
                ExpressionKind::Construct(
                    operator.into(),
                    Some(self.add(start, ExpressionKind::Tuple(vec![left, right]))),
                )
            } else {
                ExpressionKind::Infix(self.add_name(operator.into()), [left, right])
            };
            left = self.add(start, kind);
        }
        Ok(left)
    }

    pub(super) fn starts_expression(&self) -> bool {
        let keyword = matches!(
            self.peek().kind,
            Kind::Let
                | Kind::LetOperator
                | Kind::If
                | Kind::IfZero
                | Kind::Match
                | Kind::Assert
                | Kind::Try
                | Kind::For
                | Kind::While
                | Kind::Lazy
        );
        keyword || self.peek().is_sign() || self.starts_function() || self.starts_atom()
    }

    fn operand(&mut self) -> Parsed<Expression> {
        match self.peek().kind {
            Kind::Let => deeper(|| self.block()),
            Kind::LetOperator => self.nested(Nesting::Keywords, Self::binding_operators),
            Kind::If | Kind::IfZero => self.conditional(),
            Kind::Match | Kind::Try => self.nested(Nesting::Keywords, Self::matching),
            Kind::For => self.nested(Nesting::Keywords, Self::for_loop),
            Kind::While => self.nested(Nesting::Keywords, Self::while_loop),
            _ if self.peek().is_sign() => self.nested(Nesting::Keywords, Self::signed),
            _ if self.starts_function() => self.function(),
            _ => self.application(),
        }
    }

    fn signed(&mut self) -> Parsed<Expression> {
        let sign = self.advance();
        // The smallest `int` is a literal, although its magnitude is not.
        let kind = if self.at(Kind::Float) || (self.at(Kind::Number) && sign.text.len() == 1) {
            self.literal_expression(sign.text.starts_with('-'))?
        } else if sign.text == "-" {
            ExpressionKind::Negate(self.operand()?)
        } else {
            let text = match sign.text {
                "+" => "~+",
                "+." => "~+.",
                _ => "~-.",
            };
            let operand = self.operand()?;
            self.call(Name::new(text, sign.span), &[operand])
        };
        Ok(self.add(sign.span, kind))
    }

    fn conditional(&mut self) -> Parsed<Expression> {
        let keyword = self.advance();
        let test = if keyword.kind == Kind::If { Test::True } else { Test::Zero };
        let (condition, then) = self.nested(Nesting::Keywords, |parser| {
            let condition = parser.block()?;
            parser.complete(keyword, Kind::Then, "then")?;
            Ok((condition, parser.expression()?))
        })?;
        // A chain of `else if` is not nesting.
        let otherwise =
            if self.eat(Kind::Else) { Some(deeper(|| self.expression())?) } else { None };
        Ok(self.add(keyword.span, ExpressionKind::If { test, condition, then, otherwise }))
    }

    fn matching(&mut self) -> Parsed<Expression> {
        let keyword = self.advance();
        let scrutinee = self.block()?;
        self.complete(keyword, Kind::With, "with")?;
        let arms = self.arms()?;
        let kind = match keyword.text {
            lazy::FLEXIBLE_MATCH => ExpressionKind::FlexibleMatch(scrutinee, arms),
            "try" => ExpressionKind::Try(scrutinee, arms),
            _ => ExpressionKind::Match(scrutinee, arms),
        };
        Ok(self.add(keyword.span, kind))
    }

    pub(super) fn arms(&mut self) -> Parsed<Vec<Arm>> {
        self.eat(Kind::Bar);
        self.separated(Kind::Bar, |parser| {
            let pattern = parser.pattern()?;
            let guard = if parser.eat(Kind::When) { Some(parser.block()?) } else { None };
            parser.expect(Kind::Arrow, "`->`")?;
            // `-> .` says that the case cannot arise.
            let body = if parser.at(Kind::Dot) { parser.refutation() } else { parser.block()? };
            Ok(Arm { pattern, guard, body })
        })
    }

    fn refutation(&mut self) -> Expression {
        let dot = self.advance().span;
        let never = self.add(dot, ExpressionKind::Construct(Name::new("false", dot), None));
        self.add(dot, ExpressionKind::Assert(never))
    }

    fn application(&mut self) -> Parsed<Expression> {
        let first = self.peek();
        let head = if self.eat(Kind::Assert) {
            let condition = self.atom()?;
            self.add(first.span, ExpressionKind::Assert(condition))
        } else if self.eat(Kind::Lazy) {
            let delayed = self.atom()?;
            self.add(first.span, ExpressionKind::Lazy(delayed))
        } else if self.at_constructor() {
            let constructor = self.constructor();
            let argument = self.plain_argument()?;
            self.add(first.span, ExpressionKind::Construct(constructor, argument))
        } else {
            self.atom()?
        };
        if self.at(Kind::LeftArrow) {
            self.assignment(head)
        } else {
            self.applied(first.span, head)
        }
    }

    pub(super) fn applied(&mut self, start: Span, head: Expression) -> Parsed<Expression> {
        let mut arguments = Vec::new();
        while let Some(argument) = self.argument()? {
            arguments.push(argument);
        }
        Ok(if arguments.is_empty() {
            head
        } else {
            self.add(start, ExpressionKind::Apply(head, arguments))
        })
    }

    fn argument(&mut self) -> Parsed<Option<Argument<'a>>> {
        if self.at(Kind::Prefix) && self.at_label() {
            return self.labelled_argument().map(Some);
        }
        Ok(self.plain_argument()?.map(Argument::from))
    }

    /// A function needs no parentheses as the last argument.
    fn plain_argument(&mut self) -> Parsed<Option<Expression>> {
        if self.starts_function() && !self.is_ocaml {
            self.function().map(Some)
        } else {
            self.starts_atom().then(|| self.atom()).transpose()
        }
    }
}
