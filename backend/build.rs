//! Compiles the runtime for the host, and lists its source, so that `pcf` carries both inside it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

#[path = "src/runtime/recipe.rs"]
mod recipe;

fn main() -> io::Result<()> {
    let variable = |name| env::var_os(name).expect("Cargo sets this for a build script");
    let (output, root) = (
        PathBuf::from(variable("OUT_DIR")),
        Path::new(&variable("CARGO_MANIFEST_DIR")).join("../rt/src"),
    );
    println!("cargo::rerun-if-changed={}", root.display());

    let (mut listing, mut hasher) = (String::new(), DefaultHasher::new());
    include_str!("src/runtime/recipe.rs").hash(&mut hasher);
    for path in files_under(&root)? {
        let name = path.strip_prefix(&root).expect("the file is under the root");
        (name, fs::read(&path)?).hash(&mut hasher);
        listing.push_str(&format!("({name:?}, include_str!({path:?})),\n"));
    }
    fs::write(output.join("runtime_source.rs"), format!("&[{listing}]"))?;
    println!("cargo::rustc-env=PCF_RUNTIME_VERSION={:016x}", hasher.finish());

    // A host that is not a target gets an empty object, and can only cross-compile.
    let host = variable("TARGET").to_string_lossy().into_owned();
    if !["x86_64-", "aarch64-", "riscv64gc-", "s390x-"]
        .iter()
        .any(|machine| host.starts_with(machine))
        || !host.contains("-linux-")
    {
        return fs::write(output.join(recipe::OBJECT), []);
    }
    let status =
        recipe::configure(&mut Command::new(variable("RUSTC")), &host, &root, &output).status()?;
    if status.success() { Ok(()) } else { Err(io::Error::other("the runtime did not compile")) }
}

fn files_under(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(files_under(&path)?);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}
