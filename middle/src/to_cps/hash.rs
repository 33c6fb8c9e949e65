//! Hashing, specialised to each type. A breadth-first walk would need a queue of values of many
//! types, so the library asks for one depth at a time.

use pcf_frontend::types::{self as source, Block, Head, Tag};
use pcf_rt::hash::{self, Part};

use super::Converter;
use super::derived::Job;
use crate::cps::{Array, Atom, Continuation, Exit, Type};
use crate::operator::{Arithmetic, Comparison, Operator, Service};

impl Converter<'_> {
    /// The state after the parts that are `depth` below the value.
    pub(super) fn hash(
        &mut self,
        value: Atom,
        ty: source::Type,
        [depth, state]: [Atom; 2],
    ) -> Atom {
        if !self.source_types.is_scalar(ty) {
            let function = self.derive(Job::Hash, ty);
            return self.call(function, vec![value, depth, state]);
        }
        let state = self.then(Type::INT, |this, next| {
            let deeper = this.exit_block(Exit::Jump(next, vec![state]));
            this.require(Comparison::Equal, [depth, Atom::Number(0)], deeper);
            let state = match this.source_types.head(ty) {
                Head::String | Head::Bytes => {
                    this.service(Type::INT, Service::HashString, &[state, value])
                }
                Head::Float => this.mix_floats(state, &[value]),
                Head::Function => this.mix(state, Part::Blank, Atom::Number(0)),
                _ => this.mix(state, Part::Immediate, value),
            };
            this.finish(Exit::Jump(next, vec![state]));
        });
        self.mark_meeting();
        state
    }

    fn mix(&mut self, state: Atom, part: Part, number: Atom) -> Atom {
        self.service(Type::INT, Service::HashNumber, &[state, Atom::Number(part as i64), number])
    }

    fn mix_floats(&mut self, state: Atom, floats: &[Atom]) -> Atom {
        let state = floats.iter().fold(state, |state, &float| {
            self.service(Type::INT, Service::HashFloat, &[state, float])
        });
        self.mix(state, Part::Blank, Atom::Number(0))
    }

    fn return_state(&mut self, state: Atom) {
        self.finish(Exit::Jump(Continuation::Return, vec![state]));
    }

    /// Returns the state if nothing more can change it.
    fn stop_if_spent(&mut self, state: Atom) {
        let spent = self.exit_block(Exit::Jump(Continuation::Return, vec![state]));
        self.require(Comparison::GreaterOrEqual, [state, Atom::Number(hash::ONE_LEAF)], spent);
        let parts = self.operator(Operator::And, [state, Atom::Number(hash::PARTS)]);
        self.require(Comparison::NotEqual, [parts, Atom::Number(0)], spent);
    }

    /// Goes on for a depth of 0. For any other, `below` gets the next depth, and gives the result.
    fn at_top(&mut self, depth: Atom, below: impl FnOnce(&mut Self, Atom) -> Atom) {
        let labels @ [top, deeper] = [self.block(), self.block()];
        self.finish(Exit::If(Comparison::Equal, [depth, Atom::Number(0)], labels));
        self.switch_to(deeper);
        let depth =
            self.operator(Operator::Unchecked(Arithmetic::Subtract), [depth, Atom::Number(1)]);
        let state = below(self, depth);
        self.return_state(state);
        self.switch_to(top);
    }

    fn parts(&mut self, value: Atom, ty: source::Type, tag: Tag) -> Vec<(Atom, source::Type)> {
        let types = self.source_types.fields(ty, tag).into_iter().enumerate();
        types.map(|(index, field)| (self.field(value, ty, tag, index), field)).collect()
    }

    pub(super) fn write_hash(&mut self, value: Atom, ty: source::Type, [depth, state]: [Atom; 2]) {
        if self.source_types.head(ty) == Head::Array {
            return self.write_array_hash(value, ty, [depth, state]);
        }
        self.for_each_constructor(value, ty, |this, tag| {
            let (block, mut parts) = (this.source_types.block(ty, tag), this.parts(value, ty, tag));
            if let (Block::Inline(_), &[(record, ty)]) = (&block, &parts[..]) {
                parts = this.parts(record, ty, 0);
            }
            let inner =
                if let Block::Fields(_) | Block::Inline(_) = block { &parts[..] } else { &[] };
            this.at_top(depth, |this, depth| {
                inner.iter().fold(state, |state, &(part, ty)| this.hash(part, ty, [depth, state]))
            });
            let state = match block {
                Block::Immediate(place) => this.mix(state, Part::Immediate, Atom::Number(place)),
                Block::Fields(place) | Block::Inline(place) => this.mix(
                    state,
                    Part::Header,
                    Atom::Number(hash::header(parts.len() as i64, place)),
                ),
                Block::Sized(part) => this.mix(state, part, parts[0].0),
                Block::Floats => {
                    this.mix_floats(state, &Vec::from_iter(parts.iter().map(|&(float, _)| float)))
                }
            };
            this.return_state(state);
        });
    }

    fn write_array_hash(&mut self, array: Atom, ty: source::Type, [depth, state]: [Atom; 2]) {
        let (element, length) =
            (self.source_types.arguments(ty)[0], self.array(Type::INT, Array::Length, &[array]));
        let are_floats = element == source::Type::FLOAT;
        self.at_top(depth, |this, depth| match are_floats {
            true => state,
            false => this.fold_elements(array, ty, state, |this, state, item| {
                this.hash(item, element, [depth, state])
            }),
        });
        if are_floats {
            let labels @ [empty, full] = [self.block(), self.block()];
            self.finish(Exit::If(Comparison::Equal, [length, Atom::Number(0)], labels));
            self.switch_to(full);
            let state = self.fold_elements(array, ty, state, |this, state, item| {
                this.service(Type::INT, Service::HashFloat, &[state, item])
            });
            let state = self.mix_floats(state, &[]);
            self.return_state(state);
            self.switch_to(empty);
        }
        let header = self.operator(
            Operator::Unchecked(Arithmetic::Multiply),
            [length, Atom::Number(hash::header(1, 0))],
        );
        let state = self.mix(state, Part::Header, header);
        self.return_state(state);
    }

    fn fold_elements(
        &mut self,
        array: Atom,
        ty: source::Type,
        first: Atom,
        step: impl FnOnce(&mut Self, Atom, Atom) -> Atom,
    ) -> Atom {
        let [index, state] = ["index", "state"].map(|name| self.program.variable(name, Type::INT));
        let (header, end, element) = (
            self.block_with(vec![index, state]),
            self.block(),
            self.ty(self.source_types.arguments(ty)[0]),
        );
        self.finish(Exit::goto(header, vec![Atom::Number(0), first]));
        self.switch_to(header);
        self.mark_meeting();
        self.stop_if_spent(state.into());
        let length = self.array(Type::INT, Array::Length, &[array]);
        self.require(Comparison::Less, [index.into(), length], end);
        let item = self.array(element, Array::Get, &[array, index.into()]);
        let next = vec![
            self.operator(Operator::Unchecked(Arithmetic::Add), [index.into(), Atom::Number(1)]),
            step(self, state.into(), item),
        ];
        self.finish(Exit::goto(header, next));
        self.switch_to(end);
        state.into()
    }
}
