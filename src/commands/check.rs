//! `pcf check`

use std::path::Path;

use pcf_driver::{Examination, Input, Stage, diagnostic_json};
use pcf_frontend::{Diagnostic, Effort, Source, core};
use serde_json::{Value, json};

use crate::arguments::{Check, File, Format};
use crate::compilation::Compilation;
use crate::failure::{Failure, Outcome, Status};
use crate::input;
use crate::output::print;

const VERSION: u32 = 1;

pub(crate) fn check(arguments: &Check) -> Outcome {
    let (Check { first, others, format }, mut worst) = (arguments, None);
    let others = others.iter().map(|path| (&**path, input::contents(path)));
    let mut reports = Vec::new();
    for (path, contents) in [(first.path(), input::program(first))].into_iter().chain(others) {
        if *format == Format::Json {
            reports.push(report(path, contents, first)?);
            continue;
        }
        let signature = contents.map_err(Failure::from).and_then(|(name, bytes)| {
            let heading =
                if arguments.others.is_empty() { String::new() } else { format!("{name}:\n") };
            Ok(heading + &signature(&open(path, &name, &bytes, first)?)?)
        });
        match signature {
            Ok(signature) => print(signature)?,
            Err(failure) => worst = Some(failure.reported()),
        }
    }
    if *format == Format::Json {
        let is_accepted = reports.iter().all(|report| report["accepted"] == true);
        print(format!(
            "{:#}\n",
            json!({ "version": VERSION, "accepted": is_accepted, "files": reports })
        ))?;
        worst = (!is_accepted).then(|| Failure::described(Status::Rejected));
    }
    worst.map_or(Ok(()), Err)
}

/// Every file is read with the options of the first.
fn open(path: &Path, name: &str, bytes: &[u8], options: &File) -> Outcome<Input> {
    let input = input::with_modules(path, name, bytes, options.language, &options.modules.folders)?;
    options
        .language
        .search_flag()
        .map_or(Ok(()), |flag| input::require_lazy(&input, flag))
        .map(|()| input)
}

fn signature(input: &Input) -> Outcome<String> {
    Compilation::new(input, None).run(|mut pipeline| match input.language.source() {
        Some((dialect, evaluation)) => {
            Ok(core::signature(&pipeline.inferred(dialect, evaluation)?))
        }
        None => pipeline.until(Stage::Cminor).map(|_| String::new()),
    })
}

/// A file that cannot be read is reported as one with an error is.
fn report(
    path: &Path,
    contents: Result<(String, Vec<u8>), Diagnostic>,
    options: &File,
) -> Outcome<Value> {
    let describe = |name: &str, examination: Examination, files: &[Source]| {
        let diagnostics = examination.diagnostics.iter().map(|found| diagnostic_json(found, files));
        json!({
            "file": name,
            "accepted": examination.is_accepted(),
            "diagnostics": Vec::from_iter(diagnostics),
            "signature": Vec::from_iter(examination.signature.lines()),
        })
    };
    Ok(
        match contents
            .and_then(|(name, bytes)| Source::decode(&name, &bytes).map(|_| (name, bytes)))
        {
            Ok((name, bytes)) => {
                let input = open(path, &name, &bytes, options)?;
                describe(&name, input.examine(Effort::Thorough), input.sources.files())
            }
            Err(error) => describe(&path.to_string_lossy(), error.into(), &[]),
        },
    )
}
