//! The stated limits, and the guards that let a walk go as deep as a program or its data.

pub use pcf_ir::deeper;

pub const SOURCE_BYTES: usize = 16 << 20;

/// In all the files of a program.
pub(crate) const PROGRAM_BYTES: usize = 64 << 20;
/// Expressions and declarations that functors and signatures may add to a program, by being copied.
pub(crate) const COPIED_MODULES: usize = 2_000_000;
pub(crate) const NESTING: usize = 10_000;

/// Distinct compound parts in one type.
pub(crate) const TYPE_SIZE: usize = 20_000;

/// Copies made of polymorphic definitions.
pub const SPECIALISATIONS: usize = 200_000;

/// Expressions that those copies may add to a program.
pub const SPECIALISED_SIZE: usize = 4_000_000;

/// Parameters and arguments that a lazy program's functions may gain for the variables around them.
pub(crate) const LIFTED_VARIABLES: usize = 1_000_000;

/// Errors reported in one run.
pub(crate) const ERRORS: usize = 50;

/// Drops an interpreter's value without recursion, since a list may have millions of cells.
/// `start` and then `open` hand over the parts that they own.
pub fn dismantle<Part>(start: impl FnOnce(&mut Vec<Part>), open: impl Fn(Part, &mut Vec<Part>)) {
    let mut parts = Vec::new();
    start(&mut parts);
    while let Some(part) = parts.pop() {
        open(part, &mut parts);
    }
}
