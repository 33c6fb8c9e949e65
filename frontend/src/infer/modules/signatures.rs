//! Module types. Each use of one makes a module with new abstract types, and with values that have
//! types but no definitions.

use std::rc::Rc;

use super::functors::Body;
use super::inclusion::Occasion;
use super::{Kind, Module};
use crate::Diagnostic;
use crate::diagnostic::did_you_mean;
use crate::infer::declarations::Purpose;
use crate::infer::mismatch::too_large;
use crate::infer::scope::{Entry, Sealed, Sort, Structure, Value};
use crate::infer::{Inference, Inferred};
use crate::limits::deeper;
use crate::syntax::{
    self, Annotation, Constraint, ConstraintKind, Item, ModuleKind, Name, SignatureKind,
    Specification,
};

pub(super) struct Instance<'a> {
    pub(super) module: Module<'a>,
    /// How many types there were before it. Only later ones are its own, and still to be decided.
    pub(super) older: usize,
}

impl<'a> Inference<'a> {
    pub(in crate::infer) fn declare_signature(
        &mut self,
        name: Name<'a>,
        signature: syntax::Signature,
    ) -> Inferred<()> {
        if !self.context.frame.is_copy && !self.is_in_library() {
            self.instance(signature)?;
        }
        self.define(
            Sort::Signature,
            name,
            Entry::Signature(Rc::new(self.context.scope.clone()), signature),
        );
        Ok(())
    }

    pub(super) fn instance(&mut self, signature: syntax::Signature) -> Inferred<Instance<'a>> {
        let older = self.unifier.types.definitions.len();
        Ok(Instance { module: deeper(|| self.specified(signature, older))?, older })
    }

    fn specified(&mut self, signature: syntax::Signature, older: usize) -> Inferred<Module<'a>> {
        let syntax::Node { kind, span } = &self.tree[signature];
        match kind {
            SignatureKind::Name(name) => {
                let Entry::Signature(scope, signature) = self.find(Sort::Signature, *name)? else {
                    unreachable!("it has that sort")
                };
                self.again(&scope, *span, |this| this.specified(signature, older))
            }
            SignatureKind::Specifications(all) => {
                // Each takes about as long as this many expressions.
                const WEIGHT: usize = 4;
                self.spend(WEIGHT * all.len(), *span)?;
                let work = |this: &mut Self| all.iter().try_for_each(|one| this.specify(one));
                let ((), structure) =
                    self.inside(self.context.scope.clone(), self.inner_frame(), work)?;
                Ok(self.new_module(Kind::Structure(structure)))
            }
            &SignatureKind::Functor(parameter, result) => {
                self.functor(parameter, Body::Specified(result), *span)
            }
            SignatureKind::With(inner, constraint) => {
                let inner = self.instance(*inner)?.module;
                let name = match &constraint.kind {
                    ConstraintKind::Type(declaration) => declaration.name,
                    ConstraintKind::Module(name, _) => *name,
                };
                let mut path = vec![name];
                while let Some(ModuleKind::Name(outer)) =
                    path[path.len() - 1].owner.map(|owner| &self.tree[owner].kind)
                {
                    path.push(*outer);
                }
                self.constrain(inner, &path, constraint, older)
            }
            SignatureKind::Of(module) => {
                let module = self.module(*module, &mut Vec::new())?;
                Ok(self.new_module(module.kind))
            }
        }
    }

    fn specify(&mut self, specification: &'a Specification<'a>) -> Inferred<()> {
        match specification {
            &Specification::Value(name, annotation) => {
                let value = self.specified_value(annotation)?;
                self.define(Sort::Value, name, Entry::Value(value));
            }
            &Specification::Module(name, signature) => {
                let module = self.named(name, |this| this.instance(signature))?.module;
                self.define(Sort::Module, name, Entry::Module(module));
            }
            &Specification::Include(signature) => match self.instance(signature)?.module.kind {
                Kind::Structure(structure) => self.include(&structure),
                Kind::Functor(_) => {
                    return Err(Diagnostic::error(
                        self.tree[signature].span,
                        "a functor's signature cannot be included",
                    )
                    .into());
                }
            },
            Specification::Item(Item::Types(group)) => {
                self.declare_types(group, Purpose::Specify)?
            }
            Specification::Item(Item::Extension(extension)) => self.extend(extension, None)?,
            Specification::Item(item) => self.item(item, &mut Vec::new())?,
            Specification::Local(item) => {
                let exports = self.context.frame.exports.clone();
                self.item(item, &mut Vec::new())?;
                self.context.frame.exports = exports;
            }
        }
        Ok(())
    }

    /// A value of this type, which is polymorphic in all its variables.
    pub(in crate::infer) fn specified_value(
        &mut self,
        annotation: Annotation,
    ) -> Inferred<Value<'a>> {
        let frame = &mut self.context.frame;
        let outer = (
            std::mem::take(&mut frame.type_variables),
            std::mem::replace(&mut frame.annotation_level, self.context.level + 1),
        );
        self.context.level += 1;
        let ty = self.annotation(annotation);
        self.context.level -= 1;
        (self.context.frame.type_variables, self.context.frame.annotation_level) = outer;
        let ty = self.unifier.resolve(ty?);
        let parameters = self
            .unifier
            .generalise(&[ty], self.context.level)
            .map_err(|_| too_large(self.tree[annotation].span))?;
        Ok(Value::Sealed(Rc::new(Sealed { parameters, ty, implementation: None })))
    }

    /// The path has the constrained name first, and the outermost module last.
    fn constrain(
        &mut self,
        module: Module<'a>,
        path: &[Name<'a>],
        constraint: &'a Constraint<'a>,
        older: usize,
    ) -> Inferred<Module<'a>> {
        let (&name, inner) = path.split_last().expect("a path has a name");
        let sort = if inner.is_empty() && matches!(constraint.kind, ConstraintKind::Type(_)) {
            Sort::Type
        } else {
            Sort::Module
        };
        let mut structure = if let Kind::Structure(structure) = module.kind {
            structure
        } else {
            Structure::default()
        };
        let Some(old) = structure.get(sort, name.text).cloned() else {
            return Err(Diagnostic::error(
                name.span,
                format!("the signature has no {} `{}`", sort.noun(), name.text),
            )
            .maybe_help(did_you_mean(name.text, structure.names(sort)))
            .into());
        };
        let new = match (&constraint.kind, &old.entry) {
            (_, Entry::Module(outer)) if !inner.is_empty() => {
                Entry::Module(deeper(|| self.constrain(outer.clone(), inner, constraint, older))?)
            }
            (ConstraintKind::Type(declaration), _) => Entry::Type(self.abbreviation(
                declaration,
                &mut Default::default(),
                Purpose::Specify,
            )?),
            (ConstraintKind::Module(_, replacement), _) => {
                Entry::Module(self.module(*replacement, &mut Vec::new())?)
            }
        };
        let mut singletons = [Structure::default(), Structure::default()];
        if inner.is_empty() {
            singletons[0].set(sort, name, new.clone());
            singletons[1].set(sort, Name::new(name.text, old.span), old.entry);
            let [actual, module] =
                singletons.map(|structure| self.new_module(Kind::Structure(structure)));
            let (_, veils) = self.seal(
                actual,
                Instance { module, older },
                Occasion::Signature(name.span),
                &mut Vec::new(),
            )?;
            veils
                .into_iter()
                .for_each(|veil| self.unifier.types.definitions[veil].veil.is_revealed = true);
        }
        if constraint.removes && inner.is_empty() {
            structure.remove(sort, name.text)
        } else {
            structure.replace(sort, name.text, new)
        }
        Ok(self.new_module(Kind::Structure(structure)))
    }
}
