//! OCaml, as an oracle that this project did not write.

use std::fs;
use std::process::Command;

use crate::support::{Ran, root, run};
use crate::{Folder, has_tool};

/// `PCF_ORACLE_PROGRAMS` asks for a longer run.
const PROGRAMS: usize = 120;
const CHANNEL_PROGRAMS: usize = 12;

/// Ways to give `run` its streams: whole files, files that are opened part-way, pipes, and files to
/// append to.
const STREAMS: [&str; 4] = [
    "run < input > output 2> errors",
    "{ read -r _; echo earlier; echo earlier >&2; run; } < input > output 2> errors",
    "set -o pipefail; { cat input | run | cat > output; } 2>&1 | cat > errors",
    "echo earlier | tee output > errors; run < input >> output 2>> errors",
];

fn program_count(usual: usize) -> usize {
    std::env::var("PCF_ORACLE_PROGRAMS").map_or(usual, |count| count.parse().unwrap())
}

/// Compiles `main.ml`. An empty interface lets weak type variables stay open.
fn ocamlopt(folder: &Folder) -> Ran {
    folder.shell("touch main.mli && ocamlopt -w -a main.mli main.ml -o main")
}

#[test]
fn generated_ml_programs_do_what_they_do_under_ocamlopt() {
    if !has_tool("ocamlopt") {
        return;
    }
    let (folder, count) = (Folder::new(), program_count(PROGRAMS));
    folder.pcf(&format!("generate . --dialect ocaml --count {count}")).ok();
    let mut finished = 0;
    for name in (0..count).map(|seed| format!("random-{seed}")) {
        folder.write("main.ml", folder.read(&format!("{name}.ml")));
        let compiled = ocamlopt(&folder);
        // OCaml 4.13 has a bug of its own, on about one program in a hundred.
        if compiled.error.contains("Selection.size_expr") {
            continue;
        }
        assert_eq!(compiled.status, 0, "{name} is not OCaml: {compiled:#?}");
        let theirs = folder.shell(&format!("./main < {name}.in > theirs"));
        for command in ["eval", "run"] {
            let ours = folder.shell(&format!("$PCF {command} main.ml < {name}.in > ours"));
            assert!(folder.read("ours") == folder.read("theirs"), "{command} {name}");
            assert!(
                ours.status == theirs.status && ours.error.contains(&theirs.error),
                "{command} {name}: {ours:#?}, {theirs:#?}"
            );
        }
        finished += usize::from(theirs.status == 0);
    }
    assert!(finished * 2 > count);
}

#[test]
fn generated_channel_operations_do_what_they_do_under_ocamlopt() {
    if !has_tool("ocamlopt") {
        return;
    }
    let (folder, count) = (Folder::new(), program_count(CHANNEL_PROGRAMS));
    folder.pcf(&format!("generate . --family channels --dialect ocaml --count {count}")).ok();
    for seed in 0..count {
        folder.write("main.ml", folder.read(&format!("random-{seed}.ml")));
        folder.write("input", folder.read(&format!("random-{seed}.in")));
        ocamlopt(&folder).ok();
        folder.pcf("build main.ml -o ours").ok();
        for streams in STREAMS {
            // With an argument, the program also seeks in its streams and asks their lengths.
            let written = |command: &str| {
                folder.shell(&format!("run() {{ {command} seek; }}; {streams}")).ok();
                ["output", "errors"].map(|name| folder.read(name).escape_ascii().to_string())
            };
            let theirs = written("./main");
            for command in ["./ours", "$PCF eval main.ml --"] {
                for (ours, theirs) in written(command).iter().zip(&theirs) {
                    let mut lines = ours.split("\\n").zip(theirs.split("\\n"));
                    let first = lines.find(|(ours, theirs)| ours != theirs);
                    assert!(ours == theirs, "seed {seed}, `{command}` in `{streams}`: {first:#?}");
                }
            }
        }
    }
}

#[test]
fn the_library_tests_expect_what_ocamlopt_gives() {
    if !has_tool("ocamlopt") {
        return;
    }
    let (folder, library) = (Folder::new(), root().join("tests/programs/library"));
    for name in [
        "arguments",
        "arrays",
        "formats",
        "lists",
        "numbers",
        "scanning",
        "streams",
        "strings",
        "system",
    ] {
        let beside = |extension| fs::read_to_string(library.join(name).with_extension(extension));
        folder.write("main.ml", beside("ml").unwrap());
        folder.write("input", beside("in").unwrap_or_default());
        ocamlopt(&folder).ok();
        assert_eq!(folder.shell("./main < input").output, beside("out").unwrap(), "{name}");
    }
}

#[test]
fn generated_programs_do_what_they_do_in_ocaml() {
    if !has_tool("ocaml") {
        return;
    }
    let (folder, count) = (Folder::new(), program_count(PROGRAMS));
    folder.pcf(&format!("generate . --ocaml --count {count}")).ok();
    let mut finished = 0;
    for name in (0..count).map(|seed| format!("random-{seed}")) {
        let input = fs::read_to_string(folder.path(&format!("{name}.in"))).unwrap();
        let theirs = run(
            Command::new("ocaml")
                .args(["-w", "-a", &format!("{name}.pcf")])
                .current_dir(folder.path("")),
            &input,
        );
        assert!(
            theirs.status == 0 || theirs.error.starts_with("Exception"),
            "{name} is not OCaml: {theirs:#?}"
        );
        for command in ["eval", "run"] {
            let ours = run(&mut folder.command(&format!("{command} {name}.pcf")), &input);
            assert_eq!(
                (ours.status, ours.output),
                (if theirs.status == 0 { 0 } else { 3 }, theirs.output.clone()),
                "{command} {name}"
            );
        }
        finished += usize::from(theirs.status == 0);
    }
    assert!(finished * 2 > count);
}
