//! The program's static data, and the table of its objects' layouts.

use cranelift_codegen::ir::Endianness;
use cranelift_entity::PrimaryMap;
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module};
use indexmap::IndexSet;
use pcf_middle::cminor::{Contents, FunctionName, Object, Operand, Program, Role, StaticName};
use pcf_rt::abi::{self, Layout, STRING_LAYOUT, WORD};

use crate::Error;

/// Writes a data object in the target's byte order.
pub(super) struct Writer {
    bytes: Vec<u8>,
    description: DataDescription,
    endianness: Endianness,
}

impl Writer {
    pub(super) fn new(module: &dyn Module) -> Self {
        Self {
            bytes: Vec::new(),
            description: DataDescription::new(),
            endianness: module.isa().endianness(),
        }
    }

    pub(super) fn word(&mut self, word: u64) {
        self.bytes.extend(if self.endianness == Endianness::Big {
            word.to_be_bytes()
        } else {
            word.to_le_bytes()
        });
    }

    /// Two 32-bit numbers, in this order in memory.
    pub(super) fn halves(&mut self, first: u32, second: u32) {
        let (high, low) =
            if self.endianness == Endianness::Big { (first, second) } else { (second, first) };
        self.word(u64::from(high) << 32 | u64::from(low));
    }

    pub(super) fn function(&mut self, function: FuncId, module: &dyn Module) {
        let reference = module.declare_func_in_data(function, &mut self.description);
        self.description.write_function_addr(self.bytes.len() as u32, reference);
        self.word(0);
    }

    pub(super) fn length(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn string(&mut self, bytes: &[u8]) {
        self.word(abi::header(STRING_LAYOUT, bytes.len() as u64));
        self.bytes.extend(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(WORD), 0);
    }

    fn define(mut self, id: DataId, module: &mut dyn Module) -> Result<(), Error> {
        self.description.define(self.bytes.into());
        self.description.set_align(WORD as u64);
        module.define_data(id, &self.description).map_err(Error::generating)
    }

    /// Defines a symbol that the runtime reads.
    pub(super) fn export(self, name: &str, module: &mut dyn Module) -> Result<(), Error> {
        self.define(
            module.declare_data(name, Linkage::Export, false, false).map_err(Error::generating)?,
            module,
        )
    }
}

pub(super) struct Data {
    /// All the statics are in this one object, so that a long constant list needs no symbols.
    pub(super) statics: DataId,
    pub(super) offsets: PrimaryMap<StaticName, i64>,
    first_fixed_layout: usize,
    /// Those from there on. The ones that are not plain come first.
    layouts: IndexSet<(Layout, Role)>,
}

pub(super) fn size_of(object: &Object) -> usize {
    (1 + object.words.len() + object.pointers.len()) * WORD
}

impl Data {
    pub(super) fn new(program: &Program, module: &mut dyn Module) -> Result<Self, Error> {
        let (mut offsets, mut next) = (PrimaryMap::new(), 0);
        for definition in program.statics.values() {
            offsets.push(next as i64);
            next += match &definition.contents {
                Contents::String(bytes) => WORD + bytes.len().next_multiple_of(WORD),
                Contents::Object(object) => size_of(object),
            };
        }
        let statics = module
            .declare_data("pcf_statics", Linkage::Local, false, false)
            .map_err(Error::generating)?;
        Ok(Self {
            statics,
            offsets,
            first_fixed_layout: program.first_fixed_layout(),
            layouts: program
                .roles()
                .into_iter()
                .map(|role| (Layout { words: 0, pointers: 2 }, role))
                .collect(),
        })
    }

    pub(super) fn header(&mut self, object: &Object, tag: i64) -> u64 {
        let layout =
            Layout { words: object.words.len() as u32, pointers: object.pointers.len() as u32 };
        let (index, _) = self.layouts.insert_full((layout, object.role));
        abi::header(self.first_fixed_layout + index, tag as u64)
    }

    pub(super) fn define(
        mut self,
        program: &Program,
        functions: &PrimaryMap<FunctionName, FuncId>,
        module: &mut dyn Module,
    ) -> Result<(), Error> {
        let mut statics = Writer::new(module);
        let itself = module.declare_data_in_data(self.statics, &mut statics.description);
        for definition in program.statics.values() {
            let object = match &definition.contents {
                Contents::Object(object) => object,
                Contents::String(bytes) => {
                    statics.string(bytes);
                    continue;
                }
            };
            let Operand::Number(tag) = object.tag else {
                unreachable!("a static's tag is a number")
            };
            statics.word(self.header(object, tag));
            for field in object.fields() {
                match field {
                    Operand::Number(number) => statics.word(number as u64),
                    Operand::Float(bits) => statics.word(bits),
                    Operand::Immediate(number) => statics.word(number.into()),
                    Operand::Function(function) => statics.function(functions[function], module),
                    Operand::Static(other) => {
                        statics.description.write_data_addr(
                            statics.bytes.len() as u32,
                            itself,
                            self.offsets[other],
                        );
                        statics.word(0);
                    }
                    Operand::Variable(_) => unreachable!("a static holds no variable"),
                }
            }
        }
        statics.define(self.statics, module)?;

        let [mut source, mut count, mut first, mut roles, mut layouts] =
            [(); 5].map(|()| Writer::new(module));
        let parts =
            program.outline.parts().iter().rev().map(|part| (part.lines_before, &part.name));
        for (lines_before, name) in parts.chain([(0, &program.source)]) {
            source.word(lines_before.into());
            source.string(name.as_bytes());
        }
        count.word((self.first_fixed_layout + self.layouts.len()) as u64);
        first.word(self.first_fixed_layout as u64);
        (0..self.first_fixed_layout).for_each(|_| layouts.halves(0, 0));
        self.layouts.iter().for_each(|(layout, _)| layouts.halves(layout.words, layout.pointers));
        roles.word(program.roles().len() as u64);
        roles.export("pcf_role_count", module)?;
        source.export("pcf_source_names", module)?;
        count.export("pcf_layout_count", module)?;
        first.export("pcf_first_fixed_layout", module)?;
        layouts.export("pcf_layouts", module)
    }
}
