//! Running Cranelift on a batch of functions, on all cores. Each function is compiled alone, so the
//! code is the same however the work falls.

use std::sync::Mutex;
use std::{mem, panic, thread};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{CompiledCode, Context};

use crate::Error;

/// A batch ends at this many instructions, which bounds the memory in use.
pub(super) const BATCH: usize = 100_000;
/// Fewer instructions than this do not pay for a thread.
const SHARE: usize = 2_000;
const STACK_SIZE: usize = 8 << 20;

/// Gives the code of each function, in order.
pub(super) fn compile(
    functions: &mut [Function],
    isa: &dyn TargetIsa,
    wants_assembly: bool,
) -> Result<Vec<CompiledCode>, Error> {
    let shares = functions.iter().map(|function| function.dfg.num_insts()).sum::<usize>() / SHARE;
    let cores = || thread::available_parallelism().map_or(1, usize::from);
    let helpers = if shares > 1 { shares.min(cores()) - 1 } else { 0 };
    let queue = Mutex::new(functions.iter_mut().enumerate());
    let next = || queue.lock().expect("taking a function cannot panic").next();
    let work = || {
        let (mut context, mut done) = (Context::new(), Vec::new());
        while let Some((index, function)) = next() {
            context.clear();
            context.set_disasm(wants_assembly);
            mem::swap(&mut context.func, function);
            let outcome = context.compile(isa, &mut ControlPlane::default());
            let outcome = outcome.map(drop).map_err(|error| error.inner);
            mem::swap(&mut context.func, function);
            let mut code = || context.take_compiled_code().expect("it has just been compiled");
            done.push((index, outcome.map(|()| code())));
        }
        done
    };
    let mut done = thread::scope(|scope| {
        // A thread that cannot start leaves its share to the others.
        let start =
            |_| thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work).ok();
        let helpers: Vec<_> = (0..helpers).filter_map(start).collect();
        let mut done = work();
        for helper in helpers {
            done.extend(helper.join().unwrap_or_else(|payload| panic::resume_unwind(payload)));
        }
        done
    });
    done.sort_unstable_by_key(|&(index, _)| index);
    done.into_iter().map(|(_, code)| code.map_err(Error::generating)).collect()
}
