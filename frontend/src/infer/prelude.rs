//! The prelude. A definition is checked and added to the program only when it is first used.

use std::mem;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::catchable::Catchable;
use super::mismatch::too_large;
use super::scope::Value;
use super::{Context, Failure, Inference, Inferred};
use crate::core::Variable;
use crate::syntax::{self, Item, Let, Tree};
use crate::types::{Data, Head, Type};
use crate::{Diagnostic, Dialect, Evaluation, Position, Span};

macro_rules! files {
    ($($name:literal),*) => { &[$(include_str!(concat!("../../prelude/", $name, ".pcf"))),*] };
}

const COMMON: &[&str] = files!(
    "types", "stdlib", "numbers", "channels", "list", "array", "char", "bytes", "string", "printf",
    "small"
);
/// The definitions in each of these take the place of earlier ones.
const CHECKED_OUTPUT: &[&str] = files!("variants/checked");
const OCAML: &[&str] = files!("variants/ocaml");
const LAZY: &[&str] = files!("variants/lazy");

/// Starts the names that only the prelude itself can see.
const PRIVATE: &str = "Private.";
pub(super) const LABELLED_PRINT: &str = "Private.print_labelled";
pub(super) const STRICT_FIX: &str = "Private.fixed_point";
pub(super) const LAZY_FIX: &str = "Private.lazy_fixed_point";

/// The values, types and constructors that a `.ml` file does not have.
const ONLY_IN_PCF: [&str; 15] = [
    "nat_of_int",
    "int_of_nat",
    "iszero",
    "roll",
    "unroll",
    "inl",
    "inr",
    "print",
    "fix",
    "nat",
    "Nat",
    "Int",
    "Bool",
    "Inl",
    "Inr",
];

/// The types whose constructors and fields are hidden, and how their values are printed.
const OPAQUE: [(&str, &str); 6] = [
    ("lazy_t", "<lazy>"),
    ("format6", "<abstr>"),
    ("in_channel", "<abstr>"),
    ("out_channel", "<abstr>"),
    ("hidden_state", ""),
    ("hidden_piece", ""),
];

pub(crate) struct Prelude<'a> {
    definitions: FxHashMap<&'a str, Let>,
    /// Of types and exceptions.
    declarations: Vec<Item<'a>>,
    /// Every name that the user's program binds, in any scope.
    shadowed: FxHashSet<&'a str>,
    pub(super) catchable: Catchable<'a>,
    /// Whether printing raises `Sys_error`, in place of a run-time error.
    pub(super) checks_output: bool,
}

impl<'a> Prelude<'a> {
    /// Adds the prelude to a tree that holds the user's program.
    pub(crate) fn parse(tree: &mut Tree<'a>, dialect: Dialect, evaluation: Evaluation) -> Self {
        let (is_ocaml, is_lazy) = (dialect == Dialect::Ocaml, evaluation == Evaluation::Lazy);
        let catchable = if is_lazy { Catchable::default() } else { Catchable::of(tree) };
        let mut prelude = Self {
            definitions: FxHashMap::default(),
            declarations: Vec::new(),
            shadowed: tree.names_bound().collect(),
            checks_output: !is_lazy && (is_ocaml || catchable.has("Sys_error")),
            catchable,
        };
        let layers = [
            (COMMON, true),
            (CHECKED_OUTPUT, prelude.checks_output),
            (OCAML, is_ocaml),
            (LAZY, is_lazy),
        ];
        for text in
            layers.into_iter().filter(|&(_, is_wanted)| is_wanted).flat_map(|(files, _)| files)
        {
            for item in syntax::parse_library(text, tree) {
                match item {
                    Item::Let(definition) => {
                        _ = prelude
                            .definitions
                            .insert(tree.names_in(definition.bindings[0].0)[0].text, definition)
                    }
                    declaration => prelude.declarations.push(declaration),
                }
            }
        }
        prelude
    }

    pub(super) fn may_be_shadowed(&self, name: &str) -> bool {
        self.shadowed.contains(name)
    }

    pub(super) fn defines(&self, name: &str) -> bool {
        self.definitions.contains_key(name)
    }

    pub(super) fn public_names(&self) -> impl Iterator<Item = &'a str> {
        self.definitions.keys().copied().filter(|name| !name.starts_with(PRIVATE))
    }
}

impl<'a> Inference<'a> {
    pub(super) fn is_hidden(&self, name: &str) -> bool {
        (name.starts_with(PRIVATE) && self.context.site.is_none())
            || (self.is_ocaml_code() && ONLY_IN_PCF.contains(&name))
    }

    /// Comes before the program's own items.
    pub(super) fn declare_prelude_types(&mut self) {
        self.context.site = Some(Position::NONE);
        // A lazy program has the prelude's exceptions, though it cannot raise them.
        let evaluation = mem::replace(&mut self.evaluation, Evaluation::Strict);
        for item in &self.prelude.declarations {
            assert!(self.item(item, &mut Vec::new()).is_ok(), "the prelude's types are valid");
        }
        (self.context.site, self.evaluation) = (None, evaluation);
        self.prelude_scope = self.context.scope.clone();
        self.exceptions.first_declared = self.unifier.types.constructor_count(Type::EXCEPTION);

        let (types, scope) = (&mut self.unifier.types, &mut self.context.scope);
        for (name, text) in OPAQUE {
            if let Head::Data(data) = types.head(scope.types[name].body) {
                types.definitions[data].opaque_text = Some(text);
            }
        }
        let is_ocaml = self.dialect == Dialect::Ocaml;
        let is_public = |name: &str| {
            !(name.starts_with("hidden_")
                || name == "Undefined"
                || (is_ocaml && ONLY_IN_PCF.contains(&name)))
        };
        let is_open = |data: Data| types.definition(data).opaque_text.is_none();
        Rc::make_mut(&mut scope.constructors)
            .retain(|name, owners| is_public(name) && is_open(owners[0].0));
        Rc::make_mut(&mut scope.fields).retain(|_, owners| is_open(owners[0].0));
        let named = Rc::make_mut(&mut scope.types);
        named.retain(|name, _| is_public(name));
        for (alias, name) in [
            ("Lazy.t", "lazy_t"),
            ("String.t", "string"),
            ("Bytes.t", "bytes"),
            ("Char.t", "char"),
            ("Array.t", "array"),
            ("List.t", "list"),
        ] {
            named.insert(alias, named[name].clone());
        }
    }

    pub(super) fn prelude_type(&mut self, name: &str, arguments: &[Type]) -> Type {
        let head = self.unifier.types.head(self.prelude_scope.types[name].body);
        self.unifier.types.make(head, arguments)
    }

    /// A definition that may fail, such as `List.hd`, is copied for each use. Its error then
    /// names the user's line, and not one in the prelude.
    pub(super) fn import(&mut self, name: &'a str, span: Span) -> Inferred<Option<Variable>> {
        if let Some(&variable) = self.imported_names.get(name) {
            return Ok(Some(variable));
        }
        let Some(declaration) = self.prelude.definitions.get(name) else { return Ok(None) };
        let site = self.position(span);
        let inner =
            Context { scope: self.prelude_scope.clone(), site: Some(site), ..Context::default() };
        let outer = mem::replace(&mut self.context, inner);
        let (first, reviews, mut bindings) =
            (self.terms.expressions.len(), self.reviews.len(), Vec::new());
        let (first_variable, restriction) = (self.unifier.types.new_variable(), self.restriction);
        let declared = self.declare(declaration, &mut bindings, true);
        let inner = mem::replace(&mut self.context, outer);
        self.restriction = restriction;
        self.reviews.truncate(reviews);
        declared.map_err(|failure| self.unavailable(name, span, failure))?;
        self.imported.extend(bindings);
        let Some(Value::Variable(variable)) = inner.scope.value(name) else {
            unreachable!("it has been declared")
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
        Ok(Some(variable))
    }

    /// The prelude is well typed, so a definition fails only for a limit or in a lazy program.
    fn unavailable(&self, name: &str, span: Span, failure: Failure) -> Failure {
        match failure {
            Failure::Report(cause) if !self.unifier.is_exhausted() => {
                Diagnostic::error(span, cause.message())
                    .label(format!("`{name}` exists only in strict programs"))
                    .into()
            }
            _ => too_large(span),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::{ExpressionKind, Statement};
    use crate::{Source, analyse, core};

    /// A lazy program would never evaluate such a `let`.
    #[test]
    fn no_definition_has_a_let_for_its_effect_alone() {
        let mut tree = Tree::default();
        Prelude::parse(&mut tree, Dialect::Ocaml, Evaluation::Lazy);
        let mut bindings = 0;
        for node in tree.expressions.values() {
            let ExpressionKind::Block(statements, _) = &node.kind else { continue };
            for statement in statements {
                let Statement::Let(declaration) = statement else { continue };
                for &(pattern, _) in &declaration.bindings {
                    assert!(!tree.names_in(pattern).is_empty(), "at {:?}", node.span);
                    bindings += 1;
                }
            }
        }
        assert!(bindings > 10);
    }

    fn signature(dialect: Dialect) -> String {
        let mut tree = Tree::default();
        let prelude = Prelude::parse(&mut tree, Dialect::Standard, Evaluation::Strict);
        let mut names: Vec<_> =
            prelude.public_names().filter(|name| !ONLY_IN_PCF.contains(name)).collect();
        names.sort();
        let line = |name: &&str| {
            format!(
                "let {} = {}\n",
                core::value_name(&name.replace('.', "_").to_lowercase()),
                core::value_name(name)
            )
        };
        let text: String = names.iter().map(line).collect();
        let analysis =
            analyse(&Source::decode("all", text.as_bytes()).unwrap(), dialect, Evaluation::Strict);
        let program = analysis.program.unwrap_or_else(|| panic!("{:?}", analysis.diagnostics));
        assert_eq!(core::check(&program), Ok(()));
        program.signature.show(&program.types)
    }

    #[test]
    fn every_definition_is_well_typed_and_alike_in_both_dialects() {
        assert_eq!(signature(Dialect::Ocaml), signature(Dialect::Standard));
        insta::assert_snapshot!("signature", signature(Dialect::Standard));
    }
}
