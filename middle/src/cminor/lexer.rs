//! The tokens of Cminor text.

use logos::Logos;
use pcf_frontend::Span;

use crate::operator::Sort;

/// The words that cannot name a variable or a block.
pub(crate) const KEYWORDS: [&str; 21] = [
    "call",
    "else",
    "entry",
    "fail",
    "function",
    "goto",
    "if",
    "let",
    "load",
    "new",
    "object",
    "return",
    "select",
    "source",
    "static",
    "store",
    "switch",
    "tag",
    "tail",
    "then",
    "unreachable",
];

/// What a C function can take, in the order of [`Sort`].
pub(super) const SORTS: [(Sort, &str); 6] = [
    (Sort::Number, "word"),
    (Sort::Float, "float"),
    (Sort::String, "string"),
    (Sort::Bytes, "bytes"),
    (Sort::Numbers, "word array"),
    (Sort::Floats, "float array"),
];

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
#[logos(skip r"[ \t\n\x0C\u{A0}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
#[logos(subpattern name = r"[A-Za-z_\u{C0}-\u{4FF}][A-Za-z0-9_.'\u{C0}-\u{4FF}]*")]
pub(super) enum Kind {
    #[regex("(?&name)")]
    Name,
    #[regex(r"\$(?&name)")]
    Global,
    #[regex("-?[0-9][0-9A-Za-z_]*")]
    Number,
    #[regex(
        r"-?[0-9][0-9_]*(\.[0-9_]*([eE][-+]?[0-9]+)?|[eE][-+]?[0-9]+)|[-+]inf|[-+]nan(:0x[1-9a-f][0-9a-f]{0,12})?",
        priority = 20
    )]
    Float,
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    String,
    /// A keyword or a sign.
    #[regex(r"[()\[\],:#@=<>]|->|<>|<=|>=")]
    Fixed,
    Invalid,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) span: Span,
}

/// The last token is [`Kind::End`].
pub(super) fn lex(text: &str) -> Vec<Token<'_>> {
    let token = |(kind, range): (Result<Kind, ()>, std::ops::Range<usize>)| {
        let range = text.floor_char_boundary(range.start)..text.ceil_char_boundary(range.end);
        let text = &text[range.clone()];
        Token {
            kind: if KEYWORDS.contains(&text) {
                Kind::Fixed
            } else {
                kind.unwrap_or(Kind::Invalid)
            },
            text,
            span: range.into(),
        }
    };
    let mut tokens: Vec<_> = Kind::lexer(text).spanned().map(token).collect();
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token { kind: Kind::End, text: "", span: Span { start: end, end } });
    tokens
}
