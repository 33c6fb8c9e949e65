//! Linking with another program: the one that `PCF_LINKER` names, or the C compiler.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::tools::{self, find_program};
use crate::{Error, Options, Target, runtime};

const OBJECTS: [&str; 2] = ["program.o", "runtime.o"];
const OUTPUT: &str = "program";

/// What a program that calls C is linked with.
#[derive(Clone, Copy, Default)]
pub struct CInputs<'a> {
    /// Sources, objects and libraries.
    pub files: &'a [PathBuf],
    pub libraries: &'a [OsString],
    pub library_folders: &'a [PathBuf],
    pub header_folders: &'a [PathBuf],
}

impl CInputs<'_> {
    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.libraries.is_empty()
    }
}

/// Only our own linker makes a Windows executable from ELF objects.
pub(super) fn chosen_linker(target: Target) -> Option<PathBuf> {
    tools::setting("PCF_LINKER").filter(|_| target != Target::Windows).map(PathBuf::from)
}

/// Fails if `PCF_LINKER` names something that is not there.
pub fn can_link(target: Target) -> Result<(), Error> {
    match chosen_linker(target) {
        Some(linker) if find_program(&linker).is_none() => {
            let problem = format!("PCF_LINKER names `{}`, which was not found", linker.display());
            Err(Error::new(problem))
        }
        _ => Ok(()),
    }
}

pub(super) fn link_with(
    linker: &Path,
    program: &[u8],
    runtime: &[u8],
    options: Options,
) -> Result<Vec<u8>, Error> {
    let mut flags = vec!["--gc-sections", "--discard-locals", "--eh-frame-hdr", "-z", "norelro"];
    flags.extend((!options.debug_info).then_some("--strip-debug"));
    // It runs in another folder, so a relative path must not stay relative.
    let path = std::path::absolute(linker).ok().filter(|_| linker.components().count() > 1);
    let (mut command, name) = (
        Command::new(path.as_deref().unwrap_or(linker)),
        linker.file_name().unwrap_or_default().to_string_lossy(),
    );
    if name.split('-').any(|part| matches!(part, "cc" | "gcc" | "clang")) {
        command.args(["-nostdlib", &format!("-Wl,{}", flags.join(","))]);
    } else if name == "rust-lld" || name == "lld" {
        command.args(["-flavor", "gnu"]).args(flags);
    } else {
        command.args(flags);
    }
    let folder = with_objects(program, runtime)?;
    command.current_dir(&folder).args(["-static", "-o", OUTPUT]).args(OBJECTS);
    run(&mut command, &folder).map(|(bytes, _)| bytes).map_err(|cause| {
        Error::new(format!("the linker `{}` failed: {cause}", linker.display()))
            .help("PCF_LINKER names it; without that setting, pcf needs no linker")
    })
}

/// Gives the executable, and the C compiler's warnings.
pub fn link_with_c(
    object: &[u8],
    inputs: CInputs,
    options: Options,
) -> Result<(Vec<u8>, String), Error> {
    let (mut command, name) = c_compiler(options.target)?;
    // The runtime needs the executable at a fixed, low address.
    command.args([if options.optimise { "-O2" } else { "-O0" }, "-no-pie", "-Wl,--gc-sections"]);
    command.arg(if options.debug_info { "-g" } else { "-Wl,--strip-debug" });
    // Another machine's shared libraries would not be where qemu looks.
    command.args((!options.target.is_host()).then_some("-static"));
    command.args(words_of("CFLAGS")).env("LC_ALL", "C");
    let folder = with_objects(object, &runtime::object(options.target)?)?;
    command.arg("-o").args([OUTPUT].iter().chain(&OBJECTS).map(|name| folder.path().join(name)));
    // A name must not pass for an option, or for a file of options.
    let plain = |path: &PathBuf| match path.as_os_str().as_encoded_bytes() {
        [b'-' | b'@', ..] => Path::new(".").join(path).into_os_string(),
        _ => path.into(),
    };
    let flagged = |flag: &str, value: OsString| OsString::from_iter([flag.into(), value]);
    command.args(inputs.files.iter().map(plain));
    command.args(inputs.header_folders.iter().map(|folder| flagged("-I", plain(folder))));
    command.args(inputs.library_folders.iter().map(|folder| flagged("-L", plain(folder))));
    command.args(inputs.libraries.iter().map(|library| flagged("-l", library.clone())));
    command.arg("-lm").args(words_of("LDFLAGS"));
    run(&mut command, &folder).map_err(|cause| Error {
        undefined: undefined_symbols(&cause),
        ..Error::new(format!("the C compiler `{name}` failed:\n{cause}"))
    })
}

fn words_of(setting: &str) -> Vec<String> {
    let text = tools::setting(setting).unwrap_or_default();
    text.to_string_lossy().split_whitespace().map(str::to_owned).collect()
}

fn c_compiler(target: Target) -> Result<(Command, String), Error> {
    if target == Target::Windows || !cfg!(target_os = "linux") {
        return Err(Error::new("a program that calls C can be built only on Linux, and for Linux"));
    }
    let (chosen, cross) = (words_of("CC"), format!("{}-linux-gnu-gcc", target.machine()));
    let usual = if target.is_host() { vec!["cc", "gcc", "clang"] } else { vec![&*cross] };
    let found = || usual.iter().copied().find(|name| find_program(name).is_some());
    let name = chosen.first().map(String::as_str).or_else(found).ok_or_else(|| {
        Error::new(format!("this program calls C, so it needs a C compiler for {target}"))
            .help(format!("install `{}`, or name another in CC", usual[0]))
    })?;
    let mut command = Command::new(name);
    command.args(chosen.iter().skip(1));
    Ok((command, name.to_owned()))
}

/// In the words of GNU ld and gold, or of lld and mold.
fn undefined_symbols(complaint: &str) -> Vec<String> {
    let named = |line: &str| {
        let phrases = ["undefined reference to ", "undefined symbol: "];
        let (_, name) = phrases.iter().find_map(|phrase| line.split_once(phrase))?;
        Some(name.trim_matches(['`', '\'']).to_owned())
    };
    complaint.lines().filter_map(named).collect()
}

fn with_objects(program: &[u8], runtime: &[u8]) -> Result<TempDir, Error> {
    let folder = tools::temporary_folder()?;
    for (name, bytes) in OBJECTS.into_iter().zip([program, runtime]) {
        fs::write(folder.path().join(name), bytes)
            .map_err(|error| Error::new(format!("cannot write a temporary file: {error}")))?;
    }
    Ok(folder)
}

/// Gives what the command wrote and said, or why it failed.
fn run(command: &mut Command, folder: &TempDir) -> Result<(Vec<u8>, String), String> {
    let warnings = String::from_utf8_lossy(&tools::run(command)?.stderr).into_owned();
    let bytes = fs::read(folder.path().join(OUTPUT)).map_err(|_| "it wrote no executable")?;
    Ok((bytes, warnings))
}
