//! DWARF: a line table, and an entry for each function.

use cranelift_codegen::Context;
use cranelift_module::{FuncId, ModuleDeclarations};
use cranelift_object::ObjectProduct;
use cranelift_object::object::write::{Relocation, SymbolId};
use cranelift_object::object::{RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use gimli::write::{
    self, Address, AttributeValue, DwarfUnit, EndianVec, LineProgram, LineString, Range, RangeList,
    RelocateWriter, RelocationTarget, Sections,
};
use gimli::{Encoding, Format, LineEncoding, RunTimeEndian};
use pcf_middle::cminor::{Position, Program};
use rustc_hash::FxHashMap;

use crate::lower::{Observer, Origin};
use crate::{Error, Target};

const ENCODING: Encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 8 };

#[derive(Default)]
pub(crate) struct LineTables(Vec<Lines>);

struct Lines {
    id: FuncId,
    name: String,
    size: u64,
    /// Each offset in the code, and where the code from there on came from.
    rows: Vec<(u32, Position)>,
}

impl Observer for LineTables {
    fn after(&mut self, origin: &Origin, context: &Context, _: &ModuleDeclarations) {
        let Some(compiled) = context.compiled_code().filter(|_| !origin.positions.is_empty())
        else {
            return;
        };
        let ranges =
            compiled.buffer.get_srclocs_sorted().iter().filter(|range| !range.loc.is_default());
        let places = ranges.map(|range| (range.start, origin.positions[range.loc.bits() as usize]));
        let rows = [(0, origin.positions[0])]
            .into_iter()
            .chain(places.filter(|&(_, position)| position != Position::NONE));
        self.0.push(Lines {
            id: origin.id,
            name: origin.name.clone(),
            size: compiled.buffer.total_size().into(),
            rows: rows.collect(),
        });
    }
}

impl LineTables {
    /// The source is named as it was given, and not by an absolute path, so that builds in
    /// different folders are the same.
    pub(crate) fn write(
        &self,
        program: &Program,
        target: Target,
        product: &mut ObjectProduct,
    ) -> Result<(), Error> {
        let clean = |text: &str| {
            Some(text.replace('\0', ""))
                .filter(|text| !text.is_empty())
                .unwrap_or("unknown".to_owned())
        };
        let text = |text: &str| LineString::String(clean(text).into());
        let (mut dwarf, file_name) = (DwarfUnit::new(ENCODING), &program.source);
        let mut lines = LineProgram::new(
            ENCODING,
            LineEncoding::default(),
            text("."),
            None,
            text(file_name),
            None,
        );
        let place = |lines: &mut LineProgram, position| {
            let (part, position) = program.outline.locate(position);
            (
                lines.add_file(
                    text(part.map_or(file_name, |part| &part.name)),
                    lines.default_directory(),
                    None,
                ),
                position,
            )
        };
        let (root, mut ranges) = (dwarf.unit.root(), Vec::new());
        for (symbol, function) in self.0.iter().enumerate() {
            let start = Address::Symbol { symbol, addend: 0 };
            lines.begin_sequence(Some(start));
            for &(offset, position) in &function.rows {
                let (file, position) = place(&mut lines, position);
                let row = lines.row();
                (row.address_offset, row.file, row.line, row.column) =
                    (offset.into(), file, position.line.into(), position.column.into());
                lines.generate_row();
            }
            lines.end_sequence(function.size);
            ranges.push(Range::StartLength { begin: start, length: function.size });
            let (file, position) = place(&mut lines, function.rows[0].1);
            let entry = dwarf.unit.add(root, gimli::DW_TAG_subprogram);
            for (name, value) in [
                (gimli::DW_AT_name, AttributeValue::String(function.name.clone().into())),
                (gimli::DW_AT_decl_file, AttributeValue::FileIndex(Some(file))),
                (gimli::DW_AT_decl_line, AttributeValue::Udata(position.line.into())),
                (gimli::DW_AT_low_pc, AttributeValue::Address(start)),
                (gimli::DW_AT_high_pc, AttributeValue::Udata(function.size)),
            ] {
                dwarf.unit.get_mut(entry).set(name, value);
            }
        }
        dwarf.unit.line_program = lines;
        for (name, value) in [
            (
                gimli::DW_AT_producer,
                AttributeValue::String(concat!("pcf ", env!("CARGO_PKG_VERSION")).into()),
            ),
            (gimli::DW_AT_language, AttributeValue::Language(gimli::DW_LANG_OCaml)),
            (gimli::DW_AT_name, AttributeValue::String(clean(file_name).into())),
            (gimli::DW_AT_comp_dir, AttributeValue::String(".".into())),
            (gimli::DW_AT_low_pc, AttributeValue::Address(Address::Constant(0))),
            (
                gimli::DW_AT_ranges,
                AttributeValue::RangeListRef(dwarf.unit.ranges.add(RangeList(ranges))),
            ),
        ] {
            dwarf.unit.get_mut(root).set(name, value);
        }
        let endian =
            if target == Target::S390x { RunTimeEndian::Big } else { RunTimeEndian::Little };
        let mut sections =
            Sections::new(Section { bytes: EndianVec::new(endian), relocations: Vec::new() });
        dwarf.write(&mut sections).map_err(Error::generating)?;
        let symbols: Vec<_> =
            self.0.iter().map(|function| product.function_symbol(function.id)).collect();
        add_sections(&sections, &symbols, product)
    }
}

#[derive(Clone)]
struct Section {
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

fn add_sections(
    sections: &Sections<Section>,
    symbols: &[SymbolId],
    product: &mut ObjectProduct,
) -> Result<(), Error> {
    let (object, mut added) = (&mut product.object, FxHashMap::default());
    sections.for_each(|id, section| {
        if !section.bytes.slice().is_empty() {
            let new = object.add_section(Vec::new(), id.name().into(), SectionKind::Debug);
            object.append_section_data(new, section.bytes.slice(), 1);
            added.insert(id, new);
        }
        Ok(())
    })?;
    sections.for_each(|id, section| {
        section.relocations.iter().try_for_each(|relocation| {
            let symbol = match relocation.target {
                RelocationTarget::Symbol(index) => symbols[index],
                RelocationTarget::Section(other) => object.section_symbol(added[&other]),
            };
            let flags = RelocationFlags::Generic {
                kind: RelocationKind::Absolute,
                encoding: RelocationEncoding::Generic,
                size: 8 * relocation.size,
            };
            object
                .add_relocation(
                    added[&id],
                    Relocation {
                        offset: relocation.offset as u64,
                        symbol,
                        addend: relocation.addend,
                        flags,
                    },
                )
                .map_err(Error::generating)
        })
    })
}
