//! Unwind tables. `.eh_frame` is a series of records: each function has one, which points back to a
//! common one. `.eh_frame_hdr` is an index of them, sorted by address.

use cranelift_entity::EntityRef;
use gimli::{DW_EH_PE_datarel, DW_EH_PE_pcrel, DW_EH_PE_sdata4, DW_EH_PE_udata4};
use object::Endian;
use rustc_hash::FxHashMap;

use super::objects::{Area, Objects, Piece, PieceId, Relocation};
use super::{Image, failed};
use crate::Error;

/// Where a function's record has the distance back to the common one, and the function's address.
const COMMON: usize = 4;
const FUNCTION: u64 = 8;

const INDEX_HEADER: usize = 12;
const INDEX_ENTRY: usize = 8;

/// The relocation that says which function a record is for. A common record has none.
fn function_of<'a>(record: &'a Piece) -> Option<&'a Relocation> {
    let is_own = record.area == Area::Frames && record.is_kept && !record.companions.is_empty();
    record.relocations.iter().find(|relocation| is_own && relocation.offset == FUNCTION)
}

impl Objects<'_> {
    /// Makes a piece of each record in the pieces from `first` on, so that it is kept only with its
    /// function. The common record is its companion.
    pub(super) fn split_frames(&mut self, first: usize) -> Result<(), Error> {
        for id in (first..self.pieces.len()).map(PieceId::new) {
            if self.pieces[id].area == Area::Frames {
                self.split(id).ok_or_else(|| failed("an unwind table is malformed"))?;
            }
        }
        Ok(())
    }

    fn split(&mut self, whole: PieceId) -> Option<()> {
        let (bytes, endian) = (std::mem::take(&mut self.pieces[whole].bytes), self.endian());
        let number = |at: usize| Some(endian.read_u32(*bytes.get(at..)?.first_chunk()?) as usize);
        let mut relocations = std::mem::take(&mut self.pieces[whole].relocations);
        relocations.sort_by_key(|relocation| relocation.offset);
        let (mut rest, mut start, mut commons) = (&relocations[..], 0, FxHashMap::default());
        while let Some(length @ 1..) = number(start) {
            let end = start + size_of::<u32>() + length;
            let own = rest.split_off(..rest.partition_point(|next| next.offset < end as u64))?;
            let moved = |old: &Relocation| Relocation { offset: old.offset - start as u64, ..*old };
            // Padding would read as the end of the table.
            let mut record = Piece::new(Area::Frames, bytes.get(start..end)?.to_vec(), 1);
            record.relocations = own.iter().map(moved).collect();
            match number(start + COMMON)? {
                0 => _ = commons.insert(start, self.pieces.next_key()),
                distance => {
                    record.companions.push(*commons.get(&(start + COMMON).checked_sub(distance)?)?);
                    let function = record.relocations.iter().find(|own| own.offset == FUNCTION)?;
                    let (code, id) = (self.symbols[function.symbol].piece?, self.pieces.next_key());
                    self.pieces[code].companions.push(id);
                }
            }
            self.pieces.push(record);
            start = end;
        }
        Some(())
    }

    /// Ends the table with an empty record.
    pub(super) fn end_frames(&mut self) {
        self.add(Piece::new(Area::Frames, &[0; 4], 1));
    }

    pub(super) fn reserve_frame_index(&mut self) {
        let count = self.pieces.values().filter_map(function_of).count();
        self.add(Piece::new(Area::FrameIndex, vec![0; INDEX_HEADER + count * INDEX_ENTRY], 4));
    }
}

impl Image<'_> {
    /// Corrects the distance to the common record, since those in between may have been dropped.
    pub(super) fn mend_record(&self, id: PieceId, bytes: &mut [u8]) {
        for &common in &self.objects.pieces[id].companions {
            let distance = self.address_of_piece(id) - self.address_of_piece(common);
            let distance = self.objects.endian().write_u32(distance as u32 + COMMON as u32);
            bytes[COMMON..][..4].copy_from_slice(&distance);
        }
    }

    /// The contents of the index, if it is at `own` and the records start at `frames`.
    pub(super) fn frame_index(&self, own: u64, frames: u64) -> Result<Vec<u8>, Error> {
        let mut entries = Vec::new();
        for (id, record) in &self.objects.pieces {
            if let Some(&Relocation { symbol, addend, .. }) = function_of(record) {
                let function = self.address(symbol)?.wrapping_add_signed(addend);
                entries.push([function, self.address_of_piece(id)]);
            }
        }
        entries.sort_unstable();
        const VERSION: u8 = 1;
        let encodings =
            [DW_EH_PE_pcrel | DW_EH_PE_sdata4, DW_EH_PE_udata4, DW_EH_PE_datarel | DW_EH_PE_sdata4];
        let mut bytes = vec![VERSION];
        bytes.extend(encodings.map(|encoding| encoding.0));
        let header = [frames - (own + bytes.len() as u64), entries.len() as u64];
        let table = entries.iter().flatten().map(|address| address.wrapping_sub(own));
        for number in header.into_iter().chain(table) {
            bytes.extend(self.objects.endian().write_u32(number as u32));
        }
        Ok(bytes)
    }
}
