//! OCaml, as an oracle that this project did not write.

use std::fs;
use std::process::Command;

use crate::support::{Ran, root, run};
use crate::{Folder, has_tool};

/// `PCF_ORACLE_PROGRAMS` asks for a longer run.
const PROGRAMS: usize = 120;

fn program_count() -> usize {
    std::env::var("PCF_ORACLE_PROGRAMS").map_or(PROGRAMS, |count| count.parse().unwrap())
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
    let (folder, count) = (Folder::new(), program_count());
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
    let (folder, count) = (Folder::new(), program_count());
    folder.pcf(&format!("generate . --ocaml --count {count}")).ok();
    let mut finished = 0;
    for name in (0..count).map(|seed| format!("random-{seed}")) {
        let input = fs::read_to_string(folder.path(&format!("{name}.in"))).unwrap();
        let theirs = run(
            Command::new("ocaml").args(["-w", "-a"]).arg(folder.path(&format!("{name}.pcf"))),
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
