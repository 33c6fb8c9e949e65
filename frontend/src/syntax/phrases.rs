//! Where a phrase of a session ends.

use super::lexer::{Quotes, lex};
use super::token::Kind;
use crate::{Dialect, Evaluation};

/// The bytes up to and including the first `;;` that is not inside a module, a string or a comment.
pub fn phrase_length(text: &str, dialect: Dialect) -> Option<usize> {
    let quotes = if dialect == Dialect::Ocaml { Quotes::Exact } else { Quotes::Lenient };
    let mut open = Vec::new();
    for token in lex(text, dialect, Evaluation::Strict, quotes) {
        match token.kind {
            Kind::Struct | Kind::Sig | Kind::Begin => open.push(token.kind),
            Kind::End => _ = open.pop(),
            Kind::DoubleSemicolon if open.iter().all(|&kind| kind == Kind::Begin) => {
                return Some(token.span.end as usize);
            }
            _ => {}
        }
    }
    None
}
