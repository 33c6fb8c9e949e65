//! Gives `pcf` the runtime's source, and the runtimes that it carries ready made.
//!
//! Those are the ones for its own system and for Windows. If `PCF_RUNTIMES` names a folder, they are
//! instead the files `TRIPLE.o` in it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io, thread};

#[path = "src/runtime/recipe.rs"]
mod recipe;

/// The workspace asks for exactly this one too, so the interpreters and the runtime agree.
const LIBM_VERSION: &str = "0.2.16";

fn main() -> io::Result<()> {
    let (output, root) = (
        PathBuf::from(variable("OUT_DIR")),
        Path::new(&variable("CARGO_MANIFEST_DIR")).join("../rt/src"),
    );
    println!("cargo::rerun-if-changed={}", root.display());

    let (mut listing, mut hasher) = (String::new(), DefaultHasher::new());
    include_str!("src/runtime/recipe.rs").hash(&mut hasher);
    let libm = libm_source(&output)?;
    for (folder, root) in [("runtime", &root), ("libm", &libm)] {
        for path in files_under(root, "rs")? {
            let name = Path::new(folder)
                .join(path.strip_prefix(root).expect("the file is under the root"));
            (&name, fs::read(&path)?).hash(&mut hasher);
            listing.push_str(&format!("({name:?}, include_str!({path:?})),\n"));
        }
    }
    fs::write(output.join("runtime_source.rs"), format!("&[{listing}]"))?;
    println!("cargo::rustc-env=PCF_RUNTIME_VERSION={:016x}", hasher.finish());

    println!("cargo::rerun-if-env-changed=PCF_RUNTIMES");
    let objects = match env::var_os("PCF_RUNTIMES") {
        Some(folder) => given(Path::new(&folder))?,
        None => compiled(recipe::Sources { runtime: &root, libm: &libm }, &output)?,
    };
    let entry =
        |(triple, path): &(String, PathBuf)| format!("({triple:?}, include_bytes!({path:?})),");
    let listing: String = objects.iter().map(entry).collect();
    fs::write(output.join("runtime_objects.rs"), format!("&[{listing}]"))
}

fn variable(name: &str) -> String {
    env::var(name).expect("Cargo sets this for a build script")
}

fn given(folder: &Path) -> io::Result<Vec<(String, PathBuf)>> {
    println!("cargo::rerun-if-changed={}", folder.display());
    let named = |path: PathBuf| (path.file_stem().unwrap_or_default().display().to_string(), path);
    Ok(files_under(folder, "o")?.into_iter().map(named).collect())
}

fn compiled(sources: recipe::Sources, output: &Path) -> io::Result<Vec<(String, PathBuf)>> {
    const X86_64: &str = "x86_64-unknown-linux-gnu";
    let (own, rustc) = (variable("TARGET"), || Command::new(variable("RUSTC")));
    let machine = own.split('-').next().unwrap_or_default();
    let is_target =
        own.contains("-linux-") && ["x86_64", "aarch64", "riscv64gc", "s390x"].contains(&machine);
    // Each is one of our targets, and the one of Rust's to compile it for.
    let x86_64 = if is_target && machine == "x86_64" { &own } else { X86_64 };
    let linux = match is_target {
        true => (format!("{machine}-unknown-linux-gnu"), &*own),
        false => (X86_64.to_owned(), X86_64),
    };
    let wanted = [linux, (recipe::WINDOWS.to_owned(), x86_64)];
    let compile = |(name, triple): (String, &str)| {
        let folder = output.join(&name);
        fs::create_dir_all(&folder)?;
        for mut command in
            recipe::commands(rustc, triple, name == recipe::WINDOWS, sources, &folder)
        {
            if !command.status()?.success() {
                return Err(io::Error::other("the runtime did not compile"));
            }
        }
        Ok((name, folder.join(recipe::OBJECT)))
    };
    // In a browser nothing is linked.
    let can_have = |triple| machine != "wasm32" && recipe::has_core(rustc(), triple);
    thread::scope(|scope| {
        let possible = wanted.into_iter().filter(|&(_, triple)| can_have(triple));
        let jobs: Vec<_> = possible.map(|job| scope.spawn(move || compile(job))).collect();
        jobs.into_iter().map(|job| job.join().expect("compiling does not panic")).collect()
    })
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
    let answer = Command::new(variable("CARGO"))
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

fn files_under(folder: &Path, wanted: &str) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(files_under(&path, wanted)?);
        } else if path.extension().is_some_and(|extension| extension == wanted) {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}
