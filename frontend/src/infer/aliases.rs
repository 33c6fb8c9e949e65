//! The type of the `x` in `pattern as x`. As in OCaml it is the pattern's own, which may be more
//! general than that of the value matched.
//!
//! ```text
//! function Error _ as e -> e | …   ==>   function Error _ as e -> (match e with Error t -> Error t)
//! ```
//!
//! Two instances of a type may have different layouts, so each use of `x` builds its value again.
//! Where the two types turn out to be the same, as they mostly do, that is undone at the end.

use std::mem;

use cranelift_entity::{EntitySet, SecondaryMap};
use indexmap::IndexMap;

use super::{Inference, Inferred, Reason};
use crate::Span;
use crate::core::{Arm, Expression, ExpressionKind, Pattern, PatternKind, Variable};
use crate::limits::deeper;
use crate::types::{Head, Tag};

#[derive(Default)]
pub(super) struct Aliases {
    /// The patterns that each variable names, one for each alternative that binds it. A plain
    /// variable names `_`.
    shapes: SecondaryMap<Variable, Vec<Pattern>>,
    /// These keep the type that they were given.
    pub(super) annotated: EntitySet<Pattern>,
    /// Each value that has been built again, and the original.
    copies: Vec<(Expression, Expression)>,
}

impl Aliases {
    pub(super) fn note(&mut self, variable: Variable, shape: Pattern) {
        self.shapes[variable].push(shape);
    }
}

/// For each constructor, the patterns that each of its fields may have.
type Cases = IndexMap<Tag, Vec<Vec<Pattern>>>;

impl Inference<'_> {
    /// `value` is a use of the variable.
    pub(super) fn at_own_type(
        &mut self,
        variable: Variable,
        value: Expression,
        span: Span,
    ) -> Inferred<Expression> {
        let shapes = self.aliases.shapes[variable].clone();
        if shapes.is_empty() { Ok(value) } else { self.rebuild(value, shapes, span) }
    }

    /// `None` if one of the shapes lets any value through.
    fn shapes_by_tag(&self, mut shapes: Vec<Pattern>) -> Option<Cases> {
        let mut cases = Cases::new();
        while let Some(shape) = shapes.pop() {
            match &self.terms[shape].kind {
                _ if self.aliases.annotated.contains(shape) => return None,
                PatternKind::Any | PatternKind::Literal(_) => return None,
                PatternKind::As(inner, _) => shapes.push(*inner),
                PatternKind::Or(alternatives) => shapes.extend(alternatives.iter().rev()),
                PatternKind::Construct(tag, fields) => {
                    let columns = cases.entry(*tag).or_insert(vec![Vec::new(); fields.len()]);
                    columns.iter_mut().zip(fields).for_each(|(column, &field)| column.push(field));
                }
            }
        }
        Some(cases)
    }

    fn rebuild(
        &mut self,
        value: Expression,
        shapes: Vec<Pattern>,
        span: Span,
    ) -> Inferred<Expression> {
        let old = self.unifier.follow(self.terms[value].ty);
        let arity = self.unifier.types.arguments(old).len();
        let types = &self.unifier.types;
        let can_copy = arity > 0 && !types.is_mutable_record(old) && types.head(old) != Head::Array;
        let Some(cases) = can_copy.then(|| self.shapes_by_tag(shapes)).flatten() else {
            return Ok(value);
        };
        let arguments: Vec<_> = (0..arity).map(|_| self.fresh()).collect();
        let head = self.unifier.head(old);
        let (new, mut arms) = (self.unifier.types.make(head, &arguments), Vec::new());
        for (tag, columns) in cases {
            let (mut patterns, mut fields) = (Vec::new(), Vec::new());
            for (index, column) in columns.into_iter().enumerate() {
                let [before, after] = [old, new].map(|ty| self.unifier.types.field(ty, tag, index));
                let (pattern, field) = self.temporary("field", span, before);
                let field = deeper(|| self.rebuild(field, column, span))?;
                self.expect(span, self.terms[field].ty, after, Reason::None)?;
                patterns.push(pattern);
                fields.push(field);
            }
            let pattern = self.add_pattern(span, old, PatternKind::Construct(tag, patterns));
            let body = self.add(span, new, ExpressionKind::Construct(tag, fields));
            arms.push(Arm { pattern, guard: None, body });
        }
        let copy = self.add(span, new, ExpressionKind::Match(value, arms));
        self.aliases.copies.push((copy, value));
        Ok(copy)
    }

    /// Comes once all types are known.
    pub(super) fn undo_needless_copies(&mut self) {
        for (copy, original) in mem::take(&mut self.aliases.copies) {
            if self.terms[copy].ty == self.terms[original].ty {
                self.terms.expressions[copy] = self.terms[original].clone();
            }
        }
    }
}
