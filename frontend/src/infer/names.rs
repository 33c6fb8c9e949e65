//! Finding what a name means.

use super::builtins::Builtin;
use super::modules::{Kind, Module};
use super::scope::{Entry, Sort, Structure, TypeName, Value};
use super::{Failure, Inference, Inferred, lazy};
use crate::syntax::{FIX, Name};

impl<'a> Inference<'a> {
    /// The module before the name's last dot, if there is one.
    pub(super) fn owner_of(&mut self, name: Name<'a>) -> Inferred<Option<Structure<'a>>> {
        name.owner.map(|owner| self.structure(owner, &mut Vec::new())).transpose()
    }

    pub(super) fn try_find(&mut self, sort: Sort, name: Name<'a>) -> Inferred<Option<Entry<'a>>> {
        let dotted = (name.owner.is_some() && !self.tree.dotted_names.is_empty())
            .then(|| self.tree.dotted_names.get(&*self.tree.written(name)));
        if let Some(member) = dotted.flatten().and_then(|text| self.context.scope.get(sort, text)) {
            return Ok(Some(member.entry.clone()));
        }
        let owner = self.owner_of(name)?;
        self.note_name(sort, name, owner.as_ref());
        let member = owner.as_ref().map_or_else(
            || self.context.scope.get(sort, name.text),
            |owner| owner.get(sort, name.text),
        );
        Ok(member.map(|member| member.entry.clone()))
    }

    /// Never gives [`Entry::Broken`].
    pub(super) fn find(&mut self, sort: Sort, name: Name<'a>) -> Inferred<Entry<'a>> {
        match self.try_find(sort, name)? {
            None => Err(self.unknown(sort, name)),
            Some(Entry::Broken) => Err(Failure::Silent),
            Some(entry) => Ok(entry),
        }
    }

    pub(super) fn find_type(&mut self, name: Name<'a>) -> Inferred<TypeName> {
        let Entry::Type(found) = self.find(Sort::Type, name)? else {
            unreachable!("it has that sort")
        };
        Ok(found)
    }

    /// One that the scope lacks is another file, or else the library's.
    pub(super) fn find_module(&mut self, name: Name<'a>) -> Inferred<Module<'a>> {
        let outer = match (self.try_find(Sort::Module, name)?, name.owner) {
            (Some(Entry::Module(module)), _) => return Ok(module),
            (Some(_), _) => return Err(Failure::Silent),
            (None, None) if let Some(unit) = self.unit_named(name)? => Some(unit),
            (None, Some(owner)) => match self.module(owner, &mut Vec::new())? {
                Module { identity, kind: Kind::Structure(_) }
                    if self.is_standard_module(identity) =>
                {
                    self.library_module(name.text)
                }
                _ => None,
            },
            (None, None) => self.library_module(name.text),
        };
        outer.ok_or_else(|| self.unknown(Sort::Module, name))
    }

    /// `None` if its definition had an error.
    pub(super) fn find_value(&mut self, name: Name<'a>) -> Inferred<Option<Value<'a>>> {
        match self.try_find(Sort::Value, name) {
            Ok(Some(Entry::Value(value))) => Ok(Some(value)),
            Ok(None) if name.text == FIX && name.owner.is_none() && !self.is_ocaml_code() => {
                Ok(Some(self.library_value("Private.fixed_point")))
            }
            Ok(None) if let failure @ Failure::Report(_) = self.unknown(Sort::Value, name) => {
                Err(failure)
            }
            Ok(_) | Err(Failure::Silent) => Ok(None),
            Err(failure) => Err(failure),
        }
    }

    /// Brings in what the library defines, and sees that the program may use it.
    pub(super) fn obtain(&mut self, mut value: Value<'a>, name: Name<'a>) -> Inferred<Value<'a>> {
        if let (true, Value::Library(_) | Value::Builtin(_)) = (self.is_lazy(), &value) {
            let text =
                if let Value::Library(deferred) = &value { &deferred.name } else { name.text };
            lazy::refusal(text, name.span, self.is_in_library()).map_or(Ok(()), Err)?;
        }
        if let Value::Library(deferred) = value {
            value = self.import(&deferred, name.span)?;
        }
        if let Value::Builtin(builtin) = value
            && let Some(feature) = Builtin::strict_feature(builtin, self.is_in_library())
        {
            self.require_strict(name.span, feature)?;
        }
        Ok(value)
    }
}
