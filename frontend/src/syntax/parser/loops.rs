//! `for` and `while`.

use super::{Parsed, Parser};
use crate::syntax::token::Kind;
use crate::syntax::{Expression, ExpressionKind};

impl Parser<'_> {
    pub(super) fn while_loop(&mut self) -> Parsed<Expression> {
        let keyword = self.advance();
        let (condition, body) = (self.block()?, self.loop_body()?);
        Ok(self.add(keyword.span, ExpressionKind::While(condition, body)))
    }

    pub(super) fn for_loop(&mut self) -> Parsed<Expression> {
        let keyword = self.advance();
        if !self.at(Kind::Name) && !self.at(Kind::Underscore) {
            return Err(self.unexpected("a name").help("write `for i = 1 to n do … done`"));
        }
        let index = self.simple_pattern()?;
        self.expect(Kind::Equals, "`=`")
            .map_err(|error| error.help("write `for i = 1 to n do … done`"))?;
        let first = self.block()?;
        let is_upward = self.expect(Kind::Direction, "`to` or `downto`")?.text == "to";
        let (bounds, body) = ([first, self.block()?], self.loop_body()?);
        Ok(self.add(keyword.span, ExpressionKind::For { index, bounds, is_upward, body }))
    }

    fn loop_body(&mut self) -> Parsed<Expression> {
        if self.at(Kind::Do) { self.bracketed(Self::block) } else { Err(self.unexpected("`do`")) }
    }
}
