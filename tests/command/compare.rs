//! `pcf compare`, and a quick run of it on generated programs.

use serde_json::Value;

use crate::Folder;
use crate::support::{FOREIGN_TARGETS, is_ready, run};

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn every_run_gets_the_same_input() {
    let folder = Folder::with_program("read_int () * 2");
    let report = json(&run(&mut folder.command("compare main.pcf --format json"), "21").ok());
    let runs = report["programs"][0]["runs"].as_array().unwrap();
    assert_eq!(runs.len(), 9);
    assert!(
        runs.iter().all(|run| run["output"] == "42\n" && run["verdict"] == "agrees"),
        "{report:#}"
    );
}

#[test]
fn the_input_can_be_opened_by_name_and_a_long_error_is_cut() {
    let folder = Folder::with_program(
        "let () = print_string (input_line (open_in \"/dev/stdin\")); prerr_string (String.make 70000 'a' ^ \"z\")",
    );
    let report = json(&run(&mut folder.command("compare main.pcf --format json"), "hello\n").ok());
    let (runs, error) =
        (report["programs"][0]["runs"].as_array().unwrap(), "a".repeat(65535) + "z");
    assert_eq!(runs.len(), 9);
    for run in runs {
        assert!(
            run["output"] == "hello" && run["verdict"] == "agrees" && run["error"] == error,
            "{run}"
        );
    }
}

#[test]
fn a_folder_takes_input_from_beside_each_program() {
    let folder = Folder::with_program("1 / read_int ()");
    folder.write("main.in", "0");
    folder.write("wrong.pcf", "1 + true");
    let ran = folder.pcf("compare .").fails(1, "wrong type");
    assert_eq!(ran.output, "./main.pcf: agrees\n./wrong.pcf: not compared\n1 agree, 1 rejected\n");
    assert!(folder.pcf("compare main.pcf").ok().contains("division by zero"));
}

#[test]
fn running_out_of_time_or_stack_is_inconclusive() {
    for (program, resource) in
        [("let rec f n = f n ;; f 0 + 1", "time"), ("let rec f n = 1 + f n ;; f 0", "stack")]
    {
        let table = run(
            Folder::with_program(program)
                .command("compare main.pcf --strict --timeout 0.3")
                .env("PCF_STACK", "256K"),
            "",
        )
        .fails(5, "")
        .output;
        assert!(
            table.starts_with("main.pcf: inconclusive")
                && table.contains(resource)
                && !table.contains("agree"),
            "{table}"
        );
    }
}

const WRONG: &str = "print_endline \"wrong\"";

/// A linker that links another program stands in for a bug in code generation.
fn linking_instead(program: &str, folder: &Folder, arguments: &str) -> crate::support::Ran {
    folder.write("other.pcf", program);
    folder.write("linker", format!("#!/bin/sh\ncp {} program\n", folder.path("other").display()));
    folder.shell(&format!(
        "$PCF build other.pcf && chmod +x linker && PCF_STACK=16M PCF_LINKER=./linker $PCF {arguments}"
    ))
}

#[test]
fn a_difference_names_its_pass_and_its_line() {
    let table =
        linking_instead(WRONG, &Folder::with_program("1"), "compare main.pcf").fails(4, "").output;
    assert!(table.starts_with("main.pcf: differs, first after the pass `cranelift`"), "{table}");
    assert!(table.contains("line 1 of the output is \"wrong\", not \"1\""), "{table}");
}

#[test]
fn a_failing_generated_program_is_shrunk_and_saved() {
    let folder = Folder::new();
    linking_instead(WRONG, &folder, "compare --random 5 --seed 7").fails(4, "seed 7");
    assert!(folder.read("random-7.pcf").len() < 300 && folder.path("random-7.in").exists());
}

#[test]
fn generated_programs_agree_and_most_run_to_the_end() {
    let report = random("300 --seed 1");
    assert_eq!(report["summary"]["agree"], 300, "{report:#}");
    assert!(report["endings"]["ran to the end and printed"].as_u64().unwrap() >= 240, "{report:#}");
    assert!(report["constructs"].as_object().unwrap().len() >= 50, "{report:#}");
}

fn random(options: &str) -> Value {
    json(
        &Folder::new()
            .pcf(&format!("compare --strict --format json --timeout 60 --random {options}"))
            .ok(),
    )
}

#[test]
fn generated_lazy_programs_agree_under_both_searches() {
    let report = random("150 --seed 1 --lazy --first 1000");
    assert_eq!(report["summary"]["agree"], 150, "{report:#}");
    assert!(report["endings"]["ran to the end and printed"].as_u64().unwrap() >= 120, "{report:#}");
    let searching = ["Search.all", "waiting constraint"];
    for construct in
        ["choice", "fail", "free variable", "narrowing", "unification"].into_iter().chain(searching)
    {
        assert!(report["constructs"][construct].as_u64().unwrap() >= 20, "{report:#}");
    }
    let report = random("50 --seed 500 --lazy --search fair --first 5");
    assert_eq!(report["summary"]["agree"], 50, "{report:#}");
}

#[test]
fn a_lazy_program_is_compared_with_both_of_its_semantics() {
    let report =
        json(&Folder::with_program("1 ? 2").pcf("compare --lazy main.pcf --format json").ok());
    let runs = report["programs"][0]["runs"].as_array().unwrap();
    assert_eq!([&runs[0]["name"], &runs[1]["name"], &runs[2]["name"]], ["flat", "natural", "core"]);
    assert!(runs.len() == 11 && runs.iter().all(|run| run["output"] == "1\n2\n"), "{report:#}");
}

#[test]
fn a_failing_lazy_program_is_shrunk_and_saved() {
    let folder = Folder::new();
    linking_instead(WRONG, &folder, "compare --random 5 --seed 7 --lazy").fails(4, "seed 7");
    assert!(folder.read("random-7.lpcf").len() < 200 && !folder.path("random-7.in").exists());
}

#[test]
fn generated_programs_agree_on_the_other_targets() {
    for target in FOREIGN_TARGETS.into_iter().filter(|target| is_ready(target)) {
        for (count, lazy) in [(40, ""), (15, " --lazy")] {
            let report = random(&format!("{count} --seed 1000 --target {target}{lazy}"));
            assert_eq!(report["summary"]["agree"], count, "{report:#}");
        }
    }
}

#[test]
fn the_seeds_of_inconclusive_programs_are_listed() {
    let (deep, compare) = ("let rec f n = 1 + f n ;; f 0", "compare --random 2 --seed 5");
    let report = linking_instead(deep, &Folder::new(), compare).ok();
    assert!(report.contains("inconclusive: seed 5\ninconclusive: seed 6\n"), "{report}");
    linking_instead(deep, &Folder::new(), &format!("{compare} --strict")).fails(5, "");
}

#[test]
fn native_code_that_does_not_finish_when_the_reference_does_differs() {
    let (endless, compare) = ("let rec f n = f n ;; f 0 + 1", "compare main.pcf --timeout 0.2");
    let table = linking_instead(endless, &Folder::with_program("1"), compare).fails(4, "").output;
    assert!(table.starts_with("main.pcf: differs"), "{table}");
}

#[test]
fn runs_that_all_lacked_input_are_pointed_out() {
    let folder = Folder::with_program("read_int ()");
    assert!(folder.pcf("compare main.pcf").ok().contains("lack of input"));
    assert!(!run(&mut folder.command("compare main.pcf"), "1").ok().contains("lack of input"));
}

#[test]
fn optimised_code_that_keeps_far_more_alive_differs() {
    let folder = Folder::with_program("print_int 20000");
    folder.write("large.pcf", "print_int (List.length (List.rev (List.init 20000 Fun.id)))");
    // The optimised program is linked first.
    let large = folder.path("large").display().to_string();
    let linker =
        format!("#!/bin/sh\nif mv {large} program; then :; else cp {large}.not program; fi\n");
    folder.write("linker", linker);
    let script = "$PCF build large.pcf && $PCF build main.pcf -o large.not && chmod +x linker &&
        PCF_LINKER=./linker $PCF compare main.pcf";
    let table = folder.shell(script).fails(4, "").output;
    assert!(table.contains("bytes are alive at once, but only"), "{table}");
}

/// It runs over the user's `kept/old`, `kept/inner`, `link` to `kept`, and `dangling` to `nothing`.
const FOLDERS: &str = include_str!("compare/folders.ml");

#[test]
fn a_run_sees_its_own_changes_to_folders_as_a_real_one_does() {
    let (folder, listing) = (Folder::new(), "find . | sort && cat kept/old");
    folder.write("main.ml", FOLDERS);
    folder.shell("mkdir -p kept/inner && echo old > kept/old && ln -s kept link && ln -s nothing dangling").ok();
    let before = folder.shell(listing).ok();
    let targets = FOREIGN_TARGETS.into_iter().filter(|target| is_ready(target));
    let options = targets.map(|target| format!(" --target {target}")).chain([String::new()]);
    let reports = Vec::from_iter(options.map(|option| {
        json(&folder.pcf(&format!("compare --strict --format json main.ml{option}")).ok())
    }));
    assert_eq!(folder.shell(listing).ok(), before);
    let real = folder.pcf("run main.ml").ok();
    assert!(real.contains("Directory not empty"), "{real}");
    for report in reports {
        assert_eq!(report["programs"][0]["runs"][0]["output"], real);
    }
}

#[test]
fn a_program_over_its_quota_is_inconclusive_and_the_next_is_compared() {
    let forever = |body| {
        format!("let s = String.make 60000 'a' let () = for i = 0 to max_int do {body} done")
    };
    let programs = [
        (
            "files",
            format!(
                "let o = open_out \"f\" {}",
                forever("try output_string o s with _ -> print_int i")
            ),
        ),
        (
            "files",
            "let o = open_out \"f\" let () = seek_out o (1 lsl 40); output_char o 'a'".into(),
        ),
        ("files", forever("close_out (open_out (string_of_int i))")),
        ("files", forever("Sys.mkdir \"d\" 0o700; Sys.chdir \"d\"")),
        ("files", forever("ignore (open_in \"0.ml\")")),
        (
            "files",
            forever(
                "let o = open_out \"f\" in Sys.remove \"f\"; seek_out o 9_000_000; output_char o 'a'; flush o",
            ),
        ),
        ("output", forever("print_string s")),
        ("output", forever("try prerr_string s with _ -> print_int i")),
    ];
    let folder = Folder::new();
    programs
        .iter()
        .enumerate()
        .for_each(|(index, (_, text))| folder.write(&format!("{index}.ml"), text));
    // What has been removed no longer counts.
    folder.write("last.ml", "let () = for _ = 1 to 20 do let o = open_out \"f\" in seek_out o 9_000_000; output_char o 'a'; close_out o; Sys.remove \"f\" done");
    let report = json(&folder.pcf("compare . --format json --timeout 300").ok());
    for (index, (room, _)) in programs.iter().enumerate() {
        for run in report["programs"][index]["runs"].as_array().unwrap() {
            assert_eq!(run["error"], format!("ran out of room for {room}"), "{index}");
            assert_eq!(run["verdict"], "inconclusive", "{index}");
        }
    }
    assert_eq!(report["programs"][programs.len()]["verdict"], "agrees");
}

#[test]
fn a_program_that_closes_its_streams_still_runs_out_of_time() {
    let folder = Folder::with_program("close_out stdout; close_out stderr; while true do () done");
    let table = folder.pcf("compare main.pcf --timeout 0.2").ok();
    assert_eq!(table.matches("ran out of time").count(), 9, "{table}");
}

#[test]
fn killing_a_comparison_leaves_no_file_and_no_process() {
    let folder = Folder::with_program("close_out (open_out \"new\"); while true do () done");
    let script = "mkdir scratch; TMPDIR=$PWD/scratch $PCF compare main.pcf --timeout 0.5 & own=$!
        until program=$(pgrep -P $own); do kill -0 $own || exit 1; sleep 0.01; done
        kill -KILL $own
        for _ in $(seq 600); do
            [[ $(ps -o stat= -p $program) == [RSD]* ]] || exec ls -A . scratch; sleep 0.1
        done
        kill -KILL $program; exit 1";
    assert_eq!(folder.shell(script).ok(), ".:\nmain.pcf\nscratch\n\nscratch:\n");
}

#[test]
fn a_difference_in_folders_is_found() {
    let folder = Folder::with_program("Sys.mkdir \"one\" 0o700");
    let table =
        linking_instead("Sys.mkdir \"two\" 0o700", &folder, "compare main.pcf").fails(4, "").output;
    assert!(table.contains("is not left as the reference leaves it"), "{table}");
}

#[test]
fn only_a_difference_before_a_look_at_a_computed_nan_counts() {
    let look =
        |nan| format!("print_string \"ab\"; print_int (Bool.to_int (Float.sign_bit ({nan})))");
    let compare = |nan, other: &str| {
        let other = format!("print_string \"{other}\"");
        linking_instead(&other, &Folder::with_program(look(nan)), "compare main.pcf --strict")
    };
    assert!(compare("0. /. 0.", "ab2").fails(5, "").output.contains("computed NaN"));
    compare("0. /. 0.", "ac2").fails(4, "");
    compare("-. nan", "ab2").fails(4, "");
    Folder::with_program(look("0. /. 0.")).pcf("compare main.pcf --strict").ok();
}

#[test]
fn endless_writers_do_not_end_a_batch_under_a_memory_limit() {
    let folder = Folder::with_program("1");
    for name in ["a.ml", "b.ml", "c.ml"] {
        let writes = "output_string o s; print_string s; prerr_string s";
        let start = "let o = open_out \"f\" let s = String.make 9000 'a'";
        folder.write(name, format!("{start} let () = while true do {writes} done"));
    }
    let report = folder.shell("ulimit -v 1000000; $PCF compare .").ok();
    assert!(report.ends_with("main.pcf: agrees\n1 agree, 3 inconclusive\n"), "{report}");
}
