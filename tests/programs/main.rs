//! Every program in this folder, in `examples/` and in `bench/`, run in every way that suits it.
//!
//! A case is a source file with, beside it:
//!
//! | File | Holds |
//! |---|---|
//! | `NAME.out` | The exact standard output |
//! | `NAME.in` | Standard input (optional) |
//! | `NAME.flags` | More options, one a line (optional) |
//! | `NAME.err` | The exit status, then one text a line that standard error must hold (optional) |
//! | `NAME.mem` | A heap limit in MiB, to hold with a small stack (optional) |
//!
//! A folder with a `main` program is one case, whose modules are the other files.

#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};

use self::support::{FOREIGN_TARGETS, is_ready, pcf, root, run};

const STAGES: [&str; 6] = ["core", "specialised", "cps", "closed", "hoisted", "cminor"];

#[derive(Clone)]
struct Mode {
    name: String,
    arguments: Vec<&'static str>,
    stress: bool,
    is_available: bool,
}

fn mode(arguments: &[&'static str], stress: bool) -> Mode {
    let name = arguments.join(" ") + if stress { " under stress" } else { "" };
    Mode { name, arguments: arguments.to_vec(), stress, is_available: true }
}

fn main() {
    let native = vec![mode(&["run"], false), mode(&["run", "-O0"], false)];
    let stressed = vec![mode(&["run"], true), mode(&["run", "-O0"], true)];
    let interpreted: Vec<_> =
        STAGES.iter().map(|stage| mode(&["eval", "--stage", stage], false)).collect();
    let flat = ["flat", "natural"].map(|stage| mode(&["eval", "--stage", stage], false));
    let ready = FOREIGN_TARGETS.map(is_ready);
    // Otherwise Wine would start again for each program.
    let _wine = pcf_backend::Launcher::start(pcf_backend::Target::Windows);
    let foreign = |stress| {
        let targets = FOREIGN_TARGETS.into_iter().zip(ready);
        targets
            .map(|(target, is_available)| Mode {
                is_available,
                ..mode(&["run", "--target", target], stress)
            })
            .collect::<Vec<_>>()
    };

    let mut trials = Vec::new();
    for case in ["tests/programs", "examples", "bench"]
        .into_iter()
        .flat_map(|folder| cases(&root().join(folder)))
    {
        let name = case.strip_prefix(root()).unwrap().to_owned();
        let mut modes = match case.extension().and_then(|extension| extension.to_str()) {
            _ if name.starts_with("bench") => native[..1].to_vec(),
            // Without its optimiser, a lazy loop builds a thunk each time round.
            Some("lpcf") if name.starts_with("tests/programs/large") => {
                [&native[..1], &foreign(false)].concat()
            }
            _ if name.starts_with("tests/programs/large") => {
                [native.clone(), foreign(false)].concat()
            }
            Some("cm") => [&native[..], &stressed, &interpreted[5..], &foreign(true)].concat(),
            Some("lpcf") => [&native[..], &stressed, &flat, &interpreted, &foreign(true)].concat(),
            _ => [&native[..], &stressed, &interpreted, &foreign(true)].concat(),
        };
        if case.extension().is_some_and(|extension| extension != "cm") {
            modes.push(mode(&["run", "--prove"], false));
        }
        for mode in modes {
            let (case, title, is_ignored) =
                (case.clone(), format!("{}: {}", name.display(), mode.name), !mode.is_available);
            trials.push(
                Trial::test(title, move || Ok(check(&case, &mode)?)).with_ignored_flag(is_ignored),
            );
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn cases(folder: &Path) -> Vec<PathBuf> {
    let main = ["main.ml", "main.pcf", "main.lpcf"].map(|name| folder.join(name));
    if let Some(main) = main.into_iter().find(|main| main.exists()) {
        return vec![main];
    }
    let mut paths: Vec<_> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    // `tests/command` runs those that call C.
    if folder.join("glue.c").exists() {
        return Vec::new();
    }
    paths.sort();
    let is_source = |path: &PathBuf| {
        path.extension().is_some_and(|extension| {
            ["pcf", "ml", "lpcf", "fd4", "cm"].iter().any(|known| extension == *known)
        })
    };
    paths
        .into_iter()
        .flat_map(|path| {
            if path.is_dir() { cases(&path) } else { Vec::from_iter(Some(path).filter(is_source)) }
        })
        .collect()
}

fn check(case: &Path, mode: &Mode) -> Result<(), String> {
    let beside = |extension| fs::read_to_string(case.with_extension(extension)).ok();
    let mut command = pcf(&mode.arguments);
    command.current_dir(case.parent().unwrap()).arg("--verify").arg(case.file_name().unwrap());
    command.args(beside("flags").unwrap_or_default().lines());
    command.env("PCF_GC", if mode.stress { "stress" } else { "" });
    let error = beside("err").unwrap_or("0".to_owned());
    if let Some(limit) = beside("mem") {
        command.env("PCF_HEAP", format!("{}M", limit.trim())).env("PCF_STACK", "1M");
    } else if error.contains("stack overflow") {
        command.env("PCF_STACK", "4M");
    }
    let ran = run(&mut command, &beside("in").unwrap_or_default());

    let mut expected = error.lines();
    let (status, output) = (
        expected.next().unwrap().parse().unwrap(),
        beside("out").ok_or("the case has no .out file")?,
    );
    let has_texts = expected.all(|text| ran.error.to_lowercase().contains(&text.to_lowercase()));
    let is_whole = !ran.error.contains("was not proved");
    if ran.status == status && ran.output == output && has_texts && is_whole {
        Ok(())
    } else {
        Err(format!("expected {output:?} and {error:?}, but got {ran:#?}"))
    }
}
