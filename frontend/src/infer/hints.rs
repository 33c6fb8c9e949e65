//! What the two types of a mismatch suggest about the slip behind it.

use super::mismatch::Argument;
use super::unify::Conflict;
use super::{Inference, Reason};
use crate::diagnostic::count;
use crate::repair::{GAP, Repair, Slip};
use crate::types::{Data, Head, Type};
use crate::{Diagnostic, Span};

pub(super) enum Hint {
    None,
    /// It is true whatever the user meant.
    Fact(String),
    /// Each has yet to be tried.
    Repairs(Vec<Repair>),
}

impl Hint {
    pub(super) fn add_to(self, error: Diagnostic) -> Diagnostic {
        match self {
            Self::None => error,
            Self::Fact(text) => error.help(text),
            Self::Repairs(repairs) => error.propose(repairs),
        }
    }
}

impl Inference<'_> {
    pub(super) fn hint(
        &mut self,
        span: Span,
        conflict: &Conflict,
        [found, expected]: [Type; 2],
        reason: Reason,
    ) -> Hint {
        // That says all there is to say.
        if matches!(reason, Reason::Because(_)) || span.is_in_library() {
            return Hint::None;
        }
        let fact = self
            .hint_on_labels(found, expected)
            .or_else(|| self.fact(conflict, [found, expected], reason).map(str::to_owned));
        if let Some(fact) = fact {
            return Hint::Fact(fact);
        }
        let text = self.sources.text_at(span);
        let is_word = text.chars().all(|next| next.is_alphanumeric() || "_'.".contains(next));
        let atom =
            if is_word || is_bracketed(text) { text.to_owned() } else { format!("({text})") };
        let is_argument = match reason {
            Reason::Argument(Argument { callee, is_whole, .. }) => is_whole && !callee.is_infix,
            Reason::Constructor(name, _) => name.text != "::",
            _ => false,
        };
        let rewrite = |slip, help: &str, new: String| {
            let is_closed = !is_argument || !new.contains(' ') || is_bracketed(&new);
            Repair::new(slip, help, [(span, &*if is_closed { new } else { format!("({new})") })])
        };
        let mut repairs = Vec::new();
        if let Some(missing) = self.missing_arguments(found, expected) {
            if missing == 1
                && self
                    .unifier
                    .as_function(found)
                    .is_some_and(|(first, _)| self.unifier.follow(first) == Type::UNIT)
            {
                repairs.push(rewrite(
                    Slip::Conversion,
                    "this is a function: apply it to `()`",
                    format!("{atom} ()"),
                ));
            }
            let help = format!("this is a function that lacks {}", count(missing, "argument"));
            repairs.push(rewrite(
                Slip::MissingArguments,
                &help,
                atom.clone() + &format!(" {GAP}").repeat(missing),
            ));
        }
        for (form, help) in self.conversions(found, expected, text) {
            repairs.push(rewrite(Slip::Conversion, help, form.replacen('#', &atom, 1)));
        }
        Hint::Repairs(repairs)
    }

    /// Each has a `#` for the expression.
    fn conversions(
        &mut self,
        found: Type,
        expected: Type,
        text: &str,
    ) -> Vec<(&'static str, &'static str)> {
        let reference = self.library_type("ref", &[Type::UNIT]);
        let [from, to, reference] = [found, expected, reference].map(|ty| self.unifier.head(ty));
        let [is_number, wants_number] = [found, expected].map(|ty| self.unifier.is_number(ty));
        let is_literal = text.bytes().all(|byte| byte.is_ascii_digit());
        let table = [
            (is_literal && to == Head::Float, "#.", "a float is written with a dot, as in `1.`"),
            (is_number && to == Head::Float, "float #", "`float` makes a float of an integer"),
            (
                from == Head::Float && wants_number,
                "int_of_float #",
                "`int_of_float` makes an integer of a float",
            ),
            (
                is_number && to == Head::String,
                "string_of_int #",
                "`string_of_int` turns a number into a string",
            ),
            (
                from == Head::Float && to == Head::String,
                "string_of_float #",
                "`string_of_float` turns a float into a string",
            ),
            (
                from == Head::Char && to == Head::String,
                "String.make 1 #",
                "`String.make 1` makes a string of a character",
            ),
            (
                from == Head::String && to == Head::Char && text.len() == 3,
                "#.[0]",
                "a character is written in single quotes, as in `'a'`",
            ),
            (
                is_number && to == Head::Data(Data::BOOL),
                "(# <> 0)",
                "a number is not a truth value: compare it, as in `n <> 0`",
            ),
            (from == reference && to != reference, "!#", "`!` gives what a reference holds"),
            (to == reference && from != reference, "ref #", "`ref` makes a reference"),
            (to == Head::Mu && from != Head::Mu, "roll #", "`roll` makes a value of a `mu` type"),
            (
                from == Head::Mu && to != Head::Mu,
                "unroll #",
                "`unroll` opens a value of a `mu` type",
            ),
            (self.wraps(expected, found, Data::OPTION), "Some #", "wrap the value in `Some`"),
            (self.wraps(expected, found, Data::LIST), "[#]", "a list of one item is written `[x]`"),
        ];
        table.into_iter().filter(|row| row.0).map(|(_, form, help)| (form, help)).collect()
    }

    fn hint_on_labels(&mut self, found: Type, expected: Type) -> Option<String> {
        let is_function = |head| matches!(head, Head::Function | Head::Labelled(_));
        let [one, other] = [found, expected].map(|ty| self.unifier.head(ty));
        let Head::Labelled(label) = one else {
            return (is_function(one) && matches!(other, Head::Labelled(_)))
                .then(|| LABELS.to_owned());
        };
        if is_function(other) || self.unifier.is_open(expected) {
            return (one != other && is_function(other)).then(|| LABELS.to_owned());
        }
        let name = self.unifier.types.label_name(label);
        Some(match label.is_optional {
            true => OPTIONAL.to_owned(),
            false => format!("this is a function that lacks the argument `~{name}`"),
        })
    }

    fn fact(
        &mut self,
        conflict: &Conflict,
        [found, expected]: [Type; 2],
        reason: Reason,
    ) -> Option<&'static str> {
        let &Conflict::Differ(left, right) = conflict else { return None };
        if self.unifier.is_number(left) && self.unifier.is_number(right) {
            return Some(
                "`nat` and `int` are different types: convert with `int_of_nat` or `nat_of_int`",
            );
        } else if self.wraps(found, expected, Data::OPTION) && !self.unifier.is_open(expected) {
            return Some("an option may be `None`: use `match` to get at the value inside");
        } else if matches!(reason, Reason::Owner(_)) && self.unifier.head(found) == Head::Tuple {
            return Some("a tuple has no named fields: use `fst`, `snd` or a pattern");
        }
        let types = &self.unifier.types;
        match (types.head(left), types.head(right)) {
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

const LABELS: &str = "labels and their order are part of a function's type: wrap it in a `fun`";
const OPTIONAL: &str = "this is a function that waits for optional arguments: \
    only a later argument without a label, such as `()`, ends them";

/// Whether its first bracket is closed by its last.
pub(super) fn is_bracketed(text: &str) -> bool {
    let mut depth = 0;
    let closes_first = |&(_, next): &(usize, char)| {
        depth += i32::from("([{".contains(next)) - i32::from(")]}".contains(next));
        depth == 0
    };
    text.len() > 1
        && text.char_indices().find(closes_first).is_some_and(|(at, _)| at + 1 == text.len())
}
