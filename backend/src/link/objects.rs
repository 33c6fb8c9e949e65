//! Object files as one graph: pieces of code or data, which refer to each other through symbols.

use std::borrow::Cow;

use cranelift_entity::{PrimaryMap, entity_impl};
use object::elf::{self, FileHeader64, RelocationType, SectionHeader64};
use object::read::elf::{FileHeader, Rela, SectionHeader, Sym};
use object::{Endianness, SymbolIndex};
use rustc_hash::FxHashMap;

use super::{failed, relocation};
use crate::{Error, Target};

const ENTRY: &[u8] = b"_start";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PieceId(u32);
entity_impl!(PieceId);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SymbolId(u32);
entity_impl!(SymbolId);

/// The executable's sections, in their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Area<'a> {
    Code,
    Constants,
    /// Finds the unwind information for an address.
    FrameIndex,
    Frames,
    Imports,
    Data,
    Zeros,
    Debug(&'a [u8]),
}

/// What is kept or dropped as a whole.
pub(super) struct Piece<'a> {
    pub(super) area: Area<'a>,
    /// Zeros follow, up to the size.
    pub(super) bytes: Cow<'a, [u8]>,
    pub(super) size: u64,
    pub(super) alignment: u64,
    pub(super) relocations: Vec<Relocation>,
    /// Kept if this is, though nothing in it refers to them.
    pub(super) companions: Vec<PieceId>,
    pub(super) is_kept: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Relocation {
    pub(super) offset: u64,
    pub(super) kind: RelocationType,
    pub(super) symbol: SymbolId,
    pub(super) addend: i64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Symbol<'a> {
    pub(super) name: &'a [u8],
    pub(super) piece: Option<PieceId>,
    pub(super) offset: u64,
    pub(super) size: u64,
    pub(super) info: elf::SymbolInfo,
    /// Whether the executable's table of symbols has it.
    pub(super) is_listed: bool,
}

/// What to take from an object, beside what the program needs to run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extras {
    None,
    PrivateNames,
    /// Debug information too.
    All,
}

pub(super) struct Objects<'a> {
    pub(super) target: Target,
    pub(super) flags: elf::FileFlags,
    pub(super) pieces: PrimaryMap<PieceId, Piece<'a>>,
    pub(super) symbols: PrimaryMap<SymbolId, Symbol<'a>>,
    globals: FxHashMap<&'a [u8], SymbolId>,
}

impl<'a> Piece<'a> {
    pub(super) fn new(area: Area<'a>, bytes: impl Into<Cow<'a, [u8]>>, alignment: u64) -> Self {
        let bytes = bytes.into();
        let (relocations, companions, size) = (Vec::new(), Vec::new(), bytes.len() as u64);
        Self { area, bytes, size, alignment, relocations, companions, is_kept: false }
    }
}

fn area_of<'a>(
    name: &'a [u8],
    header: &SectionHeader64<Endianness>,
    endian: Endianness,
) -> Option<Area<'a>> {
    let has = |flag| header.sh_flags(endian).contains(flag);
    Some(match name {
        _ if name.starts_with(b".debug_") => Area::Debug(name),
        _ if !has(elf::SHF_ALLOC) => return None,
        b".eh_frame" => Area::Frames,
        _ if header.sh_type(endian) == elf::SHT_NOBITS => Area::Zeros,
        _ if has(elf::SHF_EXECINSTR) => Area::Code,
        // Only a dynamic loader would write to these.
        _ if name.starts_with(b".data.rel.ro") => Area::Constants,
        _ if has(elf::SHF_WRITE) => Area::Data,
        _ => Area::Constants,
    })
}

impl<'a> Objects<'a> {
    pub(super) fn new(target: Target) -> Self {
        let (pieces, symbols) = (PrimaryMap::new(), PrimaryMap::new());
        Self { target, flags: Default::default(), pieces, symbols, globals: Default::default() }
    }

    pub(super) fn endian(&self) -> Endianness {
        if self.target == Target::S390x { Endianness::Big } else { Endianness::Little }
    }

    pub(super) fn read(&mut self, file: &'a [u8], extras: Extras) -> Result<(), Error> {
        let first = self.pieces.len();
        self.add_file(file, extras).map_err(failed)?;
        self.split_frames(first)
    }

    fn add_file(&mut self, file: &'a [u8], extras: Extras) -> object::Result<()> {
        let (header, endian) = (FileHeader64::<Endianness>::parse(file)?, self.endian());
        self.flags |= header.e_flags(endian);
        let (sections, mut pieces) = (header.sections(endian, file)?, Vec::new());
        for section in sections.iter() {
            let area = area_of(sections.section_name(endian, section)?, section, endian)
                .filter(|area| extras == Extras::All || !matches!(area, Area::Debug(_)));
            let (bytes, size) = (section.data(endian, file)?, section.sh_size(endian));
            let alignment = section.sh_addralign(endian).max(1);
            let piece = area.map(|area| Piece { size, ..Piece::new(area, bytes, alignment) });
            pieces.push(piece.map(|piece| self.pieces.push(piece)));
        }
        let piece_at = |index: usize| pieces.get(index).copied().flatten();

        let (table, mut symbols) = (sections.symbols(endian, file, elf::SHT_SYMTAB)?, Vec::new());
        for (index, symbol) in table.enumerate() {
            let name = table.symbol_name(endian, symbol)?;
            let section = table.symbol_section(endian, symbol, index)?;
            let is_label = name.is_empty() || name.starts_with(b".L");
            symbols.push(self.add_symbol(Symbol {
                name,
                piece: section.and_then(|section| piece_at(section.0)),
                offset: symbol.st_value(endian),
                size: symbol.st_size(endian),
                info: symbol.st_info(),
                is_listed: !is_label && (extras != Extras::None || !symbol.is_local()),
            }));
        }

        for section in sections.iter() {
            let Some((entries, _)) = section.rela(endian, file)? else { continue };
            let Some(piece) = piece_at(section.sh_info(endian) as usize) else { continue };
            for entry in entries {
                let symbol = entry.r_sym(endian, false) as usize;
                if symbol != 0 {
                    table.symbol(SymbolIndex(symbol))?;
                    self.pieces[piece].relocations.push(Relocation {
                        offset: entry.r_offset(endian),
                        kind: entry.r_type(endian, false),
                        symbol: symbols[symbol],
                        addend: entry.r_addend(endian),
                    });
                }
            }
        }
        Ok(())
    }

    /// All the global symbols of one name are one.
    fn add_symbol(&mut self, symbol: Symbol<'a>) -> SymbolId {
        if symbol.info.st_bind() == elf::STB_LOCAL {
            return self.symbols.push(symbol);
        }
        let id = *self.globals.entry(symbol.name).or_insert_with(|| self.symbols.push(symbol));
        if symbol.piece.is_some() {
            self.symbols[id] = symbol;
        }
        id
    }

    /// Adds a piece of the linker's own, and gives a symbol for its start.
    pub(super) fn add(&mut self, piece: Piece<'a>) -> SymbolId {
        let piece = Some(self.pieces.push(Piece { is_kept: true, ..piece }));
        self.symbols.push(Symbol { piece, ..Symbol::default() })
    }

    pub(super) fn entry(&self) -> Result<SymbolId, Error> {
        self.globals.get(ENTRY).copied().ok_or_else(|| failed("the runtime has no entry point"))
    }

    /// Marks what the entry point leads to. Code that would load an address from a global offset
    /// table gets a piece that holds it.
    pub(super) fn keep_reachable(&mut self) -> Result<(), Error> {
        let debug = self.pieces.iter().filter(|(_, piece)| matches!(piece.area, Area::Debug(_)));
        let mut pending: Vec<_> = debug.map(|(id, _)| id).collect();
        pending.extend(self.symbols[self.entry()?].piece);
        let mut slots = FxHashMap::default();
        while let Some(id) = pending.pop() {
            if std::mem::replace(&mut self.pieces[id].is_kept, true) {
                continue;
            }
            pending.extend(&self.pieces[id].companions);
            let mut relocations = std::mem::take(&mut self.pieces[id].relocations);
            for Relocation { kind, symbol, .. } in &mut relocations {
                pending.extend(self.symbols[*symbol].piece);
                if relocation::rule(self.target, *kind)?.is_indirect() {
                    *symbol = *slots.entry(*symbol).or_insert_with(|| self.add_slot(*symbol));
                }
            }
            self.pieces[id].relocations = relocations;
        }
        Ok(())
    }

    fn add_slot(&mut self, symbol: SymbolId) -> SymbolId {
        let kind = relocation::address(self.target);
        let relocations = vec![Relocation { offset: 0, kind, symbol, addend: 0 }];
        self.add(Piece { relocations, ..Piece::new(Area::Constants, &[0; 8], 8) })
    }

    /// Those that go into the executable's table.
    pub(super) fn listed_symbols(&self) -> impl Iterator<Item = (SymbolId, &Symbol<'a>)> {
        let is_kept = |piece: PieceId| self.pieces[piece].is_kept;
        self.symbols
            .iter()
            .filter(move |(_, symbol)| symbol.is_listed && symbol.piece.is_some_and(is_kept))
    }
}
