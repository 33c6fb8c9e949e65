//! Hoisting: closed functions move to the top level.
//!
//! ```text
//! fun outer(x) =                       fun outer(x) = inner(x, 1; return)
//!     fun inner(x, y) = …        ==>
//!     inner(x, 1; return)              fun inner(x, y) = …
//! ```
//!
//! The program already holds its functions in one table, so all that moves is where they are said
//! to be defined.

use crate::cps::{Operation, Program, Stage};

pub fn hoist(program: &mut Program) {
    program.rewrite_functions(|_, _, function| {
        for block in function.blocks.values_mut() {
            block
                .statements
                .retain(|statement| !matches!(statement.operation, Operation::Functions(_)));
        }
        true
    });
    program.stage = Stage::Hoisted;
}
