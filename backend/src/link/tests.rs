//! What no program of ours makes the linker meet.

use object::elf::{self, RelocationType};
use object::write::{Object, Relocation, StandardSection, Symbol, SymbolSection};
use object::{
    Architecture, BinaryFormat, Endianness, RelocationFlags, SymbolFlags, SymbolKind, SymbolScope,
};

use super::join;
use crate::{Cpu, Options, Target};

/// Links an entry point that has one relocation, to this symbol.
fn link(r_type: RelocationType, name: &str, addend: i64) -> Result<Vec<u8>, String> {
    let new = || Object::new(BinaryFormat::Elf, Architecture::X86_64, Endianness::Little);
    let mut file = new();
    let text = file.section_id(StandardSection::Text);
    file.append_section_data(text, &[0; 8], 8);
    let mut add = |name: &str, section| {
        let (kind, scope, flags) = (SymbolKind::Text, SymbolScope::Linkage, SymbolFlags::None);
        let name = name.into();
        file.add_symbol(Symbol {
            name,
            value: 0,
            size: 0,
            kind,
            scope,
            weak: false,
            section,
            flags,
        })
    };
    let start = add("_start", SymbolSection::Section(text));
    let symbol = if name == "_start" { start } else { add(name, SymbolSection::Undefined) };
    let flags = RelocationFlags::Elf { r_type };
    file.add_relocation(text, Relocation { offset: 0, symbol, addend, flags }).unwrap();
    let options = Options {
        target: Target::X86_64,
        cpu: Cpu::Baseline,
        optimise: true,
        debug_info: false,
        verify: false,
        has_c: false,
    };
    join(&file.write().unwrap(), &new().write().unwrap(), options).map_err(|error| error.message)
}

#[test]
fn an_unknown_relocation_is_named() {
    let complaint = |kind| link(kind, "_start", 0).unwrap_err();
    assert!(complaint(elf::R_X86_64_TPOFF32).contains("R_X86_64_TPOFF32"));
    assert!(complaint(RelocationType(200)).contains("number 200"));
}

#[test]
fn a_value_must_fit_its_field() {
    let distance = |addend| link(elf::R_X86_64_PC32, "_start", addend);
    assert!(distance(i32::MAX.into()).is_ok() && distance(i32::MIN.into()).is_ok());
    for addend in [1 << 31, -(1 << 31) - 1] {
        assert!(distance(addend).unwrap_err().contains("`_start` is out of reach"));
    }
}

#[test]
fn an_undefined_symbol_is_named() {
    assert!(link(elf::R_X86_64_64, "absent", 0).unwrap_err().contains("nothing defines `absent`"));
}
