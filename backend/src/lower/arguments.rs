//! Passing arguments to a function or a block.
//!
//! Cranelift is slow with hundreds of them, and cannot encode thousands. Those past the first few
//! dozen go through a static area, which the receiver empties before it does anything else.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_module::{DataDescription, DataId, Linkage, Module};
use pcf_middle::cminor::{Operand, Variable};
use pcf_rt::abi::WORD;

use super::conventions::MOST_PASSED;
use super::function::{ACCESS, Lowering};
use crate::Error;

pub(super) struct Overflow {
    area: DataId,
    words: usize,
}

impl Overflow {
    pub(super) fn new(module: &mut dyn Module) -> Result<Self, Error> {
        let area = module.declare_data("pcf_arguments", Linkage::Local, true, false);
        Ok(Self { area: area.map_err(Error::generating)?, words: 1 })
    }

    pub(super) fn define(&self, module: &mut dyn Module) -> Result<(), Error> {
        let mut description = DataDescription::new();
        description.define_zeroinit(self.words * WORD);
        description.set_align(WORD as u64);
        module.define_data(self.area, &description).map_err(Error::generating)
    }
}

impl Lowering<'_, '_, '_> {
    /// The area's address, if it is needed for a list of this length.
    fn overflow_area(&mut self, length: usize) -> Option<Value> {
        let overflow = &mut self.shared.overflow;
        overflow.words = overflow.words.max(length.checked_sub(MOST_PASSED + 1)? + 1);
        let area = self.shared.module.declare_data_in_func(overflow.area, self.builder.func);
        Some(self.builder.ins().symbol_value(I64, area))
    }

    /// Gives the values that the call or the jump itself must pass.
    pub(super) fn send(&mut self, arguments: &[Operand]) -> Vec<Value> {
        if let Some(area) = self.overflow_area(arguments.len()) {
            for (&argument, offset) in arguments[MOST_PASSED..].iter().zip((0..).step_by(WORD)) {
                let value = self.value(argument);
                self.builder.ins().store(ACCESS, value, area, offset);
            }
        }
        self.values(&arguments[..arguments.len().min(MOST_PASSED)])
    }

    pub(super) fn receive(&mut self, parameters: &[Variable], passed: &[Value]) {
        self.define_all(parameters, passed);
        if let Some(area) = self.overflow_area(parameters.len()) {
            for (&parameter, offset) in parameters[MOST_PASSED..].iter().zip((0..).step_by(WORD)) {
                let ty = self.type_of(parameter);
                let value = self.builder.ins().load(ty, ACCESS, area, offset);
                self.define_all(&[parameter], &[value]);
            }
        }
    }
}
