//! Compiles the runtime for the host, and lists its source, so that `pcf` carries both inside it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

#[path = "src/runtime/recipe.rs"]
mod recipe;

/// The workspace asks for exactly this one too, so the interpreters and the runtime agree.
const LIBM_VERSION: &str = "0.2.16";

fn main() -> io::Result<()> {
    let variable = |name| env::var_os(name).expect("Cargo sets this for a build script");
    let (output, root) = (
        PathBuf::from(variable("OUT_DIR")),
        Path::new(&variable("CARGO_MANIFEST_DIR")).join("../rt/src"),
    );
    println!("cargo::rerun-if-changed={}", root.display());

    let (mut listing, mut hasher) = (String::new(), DefaultHasher::new());
    include_str!("src/runtime/recipe.rs").hash(&mut hasher);
    let libm = libm_source(&output)?;
    for (folder, root) in [("runtime", &root), ("libm", &libm)] {
        for path in files_under(root)? {
            let name = Path::new(folder)
                .join(path.strip_prefix(root).expect("the file is under the root"));
            (&name, fs::read(&path)?).hash(&mut hasher);
            listing.push_str(&format!("({name:?}, include_str!({path:?})),\n"));
        }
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
    let sources = recipe::Sources { runtime: &root, libm: &libm };
    for mut command in recipe::commands(|| Command::new(variable("RUSTC")), &host, sources, &output)
    {
        if !command.status()?.success() {
            return Err(io::Error::other("the runtime did not compile"));
        }
    }
    Ok(())
}

/// Asks Cargo where it has put the crate. A package of its own keeps the question from needing all
/// that the workspace depends on, and so a network.
fn libm_source(output: &Path) -> io::Result<PathBuf> {
    let manifest = output.join("Cargo.toml");
    fs::write(
        &manifest,
        format!(
            "[package]\nname = 'query'\nedition = '2024'\n[lib]\npath = 'none.rs'\n[workspace]\n\
         [dependencies]\nlibm = '={LIBM_VERSION}'\n"
        ),
    )?;
    let answer = Command::new(env::var_os("CARGO").expect("Cargo sets this for a build script"))
        .args(["metadata", "--format-version=1", "--offline", "--manifest-path"])
        .arg(manifest)
        .stderr(Stdio::inherit())
        .output()?;
    let metadata: serde_json::Value = serde_json::from_slice(&answer.stdout)?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let path = packages
        .find(|package| package["name"] == "libm")
        .and_then(|libm| libm["manifest_path"].as_str());
    path.map(|path| Path::new(path).with_file_name("src"))
        .ok_or_else(|| io::Error::other("Cargo cannot find libm"))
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
