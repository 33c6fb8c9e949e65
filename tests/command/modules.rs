//! Programs of several files, and the limit on functors.

use std::fs;

use crate::{Folder, has_tool, snapshot};

fn with_files(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    for (name, text) in files {
        fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        folder.write(name, text);
    }
    folder
}

#[test]
fn errors_show_each_file_and_the_chain() {
    let main = ("main.ml", "let () = print_int First.x\n");
    let cases: [&[_]; 8] = [
        &[("first.ml", "let x = Second.y\n"), ("second.ml", "let y = 1\nlet z = First.x\n")],
        &[("first.ml", "let x = Second.y\n")],
        &[("first.ml", "let x = 1\nlet y = First.x\n")],
        &[("first.ml", "\nlet x = \"one\"\n"), ("first.mli", "val x : int\n")],
        &[("first.ml", "let y = 1\n"), ("first.mli", "val x : int\n")],
        &[("first.ml", "let x = 1\n"), ("first.mli", "let x = 1\n")],
        &[("first.mli", "val x : int\n")],
        &[("first.ml", "\0")],
    ];
    let errors = cases.map(|files| {
        with_files(&[&[main], files].concat()).pcf("check main.ml").fails(1, "error").error
    });
    snapshot("diagnostics", "units", &errors.join("\n"));
}

#[test]
fn a_file_that_only_looks_needed_is_ignored() {
    let folder = with_files(&[
        (
            "main.ml",
            "type t = Node\nmodule Inner = struct let x = Node end\nlet () = if Inner.x = Node then print_int 1",
        ),
        ("inner.ml", "not valid ("),
        ("node.ml", "\0"),
    ]);
    let ran = folder.pcf("run main.ml");
    assert_eq!((&*ran.output, &*ran.error), ("1", ""));
}

#[test]
fn the_first_folder_with_a_module_has_it() {
    let folder = with_files(&[
        (
            "app/main.ml",
            "let () = print_string (Near.name ^ Far.name ^ Kinds.(match Far.kind with Plain -> \"!\"))",
        ),
        ("app/Near.ml", "let name = \"near \""),
        ("one/near.ml", "let name = \"wrong\""),
        ("one/far.ml", "let name = \"far\" let kind = Kinds.Plain"),
        ("two/far.ml", "let name = \"wrong\""),
        ("two/kinds.mli", "type t = Plain"),
    ]);
    for command in ["run", "eval"] {
        assert_eq!(folder.pcf(&format!("{command} app/main.ml -I one -I two")).ok(), "near far!");
    }
    folder.pcf("compare app/main.ml -I one -I two").ok();
    folder.pcf("run app/main.ml -I three").fails(1, "`three`, given with `-I`, is not a folder");
}

#[test]
fn a_file_named_like_the_library_breaks_no_program() {
    let folder = with_files(&[
        ("list.ml", "let length list = 100 + List.length list"),
        ("own.ml", "let () = print_int (List.length [])"),
        ("other.ml", "let () = List.iter print_int [ 1 ]"),
        ("older.pcf", "List.length []"),
    ]);
    assert_eq!(folder.pcf("run own.ml").ok(), "100");
    assert_eq!(folder.pcf("run other.ml").fails(0, "the library's `List` is used").output, "1");
    assert_eq!(folder.pcf("run older.pcf").ok(), "0\n");
}

#[test]
fn positions_name_their_file_in_every_form() {
    let folder = with_files(&[
        ("main.ml", "let () = print_int (Deep.down (read_int ()))\n"),
        ("deep.ml", "\n\nlet rec down n = if n = 0 then raise Exit else 1 + down (n - 1) * 2\n"),
    ]);
    let text = folder.pcf("build main.ml --emit cminor").ok();
    assert!(
        text.contains("file \"deep.ml\" after 2") && text.contains("@\"deep.ml\":3:"),
        "{text}"
    );
    folder.write("main.cm", &text);
    assert_eq!(folder.pcf("build main.cm --emit cminor").ok(), text);
    for command in ["run main.ml", "eval main.ml", "run main.cm", "eval main.cm"] {
        folder.shell(&format!("echo 2 | $PCF {command}")).fails(2, "Raised at deep.ml:3:32");
        folder
            .shell(&format!("echo -1 | PCF_STACK=1M $PCF {command}"))
            .fails(3, "deep.ml:3:9: run-time error: stack overflow in `down`");
    }
    if has_tool("gdb") {
        folder.pcf("build -g -O0 main.ml").ok();
        let lines = folder.shell("gdb -batch -ex 'info line deep.ml:3' main").ok();
        assert!(
            lines.contains("Line 3 of \"./deep.ml\"") || lines.contains("Line 3 of \"deep.ml\""),
            "{lines}"
        );
    }
}

#[test]
fn check_lists_the_values_of_modules() {
    let folder = Folder::with_program(
        "module M : sig type t val make : ?size:int -> unit -> t end = struct\n\
type t = int let make ?(size = 1) () = size end\n\
let x = M.make ()",
    );
    assert_eq!(
        folder.pcf("check main.pcf").ok(),
        "val M.make : ?size:int -> unit -> M.t\nval x : M.t\n"
    );
}

#[test]
fn a_tower_of_functors_or_signatures_meets_the_limit() {
    let tower = |first: &str, step: fn(usize, usize) -> String| {
        (1..60).fold(first.to_owned(), |text, level| text + &step(level, level - 1))
    };
    for text in [
        tower(
            "module type S = sig val f : int -> int end\nmodule F0 (X : S) = struct let f x = X.f x + 1 end\n",
            |new, old| format!("module F{new} (X : S) = F{old} (F{old} (X))\n"),
        ),
        tower("module type S0 = sig type t end\n", |new, old| {
            format!("module type S{new} = sig module A : S{old} module B : S{old} end\n")
        }),
    ] {
        let ran = Folder::with_program(text).pcf("check main.pcf").fails(1, "grow too large");
        assert_eq!(ran.error.matches("error").count(), 1, "{}", ran.error);
    }
}

#[test]
fn a_functor_leaves_only_what_is_used() {
    let folder = Folder::with_program("module M = Map.Make (Int)\n;; M.is_empty M.empty");
    let core = folder.pcf("build main.pcf --emit core").ok();
    assert!(core.contains("M.is_empty") && core.lines().count() < 20, "{core}");
}

#[test]
fn compare_keeps_the_files_and_the_clock_to_itself() {
    let folder = with_files(&[
        ("kept", "text"),
        (
            "main.ml",
            "let () = Sys.rename \"kept\" \"moved\"; Sys.remove \"moved\"; Random.self_init ();\n\
(try Sys.mkdir \"new\" 0o700 with Sys_error _ -> ());\n\
Printf.printf \"%b %f %d\" (Sys.file_exists \"kept\") (Sys.time ()) (Random.bits ())",
        ),
    ]);
    folder.pcf("compare --strict main.ml").ok();
    assert!(folder.read("kept") == b"text" && !folder.path("new").exists());
}
