//! Type errors: what was expected, what was found, and why.

use super::application::Callee;
use super::hints::Hint;
use super::unify::Conflict;
use super::{Failure, Inference, Inferred};
use crate::limits::TYPE_SIZE;
use crate::syntax::Name;
use crate::types::{Memo, Namer, Type};
use crate::{Diagnostic, Span};

pub(super) const INFINITE: &str = "would need a type that contains itself";

const LONGEST_TYPE: usize = 200;

/// Where the expectation of a type comes from.
#[derive(Clone, Copy)]
pub(super) enum Reason<'a> {
    None,
    Because(&'static str),
    Annotation(Span),
    Argument(Argument<'a>),
    /// The field at this place of this constructor.
    Constructor(Name<'a>, usize),
    /// The value of this field of a record.
    Field(Name<'a>),
    /// The record that has this field.
    Owner(Name<'a>),
    Condition,
    ZeroTest,
    NoElse(Span),
    /// The first branch.
    Branch(Span),
    /// The first item of a list.
    Item(Span),
    Pattern(Span),
    Scrutinee(Span),
    /// The name of the recursive function being defined.
    Recursion(Span),
}

#[derive(Clone, Copy)]
pub(super) struct Argument<'a> {
    pub(super) callee: Callee<'a>,
    pub(super) index: usize,
    /// Whether the expression is the argument, and not just a part of it.
    pub(super) is_whole: bool,
}

impl Reason<'_> {
    /// The reason as it applies to a part of the expression, such as one item of a list.
    pub(super) fn for_parts(self) -> Self {
        match self {
            Self::Argument(argument) => Self::Argument(Argument { is_whole: false, ..argument }),
            other => other,
        }
    }

    fn explain(self, error: Diagnostic) -> Diagnostic {
        match self {
            Self::None => error,
            Self::Because(text) => error.help(text),
            Self::Condition => error.help("a condition is a `bool`"),
            Self::ZeroTest => error.help("`ifz` tests a number; `if` tests a `bool`"),
            Self::Annotation(span) => error.also(span, "expected because of this annotation"),
            Self::Argument(Argument { callee, index, is_whole }) => {
                let place = match callee.is_infix {
                    true => format!("the {} operand", ["left", "right"][index]),
                    false => format!("the {} argument", ordinal(index)),
                };
                let role = if is_whole { "as" } else { "in" };
                error
                    .also(callee.span, format!("expected {role} {place} of {}", callee.described()))
            }
            Self::Constructor(name, 1) if name.text == "::" => {
                error.also(name.span, "`::` puts one item before a list of such items")
            }
            Self::Constructor(name, index) => error.also(
                name.span,
                format!("expected for the {} field of `{}`", ordinal(index), name.text),
            ),
            Self::Field(name) => error.also(name.span, "expected for this field"),
            Self::Owner(name) => error.also(name.span, "expected because of this field"),
            Self::NoElse(span) => {
                error.also(span.before(), "without an `else`, the branch must give `()`")
            }
            Self::Branch(span) => error.also(span, "expected because of this earlier branch"),
            Self::Item(span) => {
                error.also(span, "expected because all the items of a list have one type")
            }
            Self::Pattern(span) => error.also(span, "expected because of this pattern"),
            Self::Scrutinee(span) => error.also(span, "expected because this is what is matched"),
            Self::Recursion(span) => {
                error.also(span, "expected because of how the definition uses this function")
            }
        }
    }
}

fn ordinal(index: usize) -> String {
    let number = index + 1;
    let suffix = match (number / 10 % 10, number % 10) {
        (1, _) | (_, 0 | 4..) => "th",
        (_, last) => ["st", "nd", "rd"][last - 1],
    };
    format!("{number}{suffix}")
}

pub(super) fn too_large(span: Span) -> Failure {
    Diagnostic::error(span, "the types here are too large")
        .help(format!(
            "the limit is {TYPE_SIZE} distinct parts in one type; \
             a declared type counts as one part"
        ))
        .into()
}

impl<'a> Inference<'a> {
    /// Shows types together, so that a variable has the same name in each.
    pub(super) fn show<const COUNT: usize>(&mut self, types: [Type; COUNT]) -> [String; COUNT] {
        let mut namer = Namer::new(LONGEST_TYPE);
        self.unifier.rigid.iter().for_each(|(&variable, name)| namer.call(variable, name.clone()));
        types.map(|ty| {
            let ty = self.unifier.resolve_numbers(ty, &mut Memo::default(), self.default_number);
            namer.show(&self.unifier.types, ty)
        })
    }

    pub(super) fn expect(
        &mut self,
        span: Span,
        found: Type,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<()> {
        self.unifier.unify(found, expected).map_err(|conflict| {
            let hint = self.hint(span, &conflict, [found, expected], reason);
            self.mismatch(span, "this", conflict, [found, expected], reason, hint)
        })
    }

    pub(super) fn expect_pattern(
        &mut self,
        span: Span,
        found: Type,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<()> {
        self.unifier.unify(expected, found).map_err(|conflict| {
            self.mismatch(span, "this pattern", conflict, [found, expected], reason, Hint::None)
        })
    }

    fn mismatch(
        &mut self,
        span: Span,
        subject: &str,
        conflict: Conflict,
        types: [Type; 2],
        reason: Reason,
        hint: Hint,
    ) -> Failure {
        let [found, expected] = self.show(types);
        let error = match conflict {
            Conflict::TooLarge => return too_large(span),
            Conflict::Incomparable(ty) => {
                let [shown] = self.show([ty]);
                if matches!(&reason, Reason::Argument(given) if given.callee.described() == "`Search.all`")
                {
                    return Diagnostic::error(span, "functions cannot be collected")
                        .label(format!("this would collect values of type `{shown}`"))
                        .help("each value is evaluated in full, so it may have no function inside")
                        .into();
                }
                let error = Diagnostic::error(span, "functions cannot be compared")
                    .label(format!("this would compare values of type `{shown}`"));
                let error = match reason {
                    Reason::Argument(Argument { callee, .. }) => {
                        error.also(callee.span, format!("{} compares them", callee.described()))
                    }
                    _ => error,
                };
                return error.help("comparison works at any type without a function inside").into();
            }
            Conflict::Infinite => Diagnostic::error(span, format!("{subject} {INFINITE}")),
            Conflict::Differ(..) => {
                Diagnostic::error(span, format!("{subject} has the wrong type"))
            }
        };
        let mut error =
            reason.explain(error.label(format!("expected `{expected}`, found `{found}`")));
        if let Reason::Argument(Argument {
            callee: Callee { variable: Some(variable), .. }, ..
        }) = reason
            && let Some(&definition) = self.restricted.get(&variable)
        {
            error = error
                .also(definition, "this is a computation, so its result has only one type")
                .help(
                    "by the value restriction, only a value is polymorphic: \
                     give the definition a parameter",
                );
        }
        if let Conflict::Differ(left, right) = conflict
            && [left, right].into_iter().all(|ty| self.unifier.is_number(ty))
            && let Some(cause) =
                [left, right].into_iter().flat_map(|ty| self.causes_of_natural(ty)).next()
        {
            // No expression here is the mistake, so there is nothing to choose between.
            return hint.add_to(error.also(cause, "this `pred` is what makes it a `nat`")).into();
        }
        hint.add_to(error.conflict()).into()
    }
}
