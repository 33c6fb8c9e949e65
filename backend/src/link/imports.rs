//! The table from which Windows gives an executable the addresses of the system's functions.
//!
//! ```text
//! descriptor --> "KERNEL32.dll"
//!            --> names, which stay as they are  --> "WriteFile"
//!            --> addresses, which start as the same, and which the loader overwrites
//! WriteFile: jmp [its address]
//! ```

use std::collections::BTreeMap;

use object::elf::{R_X86_64_32, R_X86_64_PC32};
use object::pe::ImageImportDescriptor;

use super::BASE;
use super::objects::{Area, Objects, Piece, Relocation, SymbolId};

const LIBRARY: &[u8] = b"KERNEL32.dll\0";
const JUMP_THROUGH: &[u8] = &[0xFF, 0x25, 0, 0, 0, 0];
const SLOT: usize = 8;

/// Where a part of the image starts, and its size.
pub(super) type Extent = (SymbolId, usize);

/// Windows counts addresses from the start of the image.
pub(super) fn image_offset(offset: usize, symbol: SymbolId, addend: u64) -> Relocation {
    let addend = addend as i64 - BASE as i64;
    Relocation { offset: offset as u64, kind: R_X86_64_32, symbol, addend }
}

/// Defines each function that nothing else does, if its name starts with a capital as the system's
/// do. Gives the descriptors and the addresses.
pub(super) fn add(objects: &mut Objects) -> [Extent; 2] {
    let kept = objects.pieces.values().filter(|piece| piece.is_kept);
    let wanted: BTreeMap<_, _> = kept
        .flat_map(|piece| &piece.relocations)
        .map(|relocation| (objects.symbols[relocation.symbol], relocation.symbol))
        .filter(|(symbol, _)| symbol.piece.is_none())
        .filter(|(symbol, _)| symbol.name.first().is_some_and(u8::is_ascii_uppercase))
        .map(|(symbol, id)| (symbol.name, id))
        .collect();

    let mut entries = Vec::new();
    for name in wanted.keys() {
        let (hint, end) = (&[0, 0][..], &[0][..]);
        let text = objects.add(Piece::new(Area::Imports, [hint, name, end].concat(), 2));
        entries.push(image_offset(entries.len() * SLOT, text, 0));
    }
    let size = (entries.len() + 1) * SLOT;
    let [names, addresses] = [entries.clone(), entries].map(|relocations| {
        objects.add(Piece { relocations, ..Piece::new(Area::Imports, vec![0; size], SLOT as u64) })
    });
    for (index, &function) in wanted.values().enumerate() {
        let addend = (index * SLOT) as i64 - 4;
        let slot = Relocation { offset: 2, kind: R_X86_64_PC32, symbol: addresses, addend };
        let jump = Piece { relocations: vec![slot], ..Piece::new(Area::Code, JUMP_THROUGH, 2) };
        let jump = objects.add(jump);
        objects.symbols[function].piece = objects.symbols[jump].piece;
    }

    let library = objects.add(Piece::new(Area::Imports, LIBRARY, 1));
    let relocations = vec![
        image_offset(std::mem::offset_of!(ImageImportDescriptor, original_first_thunk), names, 0),
        image_offset(std::mem::offset_of!(ImageImportDescriptor, name), library, 0),
        image_offset(std::mem::offset_of!(ImageImportDescriptor, first_thunk), addresses, 0),
    ];
    // An empty descriptor ends the list.
    let length = 2 * size_of::<ImageImportDescriptor>();
    let descriptors = Piece { relocations, ..Piece::new(Area::Imports, vec![0; length], 4) };
    [(objects.add(descriptors), length), (addresses, size)]
}
