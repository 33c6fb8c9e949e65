//! A recursive-descent parser. This file holds what all the rules share.

mod annotations;
mod atoms;
mod blocks;
mod expressions;
mod functions;
mod items;
mod labels;
mod loops;
mod modules;
mod paths;
mod patterns;
mod signatures;
mod type_declarations;

use super::lexer::{Quotes, fault, lex};
use super::token::{Kind, Token};
use super::{Argument, Expression, ExpressionKind, File, Item, Name, Node, Tree, literals};
use crate::core::Literal;
use crate::decode::Spelling;
use crate::limits::{NESTING, deeper};
use crate::source::LIBRARY_OFFSET;
use crate::types::Data;
use crate::{Diagnostic, Dialect, Evaluation, Source, Span};

type Parsed<T> = Result<T, Diagnostic>;

/// A file that has errors may have hidden the end of a comment in a long string, so it is read
/// again by OCaml's rule for those. Whichever reading gets further counts.
pub(crate) fn parse(source: &Source, dialect: Dialect, evaluation: Evaluation) -> File<'_> {
    let read = |quotes| Parser::of_source(source, (dialect, evaluation, quotes)).file();
    let reach = |errors: &[Diagnostic]| {
        errors.first().and_then(Diagnostic::span).map_or(u32::MAX, |span| span.start)
    };
    if dialect == Dialect::Ocaml {
        return read(Quotes::Exact);
    }
    let lenient = read(Quotes::Lenient);
    let exact = (!lenient.errors.is_empty()).then(|| read(Quotes::Exact));
    exact.filter(|exact| reach(&exact.errors) > reach(&lenient.errors)).unwrap_or(lenient)
}

/// For an editor: an item with a syntax error is read again, as if what it lacks were there.
pub(crate) fn parse_tolerantly(
    source: &Source,
    dialect: Dialect,
    evaluation: Evaluation,
) -> File<'_> {
    let quotes = if dialect == Dialect::Ocaml { Quotes::Exact } else { Quotes::Lenient };
    Parser {
        tolerance: Tolerance::AfterError,
        ..Parser::of_source(source, (dialect, evaluation, quotes))
    }
    .file()
}

pub(crate) fn parse_interface(source: &Source) -> File<'_> {
    let mut parser = Parser::of_source(source, (Dialect::Ocaml, Evaluation::Strict, Quotes::Exact));
    let name = Name::new("", parser.peek().span);
    let (items, errors) = match parser.interface() {
        Ok(signature) => (vec![Item::Signature(name, signature)], Vec::new()),
        Err(error) => (Vec::new(), vec![error]),
    };
    File { tree: parser.tree, items, dialect: Dialect::Ocaml, errors }
}

pub(crate) fn parse_library(text: &str) -> File<'_> {
    let file =
        Parser::new(text, LIBRARY_OFFSET, (Dialect::Standard, Evaluation::Strict, Quotes::Exact))
            .file();
    assert!(file.errors.is_empty(), "the library has syntax errors: {:?}", file.errors);
    file
}

struct Parser<'a> {
    text: &'a str,
    first_offset: u32,
    dialect: Dialect,
    spelling: Spelling,
    evaluation: Evaluation,
    tokens: Vec<Token<'a>>,
    next: usize,
    tree: Tree<'a>,
    /// Indexed by [`Nesting`].
    depths: [usize; 2],
    /// Whether the next `end` belongs to a `begin`, and not to a `let`.
    begin_is_open: bool,
    /// If `=>` is an operator of the program's own, `fn x => y` applies a function named `fn`.
    defines_fat_arrow: bool,
    /// A `.pcf` file's own `:=` binds tighter than a comma, as its other operators do.
    defines_assignment: bool,
    /// Where `~` or `?` is an operator of the program's own, it starts no label.
    defined_label_marks: Vec<&'static str>,
    /// In `λx : Nat. x`, the dot is no part of a name.
    dot_ends_type: bool,
    /// Then PCF's other spellings are errors.
    is_ocaml: bool,
    /// Whether a type so far has `[]` or `( :: )` as a constructor, which `[a; b]` must then use.
    has_own_lists: bool,
    tolerance: Tolerance,
}

/// Whether to go on when a keyword, a bracket or an expression is missing.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tolerance {
    Never,
    AfterError,
    Now,
}

/// Counted apart, so that `(fun x -> …)` is one level and not two.
#[derive(Clone, Copy)]
enum Nesting {
    Brackets,
    Keywords,
}

impl<'a> Parser<'a> {
    fn new(
        text: &'a str,
        first_offset: u32,
        (dialect, evaluation, quotes): (Dialect, Evaluation, Quotes),
    ) -> Self {
        let mut tokens = lex(text, dialect, evaluation, quotes);
        for Token { span, .. } in &mut tokens {
            *span = Span { start: first_offset + span.start, end: first_offset + span.end };
        }
        let operators: Vec<_> = tokens
            .windows(3)
            .filter(|three| {
                three[0].kind == Kind::OpenParenthesis && three[2].kind == Kind::CloseParenthesis
            })
            .map(|three| three[1].text)
            .collect();
        let is_ocaml = dialect == Dialect::Ocaml;
        Self {
            text,
            first_offset,
            dialect,
            evaluation,
            spelling: Spelling::Utf8,
            tokens,
            next: 0,
            tree: Tree::default(),
            depths: [0; 2],
            begin_is_open: false,
            defines_fat_arrow: operators.contains(&"=>"),
            defines_assignment: !is_ocaml && operators.contains(&":="),
            defined_label_marks: ["~", "?"]
                .into_iter()
                .filter(|mark| operators.contains(mark))
                .collect(),
            dot_ends_type: false,
            is_ocaml,
            has_own_lists: false,
            tolerance: Tolerance::Never,
        }
    }

    fn of_source(source: &'a Source, reading: (Dialect, Evaluation, Quotes)) -> Self {
        let parser = Self::new(source.text(), source.first_offset, reading);
        // OCaml reads bytes, and knows nothing of encodings.
        if parser.is_ocaml { Self { spelling: source.spelling, ..parser } } else { parser }
    }

    fn text_at(&self, span: Span) -> &'a str {
        &self.text
            [(span.start - self.first_offset) as usize..(span.end - self.first_offset) as usize]
    }

    fn look(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token<'a> {
        self.look(0)
    }

    fn at(&self, kind: Kind) -> bool {
        self.peek().kind == kind
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next = (self.next + 1).min(self.tokens.len() - 1);
        token
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.at(kind);
        self.next += usize::from(found);
        found
    }

    fn eat_operator(&mut self, text: &str) -> bool {
        self.peek().is_operator(text) && self.eat(Kind::Operator)
    }

    fn expect(&mut self, kind: Kind, wanted: &str) -> Parsed<Token<'a>> {
        match kind {
            _ if self.at(kind) => Ok(self.advance()),
            Kind::Arrow | Kind::Equals if self.tolerance == Tolerance::Now => Ok(self.peek()),
            _ => Err(self.unexpected(wanted)),
        }
    }

    /// Expects the token that completes what `opener` began.
    fn complete(&mut self, opener: Token, kind: Kind, spelling: &str) -> Parsed<()> {
        if self.eat(kind) || self.tolerance == Tolerance::Now {
            return Ok(());
        }
        Err(fault(self.peek()).unwrap_or_else(|| {
            self.unexpected(&format!("`{spelling}`"))
                .also(opener.span, format!("this `{}` needs it", opener.text))
        }))
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let token = self.peek();
        let found = match token.kind {
            Kind::EndOfFile => "the end of the file".to_owned(),
            Kind::String => "a string".to_owned(),
            _ if token.is_keyword() => format!("the keyword `{}`", token.text),
            _ => format!("`{}`", &token.text[..token.text.floor_char_boundary(40)]),
        };
        fault(token).unwrap_or_else(|| {
            Diagnostic::error(token.span, format!("expected {wanted}, but found {found}"))
        })
    }

    /// Takes a token such as `1L`, if that is next.
    fn sized_number(&mut self, negative: bool) -> Parsed<Option<(Data, i64)>> {
        let found = self.at(Kind::Number).then(|| literals::sized_number(self.peek(), negative));
        found.flatten().inspect(|_| self.next += 1).transpose()
    }

    /// Takes a token that is a literal.
    fn literal(&mut self, negative: bool) -> Parsed<Literal> {
        let token = self.advance();
        Ok(match token.kind {
            Kind::Number if self.is_ocaml => {
                Literal::Number(literals::narrow_number(token, negative)?)
            }
            Kind::Number => Literal::Number(literals::number(token, negative)?),
            Kind::Float => Literal::Float(literals::float(token, negative).to_bits()),
            Kind::Character => Literal::Char(literals::character(token, self.spelling)?),
            _ => Literal::String(literals::string(token, self.spelling)?),
        })
    }

    fn name(&mut self, wanted: &str) -> Parsed<Name<'a>> {
        self.expect(Kind::Name, wanted).map(Name::from)
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.next - 1].span)
    }

    fn nested<T>(
        &mut self,
        nesting: Nesting,
        rule: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        if self.depths[nesting as usize] == NESTING {
            return Err(Diagnostic::error(self.peek().span, "this is nested too deeply").help(
                format!(
                    "the limit is {NESTING} levels of nesting; name some inner parts with `let`"
                ),
            ));
        }
        self.depths[nesting as usize] += 1;
        let result = deeper(|| rule(self));
        self.depths[nesting as usize] -= 1;
        result
    }

    /// Parses the opening token that is next, what `rule` accepts, and the matching closer.
    fn bracketed<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let opener = self.advance();
        let (closer, spelling) = match opener.kind {
            Kind::Begin | Kind::Struct | Kind::Sig => (Kind::End, "end"),
            Kind::OpenBracket => (Kind::CloseBracket, "]"),
            Kind::OpenBrace => (Kind::CloseBrace, "}"),
            Kind::OpenArray => (Kind::CloseArray, "|]"),
            Kind::Do => (Kind::Done, "done"),
            _ => (Kind::CloseParenthesis, ")"),
        };
        let outer = std::mem::replace(&mut self.begin_is_open, closer == Kind::End);
        let dot_ends_type = std::mem::take(&mut self.dot_ends_type);
        let inside = self.nested(Nesting::Brackets, rule);
        (self.begin_is_open, self.dot_ends_type) = (outer, dot_ends_type);
        inside.and_then(|inside| self.complete(opener, closer, spelling).map(|()| inside))
    }

    /// One or more of `rule`.
    fn separated<T>(
        &mut self,
        separator: Kind,
        mut rule: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut parts = vec![rule(self)?];
        while self.eat(separator) {
            parts.push(rule(self)?);
        }
        Ok(parts)
    }

    /// Any number of `rule` up to `closer`, with `;` between them and perhaps after the last.
    fn elements<T>(
        &mut self,
        closer: Kind,
        mut rule: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut parts = Vec::new();
        while !self.at(closer) {
            parts.push(rule(self)?);
            if !self.eat(Kind::Semicolon) {
                break;
            }
        }
        Ok(parts)
    }

    /// Adds an expression that runs from `start` to the last token taken.
    fn add(&mut self, start: Span, kind: ExpressionKind<'a>) -> Expression {
        let span = self.since(start);
        self.tree.expressions.push(Node { kind, span })
    }

    fn call(&mut self, function: Name<'a>, arguments: &[Expression]) -> ExpressionKind<'a> {
        ExpressionKind::Apply(
            self.add_name(function),
            arguments.iter().copied().map(Argument::from).collect(),
        )
    }

    fn add_name(&mut self, name: Name<'a>) -> Expression {
        self.tree.expressions.push(Node { kind: ExpressionKind::Name(name), span: name.span })
    }
}

impl<'a> From<Token<'a>> for Name<'a> {
    fn from(token: Token<'a>) -> Self {
        Self::new(token.text, token.span)
    }
}
