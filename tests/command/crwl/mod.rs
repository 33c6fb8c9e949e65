//! CRWL, the logic of call-time choice (González-Moreno and others; here as López-Fraguas, Merz and
//! Rodríguez-Hortalá give it), as an oracle for first-order lazy programs.

mod programs;
mod proofs;

use std::collections::BTreeSet;

use fastrand::Rng;

use self::programs::{Program, Term};
use self::proofs::denotation;
use crate::Folder;

const PROGRAMS: usize = 60;

/// Programs with their denotations, where those are small enough to list.
fn samples() -> impl Iterator<Item = (Program, BTreeSet<Term>, Rng)> {
    let sample = |seed| {
        let mut random = Rng::with_seed(seed);
        let program = Program::random(&mut random);
        let values = denotation(&program, &program.goal)?;
        // Most random goals have one value or none, which says little about choice.
        (total(&values).len() > 1 || seed % 16 == 0).then_some((program, values, random))
    };
    (0..).filter_map(sample).take(PROGRAMS)
}

fn total(values: &BTreeSet<Term>) -> BTreeSet<String> {
    values.iter().filter(|value| value.is_total()).map(Term::to_string).collect()
}

/// What the native executable prints for all of these goals together.
fn results(program: &Program, goals: &[Term]) -> BTreeSet<String> {
    let ran = Folder::with_program(program.source(goals)).pcf("run --lazy main.pcf");
    let output =
        if ran.output.is_empty() { ran.fails(3, "every branch failed").output } else { ran.ok() };
    output.lines().map(str::to_owned).collect()
}

#[test]
fn the_total_values_are_the_compiled_results() {
    for (program, values, _) in samples() {
        let goal = std::slice::from_ref(&program.goal);
        assert_eq!(results(&program, goal), total(&values), "{}", program.source(goal));
    }
}

/// A larger expression has all the values of a smaller one, and with each value all that are
/// smaller.
#[test]
fn polarity_holds() {
    let mut with_fewer = 0;
    for (program, values, mut random) in samples() {
        let mut smaller = values
            .iter()
            .flat_map(|value| (0..value.size()).map(|place| value.with(place, &Term::Bottom)));
        assert!(smaller.all(|value| values.contains(&value)));

        let goal = [program.goal.with(random.usize(1..program.goal.size()), &Term::Bottom)];
        let fewer = denotation(&program, &goal[0]).unwrap();
        assert!(fewer.is_subset(&values), "{}", program.source(&goal));
        assert_eq!(results(&program, &goal), total(&fewer), "{}", program.source(&goal));
        with_fewer += usize::from(fewer.len() < values.len());
    }
    assert!((5..PROGRAMS).contains(&with_fewer), "{with_fewer} goals lost values");
}

/// An expression in a context means what its values in that context mean, taken together.
#[test]
fn compositionality_holds() {
    for (program, values, mut random) in samples() {
        let place = random.usize(1..program.goal.size());
        let inner = denotation(&program, program.goal.parts()[place]).unwrap();
        let goals: Vec<_> = inner.iter().map(|value| program.goal.with(place, value)).collect();
        let union: BTreeSet<_> =
            goals.iter().flat_map(|goal| denotation(&program, goal).unwrap()).collect();
        assert!(union == values, "{}", program.source(&goals));
        assert_eq!(results(&program, &goals), total(&values), "{}", program.source(&goals));
    }
}

/// The example that tells call-time choice from run-time choice.
#[test]
fn the_oracle_shares_a_choice_and_is_lazy() {
    use Term::*;
    let [a, b] = ["A", "B"].map(|name| Constructor(name, Vec::new()));
    let coin = vec![(Vec::new(), a), (Vec::new(), b)];
    let twice = vec![(vec![Variable(0), Variable(1)], Constructor("P", vec![Variable(0); 2]))];
    let goal = Call(1, vec![Call(0, Vec::new()), Bottom]);
    let program = Program { functions: vec![coin, twice], goal };
    let values = denotation(&program, &program.goal).unwrap();
    assert_eq!(Vec::from_iter(total(&values)), ["P (A, A)", "P (B, B)"]);
}
