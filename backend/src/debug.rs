//! DWARF: a line table, and an entry for each function.

use cranelift_module::{FuncId, ModuleDeclarations};
use cranelift_object::ObjectProduct;
use cranelift_object::object::SectionKind;
use gimli::write::{
    Address, AttributeValue, DwarfUnit, LineProgram, LineString, Range, RangeList,
    RelocationTarget, Sections,
};
use gimli::{Encoding, Format, LineEncoding};
use pcf_middle::cminor::{Position, Program};
use rustc_hash::FxHashMap;

use crate::lower::{Compiled, Observer};
use crate::section::Section;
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
    fn after(&mut self, compiled: &Compiled, _: &ModuleDeclarations) -> Result<(), Error> {
        let Compiled { origin, code, .. } = compiled;
        if origin.positions.is_empty() {
            return Ok(());
        }
        let ranges =
            code.buffer.get_srclocs_sorted().iter().filter(|range| !range.loc.is_default());
        let places = ranges.map(|range| (range.start, origin.positions[range.loc.bits() as usize]));
        let rows = [(0, origin.positions[0])]
            .into_iter()
            .chain(places.filter(|&(_, position)| position != Position::NONE));
        self.0.push(Lines {
            id: origin.id,
            name: origin.name.clone(),
            size: code.buffer.total_size().into(),
            rows: rows.collect(),
        });
        Ok(())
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
        let mut sections = Sections::new(Section::new(target));
        dwarf.write(&mut sections).map_err(Error::generating)?;
        self.add_sections(&sections, product)
    }

    fn add_sections(
        &self,
        sections: &Sections<Section>,
        product: &mut ObjectProduct,
    ) -> Result<(), Error> {
        let mut added = FxHashMap::default();
        sections.for_each(|id, section| {
            if !section.bytes().is_empty() {
                let new =
                    product.object.add_section(Vec::new(), id.name().into(), SectionKind::Debug);
                product.object.append_section_data(new, section.bytes(), 1);
                added.insert(id, new);
            }
            Ok(())
        })?;
        sections.for_each(|id, section| {
            let Some(&place) = added.get(&id) else { return Ok(()) };
            section.add_relocations(place, product, |product, target| match target {
                RelocationTarget::Symbol(index) => product.function_symbol(self.0[index].id),
                RelocationTarget::Section(other) => product.object.section_symbol(added[&other]),
            })
        })
    }
}
