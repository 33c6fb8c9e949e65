//! `pcf eval`

use pcf_compare::{bytes_of, path_of};
use pcf_driver::Stage;
use pcf_frontend::world::{Limits, Stop, Surroundings, World};
use pcf_frontend::{Outline, flat};

use crate::arguments::{Eval, StageChoice};
use crate::compilation::Compilation;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::interrupt::{self, Output};
use crate::limits::Resources;
use crate::memory::{ACTIVITY, Activity};
use crate::system::streams;

pub(crate) fn eval(arguments: &Eval) -> Outcome {
    let input = input::open(&arguments.file)?;
    let stage = arguments.stage.map_or(input.reference(), |StageChoice(stage)| stage);
    let passed_on = arguments.program.arguments.iter().map(bytes_of);
    let words: Vec<_> = [input.source().name().into()].into_iter().chain(passed_on).collect();
    let compilation = || Compilation::new(&input, Some(&arguments.passes));
    if arguments.trace {
        input::require_lazy(&input, "--trace")?;
        if stage != Stage::Flat {
            return Err(Failure::usage("`--trace` shows the steps of the `flat` stage only"));
        }
        let (program, outline) =
            compilation().run(|mut pipeline| Ok((pipeline.flat()?, pipeline.into_outline())))?;
        return run(input.source().name(), &outline, &words, |world| {
            flat::run(&program, world, Some(&mut streams::error()))
        });
    }
    let (program, outline) = compilation().run(|pipeline| {
        let mut pipeline = pipeline.for_interpreter();
        Ok((pipeline.until(stage)?, pipeline.into_outline()))
    })?;
    run(
        program.origin().map_or(input.source().name(), |(name, _)| name),
        &outline,
        &words,
        |world| program.interpret(world),
    )
}

/// `file` is the one that errors refer to.
fn run(
    file: &str,
    outline: &Outline,
    arguments: &[Vec<u8>],
    interpret: impl FnOnce(&mut World) -> Result<(), Stop>,
) -> Outcome {
    let resources = Resources::from_environment()?;
    let limits = Limits {
        stack: resources.stack,
        must_stop: &|| false,
        has_memory: &|bytes| resources.has_memory(bytes),
    };
    ACTIVITY.set(Activity::Interpreting);
    let surroundings = Surroundings {
        input: &mut streams::input(),
        output: &mut Output::open(),
        error: &mut streams::error(),
        arguments,
        open: &mut |path, flags, permissions| {
            Ok(Box::new(pcf_compare::open(&path_of(path), flags, permissions)?))
        },
        ask: &mut pcf_compare::answer,
    };
    interrupt::guard(World::new(surroundings, limits))
        .run(interpret)
        .map_err(|stop| interrupt::end_by(&stop, file, outline))
}
