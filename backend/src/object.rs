//! A program as an ELF object file.

use cranelift_module::default_libcall_names;
use cranelift_object::{ObjectBuilder, ObjectModule};
use pcf_middle::cminor::Program;

use crate::debug::LineTables;
use crate::lower::{Observer, lower};
use crate::target::instruction_set;
use crate::{Error, Options};

pub(crate) fn new_module(options: Options) -> Result<ObjectModule, Error> {
    let mut builder =
        ObjectBuilder::new(instruction_set(options)?, "program", default_libcall_names())
            .map_err(Error::generating)?;
    builder.unwind_info(true);
    Ok(ObjectModule::new(builder))
}

pub fn object_file(program: &Program, options: Options) -> Result<Vec<u8>, Error> {
    let (mut module, mut lines) = (new_module(options)?, LineTables::default());
    lower(
        program,
        options,
        &mut module,
        options.debug_info.then_some(&mut lines as &mut dyn Observer),
    )?;
    let mut product = module.finish();
    if options.debug_info {
        lines.write(program, options.target, &mut product)?;
    }
    product.emit().map_err(Error::generating)
}
