//! Labelled and optional parameters and arguments.

use super::{Parsed, Parser};
use crate::syntax::token::Kind;
use crate::syntax::{Argument, ExpressionKind, Label, Parameter, Pattern, PatternKind};

impl<'a> Parser<'a> {
    /// In a lazy program `?` is an operator, and starts a label only where no operand can be.
    pub(super) fn at_label(&self) -> bool {
        let mark = self.peek().text;
        matches!(mark, "~" | "?")
            && !self.defined_label_marks.contains(&mark)
            && matches!(self.look(1).kind, Kind::Name | Kind::OpenParenthesis)
    }

    /// `~name:`, with no spaces.
    fn label_with_colon(&mut self) -> Option<Label<'a>> {
        let [mark, name, colon] = [0, 1, 2].map(|ahead| self.look(ahead));
        let is_one = name.kind == Kind::Name
            && colon.kind == Kind::Colon
            && mark.span.end == name.span.start
            && name.span.end == colon.span.start;
        self.next += if is_one { 3 } else { 0 };
        is_one.then(|| Label { name: name.into(), is_optional: mark.text == "?" })
    }

    pub(super) fn labelled_argument(&mut self) -> Parsed<Argument<'a>> {
        if let label @ Some(_) = self.label_with_colon() {
            return Ok(Argument { label, value: self.atom()? });
        }
        let is_optional = self.advance().text == "?";
        let (name, value) = if self.at(Kind::Name) {
            let name = self.advance().into();
            (name, self.add_name(name))
        } else {
            self.bracketed(|parser| {
                let name = parser.name("a label")?;
                parser.expect(Kind::Colon, "`:` and a type")?;
                let kind = ExpressionKind::Annotated(parser.add_name(name), parser.annotation()?);
                Ok((name, parser.add(name.span, kind)))
            })?
        };
        Ok(Argument { label: Some(Label { name, is_optional }), value })
    }

    pub(super) fn labelled_parameter(&mut self) -> Parsed<Parameter<'a>> {
        if let Some(label) = self.label_with_colon() {
            let has_brackets = label.is_optional
                && self.at(Kind::OpenParenthesis)
                && self.look(1).kind != Kind::CloseParenthesis;
            return if has_brackets {
                self.bracketed(|parser| {
                    parser.pattern().and_then(|pattern| parser.type_and_default(label, pattern))
                })
            } else {
                Ok(Parameter { label: Some(label), ..self.simple_pattern()?.into() })
            };
        }
        let is_optional = self.advance().text == "?";
        let named = |parser: &mut Self| {
            let name = parser.name("a label")?;
            Ok((
                Label { name, is_optional },
                parser.add_pattern(name.span, PatternKind::Name(name)),
            ))
        };
        if self.at(Kind::Name) {
            return named(self)
                .map(|(label, pattern)| Parameter { label: Some(label), ..pattern.into() });
        }
        self.bracketed(|parser| {
            named(parser).and_then(|(label, pattern)| parser.type_and_default(label, pattern))
        })
    }

    /// `[: t] [= e]`
    fn type_and_default(
        &mut self,
        label: Label<'a>,
        mut pattern: Pattern,
    ) -> Parsed<Parameter<'a>> {
        if self.eat(Kind::Colon) {
            let annotation = self.annotation()?;
            pattern = self.annotate_pattern(pattern, annotation);
        }
        let default =
            (label.is_optional && self.eat(Kind::Equals)).then(|| self.block()).transpose()?;
        Ok(Parameter { label: Some(label), pattern, default })
    }

    /// The `name:` or `?name:` before a parameter's type.
    pub(super) fn label_in_type(&mut self) -> Option<Label<'a>> {
        let is_optional = self.peek().text == "?";
        let [name, colon] = [0, 1].map(|ahead| self.look(usize::from(is_optional) + ahead));
        let is_one = name.kind == Kind::Name && colon.kind == Kind::Colon;
        self.next += if is_one { 2 + usize::from(is_optional) } else { 0 };
        is_one.then(|| Label { name: name.into(), is_optional })
    }
}
