//! Cminor as an input language.

use std::fs;

use crate::Folder;
use crate::support::{root, run};

#[test]
fn printed_cminor_parses_back_to_the_same_program() {
    let folder = Folder::new();
    folder.pcf("generate . --count 12").ok();
    folder.write("names.pcf", "let rec ( +. ) return é' = if return = 0 then \"\\255\\\"\" else ( +. ) (return - 1) é' ^ é'\n;; List.map (( +. ) 2) [ \"a\" ]");
    folder.write("operators.pcf", "module M = struct let ( +. ) a b = a + b let ( let* ) x f = f x end\n;; M.(let* x = 1 in x +. 2)");
    fs::copy(root().join("examples/regex.pcf"), folder.path("regex.pcf")).unwrap();
    for name in (0..12)
        .map(|seed| format!("random-{seed}"))
        .chain(["names", "operators", "regex"].map(String::from))
    {
        let input = fs::read_to_string(folder.path(&format!("{name}.in"))).unwrap_or_default();
        let expected = run(&mut folder.command(&format!("eval {name}.pcf")), &input);
        for level in ["-O0", "-O2"] {
            folder.pcf(&format!("build {name}.pcf {level} --emit cminor -o printed.cm")).ok();
            assert_eq!(
                folder.pcf("build printed.cm --emit cminor").ok().as_bytes(),
                folder.read("printed.cm")
            );
            let found = run(&mut folder.command("run printed.cm"), &input);
            assert_eq!((found.status, &found.output), (expected.status, &expected.output));
            assert!(expected.error.ends_with(&found.error), "{found:?}");
        }
    }
}

#[test]
fn the_interpreter_reports_what_would_corrupt_memory() {
    let folder = Folder::new();
    for (instruction, problem) in [
        ("let x: word = load p[2]", "no field 2"),
        ("let x: word = load p[1]", "kinds"),
        ("store p[0] = p", "other kind"),
        ("let x: word = tag #0", "no tag"),
        ("print_string(p)", "wrong sort"),
        ("let x: word = load p[0] call x()", "not a function"),
    ] {
        folder.write("main.cm", format!("entry $main function $main() -> () let p: pointer = new object 0 [1] [#0] {instruction} return ()"));
        folder.pcf("eval main.cm").fails(3, problem);
    }
    folder.write("main.cm", "entry $main function $main() -> () unreachable");
    folder.pcf("run main.cm").fails(3, "invalid memory access or instruction");
    folder.pcf("eval main.cm --stage cps").fails(2, "no earlier stage");
}

#[test]
fn printed_cminor_keeps_every_bit_of_a_nan() {
    let program = root().join("tests/programs/library/signs-of-nan");
    let script = format!("$PCF build {}.ml --emit cminor | $PCF run -", program.display());
    let expected = fs::read_to_string(program.with_extension("out")).unwrap();
    assert_eq!(Folder::new().shell(&script).ok(), expected);
}
