//! Running Cranelift on all cores, while later functions are still being built. Each function is
//! compiled alone, and they are handed back in order, so the code is the same however the work
//! falls.

use std::cell::LazyCell;
use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{CodegenError, CompiledCode, Context};

use super::large_frames::{Detour, has_large_frame};
use crate::Error;

/// With this many instructions under way no more are built, which bounds the memory in use.
const BACKLOG: usize = 100_000;
/// Fewer instructions than this do not pay for a thread.
const SHARE: usize = 500;
const STACK_SIZE: usize = 8 << 20;

type Outcome = thread::Result<Result<(Function, CompiledCode), CodegenError>>;
type Job = (Function, Sender<Outcome>);

/// What the threads share.
pub(super) struct Workshop<'a> {
    isa: &'a dyn TargetIsa,
    wants_assembly: bool,
    detour: Option<Detour>,
    jobs: Mutex<Receiver<Job>>,
}

impl Workshop<'_> {
    fn compile(&self, context: &mut Context, (function, answer): Job) {
        let work = || {
            let Some(detour) = self.detour else { return self.run_cranelift(context, function) };
            match self.run_cranelift(context, function.clone())? {
                (_, code) if has_large_frame(&code) => {
                    self.run_cranelift(context, detour.apply(function))
                }
                compiled => Ok(compiled),
            }
        };
        // After an error nobody waits for the answer.
        _ = answer.send(panic::catch_unwind(AssertUnwindSafe(work)));
    }

    fn run_cranelift(
        &self,
        context: &mut Context,
        function: Function,
    ) -> Result<(Function, CompiledCode), CodegenError> {
        context.clear();
        context.set_disasm(self.wants_assembly);
        context.func = function;
        context.compile(self.isa, &mut ControlPlane::default()).map_err(|error| error.inner)?;
        let code = context.take_compiled_code().expect("it has just been compiled");
        Ok((std::mem::replace(&mut context.func, Function::new()), code))
    }

    fn help(&self) {
        let mut context = Context::new();
        let next = || self.jobs.lock().expect("taking a job cannot panic").recv();
        while let Ok(job) = next() {
            self.compile(&mut context, job);
        }
    }
}

pub(super) struct Compiler<'scope, 'a> {
    scope: &'scope Scope<'scope, 'a>,
    workshop: &'a Workshop<'a>,
    context: Context,
    jobs: Sender<Job>,
    /// In order, each with its number of instructions.
    answers: VecDeque<(Receiver<Outcome>, usize)>,
    backlog: usize,
    helpers: usize,
    cores: LazyCell<usize>,
}

/// The threads end when `work` drops its compiler.
pub(super) fn with_compiler<T>(
    isa: &dyn TargetIsa,
    wants_assembly: bool,
    detour: Option<Detour>,
    work: impl FnOnce(Compiler) -> T,
) -> T {
    let (jobs, queue) = mpsc::channel();
    let workshop = Workshop { isa, wants_assembly, detour, jobs: Mutex::new(queue) };
    let cores = LazyCell::new((|| thread::available_parallelism().map_or(1, usize::from)) as _);
    thread::scope(|scope| {
        work(Compiler {
            scope,
            workshop: &workshop,
            context: Context::new(),
            jobs,
            answers: VecDeque::new(),
            backlog: 0,
            helpers: 0,
            cores,
        })
    })
}

impl Compiler<'_, '_> {
    pub(super) fn start(&mut self, function: Function) {
        let ((answer, answered), size) = (mpsc::channel(), function.dfg.num_insts());
        self.jobs.send((function, answer)).expect("the workshop outlives its compiler");
        self.answers.push_back((answered, size));
        self.backlog += size;
        if self.backlog > SHARE * (self.helpers + 1) && self.helpers + 1 < *self.cores {
            self.helpers += 1;
            // A thread that cannot start leaves its share to the others.
            let workshop = self.workshop;
            _ = thread::Builder::new()
                .stack_size(STACK_SIZE)
                .spawn_scoped(self.scope, || workshop.help());
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.backlog > BACKLOG
    }

    /// The earliest function that has not been handed back. This thread compiles while it waits.
    pub(super) fn finish_one(&mut self) -> Result<(Function, CompiledCode), Error> {
        let (answered, size) = self.answers.pop_front().expect("a function is under way");
        self.backlog -= size;
        let outcome = loop {
            if let Ok(outcome) = answered.try_recv() {
                break outcome;
            }
            // An idle helper holds the lock, and so will take any job that there is.
            match self.workshop.jobs.try_lock().ok().and_then(|jobs| jobs.try_recv().ok()) {
                Some(job) => self.workshop.compile(&mut self.context, job),
                None => break answered.recv().expect("every job is answered"),
            }
        };
        outcome.unwrap_or_else(|payload| panic::resume_unwind(payload)).map_err(Error::generating)
    }
}
