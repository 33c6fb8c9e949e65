//! Chains of `let … in` and `;`, parsed by a loop because they can be very long.

use super::{Nesting, Parsed, Parser};
use crate::syntax::token::Kind;
use crate::syntax::{
    Arm, Expression, ExpressionKind, Let, Name, Pattern, PatternKind, Statement, lazy,
};
use crate::{Diagnostic, Evaluation, Span};

impl<'a> Parser<'a> {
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
                let statement = if self.at_local_item() {
                    self.advance();
                    Statement::Item(Box::new(
                        self.nested(Nesting::Keywords, |parser| parser.item(false))?,
                    ))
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

    /// `let exception`, `let module` or `let open`.
    pub(super) fn at_local_item(&self) -> bool {
        self.at(Kind::Let)
            && matches!(self.look(1).kind, Kind::Exception | Kind::Module | Kind::Open)
            && !matches!(self.look(2).kind, Kind::Equals | Kind::Name | Kind::Colon | Kind::Type)
    }

    /// `let* p = a and* q = b in e` is `( let* ) (( and* ) a b) (fun (p, q) -> e)`.
    pub(super) fn binding_operators(&mut self) -> Parsed<Expression> {
        let keyword = self.advance();
        let (mut pattern, mut value) = self.operator_binding()?;
        while self.at(Kind::AndOperator) {
            let (operator, (next_pattern, next_value)) = (self.advance(), self.operator_binding()?);
            pattern = self.add_pattern(
                self.tree[pattern].span,
                PatternKind::Tuple(vec![pattern, next_pattern]),
            );
            value = self.call_from_the_left(operator.into(), [value, next_value]);
        }
        self.complete(keyword, Kind::In, "in")?;
        let body = self.block()?;
        let rest =
            self.add(self.tree[pattern].span, ExpressionKind::Function(vec![pattern.into()], body));
        let kind = self.call(keyword.into(), &[value, rest]);
        Ok(self.add(keyword.span, kind))
    }

    /// `let* x in …` is short for `let* x = x in …`.
    fn operator_binding(&mut self) -> Parsed<(Pattern, Expression)> {
        if !self.at(Kind::Name) || !matches!(self.look(1).kind, Kind::In | Kind::AndOperator) {
            return self.binding();
        }
        let name = self.name("a name")?;
        Ok((self.add_pattern(name.span, PatternKind::Name(name)), self.add_name(name)))
    }

    /// `match a, b with left, right -> f left right`, which has that order in every dialect.
    fn call_from_the_left(&mut self, function: Name<'a>, operands: [Expression; 2]) -> Expression {
        let start = self.tree[operands[0]].span;
        let names = [("left", operands[0]), ("right", operands[1])]
            .map(|(text, operand)| Name::new(text, self.tree[operand].span));
        let parts = names.map(|name| self.add_pattern(name.span, PatternKind::Name(name)));
        let arguments = names.map(|name| self.add_name(name));
        let (pattern, call) = (
            self.add_pattern(start, PatternKind::Tuple(parts.into())),
            self.call(function, &arguments),
        );
        let arm = Arm { pattern, guard: None, body: self.add(start, call) };
        let pair = self.add(start, ExpressionKind::Tuple(operands.into()));
        self.add(start, ExpressionKind::Match(pair, vec![arm]))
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
        self.advance();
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
        if parameters.is_empty() && self.eat(Kind::Colon) {
            let annotation = self.scheme()?;
            pattern = self.annotate_pattern(pattern, annotation);
        }
        let (annotation, coercion) = self.constraints()?;
        self.expect(Kind::Equals, "`=`")?;
        let value = self.block()?;
        let value = self.constrain(value, annotation, coercion);
        Ok((pattern, self.add_function(start, parameters, value)))
    }

    /// `free` is a keyword only where it ends a binding, so it can still name a parameter.
    fn at_free(&self) -> bool {
        use Kind::*;
        self.peek().text == lazy::FREE
            && (matches!(self.look(1).kind, In | And | End) || self.look(1).kind.ends_item())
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

    /// Whether the word after `let` is used as a name.
    fn starts_definition(&self) -> bool {
        matches!(self.look(1).kind, Kind::Equals | Kind::Name | Kind::OpenParenthesis | Kind::Colon)
    }
}
