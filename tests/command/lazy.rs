//! The command's options for lazy programs, and what is promised about their compiled form.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::{Folder, snapshot};

const WAYS: [&str; 5] = ["run", "run -O0", "eval", "eval --stage natural", "eval --stage core"];

/// Every way of running must print the same, and that is given.
#[track_caller]
fn results(program: &str, options: &str) -> String {
    let folder = Folder::with_program(program);
    let all = WAYS.map(|way| folder.pcf(&format!("{way} main.pcf --lazy {options}")).ok());
    assert!(all.iter().all(|output| *output == all[0]), "{all:#?}");
    all[0].replace('\n', " ")
}

fn emit(program: &str, form: &str) -> String {
    Folder::with_program(program).pcf(&format!("build main.pcf --lazy --emit {form}")).ok()
}

#[test]
fn first_stops_an_endless_search() {
    assert_eq!(results("let rec from n = n ? from (n + 1) ;; from 0", "--first 3"), "0 1 2 ");
    assert_eq!(results("1 ? failwith \"too far\"", "--first 1"), "1 ");
    assert_eq!(results("1 ? 2", "--first 5"), "1 2 ");
    assert_eq!(results("1", "--first 1 --search fair"), "1 ");
}

#[test]
fn a_fair_search_gets_past_endless_branches() {
    let fair = |program, count| results(program, &format!("--search fair --first {count}"));
    assert_eq!(fair("let rec from n = from (n + 1) ? n ;; from 0", 4), "0 1 2 3 ");
    assert_eq!(fair("let rec tree () = tree () ? tree () ;; tree () ? (fail ? 7)", 1), "7 ");
    let lists = "let rec length l = fmatch l with _ :: rest -> 1 + length rest | [] -> 0";
    assert_eq!(fair(&format!("{lists} ;; let l free in length l; l"), 3), "[] [_a] [_a; _b] ");
}

#[test]
fn a_fair_search_finds_each_result_once() {
    let program = "let rec from n = if n = 300 then fail else from (n + 1) ? n mod 100 ;; from 0";
    let sorted = |order| {
        let mut all: Vec<_> = results(program, order).split(' ').map(str::to_owned).collect();
        all.sort();
        all
    };
    assert_eq!(sorted("--search fair"), sorted("--search depth-first"));
}

/// One choice a round would never get this deep, and a stride that only doubled would be lost in
/// the wide part.
#[test]
fn a_fair_search_is_quick_on_a_tree_that_is_narrow_and_then_wide() {
    let folder = Folder::with_program(
        "let rec wide () = wide () ? wide ()
         let rec narrow n = if n = 0 then wide () ? 42 else fail ? narrow (n - 1) ;; narrow 300000",
    );
    assert_eq!(folder.pcf("run main.pcf --lazy --search fair --first 1").ok(), "42\n");
}

#[test]
fn a_fair_search_says_why_it_has_no_result() {
    for (program, reason) in
        [("fail ? (fail ? 1 =:= 2)", "failed"), ("let b free in fail ? not b", "suspended")]
    {
        for way in WAYS {
            Folder::with_program(program)
                .pcf(&format!("{way} main.pcf --lazy --search fair"))
                .fails(3, reason);
        }
    }
}

#[test]
fn a_result_is_printed_as_it_is_found() {
    let folder = Folder::with_program("let rec forever n = forever n ;; 1 ? forever 0");
    for way in WAYS {
        let mut command = folder.command(&format!("{way} main.pcf --lazy"));
        let (mut child, mut line) =
            (command.stdout(Stdio::piped()).spawn().unwrap(), String::new());
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        child.kill().and_then(|()| child.wait()).unwrap();
        assert_eq!(line, "1\n");
    }
}

#[test]
fn an_endless_search_ends_when_its_reader_goes() {
    let folder = Folder::with_program("let rec from n = n ? from (n + 1) ;; from 0");
    for way in ["run", "eval", "eval --trace 2>&1"] {
        let ran = folder.shell(&format!("set -o pipefail; $PCF {way} main.pcf --lazy | head -2"));
        assert_eq!((ran.status, ran.output.lines().count()), (141, 2));
    }
}

#[test]
fn the_extension_or_the_flag_makes_a_program_lazy() {
    let folder = Folder::with_program("fst (1, 1 / 0)");
    folder.pcf("run main.pcf").fails(3, "division by zero");
    folder.write("course.fd4", "let Zero = fst (0 - 1, 1 / 0) ;; Zero ? 2");
    let script = "cp main.pcf MAIN.LPCF; $PCF run MAIN.LPCF; $PCF eval --lazy - < main.pcf;
                  $PCF check --lazy main.pcf; $PCF build course.fd4 --lazy --first 1 && ./course";
    assert_eq!(folder.shell(script).ok(), "1\n1\n- : int\n0\n");
}

#[test]
fn the_words_of_lazy_programs_are_still_names_in_strict_ones() {
    let program = "let fail free = free let fmatch x = x let ( =:= ) a b = a + b
                   ;; match fmatch 1 with n -> fail n =:= 2";
    assert_eq!(Folder::with_program(program).pcf("run main.pcf").ok(), "3\n");
    assert_eq!(results("let fail free = free + 1 ;; fail 1", "--first 1"), "2 ");
}

#[test]
fn options_for_lazy_programs_are_refused_elsewhere() {
    let folder = Folder::with_program("1");
    folder.write("main.cm", "entry $main function $main() -> () return ()");
    for (arguments, text) in [
        ("run main.pcf --first 1", "`--first` needs a lazy program"),
        ("build main.pcf --search fair", "`--search` needs a lazy program"),
        ("eval main.pcf --trace", "`--trace` needs a lazy program"),
        ("eval main.pcf --lazy --trace --stage cps", "`flat` stage only"),
        ("build main.pcf --emit flat", "only a lazy program has a flat form"),
        ("run main.pcf --lazy --first 0", "invalid value"),
        ("run main.cm --lazy", "cannot be lazy"),
        ("compare --random 1 --first 1", "add `--lazy`"),
    ] {
        folder.pcf(arguments).fails(2, text);
    }
}

#[test]
fn a_trace_shows_every_rule_of_the_paper() {
    let program = "let first l = fmatch l with x :: _ -> x | [] -> fail
                   ;; let l free in let b = true ? false in if b then first l =:= [ b ] else b";
    let ran = Folder::with_program(program).pcf("eval main.pcf --lazy --trace");
    for rule in ["varcons", "varexp", "val", "fun", "let", "or", "case", "select", "guess"] {
        assert!(ran.error.lines().any(|line| line.starts_with(&format!("{rule} "))), "no `{rule}`");
    }
    snapshot("passes", "trace", &ran.error);
    assert_eq!(ran.ok(), "true\nfalse\n");
}

#[test]
fn a_trace_shows_threads_and_inner_searches() {
    let program =
        "let n free in let c = 0 ? fail in n > 0 & n =:= List.length (Search.all (fun () -> c))";
    let ran = Folder::with_program(program).pcf("eval main.pcf --lazy --trace");
    for rule in ["fork", "wait", "start", "all", "out", "in", "answer", "more", "wake", "join"] {
        assert!(ran.error.lines().any(|line| line.starts_with(&format!("{rule} "))), "no `{rule}`");
    }
    assert_eq!(ran.ok(), "true\n");
}

#[test]
fn a_fair_search_does_not_cut_an_inner_one_short() {
    let program = "let rec from n = from (n + 1) ? n
        let rec upto n = if n = 0 then 0 else upto (n - 1) ? n
        ;; let n = from 0 in List.length (Search.all (fun () -> upto (100 + n)))";
    assert_eq!(results(program, "--search fair --first 3"), "101 102 103 ");
}

#[test]
fn a_file_named_search_comes_before_the_module() {
    let folder = Folder::with_program("Search.all 2");
    folder.pcf("run main.pcf").fails(1, "a lazy program has a `Search`");
    folder.write("search.lpcf", "Search.all (fun () -> 1 ? 2)");
    assert_eq!(folder.pcf("run search.lpcf").ok(), "[1; 2]\n");
    folder.write("search.pcf", "let all n = n + 1");
    assert_eq!(folder.shell("rm search.lpcf; $PCF run main.pcf --lazy").ok(), "3\n");
}

#[test]
fn code_without_threads_or_inner_searches_has_nothing_for_them() {
    let core = |goal| emit(&format!("let x, y free in {goal}"), "core");
    let has = |goal| ["Awaited", "enter"].map(|word| core(goal).contains(word));
    assert_eq!(has("x =:= (1 ? 2) && x > y"), [false, false]);
    assert_eq!(has("x > 0 & x =:= 1"), [true, false]);
    assert_eq!(has("Search.all (fun () -> x + 1)"), [false, true]);
}

#[test]
fn a_variable_from_a_call_is_no_thunk() {
    let program = "let unknown () = let x free in x
        let rec pairs n = n = 0 || ((unknown (), n) =:= (1, unknown ()) && pairs (n - 1)) ;; pairs (2 ? 3)";
    let core = emit(program, "core");
    assert!(core.contains("Free") && !core.contains("Thunk"), "{core}");
}

#[test]
fn code_that_cannot_choose_has_no_trail_and_no_thunks() {
    let program = "let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)
        let rec sum n total = if n = 0 then total else sum (n - 1) (total + fib n)
        ;; let x free in x =:= sum (10 ? 20) 0; x";
    let core = emit(program, "core");
    assert!(
        core.contains(" fib : int -> int =") && core.contains(" sum : int -> int -> int ="),
        "{core}"
    );
    assert!(core.contains("trail") && !emit("List.map succ [ 1 ]", "core").contains("trail"));
}

#[test]
fn code_that_can_only_fail_has_no_trail() {
    let program = "let rec half n = if n < 0 then fail else if n = 0 then 0 else 1 + half (n - 2)
                   ;; half (7 ? 8)";
    assert!(emit(program, "core").contains(" half : int -> int option ="));
    assert_eq!(results(program, "--verify"), "4 ");
}

#[test]
fn a_function_that_is_also_used_in_a_search_keeps_a_plain_copy() {
    let program =
        "let rec append xs ys = fmatch xs with [] -> ys | x :: rest -> x :: append rest ys
        ;; let a free in append a [] =:= [ 1 ]; (a, List.length (append [ 1; 2 ] [ 3 ]))";
    let core = emit(program, "core");
    let copies = core.lines().filter(|line| line.starts_with("and append"));
    let mut searches: Vec<_> = copies.map(|line| line.contains("answer")).collect();
    searches.sort();
    assert_eq!(searches, [false, true], "{core}");
}

#[test]
fn a_strict_executable_has_nothing_for_thunks() {
    let folder = Folder::with_program("List.length (List.init 1000000 succ)");
    let has_policy = |flag: &str| {
        folder.pcf(&format!("build main.pcf {flag}")).ok();
        String::from_utf8_lossy(&folder.read("main")).contains("collect_thunks")
    };
    assert!(!has_policy("-O2") && has_policy("--lazy"));
}

/// The one thing that the optimiser may change, and only with `strictness`.
#[test]
fn of_two_needed_errors_a_loop_may_report_either() {
    let folder = Folder::with_program(
        "let rec sum l total = match l with [] -> total | x :: rest -> sum rest (total + x)
         ;; sum ([ failwith \"item\"; 1 ] @ if 1 > 0 then failwith \"tail\" else []) 0",
    );
    for way in ["eval", "run -O0", "run --without strictness"] {
        folder.pcf(&format!("{way} main.pcf --lazy")).fails(3, "tail");
    }
    folder.pcf("run main.pcf --lazy").fails(3, "item");
    assert!(folder.pcf("compare main.pcf --lazy").ok().starts_with("main.pcf: agrees"));
}

#[test]
fn a_lazy_program_reads_back_as_cminor() {
    let folder = Folder::with_program(
        "let rec ones = 1 :: ones let (odd, even) = List.partition (fun n -> n = 1) ones
         ;; List.nth odd 100000 ? List.length (2 :: 2 :: List.take 0 even)",
    );
    let script = "$PCF build main.pcf --lazy --emit cminor -o main.cm && $PCF run main.cm &&
                  $PCF build main.cm --emit cminor | cmp - main.cm &&
                  grep -q 'new thunk' main.cm && grep -q 'new selector' main.cm";
    assert_eq!(folder.shell(script).ok(), "1\n2\n");
}

#[test]
fn a_unit_binding_that_would_never_run_gets_a_warning() {
    let ran =
        Folder::with_program("let x free in let () = x =:= 1; () in x").pcf("run --lazy main.pcf");
    assert_eq!(ran.fails(0, "warning").output, "_a\n");
}
