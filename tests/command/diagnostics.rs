//! Every message, as a snapshot beside the programs in `tests/diagnostics` that cause it.

use crate::support::run;
use crate::{Folder, cases, snapshot};

fn check_all(topic: &str, file: &str, status: i32) {
    let folder = Folder::new();
    let report = |(name, text): (String, String)| {
        folder.write(file, text);
        format!(
            "--- {name}\n{}",
            folder.pcf(&format!("check {file}")).fails(status, &format!("{file}:")).error
        )
    };
    snapshot(
        "diagnostics",
        topic,
        &cases(&format!("tests/diagnostics/{topic}.cases"))
            .into_iter()
            .map(report)
            .collect::<Vec<_>>()
            .join("\n"),
    );
}

#[test]
fn errors() {
    for topic in
        ["syntax", "absent", "names", "types", "blame", "declarations", "effects", "modules", "c"]
    {
        check_all(topic, "main.pcf", 1);
    }
}

#[test]
fn errors_in_lazy_programs() {
    check_all("lazy", "main.lpcf", 1);
}

#[test]
fn warnings_in_ml_files() {
    check_all("ocaml", "main.ml", 0);
}

#[test]
fn warnings() {
    check_all("warnings", "main.pcf", 0);
}

#[test]
fn cminor_errors() {
    check_all("cminor", "main.cm", 1);
}

#[test]
fn files_and_limits() {
    let folder = Folder::new();
    let doubling: String = (0..20)
        .map(|level| {
            format!(
                "let f{} x = (ignore (f{level} (x, 1)); ignore (f{level} (x, true)))\n",
                level + 1
            )
        })
        .collect();
    folder.write("binary.pcf", b"\x7fELF\x02\x01\x01\0\0\0");
    let values = String::from_iter((0..1500).map(|n| format!("let v{n} = 0 ? 1\n")));
    let ring = String::from_iter((0..1500).map(|n| format!("and f{} x = f{n} x + v{n}\n", n + 1)));
    folder.write("lifted.lpcf", format!("{values}let rec f0 x = f1500 x\n{ring};; f0 0"));
    folder.write("half.pcf", b"\xFF\xFE\x00\xD8");
    folder.write("huge.pcf", " ".repeat((16 << 20) + 1));
    folder.write("nested.pcf", "(".repeat(10_001) + "1" + &")".repeat(10_001));
    folder.write("copies.pcf", format!("let f0 x = x\n{doubling};; f20 ()"));
    let files = [
        "missing.pcf",
        ".",
        "/dev/zero",
        "binary.pcf",
        "half.pcf",
        "lifted.lpcf",
        "huge.pcf",
        "nested.pcf",
        "copies.pcf",
    ];
    let reports = files.map(|file| {
        format!(
            "--- {file}\n{}",
            folder.pcf(&format!("build {file} -o out")).fails(1, "error").error
        )
    });
    snapshot("diagnostics", "files", &reports.join("\n"));
}

#[test]
fn colour_follows_the_settings() {
    let folder = Folder::with_program("nothing");
    let is_coloured = |settings: &[&str]| {
        run(folder.command("check main.pcf").envs(settings.iter().map(|name| (name, "1"))), "")
            .error
            .contains('\x1B')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&["CLICOLOR_FORCE"]));
    assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[test]
fn a_column_on_a_long_line_is_right() {
    let folder = Folder::with_program(format!("\"é\"\t; {}nothing", "1 + ".repeat(5000)));
    assert!(folder.pcf("check main.pcf").fails(1, "main.pcf:1:20007").error.len() < 500);
}
