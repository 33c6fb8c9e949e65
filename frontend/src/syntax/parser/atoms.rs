//! Expressions that need no parentheses as an argument.

use super::{Nesting, Parsed, Parser};
use crate::Diagnostic;
use crate::limits::deeper;
use crate::syntax::token::Kind;
use crate::syntax::{Expression, ExpressionKind, Name, absent};

impl<'a> Parser<'a, '_> {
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
                let text = if self.at(Kind::OpenBracket) { "String.get" } else { "Array.get" };
                let index = self.bracketed(Self::block)?;
                let get = self.add_name(Name { text, span: self.since(start) });
                atom = self.add(start, ExpressionKind::Apply(get, vec![atom, index]));
                continue;
            }
            let field = self.name("the name of a field")?;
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
                if let ExpressionKind::Name(Name {
                    text: get @ ("Array.get" | "String.get"),
                    span,
                }) = self.tree[*function].kind =>
            {
                let arguments = [&arguments[..], &[value]].concat();
                let text = if get == "Array.get" { "Array.set" } else { "Bytes.set" };
                ExpressionKind::Apply(self.add_name(Name { text, span }), arguments)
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
                ExpressionKind::Literal(self.literal(false)?)
            }
            Kind::OpenArray => ExpressionKind::Array(
                self.bracketed(|parser| parser.elements(Kind::CloseArray, Self::expression))?,
            ),
            Kind::Name => ExpressionKind::Name(self.advance().into()),
            Kind::Capital if self.look(1).kind == Kind::Dot => {
                ExpressionKind::Name(self.dotted_name()?)
            }
            Kind::Capital | Kind::Boolean => ExpressionKind::Construct(self.constructor(), None),
            Kind::Prefix => {
                let operator = self.advance().into();
                let operand = self.nested(Nesting::Keywords, Self::atom_without_fields)?;
                ExpressionKind::Apply(self.add_name(operator), vec![operand])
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
            _ => return Err(self.unexpected("an expression")),
        };
        Ok(self.add(first.span, kind))
    }

    fn list(&mut self) -> Parsed<ExpressionKind<'a>> {
        let start = self.peek().span;
        let items =
            self.bracketed(|parser| parser.elements(Kind::CloseBracket, Self::expression))?;
        if !self.has_own_lists {
            return Ok(ExpressionKind::List(items));
        }
        let [nil, cons] = ["[]", "::"].map(|text| Name { text, span: self.since(start) });
        Ok(items.into_iter().rfold(ExpressionKind::Construct(nil, None), |tail, head| {
            let fields = ExpressionKind::Tuple(vec![head, self.add(start, tail)]);
            ExpressionKind::Construct(cons, Some(self.add(start, fields)))
        }))
    }

    /// Whether a constructor that may have an argument is next: a capitalised word, or `( :: )`.
    pub(super) fn at_constructor(&self) -> bool {
        match [0, 1, 2].map(|ahead| self.look(ahead).kind) {
            [Kind::Capital, next, _] => next != Kind::Dot,
            kinds => kinds == [Kind::OpenParenthesis, Kind::Cons, Kind::CloseParenthesis],
        }
    }

    pub(super) fn constructor(&mut self) -> Name<'a> {
        if self.at(Kind::OpenParenthesis) {
            return self.operator_name();
        }
        let name = Name::from(self.advance());
        self.tree.constructors_used.insert(name.text);
        name
    }

    /// `List.map`
    pub(super) fn dotted_name(&mut self) -> Parsed<Name<'a>> {
        let (first, last) = (self.peek().span, self.look(2));
        let span = first.to(last.span);
        if last.kind != Kind::Name || last.span.start != first.end + 1 {
            return Err(absent::MODULES.error(span));
        }
        self.next += 3;
        Ok(Name { text: &self.text[span.range()], span })
    }

    /// Whether something like `( + )` is next.
    pub(super) fn at_operator_name(&self) -> bool {
        matches!(self.look(1).kind, Kind::Operator | Kind::Equals | Kind::Prefix)
            && self.look(2).kind == Kind::CloseParenthesis
    }

    pub(super) fn operator_name(&mut self) -> Name<'a> {
        let name = self.look(1).into();
        self.next += 3;
        name
    }

    /// The inside of parentheses, or of `begin … end`.
    fn grouped(&mut self) -> Parsed<Expression> {
        if self.at(Kind::CloseParenthesis) || self.at(Kind::End) {
            return Ok(self.add(self.peek().span, ExpressionKind::Tuple(Vec::new())));
        }
        let inside = self.block()?;
        if !self.eat(Kind::Colon) {
            return Ok(inside);
        }
        let annotation = self.annotation()?;
        Ok(self.add(self.tree[inside].span, ExpressionKind::Annotated(inside, annotation)))
    }

    fn record(&mut self) -> Parsed<ExpressionKind<'a>> {
        let starts_field = self.at(Kind::Name)
            && matches!(
                self.look(1).kind,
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
            let name = parser.name("the name of a field")?;
            let annotation = parser.eat(Kind::Colon).then(|| parser.annotation()).transpose()?;
            let value =
                if parser.eat(Kind::Equals) { parser.expression()? } else { parser.add_name(name) };
            let annotated = annotation.map(|annotation| {
                parser.add(name.span, ExpressionKind::Annotated(value, annotation))
            });
            Ok((name, annotated.unwrap_or(value)))
        })?;
        Ok(ExpressionKind::Record { base, fields })
    }
}
