//! Operators, and their checks for overflow and division by zero.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use pcf_middle::cminor::Operand;
use pcf_middle::operator::{Arithmetic, Operator, Service};

use super::function::Lowering;
use super::support::Routine;
use crate::Target;

impl Lowering<'_, '_, '_> {
    pub(super) fn operator(&mut self, operator: Operator, operands: [Operand; 2]) -> Value {
        let [left, right] = operands.map(|operand| self.value(operand));
        match operator {
            Operator::Checked(arithmetic) => self.checked(arithmetic, operands, [left, right]),
            // Cranelift would multiply, which is three times slower than an address calculation.
            Operator::Unchecked(Arithmetic::Multiply)
                if let [(other, Operand::Number(factor @ (3 | 5 | 9))), _]
                | [_, (other, Operand::Number(factor @ (3 | 5 | 9)))] =
                    [(left, operands[1]), (right, operands[0])] =>
            {
                let shifted = self.builder.ins().ishl_imm_u(other, i64::from(factor.ilog2()));
                self.builder.ins().iadd(other, shifted)
            }
            Operator::Unchecked(arithmetic) => self.unchecked(arithmetic, [left, right]),
            Operator::Monus => {
                let (difference, zero) = (self.builder.ins().isub(left, right), self.number(0));
                self.builder.ins().smax(difference, zero)
            }
            Operator::DivideUnsigned => self.builder.ins().udiv(left, right),
            Operator::RemainderUnsigned => self.builder.ins().urem(left, right),
            Operator::And => self.builder.ins().band(left, right),
            Operator::Or => self.builder.ins().bor(left, right),
            Operator::Xor => self.builder.ins().bxor(left, right),
            Operator::ShiftLeft => self.builder.ins().ishl(left, right),
            Operator::ShiftRight => self.builder.ins().ushr(left, right),
            Operator::ShiftRightSigned => self.builder.ins().sshr(left, right),
            Operator::Wrap => {
                let raised = self.builder.ins().ishl(left, right);
                self.builder.ins().sshr(raised, right)
            }
        }
    }

    /// The result, if the service is one instruction.
    pub(super) fn in_line(&mut self, service: Service, operands: &[Value]) -> Option<Value> {
        let instructions = self.builder.ins();
        Some(match (service, operands) {
            (Service::AddFloat, &[left, right]) => instructions.fadd(left, right),
            (Service::SubtractFloat, &[left, right]) => instructions.fsub(left, right),
            (Service::MultiplyFloat, &[left, right]) => instructions.fmul(left, right),
            (Service::DivideFloat, &[left, right]) => instructions.fdiv(left, right),
            (Service::NegateFloat, &[number]) => instructions.fneg(number),
            (Service::AbsoluteFloat, &[number]) => instructions.fabs(number),
            (Service::SquareRoot, &[number]) => instructions.sqrt(number),
            (Service::BitsOfFloat, &[number]) => {
                instructions.bitcast(I64, MemFlagsData::new(), number)
            }
            (Service::FloatOfBits, &[number]) => {
                instructions.bitcast(F64, MemFlagsData::new(), number)
            }
            (Service::FloatOfInt, &[number]) => instructions.fcvt_from_sint(F64, number),
            (Service::IntOfFloat, &[number]) => instructions.fcvt_to_sint_sat(I64, number),
            _ => return None,
        })
    }

    fn unchecked(&mut self, arithmetic: Arithmetic, [left, right]: [Value; 2]) -> Value {
        match arithmetic {
            Arithmetic::Add => self.builder.ins().iadd(left, right),
            Arithmetic::Subtract => self.builder.ins().isub(left, right),
            Arithmetic::Multiply => self.builder.ins().imul(left, right),
            Arithmetic::Divide => self.builder.ins().sdiv(left, right),
            Arithmetic::Remainder => self.builder.ins().srem(left, right),
        }
    }

    fn checked(
        &mut self,
        arithmetic: Arithmetic,
        operands: [Operand; 2],
        values @ [left, right]: [Value; 2],
    ) -> Value {
        use Arithmetic::*;
        let (result, overflowed) = match (arithmetic, operands) {
            (Divide | Remainder, _) => return self.divide(arithmetic, operands[1], values),
            (Add, [_, Operand::Number(step)]) => {
                (self.unchecked(Add, values), self.overflows(left, step.into()))
            }
            (Add, [Operand::Number(step), _]) => {
                (self.unchecked(Add, values), self.overflows(right, step.into()))
            }
            (Subtract, [_, Operand::Number(step)]) => {
                (self.unchecked(Subtract, values), self.overflows(left, -i128::from(step)))
            }
            _ if self.shared.options.target == Target::Riscv64 => {
                self.without_flags(arithmetic, values)
            }
            (Add, _) => self.builder.ins().sadd_overflow(left, right),
            (Subtract, _) => self.builder.ins().ssub_overflow(left, right),
            (Multiply, _) => self.builder.ins().smul_overflow(left, right),
        };
        self.fail_if(overflowed, Routine::Overflow);
        result
    }

    /// Whether adding a constant overflows. Cranelift fuses this comparison with the branch, which
    /// it does not do for the overflow flag.
    fn overflows(&mut self, from: Value, step: i128) -> Value {
        let (beyond, end) = if step >= 0 {
            (IntCC::SignedGreaterThan, i64::MAX)
        } else {
            (IntCC::SignedLessThan, i64::MIN)
        };
        self.builder.ins().icmp_imm_s(beyond, from, (i128::from(end) - step) as i64)
    }

    fn without_flags(
        &mut self,
        arithmetic: Arithmetic,
        values @ [left, right]: [Value; 2],
    ) -> (Value, Value) {
        let result = self.unchecked(arithmetic, values);
        let (found, expected) = if arithmetic == Arithmetic::Multiply {
            (self.builder.ins().smulhi(left, right), self.builder.ins().sshr_imm_u(result, 63))
        } else {
            let lowers = if arithmetic == Arithmetic::Add {
                IntCC::SignedLessThan
            } else {
                IntCC::SignedGreaterThan
            };
            (
                self.builder.ins().icmp(IntCC::SignedLessThan, result, left),
                self.builder.ins().icmp_imm_s(lowers, right, 0),
            )
        };
        (result, self.builder.ins().icmp(IntCC::NotEqual, found, expected))
    }

    /// Cranelift's own checks would trap, so these come first.
    fn divide(
        &mut self,
        arithmetic: Arithmetic,
        divisor: Operand,
        values @ [left, right]: [Value; 2],
    ) -> Value {
        let may_be = |number| !matches!(divisor, Operand::Number(constant) if constant != number);
        if may_be(0) {
            let is_zero = self.builder.ins().icmp_imm_s(IntCC::Equal, right, 0);
            self.fail_if(is_zero, Routine::DivisionByZero);
        }
        if may_be(-1) && arithmetic == Arithmetic::Divide {
            let is_minus_one = self.builder.ins().icmp_imm_s(IntCC::Equal, right, -1);
            let usual = self.begin_rare(is_minus_one);
            let is_smallest = self.builder.ins().icmp_imm_s(IntCC::Equal, left, i64::MIN);
            self.fail_if(is_smallest, Routine::Overflow);
            self.builder.ins().jump(usual, &[]);
            self.builder.switch_to_block(usual);
        }
        self.unchecked(arithmetic, values)
    }
}
