//! Explaining why a name means nothing.

use super::scope::{Entry, Sort};
use super::{Failure, Inference, Library, lazy};
use crate::Diagnostic;
use crate::diagnostic::did_you_mean;
use crate::syntax::lazy::misplaced;
use crate::syntax::{Item, Name, absent};

impl Sort {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Value => "value",
            Self::Type => "type",
            Self::Constructor => "constructor",
            Self::Extension => "exception",
            Self::Field => "field",
            Self::Module => "module",
            Self::Signature => "module type",
        }
    }
}

impl<'a> Inference<'a> {
    pub(super) fn unknown(&mut self, sort: Sort, name: Name<'a>) -> Failure {
        let written = self.tree.written(name);
        let owner = match self.owner_of(name) {
            Ok(_) if self.suspects.has(name.text) => return Failure::Silent,
            Ok(owner) => owner,
            Err(failure) => return failure,
        };
        let noun = if sort == Sort::Value { "name" } else { sort.noun() };
        let error = Diagnostic::error(name.span, format!("unknown {noun} `{written}`"));
        if let (Sort::Value, None) = (sort, &owner)
            && let Some(error) = self.out_of_reach(name, &error)
        {
            return error.into();
        }
        let mut known: Vec<_> = owner.as_ref().map_or_else(
            || self.context.scope.names(sort).collect(),
            |owner| owner.names(sort).collect(),
        );
        match sort {
            Sort::Constructor if owner.is_none() => {
                known.extend(self.context.scope.names(Sort::Value))
            }
            Sort::Module if owner.is_none() => known.extend(self.outer_module_names()),
            _ => {}
        }
        let prefix = &written[..written.len() - name.text.len()];
        let known: Vec<_> = known.into_iter().map(|known| format!("{prefix}{known}")).collect();
        let similar = did_you_mean(&written, known.iter().map(String::as_str));
        // It may be a member of a module that has been opened.
        let opened = || {
            Library::names()
                .filter(|module| self.tree.uses_module(module))
                .find_map(|module| absent::for_name(&format!("{module}.{written}")))
        };
        if let Some(feature) = absent::for_name(&written).or_else(opened) {
            return feature
                .error(name.span)
                .maybe_help(similar.filter(|_| owner.is_none() && sort == Sort::Value))
                .into();
        }
        match (sort, owner) {
            (Sort::Module, None) => self.missing_unit(name, error.maybe_help(similar)),
            (_, None) => error.maybe_help(similar.or_else(|| self.other_hint(sort, name.text))),
            (_, Some(_)) => error.maybe_help(similar.or_else(|| {
                self.modules.hidden.contains(&(sort, name.text)).then(|| {
                    "a module gives out only what its signature or its `.mli` file lists".to_owned()
                })
            })),
        }
        .into()
    }

    /// The error for a value that exists, but not here.
    fn out_of_reach(&self, name: Name, error: &Diagnostic) -> Option<Diagnostic> {
        let is_it = |candidate: &Name| candidate.text == name.text;
        let mut defining = self
            .context
            .frame
            .defining
            .iter()
            .rev()
            .flat_map(|&pattern| self.tree.names_in(pattern));
        if let Some(itself) = defining.find(is_it) {
            let error = error.clone().also(itself.span, "this definition cannot see itself");
            return Some(error.help("write `let rec` to make a function recursive"));
        }
        let top_level = self.context.scope.file.items.iter().filter_map(|item| {
            if let Item::Let(declaration) = item {
                Some(self.names_defined(declaration))
            } else {
                None
            }
        });
        if let Some(later) =
            top_level.flatten().find(|later| is_it(later) && later.span.start > name.span.start)
        {
            let error = error.clone().also(later.span, "it is defined only later");
            return Some(
                error.help("move the definition up, or join the two with `let rec … and …`"),
            );
        }
        lazy::FORMS
            .iter()
            .any(|&(form, _)| form == name.text)
            .then(|| misplaced(name.text, name.span))
    }

    fn other_hint(&mut self, sort: Sort, name: &'a str) -> Option<String> {
        let instead = match name {
            "%" => "mod".to_owned(),
            "/=" => "<>".to_owned(),
            "++" => "@".to_owned(),
            "=>" => "fun x -> e".to_owned(),
            _ if name.len() > 1 && name.ends_with('-') => {
                return Some("put a space before a minus sign".to_owned());
            }
            _ => format!("{}.{name}", self.module_with(sort, name)?),
        };
        Some(format!("did you mean `{instead}`?"))
    }

    /// One of the program's modules, or else of the library's commonest.
    fn module_with(&mut self, sort: Sort, name: &'a str) -> Option<&'a str> {
        let scope = &self.context.scope;
        let has_it =
            |module: &&'a str| match scope.get(Sort::Module, module).map(|member| &member.entry) {
                Some(Entry::Module(module)) => module.has(sort, name),
                _ => false,
            };
        scope.names(Sort::Module).filter(has_it).min().or_else(|| {
            let common = [
                "List", "Array", "String", "Printf", "Char", "Option", "Hashtbl", "Sys", "Lazy",
                "Fun", "Scanf",
            ];
            common.into_iter().filter(|_| sort == Sort::Value).find(|module| {
                self.library_module(module).is_some_and(|module| module.has(sort, name))
            })
        })
    }
}
