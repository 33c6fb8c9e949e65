//! `pcf eval`

use std::io::{BufReader, Write};

use pcf_driver::Stage;
use pcf_frontend::world::{Limits, Stop, World};
use pcf_frontend::{Outline, flat};

use crate::arguments::{Eval, StageChoice};
use crate::compilation::Compilation;
use crate::failure::{Failure, Outcome, Status};
use crate::interrupt::Output;
use crate::limits::Resources;
use crate::memory::{ACTIVITY, Activity};
use crate::{input, streams};

pub(crate) fn eval(arguments: &Eval) -> Outcome {
    let input = input::open(&arguments.file)?;
    let stage = arguments.stage.map_or(input.reference(), |StageChoice(stage)| stage);
    let compilation = || Compilation::new(&input, Some(&arguments.passes));
    if arguments.trace {
        input::require_lazy(&input, "--trace")?;
        if stage != Stage::Flat {
            return Err(Failure::usage("`--trace` shows the steps of the `flat` stage only"));
        }
        let (program, outline) =
            compilation().run(|mut pipeline| Ok((pipeline.flat()?, pipeline.into_outline())))?;
        return run(input.source.name(), &outline, |world| {
            flat::run(&program, world, Some(&mut streams::error()))
        });
    }
    let (program, outline) =
        compilation().run(|mut pipeline| Ok((pipeline.until(stage)?, pipeline.into_outline())))?;
    run(program.origin().unwrap_or(input.source.name()), &outline, |world| program.interpret(world))
}

/// `file` is the one that errors refer to.
fn run(
    file: &str,
    outline: &Outline,
    interpret: impl FnOnce(&mut World) -> Result<(), Stop>,
) -> Outcome {
    let resources = Resources::from_environment()?;
    let limits = Limits {
        stack: resources.stack,
        deadline: None,
        has_memory: &|bytes| resources.has_memory(bytes),
    };
    ACTIVITY.set(Activity::Interpreting);
    let (mut reader, mut output) = (BufReader::new(streams::input()), Output::open());
    let mut world = World::new(&mut reader, &mut output, limits);
    let (ending, flushed) = (interpret(&mut world), world.flush());
    match ending.and(flushed) {
        Ok(()) | Err(Stop::OutputClosed) => Ok(()),
        Err(stop) => {
            // The program's own text goes out as it is, byte for byte.
            let _ = streams::error().write_all(&stop.report(file, outline));
            Err(Failure::described(Status::RunTimeError))
        }
    }
}
