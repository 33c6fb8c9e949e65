//! Reading a program.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use pcf_driver::{Error, Input};
use pcf_frontend::Diagnostic;
use pcf_frontend::limits::SOURCE_BYTES;

use crate::arguments::{self, LanguageChoice};
use crate::failure::{Failure, Outcome, cause};
use crate::streams;

pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The one program of a command.
pub(crate) fn open(file: &arguments::File) -> Outcome<Input> {
    let input = read(&file.path, file.language)?;
    file.language.search_flag().map_or(Ok(()), |flag| require_lazy(&input, flag)).map(|()| input)
}

/// `feature` is something on the command line that only a lazy program has.
pub(crate) fn require_lazy(input: &Input, feature: &str) -> Outcome {
    let problem = format!("`{feature}` needs a lazy program: a `.lpcf` file, or `--lazy`");
    if input.is_lazy() { Ok(()) } else { Err(Failure::usage(problem)) }
}

pub(crate) fn read(path: &Path, language: LanguageChoice) -> Result<Input, Error> {
    let name = if is_standard_stream(path) { "<stdin>".into() } else { path.to_string_lossy() };
    let mut bytes = Vec::new();
    // One byte past the limit is enough to refuse a file, even an endless one.
    let mut read =
        |stream: &mut dyn Read| stream.take(SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes);
    let result = if is_standard_stream(path) {
        read(&mut streams::input())
    } else {
        File::open(path).and_then(|mut file| read(&mut file))
    };
    result.map_err(|error| {
        Diagnostic::general(match error.kind() {
            io::ErrorKind::IsADirectory => {
                format!("`{name}` is a folder (a directory), not a source file")
            }
            _ => format!("cannot read `{name}`: {}", cause(&error)),
        })
    })?;
    Input::new(&name, &bytes, language.reading())
}
