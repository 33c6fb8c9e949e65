//! Declarations of C functions.

use pcf_frontend::Diagnostic;

use super::{Parsed, Parser};
use crate::cminor::lexer::{Kind, SORTS};
use crate::operator::{External, Sort};

impl Parser<'_> {
    /// `$cube(word) -> (word) = "cube"`
    pub(super) fn external(&mut self) -> Parsed<()> {
        let name = self.take(Kind::Global, "a name such as `$cube`")?;
        let parameters = self.list(["(", ")"], Self::sort)?;
        self.expect("->")?;
        let results = self.list(["(", ")"], Self::sort)?;
        self.expect("=")?;
        let symbol = String::from_utf8_lossy(&self.string()?).into_owned();
        let external = match results[..] {
            [_, _, ..] => Err("a C function has at most one result"),
            _ if self.globals.get(name).is_ok() => Err("a function or a static has this name too"),
            _ => External::new(&symbol, &parameters, results.first().copied()),
        };
        let whole = name.span.to(self.tokens[self.next - 1].span);
        self.externals.define(name, external.map_err(|problem| Diagnostic::error(whole, problem))?)
    }

    fn sort(&mut self) -> Parsed<Sort> {
        let count = 1 + usize::from(self.look(1).text == "array");
        let words: Vec<_> = (0..count).map(|ahead| self.look(ahead).text).collect();
        let Some(&(sort, _)) = SORTS.iter().find(|(_, name)| *name == words.join(" ")) else {
            return self
                .unexpected("`word`, `float`, `string`, `bytes`, `word array` or `float array`");
        };
        self.next += count;
        Ok(sort)
    }
}
