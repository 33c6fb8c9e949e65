//! `pcf repl`, from a pipe and at a terminal.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::signals::wait_for_progress;
use crate::support::{Ran, run};
use crate::{Folder, has_tool};

fn typed(options: &str, text: &str) -> Ran {
    run(&mut Folder::new().command(&format!("repl{options}")), text)
}

#[test]
fn answers_are_those_of_ocaml() {
    let text = include_str!("repl/phrases.ml");
    let ours = typed(" --dialect ocaml", text).ok();
    assert!(ours.contains("val count : int ref = {contents = 0}\n"));
    if has_tool("ocaml") {
        let theirs = run(Command::new("ocaml").args(["-noprompt", "-no-version", "-noinit"]), text);
        assert_eq!(ours.trim_end(), theirs.ok().trim_end());
    }
}

#[test]
fn a_failure_loses_nothing() {
    let failures = [
        ("cell := [true]; 1 + \"a\";;", "wrong type"),
        ("let ) = ;;", "expected"),
        ("let rec deep n = 1 + deep n let kept = deep 0;;", "Stack overflow"),
        ("let rec grow all = grow (Array.make 9999 0 :: all) in grow [];;", "Out of memory"),
        ("external c : int -> int = \"c\";;", "cannot call"),
        ("#use \"absent.ml\"", "no file"),
        ("#show absent", "unknown name"),
        ("#emit absent", "unknown stage"),
        ("#absent", "unknown directive"),
    ];
    for (phrase, complaint) in failures {
        let text = format!("let kept = 7 let cell = ref [];;\n{phrase}\ncell := [kept]; !cell;;");
        let mut command = Folder::new().command("repl");
        let ran =
            run(command.current_dir("/").envs([("PCF_HEAP", "30M"), ("PCF_STACK", "1M")]), &text)
                .fails(0, complaint);
        assert!(ran.output.ends_with("- : int list = [7]\n"), "{ran:#?}");
    }
}

#[test]
fn files_are_used_and_their_modules_run_once() {
    let folder = Folder::new();
    folder.write("counter.ml", "let () = print_endline \"started\" let total = ref 0");
    folder.write("a;; b.pcf", "let bump () = incr Counter.total\r\n");
    let ran = run(
        &mut folder.command("repl"),
        "\u{FEFF}#use \"a;; b.pcf\";; bump ();;\r\n!Counter.total",
    );
    assert_eq!(ran.ok(), "started\nval bump : unit -> unit = <fun>\n- : unit = ()\n- : int = 1\n");
}

#[test]
fn a_stage_shows_the_definitions_and_the_latest_expression() {
    let printed =
        typed("", "let inc x = x + 1;;\nprint_int 123;;\ninc 456;;\n#emit cps\n#emit asm").ok();
    let (_, stages) = printed.split_once("457\n").unwrap();
    assert!(
        stages.contains("inc(456;") && stages.contains("inc:\n") && !stages.contains("123"),
        "{stages}"
    );
}

#[test]
fn a_lazy_expression_has_each_of_its_results() {
    let text = "let rec from n = n ? from (n + 1);;\nfail;;\nfrom 1 * 10;;";
    let ran = typed(" --lazy --first 2", text).fails(0, "no result");
    assert_eq!(ran.output, "val from : int -> int\n- : int = 10\n- : int = 20\n");
}

#[test]
fn it_ends_as_a_program_does() {
    assert_eq!(typed("", "exit 7;;\n1;;").fails(7, "").output, "");
    assert_eq!(typed("", "let () = at_exit print_newline;;\n#quit\n1;;").ok(), "\n");
    Folder::new().shell("$PCF repl < /dev/zero").fails(1, "too long");
    Folder::new().shell("echo '1;; 2;;' | $PCF repl > /dev/full").fails(3, "cannot write");
}

/// A process that is typed at while it runs.
struct Conversation(Child, Receiver<u8>);

impl Conversation {
    fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let ((sender, receiver), output) = (mpsc::channel(), child.stdout.take().unwrap());
        thread::spawn(move || {
            std::io::BufReader::new(output)
                .bytes()
                .map_while(Result::ok)
                .try_for_each(|byte| sender.send(byte))
        });
        Self(child, receiver)
    }

    #[track_caller]
    fn say(&mut self, keys: &str, awaited: &[&str]) {
        self.0.stdin.as_ref().unwrap().write_all(keys.as_bytes()).unwrap();
        for text in awaited {
            let mut seen = Vec::new();
            while !seen.ends_with(text.as_bytes()) {
                let next = self.1.recv_timeout(Duration::from_secs(120));
                seen.push(next.unwrap_or_else(|_| {
                    panic!("no {text:?} in {:?}", String::from_utf8_lossy(&seen))
                }));
            }
        }
    }
}

impl Drop for Conversation {
    fn drop(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn an_interrupted_loop_keeps_its_effects() {
    let folder = Folder::new();
    let mut repl = Conversation::start(&mut folder.command("repl"));
    repl.say("let r = ref 0;;\nr := 5; while true do () done;;\n", &["{contents = 0}"]);
    wait_for_progress(&repl.0);
    kill_process(Pid::from_child(&repl.0), Signal::INT).unwrap();
    repl.say("!r;;\n", &["- : int = 5"]);
}

#[test]
fn a_terminal_has_editing_completion_and_history() {
    if !has_tool("script") {
        return;
    }
    let folder = Folder::new();
    let start = || {
        let mut command = Command::new("script");
        command
            .args(["-qec", "exec \"$PCF\" repl", "/dev/null"])
            .env("PCF", env!("CARGO_BIN_EXE_pcf"));
        let mut repl = Conversation::start(
            command.env("TERM", "xterm").env("XDG_STATE_HOME", folder.path("")),
        );
        repl.say("", &["#help", "# "]);
        repl
    };
    let mut repl = start();
    repl.say("let answer =\r  41;;\r", &["val answer : int = 41", "# "]);
    repl.say("half a line\x03", &["\n", "# "]);
    repl.say("print_endline (\"go\" ^ \"ne\"); while true do () done;;\r", &["gone"]);
    repl.say("\x03", &["Interrupted.", "# "]);
    repl.say("List.leng\t [] + answ\t;;\x011 + \x05\r", &["- : int = 42", "# "]);
    repl.say("6 * 9;;\r", &["- : int = 54", "# "]);
    repl.say("\x04", &[]);
    assert!(repl.0.wait().unwrap().success());
    start().say("\x1B[A\r", &["- : int = 54"]);
}
