//! The commands.

mod build;
mod compare;
mod eval;
mod generate;
mod prove;
mod run;
mod targets;

use clap::CommandFactory;
use pcf_driver::{Language, Stage};
use pcf_frontend::{Evaluation, core};

pub(crate) use self::build::build;
pub(crate) use self::compare::compare;
pub(crate) use self::eval::eval;
pub(crate) use self::generate::generate;
pub(crate) use self::prove::prove;
pub(crate) use self::run::run;
pub(crate) use self::targets::{runtime, targets};
use crate::arguments::{Arguments, File};
use crate::compilation::Compilation;
use crate::failure::Outcome;
use crate::input;
use crate::output::print;

pub(crate) fn check(file: &File) -> Outcome {
    let input = input::open(file)?;
    let mut compilation = Compilation::new(&input, None);
    let (dialect, evaluation) = match input.language {
        Language::Strict(dialect) => (dialect, Evaluation::Strict),
        Language::Lazy(dialect, _) => (dialect, Evaluation::Lazy),
        Language::Cminor => {
            return compilation.run(|mut pipeline| pipeline.until(Stage::Cminor).map(drop));
        }
    };
    let program = compilation.run(|mut pipeline| pipeline.inferred(dialect, evaluation))?;
    print(core::signature(&program))
}

pub(crate) fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "pcf", &mut script);
    print(script)
}
