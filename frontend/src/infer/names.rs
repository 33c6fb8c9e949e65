//! Finding what a value's name means, and explaining why it means nothing.

use super::builtins::{BUILTINS, Builtin};

use super::prelude::{LABELLED_PRINT, LAZY_FIX, STRICT_FIX};
use super::scope::Value;
use super::{Failure, Inference, Inferred, lazy};
use crate::Diagnostic;
use crate::core::{Primitive, Variable};
use crate::diagnostic::did_you_mean;
use crate::syntax::lazy::{CHOICE, misplaced};
use crate::syntax::{FIX, Item, Name, absent};

pub(super) enum Meaning {
    Variable(Variable),
    Builtin(Builtin),
    Broken,
}

impl<'a> Inference<'a> {
    /// `has_label` says that the name is applied to a string literal, as in `print "label" n`.
    pub(super) fn look_up(&mut self, mut name: Name<'a>, has_label: bool) -> Inferred<Meaning> {
        match self.context.scope.value(name.text) {
            Some(Value::Variable(variable)) => return Ok(Meaning::Variable(variable)),
            Some(Value::Broken) => return Ok(Meaning::Broken),
            None => name.text = name.text.strip_prefix("Stdlib.").unwrap_or(name.text),
        }
        if self.is_hidden(name.text) {
            return if self.suspect_names.contains(name.text) {
                Ok(Meaning::Broken)
            } else {
                Err(self.unbound_value(name).into())
            };
        }
        if self.is_lazy() {
            lazy::refusal(name, self.context.site.is_some()).map_or(Ok(()), Err)?;
            if let Some(&(_, logic)) = lazy::FORMS.iter().find(|(form, _)| *form == name.text) {
                return Ok(Meaning::Builtin(Builtin::Primitive(Primitive::Logic(logic))));
            }
        }
        let is_in_prelude = self.context.site.is_some();
        if let Some(builtin) =
            Builtin::named(name.text, is_in_prelude).filter(|_| !self.prelude.defines(name.text))
        {
            builtin
                .strict_feature(is_in_prelude)
                .map_or(Ok(()), |feature| self.require_strict(name.span, feature))?;
            return Ok(Meaning::Builtin(builtin));
        }
        let wanted = match name.text {
            "print" if has_label => LABELLED_PRINT,
            FIX if self.is_lazy() => LAZY_FIX,
            FIX => STRICT_FIX,

            text => text,
        };
        match self.import(wanted, name.span)? {
            Some(variable) => Ok(Meaning::Variable(variable)),

            None if self.suspect_names.contains(name.text) => Ok(Meaning::Broken),
            None => Err(self.unbound_value(name).into()),
        }
    }

    fn unbound_value(&self, name: Name) -> Diagnostic {
        let error = Diagnostic::error(name.span, format!("unknown name `{}`", name.text));
        let is_it = |candidate: &Name| candidate.text == name.text;
        if let Some(itself) = self
            .context
            .defining
            .iter()
            .rev()
            .flat_map(|&pattern| self.tree.names_in(pattern))
            .find(is_it)
        {
            return error
                .also(itself.span, "this definition cannot see itself")
                .help("write `let rec` to make a function recursive");
        }
        let top_level = self.items.iter().filter_map(|item| {
            if let Item::Let(declaration) = item { Some(&declaration.bindings) } else { None }
        });
        let mut top_level =
            top_level.flatten().flat_map(|&(pattern, _)| self.tree.names_in(pattern));
        if let Some(later) =
            top_level.find(|later| is_it(later) && later.span.start > name.span.start)
        {
            return error
                .also(later.span, "it is defined only later")
                .help("move the definition up, or join the two with `let rec … and …`");
        }
        // `?x` is an optional argument, in OCaml.
        let is_label = name.text == CHOICE
            && self.source.text()[name.span.end as usize..].starts_with(char::is_alphabetic);
        if lazy::FORMS.iter().any(|&(form, _)| form == name.text) && !is_label {
            return misplaced(name.text, name.span);
        } else if let Some(feature) = absent::for_name(name.text) {
            let own = did_you_mean(name.text, self.context.scope.value_names());
            return feature.error(name.span).maybe_help(own);
        }
        let builtins = BUILTINS.iter().map(|&(name, _)| name);
        let known = self
            .context
            .scope
            .value_names()
            .chain(builtins)
            .chain(self.prelude.public_names())
            .filter(|known| !self.is_hidden(known));
        error.maybe_help(did_you_mean(name.text, known).or_else(|| self.other_hint(name.text)))
    }

    fn other_hint(&self, name: &str) -> Option<String> {
        let dotted = |known: &&str| known.split_once('.').is_some_and(|(_, last)| last == name);
        if let Some(full) = self.prelude.public_names().filter(dotted).min() {
            return Some(format!("did you mean `{full}`?"));
        } else if name.starts_with(char::is_uppercase) {
            let hint = "there are no modules: \
                the manual lists which of OCaml's `List.`, `Array.` and other names exist";
            return Some(hint.to_owned());
        }
        let instead = match name {
            "%" => "mod",
            "/=" => "<>",
            "++" => "@",
            "=>" => "fun x -> e",
            _ if name.len() > 1 && name.ends_with('-') => {
                return Some("put a space before a minus sign".to_owned());
            }
            _ => return None,
        };
        Some(format!("did you mean `{instead}`?"))
    }

    /// The error for an unknown type, constructor or field.
    pub(super) fn unknown(
        &self,
        sort: &str,
        name: Name,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Failure {
        if self.suspect_names.contains(name.text) {
            return Failure::Silent;
        }
        let plain = || {
            Diagnostic::error(name.span, format!("unknown {sort} `{}`", name.text))
                .maybe_help(did_you_mean(name.text, known))
        };
        absent::for_name(name.text).map_or_else(plain, |feature| feature.error(name.span)).into()
    }
}
