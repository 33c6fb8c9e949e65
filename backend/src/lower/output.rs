//! Functions are built one by one, compiled meanwhile, and defined in order.

use std::collections::VecDeque;

use cranelift_codegen::ir::{Function, UserFuncName};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, ModuleReloc};

use super::caller_table::CallerTable;
use super::compile::Compiler;
use super::far::FarRoots;
use super::frame_table::FrameTable;
use super::function::Points;
use super::{Compiled, Observer, Origin, Shared};
use crate::Error;

pub(super) struct Output<'a, 'observer, 'scope, 'workshop> {
    observers: &'a mut [&'observer mut dyn Observer],
    scratch: FunctionBuilderContext,
    compiler: Compiler<'scope, 'workshop>,
    /// For each function that the compiler has.
    notes: VecDeque<(Origin, Option<FarRoots>)>,
    frames: FrameTable,
    callers: CallerTable,
}

impl<'a, 'observer, 'scope, 'workshop> Output<'a, 'observer, 'scope, 'workshop> {
    pub(super) fn new(
        observers: &'a mut [&'observer mut dyn Observer],
        compiler: Compiler<'scope, 'workshop>,
    ) -> Self {
        Self {
            observers,
            scratch: FunctionBuilderContext::new(),
            compiler,
            notes: VecDeque::new(),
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
        self.compiler.start(function);
        self.notes.push_back((origin, far_roots));
        self.define_while(shared, |compiler| compiler.is_full())
    }

    fn define_while(
        &mut self,
        shared: &mut Shared,
        goes_on: impl Fn(&Compiler) -> bool,
    ) -> Result<(), Error> {
        while goes_on(&self.compiler)
            && let Some((origin, far_roots)) = &self.notes.pop_front()
        {
            let (function, code) = &self.compiler.finish_one()?;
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
        self.define_while(shared, |_| true)?;
        self.frames.define(shared.module)?;
        self.callers.define(&shared.program.outline, shared.module)
    }
}
