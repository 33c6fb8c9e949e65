//! Modules. A structure's bindings join those around it, and the module is only a table of names.
//!
//! ```text
//! module M = struct let x = 1 end   ==>   let M.x = 1
//! let y = M.x + 1                         let y = M.x + 1
//! ```
//!
//! A [signature](signatures) is a table with [veils](crate::types::Veil) for its own types, and a
//! [functor](functors) is syntax, which each application turns into Core afresh.

mod definitions;
mod functors;
mod inclusion;
mod signatures;
mod units;
mod variance;

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use self::functors::{Application, Body, Functor, Key};
use self::inclusion::Occasion;
use self::units::Progress;
pub(crate) use self::units::Unit;
use super::scope::{Scope, Sort, Structure};
use super::{Frame, Inference, Inferred};
use crate::core::Binding;
use crate::limits::{COPIED_MODULES, deeper};
use crate::syntax::{self, ModuleKind, Name, Variance};
use crate::types::{Data, Head, Type};
use crate::{Diagnostic, Span};

/// Two modules with one identity have the same types.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Identity(u32);

#[derive(Clone)]
pub(super) struct Module<'a> {
    pub(super) identity: Identity,
    pub(super) kind: Kind<'a>,
}

#[derive(Clone)]
pub(super) enum Kind<'a> {
    Structure(Structure<'a>),
    Functor(Rc<Functor<'a>>),
}

impl<'a> Module<'a> {
    pub(super) fn has(&self, sort: Sort, name: &'a str) -> bool {
        matches!(&self.kind, Kind::Structure(structure) if structure.get(sort, name).is_some())
    }
}

pub(super) struct Modules<'a> {
    units: Vec<&'a Unit<'a>>,
    progress: Vec<Progress<'a>>,
    /// The units under way, and where the one before needed each.
    chain: Vec<(usize, Span)>,
    /// The bindings of the units that are done, each after those that it needs.
    started: Vec<Binding>,
    identities: u32,
    applications: IndexMap<Key, Application>,
    /// The argument that each parameter of a finished application has turned out to be.
    arguments: FxHashMap<Identity, Identity>,
    /// The veils that are revealed only while a module is compared with a signature.
    lifted: Vec<Data>,
    /// The veils to reveal once the functor application under way has ended.
    to_reveal: Vec<Data>,
    /// What each abstract type says of its parameters.
    pub(super) variances: FxHashMap<Data, Vec<Variance>>,
    /// The local types that are declared in place, and not by copying a functor or a signature.
    pub(super) written: FxHashSet<Data>,
    /// The names that some signature has left out.
    pub(super) hidden: FxHashSet<(Sort, &'a str)>,
    /// The modules whose values are in the signature.
    listed: FxHashSet<Identity>,
    /// The work that copying has taken so far.
    copied: usize,
}

impl<'a> Modules<'a> {
    pub(super) fn new(units: &'a [Unit<'a>]) -> Self {
        Self {
            units: units.iter().collect(),
            progress: vec![Progress::Waiting; units.len()],
            chain: Vec::new(),
            started: Vec::new(),
            identities: 0,
            applications: IndexMap::new(),
            arguments: FxHashMap::default(),
            lifted: Vec::new(),
            to_reveal: Vec::new(),
            variances: FxHashMap::default(),
            written: FxHashSet::default(),
            hidden: FxHashSet::default(),
            listed: FxHashSet::default(),
            copied: 0,
        }
    }

    fn original(&self, mut identity: Identity) -> Identity {
        while let Some(&argument) = self.arguments.get(&identity) {
            identity = argument;
        }
        identity
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.copied > COPIED_MODULES
    }
}

impl<'a> Inference<'a> {
    pub(super) fn new_module(&mut self, kind: Kind<'a>) -> Module<'a> {
        self.modules.identities += 1;
        Module { identity: Identity(self.modules.identities), kind }
    }

    /// For a structure inside the current one.
    pub(super) fn inner_frame(&self) -> Frame<'a> {
        let Frame { ref path, is_local, is_copy, site, .. } = self.context.frame;
        Frame { path: path.clone(), is_local, is_copy, site, ..Frame::default() }
    }

    /// Also gives what the work has defined.
    fn inside<T>(
        &mut self,
        scope: Scope<'a>,
        frame: Frame<'a>,
        work: impl FnOnce(&mut Self) -> Inferred<T>,
    ) -> Inferred<(T, Structure<'a>)> {
        let (scope, frame) =
            (self.set_scope(scope), std::mem::replace(&mut self.context.frame, frame));
        // It would mean another expression in another file.
        self.matched_tuple = None;
        let result = deeper(|| work(self));
        self.matched_tuple = None;
        self.set_scope(scope);
        let inner = std::mem::replace(&mut self.context.frame, frame);
        result.map(|result| (result, inner.exports))
    }

    /// Goes through a functor or a signature again, where it was written, for its use at `span`.
    fn again<T>(
        &mut self,
        scope: &Scope<'a>,
        span: Span,
        work: impl FnOnce(&mut Self) -> Inferred<T>,
    ) -> Inferred<T> {
        let site = self.imports.owns(scope.file).then(|| self.position(span));
        let frame = Frame { is_copy: true, site, ..self.inner_frame() };
        let (reviews, first_variable) = (self.reviews.len(), self.unifier.types.new_variable());
        self.spend(1, span)?;
        let (result, _) = self.inside(scope.clone(), frame, work)?;
        if site.is_some() {
            self.reviews.truncate(reviews);
            self.unifier.decide_numbers(first_variable, Type::INT);
        }
        Ok(result)
    }

    /// Counts towards the limit on copies, if this is in one.
    pub(super) fn spend(&mut self, work: usize, span: Span) -> Inferred<()> {
        self.modules.copied += if self.context.frame.is_copy { work } else { 0 };
        if !self.modules.is_exhausted() {
            return Ok(());
        }
        let help = format!(
            "each is copied for every use; \
             the limit is {COPIED_MODULES} expressions and declarations in the copies"
        );
        Err(Diagnostic::error(span, "the functors and signatures here grow too large")
            .help(help)
            .into())
    }

    /// Does the work on the module that will have this name.
    pub(super) fn named<T>(
        &mut self,
        name: Name,
        work: impl FnOnce(&mut Self) -> Inferred<T>,
    ) -> Inferred<T> {
        const LONGEST_PATH: usize = 200;
        let extend = |path: &Rc<str>| {
            if path.len() > LONGEST_PATH {
                path.clone()
            } else {
                format!("{path}{}.", name.text).into()
            }
        };
        let frame = Frame { path: extend(&self.context.frame.path), ..self.inner_frame() };
        let mut scope = self.context.scope.clone();
        if !scope.origin.is_empty()
            || !frame.is_local && scope.file.dialect != crate::Dialect::Ocaml
        {
            scope.origin = extend(&scope.origin);
        }
        self.inside(scope, frame, work).map(|(result, _)| result)
    }

    pub(super) fn module(
        &mut self,
        module: syntax::Module,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Module<'a>> {
        let syntax::Node { kind, span } = &self.tree[module];
        deeper(|| match kind {
            ModuleKind::Name(name) => self.find_module(*name),
            ModuleKind::Structure(items) => {
                self.spend(1 + items.len(), *span)?;
                let ((), structure) =
                    self.inside(self.context.scope.clone(), self.inner_frame(), |this| {
                        this.items(items, bindings)
                    })?;
                Ok(self.new_module(Kind::Structure(structure)))
            }
            &ModuleKind::Functor(parameter, body) => {
                self.functor(parameter, Body::Code(body), *span)
            }
            &ModuleKind::Apply(functor, argument) => {
                self.functor_application(functor, argument, *span, bindings)
            }
            &ModuleKind::Sealed(inner, signature) => {
                let inner = self.module(inner, bindings)?;
                let specified = self.instance(signature)?;
                let place = self.first_word(*span);
                self.seal(inner, specified, Occasion::Signature(place), bindings)
                    .map(|(sealed, _)| sealed)
            }
        })
    }

    /// Marking all of a long module would bury the message.
    fn first_word(&self, span: Span) -> Span {
        if span.is_in_library() {
            return span;
        }
        let source = self.sources.at(span.start);
        let text = &source.text()[(span.start - source.first_offset) as usize..];
        let length =
            text.find(|next: char| next.is_whitespace() || next == ')').unwrap_or(text.len());
        Span { start: span.start, end: span.start + length as u32 }
    }

    /// A module that must not be a functor.
    pub(super) fn structure(
        &mut self,
        module: syntax::Module,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Structure<'a>> {
        match self.module(module, bindings)?.kind {
            Kind::Structure(structure) => Ok(structure),
            Kind::Functor(_) => Err(Diagnostic::error(
                self.tree[module].span,
                "this is a functor, so it has no members",
            )
            .help("apply it first, as in `module M = Map.Make (String)`")
            .into()),
        }
    }

    /// OCaml gives no prefix to the exceptions of a module that is included or applied.
    pub(super) fn anonymously<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let origin = std::mem::take(&mut self.context.scope.origin);
        let result = work(self);
        self.context.scope.origin = origin;
        result
    }

    /// Comes at the end of an expression with local modules, whose types must not outlive it. There
    /// were `first` declared types before them.
    pub(super) fn require_no_escape(&mut self, span: Span, ty: Type, first: usize) -> Inferred<()> {
        let local: FxHashSet<_> = self.context.declared[first..]
            .iter()
            .filter(|data| self.modules.written.contains(data))
            .copied()
            .collect();
        if local.is_empty() {
            return Ok(());
        }
        let (mut pending, mut seen) = (vec![self.unifier.revealed(ty)], FxHashSet::default());
        while let Some(part) = pending.pop() {
            if matches!(self.unifier.types.head(part), Head::Data(data) if local.contains(&data)) {
                let [shown] = self.show([part]);
                return Err(Diagnostic::error(
                    span,
                    format!("the type `{shown}` would outlive its module"),
                )
                .help("declare the module outside this expression")
                .into());
            }
            pending.extend(
                self.unifier
                    .types
                    .arguments(part)
                    .iter()
                    .filter(|&&argument| seen.insert(argument)),
            );
        }
        Ok(())
    }
}
