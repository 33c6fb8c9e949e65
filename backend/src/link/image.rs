//! The pieces that are kept, gathered into sections and given their addresses.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use object::elf;

use super::objects::{Area, Objects, PieceId, SymbolId};
use super::{BASE, failed};
use crate::Error;

pub(super) struct Image<'a> {
    pub(super) objects: Objects<'a>,
    /// A file format gives each its address, and then asks for their contents.
    pub(super) sections: Vec<Section<'a>>,
    /// A piece's section, and its offset there.
    places: SecondaryMap<PieceId, (usize, u64)>,
}

pub(super) struct Section<'a> {
    pub(super) area: Area<'a>,
    pub(super) size: u64,
    pub(super) alignment: u64,
    /// Stays 0 for debug information, which refers to itself by offsets.
    pub(super) address: u64,
    pieces: Vec<PieceId>,
}

impl<'a> Image<'a> {
    pub(super) fn new(mut objects: Objects<'a>) -> Result<Self, Error> {
        objects.end_frames();
        let mut areas = BTreeMap::<_, Vec<_>>::new();
        for (id, piece) in objects.pieces.iter().filter(|(_, piece)| piece.is_kept) {
            areas.entry(piece.area).or_default().push(id);
        }
        let (mut sections, mut places) = (Vec::new(), SecondaryMap::new());
        for (area, pieces) in areas {
            let (mut size, mut alignment) = (0_u64, 1);
            for &id in &pieces {
                let piece = &objects.pieces[id];
                places[id] = (sections.len(), size.next_multiple_of(piece.alignment));
                (size, alignment) = (places[id].1 + piece.size, piece.alignment.max(alignment));
            }
            sections.push(Section { area, size, alignment, address: 0, pieces });
        }
        let room = (pcf_rt::abi::NURSERY_END - pcf_rt::abi::NURSERY_SPAN) as u64 - 2 * BASE;
        if sections.iter().map(|section| section.size).sum::<u64>() > room {
            return Err(failed(format_args!("it is larger than {} MiB", room >> 20)));
        }
        Ok(Self { objects, sections, places })
    }

    pub(super) fn section(&self, area: Area) -> Option<&Section<'a>> {
        self.sections.iter().find(|section| section.area == area)
    }

    /// The index of a defined symbol's section, and its offset there.
    pub(super) fn place(&self, id: SymbolId) -> Option<(usize, u64)> {
        let symbol = &self.objects.symbols[id];
        let (section, offset) = self.places[symbol.piece?];
        Some((section, offset + symbol.offset))
    }

    pub(super) fn address_of_piece(&self, id: PieceId) -> u64 {
        let (section, offset) = self.places[id];
        self.sections[section].address + offset
    }

    pub(super) fn address(&self, id: SymbolId) -> Result<u64, Error> {
        let symbol = &self.objects.symbols[id];
        match self.place(id) {
            Some((section, offset)) => Ok(self.sections[section].address + offset),
            None if symbol.info.st_bind() == elf::STB_WEAK => Ok(0),
            None => Err(failed(format_args!("nothing defines `{}`", symbol.name.escape_ascii()))),
        }
    }

    /// With every address filled in.
    pub(super) fn contents(&self, section: &Section) -> Result<Vec<u8>, Error> {
        if section.area == Area::Zeros {
            return Ok(Vec::new());
        }
        let mut contents = vec![0; section.size as usize];
        for &id in &section.pieces {
            let piece = &self.objects.pieces[id];
            let bytes = &mut contents[self.places[id].1 as usize..][..piece.bytes.len()];
            bytes.copy_from_slice(&piece.bytes);
            self.relocate(id, bytes)?;
            if section.area == Area::Frames {
                self.mend_record(id, bytes);
            }
        }
        Ok(contents)
    }
}
