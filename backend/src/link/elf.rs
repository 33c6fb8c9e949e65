//! Writing a static Linux executable.
//!
//! One segment has the headers, the code and the constants. A second has what can be written to.

use object::elf;
use object::write::elf::{FileHeader, ProgramHeader, SectionHeader, Sym, Writer};

use super::image::Section;
use super::objects::{Area, Objects};
use super::{BASE, Image, failed, relocation};
use crate::Error;

/// A multiple of every target's page size.
const PAGE: u64 = 1 << 16;

const SEGMENTS: usize = 4;

fn describe(area: Area<'_>) -> (&[u8], elf::SectionFlags) {
    let (loaded, writable) = (elf::SHF_ALLOC, elf::SHF_ALLOC | elf::SHF_WRITE);
    match area {
        Area::Code => (b".text", loaded | elf::SHF_EXECINSTR),
        Area::Constants | Area::Imports => (b".rodata", loaded),
        Area::FrameIndex => (b".eh_frame_hdr", loaded),
        Area::Frames => (b".eh_frame", loaded),
        Area::Data => (b".data", writable),
        Area::Zeros => (b".bss", writable),
        Area::Debug(name) => (name, Default::default()),
    }
}

fn size_in_file(section: &Section) -> u64 {
    if section.area == Area::Zeros { 0 } else { section.size }
}

pub(super) fn write(mut objects: Objects) -> Result<Vec<u8>, Error> {
    objects.reserve_frame_index();
    let (mut image, mut file) = (Image::new(objects)?, Vec::new());
    let mut writer = Writer::new(image.objects.endian(), true, &mut file);
    writer.reserve_file_header();
    writer.reserve_program_headers(SEGMENTS as u32);
    writer.reserve_null_section_index();
    let mut places = Vec::new();
    for section in &mut image.sections {
        let offset = writer.reserve(size_in_file(section), section.alignment);
        section.address = match section.area {
            Area::Debug(_) => 0,
            // The two segments may share a page of the file, but not one of memory.
            Area::Data | Area::Zeros => BASE + PAGE + offset,
            _ => BASE + offset,
        };
        let name = writer.add_section_name(describe(section.area).0);
        places.push((offset, name, writer.reserve_section_index()));
    }

    // The format wants the local symbols first.
    let is_global = |info: elf::SymbolInfo| info.st_bind() != elf::STB_LOCAL;
    let mut symbols = Vec::new();
    writer.reserve_null_symbol_index();
    for (id, symbol) in image.objects.listed_symbols() {
        let section = image.place(id).map(|(section, _)| places[section].2);
        writer.reserve_symbol_index(section);
        symbols.push((symbol, writer.add_string(symbol.name), section, image.address(id)?));
    }
    symbols.sort_by_key(|&(symbol, .., address)| (is_global(symbol.info), address));
    let locals = 1 + symbols.partition_point(|(symbol, ..)| !is_global(symbol.info));
    writer.reserve_symtab_section_index();
    writer.reserve_strtab_section_index();
    writer.reserve_shstrtab_section_index();
    writer.reserve_symtab();
    writer.reserve_strtab().and_then(|()| writer.reserve_shstrtab()).map_err(failed)?;
    writer.reserve_section_headers();

    let header = FileHeader {
        os_abi: elf::ELFOSABI_NONE,
        abi_version: 0,
        e_type: elf::ET_EXEC,
        e_machine: relocation::machine(image.objects.target),
        e_entry: image.address(image.objects.entry()?)?,
        e_flags: image.objects.flags,
    };
    writer.write_file_header(&header).map_err(failed)?;
    writer.write_align_program_headers();
    segments(&image).iter().for_each(|segment| writer.write_program_header(segment));
    for (section, &(offset, ..)) in image.sections.iter().zip(&places) {
        writer.pad_until(offset);
        writer.write(&match (section.area, image.section(Area::Frames)) {
            (Area::FrameIndex, Some(frames)) => image.frame_index(section.address, frames.address),
            _ => image.contents(section),
        }?);
    }
    writer.write_null_symbol();
    for (symbol, name, section, address) in symbols {
        writer.write_symbol(&Sym {
            section: section.map(|section| section.0),
            st_name: writer.string_offset(Some(name)),
            st_info: symbol.info,
            st_other: Default::default(),
            st_shndx: Default::default(),
            st_value: address,
            st_size: symbol.size,
        });
    }
    writer.write_strtab();
    writer.write_shstrtab();
    writer.write_null_section_header();
    for (section, &(offset, name, _)) in image.sections.iter().zip(&places) {
        writer.write_section_header(&SectionHeader {
            sh_name: writer.section_name_offset(Some(name)),
            sh_type: if section.area == Area::Zeros { elf::SHT_NOBITS } else { elf::SHT_PROGBITS },
            sh_flags: describe(section.area).1,
            sh_addr: section.address,
            sh_offset: offset,
            sh_size: section.size,
            sh_link: 0,
            sh_info: 0,
            sh_addralign: section.alignment,
            sh_entsize: 0,
        });
    }
    writer.write_symtab_section_header(locals as u32);
    writer.write_strtab_section_header();
    writer.write_shstrtab_section_header();
    Ok(file)
}

fn segments(image: &Image) -> [ProgramHeader; SEGMENTS] {
    // The addresses that these areas span, and where the part that the file holds ends.
    let span = |first: Area, last: Area| {
        let inside =
            || image.sections.iter().filter(|section| (first..=last).contains(&section.area));
        let start = inside().next().map_or(BASE + PAGE, |section| section.address);
        let end = |size: fn(&Section) -> u64| {
            inside().map(|section| section.address + size(section)).max().unwrap_or(start)
        };
        [start, end(size_in_file), end(|section| section.size)]
    };
    let segment =
        |p_type, p_flags, [start, filled, end]: [u64; 3], origin, p_align| ProgramHeader {
            p_type,
            p_flags,
            p_offset: start - origin,
            p_vaddr: start,
            p_paddr: start,
            p_filesz: filled - start,
            p_memsz: end - start,
            p_align,
        };
    let ([_, _, end], writable) = (span(Area::Code, Area::Imports), elf::PF_R | elf::PF_W);
    [
        segment(elf::PT_LOAD, elf::PF_R | elf::PF_X, [BASE, end, end], BASE, PAGE),
        segment(elf::PT_LOAD, writable, span(Area::Data, Area::Zeros), BASE + PAGE, PAGE),
        segment(elf::PT_GNU_EH_FRAME, elf::PF_R, span(Area::FrameIndex, Area::FrameIndex), BASE, 4),
        segment(elf::PT_GNU_STACK, writable, [0; 3], 0, 16),
    ]
}
