//! Very many parameters, fields, constructors and live values.

use crate::Folder;
use crate::scale::{ALL, each, gives};
use crate::support::{FOREIGN_TARGETS, is_ready, run};

const STRESSED: [&str; 3] = ["run --verify stress", "run -O0 stress", "eval"];

fn sum_of(count: usize, term: impl Fn(usize) -> String) -> String {
    format!("(0{})", each(count, |i| format!(" + {}", term(i))))
}

/// The program gets `one`, as with [`gives`].
#[track_caller]
fn fits(program: String, settings: &str, expected: usize) {
    let folder = Folder::with_program(format!("let one = read_int ()\n{program}"));
    for level in ["-O0", "-O2"] {
        let ran = folder.shell(&format!("echo 1 | {settings} $PCF run {level} main.pcf"));
        assert_eq!(ran.ok(), format!("{expected}\n"));
    }
}

/// Each target's options for `pcf run`, with none for this machine.
fn on_every_target() -> Vec<String> {
    let foreign = FOREIGN_TARGETS.into_iter().filter(|target| is_ready(target));
    foreign.map(|target| format!(" --target {target}")).chain([String::new()]).collect()
}

/// The values go in as arguments, through a tail call, and come out as results, once by way of a
/// raise. Every step allocates, so a result that lands on the heap pointer shows.
#[test]
fn any_number_of_results_leaves_the_heap_whole_on_every_target() {
    const COUNTS: [usize; 8] = [3, 7, 18, 19, 22, 23, 70, 512];
    let functions = |count: usize| {
        let list = |item: &dyn Fn(usize, &str) -> String| {
            let kinds = ["word", "pointer", "float"].into_iter().cycle().take(count);
            kinds.enumerate().map(|(i, kind)| item(i, kind)).collect::<Vec<_>>().join(", ")
        };
        let names = |name: &str| list(&|i, _| format!("{name}{i}"));
        let binders = |name: &str| list(&|i, kind| format!("{name}{i}: {kind}"));
        let make = each(count, |i| match i % 3 {
            0 => format!("let a{i}: word = add({i}, 0)\n"),
            1 => format!("let a{i}: pointer = new object 0 [{i}] []\n"),
            _ => format!("let a{i}: float = float_of_int({i})\n"),
        });
        let show = each(count, |i| {
            let read = match i % 3 {
                0 => format!("add(r{i}, 0)"),
                1 => format!("load r{i}[0]"),
                _ => format!("int_of_float(r{i})"),
            };
            format!("let n{i}: word = {read} print_int(n{i}) print_string($space)\n")
        });
        let (kinds, parameters, arguments) =
            (list(&|_, kind| kind.to_owned()), binders("a"), names("a"));
        let (lost, results) = (binders("z"), binders("r"));
        format!(
            "function $give{count}(raises: word, {parameters}) -> ({kinds})
              let error: pointer = new object 0 [raises] []
              if raises = 0 then usual else unusual
            usual: return ({arguments})
            unusual: raise error
            function $pass{count}(next: word, raises: word, {parameters}) -> ({kinds})
              tail call next(raises, {arguments})
            function $show{count}() -> ()
              {make}
              let error: pointer, {lost} = try call $pass{count}($give{count}, 7, {arguments})
              let {results} = call $pass{count}($give{count}, 0, {arguments})
              let after: pointer = new object 0 [] [error]
              let same: pointer = load after[0]
              let code: word = load same[0]
              {show} print_int(code) print_string($space)
              return ()\n"
        )
    };
    let calls = COUNTS.map(|count| format!("call $show{count}() ")).concat();
    let folder = Folder::new();
    folder.write(
        "main.cm",
        format!(
            "entry $main static $space = \" \" function $main() -> () {calls} return ()\n{}",
            COUNTS.map(functions).concat()
        ),
    );
    let expected = COUNTS.map(|count| each(count, |i| format!("{i} ")) + "7 ").concat();
    for target in on_every_target() {
        for collector in ["", "stress"] {
            let mut command = folder.command(&format!("run --verify main.cm{target}"));
            assert_eq!(run(command.env("PCF_GC", collector), "").ok(), expected, "{target}");
        }
    }
}

/// Where an island falls is a matter of luck, so this looks for the epilogue that one could break.
#[test]
fn no_epilogue_on_risc_v_pops_its_frame_through_a_register() {
    let function = |kind: &str, count: usize| {
        format!(
            "function ${kind}{count}(row: pointer) -> ({kind})\n{} call $main()\n{} return (v0)\n",
            each(count, |i| format!("let v{i}: {kind} = get {kind} row[{i}]\n")),
            each(count, |i| format!("set {kind} row[{i}] = v{i}\n"))
        )
    };
    // The frames lie on both sides of 2 KiB.
    let functions = each(32, |step| function(["word", "float"][step % 2], 232 + step));
    let folder = Folder::new();
    folder.write("main.cm", format!("entry $main function $main() -> () return ()\n{functions}"));
    let listing = folder.pcf("build main.cm --verify --target riscv64 --emit asm").ok();
    let lines: Vec<_> = listing.lines().map(str::trim).collect();
    assert!(!lines.windows(2).any(|pair| pair == ["add sp,sp,t6", "ld ra,8(sp)"]));
    assert!((1..32).contains(&listing.matches("pcf_return").count()));
}

#[test]
fn thousands_of_arguments_arrive_in_order_on_every_target() {
    const COUNT: usize = 8200;
    let program = format!(
        "let rec turn k {} = if k = 0 then {} else 1 + turn (k - 1) {}\n;; turn one {}",
        each(COUNT, |i| format!("a{i} ")),
        sum_of(COUNT, |i| format!("{} * a{i}", i % 3)),
        each(COUNT, |i| format!("a{} ", (i + 1) % COUNT)),
        each(COUNT, |i| format!("{i} "))
    );
    let expected = 1 + (0..COUNT).map(|i| i % 3 * ((i + 1) % COUNT)).sum::<usize>();
    let targets = FOREIGN_TARGETS.into_iter().filter(|target| is_ready(target));
    let foreign: Vec<_> = targets.map(|target| format!("run --target {target}")).collect();
    gives(
        program,
        expected,
        &ALL.into_iter().chain(foreign.iter().map(|command| &**command)).collect::<Vec<_>>(),
    );
}

#[test]
fn a_huge_loop_has_more_variables_than_a_function_may_have_results() {
    const COUNT: usize = 600;
    let program = format!(
        "let rec loop k {} = if k > 5000 then {} else\n{}loop k {}\n;; loop one {}",
        each(COUNT, |i| format!("a{i} ")),
        sum_of(COUNT, |i| format!("a{i}")),
        "let k = if k mod 3 = 0 then k + 1 else k + 2 in\n".repeat(900),
        each(COUNT, |i| format!("(k + {i}) ")),
        "0 ".repeat(COUNT)
    );
    let round = |k: &usize| Some((0..900).fold(*k, |k, _| k + if k % 3 == 0 { 1 } else { 2 }));
    let last = std::iter::successors(Some(1), round).find(|&k| k > 5000).unwrap();
    gives(program, (0..COUNT).map(|i| last + i).sum(), &ALL);
}

#[test]
fn closures_of_a_wide_function_keep_their_own_arguments() {
    const COUNT: usize = 40;
    let program = format!(
        "let f {} = {}\nlet rec keep n x = if n = 0 then x else keep (n - 1) x\n;; {}",
        each(COUNT, |i| format!("(s{i}, _, n{i}) ")),
        sum_of(COUNT, |i| format!("String.length s{i} * n{i}")),
        sum_of(COUNT, |given| {
            let argument = |i| format!("(string_of_int (one * 10), (), {}) ", i + given);
            format!(
                "keep one (f {}) {}",
                each(given, argument),
                each(COUNT - given, |i| argument(given + i))
            )
        })
    );
    let expected = (0..COUNT).flat_map(|given| (0..COUNT).map(move |i| 2 * (i + given))).sum();
    gives(program, expected, &STRESSED);
}

#[test]
fn a_crowded_frame_lets_go_of_what_only_another_branch_uses() {
    const COUNT: usize = 140;
    let program = format!(
        "let rec id n = if n < 0 then id (n + 1) + 1 else n\nlet rec go d =\n{}
        let big = List.init 100000 Fun.id in let s = {} in
        if d > 0 then s + go (d - 1) else s + List.length big\n;; go (100 * one)",
        each(COUNT, |i| format!("let v{i} = id one in\n")),
        sum_of(COUNT, |i| format!("v{i}"))
    );
    fits(program, "PCF_HEAP=32M", 101 * COUNT + 100_000);
}

#[test]
fn a_crowded_frame_shares_its_slots_between_branches_and_round_loops() {
    const COUNT: usize = 150;
    let branch = |start: usize| {
        let strings =
            each(COUNT, |i| format!("let s{i} = string_of_int ({start} + one + {i}) in\n"));
        let total = sum_of(COUNT, |i| format!("String.length s{i}"));
        format!("{strings}let rec spin k t = if k = 0 then t else spin (k - 1) (t + String.length (s0 ^ s7)) in
            let t = {total} in spin 3 t")
    };
    let program = format!(
        "let rec go n total = if n = 0 then total else
        go (n - 1) (total + if n mod 2 = 0 then {} else {})\n;; go (4 * one) 0",
        branch(100),
        branch(1000)
    );
    gives(program, 2 * (3 + 4) * (COUNT + 6), &STRESSED);
}

#[test]
fn copying_a_wide_record_takes_no_room_in_the_frame() {
    const FIELDS: usize = 200;
    let program = format!(
        "type r = {{ {} }}\nlet rec walk list r = match list with\n{}| _ -> String.length r.f0 + String.length r.f199
        ;; let s = string_of_int one in walk (List.init 100000 (fun i -> i mod 12)) {{ {} }}",
        each(FIELDS, |i| format!("f{i} : string; ")),
        each(12, |i| format!("| {i} :: rest -> 1 + walk rest {{ r with f{i} = string_of_int (one * 10) }}\n")),
        each(FIELDS, |i| format!("f{i} = s; "))
    );
    fits(program, "PCF_STACK=16M PCF_HEAP=32M", 100_003);
}

#[test]
fn matches_on_many_constructors_stay_small() {
    const COUNT: usize = 300;
    let program = format!(
        "type t = F of int {}\nlet all = [ F one; {}]\n{};; {}",
        each(COUNT, |i| format!("| C{i} ")),
        each(COUNT, |i| format!("C{i}; ")),
        each(COUNT, |i| format!(
            "let m{i} total = function C{i} -> total + 2 | F n -> total + n | _ -> total\n"
        )),
        sum_of(COUNT, |i| format!("List.fold_left m{i} 0 all"))
    );
    let folder = Folder::with_program(format!("let one = read_int ()\n{program}"));
    assert!(folder.pcf("build main.pcf --emit cminor").ok().len() < 2000 * COUNT);
    gives(program, 3 * COUNT, &ALL);
}

#[test]
fn a_large_polymorphic_group_is_copied_only_where_it_is_used() {
    const COUNT: usize = 200;
    let program = format!(
        "let rec first x = x\n{};; {}",
        each(COUNT, |i| format!("and f{i} x = x\n")),
        sum_of(COUNT, |i| format!("f{i} one + String.length (f{i} \"s\")"))
    );
    let folder = Folder::with_program(format!("let one = read_int ()\n{program}"));
    assert!(folder.pcf("build main.pcf --emit specialised").ok().len() < 500 * COUNT);
    gives(program, 2 * COUNT, &ALL);
}
