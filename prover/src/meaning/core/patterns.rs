//! Patterns are tested from left to right, and arms in turn.

use pcf_ir::core::{Arm, Comparison, Expression, Literal, Pattern, PatternKind, message};
use pcf_ir::deeper;
use pcf_ir::hints::Origin;
use pcf_ir::service::Service;
use pcf_ir::types::{self, Tag, Type};
use rustc_hash::FxHashMap;

use super::Translator;
use crate::language::{Access, BYTES, Condition, EQUAL, Exit, Head, Label, Step, Value};
use crate::meaning::builder::{Builder, floats, is};

impl Translator<'_> {
    pub(super) fn field(&mut self, value: Value, ty: Type, tag: Tag, index: usize) -> Value {
        let (result, place) = (self.builder.temporary(), Value::Number(index as i64));
        if self.types.head(ty) == types::Head::Array {
            return self.builder.get(result, (Access::Element, BYTES), [value, place]);
        } else if self.types.can_change(ty, tag, index) {
            if self.types.constructor_count(ty) > 1 {
                let found = self.builder.compute(Head::Tag, &[value]);
                self.builder.push(Step::Require(is(found, tag.into())));
            }
            return self.builder.set(result, Head::Load(Access::Field(0)), &[value, place]);
        } else if self.survey.has_cells(&self.types, ty) {
            self.builder.push(Step::Know(Builder::readable(value, tag, index)));
        }
        self.builder.set(
            result,
            Head::Field { tag, index, count: self.types.field_count(ty, tag) },
            &[value],
        )
    }

    fn no_case(&mut self) -> Label {
        let text = self.text(message::NO_CASE.as_bytes());
        self.builder.exit_block(Exit::Fail(text))
    }

    pub(super) fn bind(&mut self, pattern: Pattern, value: Value) {
        let outer = std::mem::replace(&mut self.builder.position, self.terms[pattern].position);
        let otherwise = self.terms.as_variable(pattern).is_none().then(|| self.no_case());
        self.allow_reads(pattern, value);
        self.test(pattern, value, otherwise.unwrap_or_default());
        self.builder.position = outer;
    }

    /// A match may read any field that its patterns mention, even one that trying them in turn skips.
    fn allow_reads(&mut self, pattern: Pattern, value: Value) {
        let node = &self.terms[pattern];
        deeper(|| match &node.kind {
            PatternKind::Any | PatternKind::Literal(_) => {}
            PatternKind::As(inner, _) => self.allow_reads(*inner, value),
            PatternKind::Or(alternatives) => {
                alternatives.iter().for_each(|&one| self.allow_reads(one, value))
            }
            PatternKind::Construct(tag, fields) => {
                let has_cells = self.survey.has_cells(&self.types, node.ty);
                for (index, &field) in fields.iter().enumerate() {
                    if self.mentions_cells(field) || has_cells {
                        // The value may yet turn out to be of another constructor, or length.
                        let operands = [value, Value::Number(index as i64)];
                        let part = match self.types.head(node.ty) {
                            types::Head::Array => {
                                self.builder.compute(Head::Load(Access::Element), &operands)
                            }
                            _ if self.types.can_change(node.ty, *tag, index) => {
                                self.builder.compute(Head::Load(Access::Field(0)), &operands)
                            }
                            _ => self.field(value, node.ty, *tag, index),
                        };
                        self.allow_reads(field, part);
                    }
                }
            }
        })
    }

    fn mentions_cells(&self, pattern: Pattern) -> bool {
        let node = &self.terms[pattern];
        deeper(|| match &node.kind {
            PatternKind::Any | PatternKind::Literal(_) => false,
            PatternKind::As(inner, _) => self.mentions_cells(*inner),
            PatternKind::Construct(..) if self.survey.has_cells(&self.types, node.ty) => true,
            PatternKind::Construct(_, parts) | PatternKind::Or(parts) => {
                parts.iter().any(|&part| self.mentions_cells(part))
            }
        })
    }

    /// Branches on a number, the length of an array, or a tag.
    fn switch(&mut self, value: Value, ty: Type, cases: Vec<(i64, Label)>, otherwise: Label) {
        let (key, all) = match self.types.head(ty) {
            types::Head::Int | types::Head::Nat => (value, None),
            types::Head::Char => (value, Some(self.survey.characters.clone())),
            types::Head::Array => (self.builder.compute(Head::Length, &[value]), None),
            _ => (self.builder.compute(Head::Tag, &[value]), Some(self.survey.built(ty))),
        };
        let exit = self.builder.switch(key, cases, Some(otherwise), all);
        self.builder.finish(exit);
    }

    /// What [`Self::switch`] must find for the pattern to match.
    fn key(&self, pattern: Pattern) -> Option<i64> {
        match self.terms[pattern].kind {
            PatternKind::Literal(Literal::Number(number)) => Some(number),
            PatternKind::Literal(Literal::Char(code)) => Some(code.into()),
            PatternKind::Construct(tag, _)
                if self.types.constructor_count(self.terms[pattern].ty) > 1 =>
            {
                Some(tag.into())
            }
            _ => None,
        }
    }

    /// Adds the keys of a pattern that is a choice of literals, and says whether it is one.
    fn literal_keys(&self, pattern: Pattern, keys: &mut Vec<i64>) -> bool {
        match &self.terms[pattern].kind {
            PatternKind::Literal(_) => self.key(pattern).map(|key| keys.push(key)).is_some(),
            PatternKind::Or(alternatives) => {
                alternatives.iter().all(|&one| deeper(|| self.literal_keys(one, keys)))
            }
            _ => false,
        }
    }

    /// Goes on if the strings are equal.
    pub(super) fn unless_strings_differ(
        &mut self,
        strings: [Value; 2],
        service: Service,
        otherwise: Label,
    ) {
        let [left, right] = strings.map(|string| self.builder.compute(Head::Length, &[string]));
        self.builder.unless(Condition::order(left, EQUAL, right), otherwise);
        let order = self.service(service, &strings);
        self.builder.unless(is(order, 0), otherwise);
    }

    fn test(&mut self, pattern: Pattern, value: Value, otherwise: Label) {
        let node = &self.terms[pattern];
        if let Some(key) = self.key(pattern) {
            let next = self.builder.block();
            self.switch(value, node.ty, vec![(key, next)], otherwise);
            self.builder.current = next;
        }
        deeper(|| match &node.kind {
            PatternKind::Any | PatternKind::Literal(Literal::Number(_) | Literal::Char(_)) => {}
            PatternKind::Literal(Literal::Float(bits)) => self
                .builder
                .unless(floats(Comparison::Equal, [value, Value::Float(*bits)]), otherwise),
            PatternKind::Literal(Literal::String(text)) => {
                let text = self.text(text);
                self.unless_strings_differ([value, text], Service::CompareStrings, otherwise)
            }
            PatternKind::As(inner, variable) => {
                let variable = self.binder(*variable);
                self.builder.push(Step::Copy(variable, value));
                self.test(*inner, value, otherwise);
            }
            PatternKind::Construct(tag, fields) => {
                for (index, &field) in fields.iter().enumerate() {
                    if !matches!(self.terms[field].kind, PatternKind::Any) {
                        let part = self.field(value, node.ty, *tag, index);
                        self.test(field, part, otherwise);
                    }
                }
            }
            PatternKind::Or(_)
                if let mut keys = Vec::new()
                    && self.literal_keys(pattern, &mut keys) =>
            {
                let matched = self.builder.block();
                let cases = keys.into_iter().map(|key| (key, matched)).collect();
                self.switch(value, node.ty, cases, otherwise);
                self.arrive(matched, Origin::Matched(pattern));
            }
            PatternKind::Or(alternatives) => {
                let matched = self.builder.block();
                for &alternative in alternatives {
                    let next = self.builder.block();
                    self.arrive(self.builder.current, Origin::Trying(alternative));
                    self.test(alternative, value, next);
                    self.builder.finish_into(Exit::goto(matched, []), next);
                }
                self.builder.finish(Exit::goto(otherwise, []));
                self.arrive(matched, Origin::Matched(pattern));
            }
        })
    }

    fn guard(&mut self, guard: Expression, [body, otherwise]: [Label; 2]) {
        let refused = self.builder.exit_block(Exit::goto(otherwise, []));
        self.frame.guards.push(guard);
        self.branch(guard, [body, refused]);
        self.arrive(refused, Origin::Refused(guard));
        self.frame.guards.pop();
    }

    /// An arm is skipped only if it asks for another key than one that the value is known to have.
    pub(super) fn arms(&mut self, (value, ty): (Value, Type), arms: &[Arm], next: Label) {
        arms.iter().for_each(|arm| self.allow_reads(arm.pattern, value));
        let mut starts: Vec<_> = arms.iter().map(|_| self.builder.block()).collect();
        starts.push(self.no_case());
        let may_skip = arms.first().is_some_and(|first| !self.in_turn.contains(&first.pattern));
        let keys: Vec<_> =
            arms.iter().map(|arm| self.key(arm.pattern).filter(|_| may_skip)).collect();
        // Going backwards: the first arm that asks for each key, and the first that asks for none.
        let (mut keyed, mut unkeyed, mut later) =
            (FxHashMap::default(), arms.len(), vec![0; arms.len()]);
        for (place, &key) in keys.iter().enumerate().rev() {
            later[place] = match key {
                Some(key) => keyed.insert(key, place).map_or(unkeyed, |same| unkeyed.min(same)),
                None => {
                    unkeyed = place;
                    place + 1
                }
            };
        }
        let cases = keyed
            .into_iter()
            .filter(|&(_, place)| place < unkeyed)
            .map(|(key, place)| (key, starts[place]));
        let cases: Vec<_> = cases.collect();
        if cases.is_empty() {
            self.builder.finish(Exit::goto(starts[0], []))
        } else {
            self.switch(value, ty, cases, starts[unkeyed])
        }
        for (place, arm) in arms.iter().enumerate() {
            self.builder.current = starts[place];
            if let Some(key) = keys[place] {
                let has_key = self.builder.block();
                self.switch(value, ty, vec![(key, has_key)], starts[place + 1]);
                self.builder.current = has_key;
            } else {
                self.arrive(starts[place], Origin::Trying(arm.pattern));
            }
            let (body, otherwise) = (self.builder.block(), starts[later[place]]);
            self.test(arm.pattern, value, otherwise);
            match arm.guard {
                Some(guard) => self.guard(guard, [body, otherwise]),
                None => self.builder.finish(Exit::goto(body, [])),
            }
            self.way(body, arm.body, next);
        }
    }
}
