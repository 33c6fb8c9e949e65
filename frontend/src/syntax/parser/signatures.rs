//! Module types, and `.mli` files.

use super::{Nesting, Parsed, Parser};
use crate::Span;
use crate::syntax::token::Kind;
use crate::syntax::{
    Constraint, ConstraintKind, Item, ModuleParameter, Name, Node, Signature, SignatureKind,
    Specification, absent,
};

impl<'a> Parser<'a> {
    fn add_signature(&mut self, start: Span, kind: SignatureKind<'a>) -> Signature {
        let span = self.since(start);
        self.tree.signatures.push(Node { kind, span })
    }

    pub(super) fn interface(&mut self) -> Parsed<Signature> {
        let kind = SignatureKind::Specifications(self.specifications(Kind::EndOfFile)?);
        Ok(self.tree.signatures.push(Node { kind, span: self.tokens[0].span }))
    }

    /// What follows `module type`.
    pub(super) fn signature_declaration(&mut self) -> Parsed<Item<'a>> {
        if !self.at(Kind::Capital) && !self.at(Kind::Name) {
            return Err(self.unexpected("the module type's name"));
        }
        let name = Name::from(self.advance());
        if self.at(Kind::End) || self.at(Kind::Val) || self.peek().kind.ends_item() {
            return Err(absent::ABSTRACT_SIGNATURES.error(name.span));
        }
        self.expect(Kind::Equals, "`=`")?;
        Ok(Item::Signature(name, self.signature()?))
    }

    pub(super) fn signature(&mut self) -> Parsed<Signature> {
        self.nested(Nesting::Keywords, |parser| {
            let start = parser.peek().span;
            let parameters = if parser.eat(Kind::Functor) {
                parser.module_parameters()?
            } else {
                let left = parser.constrained_signature()?;
                if !parser.at(Kind::Arrow) {
                    return Ok(left);
                }
                vec![Some((Name::new("_", start), left))]
            };
            parser.expect(Kind::Arrow, "`->`")?;
            let result = parser.signature()?;
            Ok(parser.add_functor_signature(start, parameters, result))
        })
    }

    fn add_functor_signature(
        &mut self,
        start: Span,
        parameters: Vec<ModuleParameter<'a>>,
        result: Signature,
    ) -> Signature {
        parameters.into_iter().rfold(result, |result, parameter| {
            self.add_signature(start, SignatureKind::Functor(parameter, result))
        })
    }

    fn constrained_signature(&mut self) -> Parsed<Signature> {
        let start = self.peek().span;
        let mut signature = self.simple_signature()?;
        while self.eat(Kind::With) {
            for constraint in self.separated(Kind::And, Self::constraint)? {
                signature = self.add_signature(start, SignatureKind::With(signature, constraint));
            }
        }
        Ok(signature)
    }

    fn simple_signature(&mut self) -> Parsed<Signature> {
        let first = self.peek();
        let kind = match first.kind {
            Kind::OpenParenthesis => return self.bracketed(Self::signature),
            Kind::Sig => SignatureKind::Specifications(
                self.bracketed(|parser| parser.specifications(Kind::End))?,
            ),
            Kind::Module => {
                self.advance();
                self.expect(Kind::Type, "`type of`")?;
                self.expect(Kind::Of, "`of`")?;
                SignatureKind::Of(self.module()?)
            }
            _ => {
                let last = self.look(self.prefix_length()).kind;
                let kind = if last == Kind::Name { last } else { Kind::Capital };
                SignatureKind::Name(self.extended_path(kind, "a signature")?)
            }
        };
        Ok(self.add_signature(first.span, kind))
    }

    fn constraint(&mut self) -> Parsed<Constraint<'a>> {
        if self.eat(Kind::Module) {
            if self.at(Kind::Type) {
                return Err(absent::ABSTRACT_SIGNATURES.error(self.peek().span));
            }
            let name = self.path(Kind::Capital, "a module")?;
            let removes = self.equals_or_replaces()?;
            return Ok(Constraint { kind: ConstraintKind::Module(name, self.module()?), removes });
        }
        self.expect(Kind::Type, "`type` or `module`")?;
        let (parameters, name) =
            (self.type_parameters()?, self.path(Kind::Name, "the name of a type")?);
        let removes = self.equals_or_replaces()?;
        Ok(Constraint { kind: ConstraintKind::Type(self.abbreviation(name, parameters)?), removes })
    }

    /// Says whether it is `:=`.
    fn equals_or_replaces(&mut self) -> Parsed<bool> {
        Ok(self.eat_operator(":=") || self.expect(Kind::Equals, "`=` or `:=`").map(|_| false)?)
    }

    fn specifications(&mut self, closer: Kind) -> Parsed<Vec<Specification<'a>>> {
        let mut specifications = Vec::new();
        loop {
            while self.eat(Kind::DoubleSemicolon) {}
            if self.at(closer) || self.at(Kind::EndOfFile) {
                return Ok(specifications);
            }
            specifications.push(self.specification()?);
        }
    }

    fn specification(&mut self) -> Parsed<Specification<'a>> {
        Ok(match self.peek().kind {
            Kind::Val | Kind::External => {
                let keyword = self.advance();
                let name = self.value_name()?;
                self.expect(Kind::Colon, "`:` and the value's type")?;
                self.quantifier();
                let annotation = self.annotation()?;
                if keyword.kind == Kind::External {
                    self.external_symbol()?;
                }
                Specification::Value(name, annotation)
            }
            Kind::Type => match self.type_item(true)? {
                (item, true) => Specification::Local(item),
                (item, false) => Specification::Item(item),
            },
            Kind::Exception => Specification::Item(self.exception_declaration()?),
            Kind::Open => Specification::Item(self.open()?),
            Kind::Include => {
                self.advance();
                Specification::Include(self.signature()?)
            }
            Kind::Module => self.module_specification()?,
            kind => {
                let hint = (kind == Kind::Let)
                    .then_some("a signature gives a value's type, as in `val size : t -> int`");
                return Err(self
                    .unexpected("`val`, `type`, `exception`, `module` or `include`")
                    .maybe_help(hint));
            }
        })
    }

    fn module_specification(&mut self) -> Parsed<Specification<'a>> {
        self.advance();
        if self.eat(Kind::Type) {
            return self.signature_declaration().map(Specification::Item);
        }
        let name = self.declared_module()?;
        if self.eat(Kind::Equals) {
            return Ok(Specification::Item(Item::Module(name, self.module()?)));
        } else if self.eat_operator(":=") {
            return Ok(Specification::Local(Item::Module(name, self.module()?)));
        }
        let parameters = self.module_parameters()?;
        self.expect(Kind::Colon, "`:` and the module's signature")?;
        let result = self.signature()?;
        Ok(Specification::Module(name, self.add_functor_signature(name.span, parameters, result)))
    }
}
