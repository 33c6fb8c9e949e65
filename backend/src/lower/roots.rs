//! Where each variable is: in a register, in its stack slot, or both.
//!
//! A pointer is saved before the first call that may collect, and loaded again only when it is next
//! used, because the collector may have moved its object.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    Inst, InstBuilder, StackSlot, StackSlotData, StackSlotKind, UserStackMapEntry, Value,
};
use cranelift_entity::SecondaryMap;
use cranelift_frontend::FunctionBuilder;
use pcf_middle::cminor::{Kind, Variable};
use pcf_rt::abi::WORD;

use super::frame_table::{FAR_ROOTS, ROOT};
use super::function::{ACCESS, Lowering, field_offset};
use super::liveness::{Home, Liveness};
use super::slot_sets::SlotSet;

#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub(super) register: Option<Value>,
    pub(super) is_saved: bool,
}

pub(super) struct Places {
    pub(super) current: SecondaryMap<Variable, Place>,
    frame: StackSlot,
}

impl Places {
    pub(super) fn new(liveness: &Liveness, builder: &mut FunctionBuilder) -> Self {
        let frame = StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            liveness.slots * WORD as u32,
            WORD.ilog2() as u8,
        );
        Self { current: SecondaryMap::new(), frame: builder.create_sized_stack_slot(frame) }
    }
}

impl<'a> Lowering<'a, '_, '_> {
    fn offset_of(&self, variable: Variable) -> i32 {
        let (Home::Saved(slot) | Home::Far(slot)) = self.liveness.homes[variable] else {
            unreachable!("a variable that crosses a call has a slot")
        };
        (slot * WORD as u32) as i32
    }

    /// Every slot is addressed from this one value. Cranelift sometimes keeps such an address in a
    /// register from its first use to its last, which would be ruinous with one for each slot.
    fn frame(&mut self) -> Value {
        self.builder.ins().stack_addr(I64, self.places.frame, 0)
    }

    fn write_slot(&mut self, variable: Variable, value: Value) {
        let (frame, offset) = (self.frame(), self.offset_of(variable));
        self.builder.ins().store(ACCESS, value, frame, offset);
    }

    pub(super) fn read_slot(&mut self, variable: Variable) -> Value {
        let (frame, offset, ty) = (self.frame(), self.offset_of(variable), self.type_of(variable));
        self.builder.ins().load(ty, ACCESS, frame, offset)
    }

    pub(super) fn is_pointer(&self, variable: Variable) -> bool {
        self.function.variables[variable].kind == Kind::Pointer
    }

    pub(super) fn define_all(&mut self, variables: &[Variable], values: &[Value]) {
        for (&variable, &value) in variables.iter().zip(values) {
            match self.liveness.homes[variable] {
                Home::Far(_) => self.write_slot(variable, value),
                _ => {
                    self.places.current[variable] = Place { register: Some(value), is_saved: false }
                }
            }
        }
    }

    pub(super) fn use_variable(&mut self, variable: Variable) -> Value {
        match (self.liveness.homes[variable], self.places.current[variable].register) {
            (Home::Far(_), _) => self.read_slot(variable),
            (Home::Field(object, index), _) => {
                let (object, ty) = (self.value(object), self.type_of(variable));
                self.builder.ins().load(ty, ACCESS, object, field_offset(index))
            }
            (_, Some(value)) => value,
            (_, None) => {
                let value = self.read_slot(variable);
                *self.places.current[variable].register.insert(value)
            }
        }
    }

    pub(super) fn save(&mut self, variable: Variable) {
        if let Place { register: Some(value), is_saved: false } = self.places.current[variable] {
            self.write_slot(variable, value);
            self.places.current[variable].is_saved = true;
        }
    }

    /// The variables that must survive the current instruction.
    pub(super) fn live(&self) -> &'a [Variable] {
        &self.liveness.across[&self.point]
    }

    /// Comes before a call that may collect, once its arguments are in hand.
    pub(super) fn save_roots(&mut self) {
        for &variable in self.live() {
            if self.is_pointer(variable) {
                self.save(variable);
                self.places.current[variable].register = None;
            }
        }
    }

    /// Tells the collector which slots hold pointers during `call`.
    pub(super) fn record_roots(&mut self, call: Inst) {
        let saved = self.live().iter().filter(|&&variable| self.places.current[variable].is_saved);
        let mut entries: Vec<_> =
            saved.map(|&variable| (ROOT, self.offset_of(variable) as u32)).collect();
        if self.far_roots.across.get(&self.point).is_some_and(|&set| set != SlotSet::default()) {
            entries.push((FAR_ROOTS, 0));
        }
        for (ty, offset) in entries {
            self.builder.func.dfg.append_user_stack_map_entry(
                call,
                UserStackMapEntry { ty, slot: self.places.frame, offset },
            );
        }
    }
}
