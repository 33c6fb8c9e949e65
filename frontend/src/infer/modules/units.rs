//! Files as modules. Each is checked when it is first needed, and so starts before those that need it.

use super::inclusion::Occasion;
use super::{Kind, Module, Modules};
use crate::core::Binding;
use crate::infer::scope::{Entry, Sort, Structure, Value};
use crate::infer::{Failure, Frame, Inference, Inferred, Parsed};
use crate::infer::{Library, lazy};
use crate::sources::Pair;
use crate::syntax::{File, Item, Name};
use crate::{Diagnostic, Dialect, Span};

/// A module's files, and the place at the start of each.
pub(crate) struct Unit<'a> {
    pub(crate) name: &'a str,
    pub(crate) files: Pair<Result<(File<'a>, Span), Diagnostic>>,
}

#[derive(Clone)]
pub(super) enum Progress<'a> {
    Waiting,
    Started,
    Done(Module<'a>),
    Failed,
}

impl<'a> Unit<'a> {
    pub(crate) fn implementation(&self) -> Option<&(File<'a>, Span)> {
        self.files.implementation.as_ref()?.as_ref().ok()
    }
}

impl<'a> Modules<'a> {
    /// For a session, whose phrases are read as if they were in the main file.
    pub(in crate::infer) fn enter_main(&mut self) {
        self.progress[0] = Progress::Started;
        self.chain.push((0, Span::default()));
    }

    pub(in crate::infer) fn has_unit(&self, name: &str) -> bool {
        self.units.iter().any(|unit| unit.name == name)
    }

    pub(in crate::infer) fn add_unit(&mut self, unit: &'a Unit<'a>) {
        self.units.push(unit);
        self.progress.push(Progress::Waiting);
    }

    /// The bindings of the units that have been read since the last call.
    pub(in crate::infer) fn take_started(&mut self) -> Vec<Binding> {
        std::mem::take(&mut self.started)
    }

    pub(in crate::infer) fn finished_units(&self) -> Vec<&'a str> {
        let all = self.units.iter().zip(&self.progress);
        all.filter(|(_, progress)| matches!(progress, Progress::Done(_)))
            .map(|(unit, _)| unit.name)
            .collect()
    }

    /// Forgets the other units but these, so that their files are read again if they are needed.
    pub(in crate::infer) fn keep_units(&mut self, names: &[&str]) {
        let all = self.units.drain(..).zip(self.progress.drain(..)).enumerate();
        let kept = all.filter(|(index, (unit, _))| *index == 0 || names.contains(&unit.name));
        (self.units, self.progress) = kept.map(|(_, pair)| pair).unzip();
        self.started.clear();
    }
}

impl<'a> Parsed<'a> {
    pub(in crate::infer) fn main(self) -> &'a File<'a> {
        &self.units[0].implementation().expect("the main file has been read").0
    }
}

impl<'a> Inference<'a> {
    /// Gives the bindings of the whole program.
    pub(in crate::infer) fn main_unit(&mut self) -> Vec<Binding> {
        if let Err(failure) = self.start_unit(0, Span::default()) {
            self.report_failure(failure);
        }
        std::mem::take(&mut self.modules.started)
    }

    /// The name of the module whose file holds the place.
    pub(in crate::infer) fn unit_name(&self, span: Span) -> String {
        crate::sources::module_name(self.sources.at(span.start))
    }

    pub(in crate::infer) fn outer_module_names(&self) -> impl Iterator<Item = &'a str> {
        let library = Library::names().chain(self.is_lazy().then_some(lazy::SEARCH));
        self.modules.units[1..].iter().map(|unit| unit.name).chain(library)
    }

    /// The module in another file, if there is one. A file's own name means the library's module.
    pub(in crate::infer) fn unit_named(&mut self, name: Name<'a>) -> Inferred<Option<Module<'a>>> {
        let index = self.modules.units.iter().position(|unit| unit.name == name.text);
        let Some(index) = index.filter(|_| !self.is_in_library()) else { return Ok(None) };
        if let Some((_, start)) = self.modules.units[index].implementation() {
            self.note_definition(name.span, *start);
        }
        let is_own = index == 0 || self.unit_name(name.span) == name.text;
        match &self.modules.progress[index] {
            _ if is_own && self.has_module(name.text) => Ok(None),
            Progress::Done(module) => Ok(Some(module.clone())),
            Progress::Failed => Err(Failure::Silent),
            Progress::Started => Err(self.cycle(index, name.span).into()),
            Progress::Waiting => self.start_unit(index, name.span).map(Some),
        }
    }

    /// Marks each use in the chain from the unit at `first`, and gives the chain in words.
    fn with_chain(&self, error: Diagnostic, first: usize, last: &str) -> (Diagnostic, String) {
        let (chain, name) =
            (&self.modules.chain[first..], |index: usize| self.modules.units[index].name);
        let error = chain.windows(2).fold(error, |error, pair| {
            error.also(pair[1].1, format!("`{}` needs `{}`", name(pair[0].0), name(pair[1].0)))
        });
        let names: Vec<_> = chain.iter().map(|&(index, _)| name(index)).chain([last]).collect();
        (error, names.join(" -> "))
    }

    fn cycle(&self, index: usize, span: Span) -> Diagnostic {
        let (name, chain) = (self.modules.units[index].name, &self.modules.chain);
        let first = chain.iter().position(|&(started, _)| started == index).unwrap_or(0);
        let error = Diagnostic::error(span, format!("the module `{name}` needs itself"));
        if first + 1 == chain.len() {
            return error.help(format!("this file is that module: leave out `{name}.`"));
        }
        let (error, words) =
            self.with_chain(error.label(format!("this needs `{name}`")), first, name);
        error.help(format!("the cycle is {words}; move what they share into a file of its own"))
    }

    pub(in crate::infer) fn missing_unit(&self, name: Name, error: Diagnostic) -> Diagnostic {
        let mut stem = name.text.to_owned();
        stem.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
        let (error, words) = self.with_chain(error, 0, name.text);
        let error = error.help(format!("there is no `{stem}.ml` or `{stem}.pcf` beside the main file, or in a folder given with `-I`"));
        let hint = "a lazy program has a `Search` of its own: end the file's name with `.lpcf`";
        let error = error.maybe_help((name.text == lazy::SEARCH).then(|| hint.to_owned()));
        error.maybe_help((self.modules.chain.len() > 1).then(|| format!("the chain is {words}")))
    }

    fn start_unit(&mut self, index: usize, span: Span) -> Inferred<Module<'a>> {
        self.modules.progress[index] = Progress::Started;
        self.modules.chain.push((index, span));
        let (lifted, mut bindings) = (std::mem::take(&mut self.modules.lifted), Vec::new());
        let module = self.read_unit(index, span, &mut bindings);
        self.modules.lifted = lifted;
        self.modules.chain.pop();
        self.modules.started.extend(bindings);
        self.modules.progress[index] =
            module.as_ref().map_or(Progress::Failed, |module| Progress::Done(module.clone()));
        module
    }

    fn read_unit(
        &mut self,
        index: usize,
        span: Span,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Module<'a>> {
        let Unit { name, files } = self.modules.units[index];
        let [implementation, interface] = [&files.implementation, &files.interface].map(|file| {
            file.as_ref().map(Result::as_ref).transpose().map_err(|error| {
                error.clone().or_at(span, format!("the module `{name}` is needed here"))
            })
        });
        let (implementation, interface) = (implementation?, interface?);
        if self.is_lazy() && implementation.is_some_and(|(file, _)| file.dialect == Dialect::Ocaml)
        {
            return Err(Diagnostic::error(span, "a lazy program cannot use a `.ml` file")
                .help("end its name with `.pcf`")
                .into());
        }
        let structure = match implementation {
            Some((file, _)) if index == 0 => {
                self.in_file(file, index, |this| this.main_items(bindings))?.1
            }
            Some((file, _)) => {
                self.in_file(file, index, |this| this.items(&file.items, bindings))?.1
            }
            None => Structure::default(),
        };
        if index == 0 {
            self.main_exports = structure.clone();
        }
        let module = self.new_module(Kind::Structure(structure));
        let Some((file, _)) = interface else { return Ok(module) };
        let sealed = self.in_file(file, index, |this| {
            let [Item::Signature(_, signature)] = file.items[..] else {
                return Err(Failure::Silent);
            };
            let specified = this.instance(signature)?;
            match (implementation, &specified.module.kind) {
                (Some(&(_, start)), _) => this
                    .seal(module, specified, Occasion::Signature(start), bindings)
                    .map(|(sealed, _)| sealed),
                (None, Kind::Structure(types))
                    if [Sort::Value, Sort::Extension, Sort::Module]
                        .into_iter()
                        .all(|sort| types.names(sort).next().is_none()) =>
                {
                    Ok(specified.module)
                }
                (None, _) => Err(this
                    .missing_unit(
                        Name::new(name, span),
                        Diagnostic::error(
                            span,
                            format!("the module `{name}` has an interface, but no implementation"),
                        ),
                    )
                    .into()),
            }
        });
        sealed.map(|(module, _)| module)
    }

    fn in_file<T>(
        &mut self,
        file: &'a File<'a>,
        index: usize,
        work: impl FnOnce(&mut Self) -> Inferred<T>,
    ) -> Inferred<(T, Structure<'a>)> {
        self.diagnostics.extend(file.errors.iter().cloned());
        let prefix = format!("{}.", self.modules.units[index].name);
        let scope = self.starting_scope(
            file,
            if index == 0 && file.dialect != Dialect::Ocaml { "" } else { &prefix },
        );
        let frame =
            Frame { path: if index == 0 { "" } else { &prefix }.into(), ..Frame::default() };
        let (result, mut inner) = self.apart(scope, frame, work);
        self.context.rolls.append(&mut inner.rolls);
        result.map(|result| (result, inner.frame.exports))
    }

    /// These have their types listed, and in a lazy program end in the goal.
    fn main_items(&mut self, bindings: &mut Vec<Binding>) -> Inferred<()> {
        let items = &self.context.scope.file.items;
        for (index, item) in items.iter().enumerate() {
            self.recovering(item, |this| {
                let &Item::Expression(expression) = item else {
                    let earlier = std::mem::take(&mut this.context.frame.exports);
                    let outcome = this.item(item, bindings);
                    let defined = std::mem::replace(&mut this.context.frame.exports, earlier);
                    this.context.frame.exports.include(&defined);
                    return outcome.map(|()| this.list(&defined, ""));
                };
                this.context.frame.type_variables.clear();
                this.context.frame.annotation_level = 0;
                let ty = if this.is_lazy() && index + 1 == items.len() {
                    this.goal(expression)?
                } else {
                    let (binding, ty) = this.expression_item(expression)?;
                    bindings.push(binding);
                    ty
                };
                this.signature.push((None, ty));
                this.settle_rolls()
            })?;
        }
        Ok(())
    }

    /// Adds its values to those that `pcf check` shows, apart from the library's. A module with two
    /// names is shown once.
    fn list(&mut self, structure: &Structure<'a>, prefix: &str) {
        const LONGEST_PREFIX: usize = 100;
        for (_, name, entry) in structure.members() {
            let ty = match entry {
                Entry::Value(Value::Variable(variable)) => self.terms[*variable].ty,
                Entry::Value(Value::Sealed(sealed)) => sealed.ty,
                Entry::Module(Module { kind: Kind::Structure(inner), identity })
                    if prefix.len() < LONGEST_PREFIX && self.modules.listed.insert(*identity) =>
                {
                    self.list(inner, &format!("{prefix}{}.", name.text));
                    continue;
                }
                _ => continue,
            };
            self.signature.push((Some(format!("{prefix}{}", name.text)), ty));
        }
    }
}
