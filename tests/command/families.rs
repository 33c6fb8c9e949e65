//! The generator's special families of programs. `oracle.rs` also tries them against OCaml.

use serde_json::Value;

use crate::Folder;
use crate::support::{FOREIGN_TARGETS, is_ready};

/// Asserts that so many programs agree and run to the end, and leave no file. Gives the report.
#[track_caller]
fn agreeing(count: usize, options: &str) -> Value {
    let folder = Folder::new();
    let command = format!("compare --strict --format json --timeout 60 --random {count} {options}");
    let report: Value = serde_json::from_str(&folder.pcf(&command).ok()).unwrap();
    assert_eq!(report["endings"]["ran to the end and printed"], count, "{report:#}");
    assert_eq!(folder.shell("ls").ok(), "");
    report
}

#[test]
fn wide_programs_agree_on_every_target() {
    let report = agreeing(4, "--family wide --seed 0");
    assert_eq!(report["constructs"]["wide program"], 4);
    for target in FOREIGN_TARGETS.into_iter().filter(|target| is_ready(target)) {
        // These two keep the heap pointer in memory, and RISC-V's branches are the shortest.
        let count = if target.starts_with("riscv") || target.starts_with("s390") { 7 } else { 2 };
        agreeing(count, &format!("--family wide --seed 0 --target {target}"));
    }
}

#[test]
fn programs_near_a_heap_cap_agree() {
    let report = agreeing(12, "--family heap --seed 0");
    assert_eq!(report["constructs"]["program near a heap cap"], 12);
}

#[test]
fn programs_of_channel_operations_agree() {
    let report = agreeing(6, "--family channels --seed 0");
    assert_eq!(report["constructs"]["program of channel operations"], 6);
}

#[test]
fn a_saved_program_is_compared_under_its_heap_cap() {
    let folder = Folder::new();
    folder.pcf("generate . --family heap").ok();
    let text = String::from_utf8(folder.read("random-0.pcf")).unwrap();
    let (cap, rest) = text.split_once('\n').unwrap();
    assert!(cap.starts_with("(* PCF_HEAP="), "{cap}");
    folder.write("random-0.pcf", format!("(* PCF_HEAP=1M *)\n{rest}"));
    let table = folder.pcf("compare random-0.pcf").ok();
    assert!(table.contains(": inconclusive") && table.contains("ran out of memory"), "{table}");
}

#[test]
fn each_family_turns_up_unasked_with_the_same_program() {
    let folder = Folder::new();
    folder.pcf("generate mixed --count 50").ok();
    for (family, count) in [("general", 47), ("wide", 1), ("heap", 1), ("channels", 1)] {
        folder.pcf(&format!("generate {family} --count 50 --family {family}")).ok();
        let program = |place: &str, seed| folder.read(&format!("{place}/random-{seed}.pcf"));
        let same = (0..50).filter(|&seed| program("mixed", seed) == program(family, seed));
        assert_eq!(same.count(), count, "{family}");
    }
    folder.pcf("generate . --family heap --lazy").fails(2, "--lazy");
}

#[test]
fn programs_of_each_family_are_proved() {
    let folder = Folder::new();
    for family in ["wide", "heap", "channels"] {
        folder.pcf(&format!("generate {family} --family {family} --count 3")).ok();
    }
    assert_eq!(folder.shell("$PCF prove */*.pcf").ok().matches(": proved\n").count(), 9);
}
