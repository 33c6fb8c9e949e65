//! Writing a Windows executable. Its symbols and debug information are where MinGW puts them.

use std::mem::offset_of;

use object::pe::{self, ImageFileHeader, ImageRuntimeFunctionEntry, ImageSymbol};
use object::write::pe::{NtHeaders, Writer};
use object::{bytes_of, elf};

use super::imports::{self, Extent, image_offset};
use super::objects::{Area, Objects, Piece};
use super::{BASE, Image, failed};
use crate::Error;

const PAGE: u32 = 4096;
const FILE_ALIGNMENT: u32 = 512;

/// `push rbp; mov rbp, rsp`
const PROLOGUE: [u8; 4] = [0x55, 0x48, 0x89, 0xE5];
/// The same as an `UNWIND_INFO`: version 1, a prologue of 4 bytes, two steps, and `rbp` as the frame
/// register. The steps, last first, are `UWOP_SET_FPREG` and `UWOP_PUSH_NONVOL` of `rbp`.
const UNWIND_INFO: [u8; 8] = [1, 4, 2, 5, 4, 0x03, 1, 0x50];

fn describe(area: Area<'_>) -> (&[u8], pe::SectionFlags) {
    let constant = pe::IMAGE_SCN_MEM_READ | pe::IMAGE_SCN_CNT_INITIALIZED_DATA;
    let (readable, writable) = (pe::IMAGE_SCN_MEM_READ, pe::IMAGE_SCN_MEM_WRITE);
    match area {
        Area::Code => (b".text", readable | pe::IMAGE_SCN_CNT_CODE | pe::IMAGE_SCN_MEM_EXECUTE),
        Area::Constants => (b".rdata", constant),
        Area::FrameIndex => (b".pdata", constant),
        Area::Frames => (b".eh_frame", constant),
        Area::Imports => (b".idata", constant | writable),
        Area::Data => (b".data", constant | writable),
        Area::Zeros => (b".bss", readable | writable | pe::IMAGE_SCN_CNT_UNINITIALIZED_DATA),
        Area::Debug(name) => (name, constant | pe::IMAGE_SCN_MEM_DISCARDABLE),
    }
}

/// Tells Windows's own debuggers which functions keep a frame pointer, so that they can walk the
/// stack.
fn add_functions(objects: &mut Objects) -> Extent {
    let unwind = objects.add(Piece::new(Area::Constants, &UNWIND_INFO, 4));
    let mut functions = Vec::new();
    for (id, symbol) in &objects.symbols {
        let Some(piece) = symbol.piece.filter(|&piece| objects.pieces[piece].is_kept) else {
            continue;
        };
        let code = objects.pieces[piece].bytes.get(symbol.offset as usize..).unwrap_or_default();
        if symbol.info.st_type() == elf::STT_FUNC && symbol.size > 0 && code.starts_with(&PROLOGUE)
        {
            functions.push(((piece.as_u32(), symbol.offset), id, symbol.size));
        }
    }
    // Pieces keep their order, so this is that of the addresses.
    functions.sort_by_key(|&(place, ..)| place);
    functions.dedup_by_key(|&mut (place, ..)| place);
    let parts = functions.iter().flat_map(|&(_, id, size)| [(id, 0), (id, size), (unwind, 0)]);
    let relocations = parts
        .enumerate()
        .map(|(index, (id, addend))| image_offset(4 * index, id, addend))
        .collect();
    let size = functions.len() * size_of::<ImageRuntimeFunctionEntry>();
    (objects.add(Piece { relocations, ..Piece::new(Area::FrameIndex, vec![0; size], 4) }), size)
}

/// The names that are longer than a field's eight bytes.
#[derive(Default)]
struct Strings(Vec<u8>);

impl Strings {
    /// `refer` writes a name's offset as its field wants it.
    fn field(&mut self, name: &[u8], refer: impl Fn(u32) -> Vec<u8>) -> [u8; 8] {
        let (mut field, mut text) = ([0; 8], name.to_vec());
        if name.len() > field.len() {
            text = refer(self.end());
            self.0.extend(name.iter().chain(&[0]));
        }
        field[..text.len()].copy_from_slice(&text);
        field
    }

    /// The table starts with its own length.
    fn end(&self) -> u32 {
        (size_of::<u32>() + self.0.len()) as u32
    }
}

pub(super) fn write(mut objects: Objects) -> Result<Vec<u8>, Error> {
    let [descriptors, addresses] = imports::add(&mut objects);
    let functions = add_functions(&mut objects);
    let (mut image, mut file, mut strings) = (Image::new(objects)?, Vec::new(), Strings::default());
    let mut writer = Writer::new(true, PAGE, FILE_ALIGNMENT, &mut file);
    writer.reserve_dos_header_and_stub();
    writer.reserve_nt_headers(pe::IMAGE_NUMBEROF_DIRECTORY_ENTRIES);
    writer.reserve_section_headers(image.sections.len() as u16);
    let mut offsets = Vec::new();
    for section in &mut image.sections {
        let ((name, flags), size) = (describe(section.area), section.size as u32);
        let name = strings.field(name, |offset| format!("/{offset}").into());
        let filled = if section.area == Area::Zeros { 0 } else { size };
        let range = writer.reserve_section(name, flags, size.max(1), filled);
        if !matches!(section.area, Area::Debug(_)) {
            section.address = BASE + u64::from(range.virtual_address);
        }
        offsets.push(range.file_offset);
    }
    let in_image = |symbol| image.address(symbol).map(|address| (address - BASE) as u32);
    for (directory, (start, size)) in [
        (pe::IMAGE_DIRECTORY_ENTRY_IMPORT, descriptors),
        (pe::IMAGE_DIRECTORY_ENTRY_IAT, addresses),
        (pe::IMAGE_DIRECTORY_ENTRY_EXCEPTION, functions),
    ] {
        writer.set_data_directory(directory, in_image(start)?, size as u32);
    }

    writer.write_dos_header_and_stub().map_err(failed)?;
    writer.write_nt_headers(headers(in_image(image.objects.entry()?)?));
    writer.write_section_headers();
    for (section, offset) in image.sections.iter().zip(offsets) {
        writer.write_section(offset, &image.contents(section)?);
    }
    let header = writer.nt_headers_offset() as usize + size_of_val(&pe::IMAGE_NT_SIGNATURE);
    append_symbols(&image, strings, &mut file, header);
    Ok(file)
}

/// The image cannot move, since the runtime needs it below all other memory. Nor is it marked as fit
/// for a shadow stack, which would refuse the collector's watermarks.
fn headers(address_of_entry_point: u32) -> NtHeaders {
    NtHeaders {
        machine: pe::IMAGE_FILE_MACHINE_AMD64,
        time_date_stamp: 0,
        characteristics: pe::IMAGE_FILE_EXECUTABLE_IMAGE
            | pe::IMAGE_FILE_RELOCS_STRIPPED
            | pe::IMAGE_FILE_LARGE_ADDRESS_AWARE,
        major_linker_version: 0,
        minor_linker_version: 0,
        address_of_entry_point,
        image_base: BASE,
        major_operating_system_version: 6,
        minor_operating_system_version: 0,
        major_image_version: 0,
        minor_image_version: 0,
        major_subsystem_version: 6,
        minor_subsystem_version: 0,
        subsystem: pe::IMAGE_SUBSYSTEM_WINDOWS_CUI,
        dll_characteristics: pe::IMAGE_DLLCHARACTERISTICS_NX_COMPAT
            | pe::IMAGE_DLLCHARACTERISTICS_TERMINAL_SERVER_AWARE,
        size_of_stack_reserve: 1 << 20,
        size_of_stack_commit: PAGE.into(),
        size_of_heap_reserve: 1 << 20,
        size_of_heap_commit: PAGE.into(),
    }
}

/// The writer has no table of symbols, so this adds one and tells the file's `header` of it.
fn append_symbols(image: &Image, mut strings: Strings, file: &mut Vec<u8>, header: usize) {
    const FUNCTION: pe::SymbolType = pe::SymbolType(0x20);
    let (start, mut count) = (file.len() as u32, 0_u32);
    for (id, symbol) in image.objects.listed_symbols() {
        let Some((section, offset)) = image.place(id) else { continue };
        let is_code = image.sections[section].area == Area::Code;
        file.extend(bytes_of(&ImageSymbol {
            name: strings.field(symbol.name, |at| [[0; 4], at.to_le_bytes()].concat()),
            value: (offset as u32).into(),
            section_number: (section as u16 + 1).into(),
            typ: (if is_code { FUNCTION } else { Default::default() }).into(),
            storage_class: pe::IMAGE_SYM_CLASS_EXTERNAL,
            number_of_aux_symbols: 0,
        }));
        count += 1;
    }
    file.extend(strings.end().to_le_bytes().iter().chain(&strings.0));
    for (field, value) in [
        (offset_of!(ImageFileHeader, pointer_to_symbol_table), start),
        (offset_of!(ImageFileHeader, number_of_symbols), count),
    ] {
        file[header + field..][..4].copy_from_slice(&value.to_le_bytes());
    }
}
