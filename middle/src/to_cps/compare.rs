//! Structural comparison, specialised to each type. The last field is compared by a tail call, so
//! a list of any length takes no stack. A field that both sides share is skipped, or comparing
//! shared data would take exponential time.

use pcf_frontend::types::{self as source, Head};

use super::Converter;
use super::derived::Job;
use crate::cps::{Atom, Callee, ConstantValue, Continuation, Exit, Label, Tag, Type};
use crate::operator::{Comparison, Service};

/// The answer to either is 0 for equal values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Question {
    /// Any other answer means that they differ.
    Difference,
    /// Otherwise the answer is -1 or 1.
    Order,
}

impl Converter<'_> {
    /// Whether values of the type are compared as numbers or as tags.
    fn is_scalar(&self, ty: source::Type) -> bool {
        let types = &self.source_types;
        types.head(ty) != Head::String
            && (0..types.constructor_count(ty)).all(|tag| types.field_count(ty, tag) == 0)
    }

    fn constant_tag(&self, atom: Atom) -> Option<Tag> {
        let Atom::Constant(constant) = atom else { return None };
        if let ConstantValue::Construct(_, tag, fields) = &self.program[constant] {
            fields.is_empty().then_some(*tag)
        } else {
            None
        }
    }

    pub(super) fn branch_on_comparison(
        &mut self,
        comparison: Comparison,
        operands: [Atom; 2],
        ty: source::Type,
        [then, otherwise]: [Label; 2],
    ) {
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let constant = [1, 0]
            .into_iter()
            .find_map(|side| Some((operands[1 - side], self.constant_tag(operands[side])?)));
        if let (true, Some((other, tag))) = (is_equality, constant) {
            let (same, different) =
                if comparison == Comparison::Equal { (then, otherwise) } else { (otherwise, then) };
            return self.case(other, ty, &[(tag, same)], Some(different));
        }
        let question = if is_equality { Question::Difference } else { Question::Order };
        let operands = if self.is_scalar(ty) {
            operands
        } else {
            [self.answer(question, operands, ty), Atom::Number(0)]
        };
        self.finish(Exit::If(comparison, operands, [then, otherwise]));
    }

    pub(super) fn answer(
        &mut self,
        question: Question,
        operands: [Atom; 2],
        ty: source::Type,
    ) -> Atom {
        self.then(Type::INT, |this, next| this.ask(question, operands, ty, next))
    }

    fn ask(
        &mut self,
        question: Question,
        operands: [Atom; 2],
        ty: source::Type,
        next: Continuation,
    ) {
        if ty == source::Type::STRING {
            let order = self.service(Type::INT, Service::CompareStrings, &operands);
            self.finish(Exit::Jump(next, vec![order]));
        } else if self.is_scalar(ty) {
            self.require_equal_scalars(question, operands, next);
            self.finish(Exit::Jump(next, vec![Atom::Number(0)]));
        } else {
            let function = self.derive(Job::Compare(question), ty);
            self.finish(Exit::Call(Callee::Known(function), operands.to_vec(), next));
        }
    }

    fn ask_unless_shared(
        &mut self,
        question: Question,
        operands: [Atom; 2],
        ty: source::Type,
        next: Continuation,
    ) {
        if !self.is_scalar(ty) {
            let labels = [self.exit_block(Exit::Jump(next, vec![Atom::Number(0)])), self.block()];
            self.finish(Exit::IfSame(operands, labels));
            self.switch_to(labels[1]);
        }
        self.ask(question, operands, ty, next);
    }

    /// Goes on if the operands are equal, and otherwise passes the answer to `next`.
    fn require_equal_scalars(
        &mut self,
        question: Question,
        operands: [Atom; 2],
        next: Continuation,
    ) {
        let mut different = self.exit_block(Exit::Jump(next, vec![Atom::Number(1)]));
        if question == Question::Order {
            let less = self.exit_block(Exit::Jump(next, vec![Atom::Number(-1)]));
            different = self.exit_block(Exit::If(Comparison::Less, operands, [less, different]));
        }
        self.require(Comparison::Equal, operands, different);
    }

    pub(super) fn write_comparison(
        &mut self,
        question: Question,
        operands @ [left, right]: [Atom; 2],
        ty: source::Type,
    ) {
        let (entry, different) = (self.place.1, self.block());
        self.switch_to(different);
        if question == Question::Order {
            let rank = self.derive(Job::Rank, ty);
            let ranks = operands.map(|operand| self.call(rank, vec![operand]));
            self.ask(question, ranks, source::Type::INT, Continuation::Return);
        } else {
            self.finish(Exit::Jump(Continuation::Return, vec![Atom::Number(1)]));
        }
        self.switch_to(entry);
        self.for_each_constructor(left, ty, |this, tag| {
            if this.source_types.constructor_count(ty) > 1 {
                let same = this.block();
                this.case(right, ty, &[(tag, same)], Some(different));
                this.switch_to(same);
            }
            this.compare_fields(question, operands, ty, tag);
        });
    }

    fn compare_fields(
        &mut self,
        question: Question,
        operands: [Atom; 2],
        ty: source::Type,
        tag: Tag,
    ) {
        let types = self.source_types.fields(ty, tag);
        for (index, &field_type) in types.iter().enumerate() {
            let fields = operands.map(|operand| self.field(operand, ty, tag, index));
            if index + 1 == types.len() {
                return self.ask_unless_shared(question, fields, field_type, Continuation::Return);
            } else if self.is_scalar(field_type) {
                self.require_equal_scalars(question, fields, Continuation::Return);
            } else {
                let answer = self.then(Type::INT, |this, next| {
                    this.ask_unless_shared(question, fields, field_type, next)
                });
                let different = self.exit_block(Exit::Jump(Continuation::Return, vec![answer]));
                self.require(Comparison::Equal, [answer, Atom::Number(0)], different);
            }
        }
        self.finish(Exit::Jump(Continuation::Return, vec![Atom::Number(0)]));
    }

    /// As in OCaml, constructors without fields come before the others.
    pub(super) fn write_rank(&mut self, value: Atom, ty: source::Type) {
        self.for_each_constructor(value, ty, |this, tag| {
            let offset = if this.source_types.field_count(ty, tag) == 0 {
                0
            } else {
                this.source_types.constructor_count(ty)
            };
            this.finish(Exit::Jump(
                Continuation::Return,
                vec![Atom::Number((offset + tag).into())],
            ));
        });
    }
}
