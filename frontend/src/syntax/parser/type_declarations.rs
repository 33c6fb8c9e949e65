//! `type … and …`, and `exception`.

use super::annotations::variable_name;
use super::{Parsed, Parser};
use crate::Diagnostic;
use crate::syntax::token::Kind;
use crate::syntax::{
    Annotation, ExceptionDeclaration, ExceptionDefinition, FieldDeclaration, Name, TypeDeclaration,
    TypeDefinition, absent,
};

impl<'a> Parser<'a, '_> {
    pub(super) fn type_declarations(&mut self) -> Parsed<Vec<TypeDeclaration<'a>>> {
        self.advance();
        self.separated(Kind::And, Self::type_declaration)
    }

    pub(super) fn exception_declaration(&mut self) -> Parsed<ExceptionDeclaration<'a>> {
        self.advance();
        if !self.at(Kind::Capital) {
            return Err(self.unexpected("the exception's name, which starts with a capital"));
        }
        let (name, fields) = self.constructor_declaration()?;
        let definition = if fields.is_empty() && self.eat(Kind::Equals) {
            self.tree.renames_exceptions = true;
            ExceptionDefinition::Alias(self.expect(Kind::Capital, "another exception")?.into())
        } else {
            ExceptionDefinition::New(fields)
        };
        Ok(ExceptionDeclaration { name, definition })
    }

    fn type_declaration(&mut self) -> Parsed<TypeDeclaration<'a>> {
        let parameters = match self.peek().kind {
            Kind::TypeVariable | Kind::Underscore | Kind::Operator | Kind::Prefix => {
                vec![self.type_parameter()?]
            }
            Kind::OpenParenthesis => {
                self.bracketed(|parser| parser.separated(Kind::Comma, Self::type_parameter))?
            }
            _ => Vec::new(),
        };
        let name = self.type_name()?;
        if matches!(
            self.peek().kind,
            Kind::Let
                | Kind::Type
                | Kind::And
                | Kind::Exception
                | Kind::DoubleSemicolon
                | Kind::EndOfFile
        ) {
            return Err(absent::ABSTRACT_TYPES.error(name.span));
        }
        self.expect(Kind::Equals, "`=`").map_err(|error| {
            error.maybe_help(
                self.at(Kind::TypeVariable)
                    .then_some("parameters come before the name, as in `type 'a tree`"),
            )
        })?;
        let definition = if self.at(Kind::OpenBrace) {
            TypeDefinition::Record(self.bracketed(Self::field_declarations)?)
        } else if self.at_variant() {
            self.eat(Kind::Bar);
            TypeDefinition::Variant(self.separated(Kind::Bar, Self::constructor_declaration)?)
        } else {
            TypeDefinition::Alias(self.annotation()?)
        };
        Ok(TypeDeclaration { name: name.into(), parameters, definition })
    }

    /// Variance and injectivity matter only to subtypes and GADTs, so their marks are skipped.
    fn type_parameter(&mut self) -> Parsed<Name<'a>> {
        while matches!(self.peek().text, "+" | "-" | "!" | "+!" | "-!" | "!+" | "!-") {
            self.advance();
        }
        if self.at(Kind::Underscore) {
            return Ok(self.advance().into());
        }
        let token = self.expect(Kind::TypeVariable, "a type variable such as `'a`")?;
        Ok(Name { text: variable_name(token), span: token.span })
    }

    /// A capital starts a constructor, unless it goes on as a type does: `Nat -> Nat`.
    fn at_variant(&self) -> bool {
        let continues_type = matches!(self.look(1).kind, Kind::Arrow | Kind::Operator | Kind::Name);
        matches!(self.peek().kind, Kind::Bar | Kind::Boolean | Kind::OpenBracket)
            || (self.at_constructor() && !(self.at(Kind::Capital) && continues_type))
    }

    fn constructor_declaration(&mut self) -> Parsed<(Name<'a>, Vec<Annotation>)> {
        let name = self.declared_constructor()?;
        if self.at(Kind::Colon) {
            return Err(absent::GADTS.error(self.peek().span));
        }
        if !self.eat(Kind::Of) {
            return Ok((name, Vec::new()));
        }
        if self.at(Kind::OpenBrace) {
            return Err(absent::INLINE_RECORDS.error(self.peek().span));
        }
        let fields = self.factors()?;
        if self.at(Kind::Arrow) || self.peek().is_operator("+") {
            return Err(Diagnostic::error(
                self.peek().span,
                "this type needs parentheses to be a constructor's field",
            )
            .help("write `C of (a -> b)` or `C of (a + b)`"));
        }
        Ok((name, fields))
    }

    fn declared_constructor(&mut self) -> Parsed<Name<'a>> {
        let first = self.peek();
        let name = match first.kind {
            Kind::Boolean => self.advance().into(),
            Kind::OpenParenthesis if self.at_constructor() => self.operator_name(),
            Kind::OpenBracket if self.look(1).kind == Kind::CloseBracket => {
                self.next += 2;
                Name { text: "[]", span: self.since(first.span) }
            }
            _ => self.expect(Kind::Capital, "a constructor, which starts with a capital")?.into(),
        };
        self.has_own_lists |= matches!(name.text, "[]" | "::");
        Ok(name)
    }

    fn field_declarations(&mut self) -> Parsed<Vec<FieldDeclaration<'a>>> {
        if self.at(Kind::CloseBrace) {
            return Err(self.unexpected("the name of a field"));
        }
        self.elements(Kind::CloseBrace, |parser| {
            let is_mutable = parser.eat(Kind::Mutable);
            let name = parser.name("the name of a field")?;
            parser.expect(Kind::Colon, "`:` and the field's type")?;
            Ok(FieldDeclaration { name, annotation: parser.annotation()?, is_mutable })
        })
    }
}
