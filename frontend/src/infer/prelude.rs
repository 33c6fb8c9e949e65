//! The prelude. A definition is checked and added to the program only when it is first used.

use std::mem;

use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::{Scope, Value};
use super::{Context, Inference};
use crate::core::Variable;
use crate::syntax::{self, Item, Let, Tree};
use crate::{Position, Span};

const TEXT: &str = include_str!("../prelude.pcf");

/// Starts the names that only the prelude itself can see.
const PRIVATE: &str = "Private.";

pub(super) const LABELLED_PRINT: &str = "Private.print_labelled";
pub(super) const STRICT_FIX: &str = "Private.fixed_point";
pub(super) const LAZY_FIX: &str = "Private.lazy_fixed_point";

pub(crate) struct Prelude<'a> {
    definitions: FxHashMap<&'a str, Let>,
    /// Every name that the user's program binds, in any scope.
    shadowed: FxHashSet<&'a str>,
}

impl<'a> Prelude<'a> {
    /// Adds the prelude to a tree that holds the user's program.
    pub(crate) fn parse(tree: &mut Tree<'a>) -> Self {
        let shadowed = tree.names_bound().collect();
        let items = syntax::parse_library(TEXT, tree);
        let definition = |item| match item {
            Item::Let(declaration) => {
                (tree.names_in(declaration.bindings[0].0)[0].text, declaration)
            }
            _ => unreachable!("the prelude holds only definitions"),
        };
        Self { definitions: items.into_iter().map(definition).collect(), shadowed }
    }

    pub(super) fn may_be_shadowed(&self, name: &str) -> bool {
        self.shadowed.contains(name)
    }

    pub(super) fn public_names(&self) -> impl Iterator<Item = &'a str> {
        self.definitions.keys().copied().filter(|name| !name.starts_with(PRIVATE))
    }
}

impl<'a> Inference<'a> {
    pub(super) fn is_hidden(&self, name: &str) -> bool {
        name.starts_with(PRIVATE) && name != LABELLED_PRINT && self.context.site.is_none()
    }

    /// A definition that may fail, such as `List.hd`, is copied for each use. Its error then
    /// names the user's line, and not one in the prelude.
    pub(super) fn import(&mut self, name: &'a str, span: Span) -> Option<Variable> {
        if let Some(&variable) = self.imported_names.get(name) {
            return Some(variable);
        }
        let declaration = self.prelude.definitions.get(name)?;
        let site = self.position(span);
        let inner = Context {
            scope: Scope::initial(&mut self.unifier.types),
            site: Some(site),
            ..Context::default()
        };
        let outer = mem::replace(&mut self.context, inner);
        let (first, reviews, mut bindings) =
            (self.terms.expressions.len(), self.reviews.len(), Vec::new());
        let first_variable = self.unifier.types.new_variable();
        let declared = self.declare(declaration, &mut bindings, true);
        let inner = mem::replace(&mut self.context, outer);
        self.reviews.truncate(reviews);
        self.imported.extend(bindings);
        // The prelude is well typed, so this fails only when the limit on types has been reached.
        let (Ok(()), Some(Value::Variable(variable))) = (declared, inner.scope.value(name)) else {
            return None;
        };

        // The prelude's numbers are `int` whatever the program's are.
        self.unifier.decide_numbers(first_variable);
        self.context.may_fail |= inner.may_fail;
        if !inner.may_fail {
            self.imported_names.insert(name, variable);
            self.terms
                .expressions
                .values_mut()
                .skip(first)
                .for_each(|node| node.position = Position::NONE);
        }
        Some(variable)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::{ExpressionKind, Statement};
    use crate::{Dialect, Evaluation, Source, analyse, core};

    /// A lazy program would never evaluate such a `let`.
    #[test]
    fn no_definition_has_a_let_for_its_effect_alone() {
        let mut tree = Tree::default();
        Prelude::parse(&mut tree);
        let mut bindings = 0;
        for node in tree.expressions.values() {
            let ExpressionKind::Block(statements, _) = &node.kind else { continue };
            for statement in statements {
                let Statement::Let(declaration) = statement else { continue };
                for &(pattern, _) in &declaration.bindings {
                    assert!(!tree.names_in(pattern).is_empty(), "{}", &TEXT[node.span.range()]);
                    bindings += 1;
                }
            }
        }
        assert!(bindings > 10);
    }

    #[test]
    fn every_definition_is_well_typed() {
        let mut tree = Tree::default();
        let mut names: Vec<_> = Prelude::parse(&mut tree).public_names().collect();
        names.sort();
        let spelling = |name: &str| {
            if name.starts_with(char::is_alphabetic) {
                name.to_owned()
            } else {
                format!("( {name} )")
            }
        };
        let text: String =
            names.iter().map(|name| format!("let {0} = {0}\n", spelling(name))).collect();
        let source = Source::decode("all.pcf", text.as_bytes()).unwrap();
        let analysis = analyse(&source, Dialect::Standard, Evaluation::Strict);
        let program = analysis.program.unwrap_or_else(|| panic!("{:?}", analysis.diagnostics));
        assert_eq!(core::check(&program), Ok(()));
        insta::assert_snapshot!(program.signature.show(&program.types));
    }
}
