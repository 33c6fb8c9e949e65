//! Linking a program's object file with the runtime.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::tools::{self, find_program};
use crate::{Error, Options, Target, runtime};

const FLAGS: [&str; 7] = [
    "--gc-sections",
    "--discard-locals",
    "--eh-frame-hdr",
    "-z",
    "norelro",
    "-z",
    "noseparate-code",
];

const NAME_START: &[u8] = b"_ZN7runtime";

/// An executable that is deleted when this is dropped.
pub struct Executable {
    path: PathBuf,
    _folder: TempDir,
}

impl Executable {
    pub fn path(&self) -> &Path {
        &self.path
    }
}

/// The runtime's long names would be a fifth of a small executable. Linkers discard a local symbol
/// that starts with `.L`, and nothing else in the object starts as a Rust name does.
fn forget_private_names(runtime: &mut [u8]) {
    for start in 0..runtime.len().saturating_sub(NAME_START.len()) {
        if runtime[start..].starts_with(NAME_START) {
            runtime[start..][..2].copy_from_slice(b".L");
        }
    }
}

pub fn link(object: &[u8], options: Options) -> Result<Executable, Error> {
    let target = options.target;
    // The runtime brings the debug information of Rust's `core`, whether or not it was asked for.
    let strip = (!options.debug_info).then_some("--strip-debug");
    let flags: Vec<_> = FLAGS.into_iter().chain(strip).collect();
    let (mut runtime, folder) = (runtime::object(target)?.to_vec(), tools::temporary_folder()?);
    if !options.debug_info {
        forget_private_names(&mut runtime);
    }
    let files = [("program.o", object), ("runtime.o", &runtime)];
    for (name, bytes) in files {
        fs::write(folder.path().join(name), bytes)
            .map_err(|error| Error::new(format!("cannot write a temporary file: {error}")))?;
    }
    let mut failure = None;
    for linker in linkers(target) {
        let mut command = command_for(&linker, &flags);
        match tools::run(
            command
                .current_dir(folder.path())
                .args(["-static", "-o", "program"])
                .args(files.map(|(name, _)| name)),
        ) {
            Ok(_) if folder.path().join("program").is_file() => {
                return Ok(Executable { path: folder.path().join("program"), _folder: folder });
            }
            result => {
                let cause = result.err().unwrap_or("it wrote no executable".to_owned());
                failure.get_or_insert(Error::new(format!(
                    "the linker `{}` failed: {cause}",
                    linker.display()
                )));
            }
        }
    }
    Err(failure.map_or_else(
        || no_linker(target),
        |error| {
            error.help(
                "PCF_LINKER names the linker; without it, pcf looks for ld, rust-lld and ld.lld",
            )
        },
    ))
}

/// Fails, saying what to install, if there is no linker to try.
pub fn can_link(target: Target) -> Result<(), Error> {
    linkers(target).next().map(drop).ok_or_else(|| no_linker(target))
}

fn no_linker(target: Target) -> Error {
    let package = if target.is_host() {
        "binutils".to_owned()
    } else {
        format!("binutils-{}-linux-gnu", target.machine().replace('_', "-"))
    };
    Error::new(format!("no linker for {target} was found")).help(format!(
        "install one with `apt install {package}`, or install Rust with rustup, or set PCF_LINKER"
    ))
}

/// In order of preference. The system's linker comes first on the host because it starts fastest,
/// and finding `rust-lld` takes a run of `rustc`. That comes before `ld.lld`, which may be too old
/// for s390x.
fn linkers(target: Target) -> impl Iterator<Item = PathBuf> {
    let chosen = tools::setting("PCF_LINKER").map(PathBuf::from);
    let searches: [fn(Target) -> Option<PathBuf>; 4] = [
        |target| find_program("ld").filter(|_| target.is_host()),
        |_| rust_lld(),
        |target| find_program(&format!("{}-linux-gnu-ld", target.machine())),
        |_| find_program("ld.lld"),
    ];
    let found = searches
        .into_iter()
        .take(if chosen.is_some() { 0 } else { searches.len() })
        .filter_map(move |search| search(target));
    // The linker runs in another folder, so a relative path must not stay relative.
    chosen.into_iter().chain(found).map(|path| {
        if path.components().count() > 1 {
            std::path::absolute(&path).unwrap_or(path)
        } else {
            path
        }
    })
}

fn rust_lld() -> Option<PathBuf> {
    let libraries =
        tools::printed_path(Command::new(tools::rustc()?).args(["--print", "target-libdir"]))?;
    Some(libraries.parent()?.join("bin/rust-lld")).filter(|path| tools::is_executable(path))
}

fn command_for(linker: &Path, flags: &[&str]) -> Command {
    let (mut command, name) =
        (Command::new(linker), linker.file_name().unwrap_or_default().to_string_lossy());
    if name.split('-').any(|part| matches!(part, "cc" | "gcc" | "clang")) {
        command.args(["-nostdlib", &format!("-Wl,{}", flags.join(","))]);
    } else if name == "rust-lld" || name == "lld" {
        command.args(["-flavor", "gnu"]).args(flags);
    } else {
        command.args(flags);
    }
    command
}
