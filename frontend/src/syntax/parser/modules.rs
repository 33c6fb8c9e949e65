//! Structures and functors.

use super::{Nesting, Parsed, Parser};
use crate::Span;
use crate::syntax::token::Kind;
use crate::syntax::{Item, Module, ModuleKind, ModuleParameter, Name, absent};

impl<'a> Parser<'a> {
    /// `module …`, or `module type …`.
    pub(super) fn module_declaration(&mut self) -> Parsed<Item<'a>> {
        self.advance();
        if self.eat(Kind::Type) {
            return self.signature_declaration();
        }
        let name = self.declared_module()?;
        let parameters = self.module_parameters()?;
        let signature = self.eat(Kind::Colon).then(|| self.signature()).transpose()?;
        self.expect(Kind::Equals, "`=`")?;
        let mut body = self.module()?;
        if let Some(signature) = signature {
            body = self.add_module(name.span, ModuleKind::Sealed(body, signature));
        }
        Ok(Item::Module(name, self.add_functor(name.span, parameters, body)))
    }

    pub(super) fn declared_module(&mut self) -> Parsed<Name<'a>> {
        match self.peek().kind {
            Kind::Rec => Err(absent::RECURSIVE_MODULES.error(self.peek().span)),
            Kind::Capital | Kind::Underscore => Ok(self.advance().into()),
            _ => Err(self.unexpected("the module's name, which starts with a capital")),
        }
    }

    pub(super) fn open(&mut self) -> Parsed<Item<'a>> {
        self.advance();
        self.next += usize::from(self.peek().text == "!");
        self.module().map(Item::Open)
    }

    pub(super) fn module_parameters(&mut self) -> Parsed<Vec<ModuleParameter<'a>>> {
        let mut parameters = Vec::new();
        while self.at(Kind::OpenParenthesis) {
            parameters.push(self.bracketed(|parser| {
                if parser.at(Kind::CloseParenthesis) {
                    return Ok(None);
                }
                let name = parser.declared_module()?;
                parser.expect(Kind::Colon, "`:` and the parameter's signature")?;
                Ok(Some((name, parser.signature()?)))
            })?);
        }
        Ok(parameters)
    }

    fn add_functor(
        &mut self,
        start: Span,
        parameters: Vec<ModuleParameter<'a>>,
        body: Module,
    ) -> Module {
        parameters.into_iter().rfold(body, |body, parameter| {
            self.add_module(start, ModuleKind::Functor(parameter, body))
        })
    }

    pub(super) fn module(&mut self) -> Parsed<Module> {
        let first = self.peek();
        let head = match first.kind {
            Kind::Functor => {
                self.advance();
                let parameters = self.module_parameters()?;
                self.expect(Kind::Arrow, "`->`")?;
                let body = self.nested(Nesting::Keywords, Self::module)?;
                return Ok(self.add_functor(first.span, parameters, body));
            }
            Kind::Struct => {
                let items = self.bracketed(Self::inner_items)?;
                self.add_module(first.span, ModuleKind::Structure(items))
            }
            Kind::OpenParenthesis => self.bracketed(Self::grouped_module)?,
            _ => {
                let name = self.path(Kind::Capital, "a module")?;
                self.add_module(first.span, ModuleKind::Name(name))
            }
        };
        self.applied_module(head)
    }

    pub(super) fn applied_module(&mut self, mut head: Module) -> Parsed<Module> {
        while self.at(Kind::OpenParenthesis) {
            let start = self.peek().span;
            let argument = self.bracketed(|parser| {
                (!parser.at(Kind::CloseParenthesis)).then(|| parser.grouped_module()).transpose()
            })?;
            let argument = argument
                .unwrap_or_else(|| self.add_module(start, ModuleKind::Structure(Vec::new())));
            head = self.add_module(self.tree[head].span, ModuleKind::Apply(head, argument));
        }
        Ok(head)
    }

    fn grouped_module(&mut self) -> Parsed<Module> {
        if self.at(Kind::Val) {
            return Err(absent::FIRST_CLASS_MODULES.error(self.peek().span));
        }
        let inside = self.module()?;
        if !self.eat(Kind::Colon) {
            return Ok(inside);
        }
        let signature = self.signature()?;
        Ok(self.add_module(self.tree[inside].span, ModuleKind::Sealed(inside, signature)))
    }
}
