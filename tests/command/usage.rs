//! Commands, options and exit statuses.

use crate::support::run;
use crate::{Folder, has_tool};

#[test]
fn wrong_usage_has_its_own_status() {
    let folder = Folder::with_program("1");
    for arguments in [
        "explode",
        "run",
        "eval main.pcf --stage llvm",
        "build main.pcf -O9",
        "compare --seed 1",
        "compare main.pcf --timeout 0",
    ] {
        folder.pcf(arguments).fails(2, "error");
    }
}

#[test]
fn check_prints_the_types() {
    let folder = Folder::with_program(
        "let id x = x\nlet (a, ( +! )) = ([], fun (n : nat) -> inl n)\nlet weak = id id\n;; 1",
    );
    let expected = "val id : 'a -> 'a\nval a : 'a list\nval ( +! ) : nat -> nat + 'a\nval weak : '_weak1 -> '_weak1\n- : int\n";
    assert_eq!(folder.pcf("check main.pcf").ok(), expected);
}

#[test]
fn the_program_may_come_from_standard_input() {
    for command in ["run -", "eval -"] {
        assert_eq!(run(&mut Folder::new().command(command), "6 * 7").ok(), "42\n");
    }
}

#[test]
fn every_form_names_the_users_function() {
    let folder = Folder::with_program(
        "let rec triangle n = if n = 0 then 0 else n + triangle (n - 1) ;; triangle 9",
    );
    for form in
        ["core", "specialised", "cps", "closed", "hoisted", "cminor", "clif", "asm", "passes"]
    {
        let printed = folder.pcf(&format!("build main.pcf --emit {form}")).ok();
        assert!(printed.contains("triangle"), "{form}: {printed}");
        folder.pcf(&format!("build main.pcf --emit {form} -o form.txt")).ok();
        assert_eq!(folder.read("form.txt"), printed.as_bytes());
    }
}

#[test]
fn timings_list_each_pass() {
    let table =
        Folder::with_program("1").pcf("build main.pcf --timings").fails(0, "time (ms)").error;
    for pass in [
        "infer",
        "specialise",
        "to-cps",
        "fold",
        "close",
        "hoist",
        "to-cminor",
        "cranelift",
        "link",
        "total",
    ] {
        assert!(table.lines().any(|line| line.starts_with(pass)), "{pass}: {table}");
    }
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Folder::new().pcf(&format!("completions {shell}")).ok().contains("compare"));
    }
}

#[test]
fn a_linker_that_is_named_must_exist() {
    let folder = Folder::with_program("1");
    run(folder.command("build main.pcf").env("PCF_LINKER", "no-such-linker"), "")
        .fails(1, "no-such-linker");
}

#[test]
fn any_usual_linker_will_do() {
    let folder = Folder::with_program("6 * 7");
    let lld = folder.shell("ls $(rustc --print target-libdir)/../bin/rust-lld").output;
    for linker in
        ["ld", "cc"].into_iter().chain(has_tool("ld.gold").then_some("ld.gold")).chain(lld.lines())
    {
        assert_eq!(run(folder.command("run main.pcf").env("PCF_LINKER", linker), "").ok(), "42\n");
    }
}
