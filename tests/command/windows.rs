//! What is special about executables for Windows. `tests/programs` runs every program there too.

use crate::support::{WINDOWS, is_ready};
use crate::{Folder, has_tool};

fn with_ml(text: &str) -> Option<Folder> {
    let folder = is_ready(WINDOWS).then(Folder::new)?;
    folder.write("main.ml", text);
    Some(folder)
}

const RUN: &str = "$PCF run --target windows main.ml";

#[test]
fn arguments_and_settings_stay_text() {
    let program = r#"let () = Array.iter (Printf.printf "[%s]") Sys.argv; print_string (Sys.getenv "greeting")"#;
    let Some(folder) = with_ml(program) else { return };
    let printed =
        folder.shell(&format!(r#"GREETING=grüß {RUN} -- '' 'a b' 'q"r' 'x\' '\"' '*' 日本😀"#));
    assert_eq!(printed.ok(), r#"[main.ml][][a b][q"r][x\][\"][*][日本😀]grüß"#);
}

/// With random addresses it fails too rarely to test, so a script in its place shows what it is given.
#[test]
fn wine_starts_with_fixed_addresses_where_the_system_allows() {
    const SHOW: &str = "cat /proc/self/personality";
    let Some(folder) = with_ml("let () = ()").filter(|_| has_tool("setarch")) else { return };
    folder.shell(&format!("printf '#!/bin/sh\\n{SHOW}' > wine && chmod +x wine")).ok();
    let allowed = folder.shell(&format!("setarch -R {SHOW} || {SHOW}")).ok();
    assert_eq!(folder.shell(&format!("PATH=$PWD:$PATH {RUN}")).ok(), allowed);
}

#[test]
fn every_byte_passes_through_pipes_and_files() {
    let program = r#"let copy from into =
          (try while true do output_char into (input_char from) done with End_of_file -> ());
          close_out into
        let () = copy stdin (open_out "copy"); copy (open_in "copy") stdout"#;
    let Some(folder) = with_ml(program) else { return };
    let bytes: Vec<_> = (0..=255).chain(*b"\r\n\x1A\n").cycle().take(200_000).collect();
    folder.write("input", &bytes);
    folder.shell(&format!("cat input | {RUN} | cat > output")).ok();
    assert!(folder.read("copy") == bytes && folder.read("output") == bytes);
}

#[test]
fn paths_may_be_long_and_in_any_script() {
    let program = r#"let deep = List.fold_left (fun path name -> let path = Filename.concat path name in Sys.mkdir path 0o777; path) "." (List.init 5 (fun _ -> String.make 70 'd'))
        let () =
          let file = open_out (deep ^ "\\é日😀") in
          output_string file "text"; close_out file;
          Sys.rename (deep ^ "/é日😀") (deep ^ "/Ж");
          Array.iter print_endline (Sys.readdir deep);
          List.iter (fun path -> Filename.(Printf.printf "%s %s %b\n" (dirname path) (basename path) (is_relative path)))
            [ "C:\\a\\b.ml"; "C:\\"; "a\\b/c" ];
          print_string Sys.os_type"#;
    let Some(folder) = with_ml(program) else { return };
    let expected = "Ж\nC:\\a b.ml false\nC:\\ \\ false\na\\b c true\nWin32";
    assert_eq!(folder.shell(RUN).ok(), expected);
    assert_eq!(folder.read(&(("d".repeat(70) + "/").repeat(5) + "Ж")), b"text");
}

/// `script` gives it a terminal, of which Wine makes a console. That is made raw first, or a line
/// typed before the program reads would lose its carriage return.
#[test]
fn a_console_reads_and_shows_unicode() {
    let program = r#"let () = print_string "\xC3"; flush stdout; print_endline "\xA9Ж?";
        let line = read_line () in Printf.printf "<%d>\n" (String.length line)"#;
    let Some(folder) = with_ml(program).filter(|_| has_tool("script")) else { return };
    let dialogue = format!(
        "coproc timeout 300 script -qec 'stty -icrnl -icanon; {RUN}' /dev/null; exec 3<&${{COPROC[0]}}
        until [[ $seen == *Ж* ]]; do read -t 60 -d '?' part <&3 || exit; seen+=$part; done
        printf 'ñ\\r' >&${{COPROC[1]}}; echo \"$seen\"; cat <&3"
    );
    let shown = folder.shell(&dialogue).ok();
    assert!(shown.contains("éЖ") && shown.contains("<2>"), "{shown:?}");
}

#[test]
fn a_fault_is_an_error() {
    let Some(folder) = with_ml("entry $main function $main() -> () print_int(1) unreachable")
    else {
        return;
    };
    assert_eq!(folder.shell(RUN).fails(3, "invalid memory access or instruction").output, "1");
}

#[test]
fn mingw_finds_one_library_and_the_symbols_and_lines() {
    let program = "let rec depth n = if n = 0 then 0 else 1 + depth (n - 1)\nlet () = exit (depth (read_int ()))";
    let Some(folder) = with_ml(program).filter(|_| has_tool("x86_64-w64-mingw32-objdump")) else {
        return;
    };
    let dump =
        "$PCF build -g -O0 --target windows main.ml && x86_64-w64-mingw32-objdump -pdl main.exe";
    let shown = folder.shell(dump).ok();
    assert_eq!(shown.matches("DLL Name").count(), 1);
    for text in ["DLL Name: KERNEL32.dll", "<depth>:", "main.ml:1", "main.ml:2", "push rbp"] {
        assert!(shown.contains(text), "{text}");
    }
}
