//! `pcf build`

use std::path::{Path, PathBuf};

use pcf_backend::{Listing, Target};
use pcf_driver::{Event, Input, Stage};

use crate::arguments::{Build, Emit};
use crate::compilation::Compilation;
use crate::failure::Outcome;
use crate::input::{self, is_standard_stream};
use crate::output::{self, Contents};
use crate::protection::{protect_sources, seal};

pub(crate) fn build(arguments: &Build) -> Outcome {
    let source = arguments.compile.file.path();
    let contents = match arguments.emit {
        None => Contents::Executable,
        Some(Emit::Object) => Contents::Object,
        Some(Emit::Stage(Stage::Cminor)) => Contents::Cminor,
        Some(_) => Contents::Text,
    };
    let input = input::open(&arguments.compile.file)?;
    let destination = arguments
        .output
        .clone()
        .unwrap_or_else(|| default_output(source, contents, arguments.compile.backend().target));
    let modules = input.sources.files()[1..].iter().map(|file| Path::new(file.name()));
    let c_files = arguments.compile.c_inputs().files.iter().map(PathBuf::as_path);
    protect_sources(&destination, [source].into_iter().chain(modules).chain(c_files), contents)?;
    let bytes = produce(arguments, &input)?;
    let bytes = if contents == Contents::Cminor { seal(bytes) } else { bytes };
    output::write(&destination, &bytes, contents)
}

/// In the current folder, as other compilers do.
fn default_output(source: &Path, contents: Contents, target: Target) -> PathBuf {
    let stem = source.file_stem().filter(|_| !is_standard_stream(source));
    match contents {
        Contents::Cminor | Contents::Text => "-".into(),
        Contents::Executable if target == Target::Windows => {
            Path::new(".").join(stem.unwrap_or("a".as_ref())).with_added_extension("exe")
        }
        Contents::Executable => Path::new(".").join(stem.unwrap_or("a.out".as_ref())),
        Contents::Object => {
            Path::new(".").join(stem.unwrap_or("a".as_ref())).with_added_extension("o")
        }
    }
}

fn produce(arguments: &Build, input: &Input) -> Outcome<Vec<u8>> {
    let mut compilation = Compilation::new(input, Some(&arguments.compile.passes))
        .proving(arguments.compile.proving());
    let options = arguments.compile.backend();
    let mut list = |listing| compilation.run(|mut pipeline| pipeline.listing(options, listing));
    Ok(match arguments.emit {
        Some(Emit::Clif) => list(Listing::Clif)?.text.into(),
        Some(Emit::Assembly) => list(Listing::Assembly)?.text.into(),
        Some(Emit::Stage(stage)) => {
            compilation.run(|mut pipeline| pipeline.until(stage))?.print().text.into()
        }
        Some(Emit::Object) => compilation.run(|mut pipeline| pipeline.object(options))?,
        Some(Emit::Passes) => {
            let mut forms = Vec::new();
            let show = |event: Event| {
                if let Event::Changed(pass, program) = event {
                    forms.push(format!("==== after {pass}\n\n{}", program.print().text));
                }
            };
            compilation.watched(show, |mut pipeline| pipeline.until(Stage::Cminor))?;
            forms.join("\n").into()
        }
        None => compilation.executable(options, arguments.compile.c_inputs())?,
    })
}
