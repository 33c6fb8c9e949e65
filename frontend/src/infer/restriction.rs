//! The value restriction: which bindings may be polymorphic, given that specialisation evaluates a
//! polymorphic binding once for each of its types.
//!
//! - A value may be, since evaluating it has no effect.
//! - So may a value that follows effects. The effects are split off, and run once:
//!
//!   ```text
//!   let f = if g () then fst else snd   ==>   let path = if g () then 0 else 1
//!                                             let<'a> f = if path < 1 then fst else snd
//!   ```
//! - Any other result may be, in the variables that it could only give out and never take in. It
//!   can hold no value of those, so specialisation computes it once and converts that.

use rustc_hash::FxHashSet;

use super::Inference;
use crate::Span;
use crate::core::{
    Array, Binding, BindingKind, Cell, Comparison, Expression, ExpressionKind, Primitive,
};
use crate::limits::deeper;
use crate::syntax::{self, ExpressionKind as Syntax, Item, ModuleKind, Statement, Variance};
use crate::types::{Data, Head, Type, TypeVariable};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Restriction {
    /// Only values are polymorphic.
    Plain,
    Relaxed {
        was_needed: bool,
    },
}

impl Inference<'_> {
    /// The variables of the type that are not only given out: those in an array or a mutable
    /// record, or on the left of an arrow.
    pub(super) fn weak_variables(&mut self, parts: Vec<(Type, bool)>) -> Vec<TypeVariable> {
        let (mut weak, mut pending, mut seen) = (Vec::new(), parts, FxHashSet::default());
        while let Some((ty, is_weak)) = pending.pop() {
            let ty = self.unifier.follow(ty);
            if !self.unifier.types.is_open(ty) || !seen.insert((ty, is_weak)) {
                continue;
            }
            let head = self.unifier.types.head(ty);

            if let (Head::Variable(variable), true) = (head, is_weak) {
                weak.push(variable);
            }
            let arguments = self.unifier.types.arguments(ty);
            pending.extend(
                arguments.iter().enumerate().map(|(index, &argument)| {
                    (argument, is_weak || self.is_weak_place(head, index))
                }),
            );
        }
        weak
    }

    pub(super) fn is_weak_place(&self, head: Head, index: usize) -> bool {
        match head {
            Head::Function | Head::Labelled(_) => index == 0,
            Head::Data(data) => self.unifier.weak_parameters[data].contains(&index),
            _ => head != Head::Tuple,
        }
    }

    /// Supposes that no parameter of the group is weak, and goes on until none becomes so.
    pub(super) fn find_weak_parameters(&mut self, mut group: Vec<Data>) {
        group.retain(|&data| !self.unifier.types.definition(data).parameters.is_empty());
        let mut changed = true;
        while std::mem::take(&mut changed) {
            group.reverse();
            for &data in &group {
                let definition = self.unifier.types.definition(data).clone();
                let fields = definition
                    .constructors
                    .iter()
                    .flat_map(|constructor| &constructor.fields)
                    .chain(&definition.veil.covers);
                let weak = match definition.mutable_fields.is_empty() {
                    true => self.weak_variables(fields.map(|&ty| (ty, false)).collect()),
                    // Even one that no field mentions, since a copy at another type would be
                    // another record.
                    false => definition.parameters.clone(),
                };
                let places = (0..definition.parameters.len()).filter(|&place| {
                    let claims = self.modules.variances.get(&data);
                    weak.contains(&definition.parameters[place])
                        || claims
                            .is_some_and(|claims| claims.get(place) != Some(&Variance::Covariant))
                });
                let places: Vec<_> = places.collect();
                changed |=
                    std::mem::replace(&mut self.unifier.weak_parameters[data], places.clone())
                        != places;
            }
        }
    }

    /// Whether what is written as a value makes a record that can change.
    pub(super) fn makes_mutable(&mut self, value: Expression) -> bool {
        let mut pending = vec![value];
        while let Some(next) = pending.pop() {
            match self.terms[next].kind {
                ExpressionKind::Function(..) => continue,
                ExpressionKind::Primitive(Primitive::Cell(Cell::New | Cell::Blank(_)), _) => {
                    let ty = self.unifier.follow(self.terms[next].ty);
                    if self.unifier.types.is_mutable_record(ty)
                        && self.unifier.types.head(ty) != self.library_head("lazy_t")
                    {
                        return true;
                    }
                }
                _ => {}
            }
            pending.extend(self.terms.children(next));
        }
        false
    }

    /// Whether the expression is statements and conditions that lead to a value.
    pub(super) fn ends_in_value(&self, expression: Expression) -> bool {
        deeper(|| match &self.terms[expression].kind {
            ExpressionKind::If(_, then, otherwise) => {
                self.ends_in_value(*then) && self.ends_in_value(*otherwise)
            }
            ExpressionKind::Block(bindings, result) => {
                let is_harmless = |binding: &Binding| match binding.kind {
                    BindingKind::Value(pattern, value) => {
                        self.is_statement(binding)
                            || (self.terms.as_variable(pattern).is_some() && self.is_inert(value))
                    }
                    BindingKind::Recursive(_) => true,
                };
                bindings.iter().all(is_harmless) && self.ends_in_value(*result)
            }
            ExpressionKind::Primitive(Primitive::Array(Array::Of), elements) => elements.is_empty(),
            _ => self.is_inert(expression),
        })
    }

    fn is_statement(&self, binding: &Binding) -> bool {
        let BindingKind::Value(pattern, _) = binding.kind else { return false };
        self.terms.variables_in(pattern).is_empty()
    }

    /// Gives the effects, which find the number of the value that they lead to, and the value by
    /// that number, which is `path`. `count` is how many values have been numbered.
    pub(super) fn split_effects(
        &mut self,
        span: Span,
        expression: Expression,
        path: Expression,
        count: &mut i64,
    ) -> [Expression; 2] {
        deeper(|| match self.terms[expression].kind.clone() {
            ExpressionKind::If(condition, then, otherwise) => {
                let then = self.split_effects(span, then, path, count);
                let boundary = self.number(span, Type::INT, *count);
                let otherwise = self.split_effects(span, otherwise, path, count);
                let conditions =
                    [condition, self.comparison(span, Comparison::Less, [path, boundary])];
                [0, 1].map(|side| {
                    self.conditional(span, conditions[side], then[side], otherwise[side])
                })
            }
            ExpressionKind::Block(bindings, result) => {
                let [effects, value] = self.split_effects(span, result, path, count);
                let definitions = bindings
                    .iter()
                    .filter(|binding| !self.is_statement(binding))
                    .cloned()
                    .collect();
                [self.enclose(span, bindings, effects), self.enclose(span, definitions, value)]
            }
            _ => {
                *count += 1;
                [self.number(span, Type::INT, *count - 1), expression]
            }
        })
    }

    /// Whether evaluating the expression has no effect, unless it makes a mutable record.
    pub(super) fn is_value(&self, expression: syntax::Expression) -> bool {
        let all = |parts: &mut dyn Iterator<Item = syntax::Expression>| {
            deeper(|| Iterator::all(&mut { parts }, |part| self.is_value(part)))
        };
        match &self.tree[expression].kind {
            Syntax::Literal(_)
            | Syntax::Sized(..)
            | Syntax::Name(_)
            | Syntax::Function(..)
            | Syntax::Cases(_) => true,
            Syntax::Array(elements) => elements.is_empty(),
            Syntax::Construct(_, argument) => all(&mut argument.iter().copied()),
            Syntax::Tuple(parts) | Syntax::List(parts) => all(&mut parts.iter().copied()),
            Syntax::Record { base, fields } => {
                all(&mut fields.iter().map(|&(_, value)| value).chain(*base))
            }
            Syntax::Field(inner, _)
            | Syntax::NewType(_, inner)
            | Syntax::Coerced(inner, _)
            | Syntax::Lazy(inner)
            | Syntax::Annotated(inner, _) => all(&mut [*inner].into_iter()),
            Syntax::If { condition, then, otherwise, .. } => {
                all(&mut [*condition, *then].into_iter().chain(*otherwise))
            }
            Syntax::Match(scrutinee, arms) => all(&mut [*scrutinee]
                .into_iter()
                .chain(arms.iter().flat_map(|arm| arm.guard.into_iter().chain([arm.body])))),
            Syntax::Block(statements, result) => {
                let binds_values = |statement: &Statement| match statement {
                    Statement::Let(inner) => {
                        all(&mut inner.bindings.iter().map(|&(_, value)| value))
                    }
                    Statement::Item(item) => {
                        matches!(**item, Item::Open(module) | Item::Module(_, module) if matches!(self.tree[module].kind, ModuleKind::Name(_)))
                    }
                    Statement::Do(_) => false,
                };
                all(&mut [*result].into_iter()) && statements.iter().all(binds_values)
            }
            // Injections and `roll` are constructors in all but spelling, unless redefined.
            Syntax::Apply(function, arguments) => {
                let builds = |name| {
                    matches!(name, "inl" | "inr" | "roll") && !self.survey.bound.contains(name)
                };
                matches!(self.tree[*function].kind, Syntax::Name(name) if builds(name.text))
                    && all(&mut arguments.iter().map(|argument| argument.value))
            }
            Syntax::Infix(..)
            | Syntax::Negate(_)
            | Syntax::Assert(_)
            | Syntax::Assign(..)
            | Syntax::Try(..)
            | Syntax::While(..)
            | Syntax::For { .. }
            | Syntax::FlexibleMatch(..)
            | Syntax::Free => false,
        }
    }
}

impl Restriction {
    pub(super) fn of(evaluation: crate::Evaluation) -> Self {
        match evaluation {
            crate::Evaluation::Strict => Self::Relaxed { was_needed: false },
            crate::Evaluation::Lazy => Self::Plain,
        }
    }
}
