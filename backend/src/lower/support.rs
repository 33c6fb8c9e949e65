//! The runtime's functions, and the small generated ones that lead to them.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Signature, StackSlotData, StackSlotKind, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use cranelift_module::{FuncId, Linkage};
use indexmap::IndexMap;
use pcf_middle::cminor::{Kind, Operand};
use pcf_middle::operator::Service;
use pcf_rt::abi::WORD;

use super::Shared;
use super::conventions::signature;
use super::heap::{heap_pointer, set_heap_pointer};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Routine {
    Enter,
    Collect,
    /// The same, by a policy that suits thunks. Other programs are linked without it.
    CollectThunks,
    Remember,
    NewArray,
    /// An exception has left the entry function.
    Escaped,
    Fail,
    Overflow,
    DivisionByZero,
    StartWithC,
    BeforeC,
    Service(Service),
}

#[derive(Clone, Copy)]
pub(super) enum Stub {
    /// What the runtime calls to run the program.
    Program,
    /// What the C library calls, in a program that has it.
    Main,
    /// Gives a routine that may collect a frame to start from, and the heap pointer.
    Collecting(Routine),
}

/// The stubs that the program has called for.
#[derive(Default)]
pub(super) struct Support(IndexMap<Routine, FuncId>);

impl Routine {
    /// The name, the parameters and the results, not counting the `Mutator`.
    fn describe(self) -> (&'static str, Vec<Kind>, Vec<Kind>) {
        let (name, parameters, results) = match self {
            Self::Enter => ("enter", 1, 1),
            Self::Collect => ("collect", 2, 0),
            Self::CollectThunks => ("collect_thunks", 2, 0),
            Self::Remember => ("remember", 1, 0),
            Self::NewArray => ("new_array", 3, 1),
            Self::Escaped => ("escaped", 0, 0),
            Self::Fail => ("fail", 2, 0),
            Self::Overflow => ("overflow", 1, 0),
            Self::DivisionByZero => ("division_by_zero", 1, 0),
            Self::StartWithC => ("start_with_c", 4, 0),
            Self::BeforeC => ("before_c", 0, 0),
            Self::Service(service) => {
                let (service, position) =
                    (service.describe(), self.takes_position().then_some(Kind::Word));
                let parameters = service.parameters.iter().copied().map(Kind::of).chain(position);
                return (
                    service.name,
                    parameters.collect(),
                    Vec::from_iter(service.result.map(Kind::of)),
                );
            }
        };
        (name, vec![Kind::Word; parameters], vec![Kind::Word; results])
    }

    pub(super) fn takes_position(self) -> bool {
        matches!(self, Self::Service(Service::ReadInt | Service::ReadNat))
    }

    pub(super) fn collects(self) -> bool {
        matches!(self, Self::NewArray | Self::Collect | Self::CollectThunks)
            || matches!(self, Self::Service(service) if service.allocates())
    }
}

impl Shared<'_> {
    pub(super) fn declare(
        &mut self,
        name: &str,
        linkage: Linkage,
        signature: &Signature,
    ) -> FuncId {
        self.module
            .declare_function(name, linkage, signature)
            .expect("each of these names has one signature")
    }

    fn import(&mut self, routine: Routine) -> FuncId {
        let (name, mut parameters, results) = routine.describe();
        parameters.splice(..0, routine.collects().then_some(Kind::Word));
        self.declare(
            &format!("pcf_{name}"),
            Linkage::Import,
            &signature(CallConv::SystemV, &parameters, &results),
        )
    }

    /// One that may collect is reached through a stub.
    pub(super) fn routine(&mut self, routine: Routine) -> FuncId {
        if !routine.collects() {
            return self.import(routine);
        }
        let (name, parameters, results) = routine.describe();
        let stub = self.declare(
            &format!("pcf_{name}_stub"),
            Linkage::Local,
            &signature(CallConv::SystemV, &parameters, &results),
        );
        *self.support.0.entry(routine).or_insert(stub)
    }

    /// The executable is static and small, so every call can be a near one.
    pub(super) fn refer_to(
        &mut self,
        function: FuncId,
        builder: &mut FunctionBuilder,
    ) -> cranelift_codegen::ir::FuncRef {
        let reference = self.module.declare_func_in_func(function, builder.func);
        builder.func.dfg.ext_funcs[reference].colocated = true;
        reference
    }

    pub(super) fn stubs(&mut self) -> Vec<(FuncId, Stub)> {
        let program =
            self.declare("pcf_program", Linkage::Export, &signature(CallConv::SystemV, &[], &[]));
        let main = signature(CallConv::SystemV, &[Kind::Word; 2], &[]);
        let main = self.options.has_c.then(|| self.declare("main", Linkage::Export, &main));
        self.support
            .0
            .iter()
            .map(|(&routine, &id)| (id, Stub::Collecting(routine)))
            .chain([(program, Stub::Program)])
            .chain(main.map(|main| (main, Stub::Main)))
            .collect()
    }

    fn call(
        &mut self,
        function: FuncId,
        arguments: &[Value],
        builder: &mut FunctionBuilder,
    ) -> Vec<Value> {
        let reference = self.refer_to(function, builder);
        let call = builder.ins().call(reference, arguments);
        builder.inst_results(call).to_vec()
    }

    pub(super) fn build_stub(&mut self, stub: Stub, builder: &mut FunctionBuilder) {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let (mut arguments, frame) =
            (builder.block_params(entry).to_vec(), builder.ins().get_frame_pointer(I64));
        let target = self.options.target;
        let results = match stub {
            Stub::Program => {
                let (enter, main) = (self.import(Routine::Enter), self.program.entry);
                // The runtime expects to find the heap pointer's register as it left it.
                let (outer, heap) =
                    (heap_pointer(builder, target), self.call(enter, &[frame], builder)[0]);
                set_heap_pointer(builder, target, heap);
                let results = self.call(self.functions[main], &[], builder);
                set_heap_pointer(builder, target, outer);
                if self.conventions.raises(Operand::Function(main)) {
                    let [raised, returned] = [(); 2].map(|()| builder.create_block());
                    builder.ins().brif(results[0], raised, &[], returned, &[]);
                    builder.switch_to_block(raised);
                    let escaped = self.import(Routine::Escaped);
                    self.call(escaped, &[], builder);
                    builder.ins().jump(returned, &[]);
                    builder.switch_to_block(returned);
                }
                Vec::new()
            }
            Stub::Main => {
                let (start, library) = (self.import(Routine::StartWithC), self.c_library(builder));
                self.call(start, &[&arguments[1..], &library].concat(), builder)
            }
            Stub::Collecting(routine) => {
                // The runtime's `Mutator`: the frame pointer, then the heap pointer.
                let mutator = builder.create_sized_stack_slot(StackSlotData::new(
                    StackSlotKind::ExplicitSlot,
                    2 * WORD as u32,
                    WORD.ilog2() as u8,
                ));
                let heap = heap_pointer(builder, target);
                builder.ins().stack_store(I64, frame, mutator, 0);
                builder.ins().stack_store(I64, heap, mutator, WORD as i32);
                arguments.insert(0, builder.ins().stack_addr(I64, mutator, 0));
                let routine = self.import(routine);
                let results = self.call(routine, &arguments, builder);
                let heap = builder.ins().stack_load(I64, I64, mutator, WORD as i32);
                set_heap_pointer(builder, target, heap);
                results
            }
        };
        builder.ins().return_(&results);
    }
}
