//! What executables do about their settings, their input and their output.

use crate::support::is_available;
use crate::{Folder, has_tool};

const ENDLESS_OUTPUT: &str =
    "let rec loop n = print_int n; print_newline (); loop (n + 1) ;; loop 0";

#[test]
fn a_closed_pipe_ends_the_program_with_no_message() {
    for command in ["run", "eval"] {
        let ran = Folder::with_program(ENDLESS_OUTPUT)
            .shell(&format!("set -o pipefail; $PCF {command} main.pcf | head -2"));
        assert_eq!((ran.status, &*ran.output, &*ran.error), (141, "0\n1\n", ""));
    }
}

#[test]
fn a_full_disk_is_an_error() {
    for (command, program) in
        [("run", "1"), ("eval", "1"), ("run", ENDLESS_OUTPUT), ("eval", ENDLESS_OUTPUT)]
    {
        Folder::with_program(program)
            .shell(&format!("$PCF {command} main.pcf > /dev/full"))
            .fails(3, "no space left on device");
    }
    Folder::with_program(ENDLESS_OUTPUT)
        .shell("$PCF build main.pcf && ulimit -f 1 && ./main > out")
        .fails(3, "file too large");
}

/// Valgrind hands out the addresses that lie just below the nursery.
#[test]
fn the_write_barrier_works_where_mappings_start_low() {
    if !has_tool("valgrind") {
        return;
    }
    let folder = Folder::with_program(
        "let rec down n = if n = 0 then [] else n :: down (n - 1)
        ;; List.fold_left ( + ) 0 (down 1000000)",
    );
    let ran = folder.shell("$PCF build main.pcf && valgrind -q --tool=none ./main");
    assert_eq!(ran.ok(), "500000500000\n");
}

#[test]
fn the_nursery_gets_its_addresses_where_hints_are_passed_over() {
    const CANNOT_TRACE: i32 = 77;
    if !cfg!(target_arch = "x86_64") || !has_tool("cc") {
        return;
    }
    // So much survives that the nursery grows.
    let folder = Folder::with_program("List.fold_left ( + ) 0 (List.init 1000000 Fun.id)");
    folder.write("hints.c", include_str!("runtime/hints.c"));
    folder.shell("cc -o hints hints.c && $PCF build main.pcf").ok();
    for kernel in ["new", "old"] {
        let ran = folder.shell(&format!("./hints {kernel} ./main"));
        if is_available("ptrace", ran.status != CANNOT_TRACE) {
            assert_eq!(ran.ok(), "499999500000\n", "{kernel}");
        }
    }
}

#[test]
fn a_bad_setting_is_named() {
    let folder = Folder::with_program("1");
    for (setting, command) in
        [("PCF_STACK", "run"), ("PCF_HEAP", "run"), ("PCF_GC", "run"), ("PCF_STACK", "eval")]
    {
        folder.shell(&format!("{setting}=lots $PCF {command} main.pcf")).fails(3, setting);
    }
}

#[test]
fn stress_collects_at_every_allocation() {
    let folder = Folder::with_program("List.length (List.init (read_int ()) string_of_int)");
    let collections = |mode: &str| -> usize {
        let report = folder
            .shell(&format!("echo 50 | PCF_GC={mode} $PCF run main.pcf"))
            .fails(0, "gc: ")
            .error;
        report
            .lines()
            .find_map(|line| line.strip_prefix("gc: minor collections: "))
            .unwrap()
            .parse()
            .unwrap()
    };
    assert_eq!(collections("stats"), 0);
    assert!(collections("stats,stress") >= 100);
}

#[test]
fn stress_finds_a_corrupt_heap() {
    // The store puts a number in a field that the collector follows.
    let program = "entry $main function $main() -> (word)
        let bad: pointer = new object 0 [] [#0]
        store bad[0] = 0x7000000001
        let text: pointer = string_of_int(1)
        let mark: word = tag bad
        return (mark)";
    Folder::with_program("")
        .shell(&format!("echo '{program}' | PCF_GC=stress $PCF run -"))
        .fails(3, "the heap is corrupt");
}

#[test]
fn a_list_of_millions_prints() {
    let folder = Folder::with_program("List.init 2000000 (fun _ -> 1)");
    assert_eq!(folder.shell("PCF_STACK=1M $PCF run main.pcf | wc -c").ok().trim(), "6000001");
}

#[test]
fn a_prompt_comes_before_the_wait_for_input() {
    let folder = Folder::with_program("print_endline \"number?\"; read_int () + 1");
    let dialogue = "coproc $PCF run main.pcf; exec 3<&${COPROC[0]}; read -t 60 prompt <&3 && echo 1 >&${COPROC[1]} && echo $prompt $(cat <&3)";
    assert_eq!(folder.shell(dialogue).ok(), "number? 2\n");
}

#[test]
fn input_in_utf16_is_named() {
    let folder = Folder::with_program("read_int ()");
    for input in [r"\xFF\xFE1\0\n\0", r"\xFE\xFF\x001\0\n", r"1\x002\0\n\0", r"\x001\0\n"] {
        for command in ["run", "eval"] {
            folder.shell(&format!("printf '{input}' | $PCF {command} main.pcf")).fails(3, "UTF-16");
        }
    }
}

#[test]
fn a_pipe_that_does_not_block_loses_nothing() {
    let program =
        format!(";; List.iter print_endline [{}]", "\"twenty bytes a line\";".repeat(20_000));
    let folder = Folder::with_program(program);
    for arguments in ["run main.pcf", "eval main.pcf", "build main.pcf --emit core"] {
        let (mut reader, writer) = std::io::pipe().unwrap();
        rustix::io::ioctl_fionbio(&writer, true).unwrap();
        let mut child = folder.command(arguments).stdout(writer).spawn().unwrap();
        crate::signals::wait_until_full(&reader);
        let mut output = String::new();
        std::io::Read::read_to_string(&mut reader, &mut output).unwrap();
        assert!(
            child.wait().unwrap().success() && output == folder.pcf(arguments).ok(),
            "{arguments}"
        );
    }
}

#[test]
fn gc_counts_what_the_program_allocates() {
    let folder = Folder::with_program(
        "let rec down n = if n = 0 then [] else n :: down (n - 1)
        let words work =
          let before = Gc.minor_words () in
          let result = work () in
          (result, Gc.minor_words () -. before)
        ;; words (fun () -> 0)
        ;; words (fun () -> List.length (down 1000000))
        ;; (Gc.stat ()).Gc.minor_collections > 0",
    );
    // A list's cell is a header and two fields.
    assert_eq!(folder.pcf("run main.pcf").ok(), "(0, 0.)\n(1000000, 3000000.)\ntrue\n");
}
