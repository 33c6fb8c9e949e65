//! Which exceptions a program could catch, as far as the names in its handlers tell.
//!
//! Raising any other can only end the program, so it needs no exception in Core. A program without
//! handlers thus pays nothing for them.

use rustc_hash::FxHashSet;

use crate::syntax::{ExpressionKind, Pattern, PatternKind, Tree};

#[derive(Default)]
pub(super) struct Catchable<'a> {
    names: FxHashSet<&'a str>,
    is_everything: bool,
}

impl<'a> Catchable<'a> {
    /// The tree must hold only the user's program.
    pub(super) fn of(tree: &Tree<'a>) -> Self {
        let mut catchable = Self { is_everything: tree.renames_exceptions, ..Self::default() };
        let mut patterns: Vec<Pattern> = tree.exception_patterns().collect();
        for node in tree.expressions.values() {
            match &node.kind {
                ExpressionKind::Try(_, arms) => patterns.extend(arms.iter().map(|arm| arm.pattern)),
                // Those functions run after any exception.
                ExpressionKind::Name(name) => {
                    catchable.is_everything |= name.text.ends_with("at_exit")
                }
                _ => {}
            }
        }
        while let Some(pattern) = patterns.pop() {
            match &tree[pattern].kind {
                PatternKind::Construct(name, _) => _ = catchable.names.insert(name.text),
                PatternKind::As(inner, _) | PatternKind::Annotated(inner, _) => {
                    patterns.push(*inner)
                }
                PatternKind::Or(alternatives) => patterns.extend(alternatives),
                _ => catchable.is_everything = true,
            }
        }
        catchable
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.is_everything || self.names.contains(name)
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.is_everything && self.names.is_empty()
    }
}
