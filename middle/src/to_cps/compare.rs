//! Structural comparison, specialised to each type. The last field is compared by a tail call, so
//! a list of any length takes no stack. A field that both sides share is skipped, or comparing
//! shared data would take exponential time. But `=` must look, if it could find a NaN or a
//! function.

use std::rc::Rc;

use pcf_frontend::core::{Expression, ExpressionKind, Literal, Primitive, message};
use pcf_frontend::types::{self as source, Contents, Head, INVALID_ARGUMENT, NONE};

use super::Converter;
use super::derived::Job;
use crate::cps::{Array, Atom, ConstantValue, Continuation, Exit, Label, Tag, Test, Type};
use crate::operator::{Comparison, Service};

/// The answer to each is 0 for equal values, and may be [`FUNCTION`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Question {
    /// Any other answer means that they differ.
    Difference,
    /// Otherwise the answer is -1 or 1.
    Order,
    /// The same, or [`UNORDERED`].
    PartialOrder,
}

/// A NaN was reached.
const UNORDERED: Atom = Atom::Number(2);
/// A function was reached.
const FUNCTION: Atom = Atom::Number(3);

impl Converter<'_> {
    /// Whether values of the type are compared as numbers or as tags.
    fn is_scalar(&self, ty: source::Type) -> bool {
        let types = &self.source_types;
        !matches!(types.head(ty), Head::String | Head::Bytes | Head::Float | Head::Function)
            && (0..types.constructor_count(ty)).all(|tag| types.field_count(ty, tag) == 0)
    }

    fn contents(&mut self, ty: source::Type) -> Contents {
        *self.derived.contents.entry(ty).or_insert_with(|| self.source_types.contents(ty))
    }

    pub(super) fn branch_on_identity(
        &mut self,
        operands: [Atom; 2],
        ty: source::Type,
        labels: [Label; 2],
    ) {
        if ty == source::Type::FLOAT {
            let equal = self.block();
            self.finish(Exit::Test(Test::Float(Comparison::Equal), operands, [equal, labels[1]]));
            self.switch_to(equal);
            // The two zeros are equal, but not the same.
            let bits =
                operands.map(|operand| self.service(Type::INT, Service::BitsOfFloat, &[operand]));
            return self.finish(Exit::If(Comparison::Equal, bits, labels));
        }
        self.finish(match ty {
            _ if self.is_scalar(ty) => Exit::If(Comparison::Equal, operands, labels),
            _ => Exit::Test(Test::Same, operands, labels),
        });
    }

    fn constant_text(&self, atom: Atom) -> Option<Rc<[u8]>> {
        let Atom::Constant(constant) = atom else { return None };
        if let ConstantValue::String(text) = &self.program[constant] {
            Some(text.clone())
        } else {
            None
        }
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
        mut operands: [Expression; 2],
        labels @ [then, otherwise]: [Label; 2],
    ) {
        // `compare a b < 0` is `a < b`, unless a NaN or a function makes them differ.
        if let (
            ExpressionKind::Primitive(Primitive::Order, compared),
            ExpressionKind::Literal(Literal::Number(0)),
        ) = (&self.terms[operands[0]].kind, &self.terms[operands[1]].kind)
            && self.contents(self.terms[compared[0]].ty).is_reflexive()
        {
            operands = [compared[0], compared[1]];
        }
        let (ty, operands) =
            (self.terms[operands[0]].ty, operands.map(|operand| self.value(operand)));
        if ty == source::Type::FLOAT {
            return self.finish(Exit::Test(Test::Float(comparison), operands, labels));
        }
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let (same, different) =
            if comparison == Comparison::Equal { (then, otherwise) } else { (otherwise, then) };
        let constant = [1, 0]
            .into_iter()
            .find_map(|side| Some((operands[1 - side], self.constant_tag(operands[side])?)));
        if let (true, Some((other, tag))) = (is_equality, constant) {
            return self.case(other, ty, &[(tag, same)], Some(different));
        }
        if self.is_scalar(ty) {
            return self.finish(Exit::If(comparison, operands, labels));
        }
        let literal = [1, 0]
            .into_iter()
            .find_map(|side| Some((operands[1 - side], self.constant_text(operands[side])?)));
        if let (true, Some((other, text))) = (is_equality, literal) {
            return self.match_string(other, &[(&text, same)], different);
        }
        let question = match (is_equality, self.contents(ty).is_reflexive()) {
            (true, _) => Question::Difference,
            (false, true) => Question::Order,
            (false, false) => Question::PartialOrder,
        };
        let answer = self.answer(question, operands, ty);
        if question == Question::PartialOrder {
            self.require(Comparison::NotEqual, [answer, UNORDERED], otherwise);
        }
        self.finish(Exit::If(comparison, [answer, Atom::Number(0)], labels));
    }

    pub(super) fn answer(
        &mut self,
        question: Question,
        operands: [Atom; 2],
        ty: source::Type,
    ) -> Atom {
        let answer = self.then(Type::INT, |this, next| this.ask(question, operands, ty, next));
        self.mark_meeting();
        if self.contents(ty).functions {
            let labels = [self.block(), self.block()];
            self.finish(Exit::If(Comparison::Equal, [answer, FUNCTION], labels));
            self.switch_to(labels[0]);
            self.refuse_function();
            self.switch_to(labels[1]);
        }
        answer
    }

    fn refuse_function(&mut self) {
        let text = self.string(message::FUNCTIONAL_VALUE.as_bytes());
        let fields = vec![
            self.construct(source::Type::EXCEPTION, INVALID_ARGUMENT, vec![text]),
            Atom::Number(self.position.pack()),
            self.construct(source::Type::WORDS, NONE, Vec::new()),
        ];
        let raised = self.construct(source::Type::RAISED, 0, fields);
        self.finish(Exit::Raise(raised));
    }

    fn ask_floats(&mut self, question: Question, [left, right]: [Atom; 2], next: Continuation) {
        let mut answer_if = |comparison, operands, answer| {
            let labels =
                [self.exit_block(Exit::Jump(next, vec![Atom::Number(answer)])), self.block()];
            self.finish(Exit::Test(Test::Float(comparison), operands, labels));
            self.switch_to(labels[1]);
        };
        if question != Question::Difference {
            answer_if(Comparison::Less, [left, right], -1);
            answer_if(Comparison::Greater, [left, right], 1);
        }
        answer_if(Comparison::Equal, [left, right], 0);
        if question == Question::Order {
            answer_if(Comparison::Equal, [left, left], 1);
            answer_if(Comparison::Equal, [right, right], -1);
        }
        self.finish(Exit::Jump(
            next,
            vec![if question == Question::Order { Atom::Number(0) } else { UNORDERED }],
        ));
    }

    fn ask(
        &mut self,
        question: Question,
        operands: [Atom; 2],
        ty: source::Type,
        next: Continuation,
    ) {
        if ty == source::Type::FLOAT {
            self.ask_floats(question, operands, next);
        } else if self.source_types.head(ty) == Head::Function {
            let [same, other] = [Atom::Number(0), FUNCTION]
                .map(|answer| self.exit_block(Exit::Jump(next, vec![answer])));
            self.finish(if question == Question::Order {
                Exit::Test(Test::Same, operands, [same, other])
            } else {
                Exit::goto(other, Vec::new())
            });
        } else if let source::Type::STRING | source::Type::BYTES = ty {
            if question == Question::Difference {
                self.require_equal_lengths(operands, next);
            }
            let service = if ty == source::Type::STRING {
                Service::CompareStrings
            } else {
                Service::CompareBytes
            };
            let order = self.service(Type::INT, service, &operands);
            self.finish(Exit::Jump(next, vec![order]));
        } else if self.is_scalar(ty) {
            self.require_equal_scalars(question, operands, next);
            self.finish(Exit::Jump(next, vec![Atom::Number(0)]));
        } else {
            let function = self.derive(Job::Compare(question), ty);
            self.finish(Exit::call(function, operands.to_vec(), next));
        }
    }

    fn ask_unless_shared(
        &mut self,
        question: Question,
        operands: [Atom; 2],
        ty: source::Type,
        next: Continuation,
    ) {
        let may_skip = question == Question::Order || self.contents(ty).is_reflexive();
        if may_skip && !self.is_scalar(ty) && ty != source::Type::FLOAT {
            let labels = [self.exit_block(Exit::Jump(next, vec![Atom::Number(0)])), self.block()];
            self.finish(Exit::Test(Test::Shared, operands, labels));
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
        if question != Question::Difference {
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
        if self.source_types.head(ty) == Head::Array {
            let (lengths, element) = (
                operands.map(|array| self.array(Type::INT, Array::Length, &[array])),
                self.source_types.arguments(ty)[0],
            );
            self.require_equal_scalars(question, lengths, Continuation::Return);
            self.for_each_element(operands, ty, |this, _, elements| {
                this.require_equal(question, elements, element)
            });
            return self.finish(Exit::Jump(Continuation::Return, vec![Atom::Number(0)]));
        }
        let (entry, different) = (self.place.1, self.block());
        self.switch_to(different);
        if question != Question::Difference {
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
            }
            self.require_equal(question, fields, field_type);
        }
        self.finish(Exit::Jump(Continuation::Return, vec![Atom::Number(0)]));
    }

    /// Goes on if the operands are equal, and otherwise returns the answer.
    fn require_equal(&mut self, question: Question, operands: [Atom; 2], ty: source::Type) {
        if self.is_scalar(ty) {
            return self.require_equal_scalars(question, operands, Continuation::Return);
        }
        let answer =
            self.then(Type::INT, |this, next| this.ask_unless_shared(question, operands, ty, next));
        self.mark_meeting();
        let different = self.exit_block(Exit::Jump(Continuation::Return, vec![answer]));
        self.require(Comparison::Equal, [answer, Atom::Number(0)], different);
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
