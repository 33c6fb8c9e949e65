//! Reading a program.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use pcf_driver::{Error, Folders, Input, Language};
use pcf_frontend::limits::SOURCE_BYTES;
use pcf_frontend::{Diagnostic, Loaded, Source};

use crate::arguments::{self, LanguageChoice};
use crate::failure::{Failure, Outcome, cause};
use crate::memory::{ACTIVITY, Activity};
use crate::system::streams;

pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The one program of a command.
pub(crate) fn open(file: &arguments::File) -> Outcome<Input> {
    let (name, bytes) = program(file)?;
    let input = with_modules(file.path(), &name, &bytes, file.language, &file.modules.folders)?;
    file.language.search_flag().map_or(Ok(()), |flag| require_lazy(&input, flag)).map(|()| input)
}

/// The name for messages, and the bytes.
pub(crate) fn program(file: &arguments::File) -> Result<(String, Vec<u8>), Diagnostic> {
    require_folders(&file.modules.folders)?;
    match &file.text {
        Some(text) => Ok(("<command line>".to_owned(), pcf_compare::bytes_of(text))),
        None => contents(file.path()),
    }
}

/// `feature` is something on the command line that only a lazy program has.
pub(crate) fn require_lazy(input: &Input, feature: &str) -> Outcome {
    let problem = format!("`{feature}` needs a lazy program: a `.lpcf` file, or `--lazy`");
    if input.is_lazy() { Ok(()) } else { Err(Failure::usage(problem)) }
}

/// With the files of the modules that it may need, from beside it or from these folders.
pub(crate) fn read(
    path: &Path,
    language: LanguageChoice,
    folders: &[PathBuf],
) -> Result<Input, Error> {
    require_folders(folders)?;
    let (name, bytes) = contents(path)?;
    with_modules(path, &name, &bytes, language, folders)
}

pub(crate) fn require_folders(folders: &[PathBuf]) -> Result<(), Diagnostic> {
    let Some(missing) = folders.iter().find(|folder| !folder.is_dir()) else { return Ok(()) };
    Err(Diagnostic::general(format!("`{}`, given with `-I`, is not a folder", missing.display())))
}

pub(crate) fn with_modules(
    path: &Path,
    name: &str,
    bytes: &[u8],
    language: LanguageChoice,
    others: &[PathBuf],
) -> Result<Input, Error> {
    let mut input = Input::new(name, bytes, language.reading())?;
    let own = path.parent().filter(|_| !is_standard_stream(path));
    ACTIVITY.set(Activity::Pass("infer"));
    input.gather(path, Folders { own, others, load: &load });
    ACTIVITY.set(Activity::Other);
    Ok(input)
}

/// Whatever the file's name is.
pub(crate) fn read_cminor(path: &Path) -> Result<Input, Error> {
    let (name, bytes) = contents(path)?;
    let mut input = Input::new(&name, &bytes, Default::default())?;
    input.language = Language::Cminor;
    Ok(input)
}

/// Only a plain file counts, since reading anything else might never end.
pub(crate) fn load(path: &Path) -> Option<Loaded> {
    path.is_file().then(|| contents(path).and_then(|(name, bytes)| Source::decode(&name, &bytes)))
}

/// The name for messages, and the bytes.
pub(crate) fn contents(path: &Path) -> Result<(String, Vec<u8>), Diagnostic> {
    let name = if is_standard_stream(path) { "<stdin>".into() } else { path.to_string_lossy() };
    // The name goes into the executable, which must not depend on where it was built.
    let name = name.replace(std::path::MAIN_SEPARATOR, "/");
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
        Diagnostic::general(match path.is_dir() && !is_standard_stream(path) {
            true => {
                format!("`{name}` is a folder (a directory), not a source file")
            }
            false => format!("cannot read `{name}`: {}", cause(&error)),
        })
    })?;
    Ok((name, bytes))
}
