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

impl<'a> Parser<'a> {
    fn add_annotation(&mut self, start: Span, kind: AnnotationKind<'a>) -> Annotation {
        let span = self.since(start);
        self.tree.annotations.push(Node { kind, span })
    }

    pub(super) fn annotation(&mut self) -> Parsed<Annotation> {
        let (start, mut annotation) = (self.peek().span, self.arrow_annotation()?);
        while self.at(Kind::As) && self.look(1).kind == Kind::TypeVariable {
            self.advance();
            let token = self.advance();
            let name = Name::new(variable_name(token), token.span);
            annotation = self.add_annotation(start, AnnotationKind::Alias(annotation, name));
        }
        Ok(annotation)
    }

    /// The type in `let x : t`, which may start with a quantifier.
    pub(super) fn scheme(&mut self) -> Parsed<Annotation> {
        let start = self.peek().span;
        let Some((names, are_types)) = self.quantifier() else { return self.annotation() };
        let body = self.annotation()?;
        Ok(self.add_annotation(start, AnnotationKind::Polymorphic { names, are_types, body }))
    }

    /// Takes `'a 'b.` or `type a b.`, if one is next, and says whether it is the second.
    pub(super) fn quantifier(&mut self) -> Option<(Vec<Name<'a>>, bool)> {
        let are_types = self.at(Kind::Type);
        let kind = if are_types { Kind::Name } else { Kind::TypeVariable };
        let tokens = (usize::from(are_types)..)
            .map(|ahead| self.look(ahead))
            .take_while(|token| token.kind == kind);
        let names: Vec<_> =
            tokens.map(|token| Name::new(variable_name(token), token.span)).collect();
        let length = usize::from(are_types) + names.len();
        let is_one = !names.is_empty() && self.look(length).kind == Kind::Dot;
        self.next += if is_one { length + 1 } else { 0 };
        is_one.then_some((names, are_types))
    }

    /// A type that the dot of `λx : t. e` may end.
    pub(super) fn before_dot(
        &mut self,
        rule: fn(&mut Self) -> Parsed<Annotation>,
    ) -> Parsed<Annotation> {
        let outer = std::mem::replace(&mut self.dot_ends_type, !self.is_ocaml);
        let annotation = rule(self);
        self.dot_ends_type = outer;
        annotation
    }

    fn arrow_annotation(&mut self) -> Parsed<Annotation> {
        let (start, label) = (self.peek().span, self.label_in_type());
        let left = self.sum_annotation()?;
        if label.is_none() && !self.at(Kind::Arrow) {
            return Ok(left);
        }
        self.expect(Kind::Arrow, "`->` after a labelled parameter")?;
        let right = deeper(|| self.arrow_annotation())?;
        Ok(self.add_annotation(start, AnnotationKind::Function(label, left, right)))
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

    fn used_type_name(&mut self) -> Parsed<Name<'a>> {
        if self.at(Kind::Capital) && !self.dot_ends_type && self.starts_extended_prefix() {
            self.extended_path(Kind::Name, "the name of a type")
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
            Kind::Module => return Err(absent::FIRST_CLASS_MODULES.error(first.span)),
            _ if matches!(first.text, "[" | "<" | "<>") => {
                return Err(absent::for_token(first.text).error(first.span));
            }
            Kind::TypeVariable => AnnotationKind::Variable(variable_name(self.advance())),
            Kind::Name | Kind::Capital => AnnotationKind::Named(self.used_type_name()?, Vec::new()),
            _ => self.expect(Kind::Underscore, "a type").map(|_| AnnotationKind::Any)?,
        };
        Ok(self.add_annotation(first.span, kind))
    }
}
