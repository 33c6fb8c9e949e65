//! Names with modules before them.

use super::{Nesting, Parsed, Parser};
use crate::Span;
use crate::syntax::token::Kind;
use crate::syntax::{Module, ModuleKind, Name, Node};

impl<'a> Parser<'a> {
    pub(super) fn add_module(&mut self, start: Span, kind: ModuleKind<'a>) -> Module {
        let span = self.since(start);
        self.tree.modules.push(Node { kind, span })
    }

    /// How many of the next tokens are a prefix such as `M.N.`.
    pub(super) fn prefix_length(&self) -> usize {
        let mut length = 0;
        while self.look(length).kind == Kind::Capital && self.look(length + 1).kind == Kind::Dot {
            length += 2;
        }
        length
    }

    /// `M.N.`, or nothing.
    pub(super) fn prefix(&mut self) -> Option<Module> {
        let mut owner = None;
        for _ in 0..self.prefix_length() / 2 {
            let name = Name::from(self.advance());
            let name = self.within(owner, name);
            owner = Some(self.add_module(name.span, ModuleKind::Name(name)));
            self.advance();
        }
        owner
    }

    pub(super) fn within(&self, owner: Option<Module>, name: Name<'a>) -> Name<'a> {
        let end = self.tokens[self.next - 1].span;
        Name { owner, span: owner.map_or(name.span, |owner| self.tree[owner].span.to(end)), ..name }
    }

    /// A token of this kind, after any prefix.
    pub(super) fn path(&mut self, kind: Kind, wanted: &str) -> Parsed<Name<'a>> {
        let owner = self.prefix();
        self.expect(kind, wanted).map(|token| self.within(owner, token.into()))
    }

    /// The same, where the prefix may apply functors, as in `Map.Make(String).t`.
    pub(super) fn extended_path(&mut self, kind: Kind, wanted: &str) -> Parsed<Name<'a>> {
        let mut owner = None;
        while self.at(Kind::Capital) && self.starts_extended_prefix() {
            let name = Name::from(self.advance());
            let name = self.within(owner, name);
            let module = self.add_module(name.span, ModuleKind::Name(name));
            owner = Some(self.nested(Nesting::Keywords, |parser| parser.applied_module(module))?);
            self.expect(Kind::Dot, "`.`")?;
        }
        self.expect(kind, wanted).map(|token| self.within(owner, token.into()))
    }

    pub(super) fn starts_extended_prefix(&self) -> bool {
        matches!(
            [1, 2].map(|ahead| self.look(ahead).kind),
            [Kind::Dot, _] | [Kind::OpenParenthesis, Kind::Capital]
        )
    }

    /// What a piece of syntax such as `a.(i)` stands for.
    pub(super) fn library_name(&mut self, module: &'a str, text: &'a str, span: Span) -> Name<'a> {
        let owner =
            self.tree.modules.push(Node { kind: ModuleKind::Name(Name::new(module, span)), span });
        Name { owner: Some(owner), text, span }
    }

    /// Whether a constructor that may have an argument is next: a capitalised word, or `( :: )`.
    pub(super) fn at_constructor(&self) -> bool {
        let length = self.prefix_length();
        matches!(
            [0, 1, 2].map(|ahead| self.look(length + ahead).kind),
            [Kind::Capital, ..] | [Kind::OpenParenthesis, Kind::Cons, Kind::CloseParenthesis]
        )
    }

    pub(super) fn constructor(&mut self) -> Name<'a> {
        let owner = self.prefix();
        let name = if self.at(Kind::OpenParenthesis) {
            self.operator_name()
        } else {
            self.advance().into()
        };
        self.tree.constructors_used.insert(name.text);
        self.within(owner, name)
    }

    /// Whether something like `( + )` is next.
    pub(super) fn at_operator_name(&self) -> bool {
        use Kind::*;
        matches!(
            [0, 1, 2].map(|ahead| self.look(ahead).kind),
            [
                OpenParenthesis,
                Operator | Equals | Prefix | LetOperator | AndOperator,
                CloseParenthesis
            ]
        )
    }

    pub(super) fn operator_name(&mut self) -> Name<'a> {
        let name = self.look(1).into();
        self.next += 3;
        name
    }

    pub(super) fn value_name(&mut self) -> Parsed<Name<'a>> {
        if self.at_operator_name() { Ok(self.operator_name()) } else { self.name("a name") }
    }
}
