//! The items of a file or a structure, and recovery from an error in one.

use super::{Parsed, Parser, Tolerance};
use crate::limits::ERRORS;
use crate::syntax::token::Kind;
use crate::syntax::{File, Item, Name, Statement, lazy};
use crate::{Diagnostic, Span};

impl<'a> Parser<'a> {
    pub(super) fn file(mut self) -> File<'a> {
        let (mut items, mut errors) = (Vec::new(), Vec::new());
        loop {
            let mut separated = matches!(items.last(), None | Some(Item::Broken { .. }));
            while self.eat(Kind::DoubleSemicolon) {
                separated = true;
            }
            if self.at(Kind::EndOfFile)
                || (errors.len() >= ERRORS && self.tolerance == Tolerance::Never)
            {
                return File { tree: self.tree, items, dialect: self.dialect, errors };
            }
            let start = self.next;
            items.push(self.whole_item(separated, Kind::EndOfFile).unwrap_or_else(|error| {
                let cause =
                    self.flexible_match(start).or_else(|| self.unfinished(start, separated));
                errors.push(cause.unwrap_or(error));
                let broken = self.recover(start);
                self.salvage(start).unwrap_or(broken)
            }));
        }
    }

    /// Those between `struct` and `end`.
    pub(super) fn inner_items(&mut self) -> Parsed<Vec<Item<'a>>> {
        let mut items = Vec::new();
        loop {
            let mut separated = items.is_empty();
            while self.eat(Kind::DoubleSemicolon) {
                separated = true;
            }
            if self.at(Kind::End) || self.at(Kind::EndOfFile) {
                return Ok(items);
            }
            items.push(self.whole_item(separated, Kind::End)?);
        }
    }

    fn whole_item(&mut self, separated: bool, closer: Kind) -> Parsed<Item<'a>> {
        let item = self.item(separated)?;
        if self.at(closer) || self.peek().kind.ends_item() {
            return Ok(item);
        }
        Err(self.unexpected("`;;` or the next declaration").maybe_help(self.leftover_hint()))
    }

    /// An expression may start only where it is `separated` from the item before.
    pub(super) fn item(&mut self, separated: bool) -> Parsed<Item<'a>> {
        let start = self.peek().span;
        Ok(match self.peek().kind {
            Kind::Type => self.type_item(false)?.0,
            Kind::Exception => self.exception_declaration()?,
            Kind::Module => self.module_declaration()?,
            Kind::Open => self.open()?,
            Kind::Include => {
                self.advance();
                Item::Include(self.module()?)
            }
            Kind::External => {
                self.advance();
                let name = self.value_name()?;
                self.expect(Kind::Colon, "`:` and the function's type")?;
                Item::External {
                    name,
                    annotation: self.annotation()?,
                    symbol: self.external_symbol()?,
                }
            }
            Kind::Let if !self.at_local_item() => {
                let declaration = self.declaration()?;
                if !self.eat(Kind::In) {
                    Item::Let(declaration)
                } else if separated {
                    Item::Expression(self.block_after(vec![(start, Statement::Let(declaration))])?)
                } else {
                    let message = "this `let … in` is an expression, so `;;` must come before it";
                    let help = "or, if the `let` before it is meant to be local too, \
                        end that one with `in`";
                    return Err(Diagnostic::error(start, message).help(help));
                }
            }
            _ => Item::Expression(self.block()?),
        })
    }

    /// `= "name" …`
    pub(super) fn external_symbol(&mut self) -> Parsed<Name<'a>> {
        self.expect(Kind::Equals, "`=`")?;
        let first = self.expect(Kind::String, "the function's name, as a string")?;
        while self.eat(Kind::String) {}
        Ok(Name::new(first.text.trim_matches('"'), first.span))
    }

    fn leftover_hint(&self) -> Option<&'static str> {
        match self.peek().kind {
            Kind::Else => Some(
                "if the `then` branch has several statements, put them between `begin` and `end`",
            ),
            Kind::CloseParenthesis
            | Kind::CloseBracket
            | Kind::CloseBrace
            | Kind::CloseArray
            | Kind::Done
            | Kind::End => Some("nothing is open for this to close"),
            Kind::Val => {
                Some("`val` belongs in a signature or a `.mli` file; a value is defined with `let`")
            }
            Kind::LeftArrow => Some(
                "only a field or an element can come before `<-`; a reference is changed with `:=`",
            ),
            _ if self.starts_expression() => {
                Some("`;;` comes before an expression that follows anything")
            }
            _ => None,
        }
    }

    /// A strict program takes `fmatch` for a name, and gets as far as the `with`.
    fn flexible_match(&self, start: usize) -> Option<Diagnostic> {
        let mut taken = self.tokens[start..self.next].iter().filter(|_| self.at(Kind::With));
        let keyword =
            taken.rfind(|token| token.kind == Kind::Name && token.text == lazy::FLEXIBLE_MATCH)?;
        Some(lazy::misplaced(keyword.text, keyword.span))
    }

    /// An unfinished item takes in the declaration after it, as a local `let` that then lacks its
    /// `in`. If that is what happened, this goes back to the declaration, and gives the real error.
    fn unfinished(&mut self, start: usize, separated: bool) -> Option<Diagnostic> {
        let margin = self.indentation(start)?;
        let is_boundary = |&token: &usize| {
            self.tokens[token].kind == Kind::Let
                && self.indentation(token).is_some_and(|column| column <= margin)
        };
        let ends_item = self.peek().kind.ends_item();
        let boundary = (start + 1..self.next).rfind(is_boundary).filter(|_| ends_item)?;
        let count = |kind| {
            self.tokens[boundary..self.next].iter().filter(|token| token.kind == kind).count()
        };
        if self.tokens[boundary - 1].kind == Kind::In || count(Kind::In) >= count(Kind::Let) {
            return None;
        }
        // No expression can go on past a `type`.
        (self.tokens[boundary].kind, self.next) = (Kind::Type, start);
        let error = self.whole_item(separated, Kind::EndOfFile).err();
        (self.tokens[boundary].kind, self.next) = (Kind::Let, boundary);
        error
    }

    /// Skips to where the next item seems to start: a `;;`, or a declaration no further right than
    /// the broken one.
    fn recover(&mut self, start: usize) -> Item<'a> {
        let margin = self.indentation(start).unwrap_or(0);
        self.next = self.next.max(start + 1);
        loop {
            match self.peek().kind {
                Kind::DoubleSemicolon | Kind::EndOfFile => break,
                kind if kind.starts_declaration()
                    && self.indentation(self.next).is_some_and(|column| column <= margin) =>
                {
                    break;
                }
                _ => self.next += 1,
            }
        }
        let skipped = &self.tokens[start..self.next];
        let declared = skipped.iter().find(|token| !matches!(token.kind, Kind::Let | Kind::Rec));
        Item::Broken {
            declared: declared
                .filter(|token| skipped[0].kind == Kind::Let && token.kind == Kind::Name)
                .map(|token| Name::new(token.text, token.span)),
            mentioned: skipped.iter().map(|token| token.text).collect(),
        }
    }

    /// Reads the tokens that have been skipped as an item after all, if that is wanted.
    fn salvage(&mut self, start: usize) -> Option<Item<'a>> {
        (self.tolerance == Tolerance::AfterError).then_some(())?;
        let end = std::mem::replace(&mut self.next, start);
        let kind = std::mem::replace(&mut self.tokens[end].kind, Kind::EndOfFile);
        self.tolerance = Tolerance::Now;
        let item = self.item(true).ok().filter(|_| self.next > start);
        (self.tolerance, self.tokens[end].kind, self.next) = (Tolerance::AfterError, kind, end);
        item
    }

    /// The blanks before a token, if it is the first on its line.
    fn indentation(&self, token: usize) -> Option<usize> {
        let before =
            self.text_at(Span { start: self.first_offset, end: self.tokens[token].span.start });
        let text = before.trim_end_matches([' ', '\t', '\u{A0}']);
        (text.is_empty() || text.ends_with('\n')).then(|| before[text.len()..].chars().count())
    }
}
