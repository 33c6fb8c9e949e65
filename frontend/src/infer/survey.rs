//! What a look at all of the program's syntax tells. It may find more than the program uses.

use rustc_hash::FxHashSet;

use super::Parsed;
use crate::syntax::{ExpressionKind, Pattern, PatternKind, Tree};
use crate::{Dialect, Evaluation};

#[derive(Default)]
pub(super) struct Survey<'a> {
    pub(super) catchable: Catchable,
    /// Every name that the program binds, in any scope.
    pub(super) bound: FxHashSet<&'a str>,
    /// Whether printing raises `Sys_error`, in place of a run-time error.
    pub(super) checks_output: bool,
    /// Whether a format may be used to read.
    pub(super) scans: bool,
    /// Whether the program could tell a value from its copy.
    pub(super) sees_identity: bool,
}

/// Which exceptions a program could catch, as far as the names in its handlers tell.
///
/// Raising any other can only end the program, so it needs no exception in Core. A program without
/// handlers thus pays nothing for them.
#[derive(Default)]
pub(super) struct Catchable {
    names: FxHashSet<String>,
    is_everything: bool,
}

impl<'a> Survey<'a> {
    pub(super) fn of(parsed: Parsed<'a>) -> Self {
        let (mut survey, is_strict) = (Self::default(), parsed.evaluation == Evaluation::Strict);
        for tree in parsed.units.iter().filter_map(|unit| Some(&unit.implementation()?.0.tree)) {
            survey.bound.extend(tree.names_bound());
            survey.scans |= tree.uses_module("Scanf");
            if is_strict {
                survey.add_effects(tree);
            }
        }
        survey.checks_output = is_strict
            && (parsed.main().dialect == Dialect::Ocaml || survey.catchable.has("Sys_error"));
        survey
    }

    /// For a program of which more is still to come.
    pub(super) fn open(parsed: Parsed<'a>) -> Self {
        let survey = Self::of(parsed);
        match parsed.evaluation {
            Evaluation::Lazy => survey,
            Evaluation::Strict => Self {
                catchable: Catchable::everything(),
                checks_output: true,
                scans: true,
                sees_identity: true,
                ..survey
            },
        }
    }

    fn add_effects(&mut self, tree: &Tree<'a>) {
        self.catchable.is_everything |= tree.renames_exceptions;
        let mut patterns: Vec<_> = tree.exception_patterns().collect();
        for node in tree.expressions.values() {
            match &node.kind {
                ExpressionKind::Try(_, arms) => patterns.extend(arms.iter().map(|arm| arm.pattern)),
                ExpressionKind::Name(name) => match name.text {
                    // These run the program's code after any exception.
                    "at_exit"
                    | "do_at_exit"
                    | "register_printer"
                    | "set_uncaught_exception_handler" => self.catchable.is_everything = true,
                    "==" | "!=" | "memq" | "assq" | "assq_opt" | "mem_assq" | "remove_assq" => {
                        self.sees_identity = true
                    }
                    _ => {}
                },
                _ => {}
            }
        }
        self.catchable.add(tree, patterns);
    }
}

impl Catchable {
    pub(super) fn everything() -> Self {
        Self { is_everything: true, ..Self::default() }
    }

    pub(super) fn add(&mut self, tree: &Tree, mut patterns: Vec<Pattern>) {
        while let Some(pattern) = patterns.pop() {
            match &tree[pattern].kind {
                PatternKind::Construct(name, _) => _ = self.names.insert(name.text.to_owned()),
                PatternKind::As(inner, _)
                | PatternKind::Annotated(inner, _)
                | PatternKind::Open(_, inner) => patterns.push(*inner),
                PatternKind::Or(alternatives) => patterns.extend(alternatives),
                _ => self.is_everything = true,
            }
        }
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.is_everything |= other.is_everything;
        self.names.extend(other.names);
    }

    pub(super) fn includes(&self, other: &Self) -> bool {
        self.is_everything || (!other.is_everything && other.names.is_subset(&self.names))
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.is_everything || self.names.contains(name)
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.is_everything && self.names.is_empty()
    }
}
