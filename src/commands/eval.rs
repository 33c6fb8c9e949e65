//! `pcf eval`

use std::io::{self, BufWriter, IsTerminal, Write};

use pcf_frontend::flat;
use pcf_frontend::world::{Limits, Stop, World};

use crate::arguments::Eval;
use crate::failure::{Failure, Outcome, Status};
use crate::input::{Input, Language};
use crate::limits::Resources;
use crate::pipeline::{Pipeline, Stage};

pub(crate) fn eval(arguments: &Eval) -> Outcome {
    let input = Input::open(&arguments.file)?;
    let stage = arguments.stage.unwrap_or(match input.language {
        Language::Strict(_) => Stage::Core,
        Language::Lazy(..) => Stage::Flat,
        Language::Cminor => Stage::Cminor,
    });
    let mut pipeline = Pipeline::new(&input, &arguments.passes);
    if arguments.trace {
        input.require_lazy("--trace")?;
        if stage != Stage::Flat {
            return Err(Failure::usage("`--trace` shows the steps of the `flat` stage only"));
        }
        let program = pipeline.flat()?;
        drop(pipeline);
        return run(input.source.name(), |world| {
            flat::run(&program, world, Some(&mut io::stderr()))
        });
    }
    let program = pipeline.until(stage)?;
    drop(pipeline);
    run(program.origin().unwrap_or(input.source.name()), |world| program.interpret(world))
}

/// `file` is the one that errors refer to.
fn run(file: &str, interpret: impl FnOnce(&mut World) -> Result<(), Stop>) -> Outcome {
    let resources = Resources::from_environment()?;
    let limits = Limits {
        stack: resources.stack,
        deadline: None,
        has_memory: &|bytes| resources.has_memory(bytes),
    };
    // Standard output flushes at each line by itself, which is right only for a terminal.
    let mut output = BufWriter::with_capacity(
        if io::stdout().is_terminal() { 0 } else { 1 << 16 },
        io::stdout().lock(),
    );
    let mut reader = io::stdin().lock();
    let mut world = World::new(&mut reader, &mut output, limits);
    let (ending, flushed) = (interpret(&mut world), world.flush());
    match ending.and(flushed) {
        Ok(()) | Err(Stop::OutputClosed) => Ok(()),
        Err(stop) => {
            // The program's own text goes out as it is, byte for byte.
            let _ = io::stderr().write_all(&stop.report(file));
            Err(Failure::described(Status::RunTimeError))
        }
    }
}
