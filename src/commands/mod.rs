//! The commands, other than `compare`.

mod build;
mod eval;
mod generate;
mod run;
mod targets;

use clap::CommandFactory;

pub(crate) use self::build::build;
pub(crate) use self::eval::eval;
pub(crate) use self::generate::{generate, save_generated};
pub(crate) use self::run::run;
pub(crate) use self::targets::{runtime, targets};
use crate::arguments::{Arguments, File};
use crate::failure::Outcome;
use crate::input::{Input, Language};
use crate::output::print;
use crate::pipeline::Pipeline;

pub(crate) fn check(file: &File) -> Outcome {
    let input = Input::read(&file.path)?;
    let mut pipeline = Pipeline::checked(&input, false).with_warnings();
    match input.language {
        Language::Source(dialect) => {
            pipeline.core(dialect).and_then(|program| print(program.signature.show(&program.types)))
        }
        Language::Cminor => pipeline.cminor().map(drop),
    }
}

pub(crate) fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "pcf", &mut script);
    print(script)
}
