//! Running a mutant that has been proved, to see whether it does what the program did.

use std::io;

use pcf_frontend::Outline;
use pcf_frontend::world::{Limits, Stop, Surroundings, World};
use pcf_middle::{cminor, cps};

use crate::Folder;
use crate::support::run;

/// The status, the output and the error on each input.
pub(super) type Behaviour = Vec<String>;

pub(super) struct Judge {
    pub(super) inputs: Vec<String>,
    /// No interpreter can call C, or does what the collector does with a role.
    pub(super) is_native: bool,
}

impl Judge {
    pub(super) fn cps(&self, program: &cps::Program) -> Behaviour {
        match self.is_native {
            true => {
                self.cminor(&pcf_middle::to_cminor(program, "mutant", &Outline::default(), None))
            }
            false => self.interpret(|world| cps::interpret(program, world)),
        }
    }

    pub(super) fn cminor(&self, program: &cminor::Program) -> Behaviour {
        if !self.is_native {
            return self.interpret(|world| cminor::interpret(program, world));
        }
        let folder = Folder::new();
        folder.write("main.cm", cminor::print(program).text);
        folder.pcf("build main.cm").ok();
        let mut command = std::process::Command::new(folder.path("main"));
        command.env("PCF_GC", "stress");
        self.inputs.iter().map(|input| format!("{:?}", run(&mut command, input))).collect()
    }

    fn interpret(&self, interpret: impl Fn(&mut World) -> Result<(), Stop>) -> Behaviour {
        self.inputs.iter().map(|input| format!("{:?}", observe(input, &interpret))).collect()
    }
}

fn observe(
    input: &str,
    interpret: impl FnOnce(&mut World) -> Result<(), Stop>,
) -> (String, Result<(), Stop>) {
    let mut output = Vec::new();
    let surroundings = Surroundings {
        input: &mut input.as_bytes(),
        output: &mut output,
        error: &mut io::sink(),
        arguments: &[b"mutant".to_vec()],
        open: &mut |_, _, _| Err(io::ErrorKind::NotFound.into()),
        ask: &mut |_, _, _| Err(io::ErrorKind::NotFound.into()),
    };
    let ending = World::new(
        surroundings,
        Limits { stack: 1 << 28, must_stop: &|| false, has_memory: &|_| true },
    )
    .run(interpret);
    (output.escape_ascii().to_string(), ending)
}
