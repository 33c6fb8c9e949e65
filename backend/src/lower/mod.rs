//! Lowering Cminor into any Cranelift [`Module`].
//!
//! Cminor says what is allocated; this decides how. It checks for room,
//! keeps pointers where the collector can find them, and
//! writes the tables that tell it where that is.

mod arguments;
mod arithmetic;
mod arrays;
mod c;
mod caller_table;
mod calls;
mod compile;
mod control;
mod conventions;
mod copies;
mod data;
mod far;
mod frame_table;
mod function;
mod heap;
mod large_frames;
mod liveness;
mod output;
mod roots;
mod slot_sets;
mod support;
mod switch;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::TargetIsa;
use cranelift_entity::PrimaryMap;
use cranelift_module::{FuncId, Linkage, Module, ModuleDeclarations};
use pcf_middle::UniqueNames;
use pcf_middle::cminor::{FunctionName, Position, Program};

use self::arguments::Overflow;
use self::compile::with_compiler;
use self::conventions::Conventions;
use self::data::Data;
use self::function::Points;
use self::large_frames::Detour;
use self::liveness::Point;
use self::output::Output;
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

impl Origin {
    pub(crate) fn position(&self, point: Point) -> Position {
        self.positions.get(point as usize).copied().unwrap_or(Position::NONE)
    }
}

pub(crate) struct Compiled<'a> {
    pub(crate) origin: &'a Origin,
    pub(crate) function: &'a Function,
    pub(crate) code: &'a CompiledCode,
}

/// Sees each function before and after Cranelift compiles it.
pub(crate) trait Observer {
    fn wants_assembly(&self) -> bool {
        false
    }
    fn before(&mut self, _: &Origin, _: &mut Function, _: &ModuleDeclarations) {}
    fn after(
        &mut self,
        compiled: &Compiled,
        declarations: &ModuleDeclarations,
    ) -> Result<(), Error>;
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
    isa: &dyn TargetIsa,
    module: &mut dyn Module,
    observers: &mut [&mut dyn Observer],
) -> Result<(), Error> {
    let conventions = Conventions::infer(program, options.target);
    let externals = program.externals();
    let options = Options { has_c: options.has_c || !externals.is_empty(), ..options };
    let taken = externals.iter().map(|external| external.symbol());
    let taken = taken.chain(c::OWN_SYMBOLS.into_iter().filter(|_| options.has_c));
    let (mut names, mut functions) = (UniqueNames::avoiding(taken), PrimaryMap::new());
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

    let wants_assembly = observers.iter().any(|observer| observer.wants_assembly());
    with_compiler(isa, wants_assembly, Detour::declare(&mut shared), |compiler| {
        let mut output = Output::new(observers, compiler);
        for name in program.functions.keys() {
            let id = shared.functions[name];
            output
                .add(&mut shared, id, |shared, builder| function::lower(shared, name, builder))?;
        }
        for (id, stub) in shared.stubs() {
            output.add(&mut shared, id, |shared, builder| {
                shared.build_stub(stub, builder);
                Points::default()
            })?;
        }
        output.finish(&mut shared)
    })?;
    shared.overflow.define(shared.module)?;
    shared.data.define(program, &shared.functions, shared.module)
}
