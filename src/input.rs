//! Reading a program.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use pcf_driver::{Error, Input, Language};
use pcf_frontend::limits::SOURCE_BYTES;
use pcf_frontend::{Diagnostic, Loaded, Pair, Source};

use crate::arguments::{self, LanguageChoice};
use crate::failure::{Failure, Outcome, cause};
use crate::memory::{ACTIVITY, Activity};
use crate::system::streams;

pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The one program of a command.
pub(crate) fn open(file: &arguments::File) -> Outcome<Input> {
    let input = read(&file.path, file.language, &file.modules.folders)?;
    file.language.search_flag().map_or(Ok(()), |flag| require_lazy(&input, flag)).map(|()| input)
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
    if let Some(missing) = folders.iter().find(|folder| !folder.is_dir()) {
        return Err(Diagnostic::general(format!(
            "`{}`, given with `-I`, is not a folder",
            missing.display()
        ))
        .into());
    }
    let (name, bytes) = contents(path)?;
    let mut input = Input::new(&name, &bytes, language.reading())?;
    let beside = path.parent().filter(|_| !is_standard_stream(path));
    let folders: Vec<_> = beside.into_iter().chain(folders.iter().map(PathBuf::as_path)).collect();
    let interface = path
        .extension()
        .filter(|&extension| extension == "ml")
        .and_then(|_| load(&path.with_extension("mli")));
    ACTIVITY.set(Activity::Pass("infer"));
    input.gather(interface, &mut |module| find(module, &folders));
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

/// The first folder that has the module decides. As in OCaml, a file's first letter may be small.
fn find(module: &str, folders: &[&Path]) -> Pair<Loaded> {
    let mut small = module.to_owned();
    small.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
    let in_folder = |folder: &&Path| {
        let first = |extensions: &[&str]| {
            extensions
                .iter()
                .flat_map(|extension| [&small, module].map(|stem| format!("{stem}.{extension}")))
                .find_map(|name| load(&folder.join(name)))
        };
        Pair { implementation: first(&["ml", "pcf", "lpcf"]), interface: first(&["mli"]) }
    };
    let found = folders
        .iter()
        .map(in_folder)
        .find(|pair| pair.implementation.is_some() || pair.interface.is_some());
    found.unwrap_or(Pair { implementation: None, interface: None })
}

/// Only a plain file counts, since reading anything else might never end.
fn load(path: &Path) -> Option<Loaded> {
    path.is_file().then(|| contents(path).and_then(|(name, bytes)| Source::decode(&name, &bytes)))
}

/// The name for messages, and the bytes.
fn contents(path: &Path) -> Result<(String, Vec<u8>), Diagnostic> {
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
