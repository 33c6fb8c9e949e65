//! `pcf run`

use std::ffi::OsString;

use pcf_backend::{Executable, Launcher};

use crate::arguments::Run;
use crate::compilation::Compilation;
use crate::failure::{Failure, Outcome, cause};
use crate::{input, system};

pub(crate) fn run(arguments: &Run, passed_on: &[OsString]) -> Outcome {
    let (input, options) = (input::open(&arguments.file)?, arguments.backend());
    let bytes = Compilation::new(&input, Some(&arguments.passes))
        .proving(arguments.proving())
        .executable(options, arguments.c_inputs())?;
    let (launcher, executable) = (Launcher::start(options.target)?, Executable::new(&bytes)?);
    let command = launcher.command(&executable, input.source().name().as_ref(), passed_on);
    let Err(error) = system::become_program(&launcher, executable, command);
    Err(Failure::new(format!("cannot start the program: {}", cause(&error))))
}
