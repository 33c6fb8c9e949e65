//! The prelude. A definition is checked and added to the program only when it is first used.

use std::mem;

use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::{Scope, Value};
use super::{Context, Inference};
use crate::core::Variable;
use crate::syntax::{self, Item, Let, Tree};
use crate::{Dialect, Evaluation, Position, Span};

const TEXT: &str = include_str!("../prelude.pcf");

/// Starts the names that only the prelude itself can see.
const PRIVATE: &str = "Private.";

pub(super) const LABELLED_PRINT: &str = "Private.print_labelled";

pub(crate) struct Prelude<'a> {
    definitions: FxHashMap<&'a str, Let>,
    /// Every name that the user's program binds, in any scope.
    shadowed: FxHashSet<&'a str>,
}

impl<'a> Prelude<'a> {
    /// Adds the prelude to a tree that holds the user's program.
    pub(crate) fn parse(tree: &mut Tree<'a>) -> Self {
        let shadowed = tree.names_bound().collect();
        let mut errors = Vec::new();
        let items = syntax::parse(TEXT, Dialect::Standard, Evaluation::Strict, tree, &mut errors);
        let definition = |item| match item {
            Item::Let(declaration) => {
                (tree.names_in(declaration.bindings[0].0)[0].text, declaration)
            }
            _ => unreachable!("the prelude holds only definitions: {errors:?}"),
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
    /// A definition that may fail, such as `List.hd`, is copied for each use. Its error then
    /// names the user's line, and not one in the prelude.
    pub(super) fn import(&mut self, name: &'a str, span: Span) -> Option<Variable> {
        if name.starts_with(PRIVATE) && name != LABELLED_PRINT && self.context.site.is_none() {
            return None;
        } else if let Some(&variable) = self.imported_names.get(name) {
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
    use crate::{Source, analyse, core};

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
