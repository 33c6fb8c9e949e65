//! Programs that have arguments, files and exit statuses, under each command.

use std::fs;

use crate::Folder;
use crate::support::{FOREIGN_TARGETS, is_ready, root};

const COMMANDS: [&str; 5] = ["run", "run -O0", "eval", "eval --stage cps", "eval --stage cminor"];

fn with_ml(text: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::new();
    folder.write("main.ml", text);
    folder
}

#[test]
fn channels_behave_as_in_ocaml() {
    let file = |extension| {
        fs::read_to_string(root().join("tests/command/channels/main").with_extension(extension))
            .unwrap()
    };
    let folder = with_ml(file("ml"));
    folder.write("input", file("in"));
    let foreign = FOREIGN_TARGETS
        .into_iter()
        .filter(|target| is_ready(target))
        .map(|target| format!("run --target {target}"));
    for command in COMMANDS.map(String::from).into_iter().chain(foreign) {
        let ran = folder.shell(&format!("PCF_GC=stress $PCF {command} main.ml -- scratch < input"));
        assert_eq!((ran.status, ran.output), (7, file("out")), "{command}");
    }
    folder.shell("$PCF compare --strict main.ml -- other < input").ok();
    assert!(!folder.path("other").exists());
}

#[test]
fn arguments_stay_text() {
    let folder = with_ml("let () = Array.iter (Printf.printf \"%S \") Sys.argv");
    for command in COMMANDS {
        let printed =
            folder.shell(&format!(r"$PCF {command} main.ml -- -O0 '' 'a b' -- $'\xff'")).ok();
        assert_eq!(printed, r#""main.ml" "-O0" "" "a b" "--" "\255" "#, "{command}");
    }
    assert_eq!(folder.pcf("run -- main.ml").ok(), "\"main.ml\" ");
    assert!(folder.pcf("compare -- main.ml main.ml").ok().contains("2 agree"));
}

#[test]
fn comparing_changes_no_file() {
    let folder = with_ml(
        r#"
        let out = open_out_gen [Open_wronly; Open_append] 0 "log"
        let () = output_string out "+"; close_out out; print_string (input_line (open_in "log"))
        let () = output_string (open_out "link") "gone"; output_string (open_out "new") "x""#,
    );
    folder.write("log", "old");
    folder.write("kept", "kept");
    let report = folder.shell("ln -s kept link && $PCF compare --strict main.ml").ok();
    assert_eq!(report.matches("4 bytes, exit 0").count(), 9, "{report}");
    assert!(folder.pcf("compare .").ok().contains("main.ml: agrees"));
    assert_eq!((folder.read("log"), folder.read("kept")), (b"old".into(), b"kept".into()));
    assert!(!folder.path("new").exists());
    folder.pcf("run main.ml").ok();
    assert_eq!((folder.read("log"), folder.read("new")), (b"old+".into(), b"x".into()));
}

#[test]
fn a_full_disk_raises() {
    let folder = with_ml("let () = print_endline \"lost\"");
    folder.write(
        "main.pcf",
        "try print_int 1; flush stdout with Sys_error why -> prerr_string why; exit 9",
    );
    for command in COMMANDS {
        folder
            .shell(&format!("$PCF {command} main.ml > /dev/full"))
            .fails(2, "Fatal error: exception Sys_error(\"No space left on device\")");
        folder
            .shell(&format!("$PCF {command} main.pcf > /dev/full"))
            .fails(9, "No space left on device");
    }
}

#[test]
fn the_dialect_can_be_chosen() {
    let text = "let () = print_int max_int";
    let folder = with_ml(text);
    folder.write("main.pcf", text);
    assert_eq!(folder.pcf("run main.ml --dialect pcf").ok(), i64::MAX.to_string());
    assert_eq!(folder.pcf("run main.pcf --dialect ocaml").ok(), (i64::MAX / 2).to_string());
    folder.write("main.ml", "ifz 0 then 5 else 6");
    assert_eq!(folder.pcf("run main.ml").fails(0, "warning").output, "5\n");
    folder.pcf("run main.ml --dialect ocaml").fails(1, "error");
}

#[test]
fn a_latin_1_file_keeps_its_bytes_as_ocaml_does() {
    let folder = with_ml(b"let () = Printf.printf \"%S %S %C\" \"\xe9\x80\" {|\x81|} '\xe9'");
    assert_eq!(folder.pcf("run main.ml").ok(), r#""\233\128" "\129" '\233'"#);
}

#[test]
fn hello_world_is_small() {
    let folder = with_ml("let () = print_endline \"Hello, world\"");
    for dialect in ["pcf", "ocaml"] {
        folder.pcf(&format!("build main.ml --dialect {dialect}")).ok();
        assert!(folder.read("main").len() < 40_000);
    }
}

#[test]
fn the_examples_work_on_files() {
    let folder = Folder::new();
    for name in ["wordcount.ml", "raytracer.ml"] {
        fs::copy(root().join("examples").join(name), folder.path(name)).unwrap();
    }
    folder.write("text", "One, two; one!");
    assert!(folder.pcf("run wordcount.ml -- text text").ok().starts_with("6 words, 2 different"));
    folder.pcf("run wordcount.ml -- missing").fails(1, "missing: No such file or directory");
    folder.pcf("run raytracer.ml -- image.ppm 30").ok();
    assert_eq!(folder.read("image.ppm").strip_prefix(b"P6\n30 20\n255\n").unwrap().len(), 1800);
}
