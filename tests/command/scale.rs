//! Programs of awkward shapes and sizes give the right answer. `bench/scale.py` times such shapes.

use crate::Folder;
use crate::support::run;

pub(crate) fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

/// The program gets `one`, whose value it cannot know.
#[track_caller]
pub(crate) fn gives(program: String, expected: usize, commands: &[&str]) {
    let folder = Folder::with_program(format!("let one = read_int ()\n{program}"));
    for command in commands {
        let (command, collector) =
            command.strip_suffix(" stress").map_or((*command, ""), |command| (command, "stress"));
        assert_eq!(
            run(folder.command(&format!("{command} main.pcf")).env("PCF_GC", collector), "1").ok(),
            format!("{expected}\n"),
            "{command}"
        );
    }
}

pub(crate) const ALL: [&str; 3] = ["run --verify", "run -O0", "eval"];

#[test]
fn long_chains_are_not_nesting() {
    const LENGTH: usize = 12_000;
    gives(format!(";; 0{}", " + one".repeat(LENGTH)), LENGTH, &ALL);
    gives(format!(";; List.length ({}[])", "one :: ".repeat(LENGTH)), LENGTH, &ALL);
    gives(format!(";; List.length [{}]", "one;".repeat(LENGTH)), LENGTH, &ALL);
    gives(
        format!(";; let n = 0 in {}n", "let n = n + one in ignore n; ".repeat(LENGTH)),
        LENGTH,
        &ALL,
    );
    gives(
        format!(";; {}0", each(LENGTH, |i| format!("if one = {} then {i} else ", LENGTH - i))),
        LENGTH - 1,
        &ALL,
    );
    gives(
        format!(";; if {}true then 1 else 0", each(LENGTH, |i| format!("one <> -{i} && "))),
        1,
        &ALL,
    );
}

#[test]
fn nesting_works_up_to_its_limit() {
    const DEPTH: usize = 10_000;
    gives(format!(";; {}one{}", "(1 + ".repeat(DEPTH), ")".repeat(DEPTH)), DEPTH + 1, &ALL);
    gives(format!(";; {}one{}", "(fun x -> ".repeat(DEPTH), ") ()".repeat(DEPTH)), 1, &ALL);
}

#[test]
fn a_huge_function_is_split_in_and_out_of_loops() {
    let steps = "let n = if n mod 3 = 0 then n + one else n + 2 * one in\n".repeat(1000);
    let program = format!(
        "let rec loop rounds n = if rounds = 0 then n else if n < 0 then 0 else {steps}loop (rounds - 1) n\n;; loop 3 one"
    );
    let expected = (0..3000).fold(1, |n, _| n + if n % 3 == 0 { 1 } else { 2 });
    gives(program, expected, &ALL);
}

#[test]
fn many_live_pointers_survive_collections_and_loops() {
    const COUNT: usize = 300;
    let program = format!(
        "let rec text n = if n < 0 then text (- n) ^ \"!\" else string_of_int n\nlet rec loop rounds total = if rounds = 0 then total else\n{}loop (rounds - 1) (total + String.length (String.concat \"\" [{}]))\n;; loop 3 0",
        each(COUNT, |i| format!(
            "let s{i} = if rounds = 2 && {i} mod 2 = 0 then \"x\" else text (one * {}) in\n",
            i % 10
        )),
        each(COUNT, |i| format!("s{i};"))
    );
    gives(program, 3 * COUNT, &["run --verify stress", "run -O0 stress", "eval"]);
}

#[test]
fn types_that_are_huge_as_trees_stay_small() {
    gives(format!("let id x = x\n;; {}one", "id ".repeat(200)), 1, &ALL);
    gives(
        format!("let p = one\n{};; if p = p then 1 else 0", "let p = (p, one)\n".repeat(3000)),
        1,
        &ALL,
    );
}

#[test]
fn a_wide_match_does_not_blow_up() {
    const ROWS: usize = 60;
    let row = |i| {
        format!(
            "| ({}_) -> {i}\n",
            each(2 * ROWS, |j| if j % ROWS == i { "true, " } else { "_, " }.to_owned())
        )
    };
    let value = each(2 * ROWS, |j| {
        format!("one {} 0, ", if j < ROWS || j == 2 * ROWS - 1 { ">" } else { "<" })
    });
    gives(format!(";; match ({value}()) with\n{}| _ -> 0", each(ROWS, row)), ROWS - 1, &ALL);
    gives(
        format!(
            ";; match one + 700 with\n{}| _ -> 0",
            each(2000, |i| format!("| {} -> {i}\n", i as i64 - 500))
        ),
        1201,
        &ALL,
    );
}

/// The program gets `one` from a choice, so that all of it searches.
#[track_caller]
fn gives_lazily(program: String, expected: usize) {
    let folder = Folder::with_program(format!("let one = fail ? 1\n{program}"));
    for command in ALL.into_iter().chain(["eval --stage natural"]) {
        assert_eq!(folder.pcf(&format!("{command} --lazy main.pcf")).ok(), format!("{expected}\n"));
    }
}

#[test]
fn long_chains_work_in_lazy_programs() {
    const LENGTH: usize = 1500;
    gives_lazily(format!(";; 0{}", " + one".repeat(LENGTH)), LENGTH);
    gives_lazily(format!(";; List.length [{}]", "one;".repeat(10 * LENGTH)), 10 * LENGTH);
    gives_lazily(format!(";; let n = 0 in {}n", "let n = n + one in n; ".repeat(LENGTH)), LENGTH);
    gives_lazily(format!(";; {}one", "fail ? ".repeat(LENGTH)), 1);
}

/// The size of the Cminor stands in for the time to build it.
#[test]
fn lazy_programs_grow_in_step_with_their_values_and_tuples() {
    let sum = |count| each(count, |i| format!(" + a{i}"));
    let chain = |count: usize| {
        let links = each(count, |i| {
            format!("let v{i} = f{i} one let f{} x = if x > 1 then f{i} (x - 1) else v{i}\n", i + 1)
        });
        format!("let f0 x = x\n{links};; f{count} 3")
    };
    let tuple = |count: usize| {
        let (fields, names) =
            (each(count, |_| ", one * 1".into()), each(count, |i| format!(", a{i}")));
        format!("let f one = (0{fields}) let (_{names}) = f one ;; 1{} - {count}", sum(count))
    };
    for shape in [&chain as &dyn Fn(usize) -> String, &tuple] {
        let [small, large] = [100, 400].map(|count| {
            let folder = Folder::with_program(format!("let one = fail ? 1\n{}", shape(count)));
            assert_eq!(folder.pcf("run --lazy main.pcf").ok(), "1\n");
            ["flat", "cminor"].map(|form| {
                folder
                    .pcf(&format!("build --lazy main.pcf --emit {form}"))
                    .ok()
                    .split_whitespace()
                    .count()
            })
        });
        assert!(large[0] < 6 * small[0] && large[1] < 6 * small[1], "{small:?} {large:?}");
    }
}

#[test]
fn a_lazy_match_too_wide_for_one_automaton_tries_its_arms_in_turn() {
    // Two rows far apart test each of the first columns, so an automaton must remember them all.
    const SHARED: usize = 30;
    const ROWS: usize = 2 * SHARED;
    let row = |i| {
        let pattern = |j| if j == i % SHARED || j == SHARED + i { "true, " } else { "_, " };
        format!("| ({}_) -> {i}\n", each(SHARED + ROWS, |j| pattern(j).to_owned()))
    };
    let value = each(SHARED + ROWS, |j| format!("{}, ", j < SHARED || j == SHARED + ROWS - 1));
    let program = format!(";; match ({value}fail) with\n{}| _ -> 0", each(ROWS, row));
    assert!(
        Folder::with_program(&program).pcf("check --lazy main.pcf").error.contains("intricate")
    );
    gives_lazily(program, ROWS - 1);
}

/// The hot reference is made last, and only its rank can earn it a place among the loop's parameters.
#[test]
fn only_the_hot_few_of_many_references_are_promoted() {
    const COUNT: usize = 300;
    let update = |i| format!("r{i} := !r{i} + i");
    let bodies = [
        format!("match i with {}| _ -> ()", each(COUNT, |i| format!("| {i} -> {}\n", update(i)))),
        each(COUNT, |i| format!("if i = {i} then {} else\n", update(i))) + "()",
        format!(
            "match i with {}| _ -> ()",
            each(COUNT, |i| { format!("| {i} -> for _ = 1 to one do {} done\n", update(i)) })
        ),
    ];
    for body in bodies {
        let program = format!(
            ";; {}let hot = ref 0 in for i = 1 to 400 * one do ({body}); hot := !hot + 2 done; !hot{}",
            each(COUNT, |i| format!("let r{i} = ref 0 in\n")),
            each(COUNT, |i| format!(" + !r{i}"))
        );
        let folder = Folder::with_program(format!("let one = read_int ()\n{program}"));
        let cminor = folder.pcf("build main.pcf --emit cminor").ok();
        let jumps = cminor.lines().filter(|line| line.trim_start().starts_with("goto"));
        assert!(jumps.map(|jump| jump.split(',').count()).max() <= Some(8), "{cminor}");
        assert!(cminor.contains("hot") && !cminor.contains("store hot"), "{cminor}");
        gives(program, 800 + COUNT * (COUNT - 1) / 2, &["run --verify --prove"]);
    }
}

#[test]
fn a_jump_passes_few_references_even_if_all_seem_hot() {
    const COUNT: usize = 200;
    let program = format!(
        ";; {}for i = 1 to 9 do if i = one then ({}()) done; 0{}",
        each(COUNT, |i| format!("let r{i} = ref 0 in\n")),
        each(COUNT, |i| format!("r{i} := !r{i} + i;\n")),
        each(COUNT, |i| format!(" + !r{i}"))
    );
    let folder = Folder::with_program(format!("let one = read_int ()\n{program}"));
    let cminor = folder.pcf("build main.pcf --emit cminor").ok();
    let jumps = cminor.lines().filter(|line| line.trim_start().starts_with("goto"));
    assert_eq!(jumps.map(|jump| jump.split(',').count()).max(), Some(32), "{cminor}");
    gives(program, COUNT, &["run --verify --prove"]);
}
