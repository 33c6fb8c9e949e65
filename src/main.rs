//! The `pcf` command: arguments, files and processes. `driver/src/pipeline.rs` shows the compiler.

mod arguments;
mod commands;
mod compilation;
mod failure;
mod input;
mod interrupt;
mod limits;
mod memory;
mod output;
mod protection;
mod system;

use std::panic;

use pcf_driver::{Error, panic_message};

use crate::arguments::{Arguments, Command};
use crate::failure::{Failure, Outcome};

fn main() {
    let command = Arguments::read().command;
    memory::watch();
    let outcome =
        system::on_main_stack(|| panic::catch_unwind(|| obey(command))).unwrap_or_else(|payload| {
            let message = format!("pcf panicked outside its passes: {}", panic_message(&*payload));
            Err(Error::bug("the command", message).into())
        });
    // Nothing is buffered, and the allocator would take a while to give its memory back.
    system::exit_at_once(outcome.map_or_else(Failure::report, |()| 0).into())
}

fn obey(command: Command) -> Outcome {
    match command {
        Command::Run { compile, program } => commands::run(&compile, &program.arguments),
        Command::Build(arguments) => commands::build(&arguments),
        Command::Eval(arguments) => commands::eval(&arguments),
        Command::Compare(arguments) => commands::compare(&arguments),
        Command::Prove(arguments) => commands::prove(&arguments),
        Command::Check(arguments) => commands::check(&arguments),
        Command::Repl { language, modules } => commands::repl(language, &modules.folders),
        Command::Lsp { modules, stdio: _ } => commands::lsp(&modules.folders),
        Command::Generate(arguments) => commands::generate(&arguments),
        Command::Targets => commands::targets(),
        Command::Runtime { target, output } => commands::runtime(target.get(), &output),
        Command::Completions { shell } => commands::completions(shell),
    }
}
