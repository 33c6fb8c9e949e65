//! Whether a module has all that a signature asks for, and the module as the signature shows it.
//!
//! First each of the signature's own types becomes a veil over the module's type of that name. The
//! members are then compared with those veils lifted.

use std::rc::Rc;

use cranelift_entity::EntityRef;

use super::functors::{Body, Functor, Sealing};
use super::signatures::Instance;
use super::{Kind, Module};
use crate::core::{Binding, ExpressionKind};
use crate::diagnostic::{count, did_you_mean};
use crate::infer::mismatch::too_large;
use crate::infer::scope::{Constructor, Entry, Sealed, Sort, Structure, TypeName, Value};
use crate::infer::{Failure, Inference, Inferred};
use crate::limits::deeper;
use crate::syntax::Name;
use crate::types::{Data, Head, Type};
use crate::{Diagnostic, Span};

/// Where a module meets a signature.
#[derive(Clone, Copy)]
pub(super) enum Occasion {
    Signature(Span),
    /// A functor's.
    Argument(Span),
}

/// A member of the signature, and its definition in the module.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    pub(super) specified: Name<'a>,
    pub(super) defined: Span,
    pub(super) occasion: Occasion,
}

impl Occasion {
    fn span(self) -> Span {
        let (Self::Signature(span) | Self::Argument(span)) = self;
        span
    }
}

impl Pair<'_> {
    /// `found` and `wanted` say what the module and the signature have.
    pub(super) fn mismatch(self, sort: Sort, found: &str, wanted: &str) -> Failure {
        let message =
            format!("the {} `{}` does not match its signature", sort.noun(), self.specified.text);
        let is_far = self.defined.is_in_library();
        let error =
            Diagnostic::error(if is_far { self.occasion.span() } else { self.defined }, message)
                .label(format!("this {found}"));
        let error = match self.specified.span {
            span if span.is_in_library() => error.help(format!("the signature {wanted}")),
            span => error.also(span, format!("the signature {wanted}")),
        };
        match self.occasion {
            Occasion::Argument(span) if !is_far => {
                error.also(span, "the functor needs that of this argument")
            }
            _ => error,
        }
        .into()
    }
}

impl<'a> Inference<'a> {
    /// Also gives the new veils, which hide the module's types.
    pub(super) fn seal(
        &mut self,
        actual: Module<'a>,
        Instance { module, older }: Instance<'a>,
        occasion: Occasion,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<(Module<'a>, Vec<Data>)> {
        let mut covered = Vec::new();
        self.cover_types(&actual, &module, (older, occasion), &mut covered)?;
        let mut veils: Vec<_> = covered.iter().map(|&(veil, _)| veil).collect();
        covered.iter().for_each(|&(veil, _)| veils.extend(self.cover_inline_records(veil)));
        let sealed = self.lifting(&veils, |this| {
            covered
                .into_iter()
                .try_for_each(|(veil, pair)| this.compare_definitions(veil, pair))?;
            this.compare_modules(&actual, &module, occasion, bindings)
        })?;
        Ok((sealed, veils))
    }

    /// Does the work with these veils revealed.
    pub(super) fn lifting<T>(&mut self, veils: &[Data], work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.modules.lifted.len();
        for &veil in veils {
            if !std::mem::replace(&mut self.unifier.types.definitions[veil].veil.is_revealed, true)
            {
                self.modules.lifted.push(veil);
            }
        }
        let result = work(self);
        self.modules
            .lifted
            .drain(before..)
            .for_each(|veil| self.unifier.types.definitions[veil].veil.is_revealed = false);
        result
    }

    fn counterpart(
        &self,
        actual: &Structure<'a>,
        sort: Sort,
        specified: Name<'a>,
        occasion: Occasion,
    ) -> Inferred<(Entry<'a>, Pair<'a>)> {
        match actual.get(sort, specified.text) {
            Some(member) if !matches!(member.entry, Entry::Broken) => {
                Ok((member.entry.clone(), Pair { specified, defined: member.span, occasion }))
            }
            None if !self.suspects.has(specified.text) => {
                let error = Diagnostic::error(
                    occasion.span(),
                    format!("this module lacks the {} `{}`", sort.noun(), specified.text),
                );
                Err(error
                    .also(specified.span, "the signature asks for it here")
                    .maybe_help(did_you_mean(specified.text, actual.names(sort)))
                    .into())
            }
            _ => Err(Failure::Silent),
        }
    }

    fn cover_types(
        &mut self,
        actual: &Module<'a>,
        specified: &Module<'a>,
        setting @ (older, occasion): (usize, Occasion),
        covered: &mut Vec<(Data, Pair<'a>)>,
    ) -> Inferred<()> {
        let (Kind::Structure(actual), Kind::Structure(specified), false) =
            (&actual.kind, &specified.kind, actual.identity == specified.identity)
        else {
            return Ok(());
        };
        for (sort, name, entry) in specified
            .members()
            .into_iter()
            .filter(|(sort, ..)| matches!(sort, Sort::Type | Sort::Module))
        {
            match (self.counterpart(actual, sort, name, occasion)?, entry) {
                ((Entry::Module(actual), _), Entry::Module(specified)) => {
                    deeper(|| self.cover_types(&actual, specified, setting, covered))?
                }
                ((Entry::Type(actual), pair), Entry::Type(specified)) => {
                    let body = self.with_parameters_of(&actual, specified, pair)?;
                    if let Head::Data(data) = self.unifier.types.head(specified.body)
                        && let definition = self.unifier.types.definition(data)
                        && data.index() >= older
                        && definition.veil.is_specified
                        && definition.veil.covers.is_none()
                        && definition.parameters
                            [..definition.parameters.len() - definition.veil.captured]
                            == *specified.parameters
                    {
                        self.cover(data, body);
                        covered.push((data, pair));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn with_parameters_of(
        &mut self,
        actual: &TypeName,
        specified: &TypeName,
        pair: Pair,
    ) -> Inferred<Type> {
        let [found, wanted] = [actual, specified].map(|named| named.parameters.len());
        if found != wanted {
            return Err(pair.mismatch(
                Sort::Type,
                &format!("has {}", count(found, "parameter")),
                &format!("gives it {wanted}"),
            ));
        }
        let types = &mut self.unifier.types;
        let arguments: Vec<_> =
            specified.parameters.iter().map(|&parameter| types.variable(parameter)).collect();
        Ok(types.instantiate(actual.body, &actual.parameters, &arguments))
    }

    fn compare_modules(
        &mut self,
        actual: &Module<'a>,
        specified: &Module<'a>,
        occasion: Occasion,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Module<'a>> {
        let kind = match (&actual.kind, &specified.kind) {
            _ if actual.identity == specified.identity => return Ok(actual.clone()),
            (Kind::Structure(actual), Kind::Structure(specified)) => {
                Kind::Structure(deeper(|| {
                    self.compare_structures(actual, specified, occasion, bindings)
                })?)
            }
            (Kind::Functor(_), Kind::Functor(specified)) => {
                // `module type of` gives a functor's own code, which says nothing more.
                let (Body::Specified(result) | Body::Sealed(result, ..)) = specified.body else {
                    return Ok(actual.clone());
                };
                let is_argument = matches!(occasion, Occasion::Argument(_));
                let body = Body::Sealed(
                    result,
                    Sealing {
                        implementation: actual.clone(),
                        lifted: self.modules.lifted[..].into(),
                        is_argument,
                    },
                );
                let functor = Functor {
                    scope: specified.scope.clone(),
                    parameter: specified.parameter,
                    body,
                };
                self.check_functor(&functor, occasion.span())?;
                Kind::Functor(Rc::new(functor))
            }
            (Kind::Functor(_), _) => {
                return Err(Diagnostic::error(
                    occasion.span(),
                    "the signature asks for a structure, but this has a functor",
                )
                .into());
            }
            (Kind::Structure(_), _) => {
                return Err(Diagnostic::error(
                    occasion.span(),
                    "the signature asks for a functor, but this has a structure",
                )
                .into());
            }
        };
        Ok(Module { identity: specified.identity, kind })
    }

    fn compare_structures(
        &mut self,
        actual: &Structure<'a>,
        specified: &Structure<'a>,
        occasion: Occasion,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Structure<'a>> {
        let (mut sealed, members) = (specified.clone(), specified.members());
        self.spend(members.len(), occasion.span())?;
        for (sort, name, entry) in members
            .into_iter()
            .filter(|(sort, ..)| !matches!(sort, Sort::Constructor | Sort::Field))
        {
            let (found, pair) = self.counterpart(actual, sort, name, occasion)?;
            match (found, entry) {
                (Entry::Value(found), Entry::Value(wanted)) => {
                    let value = self.compare_values(found, wanted.clone(), pair, bindings)?;
                    sealed.replace(sort, name.text, Entry::Value(value));
                }
                (Entry::Module(found), Entry::Module(wanted)) => {
                    let module = self.compare_modules(&found, wanted, occasion, bindings)?;
                    sealed.replace(sort, name.text, Entry::Module(module));
                }
                (Entry::Constructor(found), &Entry::Constructor(wanted)) => {
                    self.compare_extensions(found, wanted, pair)?;
                    let entry = Entry::Constructor(Constructor {
                        data: wanted.data,
                        view: wanted.view,
                        ..found
                    });
                    if specified
                        .get(Sort::Constructor, name.text)
                        .is_some_and(|member| member.span == name.span)
                    {
                        sealed.replace(Sort::Constructor, name.text, entry.clone());
                    }
                    sealed.replace(sort, name.text, entry);
                }
                (Entry::Type(found), Entry::Type(wanted)) => {
                    let found = self.with_parameters_of(&found, wanted, pair)?;
                    if !self.is_same_type(found, wanted.body) {
                        let [found, wanted] = self.show([found, wanted.body]);
                        return Err(pair.mismatch(
                            sort,
                            &format!("is `{found}`"),
                            &format!("says that it is `{wanted}`"),
                        ));
                    }
                }
                (Entry::Signature(scope, found), Entry::Signature(other_scope, wanted))
                    if !self.context.frame.is_copy =>
                {
                    for sides in [
                        [(&scope, found), (other_scope, *wanted)],
                        [(other_scope, *wanted), (&scope, found)],
                    ] {
                        let [one, other] = sides.map(|(scope, signature)| {
                            self.again(scope, pair.defined, |this| this.instance(signature))
                        });
                        self.seal(
                            one?.module,
                            other?,
                            Occasion::Signature(pair.defined),
                            &mut Vec::new(),
                        )?;
                    }
                }
                _ => {}
            }
        }
        if let Occasion::Signature(_) = occasion {
            let left_out = actual
                .members()
                .into_iter()
                .filter(|(sort, name, _)| specified.get(*sort, name.text).is_none());
            self.modules.hidden.extend(left_out.map(|(sort, name, _)| (sort, name.text)));
        }
        Ok(sealed)
    }

    pub(in crate::infer) fn implement(
        &mut self,
        found: Value<'a>,
        wanted: Value<'a>,
        name: Name<'a>,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Value<'a>> {
        self.compare_values(
            found,
            wanted,
            Pair { specified: name, defined: name.span, occasion: Occasion::Signature(name.span) },
            bindings,
        )
    }

    /// The value must be at least as polymorphic as the signature says.
    fn compare_values(
        &mut self,
        found: Value<'a>,
        wanted: Value<'a>,
        pair: Pair<'a>,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Value<'a>> {
        let name = Name::new(pair.specified.text, pair.occasion.span());
        let wanted = match (&found, wanted) {
            (Value::Library(one), Value::Library(other)) if Rc::ptr_eq(one, &other) => {
                return Ok(found);
            }
            (_, Value::Sealed(wanted)) => wanted,
            (_, wanted) => Rc::new(self.scheme_of(wanted, name)?),
        };
        self.context.level += 1;
        let value = self.use_value(found, name)?;
        let variables: Vec<_> = wanted.parameters.iter().map(|_| self.fresh()).collect();
        self.context.level -= 1;
        let ty = self.unifier.types.instantiate(wanted.ty, &wanted.parameters, &variables);
        let (found, revealed) = (self.terms[value].ty, self.unifier.revealed(ty));
        let level = self.context.level;
        if !self.unifier.unify_if(found, revealed, |unifier| unifier.are_general(&variables, level))
        {
            let [[found], [wanted]] = [found, ty].map(|ty| self.show([ty]));
            let hint = if found == wanted { ", and is not polymorphic" } else { "" };
            return Err(pair.mismatch(
                Sort::Value,
                &format!("has type `{found}`{hint}"),
                &format!("asks for `{wanted}`"),
            ));
        }
        // Resolving the type itself would look through its veils.
        let variables: Vec<_> =
            variables.into_iter().map(|variable| self.unifier.follow(variable)).collect();
        let ty = self.unifier.types.instantiate(wanted.ty, &wanted.parameters, &variables);
        let (variable, arguments) = match self.terms[value].kind.clone() {
            ExpressionKind::Variable(variable, arguments) => (Some(variable), arguments),
            _ => (None, Vec::new()),
        };
        let parameters = self
            .unifier
            .generalise(&[&variables[..], &arguments, &[found]].concat(), level)
            .map_err(|_| too_large(name.span))?;
        let arguments =
            arguments.into_iter().map(|argument| self.unifier.resolve(argument)).collect();
        let implementation =
            Some(variable.map(|variable| (variable, arguments)).unwrap_or_else(|| {
                let variable = self.add_variable(&self.qualified(name.text), found);
                let (mut binding, ty) = (
                    Binding::monomorphic(self.pattern_for(name.span, variable), value),
                    self.unifier.resolve(found),
                );
                binding.parameters = parameters[..].into();
                let binder = &mut self.terms.variables[variable];
                (binder.ty, binder.parameters) = (ty, binding.parameters.clone());
                self.droppable.insert(variable);
                bindings.push(binding);
                (
                    variable,
                    parameters
                        .iter()
                        .map(|&parameter| self.unifier.types.variable(parameter))
                        .collect(),
                )
            }));
        Ok(Value::Sealed(Rc::new(Sealed { parameters, ty, implementation })))
    }

    pub(in crate::infer) fn scheme_of(
        &mut self,
        value: Value<'a>,
        name: Name<'a>,
    ) -> Inferred<Sealed> {
        self.context.level += 1;
        let value = self.use_value(value, name)?;
        self.context.level -= 1;
        let ty = self.unifier.resolve(self.terms[value].ty);
        let parameters =
            self.unifier.generalise(&[ty], self.context.level).map_err(|_| too_large(name.span))?;
        Ok(Sealed { parameters, ty, implementation: None })
    }
}
