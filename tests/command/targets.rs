//! Cross-compiling, the runtime's cache, and what is in an executable.

use std::fs;

use crate::support::{FOREIGN_TARGETS, is_ready, run};
use crate::{Folder, has_tool};

const PROGRAM: &str = "let rec depth n =\n  if n = 0 then\n    1 / n\n  else 1 + depth (n - 1)\n;; depth (read_int ())\n";

/// An ELF file's machine number, and whether it is big-endian.
fn machine(elf: &[u8]) -> (u16, bool) {
    let is_big = elf[5] == 2;
    (if is_big { u16::from_be_bytes } else { u16::from_le_bytes }([elf[18], elf[19]]), is_big)
}

#[test]
fn every_name_of_a_target_gives_its_objects_with_no_tools() {
    let folder = Folder::with_program(PROGRAM);
    for (names, expected) in [
        (&["x86_64-unknown-linux-musl", "x86_64", "amd64", "x86-64"][..], (62, false)),
        (&["windows", "x86_64-pc-windows-gnu", "x86_64-pc-windows-msvc"], (62, false)),
        (&["aarch64-unknown-linux-gnu", "aarch64", "arm64", "aarch64-linux-gnu"], (183, false)),
        (&["riscv64gc-unknown-linux-musl", "riscv64", "riscv64gc"], (243, false)),
        (&["s390x-unknown-linux-gnu", "s390x"], (22, true)),
    ] {
        for name in names {
            let build = |form| {
                run(
                    folder
                        .command(&format!("build main.pcf -g --target {name} --emit {form}"))
                        .env_clear(),
                    "",
                )
                .ok()
            };
            build("obj");
            assert_eq!(machine(&folder.read("main.o")), expected, "{name}");
            assert!(build("asm").matches("depth").count() >= 3 && build("clif").contains("depth"));
        }
    }
}

#[test]
fn an_unsupported_target_gets_the_list() {
    let folder = Folder::with_program("1");
    for name in [
        "wasm32-unknown-unknown",
        "aarch64-pc-windows-msvc",
        "aarch64-apple-darwin",
        "i686-unknown-linux-gnu",
        "nonsense",
    ] {
        folder
            .pcf(&format!("build main.pcf --target {name}"))
            .fails(2, "riscv64gc-unknown-linux-gnu, s390x-unknown-linux-gnu");
    }
    folder.pcf("build main.pcf --target s390x --cpu native --emit obj").fails(1, "this machine");
    assert_eq!(folder.pcf("run main.pcf --cpu native").ok(), "1\n");
}

#[test]
fn executables_are_small_and_reproducible() {
    for target in FOREIGN_TARGETS.into_iter().filter(|target| is_ready(target)).chain(["x86_64"]) {
        let build = |program: &str, flags: &str| {
            let folder = Folder::with_program(program);
            run(
                folder
                    .command(&format!("build main.pcf --target {target} -o main {flags}"))
                    .env("PCF_CACHE", folder.path("cache")),
                "",
            )
            .ok();
            folder.read("main")
        };
        let hello = build("print_endline \"hello\"", "-O2");
        assert!(hello.len() < 50_000, "{target}");
        assert!(!String::from_utf8_lossy(&hello).contains(".debug_"), "{target}");
        let example = include_str!("../../examples/typechecker.pcf");
        assert!(build(example, "-g") == build(example, "-g"), "{target}");
    }
}

#[test]
fn the_cache_survives_parallel_builds_and_damage() {
    if !is_ready(FOREIGN_TARGETS[0]) {
        return;
    }
    let folder = Folder::with_program("6 * 7");
    let parallel = "export PCF_CACHE=cache; for n in 1 2 3 4; do $PCF run main.pcf --target arm64 & done; wait";
    assert_eq!(folder.shell(parallel).ok(), "42\n".repeat(4));
    let entries: Vec<_> =
        fs::read_dir(folder.path("cache")).unwrap().map(|entry| entry.unwrap().path()).collect();
    let ([entry], good) = (&entries[..], fs::read(&entries[0]).unwrap()) else {
        panic!("{entries:?}")
    };
    fs::write(entry, &good[..good.len() / 2]).unwrap();
    assert_eq!(folder.shell("PCF_CACHE=cache $PCF run main.pcf --target arm64").ok(), "42\n");
    assert!(fs::read(entry).unwrap() == good);
    assert_eq!(
        folder.shell("PCF_CACHE=/dev/null/cache $PCF run main.pcf --target arm64").ok(),
        "42\n"
    );
}

#[test]
fn the_documented_link_line_works() {
    for linker in ["ld", "ld.gold"].into_iter().filter(|linker| has_tool(linker)) {
        let script = format!(
            "$PCF build main.pcf --emit obj && $PCF runtime &&
            {linker} -static --gc-sections -o main main.o libpcf_runtime.a && ./main"
        );
        assert_eq!(Folder::with_program("6 * 7").shell(&script).ok(), "42\n");
    }
}

#[test]
fn gdb_speaks_of_the_source() {
    if !has_tool("gdb") {
        return;
    }
    let folder = Folder::with_program(PROGRAM);
    for level in ["-O0", "-O2"] {
        let session = "gdb -q -batch -ex 'break main.pcf:3' -ex 'run < input' -ex backtrace ./main";
        let shown = folder
            .shell(&format!("echo 2 > input && $PCF build main.pcf -g {level} && {session}"))
            .ok();
        for frame in
            ["depth () at main.pcf:3", "in depth () at main.pcf:4", "in toplevel () at main.pcf:5"]
        {
            assert!(shown.contains(frame), "{frame}: {shown}");
        }
    }
}

#[test]
fn the_number_of_cores_changes_no_byte() {
    if !has_tool("taskset") {
        return;
    }
    let functions: String = (0..300)
        .map(|n| format!("let rec f{n} l = match l with [] -> {n} | x :: r -> x * f{n} r - f{n} (List.rev r)\n"))
        .collect();
    let uses: String = (0..300).map(|n| format!(";; f{n} [read_int ()]\n")).collect();
    let folder = Folder::with_program(functions + &uses);
    let first = "taskset -c $(taskset -pc $$ | grep -o '[0-9]*$')";
    folder
        .shell(&format!("$PCF build -g main.pcf -o all && {first} $PCF build -g main.pcf -o one"))
        .ok();
    assert!(folder.read("all") == folder.read("one"));
}

#[test]
fn running_and_building_need_no_tool_and_no_folder() {
    let folder = Folder::with_program("6 * 7");
    assert_eq!(folder.alone(env!("CARGO_BIN_EXE_pcf"), "run main.pcf").ok(), "42\n");
    if cfg!(target_arch = "x86_64") {
        folder.alone(env!("CARGO_BIN_EXE_pcf"), "build main.pcf --target windows").ok();
        assert!(folder.read("main.exe").starts_with(b"MZ"));
    }
}

/// `readelf` checks what no run does: the unwind tables, their index and the line tables.
#[test]
fn other_tools_can_read_every_executable() {
    if !has_tool("readelf") {
        return;
    }
    let folder = Folder::with_program(PROGRAM);
    for target in FOREIGN_TARGETS[..3].iter().filter(|target| is_ready(target)).chain([&"x86_64"]) {
        folder.pcf(&format!("build main.pcf -g --target {target}")).ok();
        let read = |part: &str| {
            let ran = folder.shell(&format!("readelf --wide {part} main"));
            assert_eq!(ran.error, "", "{target}");
            ran.ok()
        };
        let (symbols, frames) = (read("--all"), read("--debug-dump=frames"));
        for function in [" depth", " pcf_run"] {
            let line = symbols.lines().find(|line| line.ends_with(function)).unwrap();
            let address = line.split_whitespace().nth(1).unwrap();
            assert!(frames.contains(&format!("pc={address}..")), "{target}: {line}");
        }
        assert!(read("--debug-dump=decodedline").contains("main.pcf"), "{target}");
    }
}
