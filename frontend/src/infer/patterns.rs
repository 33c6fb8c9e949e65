//! The typing of patterns.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::finish::{Coverage, Review, Usage};

use super::views::View;
use super::{Failure, Inference, Inferred, Reason};
use crate::core::{self, Literal, PatternKind, Variable};
use crate::limits::deeper;
use crate::matching::Clause;
use crate::syntax::{self, Name, PatternKind as Syntax};
use crate::types::{CONS, Data, Head, NIL, Tag, Type};
use crate::{Diagnostic, Span};

/// The variables that a pattern binds, and where.
pub(super) type Names<'a> = IndexMap<&'a str, (Variable, Span), FxBuildHasher>;

/// Gathers the names of one pattern.
#[derive(Default)]
struct Binders<'a> {
    names: Names<'a>,
    /// The variables of earlier alternatives, which later ones must reuse.
    shared: Names<'a>,
}

pub(super) fn bound_twice(name: Name, first: Span) -> Failure {
    Diagnostic::error(name.span, format!("`{}` is bound twice", name.text))
        .also(first, "it is first bound here")
        .into()
}

impl<'a> Inference<'a> {
    pub(super) fn bind_all(&mut self, names: &Names<'a>) {
        names.iter().for_each(|(name, &(variable, span))| {
            self.context.scope.bind_variable(Name::new(name, span), variable)
        });
    }

    pub(super) fn pattern(
        &mut self,
        pattern: syntax::Pattern,
        ty: Type,
        reason: Reason<'a>,
    ) -> Inferred<(core::Pattern, Names<'a>)> {
        let mut binders = Binders::default();
        Ok((self.subpattern(pattern, ty, reason, &mut binders)?, binders.names))
    }

    /// The pattern of a `let` or a parameter, which is a match with one arm.
    pub(super) fn lone_pattern(
        &mut self,
        pattern: syntax::Pattern,
        ty: Type,
        reason: Reason<'a>,
    ) -> Inferred<(core::Pattern, Names<'a>)> {
        let (checked, names) = self.pattern(pattern, ty, reason)?;
        if self.terms.as_variable(checked).is_none() {
            let span = self.tree[pattern].span;
            let clauses = vec![(Clause { pattern: checked, guarded: false }, span)];
            self.reviews.push(Review::Coverage(Coverage {
                span,
                usage: Usage::Binding,
                clauses,
                whole: None,
            }));
        }
        Ok((checked, names))
    }

    fn subpattern(
        &mut self,
        pattern: syntax::Pattern,
        expected: Type,
        reason: Reason<'a>,
        binders: &mut Binders<'a>,
    ) -> Inferred<core::Pattern> {
        deeper(|| self.pattern_form(pattern, expected, reason, binders))
    }

    fn pattern_form(
        &mut self,
        pattern: syntax::Pattern,
        expected: Type,
        reason: Reason<'a>,
        binders: &mut Binders<'a>,
    ) -> Inferred<core::Pattern> {
        let span = self.tree[pattern].span;
        let kind = match &self.tree[pattern].kind {
            Syntax::Any => PatternKind::Any,
            Syntax::Name(name) => {
                let any = self.add_pattern(span, expected, PatternKind::Any);
                PatternKind::As(any, self.binder(*name, any, binders)?)
            }
            Syntax::As(inner, name) => {
                let inner = self.subpattern(*inner, expected, reason, binders)?;
                PatternKind::As(inner, self.binder(*name, inner, binders)?)
            }
            Syntax::Literal(literal) => {
                let ty = self.literal_type(literal);
                self.expect_pattern(span, ty, expected, reason)?;
                PatternKind::Literal(match *literal {
                    // The two zeros are one case.
                    Literal::Float(bits) => Literal::Float((f64::from_bits(bits) + 0.0).to_bits()),
                    _ => literal.clone(),
                })
            }
            &Syntax::Sized(data, number) => {
                let ty = self.unifier.types.generic(data);
                self.expect_pattern(span, ty, expected, reason)?;
                PatternKind::Construct(
                    0,
                    vec![self.add_pattern(
                        span,
                        Type::INT,
                        PatternKind::Literal(Literal::Number(number)),
                    )],
                )
            }
            &Syntax::Open(module, inner) => {
                let (outer, structure) =
                    (self.context.scope.clone(), self.structure(module, &mut Vec::new())?);
                self.context.scope.open(&structure);
                let inner = self.subpattern(inner, expected, reason, binders);
                self.context.scope = outer;
                return inner;
            }
            &Syntax::Range(first, last) => {
                self.expect_pattern(span, Type::CHAR, expected, reason)?;
                let one = |code| {
                    self.add_pattern(span, Type::CHAR, PatternKind::Literal(Literal::Char(code)))
                };
                PatternKind::Or((first..=last).map(one).collect())
            }
            Syntax::Array(elements) => {
                self.require_strict(span, "arrays")?;
                let element = self.fresh();
                let ty = self.unifier.types.make(Head::Array, &[element]);
                self.expect_pattern(span, ty, expected, reason)?;
                let parts =
                    elements.iter().map(|&next| self.subpattern(next, element, reason, binders));
                PatternKind::Construct(elements.len() as Tag, parts.collect::<Inferred<_>>()?)
            }
            Syntax::Lazy(inner) => {
                self.require_strict(span, "`lazy` values")?;
                let forced = self.fresh();
                let ty = self.library_type("lazy_t", &[forced]);
                self.expect_pattern(span, ty, expected, reason)?;
                let inner = self.subpattern(*inner, forced, reason, binders)?;
                let whole =
                    self.add_pattern(span, expected, PatternKind::Construct(0, vec![inner]));
                self.views.insert(whole, View::Lazy);
                return Ok(whole);
            }
            Syntax::Exception(_) => {
                return Err(Diagnostic::error(
                    span,
                    "`exception` can only start a case of a `match`",
                )
                .help("the cases of a `try` are for exceptions already")
                .into());
            }
            Syntax::Annotated(inner, annotation) => {
                let ty = self.annotation(*annotation)?;
                self.expect_pattern(span, ty, expected, reason)?;
                let reason = Reason::Annotation(self.tree[*annotation].span);
                let inner = self.subpattern(*inner, ty, reason, binders)?;
                self.aliases.annotated.insert(inner);
                return Ok(inner);
            }
            Syntax::Tuple(parts) => {
                let types: Vec<_> = parts.iter().map(|_| self.fresh()).collect();
                let ty = self.unifier.types.make(Head::Tuple, &types);
                self.expect_pattern(span, ty, expected, reason)?;
                let parts = parts
                    .iter()
                    .zip(types)
                    .map(|(&part, ty)| self.subpattern(part, ty, reason, binders));
                PatternKind::Construct(0, parts.collect::<Inferred<_>>()?)
            }
            Syntax::List(items) => {
                let item = self.fresh();
                let ty = self.unifier.types.make(Head::Data(Data::LIST), &[item]);
                self.expect_pattern(span, ty, expected, reason)?;
                let items = items
                    .iter()
                    .map(|&next| self.subpattern(next, item, reason, binders))
                    .collect::<Inferred<Vec<_>>>()?;
                let cons = |tail, head| {
                    PatternKind::Construct(CONS, vec![head, self.add_pattern(span, ty, tail)])
                };
                items.into_iter().rfold(PatternKind::Construct(NIL, Vec::new()), cons)
            }
            Syntax::Construct(name, argument) => {
                let (constructor, ty, types) = self.constructor(*name, expected)?;
                self.expect_pattern(span, ty, expected, reason)?;
                let parts = match argument.map(|argument| (argument, &self.tree[argument].kind)) {
                    None => Vec::new(),
                    Some((argument, Syntax::Any)) => vec![argument; types.len()],
                    Some((_, Syntax::Tuple(parts))) if types.len() != 1 && !parts.is_empty() => {
                        parts.clone()
                    }
                    Some((argument, _)) => vec![argument],
                };
                self.expect_arity(*name, span, types.len(), parts.len())?;
                let parts = parts
                    .into_iter()
                    .zip(types)
                    .map(|(part, ty)| self.subpattern(part, ty, reason, binders));
                let mut parts = parts.collect::<Inferred<Vec<_>>>()?;
                if let Some(carrier) = constructor.carrier {
                    let types: Vec<_> = parts.iter().map(|&part| self.terms[part].ty).collect();
                    let [inner, outer] = [
                        self.unifier.types.make(Head::Tuple, &types),
                        self.library_type("carried", &[]),
                    ];
                    let whole = self.add_pattern(span, inner, PatternKind::Construct(0, parts));
                    parts =
                        vec![self.add_pattern(span, outer, PatternKind::Construct(0, vec![whole]))];
                    self.views.insert(parts[0], View::Carried(carrier));
                }
                if let Some(stamp) = constructor.stamp {
                    parts.insert(0, self.add_pattern(span, Type::INT, PatternKind::Any));
                    self.views.insert(parts[0], View::Stamp(stamp));
                }
                PatternKind::Construct(constructor.tag, parts)
            }
            Syntax::Record(fields) => {
                let (ty, places) = self.record_type(fields, expected)?;
                self.require_immutable(span, ty)?;
                self.expect_pattern(span, ty, expected, reason)?;
                let types = self.unifier.types.fields(ty, 0);
                let mut parts: Vec<_> =
                    types.iter().map(|&ty| self.add_pattern(span, ty, PatternKind::Any)).collect();
                for (&(name, field), place) in fields.iter().zip(places) {
                    parts[place] =
                        self.subpattern(field, types[place], Reason::Field(name), binders)?;
                }
                PatternKind::Construct(0, parts)
            }
            Syntax::Or(alternatives) => {
                PatternKind::Or(self.alternatives(alternatives, expected, reason, binders)?)
            }
        };
        Ok(self.add_pattern(span, expected, kind))
    }

    fn alternatives(
        &mut self,
        alternatives: &[syntax::Pattern],
        ty: Type,
        reason: Reason<'a>,
        binders: &mut Binders<'a>,
    ) -> Inferred<Vec<core::Pattern>> {
        let before = binders.names.len();
        let mut checked = vec![self.subpattern(alternatives[0], ty, reason, binders)?];
        let first = binders.names.split_off(before);
        binders.shared.extend(&first);
        for &alternative in &alternatives[1..] {
            checked.push(self.subpattern(alternative, ty, reason, binders)?);
            let these = binders.names.split_off(before);
            for (has, lacks, lacking) in
                [(&first, &these, alternative), (&these, &first, alternatives[0])]
            {
                if let Some((name, &(_, span))) =
                    has.iter().find(|(name, _)| !lacks.contains_key(*name))
                {
                    return Err(Diagnostic::error(
                        self.tree[lacking].span,
                        format!("this alternative does not bind `{name}`"),
                    )
                    .also(span, "another one binds it here")
                    .help("all the alternatives of a `|` pattern bind the same names")
                    .into());
                }
            }
        }
        binders.names.extend(first);
        Ok(checked)
    }

    fn binder(
        &mut self,
        name: Name<'a>,
        shape: core::Pattern,
        binders: &mut Binders<'a>,
    ) -> Inferred<Variable> {
        let ty = self.terms[shape].ty;
        let variable = match binders.shared.get(name.text) {
            Some(&(variable, first)) => {
                self.expect_pattern(
                    name.span,
                    ty,
                    self.terms[variable].ty,
                    Reason::Pattern(first),
                )?;
                variable
            }
            None => self.add_variable(name.text, ty),
        };
        self.note_type(name.span, ty);
        self.note_definition(name.span, name.span);
        self.aliases.note(variable, shape);
        match binders.names.insert(name.text, (variable, name.span)) {
            Some((_, first)) => Err(bound_twice(name, first)),
            None => Ok(variable),
        }
    }
}
