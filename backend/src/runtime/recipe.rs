//! How the runtime is compiled. The build script includes this file too.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

/// The file that the recipe makes in its output folder.
pub(crate) const OBJECT: &str = "runtime.o";

/// Makes `rustc` compile the crate in `source` to one object file that needs no library.
pub(crate) fn configure<'a>(
    rustc: &'a mut Command,
    triple: &str,
    source: &Path,
    output: &Path,
) -> &'a mut Command {
    // Otherwise the folder's name would end up in the object file.
    let mut remapping = OsString::from(source);
    remapping.push("=rt");
    rustc
        .args(["--edition=2024", "--crate-name=runtime", "--cfg=pcf_runtime", "--target", triple])
        // Only a linked artefact gets link-time optimisation, which pulls in the parts of `core`.
        .args(["--crate-type=staticlib", "--emit=obj,link", "-Clto=fat", "-Ccodegen-units=1"])
        .args([
            "-Copt-level=s",
            "-Cpanic=abort",
            "-Crelocation-model=static",
            "-Cforce-unwind-tables=yes",
            "-Cforce-frame-pointers=yes",
        ])
        .args([
            "--remap-path-prefix".as_ref(),
            remapping.as_os_str(),
            "--out-dir".as_ref(),
            output.as_os_str(),
        ])
        .arg(source.join("lib.rs"))
}
