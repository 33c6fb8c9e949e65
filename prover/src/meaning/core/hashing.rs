//! Hashing, by type: the state after all the parts at one depth of a value, as OCaml would lay it out.

use pcf_ir::service::Service;
use pcf_ir::types::{self, Block, Tag, Type};
use pcf_rt::hash::{self, Part};

use super::{Job, Translator};
use crate::language::{Condition, EQUAL, Exit, GREATER, Head, Label, Value, Word};
use crate::meaning::builder::is;

impl Translator<'_> {
    pub(super) fn hash(&mut self, value: Value, ty: Type, [depth, state]: [Value; 2]) -> Value {
        if !self.types.is_scalar(ty) {
            return self.call_derived(Job::Hash, ty, &[value, depth, state]);
        }
        self.answer(|this, next| {
            let unchanged = this.builder.exit_block(Exit::goto(next, [state]));
            this.builder.unless(is(depth, 0), unchanged);
            let state = match this.types.head(ty) {
                types::Head::String | types::Head::Bytes => {
                    this.service(Service::HashString, &[state, value])
                }
                types::Head::Float => this.mix_floats(state, &[value]),
                types::Head::Function => this.mix_floats(state, &[]),
                _ => this.mix(state, Part::Immediate, value),
            };
            this.builder.finish(Exit::goto(next, [state]));
        })
    }

    fn mix(&mut self, state: Value, part: Part, number: Value) -> Value {
        self.service(Service::HashNumber, &[state, Value::Number(part as i64), number])
    }

    /// They count as one part.
    fn mix_floats(&mut self, state: Value, floats: &[Value]) -> Value {
        let state = floats
            .iter()
            .fold(state, |state, &float| self.service(Service::HashFloat, &[state, float]));
        self.mix(state, Part::Blank, Value::Number(0))
    }

    fn parts(&mut self, value: Value, ty: Type, tag: Tag) -> Vec<(Value, Type)> {
        let types = self.types.fields(ty, tag).into_iter().enumerate();
        types.map(|(index, part)| (self.field(value, ty, tag, index), part)).collect()
    }

    /// Ends with what `below` gives for the next depth, unless this one is 0.
    fn unless_deeper(
        &mut self,
        depth: Value,
        end: Label,
        below: impl FnOnce(&mut Self, Value) -> Value,
    ) {
        let top = self.builder.block();
        self.builder.unless(is(depth, 0).negated(), top);
        let depth = self.word(Word::Subtract, depth, 1);
        let state = below(self, depth);
        self.builder.finish_into(Exit::goto(end, [state]), top);
    }

    pub(super) fn define_hash(
        &mut self,
        value: Value,
        ty: Type,
        [depth, state]: [Value; 2],
        end: Label,
    ) {
        if self.types.head(ty) == types::Head::Array {
            return self.hash_array(value, self.types.arguments(ty)[0], [depth, state], end);
        }
        self.by_constructor(value, ty, |this, tag| {
            let (block, mut parts) = (this.types.block(ty, tag), this.parts(value, ty, tag));
            if let (Block::Inline(_), &[(record, ty)]) = (&block, &parts[..]) {
                parts = this.parts(record, ty, 0);
            }
            let has_levels = matches!(block, Block::Fields(_) | Block::Inline(_));
            this.unless_deeper(depth, end, |this, depth| {
                parts
                    .iter()
                    .filter(|_| has_levels)
                    .fold(state, |state, &(part, ty)| this.hash(part, ty, [depth, state]))
            });
            let values: Vec<_> = parts.iter().map(|&(part, _)| part).collect();
            let state = match block {
                Block::Immediate(place) => this.mix(state, Part::Immediate, Value::Number(place)),
                Block::Fields(place) | Block::Inline(place) => this.mix(
                    state,
                    Part::Header,
                    Value::Number(hash::header(values.len() as i64, place)),
                ),
                Block::Sized(part) => this.mix(state, part, values[0]),
                Block::Floats => this.mix_floats(state, &values),
            };
            this.builder.finish(Exit::goto(end, [state]));
        });
    }

    fn hash_array(&mut self, array: Value, element: Type, [depth, state]: [Value; 2], end: Label) {
        let length = self.builder.compute(Head::Length, &[array]);
        self.unless_deeper(depth, end, |this, depth| match element {
            Type::FLOAT => state,
            _ => this.hash_elements(array, state, end, |this, state, item| {
                this.hash(item, element, [depth, state])
            }),
        });
        if element == Type::FLOAT {
            let empty = self.builder.block();
            self.builder.unless(is(length, 0).negated(), empty);
            let state = self.hash_elements(array, state, end, |this, state, item| {
                this.service(Service::HashFloat, &[state, item])
            });
            let state = self.mix_floats(state, &[]);
            self.builder.finish_into(Exit::goto(end, [state]), empty);
        }
        let header = self.word(Word::Multiply, length, hash::header(1, 0));
        let state = self.mix(state, Part::Header, header);
        self.builder.finish(Exit::goto(end, [state]));
    }

    /// Nothing changes a state that has no leaves or no parts left, so that ends the hash.
    fn hash_elements(
        &mut self,
        array: Value,
        first: Value,
        end: Label,
        step: impl FnOnce(&mut Self, Value, Value) -> Value,
    ) -> Value {
        let stop_if_spent = |this: &mut Self, state: &[Value]| {
            let spent = this.builder.exit_block(Exit::goto(end, [state[0]]));
            this.builder.unless(
                Condition::order(state[0], GREATER | EQUAL, Value::Number(hash::ONE_LEAF)),
                spent,
            );
            let parts = this.word(Word::And, state[0], hash::PARTS);
            this.builder.unless(is(parts, 0).negated(), spent);
        };
        self.for_each_index((array, &[first]), stop_if_spent, |this, index, state| {
            let item = this.element(array, index);
            vec![step(this, state[0], item)]
        })[0]
    }
}
