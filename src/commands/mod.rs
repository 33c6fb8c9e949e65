//! The commands, other than `compare`.

mod build;
mod eval;
mod generate;
mod run;
mod targets;

use clap::CommandFactory;
use pcf_frontend::Evaluation;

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
    let input = Input::open(file)?;
    let mut pipeline = Pipeline::checked(&input, false).with_warnings();
    let (dialect, evaluation) = match input.language {
        Language::Strict(dialect) => (dialect, Evaluation::Strict),
        Language::Lazy(dialect, _) => (dialect, Evaluation::Lazy),
        Language::Cminor => return pipeline.cminor().map(drop),
    };
    let program = pipeline.inferred(dialect, evaluation)?;
    print(program.signature.show(&program.types))
}

pub(crate) fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "pcf", &mut script);
    print(script)
}
