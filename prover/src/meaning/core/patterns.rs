//! Patterns are tested from left to right, and arms in turn.

use pcf_ir::core::{Arm, Comparison, Literal, Pattern, PatternKind, message};
use pcf_ir::deeper;
use pcf_ir::hints::Origin;
use pcf_ir::service::Service;
use pcf_ir::types::{self, Tag, Type};

use super::Translator;
use super::matrix::Clause;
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

    pub(super) fn no_case(&mut self) -> Label {
        let text = self.text(message::NO_CASE.as_bytes());
        self.builder.exit_block(Exit::Fail(text))
    }

    pub(super) fn bind(&mut self, pattern: Pattern, value: Value) {
        let outer = std::mem::replace(&mut self.builder.position, self.terms[pattern].position);
        if let Some(bodies) = self.by_automaton(value, &[(pattern, None)]) {
            self.builder.current = bodies[0];
        } else {
            let otherwise = self.terms.as_variable(pattern).is_none().then(|| self.no_case());
            self.test(pattern, value, otherwise.unwrap_or_default());
        }
        self.builder.position = outer;
    }

    /// Branches on a number, the length of an array, or a tag.
    pub(super) fn switch(
        &mut self,
        value: Value,
        ty: Type,
        cases: Vec<(i64, Label)>,
        otherwise: Label,
    ) {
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

    /// For each arm, a block where it has been chosen.
    fn in_turn(&mut self, value: Value, arms: &[Clause]) -> Vec<Label> {
        let try_arm = |&(pattern, guard): &Clause| {
            self.arrive(self.builder.current, Origin::Trying(pattern));
            let (body, otherwise) = (self.builder.block(), self.builder.block());
            self.test(pattern, value, otherwise);
            match guard {
                Some(guard) => self.branch(guard, [body, otherwise]),
                None => self.builder.finish(Exit::goto(body, [])),
            }
            self.builder.current = otherwise;
            body
        };
        let (bodies, no_case) = (arms.iter().map(try_arm).collect(), self.no_case());
        self.builder.finish(Exit::goto(no_case, []));
        bodies
    }

    pub(super) fn arms(&mut self, value: Value, arms: &[Arm], next: Label) {
        let clauses: Vec<_> = arms.iter().map(|arm| (arm.pattern, arm.guard)).collect();
        let bodies =
            self.by_automaton(value, &clauses).unwrap_or_else(|| self.in_turn(value, &clauses));
        bodies.into_iter().zip(arms).for_each(|(body, arm)| self.way(body, arm.body, next));
    }
}
