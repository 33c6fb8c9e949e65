//! Type errors: what was expected, what was found, why, and what the likely slip is.

use super::application::Callee;
use super::unify::Conflict;
use super::{Failure, Inference, Inferred};
use crate::diagnostic::count;
use crate::limits::TYPE_SIZE;
use crate::syntax::Name;
use crate::types::{Data, Head, Memo, Namer, Type};
use crate::{Diagnostic, Span};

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
                error.also(first_byte(span), "without an `else`, the branch must give `()`")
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

fn first_byte(span: Span) -> Span {
    Span { start: span.start, end: span.start }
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
            let hint = self.hint(&conflict, found, expected, reason);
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
            self.mismatch(span, "this pattern", conflict, [found, expected], reason, None)
        })
    }

    fn mismatch(
        &mut self,
        span: Span,
        subject: &str,
        conflict: Conflict,
        types: [Type; 2],
        reason: Reason,
        hint: Option<String>,
    ) -> Failure {
        let [found, expected] = self.show(types);
        let error = match conflict {
            Conflict::TooLarge => return too_large(span),
            Conflict::Incomparable(ty) => {
                let [shown] = self.show([ty]);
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
            Conflict::Infinite => {
                Diagnostic::error(span, format!("{subject} would need a type that contains itself"))
            }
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
        error.maybe_help(hint).into()
    }

    fn hint(
        &mut self,
        conflict: &Conflict,
        found: Type,
        expected: Type,
        reason: Reason,
    ) -> Option<String> {
        let operator = match reason {
            // That says all there is to say.
            Reason::Because(_) => return None,
            Reason::Argument(Argument { callee, is_whole: true, .. }) if callee.is_infix => {
                callee.name
            }
            _ => None,
        };
        if let Some(hint) = self.hint_on_labels(found, expected) {
            return Some(hint);
        }
        if let Some(missing) = self.missing_arguments(found, expected) {
            let minus = if operator == Some("-") {
                "; a negative argument needs parentheses, as in `f (-1)`"
            } else {
                ""
            };
            return Some(format!(
                "this is a function that lacks {}{minus}",
                count(missing, "argument")
            ));
        }
        if let Some(hint) = self.hint_on_contents(found, expected, operator) {
            return Some(hint.to_owned());
        }
        let (found_head, expected_head) = (self.unifier.head(found), self.unifier.head(expected));
        let found_number = self.unifier.is_number(found);
        let is_tuple = |inference: &mut Self, ty| {
            inference.unifier.head(ty) == Head::Tuple && inference.unifier.follow(ty) != Type::UNIT
        };
        let text = match (found_head, expected_head) {
            (_, Head::Data(Data::BOOL)) if found_number => {
                "a number is not a truth value: compare it, as in `n <> 0`, or use `ifz`"
            }
            (_, Head::String) if found_number => "`string_of_int` turns a number into a string",
            (Head::String, _) if operator == Some("+") => "strings are joined with `^`",
            (Head::Data(Data::LIST), _) if operator == Some("+") => "lists are joined with `@`",
            (Head::Mu, _) | (_, Head::Mu) if found_head != expected_head => {
                "`roll` makes a value of a `mu` type, and `unroll` opens one"
            }
            _ if self.wraps(expected, found, Data::OPTION) => "wrap the value in `Some`",
            _ if self.wraps(found, expected, Data::OPTION) => {
                "an option may be `None`: use `match` to get at the value inside"
            }
            _ if self.wraps(expected, found, Data::LIST)
                && !matches!(conflict, Conflict::Infinite) =>
            {
                "a list of one item is written `[x]`"
            }
            _ if is_tuple(self, found) && !is_tuple(self, expected) && operator.is_none() => {
                match reason {
                    Reason::Owner(_) => {
                        "a tuple has no named fields: use `fst`, `snd` or a pattern"
                    }
                    Reason::Argument(Argument { is_whole: true, .. }) => {
                        "arguments are separated by spaces, as in `f a b`"
                    }
                    _ => "a comma makes a tuple; the items of a list are separated by `;`",
                }
            }
            _ => return self.hint_from_conflict(conflict).map(str::to_owned),
        };
        Some(text.to_owned())
    }

    fn hint_on_labels(&mut self, found: Type, expected: Type) -> Option<String> {
        let is_function = |head| matches!(head, Head::Function | Head::Labelled(_));
        match [found, expected].map(|ty| self.unifier.head(ty)) {
[Head::Labelled(label), other] if !is_function(other) && !self.unifier.is_open(expected) => Some(match label.is_optional {
true => "this is a function that waits for optional arguments: only a later argument without a label, such as `()`, ends them".to_owned(),
false => format!("this is a function that lacks the argument `~{}`", self.unifier.types.label_name(label)),
}),
[one, other] if one != other && is_function(one) && is_function(other) => Some("labels and their order are part of a function's type: wrap it in a `fun`".to_owned()),
_ => None,
}
    }

    /// For the mix-ups of floats with integers, of characters with strings, and of references with
    /// what they hold.
    fn hint_on_contents(
        &mut self,
        found: Type,
        expected: Type,
        operator: Option<&str>,
    ) -> Option<&'static str> {
        let reference = self.library_type("ref", &[Type::UNIT]);
        let [found_head, expected_head, reference] =
            [found, expected, reference].map(|ty| self.unifier.head(ty));
        let is_arithmetic = operator.is_some_and(|name| name.starts_with(['+', '-', '*', '/']));
        Some(match (found_head, expected_head) {
            (Head::Float, _) if self.unifier.is_number(expected) && is_arithmetic => {
                "the operators on floats end in a dot: `+.`, `-.`, `*.` and `/.`"
            }
            (Head::Float, _) if self.unifier.is_number(expected) => {
                "`int_of_float` makes an integer of a float"
            }
            (_, Head::Float) if self.unifier.is_number(found) => {
                "a float is written with a dot, as in `1.`, and `float` makes one of an integer"
            }
            (Head::String, Head::Char) => "a character is written in single quotes, as in `'a'`",
            (Head::Char, Head::String) => "`String.make 1` makes a string of a character",
            _ if found_head == reference && expected_head != reference => {
                "`!` gives what a reference holds"
            }
            _ if expected_head == reference && found_head != reference => "`ref` makes a reference",
            _ => return None,
        })
    }

    fn hint_from_conflict(&self, conflict: &Conflict) -> Option<&'static str> {
        let types = &self.unifier.types;
        let &Conflict::Differ(left, right) = conflict else {
            return matches!(conflict, Conflict::Infinite).then_some(
                "look for a missing or extra argument; \
                 to apply a function to itself, use a `mu` type",
            );
        };
        match (types.head(left), types.head(right)) {
            (Head::Int, Head::Nat) | (Head::Nat, Head::Int) => Some(
                "`nat` and `int` are different types: convert with `int_of_nat` or `nat_of_int`",
            ),
            (Head::Data(data), _) | (_, Head::Data(data))
                if let veil = types.definition(data).veil
                    && veil.covers.is_some_and(|covers| {
                        [left, right]
                            .into_iter()
                            .any(|other| types.head(other) == types.head(covers))
                    }) =>
            {
                Some(if veil.supertype.is_some() {
                    "a `private` type is turned into its definition with `(e :> t)`"
                } else {
                    "a signature makes this type abstract, so only its module sees what it is"
                })
            }
            (Head::Data(left), Head::Data(right))
                if types.definition(left).name == types.definition(right).name =>
            {
                Some("these are two types with one name: the later declaration hides the earlier")
            }
            _ => None,
        }
    }

    /// How many more arguments would give a function the expected type.
    fn missing_arguments(&mut self, mut found: Type, expected: Type) -> Option<usize> {
        const MOST: usize = 10;
        if self.unifier.is_open(expected) {
            return None;
        }
        (1..=MOST).find_map(|missing| {
            (_, found) = self.unifier.as_function(found)?;
            self.unifier.would_unify(found, expected).then_some(missing)
        })
    }

    /// Whether `outer` is an option or list of `inner`.
    fn wraps(&mut self, outer: Type, inner: Type, wrapper: Data) -> bool {
        let wrapped = self.unifier.types.make(Head::Data(wrapper), &[inner]);
        self.unifier.head(outer) == Head::Data(wrapper) && self.unifier.would_unify(outer, wrapped)
    }
}
