//! What an editor asks about one place in a program.
//!
//! The program is checked as usual, except that an expression with an error just has any type. So
//! the answer is there while the text is being written.

use super::modules::{Kind, Module};
use super::scope::{Entry, Sort, Structure, Value};
use super::{Inference, Inferred, Inquiry, Reason};
use crate::syntax::{self, Name, SymbolKind};
use crate::types::{Head, Type};
use crate::{Span, core};

/// Finding a type may mean checking a part of the library, so a longer list goes without.
const MOST_TYPED: usize = 150;

/// What is at a place.
#[derive(Default)]
pub struct Insight {
    /// The innermost name or expression there, and its type as the user would write it.
    pub description: Option<(Span, String)>,
    pub definition: Option<Span>,
    /// The names in scope that start as the name there does.
    pub completions: Vec<Completion>,
}

pub struct Completion {
    pub name: String,
    pub kind: SymbolKind,
    pub ty: Option<String>,
}

#[derive(Default)]
pub(super) struct Probe<'a> {
    offset: u32,
    wants_completions: bool,
    typed: Option<(Span, Type)>,
    named: Option<(Name<'a>, Entry<'a>)>,
    definition: Option<Span>,
    choices: Option<Vec<(Sort, &'a str, Option<Entry<'a>>)>>,
}

impl Probe<'_> {
    pub(super) fn new(offset: u32, wants_completions: bool) -> Self {
        Self { offset, wants_completions, ..Self::default() }
    }
}

impl<'a> Inference<'a> {
    pub(super) fn is_probing(&self) -> bool {
        matches!(self.inquiry, Inquiry::Probe(_))
    }

    /// A place at the end of a name is in it only for completing it.
    fn probe_at(&mut self, span: Span) -> Option<&mut Probe<'a>> {
        let Inquiry::Probe(probe) = &mut self.inquiry else { return None };
        let end = span.end + u32::from(probe.wants_completions);
        ((span.start..end).contains(&probe.offset) && !self.context.frame.is_copy).then_some(probe)
    }

    pub(super) fn note_type(&mut self, span: Span, ty: Type) {
        if let Some(probe) = self.probe_at(span)
            && probe.typed.is_none_or(|(known, _)| known != span && known.holds(span))
        {
            probe.typed = Some((span, ty));
        }
    }

    pub(super) fn note_definition(&mut self, name: Span, definition: Span) {
        if let Some(probe) = self.probe_at(name).filter(|_| !definition.is_in_library()) {
            probe.definition.get_or_insert(definition);
        }
    }

    pub(super) fn check_for_editor(
        &mut self,
        expression: syntax::Expression,
        expected: Type,
        reason: Reason<'a>,
    ) -> Inferred<core::Expression> {
        let span = self.tree[expression].span;
        if self.is_in_library() {
            return self.check_form(expression, expected, reason);
        }
        let checked = self.undone_on_failure(|this| this.check_form(expression, expected, reason));
        if let Ok(checked) = checked {
            self.note_type(span, self.terms[checked].ty);
            return Ok(checked);
        }
        // The error may have come before the part that is asked about.
        for (part, _) in self.tree.parts(expression) {
            if self
                .probe_at(self.tree[part].span)
                .is_some_and(|probe| probe.typed.is_none() && probe.choices.is_none())
            {
                self.infer(part)?;
            }
        }
        Ok(self.constant(span, expected, 0))
    }

    /// A name is being looked up, in this module or else in the scope.
    pub(super) fn note_name(&mut self, sort: Sort, name: Name<'a>, owner: Option<&Structure<'a>>) {
        // Its span covers its modules too, which have been noted by now.
        let own = Span { start: name.span.end.saturating_sub(name.text.len() as u32), ..name.span };
        let Some(probe) = self.probe_at(if name.owner.is_some() { own } else { name.span }) else {
            return;
        };
        let typed = probe.offset.saturating_sub(own.start) as usize;
        let prefix = name.text.get(..typed).unwrap_or(name.text);
        let wants_choices = probe.wants_completions && probe.choices.is_none();
        let layers: Vec<_> =
            owner.map_or_else(|| self.context.scope.layers().collect(), |owner| vec![owner]);
        let found = layers.iter().find_map(|layer| layer.get(sort, name.text)).cloned();
        let sorts: &[Sort] = match sort {
            Sort::Value | Sort::Constructor | Sort::Extension => {
                &[Sort::Value, Sort::Constructor, Sort::Module]
            }
            Sort::Type => &[Sort::Type, Sort::Module],
            _ => std::slice::from_ref(&sort),
        };
        let mut choices = Vec::new();
        for &sort in sorts.iter().filter(|_| wants_choices) {
            for layer in &layers {
                let entry =
                    |text| (sort, text, layer.get(sort, text).map(|member| member.entry.clone()));
                choices.extend(layer.names(sort).map(entry));
            }
            let outer =
                self.outer_module_names().filter(|_| sort == Sort::Module && owner.is_none());
            choices.extend(outer.map(|text| (sort, text, None)));
        }
        choices.retain(|(_, text, _)| {
            text.starts_with(prefix)
                && text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        });
        if let Some(member) = &found
            && !matches!(member.entry, Entry::Value(Value::Builtin(_)))
            && member.span != Span::default()
        {
            self.note_definition(name.span, member.span);
        }
        let Inquiry::Probe(probe) = &mut self.inquiry else { return };
        probe.choices = probe.choices.take().or(wants_choices.then_some(choices));
        probe.named = probe.named.take().or(found.map(|member| (name, member.entry)));
    }

    /// The type of a value or of a constructor, as a function.
    pub(super) fn type_of_entry(&mut self, name: &'a str, entry: &Entry<'a>) -> Option<Type> {
        match entry {
            Entry::Value(Value::Variable(variable)) => Some(self.terms[*variable].ty),
            Entry::Value(Value::Sealed(sealed)) => Some(sealed.ty),
            Entry::Value(value) => {
                let name = Name::new(name, self.sources.main().start());
                let used =
                    self.obtain(value.clone(), name).and_then(|value| self.use_value(value, name));
                used.ok().map(|used| self.terms[used].ty)
            }
            Entry::Constructor(constructor) => {
                let whole = self.fresh_instance(constructor.data);
                let types = &mut self.unifier.types;
                let fields = types
                    .fields(whole, constructor.view)
                    .split_off(types.hidden_fields(whole, constructor.view));
                let argument =
                    if fields.len() > 1 { vec![types.make(Head::Tuple, &fields)] } else { fields };
                Some(types.function(&argument, whole))
            }
            _ => None,
        }
    }

    /// Ends the probe.
    pub(super) fn insight(&mut self) -> Insight {
        let Inquiry::Probe(probe) = std::mem::take(&mut self.inquiry) else {
            return Insight::default();
        };
        let Probe { typed, named, definition, choices, .. } = *probe;
        let of_name = named.and_then(|(name, entry)| {
            let text = match &entry {
                Entry::Module(Module { kind: Kind::Functor(_), .. }) => {
                    format!("functor {}", name.text)
                }
                Entry::Module(_) => format!("module {}", name.text),
                Entry::Type(declared) => self.type_declaration(name.text, declared),
                _ => format!(
                    "{} : {}",
                    core::value_name(name.text),
                    self.type_of_entry(name.text, &entry).map(|ty| self.show_whole(ty))?
                ),
            };
            Some((name.span, text))
        });
        let description = of_name.or_else(|| {
            let (span, ty) = typed?;
            let (text, ty) = (self.sources.text_at(span), self.show_whole(ty));
            let is_name = text.starts_with(char::is_alphabetic)
                && text.chars().all(|next| next.is_alphanumeric() || "_'".contains(next));
            Some((span, if is_name { format!("{text} : {ty}") } else { ty }))
        });
        let mut choices = choices.unwrap_or_default();
        // The sort is stable, so of two namesakes the inner one stays.
        choices.sort_by_key(|&(sort, text, _)| (text, sort as usize));
        choices.dedup_by_key(|&mut (sort, text, _)| (text, sort));
        let is_short = choices.len() <= MOST_TYPED;
        let completion = |(sort, text, entry): (Sort, &'a str, Option<Entry<'a>>)| {
            let entry =
                entry.filter(|entry| is_short || !matches!(entry, Entry::Value(Value::Library(_))));
            let ty = entry.and_then(|entry| self.type_of_entry(text, &entry));
            let kind = match sort {
                Sort::Value
                    if ty.is_some_and(|ty| {
                        matches!(self.unifier.head(ty), Head::Function | Head::Labelled(_))
                    }) =>
                {
                    SymbolKind::Function
                }
                Sort::Value => SymbolKind::Value,
                Sort::Type => SymbolKind::Type,
                Sort::Constructor | Sort::Extension => SymbolKind::Constructor,
                Sort::Field => SymbolKind::Field,
                Sort::Module => SymbolKind::Module,
                Sort::Signature => SymbolKind::Signature,
            };
            Completion { name: text.to_owned(), kind, ty: ty.map(|ty| self.show_whole(ty)) }
        };
        Insight {
            description,
            definition,
            completions: choices.into_iter().map(completion).collect(),
        }
    }
}
