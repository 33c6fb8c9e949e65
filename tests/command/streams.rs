//! The standard streams as files and as pipes. Where OCaml is installed, it must do the same.

use crate::support::{WINDOWS, is_ready};
use crate::{Folder, has_tool};

const PROGRAM: &str = include_str!("streams/main.ml");

/// Waits for a file, for a minute at most.
const WAIT: &str = "wait_for() { for _ in $(seq 6000); do [ -e $1 ] && return; sleep .01; done; }";

/// Each script has its expected output, with standard error. `$MAIN` runs the program.
fn check(ways: &[&str], scripts: &[(&str, &str)]) {
    for way in ways {
        let folder = Folder::new();
        folder.write("main.ml", PROGRAM);
        let main = match *way {
            "ocamlopt" if !has_tool("ocamlopt") => continue,
            "run --target windows" if !is_ready(WINDOWS) => continue,
            "ocamlopt" => folder.shell("ocamlopt main.ml -o main && echo ../main").ok(),
            "build" => folder.shell("$PCF build main.ml && echo ../main").ok(),
            _ => format!("$PCF {way} ../main.ml --"),
        };
        for (script, expected) in scripts {
            let start =
                format!("ulimit -t 60; {WAIT}; MAIN=\"{main}\"; cd $(mktemp -dp .); exec 2>&1");
            assert_eq!(
                folder.shell(&format!("{start}; {script}")).output,
                *expected,
                "{way}: {script}"
            );
        }
    }
}

const LINUX: [&str; 3] = ["ocamlopt", "build", "eval"];
const ALL: [&str; 4] = ["ocamlopt", "build", "eval", "run --target windows"];

#[test]
fn a_stream_that_starts_within_a_file_keeps_its_place() {
    let input = "printf 'header\\nfirst\\n' > in; (read -r _; $MAIN measure-input) < in 2>&1 | cat";
    let output = "(echo earlier; $MAIN measure-output) 2>&1 > out | cat; cat out";
    let overwritten = "(echo earlier; $MAIN overwrite) > out; cat out";
    check(
        &ALL,
        &[
            (input, "7\n13\nfirst\n13\n13\nInvalid argument\neader\n"),
            (output, "8\n8\n18\nearlier\nhello\nbye\n"),
            (overwritten, "earlier\n> jello\n"),
        ],
    );
}

#[test]
fn a_stream_that_appends_is_counted_from_nothing() {
    let script = "echo earlier > out; $MAIN measure-output 2>&1 >> out | cat; cat out";
    check(&LINUX, &[(script, "0\n8\n10\nearlier\nhello\nbye\n")]);
}

#[test]
fn a_pipe_seeks_only_among_the_bytes_last_read() {
    let input = "printf 'header\\nfirst\\n' > in; cat in | $MAIN measure-input 2>&1 | cat";
    let in_parts = "(printf ab; wait_for started; echo cd) | $MAIN read-a-line-again 2>&1 | cat";
    check(
        &ALL,
        &[
            (input, "-1\nIllegal seek\nheader\n6\nIllegal seek\nIllegal seek\nader\n"),
            (in_parts, "bcd\nend\nbcd\n"),
            ("$MAIN overwrite 2>&1 | cat", "> hello\nIllegal seek\n"),
        ],
    );
}

/// The program waits until the other end has seen the stream close.
#[test]
fn closing_a_standard_stream_closes_it() {
    let output = "$MAIN close-output 2> error | (cat; touch seen); cat later error";
    let error = "$MAIN close-error 2>&1 > out | (cat; touch seen); echo $PIPESTATUS; cat out later";
    let input = "(yes; touch seen) | $MAIN close-input 2>&1";
    check(&LINUX, &[(output, "allBad file descriptor\n"), (input, "Bad file descriptor\n")]);
    // OCaml would report the exception in the later file, which has the stream's descriptor.
    check(&LINUX[1..], &[(error, "all2\nBad file descriptor\nonly this")]);
}

#[test]
fn a_flush_that_fails_partway_goes_on_from_there() {
    if !has_tool("prlimit") {
        return;
    }
    let script = |name| {
        format!(
            "trap '' XFSZ; (ulimit -S -f 1; exec $MAIN flush-again {name} > out 2> error) &
            wait_for started; prlimit --pid $! --fsize=unlimited; touch seen; wait $!
            cat error; seq 1000 | cmp - <(cat out file 2> /dev/null)"
        )
    };
    check(&LINUX, &[(&script("-"), "File too large\n"), (&script("file"), "File too large\n")]);
}

#[test]
fn any_closed_pipe_ends_the_program_by_its_signal() {
    let output = "$MAIN flood-output | head -1; echo $PIPESTATUS";
    let error = "$MAIN flood - 2>&1 | head -1; echo $PIPESTATUS";
    check(&ALL, &[(output, "line\n141\n"), (error, "line\n141\n")]);
    let named = "mkfifo pipe; head -1 pipe & $MAIN flood pipe; status=$?; wait $!; echo $status";
    check(&LINUX, &[(named, "line\n141\n")]);
}

#[test]
fn a_closed_pipe_loses_no_other_output() {
    check(&ALL[1..], &[("$MAIN flood-output | head -1; cat log", "line\nbegun")]);
}

#[test]
fn a_closed_pipe_raises_if_its_signal_is_ignored() {
    let script = "trap '' PIPE; $MAIN flood-output 2> error | head -1; echo $PIPESTATUS; cat error";
    check(&["ocamlopt", "build", "run", "eval"], &[(script, "line\n0\nBroken pipe\n")]);
}

#[test]
fn printing_without_a_handler_uses_the_same_channel() {
    let folder = Folder::with_program(
        "let () = print_int 12; print_string \"ab\"; prerr_int (pos_out stdout)
        let () = close_out stdout; print_int 3",
    );
    for command in ["run", "eval", "eval --stage cminor"] {
        let ran = folder.shell(&format!("$PCF {command} main.pcf > out"));
        assert_eq!(ran.error, "4run-time error: cannot write the output: it is not open\n");
        assert_eq!((ran.status, folder.read("out")), (3, b"12ab".into()));
    }
}

#[test]
fn all_stages_agree_on_their_streams() {
    let folder = Folder::with_program(
        "let () = List.iter print_int [ in_channel_length stdin; pos_in stdin; pos_out stdout ]
        let () = seek_in stdin 2; print_string (input_line stdin); close_out stderr; failwith \"x\"",
    );
    folder.shell("echo abcd | $PCF compare --strict main.pcf").ok();
}
