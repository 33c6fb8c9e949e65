//! A program that is stopped from outside loses no output.

use std::io::{PipeReader, Read};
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
