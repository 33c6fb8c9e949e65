//! Arrays and bytes.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use pcf_middle::cminor::{Element, Kind, Operand};
use pcf_rt::abi::{POINTERS_LAYOUT, STRING_LAYOUT, WORD, WORDS_LAYOUT};

use super::conventions::machine_type;
use super::function::{ACCESS, Lowering, field_offset};
use super::support::Routine;

impl Lowering<'_, '_, '_> {
    pub(super) fn new_array(&mut self, element: Element, operands: [Operand; 2]) -> Vec<Value> {
        let [length, mut value] = operands.map(|operand| self.value(operand));
        if element.kind() == Kind::Float {
            value = self.builder.ins().bitcast(I64, MemFlagsData::new(), value);
        }
        let layout = self.number(match element {
            Element::Byte => STRING_LAYOUT,
            Element::Whole(Kind::Pointer) => POINTERS_LAYOUT,
            Element::Whole(_) => WORDS_LAYOUT,
        } as i64);
        self.use_runtime(Routine::NewArray, &[layout, length, value])
    }

    /// The array, and the element's address less the size of the header.
    fn locate(&mut self, element: Element, operands: [Operand; 2]) -> [Value; 2] {
        let [array, mut offset] = operands.map(|operand| self.value(operand));
        if element != Element::Byte {
            offset = self.builder.ins().ishl_imm_u(offset, i64::from(WORD.ilog2()));
        }
        [array, self.builder.ins().iadd(array, offset)]
    }

    pub(super) fn get(&mut self, element: Element, operands: [Operand; 2]) -> Value {
        let [_, address] = self.locate(element, operands);
        match element {
            Element::Byte => self.builder.ins().uload8(I64, ACCESS, address, field_offset(0)),
            Element::Whole(kind) => {
                self.builder.ins().load(machine_type(kind), ACCESS, address, field_offset(0))
            }
        }
    }

    pub(super) fn set(&mut self, element: Element, [array, index, value]: [Operand; 3]) {
        let [array, address] = self.locate(element, [array, index]);
        if element == Element::Byte {
            let byte = self.value(value);
            self.builder.ins().istore8(ACCESS, byte, address, field_offset(0));
        } else {
            self.store(array, (address, field_offset(0)), value);
        }
    }
}
