//! How the runtime is compiled. The build script includes this file too.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

/// The file that the recipe makes in its output folder.
pub(crate) const OBJECT: &str = "runtime.o";

/// The folders that hold the source of the two crates.
#[derive(Clone, Copy)]
pub(crate) struct Sources<'a> {
    pub(crate) runtime: &'a Path,
    pub(crate) libm: &'a Path,
}

pub(crate) const WINDOWS: &str = "x86_64-pc-windows-gnu";

/// Whether this compiler has what the recipe needs for a target of Rust's.
pub(crate) fn has_core(mut rustc: Command, triple: &str) -> bool {
    let Ok(answer) = rustc.args(["--print", "target-libdir", "--target", triple]).output() else {
        return false;
    };
    let libraries = std::fs::read_dir(String::from_utf8_lossy(&answer.stdout).trim_end());
    let mut libraries = libraries.into_iter().flatten().flatten();
    libraries.any(|entry| entry.file_name().to_string_lossy().starts_with("libcore"))
}

/// The runs of `rustc` that make one object file which needs no library. The triple is one for
/// Linux, even if the runtime is for Windows.
pub(crate) fn commands(
    rustc: impl Fn() -> Command,
    triple: &str,
    is_for_windows: bool,
    sources: Sources,
    output: &Path,
) -> [Command; 2] {
    let compile = |source: &Path, name: &str| {
        // Otherwise the folder's name would end up in the object file.
        let mut remapping = OsString::from(source);
        remapping.push(format!("={name}"));
        let mut command = rustc();
        command
            .args(["--crate-name", name, "--target", triple, "-Ccodegen-units=1", "-Cpanic=abort"])
            .args([
                "-Crelocation-model=static",
                "-Cforce-unwind-tables=yes",
                "-Cforce-frame-pointers=yes",
            ])
            .args(["--remap-path-prefix".as_ref(), remapping.as_os_str()])
            .args(["--out-dir".as_ref(), output.as_os_str()])
            .arg(source.join("lib.rs"));
        if is_for_windows {
            // Windows may write just below the stack pointer.
            command.args(["--cfg=pcf_windows", "-Cno-redzone=yes"]);
        }
        command
    };
    let (mut libm, mut runtime) =
        (compile(sources.libm, "libm"), compile(sources.runtime, "runtime"));
    libm.args(["--edition=2021", "--crate-type=rlib", "--cap-lints=allow", "-Copt-level=2"]);
    runtime
        .args(["--edition=2024", "--cfg=pcf_runtime", "-Copt-level=s", "--extern=libm", "-L"])
        .arg(output)
        // Only a linked artefact gets link-time optimisation, which pulls in the parts of `core`.
        .args(["--crate-type=staticlib", "--emit=obj,link", "-Clto=fat"]);
    [libm, runtime]
}
