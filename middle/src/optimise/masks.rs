//! A test for a multiple of a power of two becomes a mask, and a division that is then known to be
//! exact becomes a shift. Neither needs to correct for the sign.
//!
//! ```text
//! let r = remainder(n, 2)                  let r = and(n, 1)
//! if r = 0 then k1 else k2           ==>   if r = 0 then k1 else k2
//! cont k1() = let h = divide(n, 2)         cont k1() = let h = shift_right_signed(n, 1)
//! ```

use crate::cps::{Atom, Exit, Graph, Operation, Program};
use crate::operator::{Arithmetic, Comparison, Operator};

pub(super) fn masks(program: &mut Program) -> bool {
    let uses = program.count_uses(&program.live_functions());
    program.rewrite_functions(|program, _, function| {
        let (predecessors, mut changed) = (function.predecessors(), false);
        for label in function.blocks.keys() {
            let block = &mut function.blocks[label];
            if let Exit::If(
                comparison @ (Comparison::Equal | Comparison::NotEqual),
                [Atom::Variable(tested), Atom::Number(0)],
                sides,
            ) = block.exit
                && let Some(statement) = block
                    .statements
                    .iter_mut()
                    .rfind(|statement| statement.variable == tested && uses[tested] == 1)
                && let Operation::Operator(
                    Operator::Unchecked(Arithmetic::Remainder),
                    operands @ [number, Atom::Number(divisor @ 2..)],
                ) = statement.operation
                && divisor.count_ones() == 1
            {
                statement.operation =
                    Operation::Operator(Operator::And, [number, Atom::Number(divisor - 1)]);
                program.hint(|hints| _ = hints.rewritten.insert(tested, Operator::And));
                let multiple = sides[usize::from(comparison == Comparison::NotEqual)];
                for statement in function.blocks[multiple]
                    .statements
                    .iter_mut()
                    .filter(|_| predecessors[multiple].len() == 1)
                {
                    if statement.operation
                        == Operation::Operator(Operator::Unchecked(Arithmetic::Divide), operands)
                    {
                        let shift = Operator::ShiftRightSigned;
                        program.hint(|hints| _ = hints.rewritten.insert(statement.variable, shift));
                        statement.operation = Operation::Operator(
                            shift,
                            [number, Atom::Number(divisor.ilog2().into())],
                        );
                    }
                }
                changed = true;
            }
        }
        changed
    })
}
