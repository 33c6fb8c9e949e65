//! From text to tokens. It never fails: the parser reports an invalid token when it gets there.

use logos::{Lexer, Logos};

use super::token::{Kind, Token};
use super::{absent, course, lazy};
use crate::{Diagnostic, Dialect, Evaluation, Span};

/// The last token is [`Kind::EndOfFile`].
pub(super) fn lex(text: &str, dialect: Dialect, evaluation: Evaluation) -> Vec<Token<'_>> {
    let mut tokens: Vec<Token> = Kind::lexer(text)
        .spanned()
        .filter(|(kind, _)| *kind != Ok(Kind::Comment))
        .map(|(kind, range)| {
            let range = text.floor_char_boundary(range.start)..text.ceil_char_boundary(range.end);
            Token {
                kind: kind.unwrap_or(Kind::Invalid),
                text: usual_spelling(&text[range.clone()]),
                span: range.into(),
            }
        })
        .collect();
    // An error at the end of the file is best shown where the text stops.
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token { kind: Kind::EndOfFile, text: "", span: Span { start: end, end } });
    if evaluation == Evaluation::Lazy {
        lazy::reserve_words(&mut tokens);
    }
    if dialect == Dialect::Course {
        course::release_names(&mut tokens);
    }
    tokens
}

fn usual_spelling(text: &str) -> &str {
    match text {
        "−" | "–" => "-",
        "×" => "*",
        "⇒" => "=>",
        "≤" => "<=",
        "≥" => ">=",
        "≠" => "<>",
        "ℕ" => "Nat",
        _ => text,
    }
}

/// Skips to the end of a string and says whether it has one. A word processor's quotes close only
/// a string that they opened.
pub(super) fn skip_string(lexer: &mut Lexer<Kind>) -> bool {
    let closers: &[char] = if lexer.slice() == "\"" { &['"'] } else { &['"', '“', '”'] };
    let length = string_length(lexer.remainder(), closers);
    lexer.bump(length.unwrap_or(lexer.remainder().len()));
    length.is_some()
}

/// The bytes up to and including the closing quote.
fn string_length(text: &str, closers: &[char]) -> Option<usize> {
    let mut characters = text.char_indices();
    while let Some((offset, character)) = characters.next() {
        if closers.contains(&character) {
            return Some(offset + character.len_utf8());
        } else if character == '\\' {
            characters.next();
        }
    }
    None
}

/// Skips to the end of a comment and says whether it has one. As in OCaml, comments nest and a
/// string inside one hides `*)`; unlike there, a lone `"` is harmless.
pub(super) fn skip_comment(lexer: &mut Lexer<Kind>) -> bool {
    const LONGEST_STRING: usize = 200;
    let text = lexer.remainder();
    let (mut depth, mut offset) = (1, 0);
    while depth > 0 && offset < text.len() {
        offset += match text.as_bytes()[offset..] {
            [b'(', b'*', ..] => {
                depth += 1;
                2
            }
            [b'*', b')', ..] => {
                depth -= 1;
                2
            }
            [b'\'', b'"', b'\'', ..] => 3,
            [b'"', ..] => {
                let near = &text[offset + 1..text.floor_char_boundary(offset + LONGEST_STRING)];
                1 + near.lines().next().and_then(|line| string_length(line, &['"'])).unwrap_or(0)
            }
            _ => 1,
        };
    }
    lexer.bump(offset);
    depth == 0
}

/// The error for a token that is wrong wherever it stands.
pub(super) fn fault(token: Token) -> Option<Diagnostic> {
    if token.kind == Kind::Absent {
        return Some(absent::for_token(token.text).error(token.span));
    }
    let first = token.text.chars().next().filter(|_| token.kind == Kind::Invalid)?;
    let opening =
        |length: usize| Span { start: token.span.start, end: token.span.start + length as u32 };
    Some(match first {
        '(' => Diagnostic::error(opening(2), "this comment is never closed").help(
            if token.text.starts_with("(*)") {
                "write multiplication as a function with spaces: `( * )`"
            } else {
                "comments nest, so each `(*` needs its own `*)`"
            },
        ),
        '"' | '“' | '”' | '„' => {
            Diagnostic::error(opening(first.len_utf8()), "this string is never closed")
        }
        _ => Diagnostic::error(
            opening(first.len_utf8()),
            format!("unexpected character `{first}` (U+{:04X})", first as u32),
        ),
    })
}
