//! The tokens, with every spelling of each.

use logos::Logos;

use super::lexer::{Reading, hash, skip_comment, skip_quoted_string, skip_string, slashes};
use crate::Span;

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    /// The usual spelling, which for a pasted operator is not the source's.
    pub(super) text: &'a str,
    pub(super) span: Span,
}

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(extras = Reading)]
#[logos(skip r"[ \t\n\x0B\x0C\u{85}\u{A0}\u{AD}\u{2000}-\u{200F}\u{2028}\u{2029}\u{202F}\u{205F}\u{2060}\u{3000}\u{FEFF}]+")]
#[logos(subpattern rest = r"[A-Za-z0-9_'’À-ÖØ-öø-ſΑ-Ωα-κν-ωА-я]*")]
#[logos(subpattern symbols = r"[-!$%&*+./:<=>?@^|~]*")]
pub(super) enum Kind {
    #[regex(r"[a-z_ß-öø-ſα-κν-ωа-я](?&rest)")]
    Name,
    #[regex(r"[A-ZÀ-ÖØ-ÞΑ-ΩА-Я](?&rest)")]
    #[token("ℕ")]
    Capital,
    #[regex(r"['‘’][a-zA-Z_α-κν-ω][A-Za-z0-9_]*")]
    TypeVariable,
    #[regex(r"[0-9][0-9A-Za-z_]*")]
    Number,
    #[regex(
        r"[0-9][0-9_]*(\.[0-9_]*([eE][-+]?[0-9][0-9_]*)?|[eE][-+]?[0-9][0-9_]*)",
        priority = 20
    )]
    #[regex(r"0[xX][0-9a-fA-F][0-9a-fA-F_]*(\.[0-9a-fA-F_]*([pP][-+]?[0-9][0-9_]*)?|[pP][-+]?[0-9][0-9_]*)", priority = 20)]
    Float,
    #[regex(r"'([^\\']|\\[^\n]|\\[0-9x][0-9a-fA-F]{2}|\\o[0-7]{3})'", priority = 20)]
    Character,
    #[regex(r"\{[a-z_]*\|", skip_quoted_string, priority = 20)]
    #[regex("[\"“”„]", skip_string)]
    String,
    #[regex(r"[-$%&*+/<=>@^|](?&symbols)")]
    #[regex(r"[−–×⇒≤≥≠]|!=|:=")]
    #[regex("mod|land|lor|lxor|lsl|lsr|asr|or", priority = 20)]
    Operator,
    #[regex(r"[!~?](?&symbols)", priority = 1)]
    Prefix,

    /// Such as `let*`.
    #[regex(r"let[-$&*+/<=>@^|][-!$%&*+/:=>?@^|]*")]
    LetOperator,
    #[regex(r"and[-$&*+/<=>@^|][-!$%&*+/:=>?@^|]*")]
    AndOperator,

    #[token("and")]
    And,
    #[token("as")]
    As,
    #[token("assert")]
    Assert,
    #[token("begin")]
    Begin,
    #[regex("true|false", priority = 20)]
    Boolean,
    #[token("do")]
    Do,
    #[token("done")]
    Done,
    #[regex("to|downto", priority = 20)]
    Direction,
    #[token("else")]
    Else,
    #[token("end")]
    End,
    #[token("exception")]
    Exception,
    #[token("external")]
    External,
    #[regex("fix|fixfun", priority = 20)]
    Fix,
    #[token("for")]
    For,
    #[token("fun")]
    Fun,
    #[token("function")]
    Function,
    #[token("functor")]
    Functor,
    #[token("if")]
    If,
    #[token("ifz")]
    IfZero,
    #[token("in")]
    In,
    #[token("include")]
    Include,
    #[token("lazy")]
    Lazy,
    #[token("let")]
    Let,
    #[token("match")]
    Match,
    #[token("module")]
    Module,
    #[token("mutable")]
    Mutable,
    #[token("nonrec")]
    Nonrec,
    #[token("of")]
    Of,
    #[token("open")]
    Open,
    #[token("private")]
    Private,
    #[token("rec")]
    Rec,
    #[token("sig")]
    Sig,
    #[token("struct")]
    Struct,
    #[token("then")]
    Then,
    #[token("try")]
    Try,
    #[token("type")]
    Type,
    #[token("val")]
    Val,
    #[token("when")]
    When,
    #[token("while")]
    While,
    #[token("with")]
    With,

    #[regex("->|→|−>|–>", priority = 20)]
    Arrow,
    #[token("|", priority = 20)]
    Bar,
    #[token(":")]
    Colon,
    #[token(":>")]
    Coerce,
    #[token(",")]
    Comma,
    #[token("::")]
    Cons,
    #[token(".")]
    Dot,
    #[token("..")]
    DoubleDot,
    #[token(";;")]
    DoubleSemicolon,
    #[token("=", priority = 20)]
    Equals,
    #[regex(r"λ|\\")]
    Lambda,
    #[token("<-", priority = 20)]
    LeftArrow,
    #[regex("μ|µ")]
    Mu,
    #[token(";")]
    Semicolon,
    #[token("_", priority = 20)]
    Underscore,
    #[token("(")]
    OpenParenthesis,
    #[token(")")]
    CloseParenthesis,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("[|")]
    OpenArray,
    #[token("|]")]
    CloseArray,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,

    /// The lexer drops it, with all up to its `]`.
    #[regex(r"\[@@?@?")]
    OpenAttribute,
    /// Part of an OCaml feature that this language lacks.
    #[regex("class|constraint|inherit|initializer|method|new|object|virtual", priority = 20)]
    #[regex(r"`|\[%", priority = 20)]
    Absent,

    #[token("(*", skip_comment)]
    #[token("#", hash, priority = 30)]
    #[regex(r"//(?&symbols)", slashes, priority = 30)]
    Comment,
    /// A stray character, or a string or comment that never ends.
    Invalid,
    EndOfFile,
}

impl Kind {
    pub(super) fn starts_declaration(self) -> bool {
        use Kind::*;
        matches!(self, Let | Type | Exception | Module | Open | Include | External)
    }

    pub(super) fn ends_item(self) -> bool {
        self.starts_declaration() || matches!(self, Self::DoubleSemicolon | Self::EndOfFile)
    }
}

impl Token<'_> {
    pub(super) fn is_operator(&self, text: &str) -> bool {
        self.kind == Kind::Operator && self.text == text
    }

    pub(super) fn is_sign(&self) -> bool {
        self.kind == Kind::Operator && matches!(self.text, "-" | "+" | "-." | "+.")
    }

    pub(super) fn is_word(&self) -> bool {
        self.text.starts_with(|first: char| first.is_ascii_alphabetic())
    }

    pub(super) fn is_keyword(&self) -> bool {
        self.is_word() && !matches!(self.kind, Kind::Name | Kind::Capital)
    }
}
