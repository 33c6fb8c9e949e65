//! What can go wrong if a primitive is computed before it is needed. Speculation and attempts both
//! go by this.

use pcf_frontend::core::{Logic, Primitive, Wrapping};
use pcf_frontend::flat::{Expression, Kind, Program};
use pcf_frontend::types::Type;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hazard {
    /// It has a value for any operands.
    Harmless,
    SumOverflows,
    DifferenceOverflows,
    ProductOverflows,
    NegationOverflows,
    /// The divisor is 0, or it is -1 and the quotient overflows.
    BadDivisor,
    /// Only 0 has a negation that is a `nat`.
    NegatedNat,
    /// The `int` that is to become a `nat` is below 0.
    NegativeNat,
}

impl Hazard {
    /// `None` unless this is a primitive that takes a few instructions, has no effect, and can fail
    /// in no other way.
    pub(super) fn of(program: &Program, expression: Expression) -> Option<Self> {
        use Primitive::*;
        let Kind::Primitive(primitive, operands) = &program[expression].kind else { return None };
        let is_natural = program[expression].ty == Type::NAT;
        Some(match primitive {
            Add => Self::SumOverflows,
            Subtract if is_natural => Self::Harmless,
            Subtract => Self::DifferenceOverflows,
            Multiply => Self::ProductOverflows,
            Divide | Remainder => Self::BadDivisor,
            Negate if is_natural => Self::NegatedNat,
            Negate => Self::NegationOverflows,
            NatOfInt if is_natural => Self::NegativeNat,
            Wrapping(self::Wrapping::Divide | self::Wrapping::Remainder) => Self::BadDivisor,
            Compare(_) | Order if program[operands[0]].ty == Type::STRING => return None,
            Service(service) if !service.is_calculation() => return None,

            And | Or | Xor | ShiftLeft | ShiftRight | ShiftRightSigned => Self::Harmless,
            Wrapping(_) | Modular(_) | NatOfInt | IntOfNat | Cast | StringLength => Self::Harmless,
            Compare(_) | Order | Service(_) | Logic(self::Logic::Bound) => Self::Harmless,

            // An access is safe only after its own test, so neither moves.
            Within | Array(_) | Cell(_) => return None,
            Same | Hash | Concatenate | StringOfInt | Logic(_) | Fail | Raise => return None,
            PrintInt | PrintString | PrintQuoted | PrintValue | Flush | ReadInt => return None,
        })
    }
}
