//! Functions and fixed points, in all their spellings.

use super::{Nesting, Parsed, Parser};
use crate::syntax::token::Kind;
use crate::syntax::{
    Expression, ExpressionKind, FIX, Let, Name, Parameter, Pattern, PatternKind, Statement,
};
use crate::{Diagnostic, Span};

/// How far to look for the `=>` that makes `fn` a keyword.
const LONGEST_HEADER: usize = 200;

/// What may stand between `fun` and its arrow.
#[derive(Clone, Copy)]
pub(super) enum Binder<'a> {
    Value(Parameter<'a>),
    /// `(type a)`
    Type(Name<'a>),
}

impl From<Pattern> for Binder<'_> {
    fn from(pattern: Pattern) -> Self {
        Self::Value(pattern.into())
    }
}

impl<'a> Parser<'a> {
    pub(super) fn starts_function(&self) -> bool {
        match self.peek().kind {
            Kind::Fun | Kind::Function => true,
            _ if self.is_ocaml => false,
            Kind::Lambda | Kind::Fix | Kind::Rec => true,
            Kind::Name => {
                self.peek().text == "fn" && !self.defines_fat_arrow && self.fat_arrow_follows()
            }
            _ => false,
        }
    }

    fn fat_arrow_follows(&self) -> bool {
        let (mut depth, mut annotated) = (0, false);
        for token in (1..LONGEST_HEADER).map(|ahead| self.look(ahead)) {
            match token.kind {
                Kind::Operator if token.text == "=>" => return depth == 0,
                Kind::OpenParenthesis | Kind::OpenBracket | Kind::OpenBrace => depth += 1,
                Kind::CloseParenthesis | Kind::CloseBracket | Kind::CloseBrace if depth > 0 => {
                    depth -= 1
                }
                Kind::Colon => annotated = true,
                Kind::Name if token.text == "fn" => return false,
                Kind::Name | Kind::Underscore | Kind::Capital => {}
                Kind::Arrow | Kind::Operator | Kind::TypeVariable | Kind::Dot | Kind::Mu
                    if annotated => {}
                _ if depth > 0 => {}
                _ => return false,
            }
        }
        false
    }

    pub(super) fn function(&mut self) -> Parsed<Expression> {
        self.nested(Nesting::Keywords, |parser| {
            let keyword = parser.advance();
            match keyword.kind {
                Kind::Function => {
                    parser.arms().map(|arms| parser.add(keyword.span, ExpressionKind::Cases(arms)))
                }
                Kind::Fix | Kind::Rec => parser.fixed_point(keyword.span),
                _ => parser.lambda(keyword.span, keyword.kind),
            }
        })
    }

    fn lambda(&mut self, start: Span, keyword: Kind) -> Parsed<Expression> {
        let mut parameters = self.parameters()?;
        if parameters.is_empty() {
            return Err(self.unexpected("a parameter"));
        }
        let mut result = None;
        if self.eat(Kind::Colon) {
            let annotation = self.before_dot(if keyword == Kind::Fun {
                Self::applied_annotation
            } else {
                Self::annotation
            })?;
            // In OCaml's `fun x : t -> e` the type is the result's; elsewhere it is the
            // parameter's.
            if self.at(Kind::Arrow) {
                result = Some(annotation);
            } else {
                for binder in &mut parameters {
                    if let Binder::Value(Parameter { pattern, .. }) = binder {
                        *pattern = self.annotate_pattern(*pattern, annotation);
                    }
                }
            }
        }
        self.body_separator(if keyword == Kind::Lambda { "`.`" } else { "`->`" })?;
        let mut body = self.block()?;
        if let Some(result) = result {
            body = self.add(self.tree[body].span, ExpressionKind::Annotated(body, result));
        }
        Ok(self.add_function(start, parameters, body))
    }

    fn body_separator(&mut self, usual: &str) -> Parsed<()> {
        if self.eat(Kind::Arrow)
            || (!self.is_ocaml && (self.eat(Kind::Dot) || self.eat_operator("=>")))
        {
            Ok(())
        } else {
            Err(self.unexpected(usual))
        }
    }

    /// `fix f x -> e` is `let rec f = fun x -> e in f`.
    fn fixed_point(&mut self, start: Span) -> Parsed<Expression> {
        if self.at_functional() {
            return self.applied_fixed_point(start);
        }
        let mut parameters = self.parameters()?;
        let (mut itself, name) = match parameters.first() {
            Some(Binder::Value(first)) if let [name] = self.tree.names_in(first.pattern)[..] => {
                (first.pattern, name)
            }
            _ => {
                return Err(Diagnostic::error(start, "a name for the function must follow")
                    .help("write `fix f x -> …`"));
            }
        };
        parameters.remove(0);
        if parameters.is_empty() && self.eat(Kind::Colon) {
            let annotation = self.before_dot(Self::annotation)?;
            itself = self.annotate_pattern(itself, annotation);
        }
        if !self.starts_function() {
            self.body_separator("`->`")?;
        }
        let body = self.block()?;
        let function = self.add_function(start, parameters, body);
        Ok(self.add_recursive(start, itself, name, function))
    }

    /// Whether `fix` is given a function to find the fixed point of, and not a name to bind.
    fn at_functional(&mut self) -> bool {
        let (first, start) = (self.peek(), self.next);
        if self.tokens[start - 1].text != FIX {
            return false;
        }
        let is_header = self.parameters().is_ok_and(|parameters| !parameters.is_empty())
            && (self.starts_function()
                || matches!(self.peek().kind, Kind::Arrow | Kind::Dot | Kind::Colon)
                || self.peek().is_operator("=>"));
        self.next = start;
        // A name that is new here was meant to be bound, whatever has gone wrong after it.
        let is_new = || !self.tokens[..start].iter().rev().any(|token| token.text == first.text);
        !is_header
            && (self.starts_function() || self.starts_atom())
            && !(first.kind == Kind::Name && !self.starts_function() && is_new())
    }

    /// `fix (λf. λn. e)` is `fix f n -> e`. Any other operand goes to the library's `fix`.
    fn applied_fixed_point(&mut self, start: Span) -> Parsed<Expression> {
        let step = if self.starts_function() { self.function()? } else { self.atom()? };
        let head = if let ExpressionKind::Function(parameters, body) = &self.tree[step].kind
            && let (itself, rest, body) = (parameters[0].pattern, parameters[1..].to_vec(), *body)
            && let Some(name) = self.tree.sole_name(itself)
            && (!rest.is_empty() || self.tree.is_function(body))
        {
            let function =
                self.add_function(start, rest.into_iter().map(Binder::Value).collect(), body);
            self.add_recursive(start, itself, name, function)
        } else {
            let kind = self.call(Name::new(FIX, start), &[step]);
            self.add(start, kind)
        };
        self.applied(start, head)
    }

    fn add_recursive(
        &mut self,
        start: Span,
        itself: Pattern,
        name: Name<'a>,
        function: Expression,
    ) -> Expression {
        let declaration =
            Statement::Let(Let { recursive: true, bindings: vec![(itself, function)] });
        let result = self.add(start, ExpressionKind::Name(name));
        self.add(start, ExpressionKind::Block(vec![declaration], result))
    }

    pub(super) fn add_function(
        &mut self,
        start: Span,
        binders: Vec<Binder<'a>>,
        mut body: Expression,
    ) -> Expression {
        for run in binders
            .chunk_by(|left, right| matches!([left, right], [Binder::Value(_), Binder::Value(_)]))
            .rev()
        {
            let parameters = run.iter().filter_map(|binder| {
                if let Binder::Value(parameter) = binder { Some(*parameter) } else { None }
            });
            body = self.add(
                start,
                match run[0] {
                    Binder::Type(name) => ExpressionKind::NewType(name, body),
                    Binder::Value(_) => ExpressionKind::Function(parameters.collect(), body),
                },
            );
        }
        body
    }

    pub(super) fn parameters(&mut self) -> Parsed<Vec<Binder<'a>>> {
        let mut parameters = Vec::new();
        loop {
            match [0, 1, 2].map(|ahead| self.look(ahead).kind) {
                _ if self.at_label() => parameters.push(Binder::Value(self.labelled_parameter()?)),
                [Kind::OpenParenthesis, Kind::Type, _] => {
                    parameters.extend(self.bracketed(Self::new_types)?)
                }
                [Kind::OpenParenthesis, Kind::Name, Kind::Name] if !self.is_ocaml => {
                    parameters.extend(self.bracketed(Self::names_of_one_type)?)
                }
                _ if self.starts_simple_pattern() && !self.starts_function() => {
                    parameters.push(self.simple_pattern()?.into())
                }
                _ => return Ok(parameters),
            }
        }
    }

    /// `type a b`
    fn new_types(&mut self) -> Parsed<Vec<Binder<'a>>> {
        self.advance();
        let mut names = Vec::new();
        while names.is_empty() || self.at(Kind::Name) {
            names.push(Binder::Type(self.name("the name of a type")?));
        }
        Ok(names)
    }

    /// `x y : t`
    fn names_of_one_type(&mut self) -> Parsed<Vec<Binder<'a>>> {
        let mut names = Vec::new();
        while self.at(Kind::Name) {
            let name = self.advance();
            names.push(self.add_pattern(name.span, PatternKind::Name(name.into())));
        }
        self.expect(Kind::Colon, "`:` and the type of these parameters")?;
        let annotation = self.annotation()?;
        Ok(names.into_iter().map(|name| self.annotate_pattern(name, annotation).into()).collect())
    }
}
