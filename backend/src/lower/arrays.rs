//! Arrays and bytes.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use pcf_middle::cminor::{Element, Kind, Operand};
use pcf_rt::abi::{
    self, NURSERY_END, POINTERS_LAYOUT, STRING_LAYOUT, TAG_SHIFT, WORD, WORDS_LAYOUT,
};

use super::conventions::machine_type;
use super::function::{ACCESS, Lowering, block_arguments, field_offset};
use super::heap::{heap_pointer, set_heap_pointer};
use super::support::Routine;

/// The most words in an array that is made in line, and how many of those are filled at once.
const SHORT: usize = 8 * ROUND;
const ROUND: usize = 4;

impl Lowering<'_, '_, '_> {
    pub(super) fn new_array(&mut self, element: Element, operands: [Operand; 2]) -> Vec<Value> {
        let [length, mut value] = operands.map(|operand| self.value(operand));
        if element.kind() == Kind::Float {
            value = self.builder.ins().bitcast(I64, MemFlagsData::new(), value);
        }
        let layout = match element {
            Element::Byte => STRING_LAYOUT,
            Element::Whole(Kind::Pointer) => POINTERS_LAYOUT,
            Element::Whole(_) => WORDS_LAYOUT,
        };
        self.save_roots();
        let [other, done] = [(); 2].map(|()| self.builder.create_block());
        let array = self.builder.append_block_param(done, I64);
        self.make_short(layout, [length, value], other, done);
        self.builder.switch_to_block(other);
        let layout = self.number(layout as i64);
        let made = self.use_runtime(Routine::NewArray, &[layout, length, value]);
        self.builder.ins().jump(done, &block_arguments(&made));
        self.builder.switch_to_block(done);
        vec![array]
    }

    /// Makes a short array without the runtime, and passes it to `done`. Goes to `other` if it is
    /// long, or the nursery is nearly full.
    fn make_short(
        &mut self,
        layout: usize,
        [length, mut value]: [Value; 2],
        other: Block,
        done: Block,
    ) {
        let (target, builder) = (self.shared.options.target, &mut *self.builder);
        let (array, per_word) =
            (heap_pointer(builder, target), if layout == STRING_LAYOUT { WORD } else { 1 });
        for (measure, most) in
            [(length, SHORT * per_word), (array, NURSERY_END - (1 + SHORT) * WORD)]
        {
            let (exceeds, next) = (
                builder.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, measure, most as i64),
                builder.create_block(),
            );
            builder.ins().brif(exceeds, other, &[], next, &[]);
            builder.switch_to_block(next);
        }
        let tag = builder.ins().ishl_imm_u(length, i64::from(TAG_SHIFT));
        let header = builder.ins().bor_imm_u(tag, abi::header(layout, 0) as i64);
        builder.ins().store(ACCESS, header, array, 0);
        let bytes = builder.ins().imul_imm_u(length, (WORD / per_word) as i64);
        let padded = builder.ins().iadd_imm_u(bytes, 2 * WORD as i64 - 1);
        let size = builder.ins().band_imm_s(padded, -(WORD as i64));
        let end = builder.ins().iadd(array, size);
        set_heap_pointer(builder, target, end);
        if layout == STRING_LAYOUT {
            let byte = builder.ins().band_imm_u(value, 0xFF);
            value = builder.ins().imul_imm_u(byte, (u64::MAX / 0xFF) as i64);
        }

        // The last round may run past the end, into free space.
        let fill = builder.create_block();
        let (place, first) =
            (builder.append_block_param(fill, I64), builder.ins().iadd_imm_u(array, WORD as i64));
        builder.ins().jump(fill, &[first.into()]);
        builder.switch_to_block(fill);
        (0..ROUND)
            .for_each(|index| _ = builder.ins().store(ACCESS, value, place, (index * WORD) as i32));
        let next = builder.ins().iadd_imm_u(place, (ROUND * WORD) as i64);
        let goes_on = builder.ins().icmp(IntCC::UnsignedLessThan, next, end);
        builder.ins().brif(goes_on, fill, &[next.into()], done, &[array.into()]);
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
