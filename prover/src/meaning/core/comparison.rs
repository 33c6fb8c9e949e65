//! Comparison, by type. Constructors without fields come first, then constructors go by their places
//! and arrays by their lengths, and then the fields decide, from left to right.

use pcf_ir::core::{Comparison, Expression, ExpressionKind, Literal, Primitive, message};
use pcf_ir::service::Service;
use pcf_ir::types::{self, INVALID_ARGUMENT, NONE, Type};

use super::{Job, Translator};
use crate::language::{Access, BYTES, Condition, EQUAL, Exit, Head, LESS, Label, Test, Value};
use crate::meaning::builder::{floats, is, outcomes};

/// Each gives 0 for equal values, and [`FUNCTION`] if it reaches one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Question {
    Difference,
    /// -1 or 1 for others. A NaN equals itself, and is less than any other float.
    Order,
    /// The same, but [`UNORDERED`] if it reaches a NaN.
    PartialOrder,
}

const UNORDERED: i64 = 2;
const FUNCTION: i64 = 3;

impl Translator<'_> {
    /// The number that stands for a value, if its type has nothing but such numbers.
    fn ordinals(&mut self, values: [Value; 2], ty: Type) -> Option<[Value; 2]> {
        use types::Head::{Bytes, Char, Float, Function, Int, Nat, String};
        match self.types.head(ty) {
            Int | Nat | Char => Some(values),
            String | Bytes | Float | Function => None,
            _ if (0..self.types.constructor_count(ty))
                .any(|tag| self.types.field_count(ty, tag) > 0) =>
            {
                None
            }
            _ => Some(values.map(|value| self.builder.compute(Head::Tag, &[value]))),
        }
    }

    pub(super) fn test_operands(
        &mut self,
        test: Primitive,
        mut operands: [Expression; 2],
        labels: [Label; 2],
    ) {
        // Where no NaN or function can be reached, `compare a b < 0` is `a < b`.
        if let (
            Primitive::Compare(_),
            ExpressionKind::Primitive(Primitive::Order, compared),
            ExpressionKind::Literal(Literal::Number(0)),
        ) = (test, &self.terms[operands[0]].kind, &self.terms[operands[1]].kind)
            && self.types.contents(self.terms[compared[0]].ty).is_reflexive()
        {
            operands = [compared[0], compared[1]];
        }
        let (ty, values) =
            (self.terms[operands[0]].ty, operands.map(|operand| self.value(operand)));
        let condition = match (test, self.ordinals(values, ty)) {
            (Primitive::Within, _) => {
                let exit = self.builder.within(values, labels);
                return self.builder.finish(exit);
            }
            (Primitive::Compare(comparison), Some([left, right])) => {
                Condition::order(left, outcomes(comparison), right)
            }
            (Primitive::Compare(comparison), None) if ty == Type::FLOAT => {
                floats(comparison, values)
            }
            (Primitive::Compare(comparison), None) => {
                let question = match comparison {
                    Comparison::Equal | Comparison::NotEqual => Question::Difference,
                    _ if self.types.contents(ty).is_reflexive() => Question::Order,
                    _ => Question::PartialOrder,
                };
                let answer = self.compare(question, values, ty);
                if question == Question::PartialOrder {
                    self.builder.unless(is(answer, UNORDERED).negated(), labels[1]);
                }
                Condition::order(answer, outcomes(comparison), Value::Number(0))
            }
            (_, Some([left, right])) => Condition::order(left, EQUAL, right),
            (_, None) if ty == Type::FLOAT => {
                self.builder.unless(floats(Comparison::Equal, values), labels[1]);
                let [left, right] =
                    values.map(|value| self.service(Service::BitsOfFloat, &[value]));
                Condition::order(left, EQUAL, right)
            }
            (_, None) => Condition::holds(Test::Same, values),
        };
        self.builder.finish(Exit::If(condition, labels));
    }

    pub(super) fn compare(&mut self, question: Question, values: [Value; 2], ty: Type) -> Value {
        let answer = self.answer(|this, next| this.ask(question, values, ty, next));
        if self.types.contents(ty).functions {
            let fine = self.builder.block();
            self.builder.unless(is(answer, FUNCTION), fine);
            let text = self.text(message::FUNCTIONAL_VALUE.as_bytes());
            let exception = self.construct(Type::EXCEPTION, INVALID_ARGUMENT, &[text]);
            let fields = [
                exception,
                Value::Number(self.builder.position.pack()),
                self.construct(Type::WORDS, NONE, &[]),
            ];
            let raised = self.construct(Type::RAISED, 0, &fields);
            self.raise(raised);
            self.builder.current = fine;
        }
        answer
    }

    fn giving(&mut self, answer: i64, next: Label) -> Label {
        self.builder.exit_block(Exit::goto(next, [Value::Number(answer)]))
    }

    fn give(&mut self, answer: i64, next: Label) {
        self.builder.finish(Exit::goto(next, [Value::Number(answer)]));
    }

    fn give_if(&mut self, condition: Condition, answer: i64, next: Label) {
        let given = self.giving(answer, next);
        self.builder.unless(condition.negated(), given);
    }

    /// Goes on if the numbers are equal.
    fn order_numbers(&mut self, question: Question, [left, right]: [Value; 2], next: Label) {
        if question != Question::Difference {
            self.give_if(Condition::order(left, LESS, right), -1, next);
        }
        self.give_if(Condition::order(left, EQUAL, right).negated(), 1, next);
    }

    fn ask(
        &mut self,
        question: Question,
        values @ [left, right]: [Value; 2],
        ty: Type,
        next: Label,
    ) {
        match (self.types.head(ty), self.ordinals(values, ty)) {
            (_, Some(numbers)) => {
                self.order_numbers(question, numbers, next);
                self.give(0, next)
            }
            (types::Head::Float, _) => {
                if question != Question::Difference {
                    self.give_if(floats(Comparison::Less, values), -1, next);
                    self.give_if(floats(Comparison::Greater, values), 1, next);
                }
                self.give_if(floats(Comparison::Equal, values), 0, next);
                if question == Question::Order {
                    self.give_if(floats(Comparison::Equal, [left, left]), 1, next);
                    self.give_if(floats(Comparison::Equal, [right, right]), -1, next);
                }
                self.give(if question == Question::Order { 0 } else { UNORDERED }, next)
            }
            (types::Head::Function, _) => {
                if question == Question::Order {
                    self.give_if(Condition::holds(Test::Same, values), 0, next);
                }
                self.give(FUNCTION, next)
            }
            (head @ (types::Head::String | types::Head::Bytes), _) => {
                if question == Question::Difference {
                    let lengths =
                        values.map(|string| self.builder.compute(Head::Length, &[string]));
                    self.order_numbers(question, lengths, next);
                }
                let order = self.service(
                    if head == types::Head::String {
                        Service::CompareStrings
                    } else {
                        Service::CompareBytes
                    },
                    &values,
                );
                self.builder.finish(Exit::goto(next, [order]))
            }
            _ => {
                let answer = self.call_derived(Job::Compare(question), ty, &values);
                self.builder.finish(Exit::goto(next, [answer]))
            }
        }
    }

    /// A part that both sides share is equal to itself, unless `=` could find a NaN or a function in it.
    fn ask_of_parts(&mut self, question: Question, values: [Value; 2], ty: Type, next: Label) {
        let may_skip = question == Question::Order || self.types.contents(ty).is_reflexive();
        if may_skip && ty != Type::FLOAT && self.ordinals(values, ty).is_none() {
            let labels = [self.giving(0, next), self.builder.block()];
            self.builder.finish_into(Exit::Shared(values, labels), labels[1]);
        }
        self.ask(question, values, ty, next);
    }

    /// Goes on if the parts are equal.
    fn order_parts(&mut self, question: Question, values: [Value; 2], ty: Type, end: Label) {
        if let Some(numbers) = self.ordinals(values, ty) {
            return self.order_numbers(question, numbers, end);
        }
        let answer = self.answer(|this, next| this.ask_of_parts(question, values, ty, next));
        let different = self.builder.exit_block(Exit::goto(end, [answer]));
        self.builder.unless(is(answer, 0), different);
    }

    pub(super) fn define_comparison(
        &mut self,
        question: Question,
        values: [Value; 2],
        ty: Type,
        end: Label,
    ) {
        if self.types.head(ty) == types::Head::Array {
            let lengths = values.map(|array| self.builder.compute(Head::Length, &[array]));
            self.order_numbers(question, lengths, end);
            self.for_each_index(
                (values[0], &[]),
                |_, _| {},
                |this, index, _| {
                    let elements = values.map(|array| this.element(array, index));
                    this.order_parts(question, elements, this.types.arguments(ty)[0], end);
                    Vec::new()
                },
            );
            return self.give(0, end);
        }
        let different = self.builder.block();
        self.by_constructor(values[0], ty, |this, tag| {
            let (other, same) =
                (this.builder.compute(Head::Tag, &values[1..]), this.builder.block());
            let exit = this.builder.switch(
                other,
                vec![(tag.into(), same)],
                Some(different),
                Some(this.survey.built(ty)),
            );
            this.builder.finish_into(exit, same);
            let types = this.types.fields(ty, tag);
            for (index, &part) in types.iter().enumerate() {
                let fields = values.map(|value| this.field(value, ty, tag, index));
                if index + 1 == types.len() {
                    return this.ask_of_parts(question, fields, part, end);
                }
                this.order_parts(question, fields, part, end);
            }
            this.give(0, end);
        });
        self.builder.current = different;
        if question == Question::Difference {
            return self.give(1, end);
        }
        let ranks = values.map(|value| self.call_derived(Job::Rank, ty, &[value]));
        self.ask(question, ranks, Type::INT, end);
    }

    pub(super) fn element(&mut self, array: Value, index: Value) -> Value {
        let result = self.builder.temporary();
        self.builder.get(result, (Access::Element, BYTES), [array, index])
    }

    pub(super) fn define_rank(&mut self, value: Value, ty: Type, end: Label) {
        self.by_constructor(value, ty, |this, tag| {
            let first = if this.types.field_count(ty, tag) == 0 {
                0
            } else {
                this.types.constructor_count(ty)
            };
            this.give(i64::from(first) + i64::from(tag), end)
        });
    }
}
