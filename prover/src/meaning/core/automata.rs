//! A match as the tests of its automaton, which [means the same](super::matrix).

use std::collections::BTreeMap;

use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_ir::core::automaton::{Automaton, Decision, Node, Path, Test};
use pcf_ir::core::{Comparison, Literal};
use pcf_ir::deeper;
use pcf_ir::hints::Origin;
use pcf_ir::service::Service;
use pcf_ir::types;

use super::Translator;
use super::matrix::{Clause, implements};
use crate::language::{Access, Exit, Head, Label, Step, Value};
use crate::meaning::builder::{floats, is};

/// Longer literals of one length are compared in turn.
const LONGEST_BY_BYTES: usize = 8;

type Text<'a> = (&'a [u8], Label);

impl Translator<'_> {
    /// For each arm, a block where it has been chosen. `None` if the hints have no automaton.
    pub(super) fn by_automaton(&mut self, value: Value, clauses: &[Clause]) -> Option<Vec<Label>> {
        let first = clauses.first()?.0;
        let automaton = self.automata.get(&first)?;
        if implements(automaton, clauses, self.terms, &self.types).is_none() {
            self.wrong_automaton = Some(self.builder.position);
            return None;
        }
        let mut labels = SecondaryMap::new();
        automaton.nodes.keys().for_each(|node| labels[node] = self.builder.block());
        self.builder.finish(Exit::goto(labels[automaton.start], []));
        let chosen: Vec<_> = clauses.iter().map(|_| self.builder.block()).collect();
        // For each arm, a number that says which node has chosen it, and where each goes on from.
        let mut resumptions: Vec<_> =
            clauses.iter().map(|_| (self.builder.temporary(), Vec::new())).collect();
        for node in reachable(automaton).iter() {
            self.arrive(labels[node], Origin::Deciding(first, node));
            match &automaton.nodes[node] {
                Decision::Fail => {
                    let no_case = self.no_case();
                    self.builder.finish(Exit::goto(no_case, []));
                }
                Decision::Arm { arm, bindings, otherwise } => {
                    for &(variable, path) in bindings {
                        let step =
                            Step::Copy(self.binder(variable), self.part(automaton, value, path));
                        self.builder.push(step);
                    }
                    let (resume, ways) = &mut resumptions[*arm];
                    let number = ways.len() as i64;
                    ways.extend(otherwise.map(|next| (number, labels[next])));
                    self.builder.push(Step::Copy(*resume, Value::Number(number)));
                    self.builder.finish(Exit::goto(chosen[*arm], []));
                }
                Decision::Switch { path, cases, default } => {
                    let part = self.part(automaton, value, *path);
                    let otherwise =
                        default.map_or_else(|| self.builder.block(), |next| labels[next]);
                    let cases = cases.iter().map(|(test, next)| (test, labels[*next]));
                    self.decide((part, automaton.parts[*path].ty), cases, otherwise);
                }
            }
        }
        let arms = clauses.iter().zip(chosen).zip(resumptions);
        let finish_arm =
            |((&(pattern, guard), chosen), (resume, ways)): ((&Clause, _), (u32, _))| {
                let (body, refused) = (self.builder.block(), self.builder.block());
                // No node binds the variables of an arm that is never chosen, yet they are not free.
                self.terms
                    .variables_in(pattern)
                    .into_iter()
                    .for_each(|variable| _ = self.binder(variable));
                self.arrive(chosen, Origin::Chosen(pattern));
                match guard {
                    Some(guard) => self.branch(guard, [body, refused]),
                    None => self.builder.finish(Exit::goto(body, [])),
                }
                self.arrive(refused, Origin::Refused(pattern));
                let exit = self.builder.switch(resume.into(), ways, None, None);
                self.builder.finish(exit);
                body
            };
        Some(arms.map(finish_arm).collect())
    }

    /// The parts around it have matched.
    fn part(&mut self, automaton: &Automaton, whole: Value, path: Path) -> Value {
        let Some(field) = automaton.parts[path].field else { return whole };
        let parent = deeper(|| self.part(automaton, whole, field.parent));
        let ty = automaton.parts[field.parent].ty;
        if self.types.head(ty) != types::Head::Array && self.types.constructor_count(ty) > 1 {
            let tag = self.builder.compute(Head::Tag, &[parent]);
            self.builder.push(Step::Know(is(tag, field.tag.into())));
        }
        self.field(parent, ty, field.tag, field.index)
    }

    fn decide<'t>(
        &mut self,
        (value, ty): (Value, types::Type),
        cases: impl Iterator<Item = (&'t Test, Label)>,
        otherwise: Label,
    ) {
        let (mut keys, mut texts) = (Vec::new(), Vec::new());
        for (test, label) in cases {
            match test {
                Test::Tag(tag) => keys.push(((*tag).into(), label)),
                Test::Literal(Literal::Number(number)) => keys.push((*number, label)),
                Test::Literal(Literal::Char(code)) => keys.push(((*code).into(), label)),
                Test::Literal(Literal::String(text)) => texts.push((&text[..], label)),
                Test::Literal(Literal::Float(bits)) => {
                    let is_it = floats(Comparison::Equal, [value, Value::Float(*bits)]);
                    self.builder.unless(is_it.negated(), label);
                }
            }
        }
        if !keys.is_empty() {
            self.switch(value, ty, keys, otherwise)
        } else if texts.is_empty() {
            self.builder.finish(Exit::goto(otherwise, []))
        } else {
            let length = self.builder.compute(Head::Length, &[value]);
            self.narrow_down((value, length), &texts, &|text| text.len() as i64, otherwise)
        }
    }

    /// Leaves in the running only the literals for which `key_of` gives what the string has.
    fn narrow_down(
        &mut self,
        (string, key): (Value, Value),
        texts: &[Text],
        key_of: &dyn Fn(&[u8]) -> i64,
        otherwise: Label,
    ) {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        texts.iter().for_each(|&text| groups.entry(key_of(text.0)).or_default().push(text));
        let cases: Vec<_> = groups.keys().map(|&key| (key, self.builder.block())).collect();
        let exit = self.builder.switch(key, cases.clone(), Some(otherwise), None);
        self.builder.finish(exit);
        for ((_, label), texts) in cases.into_iter().zip(groups.into_values()) {
            self.builder.current = label;
            let first = texts[0].0;
            let differs =
                |&place: &usize| texts.iter().any(|(text, _)| text[place] != first[place]);
            if let Some(place) =
                (0..first.len()).find(differs).filter(|_| first.len() <= LONGEST_BY_BYTES)
            {
                let byte = self
                    .builder
                    .compute(Head::Load(Access::Byte), &[string, Value::Number(place as i64)]);
                self.narrow_down((string, byte), &texts, &|text| text[place].into(), otherwise);
                continue;
            }
            for (text, label) in texts {
                let (text, next) = (self.text(text), self.builder.block());
                self.unless_strings_differ([string, text], Service::CompareStrings, next);
                self.builder.finish_into(Exit::goto(label, []), next);
            }
            self.builder.finish(Exit::goto(otherwise, []));
        }
    }
}

/// Only these have been checked.
fn reachable(automaton: &Automaton) -> EntitySet<Node> {
    let (mut found, mut pending) = (EntitySet::new(), vec![automaton.start]);
    while let Some(node) = pending.pop() {
        if found.insert(node) {
            pending.extend(automaton.nodes[node].successors());
        }
    }
    found
}
