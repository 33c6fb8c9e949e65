//! Lowering Cminor into any Cranelift [`Module`].
//!
//! Cminor says what is allocated; this decides how. It threads the heap pointer through the
//! functions that need it, checks for room, keeps pointers where the collector can find them, and
//! writes the tables that tell it where that is.

mod arguments;
mod arithmetic;
mod arrays;
mod caller_table;
mod calls;
mod control;
mod conventions;
mod copies;
mod data;
mod far;
mod frame_table;
mod function;
mod heap;
mod liveness;
mod roots;
mod slot_sets;
mod support;

use cranelift_codegen::ir::UserFuncName;
use cranelift_codegen::{CompiledCode, Context};
use cranelift_entity::PrimaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, Linkage, Module, ModuleDeclarations};
use pcf_middle::UniqueNames;
use pcf_middle::cminor::{FunctionName, Position, Program};

use self::arguments::Overflow;
use self::caller_table::CallerTable;
use self::conventions::Conventions;
use self::data::Data;
use self::frame_table::FrameTable;
use self::function::Points;
use self::liveness::Point;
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
    overflow: Overflow,
}

/// The point of the call that returns to this offset, unless it is in a stub.
fn point_of_call(code: &CompiledCode, return_offset: u32) -> Option<Point> {
    let ranges = code.buffer.get_srclocs_sorted();
    let range = ranges.get(ranges.partition_point(|range| range.end < return_offset))?;
    (range.start < return_offset && !range.loc.is_default()).then(|| range.loc.bits())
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
    let (data, overflow) = (Data::new(program, module)?, Overflow::new(module)?);
    let mut shared = Shared {
        program,
        options,
        module,
        conventions,
        functions,
        support: Support::default(),
        data,
        overflow,
    };

    let (mut context, mut scratch) = (Context::new(), FunctionBuilderContext::new());
    let (mut frames, mut callers) = (FrameTable::default(), CallerTable::default());
    let mut define =
        |shared: &mut Shared,
         id: FuncId,
         build: &mut dyn FnMut(&mut Shared, &mut FunctionBuilder) -> Points| {
            context.clear();
            let declaration = shared.module.declarations().get_function_decl(id);
            let name = declaration.linkage_name(id).into_owned();
            (context.func.name, context.func.signature) =
                (UserFuncName::user(0, id.as_u32()), declaration.signature.clone());
            let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
            let Points { positions, far_roots } = build(shared, &mut builder);
            let origin = Origin { id, name, positions };
            builder.seal_all_blocks();
            builder.finalize(shared.module.target_config());
            observer.iter_mut().for_each(|observer| {
                observer.before(&origin, &mut context, shared.module.declarations())
            });
            shared.module.define_function(id, &mut context).map_err(Error::generating)?;
            observer.iter_mut().for_each(|observer| {
                observer.after(&origin, &context, shared.module.declarations())
            });
            let code = context.compiled_code().expect("the function has just been compiled");
            far_roots.iter().for_each(|far_roots| frames.add(id, code, far_roots, options.target));
            callers.add(id, code, &origin.positions, &program.outline);
            Ok(())
        };
    for name in program.functions.keys() {
        let id = shared.functions[name];
        define(&mut shared, id, &mut |shared, builder| function::lower(shared, name, builder))?;
    }
    for (id, stub) in shared.stubs() {
        define(&mut shared, id, &mut |shared, builder| {
            shared.build_stub(stub, builder);
            Points::default()
        })?;
    }
    frames.define(shared.module)?;
    callers.define(&program.outline, shared.module)?;
    shared.overflow.define(shared.module)?;
    shared.data.define(program, &shared.functions, shared.module)
}
