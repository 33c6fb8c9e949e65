//! The proof calculus: all the partial values `t` for which `e → t` has a proof of bounded depth.

use std::collections::{BTreeMap, BTreeSet};

use super::programs::{EXTRA, Program, Term};

/// How deep uses of the rule OR may nest.
const DEPTH: usize = 12;

/// A term has exponentially many approximations, so a search gives up after this many.
const MOST_VALUES: usize = 20_000;

type Substitution = BTreeMap<usize, Term>;

/// `None` if a bound was reached, so that the set could be incomplete.
pub(super) fn denotation(program: &Program, expression: &Term) -> Option<BTreeSet<Term>> {
    Prover { program, allowance: MOST_VALUES }.values(expression, DEPTH)
}

struct Prover<'a> {
    program: &'a Program,
    allowance: usize,
}

impl Prover<'_> {
    fn values(&mut self, expression: &Term, depth: usize) -> Option<BTreeSet<Term>> {
        // B: anything reduces to bottom.
        let mut values = BTreeSet::from([Term::Bottom]);
        match expression {
            Term::Bottom => {}
            // RR: a variable reduces to itself.
            Term::Variable(_) => _ = values.insert(expression.clone()),
            // DC: a constructor's arguments reduce on their own.
            Term::Constructor(name, arguments) => values.extend(
                self.tuples(arguments, depth)?
                    .into_iter()
                    .map(|fields| Term::Constructor(name, fields)),
            ),
            // OR: the arguments reduce to an instance of a rule's left side, and its right side
            // goes on from there. Only values are substituted, which is what makes the choice at
            // call time.
            Term::Call(function, arguments) => {
                for tuple in self.tuples(arguments, depth)? {
                    for (patterns, right) in &self.program.functions[*function] {
                        for instance in instances(patterns, &tuple, right) {
                            values.extend(self.values(&instance, depth.checked_sub(1)?)?);
                        }
                    }
                }
            }
        }
        Some(values)
    }

    /// Each way to take one value of each expression.
    fn tuples(&mut self, expressions: &[Term], depth: usize) -> Option<Vec<Vec<Term>>> {
        let mut tuples = vec![Vec::new()];
        for expression in expressions {
            let values = self.values(expression, depth)?;
            self.allowance = self.allowance.checked_sub(tuples.len() * values.len())?;
            let extend = |start: &Vec<Term>| {
                Vec::from_iter(
                    values.iter().map(|last| [start, std::slice::from_ref(last)].concat()),
                )
            };
            tuples = tuples.iter().flat_map(extend).collect();
        }
        Some(tuples)
    }
}

fn matches(patterns: &[Term], values: &[Term], substitution: &mut Substitution) -> bool {
    patterns.iter().zip(values).all(|pair| match pair {
        (Term::Variable(number), value) => substitution.insert(*number, value.clone()).is_none(),
        (Term::Constructor(wanted, patterns), Term::Constructor(name, fields)) => {
            wanted == name && matches(patterns, fields, substitution)
        }
        _ => false,
    })
}

/// The right side under each substitution that makes the patterns into these values.
fn instances(patterns: &[Term], values: &[Term], right: &Term) -> BTreeSet<Term> {
    let mut substitution = Substitution::new();
    if !matches(patterns, values, &mut substitution) {
        return BTreeSet::new();
    }
    let instance = |name| {
        substitution.insert(EXTRA, Term::Constructor(name, Vec::new()));
        right.map(&|part| {
            if let Term::Variable(number) = part { substitution.get(number).cloned() } else { None }
        })
    };
    ["A", "B"].map(instance).into()
}
