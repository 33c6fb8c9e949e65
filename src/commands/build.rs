//! `pcf build`

use std::fs;
use std::path::{Path, PathBuf};

use pcf_backend::{Listing, list};

use crate::arguments::{Build, Emit};
use crate::failure::{Failure, Outcome, cause};
use crate::form::Form;
use crate::input::{Input, is_standard_stream};
use crate::output::{self, Contents};
use crate::pipeline::{Event, Pipeline};

pub(crate) fn build(arguments: &Build) -> Outcome {
    let source = &arguments.compile.file.path;
    let contents = match arguments.emit {
        None => Contents::Executable,
        Some(Emit::Object) => Contents::Binary,
        Some(_) => Contents::Text,
    };
    let input = Input::open(&arguments.compile.file)?;
    let destination = arguments.output.clone().unwrap_or_else(|| default_output(source, contents));
    output::protect_source(&destination, source, contents)?;
    output::write(&destination, &produce(arguments, &input)?, contents)
}

/// In the current folder, as other compilers do.
fn default_output(source: &Path, contents: Contents) -> PathBuf {
    let stem = source.file_stem().filter(|_| !is_standard_stream(source));
    match contents {
        Contents::Text => "-".into(),
        Contents::Executable => Path::new(".").join(stem.unwrap_or("a.out".as_ref())),
        Contents::Binary => {
            Path::new(".").join(stem.unwrap_or("a".as_ref())).with_added_extension("o")
        }
    }
}

fn produce(arguments: &Build, input: &Input) -> Outcome<Vec<u8>> {
    let (pipeline, options) =
        (|| Pipeline::new(input, &arguments.compile.passes), arguments.compile.backend());
    Ok(match arguments.emit {
        Some(Emit::Stage(stage)) => pipeline().until(stage)?.print().into(),
        Some(Emit::Clif) => list(&pipeline().cminor()?, options, Listing::Clif)?.into(),
        Some(Emit::Assembly) => list(&pipeline().cminor()?, options, Listing::Assembly)?.into(),
        Some(Emit::Object) => pipeline().object(options)?,
        Some(Emit::Passes) => {
            let mut forms = Vec::new();
            let mut show = |event, program: &dyn Form| {
                if let Event::Changed(pass) = event {
                    forms.push(format!("==== after {pass}\n\n{}", program.print()));
                }
            };
            pipeline().watched(&mut show).cminor()?;
            forms.join("\n").into()
        }
        None => {
            let executable = pipeline().executable(options)?;
            fs::read(executable.path()).map_err(|error| {
                Failure::new(format!("cannot read what the linker wrote: {}", cause(&error)))
            })?
        }
    })
}
