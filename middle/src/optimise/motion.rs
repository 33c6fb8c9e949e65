//! What a pass may move from after a call to before it.

use crate::cps::{Atom, Operation, Statement};
use crate::operator::Arithmetic::{Divide, Remainder};
use crate::operator::Operator;

/// About what the waiting call's own frame takes.
const MOST_WORDS: usize = 12;

/// Having no effect is not enough. What the statements build would stay alive during the call, once
/// for each level of a recursion, so it must be small whatever their operands are.
pub(super) fn may_precede_call(statements: &[Statement]) -> bool {
    let words = |Statement { operation, .. }: &Statement| match operation {
        _ if operation.has_effect() || operation.is_anchored() => None,
        // What makes such a division safe need not be known until the call has returned.
        Operation::Operator(Operator::Unchecked(Divide | Remainder), [_, divisor])
            if !matches!(divisor, Atom::Number(1..)) =>
        {
            None
        }
        Operation::Construct(..) | Operation::Closure(..) => Some(1 + operation.operands().len()),
        _ => Some(0),
    };
    statements.iter().map(words).sum::<Option<usize>>().is_some_and(|total| total <= MOST_WORDS)
}
