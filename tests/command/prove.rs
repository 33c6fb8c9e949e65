//! `pcf prove` and `--prove`. `tests/programs` proves each of its programs too.

use std::fs;

use serde_json::Value;

use crate::Folder;
use crate::support::{root, run};

const PROGRAM: &str = "let rec sum n = if n < 1 then 0 else n + sum (n - 1)
let adder k = fun x -> x + k
let () = print_int (List.fold_left (fun total f -> f total) (sum (read_int ())) [adder 77; adder 2])
";

#[test]
fn the_report_has_a_line_for_each_pass_and_what_is_trusted() {
    let report = Folder::with_program(PROGRAM).pcf("prove main.pcf").ok();
    assert!(report.starts_with("main.pcf: proved\n"), "{report}");
    for pass in ["specialise", "to-cps", "fold", "close", "hoist", "to-cminor"] {
        assert!(
            report.lines().any(|line| line.split_whitespace().take(2).eq([pass, "proved"])),
            "{pass}: {report}"
        );
    }
    assert!(report.contains("left out: holes, chains, wraps\nstill trusted:\n"), "{report}");
}

#[test]
fn an_explanation_relates_a_function_to_its_closure() {
    let report = Folder::with_program(PROGRAM).pcf("prove main.pcf -O0 --explain").ok();
    let (_, close) = report.split_once("\n  close ").unwrap();
    assert!(
        ["    adder", "before: ", "after:  ", "shown: "].iter().all(|text| close.contains(text)),
        "{close}"
    );
}

#[test]
fn a_proved_executable_runs() {
    let folder = Folder::with_program(PROGRAM);
    let ran = run(&mut folder.command("run --prove main.pcf"), "4");
    assert_eq!((ran.error.clone(), ran.ok()), (String::new(), "89".to_owned()));
}

#[test]
fn the_printed_cminor_is_proved_and_an_edit_is_not() {
    let folder = Folder::with_program(PROGRAM);
    let cminor = folder.pcf("build main.pcf --prove --emit cminor").ok();
    folder.write("same.cm", &cminor);
    folder.pcf("prove main.pcf --against same.cm").ok();
    for (old, new) in [
        ("77", "78"),
        (" < ", " <= "),
        ("add(", "add_unchecked("),
        ("print_int(", "print_int(0) #"),
    ] {
        let edit =
            |line: &str| line.replace(old, new).split(" #").next().unwrap().to_owned() + "\n";
        let edited: String = cminor
            .lines()
            .map(|line| if line.contains(old) { edit(line) } else { format!("{line}\n") })
            .collect();
        assert_ne!(edited, cminor, "{old}");
        folder.write("other.cm", edited);
        let ran = folder.pcf("prove main.pcf --against other.cm");
        assert!(
            ran.status == 4 && ran.output.contains("to-cminor         NOT PROVED"),
            "{old}: {ran:#?}"
        );
    }
}

#[test]
fn json_says_where_a_proof_failed() {
    let folder = Folder::with_program("let n = read_int ()\nlet () = print_int (n + 41)");
    folder.write(
        "other.cm",
        folder.pcf("build main.pcf --prove --emit cminor").ok().replace("41", "42"),
    );
    let ran = folder.pcf("prove main.pcf --against other.cm --format json");
    let report: Value = serde_json::from_str(&ran.output).unwrap();
    let last = report["files"][0]["passes"].as_array().unwrap().last().unwrap();
    assert_eq!(
        (ran.status, &report["proved"], &last["pass"]),
        (4, &false.into(), &"to-cminor".into())
    );
    let failure = &last["failure"];
    assert_eq!((&failure["function"], &failure["line"]), (&"toplevel".into(), &2.into()));
    assert!(failure["before"].is_string() && failure["after"].is_string(), "{failure}");
}

#[test]
fn bad_requests_are_refused() {
    let folder = Folder::with_program(PROGRAM);
    folder.write("main.cm", folder.pcf("build main.pcf --emit cminor").ok());
    folder.write("wrong.pcf", "1 + true");
    folder.pcf("prove main.cm").fails(2, "nothing to prove");
    folder.pcf("prove main.pcf main.pcf --against main.cm").fails(2, "for one file");
    let ran = folder.pcf("prove wrong.pcf main.pcf").fails(1, "wrong.pcf");
    assert!(ran.output.contains("main.pcf: proved"));
}

/// There are 2 to the 40 paths through its tests.
fn wide_match() -> String {
    let row = |row: usize| {
        let columns = (0..80).map(|column| if column / 2 == row { "true" } else { "_" });
        format!("| Some ({}) -> {row}\n", columns.collect::<Vec<_>>().join(", "))
    };
    let (rows, value) = ((0..40).map(row).collect::<String>(), ["read_int () > 0"; 80].join(", "));
    format!("match (if read_int () > 0 then Some ({value}) else None) with\n{rows}| _ -> -1")
}

#[test]
fn a_match_with_very_many_paths_is_proved() {
    let in_guard = format!("match () with () when ({}) > 3 -> 1 | _ -> 0", wide_match());
    for program in [wide_match(), in_guard] {
        Folder::with_program(program).pcf("prove main.pcf").ok();
    }
}

#[test]
fn an_endless_loop_meets_the_budget() {
    let folder = Folder::with_program("let () = print_int 1");
    let cminor = folder.pcf("build main.pcf --prove --emit cminor").ok();
    let spin = |line: &str| {
        if line.starts_with("  return") {
            "  goto spin()\nspin:\n  goto spin()\n".to_owned()
        } else {
            format!("{line}\n")
        }
    };
    folder.write("other.cm", cminor.lines().map(spin).collect::<String>());
    let ran = folder.pcf("prove main.pcf --against other.cm");
    assert!(ran.status == 4 && ran.output.contains("more steps than its budget"), "{ran:#?}");
}

#[test]
fn generated_programs_are_proved() {
    let folder = Folder::new();
    for (name, options) in [
        ("strict", "--count 60"),
        ("ml", "--count 20 --dialect ocaml"),
        ("lazy", "--count 10 --lazy"),
    ] {
        folder.pcf(&format!("generate {name} {options}")).ok();
    }
    let report = folder.shell("$PCF prove strict/*.pcf ml/*.ml lazy/*.lpcf").ok();
    assert_eq!(report.matches(": proved\n").count(), 90);
}

#[test]
fn the_prover_can_call_no_pass() {
    for (name, allowed) in [("prover", &["pcf-ir", "pcf-rt"][..]), ("ir", &["pcf-rt"]), ("rt", &[])]
    {
        let manifest = fs::read_to_string(root().join(name).join("Cargo.toml")).unwrap();
        let ours =
            manifest.lines().filter(|line| line.starts_with("pcf") || line.contains("path = \".."));
        assert_eq!(
            Vec::from_iter(ours.map(|line| line.split(['.', ' ']).next().unwrap())),
            allowed
        );
    }
}
