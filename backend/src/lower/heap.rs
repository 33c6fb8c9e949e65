//! Allocation, and the write barrier.
//!
//! Both call the runtime only rarely. Around that call, in a cold block, the live registers go to
//! the scratch area and back, so that the hot path saves nothing and needs no frame for it.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use pcf_middle::cminor::{Instruction, Object, Operand, Operation, Variable};
use pcf_rt::abi::{NURSERY_END, NURSERY_SPAN, SCRATCH, TAG_SHIFT, WORD};

use super::data::size_of;
use super::function::{ACCESS, Lowering, block_arguments, field_offset};
use super::liveness::{MOST_REJOINED, collects};
use super::support::Routine;

/// The word of the scratch area that holds the heap pointer. Passing that as an argument would tie
/// it to the argument's register on the hot path too.
pub(super) const SCRATCH_HEAP_POINTER: usize = MOST_REJOINED;

/// One check covers no more than this, unless a single object is larger.
const LARGEST_MERGED_CHECK: usize = 4096;

impl Lowering<'_, '_, '_> {
    /// The first free address.
    pub(super) fn heap_pointer(&mut self) -> Option<Value> {
        let filled = std::mem::take(&mut self.filled);
        self.heap = self.heap.map(|heap| {
            if filled == 0 { heap } else { self.builder.ins().iadd_imm_u(heap, filled as i64) }
        });
        self.heap
    }

    /// `rest` is the block from this allocation on.
    pub(super) fn allocate(&mut self, object: &Object, rest: &[Instruction]) -> Value {
        if self.reserved == 0 {
            self.reserve(rest);
        }
        let (heap, start) = (
            self.heap.expect("a function that allocates takes the heap pointer"),
            self.filled as i32,
        );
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
        self.filled += size_of(object);
        self.reserved -= size_of(object);
        if start == 0 { heap } else { self.builder.ins().iadd_imm_u(heap, i64::from(start)) }
    }

    /// One check makes room for all the objects up to the next call that may allocate.
    fn reserve(&mut self, rest: &[Instruction]) {
        let run = rest
            .iter()
            .map(|instruction| &instruction.operation)
            .take_while(|operation| !collects(operation, &self.shared.conventions));
        for size in run.filter_map(|operation| {
            if let Operation::Allocate(object) = operation { Some(size_of(object)) } else { None }
        }) {
            if self.reserved > 0 && self.reserved + size > LARGEST_MERGED_CHECK {
                break;
            }
            self.reserved += size;
        }
        let heap = self.heap_pointer().expect("a function that allocates takes the heap pointer");
        let is_full = self.builder.ins().icmp_imm_s(
            IntCC::SignedGreaterThan,
            heap,
            NURSERY_END as i64 - self.reserved as i64,
        );
        if self.live().len() > MOST_REJOINED {
            self.save_roots();
        }
        self.rarely(&[(IntCC::NotEqual, is_full)], true, |this, roots| {
            let arguments = [this.number(this.reserved as i64), this.number(roots as i64)];
            let has_thunks = this.shared.program.has_thunks;
            let routine = if has_thunks { Routine::CollectThunks } else { Routine::Collect };
            let call = this.call_routine(routine, &arguments);
            this.record_roots(call);
        });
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
        self.rarely(&[(IntCC::NotEqual, object), (IntCC::Equal, value)], false, |this, _| {
            let field = this.builder.ins().iadd_imm_u(base, i64::from(offset));
            this.call_routine(Routine::Remember, &[field]);
        });
    }

    /// If each value compares so with 0, runs `call`, which is told how many of the scratch words
    /// are roots. If objects may move, saved pointers are loaded again.
    fn rarely(
        &mut self,
        conditions: &[(IntCC, Value)],
        may_move: bool,
        call: impl FnOnce(&mut Self, usize),
    ) {
        let live = if self.live().len() > MOST_REJOINED { &[] } else { self.live() };
        let mut held: Vec<(Variable, Value)> = live
            .iter()
            .filter_map(|&variable| Some((variable, self.places.current[variable].register?)))
            .collect();
        let reloads =
            |this: &Self, variable: Variable| may_move && this.places.current[variable].is_saved;
        let is_root = |this: &Self, variable| this.is_pointer(variable) && !reloads(this, variable);
        held.sort_by_key(|&(variable, _)| !is_root(self, variable));
        let before: Vec<_> = held.iter().map(|&(_, value)| value).chain(self.heap).collect();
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
        self.heap.into_iter().for_each(|heap| self.write_scratch(SCRATCH_HEAP_POINTER, heap));
        call(self, held.iter().filter(|&&(variable, _)| is_root(self, variable)).count());
        let restore = |(index, &(variable, _)): (usize, &(Variable, Value))| {
            if reloads(self, variable) {
                self.read_slot(variable)
            } else {
                self.read_scratch(index, self.type_of(variable))
            }
        };
        let mut after: Vec<_> = held.iter().enumerate().map(restore).collect();
        after.extend(self.heap.map(|_| self.read_scratch(SCRATCH_HEAP_POINTER, I64)));
        self.builder.ins().jump(usual, &block_arguments(&after));

        self.builder.switch_to_block(usual);
        let mut rejoined = self.builder.block_params(usual).iter().copied();
        held.iter().zip(&mut rejoined).for_each(|(&(variable, _), value)| {
            self.places.current[variable].register = Some(value)
        });
        self.heap = rejoined.next();
    }

    pub(super) fn write_scratch(&mut self, index: usize, value: Value) {
        let scratch = self.number(SCRATCH as i64);
        self.builder.ins().store(ACCESS, value, scratch, (index * WORD) as i32);
    }

    pub(super) fn read_scratch(&mut self, index: usize, ty: Type) -> Value {
        let scratch = self.number(SCRATCH as i64);
        self.builder.ins().load(ty, ACCESS, scratch, (index * WORD) as i32)
    }
}
