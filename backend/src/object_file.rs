//! A program as an ELF object file.

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_module::default_libcall_names;
use cranelift_object::{ObjectBuilder, ObjectModule};
use pcf_middle::cminor::Program;

use crate::debug::LineTables;
use crate::lower::{Observer, lower};
use crate::target::instruction_set;
use crate::unwind::UnwindTables;
use crate::{Error, Options};

pub(crate) fn new_module(isa: &OwnedTargetIsa) -> Result<ObjectModule, Error> {
    let builder = ObjectBuilder::new(isa.clone(), "program", default_libcall_names());
    builder.map(ObjectModule::new).map_err(Error::generating)
}

pub fn object_file(program: &Program, options: Options) -> Result<Vec<u8>, Error> {
    let isa = instruction_set(options)?;
    let mut module = new_module(&isa)?;
    let (mut frames, mut lines) = (UnwindTables::new(&*isa), LineTables::default());
    let mut observers: Vec<&mut dyn Observer> = vec![&mut frames];
    if options.debug_info {
        observers.push(&mut lines);
    }
    lower(program, options, &*isa, &mut module, &mut observers)?;
    let mut product = module.finish();
    frames.write(options.target, &mut product)?;
    if options.debug_info {
        lines.write(program, options.target, &mut product)?;
    }
    product.emit().map_err(Error::generating)
}
