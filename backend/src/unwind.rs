//! The `.eh_frame` section, with which a debugger or a profiler walks the stack.

use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::isa::unwind::UnwindInfo;
use cranelift_module::{FuncId, ModuleDeclarations};
use cranelift_object::ObjectProduct;
use cranelift_object::object::write::StandardSection;
use gimli::write::{Address, EhFrame, FrameDescriptionEntry, FrameTable, RelocationTarget};
use pcf_rt::abi::WORD;

use crate::lower::{Compiled, Observer};
use crate::section::Section;
use crate::{Error, Target};

pub(crate) struct UnwindTables<'a> {
    isa: &'a dyn TargetIsa,
    functions: Vec<FuncId>,
    /// The symbol in each is an index into `functions`.
    entries: Vec<FrameDescriptionEntry>,
}

impl Observer for UnwindTables<'_> {
    fn after(&mut self, compiled: &Compiled, _: &ModuleDeclarations) -> Result<(), Error> {
        let info = compiled.code.create_unwind_info(self.isa).map_err(Error::generating)?;
        if let Some(UnwindInfo::SystemV(info)) = info {
            self.entries
                .push(info.to_fde(Address::Symbol { symbol: self.functions.len(), addend: 0 }));
            self.functions.push(compiled.origin.id);
        }
        Ok(())
    }
}

impl<'a> UnwindTables<'a> {
    pub(crate) fn new(isa: &'a dyn TargetIsa) -> Self {
        Self { isa, functions: Vec::new(), entries: Vec::new() }
    }

    pub(crate) fn write(self, target: Target, product: &mut ObjectProduct) -> Result<(), Error> {
        let Some(common) = self.isa.create_systemv_cie() else { return Ok(()) };
        let (mut table, mut section) = (FrameTable::default(), EhFrame(Section::new(target)));
        let common = table.add_cie(common);
        self.entries.into_iter().for_each(|entry| table.add_fde(common, entry));
        table.write_eh_frame(&mut section).map_err(Error::generating)?;
        let place = product.object.section_id(StandardSection::EhFrame);
        product.object.append_section_data(place, section.0.bytes(), WORD as u64);
        section.0.add_relocations(place, product, |product, target| match target {
            RelocationTarget::Symbol(index) => product.function_symbol(self.functions[index]),
            RelocationTarget::Section(_) => product.object.section_symbol(place),
        })
    }
}
