//! The built-in names that cannot be written in the prelude: their types and their Core.

use super::Inference;
use super::rolls::Roll;
use super::unify::Class;
use crate::Span;
use crate::core::{self, Binding, Comparison, ExpressionKind, Primitive};
use crate::types::{FALSE, Head, TRUE, Type};

#[derive(Clone, Copy)]
pub(super) enum Builtin {
    Primitive(Primitive),
    /// Unary `+`.
    Positive,
    Successor,
    Predecessor,
    IsZero,
    Not,
    AndAlso,
    OrElse,
    Pipe,
    Apply,
    Component(usize),
    Roll,
    Unroll,
}

pub(super) const BUILTINS: &[(&str, Builtin)] = {
    use Primitive::*;
    const fn primitive(name: &str, primitive: Primitive) -> (&str, Builtin) {
        (name, Builtin::Primitive(primitive))
    }
    &[
        primitive("+", Add),
        primitive("-", Subtract),
        primitive("*", Multiply),
        primitive("/", Divide),
        primitive("mod", Remainder),
        primitive("~-", Negate),
        primitive("land", And),
        primitive("lor", Or),
        primitive("lxor", Xor),
        primitive("lsl", ShiftLeft),
        primitive("lsr", ShiftRight),
        primitive("asr", ShiftRightSigned),
        primitive("=", Compare(Comparison::Equal)),
        primitive("<>", Compare(Comparison::NotEqual)),
        primitive("<", Compare(Comparison::Less)),
        primitive("<=", Compare(Comparison::LessOrEqual)),
        primitive(">", Compare(Comparison::Greater)),
        primitive(">=", Compare(Comparison::GreaterOrEqual)),
        primitive("compare", Order),
        primitive("nat_of_int", NatOfInt),
        primitive("int_of_nat", IntOfNat),
        primitive("^", Concatenate),
        primitive("String.length", StringLength),
        primitive("string_of_int", StringOfInt),
        primitive("print_int", PrintInt),
        primitive("print_string", PrintString),
        primitive("read_int", ReadInt),
        primitive("failwith", Fail),
        ("~+", Builtin::Positive),
        ("succ", Builtin::Successor),
        ("pred", Builtin::Predecessor),
        ("iszero", Builtin::IsZero),
        ("not", Builtin::Not),
        ("&&", Builtin::AndAlso),
        ("&", Builtin::AndAlso),
        ("||", Builtin::OrElse),
        ("or", Builtin::OrElse),
        ("|>", Builtin::Pipe),
        ("@@", Builtin::Apply),
        ("fst", Builtin::Component(0)),
        ("snd", Builtin::Component(1)),
        ("roll", Builtin::Roll),
        ("unroll", Builtin::Unroll),
    ]
};

impl Inference<'_> {
    /// The types of the operands and of the result, for one use.
    pub(super) fn builtin_type(&mut self, builtin: Builtin, span: Span) -> (Vec<Type>, Type) {
        match builtin {
            Builtin::Primitive(primitive) => self.primitive_type(primitive),
            Builtin::Positive | Builtin::Successor => self.primitive_type(Primitive::Negate),
            Builtin::Predecessor => (vec![Type::NAT], Type::NAT),
            Builtin::IsZero => (vec![self.fresh_number()], Type::BOOL),
            Builtin::Not => (vec![Type::BOOL], Type::BOOL),
            Builtin::AndAlso | Builtin::OrElse => (vec![Type::BOOL; 2], Type::BOOL),
            Builtin::Pipe | Builtin::Apply => {
                let (argument, result) = (self.fresh(), self.fresh());
                let function = self.unifier.types.function(&[argument], result);
                (
                    if matches!(builtin, Builtin::Pipe) {
                        vec![argument, function]
                    } else {
                        vec![function, argument]
                    },
                    result,
                )
            }
            Builtin::Component(index) => {
                let components = [self.fresh(), self.fresh()];
                (vec![self.unifier.types.make(Head::Tuple, &components)], components[index])
            }
            Builtin::Roll | Builtin::Unroll => {
                let (rolled, unrolled) = (self.fresh(), self.fresh());
                self.context.rolls.push(Roll { span, rolled, unrolled });
                if matches!(builtin, Builtin::Roll) {
                    (vec![unrolled], rolled)
                } else {
                    (vec![rolled], unrolled)
                }
            }
        }
    }

    fn primitive_type(&mut self, primitive: Primitive) -> (Vec<Type>, Type) {
        use Primitive::*;
        match primitive {
            Add | Subtract | Multiply | Divide | Remainder | Negate => {
                let number = self.fresh_number();
                (vec![number; if primitive == Negate { 1 } else { 2 }], number)
            }
            And | Or | Xor | ShiftLeft | ShiftRight | ShiftRightSigned => {
                (vec![Type::INT; 2], Type::INT)
            }
            Compare(_) | Order => {
                let operand = self.unifier.fresh(self.context.level, Class::Comparable);
                (vec![operand; 2], if primitive == Order { Type::INT } else { Type::BOOL })
            }
            NatOfInt => (vec![Type::INT], Type::NAT),
            IntOfNat => (vec![Type::NAT], Type::INT),
            Concatenate => (vec![Type::STRING; 2], Type::STRING),
            StringLength => (vec![Type::STRING], Type::INT),
            StringOfInt => (vec![self.fresh_number()], Type::STRING),
            PrintInt => (vec![self.fresh_number()], Type::UNIT),
            PrintString => (vec![Type::STRING], Type::UNIT),
            PrintValue => (vec![self.fresh()], Type::UNIT),
            ReadInt => (vec![Type::UNIT], self.fresh_number()),
            Logic(logic) => self.logic_type(logic),
            PrintQuoted | Flush | Cell(_) => unreachable!("no name stands for {primitive:?}"),
            Fail => {
                self.context.may_fail = true;
                (vec![Type::STRING], self.fresh())
            }
        }
    }

    pub(super) fn expand(
        &mut self,
        builtin: Builtin,
        operands: Vec<core::Expression>,
        ty: Type,
        span: Span,
    ) -> core::Expression {
        let first = || operands[0];
        let kind = match builtin {
            Builtin::Primitive(primitive) => ExpressionKind::Primitive(primitive, operands),
            Builtin::Positive => return first(),
            Builtin::Successor => {
                ExpressionKind::Primitive(Primitive::Add, vec![first(), self.number(span, ty, 1)])
            }
            Builtin::Predecessor => ExpressionKind::Primitive(
                Primitive::Subtract,
                vec![first(), self.number(span, ty, 1)],
            ),
            Builtin::IsZero => return self.is_zero(span, first()),
            Builtin::Not => ExpressionKind::If(
                first(),
                self.constant(span, ty, FALSE),
                self.constant(span, ty, TRUE),
            ),
            Builtin::AndAlso => {
                ExpressionKind::If(first(), operands[1], self.constant(span, ty, FALSE))
            }
            Builtin::OrElse => {
                ExpressionKind::If(first(), self.constant(span, ty, TRUE), operands[1])
            }
            // Operands are evaluated from left to right, so here the argument precedes the
            // function.
            Builtin::Pipe => {
                let (pattern, argument) = self.temporary("piped", span, self.terms[first()].ty);
                let call = self.add(span, ty, ExpressionKind::Apply(operands[1], vec![argument]));
                ExpressionKind::Block(vec![Binding::monomorphic(pattern, first())], call)
            }
            Builtin::Apply => ExpressionKind::Apply(first(), vec![operands[1]]),
            Builtin::Component(index) => ExpressionKind::Field(first(), index),
            Builtin::Roll => ExpressionKind::Construct(0, operands),
            Builtin::Unroll => ExpressionKind::Field(first(), 0),
        };
        self.add(span, ty, kind)
    }

    pub(super) fn is_zero(&mut self, span: Span, number: core::Expression) -> core::Expression {
        let zero = self.number(span, self.terms[number].ty, 0);
        self.add(
            span,
            Type::BOOL,
            ExpressionKind::Primitive(Primitive::Compare(Comparison::Equal), vec![number, zero]),
        )
    }
}
