//! `pcf eval`

use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;

use pcf_driver::Stage;
use pcf_frontend::world::{Limits, Stop, Surroundings, World};
use pcf_frontend::{Outline, flat};

use crate::arguments::{Eval, StageChoice};
use crate::compilation::Compilation;
use crate::failure::{Failure, Outcome};
use crate::interrupt::Output;
use crate::limits::Resources;
use crate::memory::{ACTIVITY, Activity};
use crate::{input, streams};

pub(crate) fn eval(arguments: &Eval) -> Outcome {
    let input = input::open(&arguments.file)?;
    let stage = arguments.stage.map_or(input.reference(), |StageChoice(stage)| stage);
    let passed_on = arguments.program.arguments.iter().map(|argument| argument.as_bytes());
    let words: Vec<_> =
        [input.source().name().as_bytes()].into_iter().chain(passed_on).map(Vec::from).collect();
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
    let (program, outline) =
        compilation().run(|mut pipeline| Ok((pipeline.until(stage)?, pipeline.into_outline())))?;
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
        deadline: None,
        has_memory: &|bytes| resources.has_memory(bytes),
    };
    ACTIVITY.set(Activity::Interpreting);
    let surroundings = Surroundings {
        input: &mut streams::input(),
        output: &mut Output::open(),
        error: &mut streams::error(),
        arguments,
        open: &mut |path, flags, permissions| {
            Ok(Box::new(pcf_compare::open(OsStr::from_bytes(path).as_ref(), flags, permissions)?))
        },
        ask: &mut pcf_compare::answer,
    };
    match World::new(surroundings, limits).run(interpret) {
        Ok(()) => Ok(()),
        Err(stop) => {
            // The program's own text goes out as it is, byte for byte.
            let _ = streams::error().write_all(&stop.report(file, outline));
            Err(Failure::of_program(stop.status()))
        }
    }
}
