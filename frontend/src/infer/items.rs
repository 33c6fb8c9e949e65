//! The items of a file or a structure, and recovery from an error in one.

use rustc_hash::FxHashSet;

use super::declarations::Purpose;
use super::finish::Review;
use super::scope::{Entry, Sort, Structure, Value};
use super::{Failure, Frame, Inference, Inferred};
use crate::core::{Binding, Primitive};
use crate::limits::ERRORS;
use crate::syntax::{self, Item, Let, Name, TypeDefinition};
use crate::types::Type;

/// What items with errors may have meant to define. Not finding it is no further error.
#[derive(Default)]
pub(super) struct Suspects<'a> {
    names: FxHashSet<&'a str>,
    /// An `open` or an `include` has failed.
    is_everything: bool,
    /// Whether an item that has failed is being checked again, to say why.
    pub(super) is_diagnosing: bool,
}

impl Suspects<'_> {
    pub(super) fn has(&self, name: &str) -> bool {
        self.is_everything || self.names.contains(name)
    }
}

impl<'a> Inference<'a> {
    /// Adds it to the scope, and to the structure under way.
    pub(super) fn define(&mut self, sort: Sort, name: Name<'a>, entry: Entry<'a>) {
        self.context.frame.exports.set(sort, name, entry.clone());
        self.context.scope.bind(sort, name, entry);
    }

    pub(super) fn include(&mut self, structure: &Structure<'a>) {
        self.context.frame.exports.include(structure);
        structure
            .members()
            .into_iter()
            .for_each(|(sort, name, entry)| self.context.scope.bind(sort, name, entry.clone()));
    }

    /// Unless they are inside an expression or a copy, an error ends only its own item.
    pub(super) fn items(
        &mut self,
        items: &'a [Item<'a>],
        bindings: &mut Vec<Binding>,
    ) -> Inferred<()> {
        for item in items {
            let Frame { is_local, is_copy, site, .. } = self.context.frame;
            if is_local || is_copy || site.is_some() {
                self.item(item, bindings)?;
            } else {
                self.recovering(item, |this| this.item(item, bindings))?;
            }
        }
        Ok(())
    }

    /// Fails only if there is no use in going on.
    pub(super) fn recovering(
        &mut self,
        item: &'a Item<'a>,
        work: impl FnOnce(&mut Self) -> Inferred<()>,
    ) -> Inferred<()> {
        self.item_extents.extend(self.tree.extent(item));
        let start = self.is_blaming().then(|| self.unifier.checkpoint());
        if let Err(failure) = self.undone_on_failure(work) {
            if let (Failure::Report(error), Some(start)) = (&failure, start) {
                self.dispute(item, error, start);
            }
            self.report_failure(failure);
            self.suspect(item);
            if (self.errors() >= ERRORS && !self.is_probing()) || self.modules.is_exhausted() {
                return Err(Failure::Silent);
            }
        }
        if self.has_unforeseen_handlers() { Err(Failure::Silent) } else { Ok(()) }
    }

    pub(super) fn undone_on_failure<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Inferred<T>,
    ) -> Inferred<T> {
        let context = &self.context;
        let (scope, level, reviews) = (context.scope.clone(), context.level, self.reviews.len());
        let [rolls, captured, defining] =
            [context.rolls.len(), context.captured.len(), context.frame.defining.len()];
        work(self).inspect_err(|_| {
            self.reviews.truncate(reviews);
            self.context.rolls.truncate(rolls);
            self.context.captured.truncate(captured);
            self.context.frame.defining.truncate(defining);
            (self.context.scope, self.context.level) = (scope, level);
        })
    }

    /// `let exception`, `let module` or `let open`.
    pub(super) fn local_item(
        &mut self,
        item: &'a Item<'a>,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<()> {
        let frame = Frame { is_local: true, path: "".into(), ..self.inner_frame() };
        let outer = std::mem::replace(&mut self.context.frame, frame);
        let outcome = self.anonymously(|this| this.item(item, bindings));
        self.context.frame = outer;
        outcome
    }

    pub(super) fn item(&mut self, item: &'a Item<'a>, bindings: &mut Vec<Binding>) -> Inferred<()> {
        self.context.frame.type_variables.clear();
        self.context.frame.annotation_level = self.context.level;
        match item {
            Item::Types(group) => self.declare_types(group, Purpose::Define)?,
            Item::Extension(extension) => self.extend(extension, Some(bindings))?,
            Item::Let(declaration) if self.defers() => self.defer(declaration),
            Item::Let(declaration) => self.define_values(declaration, bindings)?,
            Item::Expression(expression) => bindings.push(self.expression_item(*expression)?.0),
            &Item::External { name, annotation, symbol } => {
                self.external(name, annotation, symbol, bindings)?
            }
            &Item::Module(name, module) => {
                let module = self.named(name, |this| this.module(module, bindings))?;
                self.define(Sort::Module, name, Entry::Module(module));
            }
            &Item::Signature(name, signature) => self.declare_signature(name, signature)?,
            &Item::Open(module) => {
                let structure = self.structure(module, bindings)?;
                self.context.scope.open(&structure);
            }
            &Item::Include(module) => {
                let structure = self.anonymously(|this| this.structure(module, bindings))?;
                self.include(&structure);
            }
            Item::Broken { .. } => return Err(Failure::Silent),
        }
        self.settle_rolls()
    }

    pub(super) fn names_defined(&self, declaration: &Let) -> Vec<Name<'a>> {
        declaration.bindings.iter().flat_map(|&(pattern, _)| self.tree.names_in(pattern)).collect()
    }

    pub(super) fn define_values(
        &mut self,
        declaration: &Let,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<()> {
        self.declare(declaration, bindings, true)?;
        let are_functions =
            declaration.bindings.iter().all(|&(_, value)| self.tree.is_function(value));
        let is_droppable = self.is_in_library() || (self.context.frame.is_copy && are_functions);
        for name in self.names_defined(declaration) {
            let entry = self
                .context
                .scope
                .get(Sort::Value, name.text)
                .expect("it has been declared")
                .entry
                .clone();
            if let Entry::Value(Value::Variable(variable)) = entry {
                self.droppable.extend(is_droppable.then_some(variable));
                self.terms.variables[variable].name = self.qualified(name.text).into();
            }
            self.context.frame.exports.set(Sort::Value, name, entry);
        }
        Ok(())
    }

    pub(super) fn qualified(&self, name: &str) -> String {
        format!("{}{name}", self.context.frame.path)
    }

    /// Also gives the expression's type.
    pub(super) fn expression_item(
        &mut self,
        expression: syntax::Expression,
    ) -> Inferred<(Binding, Type)> {
        let span = self.tree[expression].span;
        self.require_goal(span)?;
        let (value, ty) = self.infer(expression)?;
        self.warn_if_unfinished_print(expression, value);
        if self.is_ocaml_code() {
            self.reviews.push(Review::Dropped(span, ty));
            return Ok((self.discard(value), ty));
        }
        let print = self.primitive(span, Type::UNIT, Primitive::PrintValue, &[value]);
        Ok((self.discard(print), ty))
    }

    /// Arranges that what the item failed to declare causes no further errors.
    fn suspect(&mut self, item: &'a Item<'a>) {
        match item {
            Item::Let(declaration) => self
                .names_defined(declaration)
                .into_iter()
                .for_each(|name| self.define(Sort::Value, name, Entry::Broken)),
            Item::Broken { declared, mentioned } => {
                declared.iter().for_each(|&name| self.define(Sort::Value, name, Entry::Broken));
                self.suspects.is_everything |= matches!(mentioned[0], "open" | "include");
                self.suspects.names.extend(mentioned);
            }
            Item::Types(group) => {
                for declaration in &group.declarations {
                    self.define(Sort::Type, declaration.name, Entry::Broken);
                    let names = &mut self.suspects.names;
                    match &declaration.definition {
                        TypeDefinition::None | TypeDefinition::Extensible => {}
                        TypeDefinition::Variant(constructors) => {
                            names.extend(constructors.iter().map(|(name, _)| name.text))
                        }
                        TypeDefinition::Record(fields) => {
                            names.extend(fields.iter().map(|field| field.name.text))
                        }
                    }
                }
            }
            Item::Extension(extension) => {
                self.suspects.names.extend(extension.constructors.iter().map(|(name, _)| name.text))
            }
            Item::External { name, .. } => self.define(Sort::Value, *name, Entry::Broken),
            Item::Module(name, _) => self.define(Sort::Module, *name, Entry::Broken),
            Item::Signature(name, _) => self.define(Sort::Signature, *name, Entry::Broken),
            Item::Open(_) | Item::Include(_) => self.suspects.is_everything = true,
            Item::Expression(_) => {}
        }
    }
}
