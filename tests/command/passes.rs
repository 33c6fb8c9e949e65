//! Each pass, before and after, on a program in `tests/passes` that gives it work.

use crate::{Folder, cases, snapshot};

/// Whether only lazy programs go through the pass.
pub(crate) fn is_lazy(pass: &str) -> bool {
    let mut optimisations = pcf_middle::lazy::PHASES.iter().flat_map(|phase| phase.passes);
    ["normalise", "expand", "to-core"].contains(&pass)
        || optimisations.any(|lazy| lazy.name == pass)
}

#[test]
fn each_pass_does_what_its_snapshot_shows() {
    let cases = cases("tests/passes/all.cases");
    for name in pcf_middle::optimise::names() {
        assert!(cases.iter().any(|(pass, _)| pass == name), "the pass `{name}` has no case");
    }
    for (pass, program) in cases {
        let is_optimisation = pcf_middle::optimise::names().contains(&pass.as_str());
        let level = u8::from(is_optimisation);
        let language = match pass.as_str() {
            "wraps" => "--dialect ocaml",
            _ if is_lazy(&pass) => "--lazy",
            _ => "--dialect pcf",
        };
        let all = Folder::with_program(&program)
            .pcf(&format!("build main.pcf --emit passes --verify -O{level} {language}"))
            .ok();
        let forms: Vec<_> =
            all.split("==== after ").filter_map(|form| form.split_once("\n\n")).collect();
        let place = forms
            .iter()
            .position(|&(name, _)| name == pass)
            .unwrap_or_else(|| panic!("`{pass}` did nothing"));
        snapshot(
            "passes",
            &pass,
            &format!(
                "{program}\n==== before\n{}\n==== after\n{}",
                forms[place - 1].1,
                forms[place].1
            ),
        );
    }
}

#[test]
fn a_pass_can_be_left_out() {
    let folder = Folder::with_program(
        "let rec down n = if n = 0 then [] else n :: down (n - 1) ;; down (read_int ())",
    );
    assert!(folder.pcf("build main.pcf --emit hoisted").ok().contains("fill"));
    assert!(
        !folder.pcf("build main.pcf --emit hoisted --without holes,peel").ok().contains("fill")
    );
}

#[test]
fn the_name_of_a_retired_pass_is_accepted() {
    assert_eq!(Folder::with_program("1").pcf("run main.pcf --without handlers").ok(), "1\n");
}

#[test]
fn a_program_pays_only_for_the_library_that_it_uses() {
    let core = Folder::with_program("List.length [ 1 ]").pcf("build main.pcf --emit core").ok();
    assert_eq!(core.matches("let").count(), 3, "{core}");
}

#[test]
fn constant_data_is_static() {
    let folder = Folder::with_program("type t = A | B of int * t list ;; B (1, [ A; B (2, []) ])");
    assert!(!folder.pcf("build main.pcf --emit cminor -O0").ok().contains("new object"));
}

#[test]
fn constructors_that_share_an_arm_are_not_tested_for() {
    let folder = Folder::with_program(
        "type t = A | B | C | D
        let f t = match t with A | C | D -> 1 | B -> 2
        ;; List.map f [ A; B; C; D ]",
    );
    let cminor = folder.pcf("build main.pcf --emit cminor").ok();
    assert!(!cminor.contains("switch"), "{cminor}");
    assert_eq!(folder.pcf("run main.pcf").ok(), "[1; 2; 1; 1]\n");
}

#[test]
fn a_result_that_its_callers_store_is_not_flattened() {
    let folder = Folder::with_program(
        "type tree = Leaf | Node of tree * int * tree
        let rec insert x tree = match tree with
          | Leaf -> Node (Leaf, x, Leaf)
          | Node (left, y, right) ->
            if x < y then Node (insert x left, y, right) else Node (left, y, insert x right)
        ;; insert (read_int ()) (insert 2 (insert 1 Leaf))",
    );
    let hoisted = folder.pcf("build main.pcf --emit hoisted --without holes").ok();
    let heading = hoisted.lines().find(|line| line.starts_with("fun insert"));
    assert!(heading.is_some_and(|line| line.ends_with("): tree =")), "{hoisted}");
}
