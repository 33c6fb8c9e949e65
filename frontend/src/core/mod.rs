//! Core's checker, printer and interpreter. [`pcf_ir::core`] has its datatypes.

pub(crate) mod arithmetic;
mod check;
mod interpret;
mod print;
mod signature;

pub use pcf_ir::core::*;

pub use self::check::check;
pub use self::interpret::{Toplevel, interpret};
pub use self::print::print;
pub(crate) use self::print::{is_infix, spelling, value_name};
pub use self::signature::signature;
