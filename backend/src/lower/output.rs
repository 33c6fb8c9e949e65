//! Functions are built one by one, compiled in batches, and defined in order.

use cranelift_codegen::ir::{Function, UserFuncName};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, ModuleReloc};

use super::caller_table::CallerTable;
use super::compile::{BATCH, compile};
use super::far::FarRoots;
use super::frame_table::FrameTable;
use super::function::Points;
use super::{Compiled, Observer, Origin, Shared};
use crate::Error;

pub(super) struct Output<'a, 'observer> {
    observers: &'a mut [&'observer mut dyn Observer],
    scratch: FunctionBuilderContext,
    batch: Batch,
    frames: FrameTable,
    callers: CallerTable,
}

#[derive(Default)]
struct Batch {
    functions: Vec<Function>,
    notes: Vec<(Origin, Option<FarRoots>)>,
    instructions: usize,
}

impl<'a, 'observer> Output<'a, 'observer> {
    pub(super) fn new(observers: &'a mut [&'observer mut dyn Observer]) -> Self {
        Self {
            observers,
            scratch: FunctionBuilderContext::new(),
            batch: Batch::default(),
            frames: FrameTable::default(),
            callers: CallerTable::default(),
        }
    }

    pub(super) fn add(
        &mut self,
        shared: &mut Shared,
        id: FuncId,
        build: impl FnOnce(&mut Shared, &mut FunctionBuilder) -> Points,
    ) -> Result<(), Error> {
        let declaration = shared.module.declarations().get_function_decl(id);
        let (name, signature) =
            (declaration.linkage_name(id).into_owned(), declaration.signature.clone());
        let mut function =
            Function::with_name_signature(UserFuncName::user(0, id.as_u32()), signature);
        let mut builder = FunctionBuilder::new(&mut function, &mut self.scratch);
        let Points { positions, far_roots } = build(shared, &mut builder);
        builder.seal_all_blocks();
        builder.finalize(shared.module.target_config());
        let origin = Origin { id, name, positions };
        for observer in self.observers.iter_mut() {
            observer.before(&origin, &mut function, shared.module.declarations());
        }
        self.batch.instructions += function.dfg.num_insts();
        self.batch.functions.push(function);
        self.batch.notes.push((origin, far_roots));
        if self.batch.instructions < BATCH { Ok(()) } else { self.define_batch(shared) }
    }

    fn define_batch(&mut self, shared: &mut Shared) -> Result<(), Error> {
        let Batch { mut functions, notes, .. } = std::mem::take(&mut self.batch);
        let wants_assembly = self.observers.iter().any(|observer| observer.wants_assembly());
        let codes = compile(&mut functions, shared.module.isa(), wants_assembly)?;
        for ((function, code), (origin, far_roots)) in functions.iter().zip(&codes).zip(&notes) {
            let (id, buffer) = (origin.id, &code.buffer);
            let relocation = |relocation| ModuleReloc::from_mach_reloc(relocation, function, id);
            let relocations: Vec<_> = buffer.relocs().iter().map(relocation).collect();
            shared
                .module
                .define_function_bytes(id, buffer.alignment.into(), buffer.data(), &relocations)
                .map_err(Error::generating)?;
            for observer in self.observers.iter_mut() {
                observer
                    .after(&Compiled { origin, function, code }, shared.module.declarations())?;
            }
            if let Some(far_roots) = far_roots {
                self.frames.add(id, code, far_roots, shared.options.target);
            }
            self.callers.add(id, code, &origin.positions, &shared.program.outline);
        }
        Ok(())
    }

    /// Also defines the tables that describe the functions.
    pub(super) fn finish(mut self, shared: &mut Shared) -> Result<(), Error> {
        self.define_batch(shared)?;
        self.frames.define(shared.module)?;
        self.callers.define(&shared.program.outline, shared.module)
    }
}
