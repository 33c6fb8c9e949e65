//! `type … and …`, and `exception`.

use super::annotations::variable_name;
use super::{Parsed, Parser};
use crate::Diagnostic;
use crate::syntax::token::Kind;
use crate::syntax::{
    Addition, Extension, FieldDeclaration, Fields, Item, Name, TypeDeclaration, TypeDefinition,
    TypeGroup, Variance, absent,
};

type Parameters<'a> = Vec<(Name<'a>, Variance)>;

impl<'a> Parser<'a> {
    /// Also says whether it is written with `:=`, which only a signature allows.
    pub(super) fn type_item(&mut self, is_in_signature: bool) -> Parsed<(Item<'a>, bool)> {
        self.advance();
        let (is_recursive, start) = (!self.eat(Kind::Nonrec), self.next);
        let parameters = self.type_parameters()?;
        if self.look(self.prefix_length() + 1).is_operator("+=") {
            let target = Some((self.path(Kind::Name, "the name of a type")?, parameters));
            self.advance();
            self.eat(Kind::Private);
            self.eat(Kind::Bar);
            let constructors = self.separated(Kind::Bar, Self::addition)?;
            return Ok((Item::Extension(Extension { target, constructors }), false));
        }
        let replaces = is_in_signature && self.look(1).is_operator(":=");
        self.next = start;
        let declarations = self.separated(Kind::And, |parser| parser.type_declaration(replaces))?;
        Ok((
            Item::Types(TypeGroup { is_recursive: is_recursive && !replaces, declarations }),
            replaces,
        ))
    }

    pub(super) fn exception_declaration(&mut self) -> Parsed<Item<'a>> {
        self.advance();
        if !self.at(Kind::Capital) {
            return Err(self.unexpected("the exception's name, which starts with a capital"));
        }
        Ok(Item::Extension(Extension { target: None, constructors: vec![self.addition()?] }))
    }

    fn addition(&mut self) -> Parsed<(Name<'a>, Addition<'a>)> {
        let (name, fields) = self.constructor_declaration()?;
        if !matches!(&fields, Fields::Plain(none) if none.is_empty()) || !self.eat(Kind::Equals) {
            return Ok((name, Addition::New(fields)));
        }
        self.tree.renames_exceptions = true;
        Ok((name, Addition::Alias(self.path(Kind::Capital, "another exception")?)))
    }

    fn type_declaration(&mut self, replaces: bool) -> Parsed<TypeDeclaration<'a>> {
        let (parameters, name) = (self.type_parameters()?, self.type_name()?.into());
        let mut declaration = TypeDeclaration {
            name,
            parameters,
            manifest: None,
            is_private: false,
            definition: TypeDefinition::None,
        };
        if self.at(Kind::TypeVariable) {
            return Err(self
                .unexpected("`=`")
                .help("parameters come before the name, as in `type 'a tree`"));
        } else if !(self.eat(Kind::Equals) || (replaces && self.eat_operator(":="))) {
            return Ok(declaration);
        }
        if !self.at_definition() {
            declaration = self.abbreviation(name, declaration.parameters)?;
            if !self.eat(Kind::Equals) {
                return Ok(declaration);
            }
        }
        declaration.is_private = self.eat(Kind::Private);
        declaration.definition = if self.at(Kind::OpenBrace) {
            TypeDefinition::Record(self.bracketed(Self::field_declarations)?)
        } else if self.eat(Kind::DoubleDot) {
            TypeDefinition::Extensible
        } else if self.eat(Kind::Bar)
            && (self.peek().kind.ends_item()
                || matches!(self.peek().kind, Kind::And | Kind::End | Kind::Val))
        {
            // A variant with no constructors has no values, like a type with no definition.
            TypeDefinition::None
        } else {
            TypeDefinition::Variant(self.separated(Kind::Bar, Self::constructor_declaration)?)
        };
        Ok(declaration)
    }

    /// What follows the `=` of a type that only names another.
    pub(super) fn abbreviation(
        &mut self,
        name: Name<'a>,
        parameters: Parameters<'a>,
    ) -> Parsed<TypeDeclaration<'a>> {
        let (is_private, manifest) = (self.eat(Kind::Private), Some(self.annotation()?));
        Ok(TypeDeclaration {
            name,
            parameters,
            manifest,
            is_private,
            definition: TypeDefinition::None,
        })
    }

    pub(super) fn type_parameters(&mut self) -> Parsed<Parameters<'a>> {
        match self.peek().kind {
            Kind::TypeVariable | Kind::Underscore | Kind::Operator | Kind::Prefix => {
                Ok(vec![self.type_parameter()?])
            }
            Kind::OpenParenthesis => {
                self.bracketed(|parser| parser.separated(Kind::Comma, Self::type_parameter))
            }
            _ => Ok(Vec::new()),
        }
    }

    /// Injectivity matters only to GADTs, so its mark is skipped.
    fn type_parameter(&mut self) -> Parsed<(Name<'a>, Variance)> {
        let mut variance = Variance::Invariant;
        loop {
            variance = match self.peek().text {
                "+" | "+!" | "!+" => Variance::Covariant,
                "-" | "-!" | "!-" => Variance::Contravariant,
                "!" => variance,
                _ => break,
            };
            self.advance();
        }
        if self.at(Kind::Underscore) {
            return Ok((self.advance().into(), variance));
        }
        let token = self.expect(Kind::TypeVariable, "a type variable such as `'a`")?;
        Ok((Name::new(variable_name(token), token.span), variance))
    }

    /// A capital starts a constructor, unless it goes on as a type does: `Nat -> Nat`.
    fn at_definition(&self) -> bool {
        use Kind::*;
        let skipped = usize::from(self.at(Private));
        match [0, 1].map(|ahead| self.look(skipped + ahead).kind) {
            [Capital, next] => !matches!(next, Arrow | Operator | Name | Dot | OpenParenthesis),
            [Bar | Boolean | OpenBrace | DoubleDot, _] => true,
            kinds => kinds == [OpenBracket, CloseBracket] || kinds == [OpenParenthesis, Cons],
        }
    }

    fn constructor_declaration(&mut self) -> Parsed<(Name<'a>, Fields<'a>)> {
        let name = self.declared_constructor()?;
        if self.at(Kind::Colon) {
            return Err(absent::GADTS.error(self.peek().span));
        }
        if !self.eat(Kind::Of) {
            return Ok((name, Fields::Plain(Vec::new())));
        }
        if self.at(Kind::OpenBrace) {
            return Ok((name, Fields::Inline(self.bracketed(Self::field_declarations)?)));
        }
        let fields = self.factors()?;
        if self.at(Kind::Arrow) || self.peek().is_operator("+") {
            return Err(Diagnostic::error(
                self.peek().span,
                "this type needs parentheses to be a constructor's field",
            )
            .help("write `C of (a -> b)` or `C of (a + b)`"));
        }
        Ok((name, Fields::Plain(fields)))
    }

    fn declared_constructor(&mut self) -> Parsed<Name<'a>> {
        let first = self.peek();
        let name = match first.kind {
            Kind::Boolean => self.advance().into(),
            Kind::OpenParenthesis if self.at_constructor() => self.operator_name(),
            Kind::OpenBracket if self.look(1).kind == Kind::CloseBracket => {
                self.next += 2;
                Name::new("[]", self.since(first.span))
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
            if let Some((names, _)) = parser.quantifier() {
                return Err(absent::POLYMORPHIC_FIELDS.error(parser.since(names[0].span)));
            }
            Ok(FieldDeclaration { name, annotation: parser.annotation()?, is_mutable })
        })
    }
}
