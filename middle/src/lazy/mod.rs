//! From the flat form to strict Core, with thunks and search made explicit.
//!
//! ```text
//! flat --expand--> flat --optimise--> flat --to_core--> Core
//! ```
//!
//! [`expand`] leaves only choice, failure and variable binding to implement. The [`analysis`] finds
//! what needs a thunk and what may search, and the [`optimise`] passes make both as little as they
//! can. [`to_core`] then writes the rest as a strict program would be written.

mod analysis;
mod expand;
mod optimise;
mod to_core;

use pcf_frontend::core::{Logic, Primitive, Wrapping};
use pcf_frontend::types::Type;

pub use self::expand::expand;
pub use self::optimise::{PHASES, REORDERING};
pub use self::to_core::to_core;

/// A flat program that prints its own result. It has no `fcase` and compares only numbers and
/// strings, and each `case` has an arm or a default for whatever can reach it.
#[derive(Clone)]
pub struct Expanded(pub pcf_frontend::flat::Program);

/// Whether the primitive takes a few instructions, and has a value for any operands of this type.
fn is_quick_and_total(primitive: Primitive, operand: Type) -> bool {
    use Primitive::*;
    match primitive {
        Subtract => operand == Type::NAT,
        Compare(_) | Order => operand != Type::STRING,
        And | Or | Xor | ShiftLeft | ShiftRight | ShiftRightSigned => true,
        IntOfNat | StringLength | Cast | Logic(self::Logic::Bound) => true,
        Wrapping(wrapping) => {
            !matches!(wrapping, self::Wrapping::Divide | self::Wrapping::Remainder)
        }
        Service(service) => service.is_calculation(),
        _ => false,
    }
}
