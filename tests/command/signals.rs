//! A program that is stopped from outside loses no output.

use std::fs::File;
use std::io::{PipeReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::Folder;
use crate::support::{FOREIGN_TARGETS, WINDOWS, is_ready};

/// Its last lines wait in the buffer, once the long one has pushed some output out.
const ENDLESS: &str = "let rec double s n = if n = 0 then s else double (s ^ s) (n - 1)
    let rec spin n = spin n
    ;; print_endline (double \"x\" 16); print_endline \"last\"; spin 0 + 1";

/// It fills a file and standard output by turns, with the same lines.
const TWO_FLOODS: &str = "let log = open_out \"log\"
    let rec loop n = Printf.fprintf log \"%d\\n\" n; Printf.printf \"%d\\n\" n; loop (n + 1) ;; loop 0";

const FLOOD: &str = "let rec loop n = print_int n; print_newline (); loop (n + 1) ;; loop 0";

fn wait_until(condition: impl Fn() -> bool) {
    assert!((0..6000).any(|_| condition() || {
        sleep(Duration::from_millis(10));
        false
    }));
}

/// Whoever is writing then has to wait.
pub(crate) fn wait_until_full(pipe: &PipeReader) {
    wait_until(|| rustix::io::ioctl_fionread(pipe).unwrap() >= 60_000);
}

/// Waits for the process to use more of the processor, which takes a program to its endless loop.
pub(crate) fn wait_for_progress(child: &Child) {
    let ticks = || -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
        status.rsplit(')').next().unwrap().split(' ').nth(12).unwrap().parse().unwrap()
    };
    let before = ticks();
    wait_until(|| ticks() > before + 5);
}

fn start(mut command: Command) -> (Child, PipeReader) {
    let (reader, writer) = std::io::pipe().unwrap();
    (command.stdout(writer).spawn().unwrap(), reader)
}

fn send(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

#[test]
fn finished_lines_are_written_and_the_signal_is_seen() {
    let folder = Folder::with_program(ENDLESS);
    let targets =
        FOREIGN_TARGETS.into_iter().filter(|&target| target != WINDOWS && is_ready(target));
    let foreign = targets.map(|target| format!("run --target {target}"));
    for command in
        ["run", "eval", "eval --stage cminor"].map(String::from).into_iter().chain(foreign)
    {
        for signal in [Signal::TERM, Signal::ALARM] {
            let (mut child, mut reader) = start(folder.command(&format!("{command} main.pcf")));
            reader.read_exact(&mut vec![0; 1 << 16]).unwrap();
            wait_for_progress(&child);
            send(&child, signal);
            let mut rest = String::new();
            reader.read_to_string(&mut rest).unwrap();
            assert_eq!(
                (&*rest, child.wait().unwrap().signal()),
                ("\nlast\n", Some(signal.as_raw())),
                "{command}"
            );
        }
    }
}

#[test]
fn a_signal_during_a_write_repeats_and_skips_nothing() {
    let folder = Folder::with_program(FLOOD);
    for command in ["run main.pcf", "eval main.pcf"] {
        let (mut child, mut reader) = start(folder.command(command));
        wait_until_full(&reader);
        // As `timeout` does.
        (0..2).for_each(|_| send(&child, Signal::TERM));
        let mut output = String::new();
        reader.read_to_string(&mut output).unwrap();
        let (finished, _) = output.rsplit_once('\n').unwrap();
        assert!(finished.lines().zip(0..).all(|(line, number)| line.parse() == Ok(number)));
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    }
}

#[test]
fn a_reader_that_does_not_read_cannot_keep_the_program_alive() {
    let folder = Folder::with_program(FLOOD);
    for command in ["run main.pcf", "eval main.pcf"] {
        let (mut child, reader) = start(folder.command(command));
        wait_until_full(&reader);
        send(&child, Signal::TERM);
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    }
}

/// How many whole lines there are. They must count from 0, and any part of one must be the next.
fn count_lines(text: &str) -> usize {
    let (count, unfinished) = text.split('\n').enumerate().last().unwrap();
    assert!(text.split('\n').take(count).zip(0..).all(|(line, number)| line.parse() == Ok(number)));
    assert!(count.to_string().starts_with(unfinished));
    count
}

#[test]
fn a_signal_at_any_moment_writes_every_channel_once() {
    let folder = Folder::with_program(TWO_FLOODS);
    folder.pcf("build main.pcf").ok();
    let signals = [Signal::TERM, Signal::ALARM, Signal::USR1, Signal::USR2, Signal::PROF];
    for (round, signal) in signals.into_iter().cycle().take(20).enumerate() {
        let mut command = match round % 4 {
            0 => folder.command("eval main.pcf"),
            _ => Command::new(folder.path("main")),
        };
        command.current_dir(folder.path(""));
        let mut child = command.stdout(File::create(folder.path("out")).unwrap()).spawn().unwrap();
        wait_until(|| folder.path("out").metadata().unwrap().len() > 0);
        (0..2).for_each(|_| send(&child, signal));
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        let [log, out] =
            ["log", "out"].map(|name| count_lines(str::from_utf8(&folder.read(name)).unwrap()));
        assert!(log == out || log == out + 1, "{log} and {out} lines");
    }
}

#[test]
fn a_reader_that_does_not_read_keeps_no_other_channel_from_being_written() {
    let folder = Folder::with_program(format!(
        "let () = List.iter (fun name -> output_string (open_out name) name) [ \"log\"; \"pipe\" ]
        {FLOOD}"
    ));
    folder.shell("mkfifo pipe").ok();
    for command in ["run main.pcf", "eval main.pcf"] {
        let (mut child, reader) = start(folder.command(command));
        let mut pipe = File::open(folder.path("pipe")).unwrap();
        wait_until_full(&reader);
        send(&child, Signal::TERM);
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
        let mut piped = String::new();
        pipe.read_to_string(&mut piped).unwrap();
        assert_eq!((&*piped, &*folder.read("log")), ("pipe", &b"log"[..]), "{command}");
    }
}

#[test]
fn a_program_that_waits_for_input_writes_its_files() {
    let program = "output_string (open_out \"log\") \"kept\"; print_string \"?\"; read_line ();;\n";
    let folder = Folder::with_program(program);
    let mut ways =
        Vec::from(["run main.pcf", "eval main.pcf", "repl"].map(|way| (way, Signal::TERM)));
    ways.extend(is_ready(WINDOWS).then_some(("run --target windows main.pcf", Signal::INT)));
    for (way, signal) in ways {
        let (mut command, (input, mut keyboard)) = (folder.command(way), std::io::pipe().unwrap());
        keyboard.write_all(if way == "repl" { program.as_bytes() } else { b"" }).unwrap();
        command.stdin(input);
        let (mut child, mut reader) = start(command);
        reader.read_exact(&mut [0]).unwrap();
        send(&child, signal);
        assert!(!child.wait().unwrap().success());
        assert_eq!(folder.read("log"), b"kept", "{way}");
    }
}

#[test]
fn running_out_of_stack_in_the_middle_of_a_write_repeats_nothing() {
    let folder = Folder::with_program(
        "let log = open_out \"log\"
        let rec down n = Printf.fprintf log \"%d\\n%!\" n; Printf.printf \"%d\\n\" n; 1 + down (n + 1)
        ;; down 0",
    );
    let windows = is_ready(WINDOWS).then_some("run --target windows");
    for command in ["run", "run -O0", "eval"].into_iter().chain(windows) {
        let ran = folder.shell(&format!("PCF_STACK=256K $PCF {command} main.pcf"));
        let out = count_lines(&ran.fails(3, "stack overflow").output);
        let log = count_lines(str::from_utf8(&folder.read("log")).unwrap());
        assert!(out > 100 && (log == out || log == out + 1), "{command}: {log} and {out} lines");
    }
}

#[test]
fn running_out_of_memory_for_channels_writes_those_that_are_open() {
    let folder = Folder::with_program(
        "let () = for i = 1 to 1000 do output_string (open_out (\"out/\" ^ string_of_int i)) \"x\" done",
    );
    // The limit rises until the program gets as far as its loop.
    let script = "$PCF build main.pcf && mkdir out && for limit in $(seq 8000 8000 400000); do
        (ulimit -v $limit; ./main 2> error); [ -e out/2 ] && break; done
        echo $(( $(ls out | wc -l) - $(cat out/* | wc -c) )) $(grep -c 'out of memory' error)";
    assert_eq!(folder.shell(script).ok(), "1 1\n");
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let folder = Folder::with_program("print_endline \"ready\"; read_int () + 1");
    for command in ["run", "eval"] {
        let dialogue = format!(
            "trap '' HUP; coproc {{ exec $PCF {command} main.pcf; }}; exec 3<&${{COPROC[0]}}
            read -t 60 <&3 && kill -HUP $COPROC_PID && echo 1 >&${{COPROC[1]}} && cat <&3"
        );
        assert_eq!(folder.shell(&dialogue).ok(), "2\n");
    }
}

#[test]
fn on_windows_ctrl_c_writes_what_was_printed() {
    if is_ready(WINDOWS) {
        let folder = Folder::with_program(ENDLESS);
        let (mut child, mut reader) = start(folder.command("run --target windows main.pcf"));
        reader.read_exact(&mut vec![0; 1 << 16]).unwrap();
        wait_for_progress(&child);
        send(&child, Signal::INT);
        let mut rest = String::new();
        reader.read_to_string(&mut rest).unwrap();
        // The lowest byte of `STATUS_CONTROL_C_EXIT`.
        assert_eq!((&*rest, child.wait().unwrap().code()), ("\nlast\n", Some(0x3A)));
    }
}
