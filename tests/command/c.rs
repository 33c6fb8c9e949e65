//! Calling C.

use std::fs;

use pcf_backend::Target;

use crate::support::{FOREIGN_TARGETS, WINDOWS, is_available, is_ready, root};
use crate::{Folder, has_tool};

fn with_helper() -> Option<Folder> {
    let folder = has_tool("cc").then(|| Folder::with_program(include_str!("c/main.pcf")))?;
    folder.write("helper.c", include_str!("c/helper.c"));
    Some(folder)
}

#[test]
fn every_type_gets_across() {
    let Some(folder) = with_helper() else { return };
    for script in [
        "$PCF run --verify main.pcf helper.c",
        "$PCF run -O0 -g main.pcf helper.c",
        "$PCF run --prove main.pcf helper.c",
        "PCF_GC=stress $PCF run main.pcf helper.c",
        "$PCF build main.pcf --emit cminor -o main.cm && $PCF run main.cm helper.c",
        "cp helper.c ./-x.c && cc -c helper.c && $PCF build main.pcf helper.o && ./main",
        "cp helper.c @y.c && $PCF run main.pcf @y.c",
        "ar rc libhelp.a helper.o && $PCF run main.pcf -L . -l help",
        "$PCF build main.pcf --emit obj && $PCF runtime && cc -no-pie -o own main.o libpcf_runtime.a helper.c -lm && ./own",
    ] {
        let ran = folder.shell(script);
        assert_eq!(
            (ran.status, &*ran.output, &*ran.error),
            (9, include_str!("c/main.out"), ""),
            "{script}"
        );
        assert_eq!(folder.read("unflushed"), b"kept");
        fs::remove_file(folder.path("unflushed")).unwrap();
    }
    assert_eq!(folder.pcf("build main.cm --emit cminor").ok().as_bytes(), folder.read("main.cm"));
    folder.shell("$PCF build main.pcf --prove --emit cminor -o main.cm && $PCF prove main.pcf --against main.cm").ok();
}

/// Each function weighs its arguments, of which there may be more than there are registers.
#[test]
fn random_signatures_agree_with_c() {
    const FLOAT: usize = 2;
    const KINDS: [[&str; 4]; 7] = [
        ["int", "int64_t x#", "x#", "N"],
        ["int32", "int32_t x#", "x#", "Nl"],
        ["float", "double x#", "x#", "N."],
        ["char", "unsigned char x#", "x#", "(Char.chr N)"],
        ["string", "const char *x#, size_t n#", "x#[0] - 'a' + n#", "(String.make N 'a')"],
        ["int array", "int64_t *x#, size_t n#", "x#[n# - 1]", "[| 0; N |]"],
        ["float array", "double *x#, size_t n#", "x#[n# - 1]", "[| N. |]"],
    ];
    let Some(folder) = with_helper() else { return };
    let mut random = fastrand::Rng::with_seed(1);
    let (mut program, mut c, mut expected) =
        (String::new(), "#include <stdint.h>\n#include <stddef.h>\n".to_owned(), String::new());
    for function in 0..60 {
        // Floats must run out of registers both before the other arguments do, and after.
        let float_percent = [0, 50, 90][function % 3];
        let chosen: Vec<_> = (1..random.usize(2..40))
            .map(|place| {
                let is_float = random.usize(..100) < float_percent;
                let kind = if is_float { FLOAT } else { random.usize(..KINDS.len()) };
                (place, KINDS[kind], random.usize(1..100))
            })
            .collect();
        let column = |index: usize, pattern: &str, separator| {
            let cell = |(place, kind, value): &(usize, [&str; 4], usize)| {
                let text = pattern.replace('_', kind[index]);
                text.replace('#', &place.to_string()).replace('N', &value.to_string())
            };
            chosen.iter().map(cell).collect::<Vec<_>>().join(separator)
        };
        let [types, arguments] = [column(0, "_", " -> "), column(3, "_", " ")];
        program += &format!(
            "external f : {types} -> float = \"f{function}\"\n;; truncate (f {arguments})\n"
        );
        c += &format!(
            "double f{function}({}) {{ return {}; }}\n",
            column(1, "_", ", "),
            column(2, "# * (_)", " + ")
        );
        expected +=
            &format!("{}\n", chosen.iter().map(|(place, _, value)| place * value).sum::<usize>());
    }
    folder.write("main.pcf", program);
    folder.write("helper.c", c);
    assert_eq!(folder.shell("PCF_GC=stress $PCF run --verify main.pcf helper.c").ok(), expected);
    for target in FOREIGN_TARGETS.into_iter().filter(|&target| target != WINDOWS) {
        let machine = target.parse::<Target>().unwrap().machine();
        if is_ready(target) && has_tool(&format!("{machine}-linux-gnu-gcc")) {
            let ran = folder.pcf(&format!("run --verify main.pcf helper.c --target {target}"));
            assert_eq!(ran.ok(), expected, "{target}");
        }
    }
}

#[test]
fn a_missing_function_is_reported_at_its_declaration() {
    let Some(folder) = with_helper() else { return };
    folder.write("main.pcf", "external cube : int -> int = \"cube\"\nexternal unused : int -> int = \"unused\"\n;; cube (Other.f 1)");
    folder.write("other.pcf", "\nexternal f : int -> int = \"cub\"");
    folder.write(
        "main.cm",
        "entry $main\nexternal $f() -> () = \"cub\"\nfunction $main() -> () call $f() return ()",
    );
    for (main, place) in [("main.pcf", "other.pcf:2:27"), ("main.cm", "main.cm:2:10")] {
        let error = folder.pcf(&format!("build {main} helper.c")).fails(1, place).error;
        assert!(
            error.contains("`cub` was not found") && error.matches("error").count() == 1,
            "{error}"
        );
    }
    assert!(!folder.path("main").exists());
}

#[test]
fn what_cannot_call_c_says_so() {
    let Some(folder) = with_helper() else { return };
    folder.pcf("build main.pcf --emit cminor -o main.cm").ok();
    for command in
        ["eval main.pcf", "eval --stage cps main.pcf", "compare main.pcf", "eval main.cm"]
    {
        let ran = folder.pcf(command).fails(1, "cannot call the C function `cube`");
        assert!(!ran.output.contains("27"), "{command}");
    }
    folder.pcf("build main.pcf helper.c --target windows").fails(1, "only on Linux");
    folder.pcf("check main.pcf --lazy").fails(1, "a lazy program cannot call C");
    folder.write("stub.ml", "external f : int -> int = \"f\"");
    folder.pcf("check stub.ml").fails(1, "external functions that take OCaml's values");
    folder
        .alone(env!("CARGO_BIN_EXE_pcf"), "build main.pcf helper.c")
        .fails(1, "needs a C compiler");
    folder.pcf("build main.pcf other.pcf").fails(2, "only C files");
    folder.pcf("build main.pcf helper.c -o helper.c").fails(1, "would overwrite");
    folder.write("broken.c", "int f( {");
    folder.pcf("build main.pcf broken.c").fails(1, "broken.c:1");
}

#[test]
fn a_fault_in_c_is_an_error() {
    let Some(folder) = with_helper() else { return };
    folder.write(
        "main.pcf",
        "external length : int -> int = \"strlen\" ;; 1 ;; length (read_int ())",
    );
    assert_eq!(
        folder.shell("echo 8 | $PCF run main.pcf").fails(3, "in a C function").output,
        "1\n"
    );
}

#[test]
fn the_example_calls_zlib() {
    let Some(folder) = with_helper() else { return };
    if is_available("zlib's header", folder.shell("echo '#include <zlib.h>' | cc -E -").status == 0)
    {
        let mut command =
            folder.command("run examples/zlib/compress.pcf examples/zlib/glue.c -l z");
        let printed = crate::run(command.current_dir(root()), "").ok();
        assert_eq!(printed, include_str!("../../examples/zlib/compress.out"));
    }
}

#[test]
fn cminor_calls_the_c_library() {
    let Some(folder) = with_helper() else { return };
    folder.write("main.cm", include_str!("c/main.cm"));
    assert_eq!(folder.pcf("run main.cm").ok(), "from C\n01");
}

#[test]
fn an_array_holds_what_c_has_written_to_it() {
    if !has_tool("cc") {
        return;
    }
    let folder = Folder::with_program(
        "external frexp : float -> int array -> float = \"frexp\"
        let exponent = Array.make 1 0
        let fraction = frexp 1024. exponent
        ;; if exponent.(0) = 0 then \"nothing written\" else \"written\"
        ;; try (Array.make 2 0).(exponent.(0)) with Invalid_argument _ -> -1",
    );
    let ran = folder.pcf("run --prove main.pcf");
    assert_eq!((ran.error.clone(), ran.ok()), (String::new(), "\"written\"\n-1\n".to_owned()));
}
