//! The `pcf` command. [`pipeline`] shows the whole compiler.

mod arguments;
mod commands;
mod compare;
mod failure;
mod form;
mod generate;
mod input;
mod limits;
mod native;
mod output;
mod pipeline;

use std::process::ExitCode;

use clap::Parser;

use crate::arguments::{Arguments, Command};

/// The passes and the interpreters make many small objects, which the system's allocator is slow
/// at.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run(arguments) => commands::run(&arguments),
        Command::Build(arguments) => commands::build(&arguments),
        Command::Eval(arguments) => commands::eval(&arguments),
        Command::Compare(arguments) => compare::compare(&arguments),
        Command::Check { file } => commands::check(&file),
        Command::Generate(arguments) => commands::generate(&arguments),
        Command::Targets => commands::targets(),
        Command::Runtime { target, output } => commands::runtime(target.get(), &output),
        Command::Completions { shell } => commands::completions(shell),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
