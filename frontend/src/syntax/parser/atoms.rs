//! Expressions that need no parentheses as an argument.

use super::{Nesting, Parsed, Parser, Tolerance};
use crate::Diagnostic;
use crate::limits::deeper;
use crate::syntax::token::Kind;
use crate::syntax::{Annotation, Expression, ExpressionKind, Item, Name, Statement, absent};

impl<'a> Parser<'a> {
    pub(super) fn starts_atom(&self) -> bool {
        use Kind::*;
        matches!(
            self.peek().kind,
            Name | Capital
                | Number
                | Float
                | Character
                | OpenArray
                | String
                | Boolean
                | Prefix
                | Begin
                | OpenParenthesis
                | OpenBracket
                | OpenBrace
        )
    }

    pub(super) fn atom(&mut self) -> Parsed<Expression> {
        let start = self.peek().span;
        let mut atom = self.atom_without_fields()?;
        while self.eat(Kind::Dot) {
            if let Kind::OpenParenthesis | Kind::OpenBracket = self.peek().kind {
                let module = if self.at(Kind::OpenBracket) { "String" } else { "Array" };
                let index = self.bracketed(Self::block)?;
                let get = self.library_name(module, "get", self.since(start));
                let kind = self.call(get, &[atom, index]);
                atom = self.add(start, kind);
                continue;
            } else if matches!(self.peek().kind, Kind::OpenBrace | Kind::Operator | Kind::Prefix)
                && self.is_ocaml
            {
                return Err(absent::INDEX_OPERATORS.error(self.peek().span));
            }
            if self.tolerance == Tolerance::Now
                && !matches!(self.peek().kind, Kind::Name | Kind::Capital)
            {
                break;
            }
            let field = self.path(Kind::Name, "the name of a field")?;
            atom = self.add(start, ExpressionKind::Field(atom, field));
        }
        Ok(atom)
    }

    /// `target <- value`, where the arrow is next.
    pub(super) fn assignment(&mut self, target: Expression) -> Parsed<Expression> {
        let (start, arrow) = (self.tree[target].span, self.advance());
        let value = deeper(|| self.expression())?;
        let kind = match &self.tree[target].kind {
            &ExpressionKind::Field(record, field) => ExpressionKind::Assign(record, field, value),
            ExpressionKind::Apply(function, arguments)
                if let ExpressionKind::Name(get @ Name { text: "get", owner: Some(_), .. }) =
                    self.tree[*function].kind
                    && let [container, index] = arguments[..] =>
            {
                self.call(Name { text: "set", ..get }, &[container.value, index.value, value])
            }
            _ => return Err(Diagnostic::error(
                arrow.span,
                "`<-` needs a field or an element on its left",
            )
            .help(
                "write `record.field <- …` or `array.(i) <- …`; a reference is changed with `:=`",
            )),
        };
        Ok(self.add(start, kind))
    }

    fn atom_without_fields(&mut self) -> Parsed<Expression> {
        let first = self.peek();
        let kind = match first.kind {
            Kind::Number | Kind::Float | Kind::Character | Kind::String => {
                self.literal_expression(false)?
            }
            Kind::OpenArray => ExpressionKind::Array(
                self.bracketed(|parser| parser.elements(Kind::CloseArray, Self::expression))?,
            ),
            Kind::Name => ExpressionKind::Name(self.advance().into()),
            Kind::Capital if !self.at_constructor() => self.inside_module()?,
            Kind::Capital | Kind::Boolean => ExpressionKind::Construct(self.constructor(), None),
            Kind::Prefix => {
                let operator = self.advance().into();
                let operand = self.nested(Nesting::Keywords, Self::atom_without_fields)?;
                self.call(operator, &[operand])
            }
            Kind::OpenBracket => self.list()?,
            _ if self.at_constructor() => ExpressionKind::Construct(self.constructor(), None),
            Kind::OpenBrace => self.bracketed(Self::record)?,
            Kind::OpenParenthesis if self.at_operator_name() => {
                ExpressionKind::Name(self.operator_name())
            }
            Kind::OpenParenthesis | Kind::Begin => {
                let inside = self.bracketed(Self::grouped)?;
                self.tree.expressions[inside].span = self.since(first.span);
                return Ok(inside);
            }
            Kind::Module if self.tokens[self.next.max(1) - 1].kind == Kind::OpenParenthesis => {
                return Err(absent::FIRST_CLASS_MODULES.error(first.span));
            }
            _ if self.tolerance == Tolerance::Now && self.next > 0 => {
                let gap = self.tokens[self.next - 1].span.after();
                return Ok(self.add(gap, ExpressionKind::Free));
            }
            _ => return Err(self.unexpected("an expression")),
        };
        Ok(self.add(first.span, kind))
    }

    pub(super) fn literal_expression(&mut self, negative: bool) -> Parsed<ExpressionKind<'a>> {
        Ok(match self.sized_number(negative)? {
            Some((data, number)) => ExpressionKind::Sized(data, number),
            None => ExpressionKind::Literal(self.literal(negative)?),
        })
    }

    /// `M.x`, or `M.(e)` and the like.
    fn inside_module(&mut self) -> Parsed<ExpressionKind<'a>> {
        use Kind::*;
        let owner = self.prefix();
        let has_brackets =
            matches!(self.peek().kind, OpenParenthesis | OpenBracket | OpenArray | OpenBrace);
        if let (Some(module), true) = (owner, has_brackets && !self.at_operator_name()) {
            let open = Statement::Item(Box::new(Item::Open(module)));
            return Ok(ExpressionKind::Block(vec![open], self.atom_without_fields()?));
        }
        self.value_name().map(|name| ExpressionKind::Name(self.within(owner, name)))
    }

    fn list(&mut self) -> Parsed<ExpressionKind<'a>> {
        let start = self.peek().span;
        let items =
            self.bracketed(|parser| parser.elements(Kind::CloseBracket, Self::expression))?;
        if !self.has_own_lists {
            return Ok(ExpressionKind::List(items));
        }
        let [nil, cons] = ["[]", "::"].map(|text| Name::new(text, self.since(start)));
        Ok(items.into_iter().rfold(ExpressionKind::Construct(nil, None), |tail, head| {
            let fields = ExpressionKind::Tuple(vec![head, self.add(start, tail)]);
            ExpressionKind::Construct(cons, Some(self.add(start, fields)))
        }))
    }

    /// The inside of parentheses, or of `begin … end`.
    fn grouped(&mut self) -> Parsed<Expression> {
        if self.at(Kind::CloseParenthesis) || self.at(Kind::End) {
            return Ok(self.add(self.peek().span, ExpressionKind::Tuple(Vec::new())));
        }
        let inside = self.block()?;
        let (annotation, coercion) = self.constraints()?;
        Ok(self.constrain(inside, annotation, coercion))
    }

    /// `[: t] [:> t]`
    pub(super) fn constraints(&mut self) -> Parsed<(Option<Annotation>, Option<Annotation>)> {
        let annotation = self.eat(Kind::Colon).then(|| self.annotation()).transpose()?;
        Ok((annotation, self.eat(Kind::Coerce).then(|| self.annotation()).transpose()?))
    }

    pub(super) fn constrain(
        &mut self,
        mut value: Expression,
        annotation: Option<Annotation>,
        coercion: Option<Annotation>,
    ) -> Expression {
        let start = self.tree[value].span;
        if let Some(annotation) = annotation {
            value = self.add(start, ExpressionKind::Annotated(value, annotation));
        }
        coercion.map_or(value, |target| self.add(start, ExpressionKind::Coerced(value, target)))
    }

    fn record(&mut self) -> Parsed<ExpressionKind<'a>> {
        let prefix = self.prefix_length();
        let starts_field = self.look(prefix).kind == Kind::Name
            && matches!(
                self.look(prefix + 1).kind,
                Kind::Equals | Kind::Colon | Kind::Semicolon | Kind::CloseBrace
            );
        let base = if starts_field { None } else { Some(self.expression()?) };
        if base.is_some() {
            self.expect(Kind::With, "`with`")
                .map_err(|error| error.help("a record is written `{ x = 1; y = 2 }`"))?;
        }
        if self.at(Kind::CloseBrace) {
            return Err(self.unexpected("the name of a field"));
        }
        let fields = self.elements(Kind::CloseBrace, |parser| {
            let name = parser.path(Kind::Name, "the name of a field")?;
            let annotation = parser.eat(Kind::Colon).then(|| parser.annotation()).transpose()?;
            let value = if parser.eat(Kind::Equals) {
                parser.expression()?
            } else {
                parser.add_name(Name { owner: None, ..name })
            };
            let annotated = annotation.map(|annotation| {
                parser.add(name.span, ExpressionKind::Annotated(value, annotation))
            });
            Ok((name, annotated.unwrap_or(value)))
        })?;
        Ok(ExpressionKind::Record { base, fields })
    }
}
