//! Limited self-inlining: a small function that calls itself more than once a round takes in one
//! copy of itself at each such call, which halves the depth of its recursion.
//!
//! ```text
//! fun fib(n) = … fib(a; k1) …   ==>   fun fib(n) = … k5(a)
//!                                     cont k5(n2) = … fib(a2; k6) … k1(r)
//! ```

use super::allowance::Allowance;
use super::copy::{fresh_copy, splice};
use crate::cps::Program;

/// The most that the function may grow to.
const LARGEST_RESULT: usize = 90;

pub(super) fn unroll(program: &mut Program) -> bool {
    let mut allowance = Allowance::of(program, "unroll");
    program.rewrite_functions(|program, name, function| {
        let calls = function.calls_of(name);
        if calls.len() < 2
            || function.size() * (1 + calls.len()) > LARGEST_RESULT
            || !allowance.spend(program, function.size() * calls.len())
        {
            return false;
        }
        let original = function.clone();
        calls
            .into_iter()
            .for_each(|label| splice(function, label, fresh_copy(program, original.clone())));
        true
    })
}
