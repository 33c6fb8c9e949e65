//! `pcf check` on several files and as JSON, and the short ways to run a program.

use serde_json::{Value, json};

use crate::Folder;

#[test]
fn every_file_is_checked_whatever_the_others_have() {
    let folder = Folder::with_program("let a = 1");
    folder.write("bad.pcf", "nothing");
    folder.write("last.ml", "let b = true");
    let ran = folder.pcf("check main.pcf bad.pcf absent.pcf last.ml").fails(1, "bad.pcf:1:1");
    assert_eq!(
        ran.fails(1, "absent.pcf").output,
        "main.pcf:\nval a : int\nlast.ml:\nval b : bool\n"
    );
    folder.pcf("check main.pcf last.ml").ok();
}

#[test]
fn json_has_places_and_repairs() {
    let folder = Folder::with_program("let a = 1");
    folder.write("\"é\".pcf", "let f x = (\"é\", 1.5 + x *. 2.)");
    let ran = folder.pcf("check --format json main.pcf \"é\".pcf absent.pcf");
    assert_eq!((ran.status, &*ran.error), (1, ""));
    let report: Value = serde_json::from_str(&ran.output).unwrap();
    let files = &report["files"];
    assert_eq!((&report["version"], &report["accepted"]), (&json!(1), &json!(false)));
    assert_eq!(
        files[0],
        json!({ "file": "main.pcf", "accepted": true, "diagnostics": [], "signature": ["val a : int"] })
    );
    let [start, end] = [21, 22].map(|column| json!({ "line": 1, "column": column }));
    assert_eq!(
        files[1]["diagnostics"][0]["edits"],
        json!([{ "file": "\"é\".pcf", "start": start, "end": end, "text": "+." }])
    );
    assert_eq!(
        files[1]["diagnostics"][0]["places"][0]["start"],
        json!({ "line": 1, "column": 17 })
    );
    assert_eq!(files[2]["diagnostics"][0]["places"], json!([]));
}

#[test]
fn a_file_or_a_text_runs_without_a_command() {
    let folder = Folder::with_program("Sys.argv.(1)");
    folder.write("check", "1");
    assert_eq!(folder.pcf("main.pcf -- word").ok(), "\"word\"\n");
    assert_eq!(folder.pcf("-O0 main.pcf -- word").ok(), "\"word\"\n");
    assert_eq!(folder.pcf("-e -1+3").ok(), "2\n");
    assert_eq!(folder.pcf("eval --lazy -e 1?2").ok(), "1\n2\n");
    assert_eq!(folder.pcf("check -e true").ok(), "- : bool\n");
    assert_eq!(folder.shell("$PCF build -e 6*7 && ./a.out").ok(), "42\n");
    folder.pcf("-e 1/0").fails(3, "<command line>:1:2");
    folder.pcf("rnu main.pcf").fails(2, "unrecognized subcommand");
    folder.pcf("run -e 1 main.pcf").fails(2, "cannot be used with");
    folder.pcf("absent.pcf").fails(1, "cannot read");
}
