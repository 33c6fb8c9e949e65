//! How a program ends: the functions given to `at_exit`, and the report of an uncaught exception.
//!
//! ```text
//! main   ==>   try main with exception Raised (e, position, _) -> report position (describe e)
//! ```

use super::{Inference, Inferred};
use crate::core::{Arm, Binding, Expression, ExpressionKind, Literal, PatternKind, Primitive};
use crate::service::Service;
use crate::types::{Form, Head, SOME, Tag, Type, Unveiling};
use crate::{Dialect, Span};

impl Inference<'_> {
    pub(super) fn with_ending(&mut self, mut bindings: Vec<Binding>) -> Inferred<Vec<Binding>> {
        let span = Span::default();
        let (unit, mut last_steps) = (self.unit(span), Vec::new());
        if self.imports.names.contains("at_exit") {
            for (name, steps) in
                [("do_at_exit", &mut bindings), ("Private.quiet_at_exit", &mut last_steps)]
            {
                let call = self.call_library(span, name, &[unit])?;
                steps.push(self.discard(call));
            }
        }
        let reporter = self
            .imports
            .names
            .contains("Private.hooks")
            .then(|| self.call_library(span, "Private.last_words", &[]))
            .transpose()?;
        // Comparisons and matches build these later.
        self.exceptions
            .built
            .extend(["Invalid_argument", "Match_failure"].map(|name| self.library_tag(name)));
        self.define_describer(span);
        let compares_functions = self.unifier.compares_functions
            || self.unifier.types.contents(Type::EXCEPTION).functions;
        if self.is_lazy()
            || (self.survey.catchable.is_empty()
                && !self.exceptions.has_raise
                && !compares_functions)
        {
            return Ok(bindings);
        }

        let (pattern, raised) = self.temporary("raised", span, Type::RAISED);
        let (body, report) =
            (self.enclose(span, bindings, unit), self.report_raised(span, raised, reporter));
        let handler = Arm { pattern, guard: None, body: self.enclose(span, last_steps, report) };
        let returned = self.default_arm(span, Type::UNIT, unit);
        let whole = self.add(span, Type::UNIT, ExpressionKind::Try(body, [returned, handler]));
        Ok(vec![self.discard(whole)])
    }

    /// A pair of functions, which show a string and a float.
    pub(super) fn writers_type(&mut self) -> Type {
        let parts =
            [Type::STRING, Type::FLOAT].map(|ty| self.unifier.types.function(&[ty], Type::STRING));
        self.unifier.types.make(Head::Tuple, &parts)
    }

    /// `fun writers exception -> text`, which is written once all the exceptions are known.
    pub(super) fn describer(&mut self, span: Span) -> Expression {
        let writers = self.writers_type();
        let ty = self.unifier.types.function(&[writers, Type::EXCEPTION], Type::STRING);
        let variable = self
            .exceptions
            .describer
            .unwrap_or_else(|| self.add_variable("describe_exception", ty));
        self.exceptions.describer = Some(variable);
        self.use_of(span, variable)
    }

    pub(super) fn define_describer(&mut self, span: Span) {
        let Some(variable) = self.exceptions.describer else { return };
        let writers = self.writers_type();
        let [(first, writers), (second, exception)] = [
            self.temporary("writers", span, writers),
            self.temporary("exception", span, Type::EXCEPTION),
        ];
        let body = self.describe_any(span, exception, Some(writers));
        let function = self.lambda(span, vec![first, second], body);
        let binding = Binding::monomorphic(self.pattern_for(span, variable), function);
        self.imports.bindings.insert(0, binding);
    }

    fn describe_any(
        &mut self,
        span: Span,
        exception: Expression,
        writers: Option<Expression>,
    ) -> Expression {
        let mut arms = Vec::new();
        for tag in self.exceptions.built.clone() {
            let types = self.unifier.types.fields(Type::EXCEPTION, tag);
            // One with a variable in it was built only in a functor's body, as that was checked.
            if types.iter().any(|&ty| self.unifier.types.has_variables(ty)) {
                continue;
            }
            let (patterns, fields): (Vec<_>, Vec<_>) =
                types.into_iter().map(|ty| self.temporary("field", span, ty)).unzip();
            let pattern =
                self.add_pattern(span, Type::EXCEPTION, PatternKind::Construct(tag, patterns));
            arms.push(Arm {
                pattern,
                guard: None,
                body: self.describe(span, tag, &fields, writers),
            });
        }
        self.add(span, Type::STRING, ExpressionKind::Match(exception, arms))
    }

    /// The `reporter` describes an exception as the program has asked for.
    fn report_raised(
        &mut self,
        span: Span,
        raised: Expression,
        reporter: Option<Expression>,
    ) -> Expression {
        let fields = [Type::EXCEPTION, Type::INT, Type::WORDS];
        let [exception, place, words] = [0, 1, 2]
            .map(|index| self.add(span, fields[index], ExpressionKind::Field(raised, index)));
        let text = match reporter {
            Some(reporter) => {
                self.add(span, Type::STRING, ExpressionKind::Apply(reporter, vec![exception]))
            }
            None => self.describe_any(span, exception, None),
        };
        let usual = self.report(span, Type::UNIT, place, text);
        let (pattern, text) = self.temporary("words", span, Type::STRING);
        let pattern =
            self.add_pattern(span, Type::WORDS, PatternKind::Construct(SOME, vec![pattern]));
        let body = self.service(span, Type::UNIT, Service::FailAt, &[place, text]);
        let arms =
            vec![Arm { pattern, guard: None, body }, self.default_arm(span, Type::WORDS, usual)];
        self.add(span, Type::UNIT, ExpressionKind::Match(words, arms))
    }

    /// Ends the program with an exception's description.
    pub(super) fn report(
        &mut self,
        span: Span,
        ty: Type,
        place: Expression,
        text: Expression,
    ) -> Expression {
        if self.dialect == Dialect::Ocaml {
            return self.service(span, ty, Service::Uncaught, &[place, text]);
        }
        let start = self.string(span, format!("{} ", pcf_rt::text::message::UNCAUGHT));
        let text = self.concatenation(span, vec![start, text]);
        match self.is_lazy() {
            true => self.primitive(span, ty, Primitive::Fail, &[text]),
            false => self.service(span, ty, Service::FailAt, &[place, text]),
        }
    }

    /// An exception as OCaml's runtime shows it. The fields must be inert. Strings and
    /// floats go through the `writers`, if there are any.
    pub(super) fn describe(
        &mut self,
        span: Span,
        tag: Tag,
        fields: &[Expression],
        writers: Option<Expression>,
    ) -> Expression {
        let types = &self.unifier.types;
        let (own, hidden) = (
            types.constructor_name(Type::EXCEPTION, tag),
            types.hidden_fields(Type::EXCEPTION, tag),
        );
        let is_declared = tag >= self.exceptions.first_declared;
        let name = match (own, self.exceptions.names.get(&tag).map_or(own, String::as_str)) {
            (_, name) if self.dialect != Dialect::Ocaml && writers.is_none() => {
                name.strip_prefix("Stdlib.").unwrap_or(name)
            }
            (_, name) if is_declared => name,
            ("Exit", _) => "Stdlib.Exit",
            ("Undefined", _) => "CamlinternalLazy.Undefined",
            (own, _) => own,
        }
        .to_owned();
        let (types, mut unveiling) = (&mut self.unifier.types, Unveiling::complete());
        let declared: Vec<_> = types
            .fields(Type::EXCEPTION, tag)
            .into_iter()
            .map(|ty| unveiling.apply(types, ty))
            .collect();
        let mut fields: Vec<_> = fields.iter().copied().zip(declared).skip(hidden).collect();
        // The library's exceptions that hold a place show its parts.
        if let [(place, ty)] = fields[..]
            && !is_declared
            && self.unifier.types.head(ty) == Head::Tuple
        {
            let part = |(index, ty)| match &self.terms[place].kind {
                ExpressionKind::Construct(_, parts) => (parts[index], ty),
                _ => (self.add(span, ty, ExpressionKind::Field(place, index)), ty),
            };
            fields =
                [Type::STRING, Type::INT, Type::INT].into_iter().enumerate().map(part).collect();
        }
        if let [(record, ty)] = fields[..]
            && self.unifier.types.form(ty) == Form::Inline
        {
            let types = self.unifier.types.fields(ty, 0).into_iter().enumerate();
            fields = types
                .map(|(place, field)| {
                    (
                        self.read(span, record, ty, place),
                        unveiling.apply(&mut self.unifier.types, field),
                    )
                })
                .collect();
        }
        let mut parts = vec![self.string(span, name)];
        for (index, &(field, ty)) in fields.iter().enumerate() {
            parts.push(self.string(span, if index == 0 { "(" } else { ", " }));
            match writers.zip([Type::STRING, Type::FLOAT].iter().position(|&written| written == ty))
            {
                Some((writers, place)) => {
                    let function = self.unifier.types.function(&[ty], Type::STRING);
                    let writer = self.add(span, function, ExpressionKind::Field(writers, place));
                    parts.push(self.add(
                        span,
                        Type::STRING,
                        ExpressionKind::Apply(writer, vec![field]),
                    ))
                }
                None => parts.extend(self.describe_field(span, field, ty)),
            }
        }
        parts.extend((!fields.is_empty()).then(|| self.string(span, ")")));
        self.concatenation(span, parts)
    }

    /// Strings are shown, and so is whatever is a number to OCaml's runtime.
    fn describe_field(&mut self, span: Span, field: Expression, ty: Type) -> Vec<Expression> {
        let quote = self.string(span, "\"");
        let digits = |this: &mut Self, number: Expression| match this.terms[number].kind {
            ExpressionKind::Literal(Literal::Number(number)) => {
                this.string(span, number.to_string())
            }
            _ => this.primitive(span, Type::STRING, Primitive::StringOfInt, &[number]),
        };
        vec![match self.unifier.types.head(ty) {
            Head::String => return vec![quote, field, quote],
            Head::Bytes => {
                return vec![
                    quote,
                    self.primitive(span, Type::STRING, Primitive::Cast, &[field]),
                    quote,
                ];
            }
            Head::Int | Head::Nat => digits(self, field),
            Head::Char => {
                let code = self.primitive(span, Type::INT, Primitive::Cast, &[field]);
                digits(self, code)
            }
            Head::Data(_) | Head::Tuple if self.unifier.types.form(ty) == Form::Plain => {
                let types = &self.unifier.types;
                let constants: Vec<_> = (0..types.constructor_count(ty))
                    .filter(|&tag| types.field_count(ty, tag) == 0)
                    .collect();
                let mut arms = Vec::new();
                for (number, tag) in constants.into_iter().enumerate() {
                    let pattern =
                        self.add_pattern(span, ty, PatternKind::Construct(tag, Vec::new()));
                    arms.push(Arm {
                        pattern,
                        guard: None,
                        body: self.string(span, number.to_string()),
                    });
                }
                let other = self.string(span, "_");
                arms.push(self.default_arm(span, ty, other));
                self.add(span, Type::STRING, ExpressionKind::Match(field, arms))
            }
            _ => self.string(span, "_"),
        }]
    }

    /// The file, the line and the column, and if it is wanted the column of the end.
    pub(super) fn place(&mut self, span: Span, has_end: bool) -> Expression {
        let numbers = self.line_and_columns(span);
        let mut parts = vec![self.string(span, self.sources.at(span.start).base_name())];
        parts.extend(
            numbers[..2 + usize::from(has_end)]
                .iter()
                .map(|&number| self.number(span, Type::INT, number)),
        );
        let types: Vec<_> = parts.iter().map(|&part| self.terms[part].ty).collect();
        let ty = self.unifier.types.make(Head::Tuple, &types);
        self.add(span, ty, ExpressionKind::Construct(0, parts))
    }

    /// OCaml counts columns in bytes, from 0.
    pub(super) fn line_and_columns(&self, span: Span) -> [i64; 3] {
        let source = self.sources.at(span.start);
        let start = source.first_offset + source.line_around(span.start).start as u32;
        [source.own_position(span.start).line, span.start - start, span.end - start].map(i64::from)
    }
}
