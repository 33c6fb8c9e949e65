//! What inference does only for lazy programs.

use super::unify::Class;
use super::{Inference, Inferred, Reason};
use crate::core::{self, Arm, ExpressionKind, Logic, Primitive, Variable};
use crate::syntax::{self, PatternKind, lazy};
use crate::types::{Data, Head, Type};
use crate::{Diagnostic, Span};

/// The built-in names of lazy programs.
pub(super) const FORMS: [(&str, Logic); 4] = [
    (lazy::CHOICE, Logic::Choose),
    ("fail", Logic::NoValue),
    ("=:=", Logic::Unify),
    ("&", Logic::Both),
];

/// The module that only lazy programs have. A file of that name comes first.
pub(super) const SEARCH: &str = "Search";

const INPUT_AND_OUTPUT: [&str; 6] =
    ["print", "print_endline", "print_int", "print_newline", "print_string", "read_int"];

/// The error for a built-in name that a lazy program cannot use.
pub(super) fn refusal(name: &str, span: Span, is_in_library: bool) -> Option<Diagnostic> {
    if !is_in_library && (name.starts_with("Bytes.") || name.ends_with("_bytes")) {
        let error = Diagnostic::error(span, "a lazy program has no `bytes`");
        return Some(error.label("this exists only in strict programs"));
    }
    INPUT_AND_OUTPUT.contains(&name).then(|| {
        Diagnostic::error(span, "a lazy program has no input or output")
            .label(format!("`{name}` exists only in strict programs"))
            .help("end the program in an expression: each of its results is printed")
    })
}

impl<'a> Inference<'a> {
    /// `feature` is one that has no meaning without an order of evaluation.
    pub(super) fn require_strict(&self, span: Span, feature: &str) -> Inferred<()> {
        if !self.is_lazy() {
            return Ok(());
        }
        Err(Diagnostic::error(span, format!("a lazy program has no {feature}"))
            .label("this exists only in strict programs")
            .into())
    }

    /// For an expression that is an item, but not the main file's last.
    pub(super) fn require_goal(&self, span: Span) -> Inferred<()> {
        if !self.is_lazy() {
            return Ok(());
        }
        Err(Diagnostic::error(span, "a lazy program ends in its one expression")
            .label("more of the program follows this")
            .help("name this with `let`; to see several values, end with a tuple of them")
            .into())
    }

    pub(super) fn goal(&mut self, expression: syntax::Expression) -> Inferred<Type> {
        let (goal, ty) = self.infer(expression)?;
        self.goal = Some(goal);
        Ok(ty)
    }

    pub(super) fn missing_goal(&self) -> Option<Diagnostic> {
        let end = self.sources.main().text().trim_end().len() as u32;
        (self.is_lazy() && self.goal.is_none()).then(|| {
            Diagnostic::error(Span { start: end, end }, "a lazy program must end in an expression")
                .help("write `;;`, and then the expression whose results you want")
        })
    }

    /// `let () = e` runs `e` in a strict program, and so is an easy mistake in a lazy one.
    pub(super) fn warn_of_idle_binding(
        &mut self,
        pattern: syntax::Pattern,
        value: syntax::Expression,
    ) {
        if !self.is_in_library() && !matches!(self.tree[pattern].kind, PatternKind::Any) {
            let warning = Diagnostic::warning(self.tree[value].span, "this is never evaluated")
                .also(self.tree[pattern].span, "this binds no name that could need it")
                .help("in a lazy program, `a; b` evaluates `a` first");
            self.diagnostics.push(warning);
        }
    }

    /// The types of the operands and of the result, for one use.
    pub(super) fn logic_type(&mut self, logic: Logic) -> (Vec<Type>, Type) {
        let is_data = matches!(logic, Logic::Unify | Logic::Collect);
        let class = if is_data { Class::Comparable } else { Class::Any };
        let ty = self.unifier.fresh(self.context.level, class);
        match logic {
            Logic::Choose => (vec![ty; 2], ty),
            Logic::NoValue | Logic::Free => (Vec::new(), ty),
            Logic::Unify => (vec![ty; 2], Type::BOOL),
            Logic::Flexible | Logic::Force | Logic::Bound => (vec![ty], ty),
            Logic::Both => (vec![Type::BOOL; 2], Type::BOOL),
            Logic::Collect => {
                let types = &mut self.unifier.types;
                (vec![types.function(&[Type::UNIT], ty)], types.make(Head::Data(Data::LIST), &[ty]))
            }
        }
    }

    /// Applies a primitive that gives a value of its operand's type.
    pub(super) fn mark(
        &mut self,
        logic: Logic,
        span: Span,
        operand: core::Expression,
    ) -> core::Expression {
        let kind = ExpressionKind::Primitive(Primitive::Logic(logic), vec![operand]);
        self.add(span, self.terms[operand].ty, kind)
    }

    /// For `let rec pattern = …`, where `whole` names the value:
    /// `match whole with pattern -> name`.
    pub(super) fn part_of(
        &mut self,
        whole: Variable,
        pattern: syntax::Pattern,
        name: &str,
    ) -> Inferred<core::Expression> {
        let (span, ty) = (self.tree[pattern].span, self.terms[whole].ty);
        let (pattern, names) = self.pattern(pattern, ty, Reason::None)?;
        let [whole, body] = [whole, names[name].0].map(|variable| {
            self.add(span, self.terms[variable].ty, ExpressionKind::Variable(variable, Vec::new()))
        });
        let arms = vec![Arm { pattern, guard: None, body }];
        Ok(self.add(span, self.terms[body].ty, ExpressionKind::Match(whole, arms)))
    }
}
