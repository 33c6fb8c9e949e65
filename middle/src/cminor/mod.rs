//! Cminor's checker, parser, printer and interpreter. [`pcf_ir::cminor`] has its datatypes.

mod check;
mod float;
mod interpret;
mod lexer;
mod parse;
mod print;

pub use pcf_ir::cminor::*;

pub use self::check::check;
pub use self::interpret::interpret;
pub(crate) use self::lexer::KEYWORDS;
pub use self::parse::{parse, parse_with_externals};
pub use self::print::print;
use crate::graph::Dominators;

pub fn dominators(function: &Function) -> Dominators<Label> {
    Dominators::new(Label::ENTRY, |label| function.blocks[label].exit.successors())
}
