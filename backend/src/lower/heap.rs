//! Allocation, and the write barrier.
//!
//! Both call the runtime only rarely. Around that call, in a cold block, the live registers go to
//! the scratch area and back, so that the hot path saves nothing and needs no frame for it.

use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use cranelift_frontend::FunctionBuilder;
use pcf_middle::cminor::{Instruction, Object, Operand, Operation, Variable};
use pcf_rt::abi::{
    HEAP_POINTER, NURSERY_END, NURSERY_SPAN, SCRATCH, SCRATCH_WORDS, TAG_SHIFT, WORD,
};

use super::data::size_of;
use super::function::{ACCESS, Lowering, block_arguments, field_offset};
use super::liveness::{MOST_REJOINED, collects};
use super::support::Routine;
use crate::Target;

/// The first free address.
pub(super) fn heap_pointer(builder: &mut FunctionBuilder, target: Target) -> Value {
    if target.has_pinned_register() {
        return builder.ins().get_pinned_reg(I64);
    }
    let place = builder.ins().iconst(I64, HEAP_POINTER as i64);
    builder.ins().load(I64, ACCESS, place, 0)
}

pub(super) fn set_heap_pointer(builder: &mut FunctionBuilder, target: Target, heap: Value) {
    if target.has_pinned_register() {
        builder.ins().set_pinned_reg(heap);
    } else {
        let place = builder.ins().iconst(I64, HEAP_POINTER as i64);
        builder.ins().store(ACCESS, heap, place, 0);
    }
}

/// Bytes of the nursery that have been taken, and that the next objects will fill.
pub(super) struct Room {
    base: Value,
    offsets: Range<usize>,
}

/// One check covers no more than this, unless a single object is larger.
const LARGEST_MERGED_CHECK: usize = 4096;

impl Lowering<'_, '_, '_> {
    /// `rest` is the block from this allocation on.
    pub(super) fn allocate(&mut self, object: &Object, rest: &[Instruction]) -> Value {
        let Room { base: heap, offsets } = self.room.take().unwrap_or_else(|| self.reserve(rest));
        let start = offsets.start as i32;
        let header = match object.tag {
            Operand::Number(tag) => {
                let header = self.shared.data.header(object, tag);
                self.number(header as i64)
            }
            tag => {
                let (tag, layout) = (self.value(tag), self.shared.data.header(object, 0));
                let shifted = self.builder.ins().ishl_imm_u(tag, i64::from(TAG_SHIFT));
                self.builder.ins().bor_imm_u(shifted, layout as i64)
            }
        };
        self.builder.ins().store(ACCESS, header, heap, start);
        for (field, index) in object.fields().zip(0..) {
            let value = self.value(field);
            self.builder.ins().store(ACCESS, value, heap, start + field_offset(index));
        }
        let offsets = offsets.start + size_of(object)..offsets.end;
        self.room = (!offsets.is_empty()).then_some(Room { base: heap, offsets });
        if start == 0 { heap } else { self.builder.ins().iadd_imm_u(heap, i64::from(start)) }
    }

    /// One check makes room for all the objects up to the next call that may allocate.
    fn reserve(&mut self, rest: &[Instruction]) -> Room {
        let (mut reserved, target) = (0, self.shared.options.target);
        let run = rest
            .iter()
            .map(|instruction| &instruction.operation)
            .take_while(|operation| !collects(operation, &self.shared.conventions));
        for size in run.filter_map(|operation| {
            if let Operation::Allocate(object) = operation { Some(size_of(object)) } else { None }
        }) {
            if reserved > 0 && reserved + size > LARGEST_MERGED_CHECK {
                break;
            }
            reserved += size;
        }
        let heap = heap_pointer(self.builder, target);
        let is_full = self.builder.ins().icmp_imm_s(
            IntCC::SignedGreaterThan,
            heap,
            NURSERY_END as i64 - reserved as i64,
        );
        if self.live().len() > MOST_REJOINED {
            self.save_roots();
        }
        let base = self.rarely(&[(IntCC::NotEqual, is_full)], Some(heap), |this, roots| {
            let arguments = [this.number(reserved as i64), this.number(roots as i64)];
            let has_thunks = this.shared.program.has_thunks;
            let routine = if has_thunks { Routine::CollectThunks } else { Routine::Collect };
            let call = this.call_routine(routine, &arguments);
            this.record_roots(call);
        });
        let base = base.expect("the heap pointer was given");
        let next = self.builder.ins().iadd_imm_u(base, reserved as i64);
        set_heap_pointer(self.builder, target, next);
        Room { base, offsets: 0..reserved }
    }

    /// Writes to a place in an object, and tells the collector if an old one now points to a young
    /// one.
    pub(super) fn store(&mut self, object: Value, (base, offset): (Value, i32), value: Operand) {
        let may_be_young = value.as_variable().is_some_and(|variable| self.is_pointer(variable));
        let value = self.value(value);
        self.builder.ins().store(ACCESS, value, base, offset);
        if !may_be_young {
            return;
        }
        // The span is aligned to its size, so this is 0 exactly for the young.
        let [object, value] = [object, value].map(|pointer| {
            let span = self.builder.ins().ushr_imm_u(pointer, i64::from(NURSERY_SPAN.ilog2()));
            self.builder.ins().bxor_imm_u(span, (NURSERY_END / NURSERY_SPAN - 1) as i64)
        });
        self.rarely(&[(IntCC::NotEqual, object), (IntCC::Equal, value)], None, |this, _| {
            let field = this.builder.ins().iadd_imm_u(base, i64::from(offset));
            this.call_routine(Routine::Remember, &[field]);
        });
    }

    /// If each value compares so with 0, runs `call`, which is told how many of the scratch words
    /// are roots. A call that collects comes with the heap pointer. Then saved pointers are loaded
    /// again, and the result is the heap pointer afterwards.
    fn rarely(
        &mut self,
        conditions: &[(IntCC, Value)],
        heap: Option<Value>,
        call: impl FnOnce(&mut Self, usize),
    ) -> Option<Value> {
        let may_move = heap.is_some();
        let live = if self.live().len() > MOST_REJOINED { &[] } else { self.live() };
        let mut held: Vec<(Variable, Value)> = live
            .iter()
            .filter_map(|&variable| Some((variable, self.places.current[variable].register?)))
            .collect();
        let reloads =
            |this: &Self, variable: Variable| may_move && this.places.current[variable].is_saved;
        let is_root = |this: &Self, variable| this.is_pointer(variable) && !reloads(this, variable);
        held.sort_by_key(|&(variable, _)| !is_root(self, variable));
        let before: Vec<_> = held.iter().map(|&(_, value)| value).chain(heap).collect();
        let usual = self.builder.create_block();
        before.iter().for_each(|&value| _ = self.parameter_like(usual, value));
        let mut rare = usual;
        for &(comparison, value) in conditions {
            let holds = if comparison == IntCC::NotEqual {
                value
            } else {
                self.builder.ins().icmp_imm_s(comparison, value, 0)
            };
            rare = self.builder.create_block();
            self.builder.ins().brif(holds, rare, &[], usual, &block_arguments(&before));
            self.builder.switch_to_block(rare);
        }
        self.builder.set_cold_block(rare);

        for (index, &(variable, value)) in held.iter().enumerate() {
            if !reloads(self, variable) {
                self.write_scratch(index, value);
            }
        }

        call(self, held.iter().filter(|&&(variable, _)| is_root(self, variable)).count());
        let restore = |(index, &(variable, _)): (usize, &(Variable, Value))| {
            if reloads(self, variable) {
                self.read_slot(variable)
            } else {
                self.read_scratch(index, self.type_of(variable))
            }
        };
        let mut after: Vec<_> = held.iter().enumerate().map(restore).collect();
        after.extend(heap.map(|_| heap_pointer(self.builder, self.shared.options.target)));
        self.builder.ins().jump(usual, &block_arguments(&after));

        self.builder.switch_to_block(usual);
        let mut rejoined = self.builder.block_params(usual).iter().copied();
        held.iter().zip(&mut rejoined).for_each(|(&(variable, _), value)| {
            self.places.current[variable].register = Some(value)
        });
        rejoined.next()
    }

    pub(super) fn write_scratch(&mut self, index: usize, value: Value) {
        assert!(index < SCRATCH_WORDS, "the checker limits the results to what the area holds");
        let scratch = self.number(SCRATCH as i64);
        self.builder.ins().store(ACCESS, value, scratch, (index * WORD) as i32);
    }

    pub(super) fn read_scratch(&mut self, index: usize, ty: Type) -> Value {
        let scratch = self.number(SCRATCH as i64);
        self.builder.ins().load(ty, ACCESS, scratch, (index * WORD) as i32)
    }
}
