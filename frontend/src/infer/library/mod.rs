//! The library. A module's types are declared when a program first names it, and each of its values
//! is checked and added to the program only when that is first used.

mod files;
mod initial;
#[cfg(test)]
mod tests;

use std::cell::OnceCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::files::Library;
use super::mismatch::too_large;
use super::modules::{Identity, Kind, Module};
use super::scope::{Entry, Scope, Sort, Structure, Value};
use super::{Failure, Frame, Inference, Inferred, lazy};
use crate::core::{Binding, Expression};
use crate::syntax::{ExpressionKind, File, Let, Name, PatternKind};
use crate::types::{Head, Tag, Type};
use crate::{Diagnostic, Position, Span};

/// That of `Stdlib` before OCaml 4.07.
const OLD_NAME: &str = "Pervasives";
/// A definition with more expressions than this is never copied.
const LARGEST_COPY: usize = 500;

pub(super) struct Imports<'a> {
    library: &'a Library,
    /// What each of its files starts from: `Stdlib`, with what that does not give out.
    scope: Scope<'a>,
    modules: FxHashMap<&'a str, Module<'a>>,
    /// The definitions that take the place of those with these names.
    variants: FxHashMap<&'a str, (&'a File<'a>, &'a Let)>,
    /// Whether a `let` is put off until it is used.
    is_deferring: bool,
    /// The definitions that the program has used, each after those that it uses.
    pub(super) bindings: Vec<Binding>,
    pub(super) names: FxHashSet<Rc<str>>,
}

pub(super) struct Deferred<'a> {
    /// Such as `List.map`.
    pub(super) name: Rc<str>,
    own_name: &'a str,
    definition: Rc<Definition<'a>>,
}

struct Definition<'a> {
    declaration: &'a Let,
    scope: Scope<'a>,
    path: Rc<str>,
    /// The copy that serves all uses, if one does.
    shared: OnceCell<Structure<'a>>,
    /// The copy for the uses that have no position.
    unplaced: OnceCell<Structure<'a>>,
}

impl<'a> Imports<'a> {
    pub(super) fn new(library: &'a Library, main: &'a File<'a>) -> Self {
        Self {
            library,
            scope: Scope::new(main),
            modules: FxHashMap::default(),
            variants: FxHashMap::default(),
            is_deferring: false,
            bindings: Vec::new(),
            names: FxHashSet::default(),
        }
    }

    pub(super) fn owns(&self, file: &File) -> bool {
        self.library.owns(file)
    }
}

impl<'a> Inference<'a> {
    pub(super) fn has_module(&self, name: &str) -> bool {
        Library::has(name) || self.is_lazy() && name == lazy::SEARCH
    }

    pub(super) fn library_module(&mut self, name: &'a str) -> Option<Module<'a>> {
        let is_visible = self.has_module(name) || name == OLD_NAME || self.is_in_library();
        is_visible.then(|| self.any_library_module(name)).flatten()
    }

    fn any_library_module(&mut self, name: &'a str) -> Option<Module<'a>> {
        if name == "Stdlib" || name == OLD_NAME {
            return Some(self.standard_module());
        }
        if !self.imports.modules.contains_key(name) {
            let structure = match self.imports.library.file(name) {
                Some(file) => {
                    self.read_library(
                        self.imports.scope.for_file(file, &format!("Stdlib.{name}.")),
                        &format!("{name}."),
                    )
                    .1
                }
                None => initial::primitives(name)?,
            };
            let module = self.new_module(Kind::Structure(structure));
            self.imports.modules.insert(name, module);
        }
        self.imports.modules.get(name).cloned()
    }

    pub(super) fn is_standard_module(&mut self, identity: Identity) -> bool {
        self.standard_module().identity == identity
    }

    /// Gives the scope at the file's end, and what the file gives out.
    fn read_library(&mut self, scope: Scope<'a>, path: &str) -> (Scope<'a>, Structure<'a>) {
        let (frame, items) = (
            Frame { path: path.into(), site: Some(Position::NONE), ..Frame::default() },
            &scope.file.items,
        );
        let was_deferring = std::mem::replace(&mut self.imports.is_deferring, true);
        let (outcome, inner) = self.apart(scope, frame, |this| this.items(items, &mut Vec::new()));
        self.imports.is_deferring = was_deferring;
        if let Err(Failure::Report(error)) = outcome {
            assert!(
                self.unifier.is_exhausted() || self.modules.is_exhausted(),
                "the library's `{path}` is invalid: {error:?}"
            );
        }
        (inner.scope, inner.frame.exports)
    }

    /// A functor's copy is for one place in the program, so its values cannot wait.
    pub(super) fn defers(&self) -> bool {
        self.imports.is_deferring && !self.context.frame.is_copy
    }

    pub(super) fn defer(&mut self, declaration: &'a Let) {
        let (mut scope, names) = (self.context.scope.clone(), self.names_defined(declaration));
        let variant = self.imports.variants.get(&*self.qualified(names[0].text)).copied();
        scope.file = variant.map_or(scope.file, |(file, _)| file);
        let declaration = variant.map_or(declaration, |(_, variant)| variant);
        let own_names: Vec<_> = declaration
            .bindings
            .iter()
            .flat_map(|&(pattern, _)| scope.file.tree.names_in(pattern))
            .collect();
        let path = if variant.is_some() { "".into() } else { self.context.frame.path.clone() };
        let definition = Rc::new(Definition {
            declaration,
            scope,
            path,
            shared: OnceCell::new(),
            unplaced: OnceCell::new(),
        });
        for (name, own) in names.into_iter().zip(own_names) {
            let deferred = Deferred {
                name: self.qualified(name.text).into(),
                own_name: own.text,
                definition: definition.clone(),
            };
            self.define(Sort::Value, name, Entry::Value(Value::Library(Rc::new(deferred))));
        }
    }

    /// One that the compiler itself needs, such as `Lazy.force`.
    pub(super) fn library_value(&mut self, path: &'static str) -> Value<'a> {
        let entry = match path.split_once('.').filter(|_| path.starts_with(char::is_uppercase)) {
            Some((module, name)) => match self.any_library_module(module).map(|module| module.kind)
            {
                Some(Kind::Structure(structure)) => structure.get(Sort::Value, name).cloned(),
                _ => None,
            },
            None => self.imports.scope.get(Sort::Value, path).cloned(),
        };
        let Some(Entry::Value(value)) = entry.map(|member| member.entry) else {
            unreachable!("the library has `{path}`")
        };
        value
    }

    pub(super) fn call_library(
        &mut self,
        span: Span,
        path: &'static str,
        arguments: &[Expression],
    ) -> Inferred<Expression> {
        let value = match self.library_value(path) {
            Value::Library(deferred) => self.import(&deferred, span)?,
            value => value,
        };
        let function = self.use_value(value, Name::new(path, span))?;
        self.call(span, function, arguments)
    }

    pub(super) fn library_head(&self, name: &'a str) -> Head {
        let Some(Entry::Type(named)) =
            self.imports.scope.get(Sort::Type, name).map(|member| &member.entry)
        else {
            unreachable!("the library has `{name}`")
        };
        self.unifier.types.head(named.body)
    }

    pub(super) fn library_type(&mut self, name: &'a str, arguments: &[Type]) -> Type {
        self.unifier.types.make(self.library_head(name), arguments)
    }

    pub(super) fn library_tag(&self, name: &'a str) -> Tag {
        let Some(Entry::Constructor(constructor)) =
            self.imports.scope.get(Sort::Constructor, name).map(|member| &member.entry)
        else {
            unreachable!("the library has `{name}`")
        };
        constructor.tag
    }

    /// A small function that may fail, such as `List.hd`, is copied for each use. Its error then
    /// names the user's line, and not one in the library.
    pub(super) fn import(&mut self, deferred: &Deferred<'a>, span: Span) -> Inferred<Value<'a>> {
        let Definition { declaration, scope, shared, unplaced, .. } = &*deferred.definition;
        let (tree, site) = (&scope.file.tree, self.position(span));
        if let [(pattern, value)] = declaration.bindings[..]
            && let (PatternKind::Name(_), ExpressionKind::Name(name)) =
                (&tree[pattern].kind, &tree[value].kind)
        {
            let frame = Frame { site: Some(site), ..Frame::default() };
            return match self.apart(scope.clone(), frame, |this| this.find_value(*name)).0? {
                Some(Value::Library(other)) => self.import(&other, span),
                other => other.ok_or(Failure::Silent),
            };
        }
        let structure = match (shared.get(), unplaced.get()) {
            (Some(shared), _) => shared.clone(),
            (_, Some(unplaced)) if site == Position::NONE => {
                self.context.may_fail = true;
                unplaced.clone()
            }
            _ => self
                .first_copy(deferred, site)
                .map_err(|failure| self.unavailable(&deferred.name, span, failure))?,
        };
        let Some(Entry::Value(value)) =
            structure.get(Sort::Value, deferred.own_name).map(|member| &member.entry)
        else {
            unreachable!("it has been declared")
        };
        Ok(value.clone())
    }

    fn first_copy(&mut self, deferred: &Deferred<'a>, site: Position) -> Inferred<Structure<'a>> {
        let Definition { declaration, scope, shared, unplaced, .. } = &*deferred.definition;
        let first = self.terms.expressions.len();
        let (structure, may_fail) = self.copy(deferred, site)?;
        let is_function =
            declaration.bindings.iter().all(|&(_, value)| scope.file.tree.is_function(value));
        if !may_fail {
            self.terms
                .expressions
                .values_mut()
                .skip(first)
                .for_each(|node| node.position = Position::NONE);
        } else if is_function && self.terms.expressions.len() - first <= LARGEST_COPY {
            self.context.may_fail = true;
            return Ok(if site == Position::NONE {
                unplaced.get_or_init(|| structure).clone()
            } else {
                structure
            });
        } else if site != Position::NONE {
            let (structure, _) = self.copy(deferred, Position::NONE)?;
            return Ok(shared.get_or_init(|| structure).clone());
        }
        Ok(shared.get_or_init(|| structure).clone())
    }

    /// Also says whether it may fail.
    fn copy(&mut self, deferred: &Deferred<'a>, site: Position) -> Inferred<(Structure<'a>, bool)> {
        let Definition { declaration, scope, path, .. } = &*deferred.definition;
        let frame = Frame { path: path.clone(), site: Some(site), ..Frame::default() };
        let (reviews, first_variable, restriction) =
            (self.reviews.len(), self.unifier.types.new_variable(), self.restriction);
        let (mut bindings, was_deferring) =
            (Vec::new(), std::mem::take(&mut self.imports.is_deferring));
        let (outcome, inner) =
            self.apart(scope.clone(), frame, |this| this.define_values(declaration, &mut bindings));
        (self.restriction, self.imports.is_deferring) = (restriction, was_deferring);
        self.reviews.truncate(reviews);
        outcome?;
        self.imports.bindings.extend(bindings);
        self.imports.names.insert(deferred.name.clone());
        // The library's numbers are `int` whatever the program's are.
        self.unifier.decide_numbers(first_variable, Type::INT);
        Ok((inner.frame.exports, inner.may_fail))
    }

    /// The library is well typed, so a definition fails only for a limit or in a lazy program.
    fn unavailable(&self, name: &str, span: Span, failure: Failure) -> Failure {
        match failure {
            _ if self.unifier.is_exhausted() => too_large(span),
            Failure::Report(cause) if self.is_lazy() => Diagnostic::error(span, cause.message())
                .label(format!("`{name}` exists only in strict programs"))
                .into(),
            Failure::Report(cause) => cause
                .help(format!("this is in the library's `{name}`"))
                .arising_from(span, "")
                .into(),
            Failure::Silent => failure,
        }
    }
}
