//! `pcf prove` and `--prove`. `tests/programs` proves each of its programs too.

use std::fs;

use serde_json::Value;

use crate::Folder;
use crate::support::{root, run};

const PROGRAM: &str = "let rec sum n = if n < 1 then 0 else n + sum (n - 1)
let adder k = fun x -> x + k
let () = print_int (List.fold_left (fun total f -> f total) (sum (read_int ())) [adder 77; adder 2])
";

#[test]
fn the_report_has_a_line_for_each_pass_and_what_is_trusted() {
    let report = Folder::with_program(PROGRAM).pcf("prove main.pcf").ok();
    assert!(report.starts_with("main.pcf: proved\n"), "{report}");
    for pass in ["specialise", "to-cps", "fold", "close", "hoist", "to-cminor"] {
        assert!(
            report.lines().any(|line| line.split_whitespace().take(2).eq([pass, "proved"])),
            "{pass}: {report}"
        );
    }
    assert!(report.contains("\nstill trusted:\n"), "{report}");
}

#[test]
fn an_explanation_relates_a_function_to_its_closure() {
    let report = Folder::with_program(PROGRAM).pcf("prove main.pcf -O0 --explain").ok();
    let (_, close) = report.split_once("\n  close ").unwrap();
    assert!(
        ["    adder", "before: ", "after:  ", "shown: "].iter().all(|text| close.contains(text)),
        "{close}"
    );
}

#[test]
fn a_proved_executable_runs() {
    let folder = Folder::with_program(PROGRAM);
    let ran = run(&mut folder.command("run --prove main.pcf"), "4");
    assert_eq!((ran.error.clone(), ran.ok()), (String::new(), "89".to_owned()));
}

#[test]
fn the_printed_cminor_is_proved_and_an_edit_is_not() {
    let folder = Folder::with_program(PROGRAM);
    let cminor = folder.pcf("build main.pcf --prove --emit cminor").ok();
    folder.write("same.cm", &cminor);
    folder.pcf("prove main.pcf --against same.cm").ok();
    for (old, new) in [
        ("77", "78"),
        (" < ", " <= "),
        ("add(", "add_unchecked("),
        ("print_int(", "print_int(0) #"),
    ] {
        let edit =
            |line: &str| line.replace(old, new).split(" #").next().unwrap().to_owned() + "\n";
        let edited: String = cminor
            .lines()
            .map(|line| if line.contains(old) { edit(line) } else { format!("{line}\n") })
            .collect();
        assert_ne!(edited, cminor, "{old}");
        folder.write("other.cm", edited);
        let ran = folder.pcf("prove main.pcf --against other.cm");
        assert!(
            ran.status == 4 && ran.output.contains("to-cminor         NOT PROVED"),
            "{old}: {ran:#?}"
        );
    }
}

/// The edit changes what the program's Cminor does, and is refused for this reason.
#[track_caller]
fn refuses(folder: &Folder, file: &str, edit: impl Fn(&str) -> String, reason: &str) {
    let cminor = folder.pcf(&format!("build {file} --emit cminor")).ok();
    folder.write("same.cm", &cminor);
    folder.pcf(&format!("prove {file} --against same.cm")).ok();
    assert_ne!(edit(&cminor), cminor);
    folder.write("other.cm", edit(&cminor));
    let ran = folder.pcf(&format!("prove {file} --against other.cm"));
    assert!(ran.status == 4 && ran.output.contains(reason), "{ran:#?}");
}

#[test]
fn the_names_of_files_are_compared() {
    let folder = Folder::with_program(";; Other.share (read_int ())");
    folder.write("other.pcf", "let share n = 100 / n");
    let rename = |old: &'static str| move |text: &str| text.replace(old, "\"elsewhere.pcf\"");
    refuses(&folder, "main.pcf", rename("\"main.pcf\""), "name the file \"elsewhere.pcf\"");
    refuses(&folder, "main.pcf", rename("\"other.pcf\""), "name other files");
}

#[test]
fn the_header_says_thunks_only_of_a_program_with_some() {
    let edit = |text: &str| text.replacen("entry $toplevel", "entry $toplevel thunks", 1);
    refuses(&Folder::with_program(";; read_int ()"), "main.pcf", edit, "`thunks`");
}

#[test]
fn a_field_that_may_hold_a_thunk_is_not_the_same_after_an_allocation() {
    let folder = Folder::new();
    folder.write(
        "main.lpcf",
        "let rec copy xs = match xs with [] -> [] | x :: rest -> x :: copy rest ;; copy (copy [1; 2])",
    );
    // Each function repeats its latest load after it has made a thunk.
    let reload = |text: &str| {
        let (mut edited, mut latest) = (String::new(), None);
        for line in text.lines() {
            edited += &format!("{line}\n");
            match line.split_once(": pointer = ") {
                _ if !line.starts_with(' ') => latest = None,
                Some((_, load)) if load.starts_with("load ") => latest = Some(load),
                Some((_, new))
                    if new.starts_with("new thunk")
                        && let Some(load) = latest.take() =>
                {
                    edited += &format!("  let again{}: pointer = {load}\n", edited.len())
                }
                _ => {}
            }
        }
        edited
    };
    refuses(&folder, "main.lpcf -O0", reload, "the result may do what has no meaning");
}

#[test]
fn the_bits_of_a_computed_nan_are_not_known() {
    let sign = "let q: float = divide_float(0., 0.) let b: word = bits_of_float(q)
        let s: word = shift_right(b, 63) print_int(s)";
    let edit = |text: &str| text.replace("print_int(0)", sign);
    refuses(&Folder::with_program(";; read_int (), 0"), "main.pcf", edit, "divide_float(0.0, 0.0)");
}

#[test]
fn a_tail_call_must_stay_one() {
    let folder = Folder::with_program(
        "let rec even n = if n = 0 then 1 else if n = 77 then odd 2 + even 3 else odd (n - 1)
         and odd n = if n = 0 then 0 else if n = 88 then even 2 + odd 3 else even (n - 1)
         ;; even (read_int ())",
    );
    let wait = |line: &str| match line.strip_prefix("  tail call ") {
        Some(call) => format!("  let waited: word = call {call}\n  return (waited)\n"),
        None => format!("{line}\n"),
    };
    refuses(
        &folder,
        "main.pcf -O0",
        |text| text.lines().map(wait).collect(),
        "a tail call is no longer one",
    );
}

#[test]
fn a_proved_build_is_the_ordinary_one() {
    let folder = Folder::with_program(wide_match());
    folder.write("guards.ml", guarded_match());
    let examples = ["regex.pcf", "wordcount.ml", "raytracer.ml"];
    for name in examples {
        folder.write(name, fs::read(root().join("examples").join(name)).unwrap());
    }
    for name in ["main.pcf", "guards.ml"].into_iter().chain(examples) {
        let [plain, proved] = ["", " --prove"]
            .map(|option| folder.pcf(&format!("build {name} --emit cminor{option}")));
        assert_eq!((proved.error.clone(), proved.ok()), (String::new(), plain.ok()), "{name}");
    }
}

#[test]
fn an_arm_that_is_never_chosen_may_bind_variables() {
    Folder::with_program("match read_int () with 0 -> 1 | _ -> 2 | n -> n")
        .pcf("prove main.pcf")
        .ok();
}

#[test]
fn a_quick_way_out_may_read_a_field_and_then_call_afresh() {
    let program = "let rec copy xs = match xs with [] -> [] | x :: rest -> x :: copy rest
        let rec walk a b xs = match xs with
          | [] -> 0
          | x :: rest -> if a = b then (print_int x; walk a b rest + walk a b (copy rest)) else 1
        ;; walk (read_int ()) (read_int ()) (copy [read_int (); 2])";
    let report = Folder::with_program(program).pcf("prove main.pcf --without unroll").ok();
    assert!(report.contains("\n  holes ") && report.contains("\n  peel "), "{report}");
}

#[test]
fn equal_values_need_not_be_found_to_be_shared() {
    let program = "let n = read_int () let outer = (1, [n])
        let rec check count = if count = 0 then 0 else compare outer (1, [n]) + check (count - 1)
        ;; check (read_int ())";
    Folder::with_program(program).pcf("prove main.pcf").ok();
}

#[test]
fn a_long_top_level_is_proved() {
    let item = |n: usize| {
        format!(
            "let () = let n = read_int () in let t = ref [||] and a = ref [||] in
             (try t := Array.make n {n}; a := Array.make (read_int ()) 0 with Failure _ -> ());
             for i = 0 to n - 1 do !a.(i) <- !t.(i) done; print_int (Array.length !a)\n"
        )
    };
    let folder = Folder::new();
    folder.write("main.ml", (0..200).map(item).collect::<String>());
    assert!(folder.pcf("prove main.ml").ok().contains("\n  split "));
}

#[test]
fn a_nested_function_knows_the_tag_of_a_copy_at_another_type() {
    let program = "type a = A of int * int | B of int  type b = C of int * int | D of int
        let rec sum f n = if n = 0 then 0 else f n + sum f (n - 1)
        let rec go v n = match v with
          | A (x, y) ->
            let c = C (x, y) in sum (fun z -> match c with C (p, _) -> p + z | D q -> q) n + go (B 1) n
          | B x -> x
        ;; go (A (read_int (), 2)) (read_int ())";
    Folder::with_program(program).pcf("prove main.pcf").ok();
}

#[test]
fn json_says_where_a_proof_failed() {
    let folder = Folder::with_program("let n = read_int ()\nlet () = print_int (n + 41)");
    folder.write(
        "other.cm",
        folder.pcf("build main.pcf --prove --emit cminor").ok().replace("41", "42"),
    );
    let ran = folder.pcf("prove main.pcf --against other.cm --format json");
    let report: Value = serde_json::from_str(&ran.output).unwrap();
    let last = report["files"][0]["passes"].as_array().unwrap().last().unwrap();
    assert_eq!(
        (ran.status, &report["proved"], &last["pass"]),
        (4, &false.into(), &"to-cminor".into())
    );
    let failure = &last["failure"];
    assert_eq!((&failure["function"], &failure["line"]), (&"toplevel".into(), &2.into()));
    assert!(failure["before"].is_string() && failure["after"].is_string(), "{failure}");
}

#[test]
fn bad_requests_are_refused() {
    let folder = Folder::with_program(PROGRAM);
    folder.write("main.cm", folder.pcf("build main.pcf --emit cminor").ok());
    folder.write("wrong.pcf", "1 + true");
    folder.pcf("prove main.cm").fails(2, "nothing to prove");
    folder.pcf("prove main.pcf main.pcf --against main.cm").fails(2, "for one file");
    let ran = folder.pcf("prove wrong.pcf main.pcf").fails(1, "wrong.pcf");
    assert!(ran.output.contains("main.pcf: proved"));
}

/// There are 2 to the 40 paths through its tests.
fn wide_match() -> String {
    let row = |row: usize| {
        let columns = (0..80).map(|column| if column / 2 == row { "true" } else { "_" });
        format!("| Some ({}) -> {row}\n", columns.collect::<Vec<_>>().join(", "))
    };
    let (rows, value) = ((0..40).map(row).collect::<String>(), ["read_int () > 0"; 80].join(", "));
    format!("match (if read_int () > 0 then Some ({value}) else None) with\n{rows}| _ -> -1")
}

/// Each of its guards can fail in several ways.
fn guarded_match() -> String {
    let row = |n: usize| {
        let [left, right] = [(3, 5), (2, 7)].map(|(every, keys)| {
            if n.is_multiple_of(every) { (n % keys).to_string() } else { "_".to_owned() }
        });
        format!(
            "| ({left}, {right}) when a > {n} && (b < {n} || (match a with 3 -> true | _ -> b = a)) -> {n}\n"
        )
    };
    let rows: String = (0..40).map(row).collect();
    format!(
        "let a = read_int () and b = read_int ()\n;; print_int (match (read_int (), read_int ()) with\n{rows}| _ -> 0)"
    )
}

/// Its automaton is small, but each guard in its first half can be followed by each in its second.
fn crossed_match() -> String {
    let rows = |row: fn(usize) -> String| (0..100).map(row).collect::<String>();
    let first = rows(|n| format!("| ({n}, _) when d = {n} -> {n}\n"));
    let second = rows(|n| format!("| (_, {n}) when d = {n} -> -{n}\n"));
    format!("let d = read_int () ;; match (read_int (), read_int ()) with\n{first}{second}| _ -> 0")
}

fn many_strings() -> String {
    let rows: String = (0..1500).map(|n| format!("| \"w{}\" -> {n}\n", n * 37)).collect();
    format!("match read_line () with\n{rows}| _ -> -1")
}

#[test]
fn a_match_with_very_many_paths_is_proved() {
    let in_guard = format!("match () with () when ({}) > 3 -> 1 | _ -> 0", wide_match());
    for program in [wide_match(), in_guard, guarded_match(), crossed_match(), many_strings()] {
        Folder::with_program(program).pcf("prove main.pcf").ok();
    }
}

#[test]
fn an_endless_loop_meets_the_budget() {
    let folder = Folder::with_program("let () = print_int 1");
    let cminor = folder.pcf("build main.pcf --prove --emit cminor").ok();
    let spin = |line: &str| {
        if line.starts_with("  return") {
            "  goto spin()\nspin:\n  goto spin()\n".to_owned()
        } else {
            format!("{line}\n")
        }
    };
    folder.write("other.cm", cminor.lines().map(spin).collect::<String>());
    let ran = folder.pcf("prove main.pcf --against other.cm");
    assert!(ran.status == 4 && ran.output.contains("more steps than its budget"), "{ran:#?}");
}

#[test]
fn generated_programs_are_proved() {
    let folder = Folder::new();
    for (name, options) in [
        ("strict", "--count 60"),
        ("ml", "--count 20 --dialect ocaml"),
        ("lazy", "--count 10 --lazy"),
    ] {
        folder.pcf(&format!("generate {name} {options}")).ok();
    }
    let report = folder.shell("$PCF prove strict/*.pcf ml/*.ml lazy/*.lpcf").ok();
    assert_eq!(report.matches(": proved\n").count(), 90);
}

#[test]
fn the_prover_can_call_no_pass() {
    for (name, allowed) in [("prover", &["pcf-ir", "pcf-rt"][..]), ("ir", &["pcf-rt"]), ("rt", &[])]
    {
        let manifest = fs::read_to_string(root().join(name).join("Cargo.toml")).unwrap();
        let ours =
            manifest.lines().filter(|line| line.starts_with("pcf") || line.contains("path = \".."));
        assert_eq!(
            Vec::from_iter(ours.map(|line| line.split(['.', ' ']).next().unwrap())),
            allowed
        );
    }
}
