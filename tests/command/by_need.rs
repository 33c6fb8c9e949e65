//! The strict interpreter as an oracle for the flat form. Every lazy stage starts from that form,
//! so `pcf compare` cannot see a mistake in making it.

use fastrand::Rng;

use crate::Folder;

/// Over `int option * int list`. Each binds `n` or leaves it as it was.
const PATTERNS: [&str; 14] = [
    "_",
    "(_, _)",
    "whole",
    "(None, _)",
    "(Some n, _)",
    "(Some 1, [])",
    "(_, [ n ])",
    "(_, n :: 2 :: _)",
    "((None | Some 2), _ :: _)",
    "((Some n, []) | (_, n :: _))",
    "((_, _) | (None, []))",
    "((Some (1 | 2 as n), _) as whole)",
    "(((_, [ _; n ]) | (Some n, _)) as whole)",
    "(_ as first, ([] as second))",
];
const GUARDS: [&str; 5] = ["", "", " when n = 1", " when n <> 2", " when false"];
const SCRUTINEES: [&str; 3] = ["pair", "(fst pair, snd pair)", "(fun p -> p) pair"];

#[test]
fn a_lazy_match_picks_the_arm_that_a_strict_one_does() {
    let mut random = Rng::with_seed(0);
    let mut function = || {
        let arms = (0..random.usize(1..5)).map(|number| {
            let (pattern, guard) =
                (random.choice(PATTERNS).unwrap(), random.choice(GUARDS).unwrap());
            format!("| {pattern}{guard} -> 10 * {number} + n ")
        });
        let arms: String = arms.collect();
        format!(
            "(fun pair -> match {} with {arms}| _ -> -1);\n",
            random.choice(SCRUTINEES).unwrap()
        )
    };
    let functions: String = (0..600).map(|_| function()).collect();
    let program = format!(
        "let n = 3
         let with_lists first = List.map (fun l -> (first, l)) [ []; [ 1 ]; [ 1; 2 ]; [ 2; 1 ] ]
         let pairs = with_lists None @ with_lists (Some 1) @ with_lists (Some 2)
         ;; List.map (fun f -> List.map f pairs) [ {functions} ]"
    );
    let expected = Folder::with_program(&program).pcf("eval main.pcf").ok();
    for keyword in ["match", "fmatch"] {
        let folder = Folder::with_program(program.replace("match", keyword));
        assert!(folder.pcf("eval --lazy --verify main.pcf").ok() == expected, "{keyword} differs");
    }
}
