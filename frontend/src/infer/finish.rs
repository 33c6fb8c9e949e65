//! The end of inference: undecided types get their defaults, and the warnings that need complete
//! types are given.

use super::Inference;
use super::unused::drop_unused;
use crate::core::{self, Binding, Entry, ExpressionKind, Node, Primitive, Signature};
use crate::matching::{self, Clause, Decision};
use crate::types::{Data, Form, Head, Memo, Type, Unveiling};
use crate::{Diagnostic, Span};

/// Something to look at again once its type is known.
pub(super) enum Review {
    Coverage(Coverage),
    NegativeLiteral(Span, core::Expression),
    /// The `e` of `e;`.
    Statement(Span, Type),
    /// An expression at the top level of a `.ml` file.
    Dropped(Span, Type),
}

pub(super) struct Coverage {
    pub(super) span: Span,
    pub(super) usage: Usage,
    pub(super) clauses: Vec<(Clause, Span)>,
    /// The match, if it needs a last arm should it miss a case.
    pub(super) whole: Option<core::Expression>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    Match,
    Binding,
    Handler,
}

impl Inference<'_> {
    pub(super) fn finish(&mut self, mut bindings: Vec<Binding>) -> Option<core::Program> {
        if self.has_unforeseen_handlers() {
            return None;
        }
        if self.errors() == 0 {
            self.diagnostics.extend(self.unsettled_roll().or_else(|| self.missing_goal()));
        }
        if self.errors() == 0 {
            self.warn_of_naturals(&bindings);
            self.warn_if_idle(&bindings);
        }
        self.context.frame.site = Some(crate::Position::NONE);
        if self.errors() == 0 {
            bindings = self
                .with_ending(bindings)
                .map_err(|failure| self.report_failure(failure))
                .unwrap_or_default();
        }
        self.context.frame.site = None;
        let signature = self.signature();
        let mut memo = Memo::default();
        let number = self.default_number;
        let mut unveiling = Unveiling::complete();
        self.unifier.types.unveil_definitions(&mut unveiling);
        let mut resolve = |ty: &mut Type| {
            let resolved = self.unifier.resolve_with(
                *ty,
                &mut memo,
                Some(&|unifier, variable| {
                    let otherwise = (!unifier.is_generalised(variable)).then_some(Type::UNIT);
                    unifier.default_for(variable, number).or(otherwise)
                }),
            );
            *ty = unveiling.apply(&mut self.unifier.types, resolved);
        };
        self.terms.variables.values_mut().for_each(|binder| resolve(&mut binder.ty));
        self.terms.patterns.values_mut().for_each(|pattern| resolve(&mut pattern.ty));
        for expression in self.terms.expressions.values_mut() {
            resolve(&mut expression.ty);
            if let ExpressionKind::Variable(_, arguments) = &mut expression.kind {
                arguments.iter_mut().for_each(&mut resolve);
            }
        }
        self.undo_needless_copies();
        for review in std::mem::take(&mut self.reviews) {
            self.review(review);
        }
        self.close_extensible_types();
        if self.errors() > 0 {
            return None;
        }
        let bindings =
            std::mem::take(&mut self.imports.bindings).into_iter().chain(bindings).collect();
        self.context.frame.site = Some(crate::Position::NONE);
        let result = self.goal.unwrap_or_else(|| self.constant(Span::default(), Type::UNIT, 0));
        let block = ExpressionKind::Block(bindings, result);
        let main = self.add(Span::default(), self.terms[result].ty, block);
        drop_unused(&mut self.terms, main, &self.droppable);
        Some(core::Program {
            main,
            types: std::mem::take(&mut self.unifier.types),
            terms: std::mem::take(&mut self.terms),
            evaluation: self.evaluation,
            signature,
            generated: Vec::new(),
        })
    }

    /// A constructor that only gave types to another's fields may have locally abstract types in it.
    fn close_extensible_types(&mut self) {
        let types = &mut self.unifier.types;
        let extensible: Vec<Data> = types
            .definitions
            .iter()
            .filter(|(_, definition)| definition.form == Form::Extensible)
            .map(|(data, _)| data)
            .collect();
        for data in extensible {
            let mut definition = types.definition(data).clone();
            for field in
                definition.constructors.iter_mut().flat_map(|constructor| &mut constructor.fields)
            {
                *field = types.substitute(*field, &mut Memo::default(), |variable| {
                    (!definition.parameters.contains(&variable)).then_some(Type::UNIT)
                });
            }
            types.definitions[data] = definition;
        }
    }

    fn signature(&mut self) -> Signature {
        let mut memo = Memo::default();
        let entry = |(name, ty): (Option<String>, Type)| {
            let ty = self.unifier.resolve_numbers(ty, &mut memo, self.default_number);
            let mut weak = self.unifier.variables_in(ty).unwrap_or_default();
            weak.retain(|&variable| name.is_some() && !self.unifier.is_generalised(variable));
            Entry { name: name.map(Into::into), ty, weak }
        };
        Signature(std::mem::take(&mut self.signature).into_iter().map(entry).collect())
    }

    pub(super) fn review(&mut self, review: Review) {
        match review {
            Review::Coverage(Coverage { span, usage, clauses, whole }) => {
                if let (false, Some(whole)) = (self.review_coverage(span, usage, &clauses), whole) {
                    self.add_failing_arm(span, whole);
                }
            }
            Review::Dropped(span, ty)
                if self.unifier.follow(ty) != Type::UNIT && !self.unifier.is_open(ty) =>
            {
                let [shown] = self.show([ty]);
                let warning = Diagnostic::warning(
                    span,
                    "the value of this expression is dropped, as in OCaml",
                );
                self.diagnostics.push(
                    warning
                        .label(format!("this has type `{shown}`"))
                        .help("pass `--dialect pcf` to have it printed, or write `let _ = …`"),
                );
            }
            Review::NegativeLiteral(span, literal) if self.terms[literal].ty == Type::NAT => {
                let number = self
                    .terms
                    .expressions
                    .push(Node { ty: Type::INT, ..self.terms[literal].clone() });
                self.terms.expressions[literal].kind =
                    ExpressionKind::Primitive(Primitive::NatOfInt, vec![number]);
                self.diagnostics.push(
                    Diagnostic::warning(span, "a negative `nat` is a run-time error")
                        .label("this is used as a `nat`"),
                );
            }
            Review::Statement(span, ty)
                if self.unifier.follow(ty) != Type::UNIT
                    && !self.unifier.is_open(ty)
                    // There, `x =:= y; e` is a way to bind variables first.
                    && !self.is_lazy() =>
            {
                let [shown] = self.show([ty]);
                let hint = match self.unifier.head(ty) {
                    Head::Function => {
                        "this is a function, so it does nothing until it has all its arguments"
                    }
                    _ => "if that is intended, write `ignore (…)`",
                };
                let warning = Diagnostic::warning(span, "the value of this statement is discarded");
                self.diagnostics
                    .push(warning.label(format!("this has type `{shown}`, not `unit`")).help(hint));
            }
            Review::NegativeLiteral(..) | Review::Statement(..) | Review::Dropped(..) => {}
        }
    }

    /// Says whether every value is sure to have a case.
    fn review_coverage(&mut self, span: Span, usage: Usage, arms: &[(Clause, Span)]) -> bool {
        let clauses: Vec<_> = arms.iter().map(|&(clause, _)| clause).collect();
        // The line of the keyword says enough; marking all the arms would bury the message.
        let source = self.sources.at(span.start);
        let line_end = source.first_offset + source.line_around(span.start).end as u32;
        let span = Span { start: span.start, end: span.end.min(line_end) };
        let Some(automaton) =
            matching::compile(&self.terms, &self.unifier.types, &clauses, self.evaluation)
        else {
            let warning = Diagnostic::warning(
                span,
                "this match is too intricate to check for missing and unreachable cases",
            );
            self.diagnostics.push(warning.help("its cases will be tried one by one"));
            return false;
        };
        // In a lazy program, a missing case is a way to write `fail`.
        let example = (!self.is_lazy() && usage != Usage::Handler)
            .then(|| matching::missing_example(&automaton, &self.unifier.types))
            .flatten();
        if let Some(example) = &example {
            let subject = if usage == Usage::Match { "match" } else { "pattern" };
            let warning = Diagnostic::warning(span, format!("this {subject} is missing a case"))
                .label(format!("it does not cover `{}`", example.pattern))
                .maybe_help(example.passes_guard.then_some(
                    "a case with `when` does not count, since its condition may be false",
                ));
            self.diagnostics.push(warning);
        }
        let mut reached = vec![false; arms.len()];
        for decision in automaton.nodes.values() {
            if let Decision::Arm { arm, .. } = decision {
                reached[*arm] = true;
            }
        }
        for (&(_, span), _) in arms.iter().zip(reached).filter(|&(_, reached)| !reached) {
            let warning = Diagnostic::warning(span, "this case is unreachable");
            self.diagnostics.push(warning.label("the cases above it cover all that it matches"));
        }
        example.is_none()
    }
}
