//! From text to tokens. It never fails: the parser reports an invalid token when it gets there.

use indexmap::IndexSet;
use logos::{Lexer, Logos};

use super::token::{Kind, Token};
use super::{absent, course, lazy};
use crate::{Diagnostic, Dialect, Evaluation, Span};

/// What a `"` inside a comment starts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Quotes {
    /// A string only if one ends soon, on the same line. So a lone one is harmless.
    #[default]
    Lenient,
    /// A string, as in OCaml.
    Exact,
}

#[derive(Default)]
pub(super) struct Reading {
    quotes: Quotes,
    /// Whether the program has defined an operator that starts with `//`.
    slashes_are_operator: bool,
    is_ocaml: bool,
}

/// The last token is [`Kind::EndOfFile`].
pub(super) fn lex(
    text: &str,
    dialect: Dialect,
    evaluation: Evaluation,
    quotes: Quotes,
) -> Vec<Token<'_>> {
    let is_ocaml = dialect == Dialect::Ocaml;
    let reading = Reading { quotes, slashes_are_operator: is_ocaml, is_ocaml };
    let mut tokens: Vec<Token> = Kind::lexer_with_extras(text, reading)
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
    drop_attributes(&mut tokens);
    // An error at the end of the file is best shown where the text stops.
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token { kind: Kind::EndOfFile, text: "", span: Span { start: end, end } });
    if evaluation == Evaluation::Lazy {
        lazy::reserve_words(&mut tokens);
    }
    match dialect {
        Dialect::Standard => {}
        Dialect::Course => course::release_names(&mut tokens),
        Dialect::Ocaml => tokens.iter_mut().for_each(|token| keep_to_ocaml(token, text)),
    }
    tokens
}

/// Those of a `.pcf` file that start with `//` or `#`.
pub(super) fn line_comments(text: &str) -> impl Iterator<Item = std::ops::Range<usize>> {
    let comments = Kind::lexer(text).spanned().filter(|(kind, _)| *kind == Ok(Kind::Comment));
    comments.map(|(_, range)| range).filter(|range| !text[range.clone()].starts_with('('))
}

/// One that is never closed stays, as an error.
fn drop_attributes(tokens: &mut Vec<Token>) {
    let (mut depth, mut opener) = (0_usize, None);
    for token in std::mem::take(tokens) {
        match token.kind {
            Kind::OpenAttribute if depth == 0 => {
                // An item's attribute ends a sequence, which a `;` left behind would continue.
                tokens.pop_if(|last| last.kind == Kind::Semicolon && token.text.starts_with("[@@"));
                (depth, opener) = (1, Some(token));
            }
            _ if depth == 0 => tokens.push(token),
            _ if token.text.starts_with('[') => depth += 1,
            Kind::CloseBracket | Kind::CloseArray => depth -= 1,
            _ => {}
        }
    }
    tokens
        .extend(opener.filter(|_| depth > 0).map(|opener| Token { kind: Kind::Invalid, ..opener }));
}

/// Every name that stands where a module's could.
pub(crate) fn possible_modules(text: &str, dialect: Dialect) -> Vec<String> {
    let tokens = lex(
        text,
        dialect,
        Evaluation::Strict,
        if dialect == Dialect::Ocaml { Quotes::Exact } else { Quotes::Lenient },
    );
    let is_module = |&(index, token): &(usize, &Token)| {
        let before = index.checked_sub(1).map_or("", |before| tokens[before].text);
        token.kind == Kind::Capital
            && (tokens[index + 1].kind == Kind::Dot
                || matches!(before, "open" | "!" | "include" | "of" | "=" | ":=" | "(" | "->"))
    };
    let names: IndexSet<_> =
        tokens.iter().enumerate().filter(is_module).map(|(_, token)| token.text).collect();
    names.into_iter().map(str::to_owned).collect()
}

/// PCF's keywords become names, and its other spellings errors.
fn keep_to_ocaml<'a>(token: &mut Token<'a>, text: &'a str) {
    let written = &text[token.span.range()];
    match token.kind {
        Kind::Fix | Kind::IfZero => token.kind = Kind::Name,
        kind if kind == Kind::Lambda
            || !written.bytes().next().is_none_or(|first| first.is_ascii()) =>
        {
            (token.kind, token.text) = (Kind::Invalid, written)
        }
        _ => {}
    }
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

/// `//` starts a comment, until `let ( // )` makes it an operator.
pub(super) fn slashes(lexer: &mut Lexer<Kind>) -> Kind {
    let (before, after) = (&lexer.source()[..lexer.span().start], lexer.remainder());
    let is_bound = before.trim_end_matches(' ').strip_suffix('(').is_some_and(|before| {
        ["let", "rec", "and"].iter().any(|keyword| before.trim_end().ends_with(keyword))
    });
    lexer.extras.slashes_are_operator |= is_bound && after.trim_start_matches(' ').starts_with(')');
    if lexer.extras.slashes_are_operator {
        return Kind::Operator;
    }
    lexer.bump(after.find('\n').unwrap_or(after.len()));
    Kind::Comment
}

/// `#` starts a comment. In OCaml it does so only as `#!`, or before a line number.
pub(super) fn hash(lexer: &mut Lexer<Kind>) -> Kind {
    let line = lexer.remainder().split('\n').next().unwrap_or_default();
    let is_directive =
        line.trim_start().starts_with(|next: char| next == '!' || next.is_ascii_digit());
    if lexer.extras.is_ocaml && !is_directive {
        return Kind::Absent;
    }
    lexer.bump(line.len());
    Kind::Comment
}

/// Skips to the end of `{id|…|id}` and says whether it has one.
pub(super) fn skip_quoted_string(lexer: &mut Lexer<Kind>) -> bool {
    let closer = format!("|{}}}", lexer.slice().trim_matches(['{', '|']));
    let length = lexer.remainder().find(&closer).map(|end| end + closer.len());
    lexer.bump(length.unwrap_or(lexer.remainder().len()));
    length.is_some()
}

/// The bytes up to and including the end of `{id|…|id}`, if the text starts with one.
fn quoted_string_length(text: &str) -> Option<usize> {
    let rest = text[1..].trim_start_matches(|next: char| next.is_ascii_lowercase() || next == '_');
    let closer = format!("|{}}}", &text[1..text.len() - rest.len()]);
    let inside = rest.strip_prefix('|')?;
    Some(
        inside
            .find(&closer)
            .map_or(text.len(), |end| text.len() - inside.len() + end + closer.len()),
    )
}

/// Skips to the end of a comment and says whether it has one. As in OCaml, comments nest and a
/// string inside one hides `*)`.
pub(super) fn skip_comment(lexer: &mut Lexer<Kind>) -> bool {
    const LONGEST_STRING: usize = 200;
    let (text, is_exact) = (lexer.remainder(), lexer.extras.quotes == Quotes::Exact);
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
            [b'\'', b'\\', b'"' | b'\'' | b'\\', b'\'', ..] if is_exact => 4,
            [b'{', ..] if is_exact => quoted_string_length(&text[offset..]).unwrap_or(1),
            [b'"', ..] if is_exact => {
                let rest = &text[offset + 1..];
                1 + string_length(rest, &['"']).unwrap_or(rest.len())
            }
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
        '[' => Diagnostic::error(token.span, "this attribute is never closed"),
        '"' | '{' | '“' | '”' | '„' => {
            Diagnostic::error(opening(first.len_utf8()), "this string is never closed")
        }
        _ => Diagnostic::error(
            opening(first.len_utf8()),
            format!("unexpected character `{first}` (U+{:04X})", first as u32),
        ),
    })
}
