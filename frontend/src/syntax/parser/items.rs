//! The top level of a program, and recovery from an error in it.

use super::{Parsed, Parser};
use crate::Diagnostic;
use crate::limits::ERRORS;
use crate::syntax::token::Kind;
use crate::syntax::{Item, Statement, lazy};

impl<'a> Parser<'a, '_> {
    pub(super) fn items(&mut self, errors: &mut Vec<Diagnostic>) -> Vec<Item<'a>> {
        let mut items = Vec::new();
        loop {
            let mut separated = matches!(items.last(), None | Some(Item::Broken { .. }));
            while self.eat(Kind::DoubleSemicolon) {
                separated = true;
            }
            if self.at(Kind::EndOfFile) || errors.len() >= ERRORS {
                return items;
            }
            let start = self.next;
            items.push(self.item(separated).unwrap_or_else(|error| {
                let cause =
                    self.flexible_match(start).or_else(|| self.unfinished(start, separated));
                errors.push(cause.unwrap_or(error));
                self.recover(start)
            }));
        }
    }

    /// An expression may start only where it is `separated` from the item before.
    fn item(&mut self, separated: bool) -> Parsed<Item<'a>> {
        let start = self.peek().span;
        let item = match self.peek().kind {
            Kind::Type => Item::Types(self.type_declarations()?),
            Kind::Exception => Item::Exception(self.exception_declaration()?),
            Kind::Let if self.look(1).kind != Kind::Exception => {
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
        };
        match self.peek().kind {
            Kind::Let | Kind::Type | Kind::Exception | Kind::DoubleSemicolon | Kind::EndOfFile => {
                Ok(item)
            }
            _ => Err(self
                .unexpected("`;;` or the next declaration")
                .maybe_help(self.leftover_hint())),
        }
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
        let ends_item = matches!(
            self.peek().kind,
            Kind::Let | Kind::Type | Kind::Exception | Kind::DoubleSemicolon | Kind::EndOfFile
        );
        let boundary = (start + 1..self.next).rfind(is_boundary).filter(|_| ends_item)?;
        let count = |kind| {
            self.tokens[boundary..self.next].iter().filter(|token| token.kind == kind).count()
        };
        if self.tokens[boundary - 1].kind == Kind::In || count(Kind::In) >= count(Kind::Let) {
            return None;
        }
        // No expression can go on past a `type`.
        (self.tokens[boundary].kind, self.next) = (Kind::Type, start);
        let error = self.item(separated).err();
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
                Kind::Let | Kind::Type | Kind::Exception
                    if self.indentation(self.next).is_some_and(|column| column <= margin) =>
                {
                    break;
                }
                _ => self.next += 1,
            }
        }
        let skipped = &self.tokens[start..self.next];
        let declared = skipped.iter().find(|token| !matches!(token.kind, Kind::Let | Kind::Rec));
        Item::Broken {
            declared: declared.filter(|_| skipped[0].kind == Kind::Let).map(|token| token.text),
            mentioned: skipped.iter().map(|token| token.text).collect(),
        }
    }

    /// The blanks before a token, if it is the first on its line.
    fn indentation(&self, token: usize) -> Option<usize> {
        let before = &self.text[..self.tokens[token].span.start as usize];
        let text = before.trim_end_matches([' ', '\t', '\u{A0}']);
        (text.is_empty() || text.ends_with('\n')).then(|| before[text.len()..].chars().count())
    }
}
