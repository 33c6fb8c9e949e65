//! The transformations that Schmidt-Schauss proves correct for a calculus with letrec, case and
//! choice keep a lazy program's results. Each is tried at a random place in seeded random terms.

mod rules;
mod terms;

use fastrand::Rng;

use self::rules::Rule;
use self::terms::Term;
use crate::Folder;

const TERMS_FOR_EACH_RULE: usize = 40;

/// Terms that the rule applies to, each with the result of one application.
fn pairs(rule: Rule) -> impl Iterator<Item = (Term, Term)> {
    let pair = move |seed| {
        let mut random = Rng::with_seed(seed);
        let term = Term::random(&mut random);
        random.choice(term.rewrites(rule)).map(|rewritten| (term, rewritten))
    };
    (0..).filter_map(pair).take(TERMS_FOR_EACH_RULE)
}

/// In order, and with repeats.
fn results(term: &Term, command: &str) -> String {
    let ran = Folder::with_program(term.program()).pcf(&format!("{command} --lazy main.pcf"));
    if ran.output.is_empty() { ran.fails(3, "no result").output } else { ran.ok() }
}

fn keeps_results(rule: Rule) {
    let mut with_several = 0;
    for (before, after) in pairs(rule) {
        let expected = results(&before, "eval");
        for command in ["eval", "run"] {
            assert_eq!(results(&after, command), expected, "{command}:\n{before}\n{after}");
        }
        with_several += usize::from(expected.lines().count() > 1);
    }
    assert!(with_several >= TERMS_FOR_EACH_RULE / 2, "only {with_several} terms chose");
}

#[test]
fn beta_with_sharing_keeps_results() {
    keeps_results(rules::sharing_beta);
}

#[test]
fn copying_a_lambda_keeps_results() {
    keeps_results(rules::copy_lambda);
}

#[test]
fn let_floating_keeps_results() {
    keeps_results(rules::float_let);
}

#[test]
fn case_of_a_constructor_keeps_results() {
    keeps_results(rules::case_of_constructor);
}

#[test]
fn dropping_an_unused_binding_keeps_results() {
    keeps_results(rules::drop_unused);
}

#[test]
fn removing_an_indirection_keeps_results() {
    keeps_results(rules::remove_indirection);
}

/// The control. A copy chooses for itself, so it can add results, but it cannot lose one.
#[test]
fn copying_a_choice_does_not_keep_results() {
    let mut with_new_result = 0;
    for (before, after) in pairs(rules::copy_choice) {
        let (old, new) = (results(&before, "eval"), results(&after, "run"));
        assert!(old.lines().all(|result| new.contains(result)), "{before}\n{after}");
        with_new_result += usize::from(new.lines().any(|result| !old.contains(result)));
    }
    assert!(with_new_result >= 3, "only {with_new_result} terms showed a difference");
}
