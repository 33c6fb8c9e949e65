//! Types. From loosest to tightest: `mu`, `->`, `+`, `*`, application.

use super::{Nesting, Parsed, Parser};
use crate::Span;
use crate::limits::deeper;
use crate::syntax::token::{Kind, Token};
use crate::syntax::{Annotation, AnnotationKind, Name, Node, absent};

/// A type variable's name, with a plain or a curly quote, always as `'a` shows it: `a`.
pub(super) fn variable_name<'a>(token: Token<'a>) -> &'a str {
    token.text.trim_start_matches(['\'', '‘', '’'])
}

impl<'a> Parser<'a, '_> {
    fn add_annotation(&mut self, start: Span, kind: AnnotationKind<'a>) -> Annotation {
        let span = self.since(start);
        self.tree.annotations.push(Node { kind, span })
    }

    pub(super) fn annotation(&mut self) -> Parsed<Annotation> {
        let start = self.peek().span;
        let left = self.sum_annotation()?;
        if !self.eat(Kind::Arrow) {
            return Ok(left);
        }
        let right = deeper(|| self.annotation())?;
        Ok(self.add_annotation(start, AnnotationKind::Function(left, right)))
    }

    fn sum_annotation(&mut self) -> Parsed<Annotation> {
        let start = self.peek().span;
        let factors = self.factors()?;
        let left = if let [only] = factors[..] {
            only
        } else {
            self.add_annotation(start, AnnotationKind::Tuple(factors))
        };
        if self.is_ocaml || !self.eat_operator("+") {
            return Ok(left);
        }
        let right = deeper(|| self.sum_annotation())?;
        Ok(self.add_annotation(start, AnnotationKind::Sum(left, right)))
    }

    /// `a * b * c`
    pub(super) fn factors(&mut self) -> Parsed<Vec<Annotation>> {
        let mut factors = vec![self.applied_annotation()?];
        while self.eat_operator("*") {
            factors.push(self.applied_annotation()?);
        }
        Ok(factors)
    }

    /// `(a, b) t u`
    pub(super) fn applied_annotation(&mut self) -> Parsed<Annotation> {
        let start = self.peek().span;
        let mut arguments = if self.at(Kind::OpenParenthesis) {
            self.bracketed(|parser| parser.separated(Kind::Comma, Self::annotation))?
        } else {
            vec![self.simple_annotation()?]
        };
        while self.at(Kind::Name) || self.at(Kind::Capital) || arguments.len() > 1 {
            let name = self
                .used_type_name()
                .map_err(|error| error.help("the type of a pair is written `a * b`"))?;
            arguments = vec![self.add_annotation(start, AnnotationKind::Named(name, arguments))];
        }
        Ok(arguments[0])
    }

    /// In a `.pcf` file, the dot of `λt : Nat.t` is not part of a name.
    fn used_type_name(&mut self) -> Parsed<Name<'a>> {
        let is_dotted =
            self.at(Kind::Capital) && self.look(1).kind == Kind::Dot && self.look(2).text == "t";
        if is_dotted && (self.is_ocaml || self.peek().text == "Lazy") {
            self.dotted_name()
        } else {
            self.type_name().map(Name::from)
        }
    }

    pub(super) fn type_name(&mut self) -> Parsed<Token<'a>> {
        if self.at(Kind::Capital) && !self.is_ocaml {
            Ok(self.advance())
        } else {
            self.expect(Kind::Name, "the name of a type")
        }
    }

    fn simple_annotation(&mut self) -> Parsed<Annotation> {
        let first = self.peek();
        let binds = !self.is_ocaml
            && matches!(self.look(1).kind, Kind::Name | Kind::Capital | Kind::TypeVariable)
            && self.look(2).kind == Kind::Dot;
        let kind = match first.kind {
            Kind::Mu | Kind::Name if binds && (first.kind == Kind::Mu || first.text == "mu") => {
                let name = variable_name(self.look(1));
                self.next += 3;
                AnnotationKind::Mu(name, self.nested(Nesting::Keywords, Self::annotation)?)
            }
            Kind::Type => return Err(absent::EXPLICIT_POLYMORPHISM.error(first.span)),
            Kind::TypeVariable if self.at_quantifier() => {
                return Err(absent::EXPLICIT_POLYMORPHISM.error(first.span));
            }
            Kind::TypeVariable => AnnotationKind::Variable(variable_name(self.advance())),
            Kind::Name | Kind::Capital => AnnotationKind::Named(self.used_type_name()?, Vec::new()),
            _ => self.expect(Kind::Underscore, "a type").map(|_| AnnotationKind::Any)?,
        };
        Ok(self.add_annotation(first.span, kind))
    }

    /// `'a. 'a -> …`, unlike the end of the annotation in `λx : 'a. x`.
    fn at_quantifier(&self) -> bool {
        let is_variable = |ahead| self.look(ahead).kind == Kind::TypeVariable;
        let after_parentheses = (2..).find(|&ahead| self.look(ahead).kind != Kind::OpenParenthesis);
        is_variable(1)
            || (self.look(1).kind == Kind::Dot && after_parentheses.is_some_and(is_variable))
    }
}
