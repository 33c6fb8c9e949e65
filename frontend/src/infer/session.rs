//! Checking a program a phrase at a time, for a REPL.
//!
//! Any later phrase may use an earlier one's text, as a functor's body is used. So each is kept for
//! as long as the process runs.

use std::ops::Range;

use super::blame::Blame;
use super::modules::{Kind, Module};
use super::probe::Probe;
use super::restriction::Restriction;
use super::scope::{Entry, Scope, Sort, Structure, TypeName, Value};
use super::survey::Survey;
use super::unify::Checkpoint;
use super::{Completion, Failure, Inference, Inferred, Inquiry, Library, Unit};
use crate::analysis::{READING, error_offsets, tidy};
use crate::core::{self, Binding, ExpressionKind, Terms, Variable};
use crate::syntax::{self, File, Item, Let, Name, PatternKind};
use crate::types::{Memo, Type, TypeVariable, Types, Unveiling};
use crate::{Diagnostic, Dialect, Loaded, Outline, Pair, Reader, Source, Sources, Span};

pub struct Checker {
    inference: Inference<'static>,
    reader: Reader,
    /// Every file and phrase so far, for drawing diagnostics.
    files: Vec<Source>,
    /// The variables that have been shown as `'_weak1` and so on.
    weak: Vec<TypeVariable>,
    /// How many expressions and patterns have their final types.
    finished: [usize; 2],
}

pub struct Phrase {
    pub warnings: Vec<Diagnostic>,
    /// What it needs of the library and has not had before.
    pub imports: core::Expression,
    pub steps: Vec<Step>,
}

/// One item of a phrase.
pub struct Step {
    pub code: core::Expression,
    pub announcements: Vec<Announcement>,
    /// Where it is in the phrase's text, if it is an expression.
    pub expression: Option<Range<usize>>,
    before: Snapshot,
}

/// Such as `val x : int`.
pub struct Announcement {
    pub text: String,
    /// The variable whose value follows it, and the type to show that at.
    pub value: Option<(Variable, Type)>,
}

#[derive(Clone)]
struct Snapshot {
    scope: Scope<'static>,
    units: Vec<&'static str>,
}

fn forever<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

impl Checker {
    pub fn new(reader: Reader) -> Self {
        let sources =
            forever(Sources::from(Source::decode("toplevel", b"").expect("no text is valid")));
        let units = reader.units(sources, false, syntax::parse).leak();
        let parsed = reader.parsed(sources, units, forever(Library::new()));
        let mut inference = Inference::new(
            parsed,
            forever(Survey::open(parsed)),
            Restriction::of(reader.evaluation),
        );
        inference.modules.enter_main();
        inference.set_scope(inference.starting_scope(parsed.main(), ""));
        Self {
            inference,
            reader,
            files: sources.files().to_vec(),
            weak: Vec::new(),
            finished: [0; 2],
        }
    }

    pub fn files(&self) -> &[Source] {
        &self.files
    }

    /// Tells which file or phrase a position is in.
    pub fn outline(&self) -> Outline {
        Outline::new(Vec::new(), self.files.iter().map(Source::part).collect())
    }

    /// What the steps refer to.
    pub fn program(&mut self) -> (&Terms, &mut Types) {
        (&self.inference.terms, &mut self.inference.unifier.types)
    }

    /// A phrase that is rejected changes nothing. `find` gives the files of other modules.
    pub fn check(
        &mut self,
        text: Source,
        dialect: Dialect,
        find: &mut dyn FnMut(&str) -> Pair<Loaded>,
    ) -> Result<Phrase, Vec<Diagnostic>> {
        let (reader, earlier) = (Reader { dialect, ..self.reader }, self.inference.sources);
        let sources = self.gather(earlier.followed_by(text), dialect, find);
        self.files.extend_from_slice(sources.files());
        let (start, first_variable) = (self.mark(), self.inference.unifier.types.new_variable());
        self.inference.inquiry = Inquiry::Blame(Box::new(Blame::new(reader.effort.budget())));
        let steps = self.items(reader, sources);
        let disputes = self.inference.take_disputes();
        self.inference.inquiry = Inquiry::None;
        let mut diagnostics = std::mem::take(&mut self.inference.diagnostics);
        if error_offsets(&diagnostics).is_empty()
            && let Ok(steps) = steps
        {
            self.inference.unifier.decide_numbers(first_variable, self.inference.default_number);
            return Ok(self.finish(steps, diagnostics));
        }
        self.undo(&start);
        let mut left = reader.effort.budget() / READING / 4;
        let mut recheck = |edited: Sources| {
            left = left.checked_sub(1 + edited.main().text().len() / READING)?;
            let _ = self.items(reader, forever(edited));
            let errors = error_offsets(&std::mem::take(&mut self.inference.diagnostics));
            self.undo(&start);
            Some(errors)
        };
        disputes
            .into_iter()
            .for_each(|dispute| dispute.settle(&mut diagnostics, sources, &mut recheck));
        self.inference.sources = sources;
        tidy(&mut diagnostics);
        Err(diagnostics)
    }

    /// Forgets the definitions from this step on, since it did not run to its end. What it has
    /// decided about weak variables stands, since its effects do.
    pub fn abandon(&mut self, step: &Step) {
        self.restore(&step.before);
    }

    /// What a name or a path means, as each sort of thing.
    pub fn show(&mut self, path: &str, find: &mut dyn FnMut(&str) -> Pair<Loaded>) -> Vec<String> {
        self.tentatively(path, find, |this, _| {
            let text: &'static str = this.inference.sources.main().text().trim();
            let (modules, last) = match text.strip_suffix(')').and_then(|text| text.split_once('('))
            {
                Some((modules, operator)) => (modules, operator.trim()),
                None => text.split_at(
                    text.rfind('.')
                        .filter(|_| text.starts_with(char::is_uppercase))
                        .map_or(0, |dot| dot + 1),
                ),
            };
            let (place, inference) = (this.inference.sources.main().start(), &mut this.inference);
            for module in modules.split_terminator('.') {
                let Ok(Module { kind: Kind::Structure(inner), .. }) =
                    inference.find_module(Name::new(module, place))
                else {
                    return Vec::new();
                };
                inference.context.scope = Scope::new(inference.context.scope.file);
                inference.context.scope.open(&inner);
            }
            let name = Name::new(last, place);
            let sorts = [
                Sort::Value,
                Sort::Type,
                Sort::Extension,
                Sort::Constructor,
                Sort::Module,
                Sort::Signature,
            ];
            let mut lines = Vec::new();
            for sort in sorts {
                let entry = match sort {
                    Sort::Module => inference.find_module(name).ok().map(Entry::Module),
                    _ => inference.try_find(sort, name).ok().flatten(),
                };
                lines.extend(entry.and_then(|entry| match (sort, &entry) {
                    (Sort::Constructor, Entry::Constructor(constructor)) if lines.is_empty() => {
                        let owner = TypeName::of(constructor.data, &mut inference.unifier.types);
                        let name =
                            inference.unifier.types.definition(constructor.data).name.clone();
                        Some(inference.type_declaration(name.rsplit('.').next()?, &owner))
                    }
                    _ => inference.specification((sort, name, &entry), &mut this.weak, 0),
                }));
            }
            lines
        })
    }

    /// The names that a word such as `List.fo` may go on to.
    pub fn complete(
        &mut self,
        word: &str,
        find: &mut dyn FnMut(&str) -> Pair<Loaded>,
    ) -> Vec<Completion> {
        self.tentatively(&format!("{word}x"), find, |this, sources| {
            let offset = sources.main().first_offset + word.len() as u32;
            this.inference.inquiry = Inquiry::Probe(Box::new(Probe::new(offset, true)));
            let _ = this.items(this.reader, sources);
            this.inference.insight().completions
        })
    }

    fn tentatively<T: Default>(
        &mut self,
        text: &str,
        find: &mut dyn FnMut(&str) -> Pair<Loaded>,
        work: impl FnOnce(&mut Self, &'static Sources) -> T,
    ) -> T {
        let Ok(source) = Source::decode("toplevel", text.as_bytes()) else { return T::default() };
        let (earlier, start) = (self.inference.sources, self.mark());
        let sources = self.gather(earlier.followed_by(source), self.reader.dialect, find);
        self.files.extend_from_slice(sources.files());
        self.enter(self.reader, sources);
        let result = work(self, sources);
        self.inference.diagnostics.clear();
        self.undo(&start);
        result
    }

    fn gather(
        &self,
        mut sources: Sources,
        dialect: Dialect,
        find: &mut dyn FnMut(&str) -> Pair<Loaded>,
    ) -> &'static Sources {
        let known = self.inference.modules.finished_units();
        sources.gather(dialect, None, &mut |name| match known.contains(&name) {
            true => Pair { implementation: None, interface: None },
            false => find(name),
        });
        forever(sources)
    }

    fn snapshot(&self) -> Snapshot {
        Snapshot {
            scope: self.inference.context.scope.clone(),
            units: self.inference.modules.finished_units(),
        }
    }

    fn restore(&mut self, Snapshot { scope, units }: &Snapshot) {
        self.inference.set_scope(scope.clone());
        self.inference.modules.keep_units(units);
    }

    fn mark(&mut self) -> (Snapshot, Checkpoint) {
        (self.snapshot(), self.inference.unifier.checkpoint())
    }

    fn undo(&mut self, (snapshot, checkpoint): &(Snapshot, Checkpoint)) {
        self.restore(snapshot);
        let inference = &mut self.inference;
        inference.unifier.roll_back(*checkpoint);
        inference.reviews.clear();
        inference.context.rolls.clear();
        inference.externals.clear();
        (inference.suspects, inference.naturals) = Default::default();
    }

    /// Goes on in the first of these files, with the same names in scope.
    fn enter(&mut self, reader: Reader, sources: &'static Sources) -> &'static File<'static> {
        let (units, inference): (&'static [Unit], _) = (
            reader.units(sources, reader.prefers_files(), syntax::parse).leak(),
            &mut self.inference,
        );
        inference.modules.keep_units(&inference.modules.finished_units());
        for unit in &units[1..] {
            if !inference.modules.has_unit(unit.name) {
                inference.modules.add_unit(unit);
            }
        }
        let (file, _) = units[0].implementation().expect("a phrase has its text");
        let mut scope = inference.context.scope.clone();
        (scope.file, inference.sources, inference.matched_tuple) = (file, sources, None);
        inference.set_scope(scope);
        file
    }

    fn items(&mut self, reader: Reader, sources: &'static Sources) -> Inferred<Vec<Checked>> {
        let (file, mut steps) = (self.enter(reader, sources), Vec::new());
        self.inference.diagnostics.extend(file.errors.iter().cloned());
        for item in &file.items {
            let (before, mut bindings, mut result) = (self.snapshot(), Vec::new(), None);
            self.inference.context.frame.exports = Default::default();
            self.inference.recovering(item, |this| match *item {
                Item::Expression(expression) => {
                    this.result(expression, &mut bindings).map(|variable| result = Some(variable))
                }
                // OCaml's toplevel shows the value of `let _ = …`.
                Item::Let(Let { recursive: false, bindings: ref all })
                    if let [(pattern, value)] = all[..]
                        && matches!(this.tree[pattern].kind, PatternKind::Any)
                        && !this.is_lazy() =>
                {
                    this.result(value, &mut bindings).map(|variable| result = Some(variable))
                }
                _ => this.item(item, &mut bindings),
            })?;
            bindings.splice(..0, self.inference.modules.take_started());
            let expression = file.tree.extent(item).filter(|_| matches!(item, Item::Expression(_)));
            steps.push(Checked {
                before,
                bindings,
                result,
                expression,
                defined: std::mem::take(&mut self.inference.context.frame.exports),
            });
        }
        let inference = &mut self.inference;
        inference.diagnostics.extend(inference.unsettled_roll());
        if let Some(&(external, span)) = inference.externals.first() {
            let problem =
                format!("an interpreter cannot call the C function `{}`", external.symbol());
            inference.diagnostics.push(Diagnostic::error(span, problem));
            return Err(Failure::Silent);
        }
        Ok(steps)
    }

    fn finish(&mut self, items: Vec<Checked>, mut warnings: Vec<Diagnostic>) -> Phrase {
        let (inference, weak) = (&mut self.inference, &mut self.weak);
        let span = inference.sources.main().start();
        let block = |inference: &mut Inference, bindings| {
            let unit = inference.unit(span);
            inference.add(span, Type::UNIT, ExpressionKind::Block(bindings, unit))
        };
        let mut steps = Vec::new();
        for Checked { before, bindings, result, expression, defined } in items {
            let mut announcements = Vec::new();
            for member @ (_, _, entry) in defined.members() {
                let value = match entry {
                    Entry::Value(Value::Variable(variable)) => {
                        Some((*variable, inference.terms[*variable].ty))
                    }
                    Entry::Value(Value::Sealed(sealed)) => {
                        sealed.implementation.as_ref().map(|(variable, _)| (*variable, sealed.ty))
                    }
                    _ => None,
                };
                announcements.extend(
                    inference
                        .specification(member, weak, 0)
                        .map(|text| Announcement { text, value }),
                );
            }
            announcements.extend(result.map(|variable| {
                let ty = inference.terms[variable].ty;
                Announcement {
                    text: format!("- : {}", inference.show_scheme(ty, weak)),
                    value: Some((variable, ty)),
                }
            }));
            for (_, ty) in
                announcements.iter_mut().filter_map(|announcement| announcement.value.as_mut())
            {
                *ty = inference.unifier.resolve_numbers(
                    *ty,
                    &mut Memo::default(),
                    inference.default_number,
                );
            }
            steps.push(Step {
                code: block(inference, bindings),
                announcements,
                expression: expression.map(|span| inference.sources.main().own_range(span)),
                before,
            });
        }
        // Each phrase may have added exceptions.
        let site = inference.context.frame.site.replace(crate::Position::NONE);
        inference.define_describer(span);
        inference.context.frame.site = site;
        let imports = std::mem::take(&mut inference.imports.bindings);
        let imports = block(inference, imports);
        inference.settle_types_after(self.finished);
        std::mem::take(&mut inference.reviews)
            .into_iter()
            .for_each(|review| inference.review(review));
        self.finished = [inference.terms.expressions.len(), inference.terms.patterns.len()];
        inference.naturals = Default::default();
        warnings.append(&mut inference.diagnostics);
        tidy(&mut warnings);
        Phrase { warnings, imports, steps }
    }
}

/// An item that has been checked.
struct Checked {
    before: Snapshot,
    bindings: Vec<Binding>,
    /// What an expression's value is bound to.
    result: Option<Variable>,
    expression: Option<Span>,
    defined: Structure<'static>,
}

impl Inference<'_> {
    /// Binds an expression's value, and generalises its type as far as a `let` would.
    fn result(
        &mut self,
        expression: syntax::Expression,
        bindings: &mut Vec<Binding>,
    ) -> Inferred<Variable> {
        let (span, level) = (self.tree[expression].span, self.context.level);
        self.context.frame.type_variables.clear();
        (self.context.level, self.context.frame.annotation_level) = (level + 1, level + 1);
        let (value, ty) = self.infer(expression)?;
        self.settle_rolls()?;
        self.context.level = level;
        if !self.is_value(expression) {
            let weak = self.weak_variables(vec![(ty, false)]);
            weak.into_iter().for_each(|variable| self.unifier.hold(variable, level));
        }
        let variable = self.add_variable("result", ty);
        bindings.push(Binding::monomorphic(self.pattern_for(span, variable), value));
        Ok(variable)
    }

    /// Variables keep their types, through which later phrases see what is abstract or still weak.
    fn settle_types_after(&mut self, [expressions, patterns]: [usize; 2]) {
        let (mut memo, mut unveiling, unifier) =
            (Memo::default(), Unveiling::complete(), &mut self.unifier);
        let expressions =
            self.terms.expressions.values_mut().skip(expressions).map(|node| &mut node.ty);
        for ty in expressions
            .chain(self.terms.patterns.values_mut().skip(patterns).map(|node| &mut node.ty))
        {
            let resolved = unifier.resolve_numbers(*ty, &mut memo, self.default_number);
            *ty = unveiling.apply(&mut unifier.types, resolved);
        }
        self.undo_needless_copies();
    }
}
