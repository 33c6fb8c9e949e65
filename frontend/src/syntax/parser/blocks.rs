//! Chains of `let … in` and `;`, parsed by a loop because they can be very long.

use super::{Nesting, Parsed, Parser};
use crate::syntax::token::Kind;
use crate::syntax::{
    Expression, ExpressionKind, Let, Pattern, PatternKind, Statement, absent, lazy,
};
use crate::{Diagnostic, Evaluation, Span};

impl<'a> Parser<'a, '_> {
    /// The loosest form of expression.
    pub(super) fn block(&mut self) -> Parsed<Expression> {
        self.block_after(Vec::new())
    }

    pub(super) fn block_after(
        &mut self,
        mut statements: Vec<(Span, Statement<'a>)>,
    ) -> Parsed<Expression> {
        loop {
            let start = self.peek();
            if start.kind == Kind::Let {
                let statement = if self.look(1).kind == Kind::Exception {
                    self.advance();
                    Statement::Exception(self.exception_declaration()?)
                } else {
                    Statement::Let(self.declaration()?)
                };
                statements.push((start.span, statement));
                self.complete(start, Kind::In, "in")
                    .map_err(|error| error.maybe_help(self.missing_in_hint(&statements)))?;
                continue;
            }
            let mut expression = self.expression()?;
            let more = loop {
                let semicolon = self.eat(Kind::Semicolon);
                if self.is_ocaml || self.begin_is_open || !self.at(Kind::End) {
                    break semicolon && self.starts_expression();
                }
                // `let … in … end` is closed, so an operator or `;` may follow it.
                let Some(innermost) = statements
                    .iter()
                    .rposition(|(_, statement)| matches!(statement, Statement::Let(_)))
                else {
                    break false;
                };
                self.advance();
                let closed = self.add_block(statements.split_off(innermost), expression);
                expression = self.expression_after(closed)?;
            };
            if !more {
                return Ok(self.add_block(statements, expression));
            }
            statements.push((self.tree[expression].span, Statement::Do(expression)));
        }
    }

    fn missing_in_hint(&self, statements: &[(Span, Statement)]) -> Option<&'static str> {
        matches!(statements, [.., (_, Statement::Do(_)), _])
            .then_some("if this `let` is meant to be at the top level, remove the `;` before it")
    }

    fn add_block(
        &mut self,
        statements: Vec<(Span, Statement<'a>)>,
        result: Expression,
    ) -> Expression {
        let Some(&(start, _)) = statements.first() else { return result };
        self.add(
            start,
            ExpressionKind::Block(
                statements.into_iter().map(|(_, statement)| statement).collect(),
                result,
            ),
        )
    }

    /// `let [rec] … and …`
    pub(super) fn declaration(&mut self) -> Parsed<Let> {
        let keyword = self.advance();
        if self.at(Kind::Operator) && self.peek().span.start == keyword.span.end {
            return Err(absent::BINDING_OPERATORS.error(keyword.span.to(self.peek().span)));
        }
        let recursive = self.eat(Kind::Rec);
        let bindings =
            self.nested(Nesting::Keywords, |parser| parser.separated(Kind::And, Self::binding))?;
        Ok(Let { recursive, bindings })
    }

    fn binding(&mut self) -> Parsed<(Pattern, Expression)> {
        let first = self.peek();
        if first.is_keyword()
            && first.kind != Kind::Boolean
            && !(first.kind == Kind::Lazy && self.look(1).kind != Kind::Equals)
            && self.starts_definition()
        {
            return Err(Diagnostic::error(
                first.span,
                format!("`{}` is a keyword, so it cannot be a name", first.text),
            )
            .help(format!("try `{}_`", first.text)));
        }
        let mut pattern = self.pattern()?;
        let start = self.peek().span;
        if self.at_free() {
            return self.free_variables(pattern).map(|value| (pattern, value));
        }
        let parameters = if self.is_name(pattern) { self.parameters()? } else { Vec::new() };
        let annotation = if self.eat(Kind::Colon) { Some(self.annotation()?) } else { None };
        self.expect(Kind::Equals, "`=`")?;
        let mut value = self.block()?;
        match annotation {
            Some(annotation) if parameters.is_empty() => {
                pattern = self.annotate_pattern(pattern, annotation)
            }
            Some(annotation) => {
                value =
                    self.add(self.tree[value].span, ExpressionKind::Annotated(value, annotation))
            }
            None => {}
        }
        Ok((pattern, self.add_function(start, parameters, value)))
    }

    /// `free` is a keyword only where it ends a binding, so it can still name a parameter.
    fn at_free(&self) -> bool {
        use Kind::*;
        self.peek().text == lazy::FREE
            && matches!(self.look(1).kind, In | And | Let | Type | DoubleSemicolon | EndOfFile)
    }

    /// The value that `let x free` or `let x, y free` gives to its pattern.
    fn free_variables(&mut self, pattern: Pattern) -> Parsed<Expression> {
        let keyword = self.advance().span;
        if self.evaluation == Evaluation::Strict {
            return Err(lazy::misplaced("let … free", keyword));
        }
        let PatternKind::Tuple(names) = &self.tree[pattern].kind else {
            return self.free_variable(pattern, keyword);
        };
        let values = names.clone().into_iter().map(|name| self.free_variable(name, keyword));
        let values = values.collect::<Parsed<_>>()?;
        Ok(self.add(keyword, ExpressionKind::Tuple(values)))
    }

    fn free_variable(&mut self, mut name: Pattern, keyword: Span) -> Parsed<Expression> {
        while let PatternKind::Annotated(inner, _) = self.tree[name].kind {
            name = inner;
        }
        if !matches!(self.tree[name].kind, PatternKind::Name(_) | PatternKind::Any) {
            return Err(Diagnostic::error(self.tree[name].span, "only a name can be `free`")
                .help("write `let x free in …`, or `let x, y free in …`"));
        }
        Ok(self.add(keyword, ExpressionKind::Free))
    }

    /// Whether the word after `let` is used as a name, unlike that of `let open List in`.
    fn starts_definition(&self) -> bool {
        matches!(self.look(1).kind, Kind::Equals | Kind::Name | Kind::OpenParenthesis | Kind::Colon)
    }
}
