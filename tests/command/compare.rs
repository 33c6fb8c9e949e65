//! `pcf compare`, and a quick run of it on generated programs.

use serde_json::Value;

use crate::Folder;
use crate::support::{FOREIGN_TARGETS, is_ready, run};

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn every_run_gets_the_same_input() {
    let folder = Folder::with_program("read_int () * 2");
    let report = json(&run(&mut folder.command("compare main.pcf --format json"), "21").ok());
    let runs = report["programs"][0]["runs"].as_array().unwrap();
    assert_eq!(runs.len(), 9);
    assert!(
        runs.iter().all(|run| run["output"] == "42\n" && run["verdict"] == "agrees"),
        "{report:#}"
    );
}

#[test]
fn a_folder_takes_input_from_beside_each_program() {
    let folder = Folder::with_program("1 / read_int ()");
    folder.write("main.in", "0");
    folder.write("wrong.pcf", "1 + true");
    let ran = folder.pcf("compare .").fails(1, "wrong type");
    assert_eq!(ran.output, "./main.pcf: agrees\n./wrong.pcf: not compared\n1 agree, 1 rejected\n");
    assert!(folder.pcf("compare main.pcf").ok().contains("division by zero"));
}

#[test]
fn running_out_of_time_or_stack_is_inconclusive() {
    for (program, resource) in
        [("let rec f n = f n ;; f 0 + 1", "time"), ("let rec f n = 1 + f n ;; f 0", "stack")]
    {
        let table = run(
            Folder::with_program(program)
                .command("compare main.pcf --strict --timeout 0.3")
                .env("PCF_STACK", "256K"),
            "",
        )
        .fails(5, "")
        .output;
        assert!(
            table.starts_with("main.pcf: inconclusive")
                && table.contains(resource)
                && !table.contains("agree"),
            "{table}"
        );
    }
}

const WRONG: &str = "print_endline \"wrong\"";

/// A linker that links another program stands in for a bug in code generation.
fn linking_instead(program: &str, folder: &Folder, arguments: &str) -> crate::support::Ran {
    folder.write("other.pcf", program);
    folder.write("linker", format!("#!/bin/sh\ncp {} program\n", folder.path("other").display()));
    folder.shell(&format!(
        "$PCF build other.pcf && chmod +x linker && PCF_STACK=16M PCF_LINKER=./linker $PCF {arguments}"
    ))
}

#[test]
fn a_difference_names_its_pass_and_its_line() {
    let table =
        linking_instead(WRONG, &Folder::with_program("1"), "compare main.pcf").fails(4, "").output;
    assert!(table.starts_with("main.pcf: differs, first after the pass `cranelift`"), "{table}");
    assert!(table.contains("line 1 of the output is \"wrong\", not \"1\""), "{table}");
}

#[test]
fn a_failing_generated_program_is_shrunk_and_saved() {
    let folder = Folder::new();
    linking_instead(WRONG, &folder, "compare --random 5 --seed 7").fails(4, "seed 7");
    assert!(folder.read("random-7.pcf").len() < 300 && folder.path("random-7.in").exists());
}

#[test]
fn generated_programs_agree_and_most_run_to_the_end() {
    let report = random("300 --seed 1");
    assert_eq!(report["summary"]["agree"], 300, "{report:#}");
    assert!(report["endings"]["ran to the end and printed"].as_u64().unwrap() >= 240, "{report:#}");
    assert!(report["constructs"].as_object().unwrap().len() >= 50, "{report:#}");
}

fn random(options: &str) -> Value {
    json(
        &Folder::new()
            .pcf(&format!("compare --strict --format json --timeout 60 --random {options}"))
            .ok(),
    )
}

#[test]
fn generated_lazy_programs_agree_under_both_searches() {
    let report = random("150 --seed 1 --lazy --first 1000");
    assert_eq!(report["summary"]["agree"], 150, "{report:#}");
    assert!(report["endings"]["ran to the end and printed"].as_u64().unwrap() >= 120, "{report:#}");
    let searching = ["Search.all", "waiting constraint"];
    for construct in
        ["choice", "fail", "free variable", "narrowing", "unification"].into_iter().chain(searching)
    {
        assert!(report["constructs"][construct].as_u64().unwrap() >= 20, "{report:#}");
    }
    let report = random("50 --seed 500 --lazy --search fair --first 5");
    assert_eq!(report["summary"]["agree"], 50, "{report:#}");
}

#[test]
fn a_lazy_program_is_compared_with_both_of_its_semantics() {
    let report =
        json(&Folder::with_program("1 ? 2").pcf("compare --lazy main.pcf --format json").ok());
    let runs = report["programs"][0]["runs"].as_array().unwrap();
    assert_eq!([&runs[0]["name"], &runs[1]["name"], &runs[2]["name"]], ["flat", "natural", "core"]);
    assert!(runs.len() == 11 && runs.iter().all(|run| run["output"] == "1\n2\n"), "{report:#}");
}

#[test]
fn a_failing_lazy_program_is_shrunk_and_saved() {
    let folder = Folder::new();
    linking_instead(WRONG, &folder, "compare --random 5 --seed 7 --lazy").fails(4, "seed 7");
    assert!(folder.read("random-7.lpcf").len() < 200 && !folder.path("random-7.in").exists());
}

#[test]
fn generated_programs_agree_on_the_other_targets() {
    for target in FOREIGN_TARGETS.into_iter().filter(|target| is_ready(target)) {
        for (count, lazy) in [(40, ""), (15, " --lazy")] {
            let report = random(&format!("{count} --seed 1000 --target {target}{lazy}"));
            assert_eq!(report["summary"]["agree"], count, "{report:#}");
        }
    }
}

#[test]
fn the_seeds_of_inconclusive_programs_are_listed() {
    let (deep, compare) = ("let rec f n = 1 + f n ;; f 0", "compare --random 2 --seed 5");
    let report = linking_instead(deep, &Folder::new(), compare).ok();
    assert!(report.contains("inconclusive: seed 5\ninconclusive: seed 6\n"), "{report}");
    linking_instead(deep, &Folder::new(), &format!("{compare} --strict")).fails(5, "");
}

#[test]
fn native_code_that_does_not_finish_when_the_reference_does_differs() {
    let (endless, compare) = ("let rec f n = f n ;; f 0 + 1", "compare main.pcf --timeout 0.2");
    let table = linking_instead(endless, &Folder::with_program("1"), compare).fails(4, "").output;
    assert!(table.starts_with("main.pcf: differs"), "{table}");
}

#[test]
fn runs_that_all_lacked_input_are_pointed_out() {
    let folder = Folder::with_program("read_int ()");
    assert!(folder.pcf("compare main.pcf").ok().contains("lack of input"));
    assert!(!run(&mut folder.command("compare main.pcf"), "1").ok().contains("lack of input"));
}

#[test]
fn optimised_code_that_keeps_far_more_alive_differs() {
    let folder = Folder::with_program("print_int 20000");
    folder.write("large.pcf", "print_int (List.length (List.rev (List.init 20000 Fun.id)))");
    // The optimised program is linked first.
    let large = folder.path("large").display().to_string();
    let linker =
        format!("#!/bin/sh\nif mv {large} program; then :; else cp {large}.not program; fi\n");
    folder.write("linker", linker);
    let script = "$PCF build large.pcf && $PCF build main.pcf -o large.not && chmod +x linker &&
        PCF_LINKER=./linker $PCF compare main.pcf";
    let table = folder.shell(script).fails(4, "").output;
    assert!(table.contains("bytes are alive at once, but only"), "{table}");
}
