//! Unfolding: a small function's body takes the place of a call, so that its arguments need not be
//! delayed. They are variables, so nothing is computed or chosen twice.
//!
//! ```text
//! let t = f(x) in max(t, y)   ==>   let t = f(x) in case t >= y of { true -> t; false -> y }
//! ```

use cranelift_entity::SecondaryMap;
use pcf_frontend::flat::{FunctionName, Kind};

use super::{Expanded, groups};

const SMALL: usize = 30;

pub(super) fn unfold(Expanded(program): &mut Expanded) -> bool {
    // The program at most doubles, and a small one may grow more.
    let (mut allowance, mut changed) = (program.size() + 2000, false);
    let mut sizes = SecondaryMap::<FunctionName, Option<usize>>::new();
    for (group, recurses) in groups(program) {
        for name in group {
            for call in program.expressions_in(name) {
                if let Kind::Call(callee, arguments) = &program[call].kind
                    && let Some(size) = sizes[*callee].filter(|&size| size <= SMALL.min(allowance))
                {
                    let parameters = program[*callee].parameters.iter().copied();
                    let mut renaming = parameters.zip(arguments.iter().copied()).collect();
                    let body = program.copy(program[*callee].body, &mut renaming);
                    program[call] = program[body].clone();
                    (allowance, changed) = (allowance - size, true);
                }
            }
            sizes[name] = (!recurses).then(|| program.expressions_in(name).len());
        }
    }
    changed
}
