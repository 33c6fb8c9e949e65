//! OCaml, as an oracle that this project did not write.

use std::fs;
use std::process::Command;

use crate::support::run;
use crate::{Folder, has_tool};

/// `PCF_ORACLE_PROGRAMS` asks for a longer run.
const PROGRAMS: usize = 120;

#[test]
fn generated_programs_do_what_they_do_in_ocaml() {
    if !has_tool("ocaml") {
        return;
    }
    let (folder, count) = (
        Folder::new(),
        std::env::var("PCF_ORACLE_PROGRAMS").map_or(PROGRAMS, |count| count.parse().unwrap()),
    );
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
