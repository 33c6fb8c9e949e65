//! A section that `gimli` writes, with the addresses in it left for the linker.

use cranelift_object::ObjectProduct;
use cranelift_object::object::write::{Relocation, SectionId, SymbolId};
use cranelift_object::object::{RelocationEncoding, RelocationFlags, RelocationKind};
use gimli::RunTimeEndian;
use gimli::write::{self, EndianVec, RelocateWriter, RelocationTarget};

use crate::{Error, Target};

#[derive(Clone)]
pub(crate) struct Section {
    bytes: EndianVec<RunTimeEndian>,
    relocations: Vec<write::Relocation>,
}

impl RelocateWriter for Section {
    type Writer = EndianVec<RunTimeEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: write::Relocation) {
        self.relocations.push(relocation);
    }
}

impl Section {
    pub(crate) fn new(target: Target) -> Self {
        let endian =
            if target == Target::S390x { RunTimeEndian::Big } else { RunTimeEndian::Little };
        Self { bytes: EndianVec::new(endian), relocations: Vec::new() }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        self.bytes.slice()
    }

    /// The section's bytes must be all that `place` holds. Every address in it is absolute.
    pub(crate) fn add_relocations(
        &self,
        place: SectionId,
        product: &mut ObjectProduct,
        symbol_of: impl Fn(&mut ObjectProduct, RelocationTarget) -> SymbolId,
    ) -> Result<(), Error> {
        self.relocations.iter().try_for_each(|relocation| {
            let flags = RelocationFlags::Generic {
                kind: RelocationKind::Absolute,
                encoding: RelocationEncoding::Generic,
                size: 8 * relocation.size,
            };
            let (offset, symbol) =
                (relocation.offset as u64, symbol_of(product, relocation.target));
            let relocation = Relocation { offset, symbol, addend: relocation.addend, flags };
            product.object.add_relocation(place, relocation).map_err(Error::generating)
        })
    }
}
