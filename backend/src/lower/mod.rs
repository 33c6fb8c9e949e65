//! Lowering Cminor into any Cranelift [`Module`].
//!
//! Cminor says what is allocated; this decides how. It threads the heap pointer through the
//! functions that need it, checks for room, keeps pointers where the collector can find them, and
//! writes the tables that tell it where that is.

mod arithmetic;
mod calls;
mod control;
mod conventions;
mod data;
mod frame_table;
mod function;
mod heap;
mod liveness;
mod roots;
mod support;

use cranelift_codegen::Context;
use cranelift_codegen::ir::UserFuncName;
use cranelift_entity::PrimaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, Linkage, Module, ModuleDeclarations};
use pcf_middle::UniqueNames;
use pcf_middle::cminor::{FunctionName, Position, Program};

use self::conventions::Conventions;
use self::data::Data;
use self::frame_table::FrameTable;
use self::support::Support;
use crate::{Error, Options};

/// What a Cranelift function was made from.
pub(crate) struct Origin {
    pub(crate) id: FuncId,
    pub(crate) name: String,
    /// Cranelift's source locations index this, and the first is the function's own. It is empty
    /// for a function that is not the program's.
    pub(crate) positions: Vec<Position>,
}

/// Sees each function before and after Cranelift compiles it.
pub(crate) trait Observer {
    fn before(&mut self, _: &Origin, _: &mut Context, _: &ModuleDeclarations) {}
    fn after(&mut self, origin: &Origin, context: &Context, declarations: &ModuleDeclarations);
}

/// What the lowering of every function shares.
struct Shared<'a> {
    program: &'a Program,
    options: Options,
    module: &'a mut dyn Module,
    conventions: Conventions,
    functions: PrimaryMap<FunctionName, FuncId>,
    support: Support,
    data: Data,
}

pub(crate) fn lower(
    program: &Program,
    options: Options,
    module: &mut dyn Module,
    mut observer: Option<&mut dyn Observer>,
) -> Result<(), Error> {
    let conventions = Conventions::infer(program, options.target);
    let (mut names, mut functions) = (UniqueNames::default(), PrimaryMap::new());
    for (name, function) in &program.functions {
        // The runtime's symbols all start so.
        let symbol = names.fresh(&if function.name.starts_with("pcf_") {
            format!("user_{}", function.name)
        } else {
            function.name.clone()
        });
        functions.push(
            module
                .declare_function(&symbol, Linkage::Local, &conventions.signature_of(program, name))
                .map_err(Error::generating)?,
        );
    }
    let data = Data::new(program, module)?;
    let mut shared = Shared {
        program,
        options,
        module,
        conventions,
        functions,
        support: Support::default(),
        data,
    };

    let (mut context, mut scratch, mut frames) =
        (Context::new(), FunctionBuilderContext::new(), FrameTable::default());
    let mut define =
        |shared: &mut Shared,
         id: FuncId,
         build: &mut dyn FnMut(&mut Shared, &mut FunctionBuilder) -> Vec<Position>| {
            context.clear();
            let declaration = shared.module.declarations().get_function_decl(id);
            let name = declaration.linkage_name(id).into_owned();
            (context.func.name, context.func.signature) =
                (UserFuncName::user(0, id.as_u32()), declaration.signature.clone());
            let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
            let origin = Origin { id, name, positions: build(shared, &mut builder) };
            builder.seal_all_blocks();
            builder.finalize(shared.module.target_config());
            observer.iter_mut().for_each(|observer| {
                observer.before(&origin, &mut context, shared.module.declarations())
            });
            shared.module.define_function(id, &mut context).map_err(Error::generating)?;
            observer.iter_mut().for_each(|observer| {
                observer.after(&origin, &context, shared.module.declarations())
            });
            frames.add(id, &context, options.target);
            Ok(())
        };
    for name in program.functions.keys() {
        let id = shared.functions[name];
        define(&mut shared, id, &mut |shared, builder| function::lower(shared, name, builder))?;
    }
    for (id, stub) in shared.stubs() {
        define(&mut shared, id, &mut |shared, builder| {
            shared.build_stub(stub, builder);
            Vec::new()
        })?;
    }
    frames.define(shared.module)?;
    shared.data.define(program, &shared.functions, shared.module)
}
