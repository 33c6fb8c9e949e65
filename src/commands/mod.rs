//! The commands.

mod build;
mod check;
mod compare;
mod eval;
mod generate;
mod prove;
mod repl;
mod run;
mod targets;

use std::path::PathBuf;

use clap::CommandFactory;

pub(crate) use self::build::build;
pub(crate) use self::check::check;
pub(crate) use self::compare::compare;
pub(crate) use self::eval::eval;
pub(crate) use self::generate::generate;
pub(crate) use self::prove::prove;
pub(crate) use self::repl::repl;
pub(crate) use self::run::run;
pub(crate) use self::targets::{runtime, targets};
use crate::arguments::Arguments;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::output::print;

pub(crate) fn lsp(others: &[PathBuf]) -> Outcome {
    input::require_folders(others)?;
    pcf_editor::serve(others, &input::load).map_err(Failure::new)
}

pub(crate) fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "pcf", &mut script);
    print(script)
}
