//! `pcf eval`

use std::io::{self, BufWriter, IsTerminal, Write};

use pcf_frontend::world::{Limits, Stop, World};

use crate::arguments::Eval;
use crate::failure::{Failure, Outcome, Status};
use crate::input::{Input, Language};
use crate::limits::Resources;
use crate::pipeline::{Pipeline, Stage};

pub(crate) fn eval(arguments: &Eval) -> Outcome {
    let input = Input::read(&arguments.file.path)?;
    let first = if input.language == Language::Cminor { Stage::Cminor } else { Stage::Core };
    let program =
        Pipeline::new(&input, &arguments.passes).until(arguments.stage.unwrap_or(first))?;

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
    let (ending, flushed) = (program.interpret(&mut world), world.flush());
    match ending.and(flushed) {
        Ok(()) | Err(Stop::OutputClosed) => Ok(()),
        Err(stop) => {
            // The program's own text goes out as it is, byte for byte.
            let _ = io::stderr()
                .write_all(&stop.report(program.origin().unwrap_or(input.source.name())));
            Err(Failure::described(Status::RunTimeError))
        }
    }
}
