//! Patterns. From loosest to tightest: `as`, `|`, `,`, `::`, a constructor's argument.

use super::{Nesting, Parsed, Parser};
use crate::Span;
use crate::limits::deeper;
use crate::syntax::token::Kind;
use crate::syntax::{Annotation, Name, Node, Pattern, PatternKind, absent, literals};

impl<'a> Parser<'a> {
    pub(super) fn add_pattern(&mut self, start: Span, kind: PatternKind<'a>) -> Pattern {
        let span = self.since(start);
        self.tree.patterns.push(Node { kind, span })
    }

    pub(super) fn annotate_pattern(&mut self, pattern: Pattern, annotation: Annotation) -> Pattern {
        self.add_pattern(self.tree[pattern].span, PatternKind::Annotated(pattern, annotation))
    }

    pub(super) fn is_name(&self, pattern: Pattern) -> bool {
        matches!(self.tree[pattern].kind, PatternKind::Name(_))
    }

    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        let start = self.peek().span;
        let mut pattern = self.applied_pattern()?;
        loop {
            pattern = self.alternatives_after(pattern)?;
            if !self.eat(Kind::As) {
                return Ok(pattern);
            }
            // `p as x` may itself be the left operand of what follows.
            let name = self.value_name()?;
            pattern = self.add_pattern(start, PatternKind::As(pattern, name));
        }
    }

    fn alternatives_after(&mut self, first: Pattern) -> Parsed<Pattern> {
        self.joined(first, Kind::Bar, Self::tuple_after, PatternKind::Or)
    }

    fn tuple_after(&mut self, first: Pattern) -> Parsed<Pattern> {
        self.joined(first, Kind::Comma, Self::cons_after, PatternKind::Tuple)
    }

    fn joined(
        &mut self,
        first: Pattern,
        separator: Kind,
        part_after: fn(&mut Self, Pattern) -> Parsed<Pattern>,
        join: fn(Vec<Pattern>) -> PatternKind<'a>,
    ) -> Parsed<Pattern> {
        let mut parts = vec![part_after(self, first)?];
        while self.eat(separator) {
            let next = self.applied_pattern()?;
            parts.push(part_after(self, next)?);
        }
        Ok(if let [only] = parts[..] {
            only
        } else {
            self.add_pattern(self.tree[first].span, join(parts))
        })
    }

    fn cons_after(&mut self, head: Pattern) -> Parsed<Pattern> {
        if !self.at(Kind::Cons) {
            return Ok(head);
        }
        let cons = self.advance().into();
        let next = self.applied_pattern()?;
        let tail = deeper(|| self.cons_after(next))?;
        let start = self.tree[head].span;
        let fields = self.add_pattern(start, PatternKind::Tuple(vec![head, tail]));
        Ok(self.add_pattern(start, PatternKind::Construct(cons, Some(fields))))
    }

    fn applied_pattern(&mut self) -> Parsed<Pattern> {
        if let Kind::Lazy | Kind::Exception = self.peek().kind {
            let keyword = self.advance();
            let inner = self.nested(Nesting::Keywords, Self::applied_pattern)?;
            let kind =
                if keyword.kind == Kind::Lazy { PatternKind::Lazy } else { PatternKind::Exception };
            return Ok(self.add_pattern(keyword.span, kind(inner)));
        } else if !self.at_constructor() {
            return self.simple_pattern();
        }
        let constructor = self.constructor();
        let has_argument =
            self.starts_simple_pattern() || self.peek().is_sign() || self.at(Kind::Lazy);
        let argument = has_argument
            .then(|| self.nested(Nesting::Keywords, Self::applied_pattern))
            .transpose()?;
        if self.starts_simple_pattern() {
            let example = format!(
                "write `{0} (a, b)` for several fields; a function's name starts with a small letter",
                constructor.text
            );
            return Err(self.unexpected("the end of the pattern").help(example));
        }
        Ok(self.add_pattern(constructor.span, PatternKind::Construct(constructor, argument)))
    }

    pub(super) fn starts_simple_pattern(&self) -> bool {
        use Kind::*;
        matches!(
            self.peek().kind,
            Name | Underscore
                | Capital
                | Number
                | Float
                | Character
                | OpenArray
                | String
                | Boolean
                | OpenParenthesis
                | OpenBracket
                | OpenBrace
        )
    }

    pub(super) fn simple_pattern(&mut self) -> Parsed<Pattern> {
        let first = self.peek();
        let kind = match first.kind {
            Kind::Underscore => {
                self.advance();
                PatternKind::Any
            }
            Kind::Name => PatternKind::Name(self.advance().into()),
            Kind::Character if self.look(1).kind == Kind::DoubleDot => self.range()?,
            Kind::Number | Kind::Float | Kind::Character | Kind::String => {
                self.literal_pattern(false)?
            }
            _ if first.is_sign() && matches!(self.look(1).kind, Kind::Number | Kind::Float) => {
                self.advance();
                self.literal_pattern(first.text.starts_with('-'))?
            }
            Kind::OpenArray => PatternKind::Array(
                self.bracketed(|parser| parser.elements(Kind::CloseArray, Self::pattern))?,
            ),
            Kind::Capital if !self.at_constructor() => self.pattern_inside_module()?,
            Kind::Dot if matches!(self.look(1).kind, Kind::Operator | Kind::Prefix) => {
                return Err(absent::INDEX_OPERATORS.error(first.span));
            }
            Kind::Module => return Err(absent::FIRST_CLASS_MODULES.error(first.span)),
            Kind::Capital | Kind::Boolean => PatternKind::Construct(self.constructor(), None),
            Kind::OpenBracket => self.list_pattern()?,
            _ if self.at_constructor() => PatternKind::Construct(self.constructor(), None),
            Kind::OpenBrace => PatternKind::Record(self.bracketed(Self::field_patterns)?),
            Kind::OpenParenthesis if self.at_operator_name() => {
                PatternKind::Name(self.operator_name())
            }
            Kind::OpenParenthesis => {
                let inside = self.bracketed(Self::grouped_pattern)?;
                self.tree.patterns[inside].span = self.since(first.span);
                return Ok(inside);
            }
            _ => return Err(self.unexpected("a name or a pattern")),
        };
        Ok(self.add_pattern(first.span, kind))
    }

    fn literal_pattern(&mut self, negative: bool) -> Parsed<PatternKind<'a>> {
        Ok(match self.sized_number(negative)? {
            Some((data, number)) => PatternKind::Sized(data, number),
            None => PatternKind::Literal(self.literal(negative)?),
        })
    }

    /// `M.(p)` and the like, or in a `.pcf` file a name with a dot.
    fn pattern_inside_module(&mut self) -> Parsed<PatternKind<'a>> {
        use Kind::{OpenArray, OpenBrace, OpenBracket, OpenParenthesis};
        let (first, last) = (self.peek().span, self.look(2));
        if !self.is_ocaml && last.kind == Kind::Name && last.span.start == first.end + 1 {
            self.next += 3;
            let name = Name::new(self.text_at(first.to(last.span)), first.to(last.span));
            self.tree.dotted_names.insert(name.text);
            return Ok(PatternKind::Name(name));
        }
        match (self.prefix(), self.peek().kind) {
            (Some(module), OpenParenthesis | OpenBracket | OpenArray | OpenBrace) => {
                Ok(PatternKind::Open(module, self.simple_pattern()?))
            }
            _ => Err(self
                .unexpected("a constructor")
                .help("a pattern cannot compare with a value: use `when`")),
        }
    }

    fn range(&mut self) -> Parsed<PatternKind<'a>> {
        let first = literals::character(self.advance(), self.spelling)?;
        self.advance();
        let last =
            literals::character(self.expect(Kind::Character, "a character")?, self.spelling)?;
        Ok(PatternKind::Range(first.min(last), first.max(last)))
    }

    fn list_pattern(&mut self) -> Parsed<PatternKind<'a>> {
        let start = self.peek().span;
        let items = self.bracketed(|parser| parser.elements(Kind::CloseBracket, Self::pattern))?;
        if !self.has_own_lists {
            return Ok(PatternKind::List(items));
        }
        let [nil, cons] = ["[]", "::"].map(|text| Name::new(text, self.since(start)));
        Ok(items.into_iter().rfold(PatternKind::Construct(nil, None), |tail, head| {
            let fields = PatternKind::Tuple(vec![head, self.add_pattern(start, tail)]);
            PatternKind::Construct(cons, Some(self.add_pattern(start, fields)))
        }))
    }

    fn grouped_pattern(&mut self) -> Parsed<Pattern> {
        if self.at(Kind::CloseParenthesis) {
            return Ok(self.add_pattern(self.peek().span, PatternKind::Tuple(Vec::new())));
        }
        let pattern = self.pattern()?;
        if !self.eat(Kind::Colon) {
            return Ok(pattern);
        }
        let annotation = self.annotation()?;
        Ok(self.annotate_pattern(pattern, annotation))
    }

    fn field_patterns(&mut self) -> Parsed<Vec<(Name<'a>, Pattern)>> {
        if !self.at(Kind::Name) && !self.at(Kind::Capital) {
            return Err(self.unexpected("the name of a field"));
        }
        let fields = self.elements(Kind::CloseBrace, |parser| {
            if parser.eat(Kind::Underscore) {
                return Ok(None);
            }
            let name = parser.path(Kind::Name, "the name of a field")?;
            let annotation = parser.eat(Kind::Colon).then(|| parser.annotation()).transpose()?;
            let pattern = if parser.eat(Kind::Equals) {
                parser.pattern()?
            } else {
                parser.add_pattern(name.span, PatternKind::Name(Name { owner: None, ..name }))
            };
            let annotated =
                annotation.map(|annotation| parser.annotate_pattern(pattern, annotation));
            Ok(Some((name, annotated.unwrap_or(pattern))))
        })?;
        Ok(fields.into_iter().flatten().collect())
    }
}
