//! Functors. The body is checked once, against its parameter's signature, and that Core is thrown
//! away. Each application goes through the body again, with the argument in the parameter's place.
//!
//! ```text
//! module F (X : S) = struct let y = X.x + 1 end
//! module A = F (M)                                ==>   let A.y = M.x + 1
//! ```
//!
//! The argument's types stay veiled until the copy is made, so it means just what was checked.

use std::rc::Rc;

use indexmap::IndexMap;

use super::inclusion::Occasion;
use super::{Identity, Kind, Module};
use crate::core::Binding;
use crate::infer::scope::{Entry, Scope, Sort, Structure};
use crate::infer::{Failure, Frame, Inference, Inferred};
use crate::limits::deeper;
use crate::syntax::{self, ModuleParameter};
use crate::types::{Data, Form, TypeVariable};
use crate::{Diagnostic, Span};

pub(in crate::infer) struct Functor<'a> {
    pub(super) scope: Scope<'a>,
    pub(super) parameter: ModuleParameter<'a>,
    pub(super) body: Body<'a>,
}

impl Inference<'_> {
    /// What stands between the parentheses after a functor's name.
    pub(in crate::infer) fn parameter_text(&self, functor: &Functor) -> String {
        functor.parameter.map_or(String::new(), |(name, signature)| {
            let span = functor.scope.file.tree[signature].span;
            format!(
                "{} : {}",
                name.text,
                if span.is_in_library() { "..." } else { self.sources.text_at(span) }
            )
        })
    }
}

#[derive(Clone)]
pub(super) enum Body<'a> {
    Code(syntax::Module),
    /// A signature's functor, with only its result's signature.
    Specified(syntax::Signature),
    /// The same over an implementation.
    Sealed(syntax::Signature, Sealing<'a>),
}

#[derive(Clone)]
pub(super) struct Sealing<'a> {
    pub(super) implementation: Module<'a>,
    /// The veils that it may see through.
    pub(super) lifted: Rc<[Data]>,
    /// Then the types that it gives are hidden only from the body of the functor that it is passed
    /// to.
    pub(super) is_argument: bool,
}

/// A functor, its argument, and the locally abstract types around them.
pub(super) type Key = (Identity, Identity, Vec<TypeVariable>);

/// The first application of some functor to some argument.
#[derive(Clone)]
pub(super) struct Application {
    result: Identity,
    declared: Rc<[Data]>,
}

/// Notes which module of an argument each one of the parameter stands for.
fn pair_up<'a>(formal: &Module<'a>, actual: &Module<'a>, pairs: &mut IndexMap<Identity, Identity>) {
    if pairs.insert(formal.identity, actual.identity).is_none()
        && let (Kind::Structure(formal), Kind::Structure(actual)) = (&formal.kind, &actual.kind)
    {
        for name in formal.names(Sort::Module) {
            let entries = [formal, actual]
                .map(|side| side.get(Sort::Module, name).map(|member| &member.entry));
            if let [Some(Entry::Module(formal)), Some(Entry::Module(actual))] = entries {
                deeper(|| pair_up(formal, actual, pairs));
            }
        }
    }
}

impl<'a> Inference<'a> {
    pub(super) fn functor(
        &mut self,
        parameter: ModuleParameter<'a>,
        body: Body<'a>,
        span: Span,
    ) -> Inferred<Module<'a>> {
        let mut scope = self.context.scope.clone();
        if let Some(origin) = scope.origin.strip_suffix('.') {
            scope.origin = parameter
                .map_or(String::new(), |(name, _)| format!("{origin}({}).", name.text))
                .into();
        }
        let functor = Rc::new(Functor { scope, parameter, body });
        self.check_functor(&functor, span)?;
        Ok(self.new_module(Kind::Functor(functor)))
    }

    pub(super) fn check_functor(&mut self, functor: &Functor<'a>, span: Span) -> Inferred<()> {
        if self.context.frame.is_copy || self.is_in_library() {
            return Ok(());
        }
        let errors = self.errors();
        self.trial(functor, span)?;
        if self.errors() == errors { Ok(()) } else { Err(Failure::Silent) }
    }

    /// What the functor gives for an argument of which only the signature is known.
    pub(in crate::infer) fn trial(
        &mut self,
        functor: &Functor<'a>,
        span: Span,
    ) -> Inferred<Module<'a>> {
        let site = self.imports.owns(functor.scope.file).then(|| self.position(span));
        let frame = Frame { site, ..self.inner_frame() };
        let work = |this: &mut Self| {
            let formal = functor
                .parameter
                .map(|(name, signature)| this.named(name, |this| this.instance(signature)));
            let formal = formal.transpose()?.map(|instance| instance.module);
            this.functor_body(functor, formal, span, &mut Vec::new())
        };
        self.inside(functor.scope.clone(), frame, work).map(|(result, _)| result)
    }

    fn functor_body(
        &mut self,
        functor: &Functor<'a>,
        formal: Option<Module<'a>>,
        span: Span,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Module<'a>> {
        if let (Some((name, _)), Some(formal)) = (functor.parameter, &formal) {
            self.context.scope.bind(Sort::Module, name, Entry::Module(formal.clone()));
        }
        match &functor.body {
            Body::Code(body) => self.module(*body, bindings),
            Body::Specified(result) => self.instance(*result).map(|instance| instance.module),
            Body::Sealed(result, Sealing { implementation, lifted, is_argument }) => {
                let argument = formal
                    .unwrap_or_else(|| self.new_module(Kind::Structure(Structure::default())));
                let specified = self.instance(*result)?;
                self.lifting(lifted, |this| {
                    let actual =
                        this.apply_functor(implementation, argument, [span; 2], bindings)?;
                    let (sealed, veils) =
                        this.seal(actual, specified, Occasion::Signature(span), bindings)?;
                    this.modules.to_reveal.extend(veils.into_iter().filter(|_| *is_argument));
                    Ok(sealed)
                })
            }
        }
    }

    pub(super) fn functor_application(
        &mut self,
        functor: syntax::Module,
        argument: syntax::Module,
        span: Span,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Module<'a>> {
        let place = self.first_word(self.tree[argument].span);
        // As in OCaml, the argument comes first.
        let (argument, functor) = (
            self.anonymously(|this| this.module(argument, bindings))?,
            self.anonymously(|this| this.module(functor, bindings))?,
        );
        self.apply_functor(&functor, argument, [self.first_word(span), place], bindings)
    }

    fn apply_functor(
        &mut self,
        module: &Module<'a>,
        argument: Module<'a>,
        [span, argument_span]: [Span; 2],
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Module<'a>> {
        let Kind::Functor(functor) = &module.kind else {
            return Err(Diagnostic::error(span, "this module is not a functor")
                .also(argument_span, "but it is given this argument")
                .into());
        };
        let (first, inner) = (self.context.declared.len(), self.modules.applications.len());
        let (actual, mut stands_for) = (argument.identity, IndexMap::new());
        let (formal, mut veils) = match functor.parameter {
            None => (None, Vec::new()),
            Some((name, signature)) => {
                let specified = self.again(&functor.scope, span, |this| {
                    this.context.frame.path = format!("{}.", name.text).into();
                    this.instance(signature)
                })?;
                let (formal, veils) = self.seal(
                    argument.clone(),
                    specified,
                    Occasion::Argument(argument_span),
                    bindings,
                )?;
                pair_up(&formal, &argument, &mut stands_for);
                (Some(formal), veils)
            }
        };
        let waiting = self.modules.to_reveal.len();
        let (before, spent) = (self.terms.expressions.len(), self.modules.copied);
        let result = self
            .again(&functor.scope, span, |this| this.functor_body(functor, formal, span, bindings));
        let result = result.map_err(|failure| self.at_application(failure, span))?;
        self.modules.copied =
            self.modules.copied.max(spent + self.terms.expressions.len() - before);
        if let Body::Code(_) = functor.body {
            veils.extend(self.modules.to_reveal.drain(waiting..));
        }
        veils
            .into_iter()
            .for_each(|veil| self.unifier.types.definitions[veil].veil.is_revealed = true);
        for (formal, actual) in stands_for {
            let [formal, actual] = [formal, actual].map(|side| self.modules.original(side));
            self.modules.arguments.extend((formal != actual).then_some((formal, actual)));
        }
        // What the body has applied to its parameter, it has applied to the argument.
        let is_outdated = |((functor, argument, _), _): &(&Key, &Application)| {
            [functor, argument].iter().any(|&side| self.modules.arguments.contains_key(side))
        };
        let inner = self.modules.applications[inner..].iter().filter(is_outdated);
        let inner: Vec<_> =
            inner.map(|(key, application)| (key.clone(), application.clone())).collect();
        for (key, application) in inner {
            self.identify(key, application);
        }
        let this = Application {
            result: result.identity,
            declared: self.context.declared[first..].into(),
        };
        Ok(Module {
            identity: self.identify((module.identity, actual, self.context.captured.clone()), this),
            ..result
        })
    }

    /// What was checked can still fail for one argument, or in one kind of program.
    fn at_application(&self, failure: Failure, span: Span) -> Failure {
        match failure {
            Failure::Report(error) if !self.context.frame.is_copy => {
                error.arising_from(span, "in this application").into()
            }
            failure => failure,
        }
    }

    /// As in OCaml, a functor gives the same types each time that it gets the same module.
    fn identify(&mut self, (functor, argument, captured): Key, this: Application) -> Identity {
        let key = (self.modules.original(functor), self.modules.original(argument), captured);
        let earlier = self.modules.applications.entry(key).or_insert(this.clone()).clone();
        let types = &mut self.unifier.types;
        let is_extensible = |&data: &Data| types.definition(data).form == Form::Extensible;
        if this.declared.len() != earlier.declared.len() || this.declared.iter().any(is_extensible)
        {
            return this.result;
        }
        for (&new, &old) in
            this.declared.iter().zip(&*earlier.declared).filter(|(new, old)| new != old)
        {
            if !types.definition(new).veil.is_revealed {
                let [own, other] = [new, old].map(|data| types.generic(data));
                let covers = Some(types.in_terms_of(old, other, own));
                let veil = &mut types.definitions[new].veil;
                (veil.covers, veil.is_revealed) = (covers, true);
            }
        }
        earlier.result
    }
}
