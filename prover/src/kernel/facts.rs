//! What the branches so far say of the terms: an interval for a number, and for a test the answers
//! that are still possible.

use pcf_ir::service::Service;

use super::arithmetic::{Interval, evaluate};
use super::map::Map;
use super::terms::{Operands, Term, Terms};
use crate::language::{
    Access, Condition, EQUAL, GREATER, Head, LESS, NO, Outcomes, Test, UNORDERED, Word, YES,
};

/// How far into a term a fact is followed.
const DEEPEST: usize = 16;
/// And how far a term is computed again from what is known of its parts.
const DEEPEST_SETTLED: usize = 5;

const LONGEST_BY_BYTES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Fact {
    Between(i64, i64),
    Among(Outcomes),
}

#[derive(Clone, Default)]
pub(super) struct Facts(Map<Fact>);

/// The path cannot be taken.
pub(super) struct Impossible;

fn mirrored(outcomes: Outcomes) -> Outcomes {
    outcomes & (EQUAL | UNORDERED) | (outcomes & LESS) << 2 | (outcomes & GREATER) >> 2
}

/// So that one question is asked in one way.
fn sorted(
    condition @ Condition { test, operands: [left, right], outcomes }: Condition<Term>,
) -> Condition<Term> {
    match test {
        Test::Order | Test::FloatOrder | Test::Same if left > right => {
            Condition { test, operands: [right, left], outcomes: mirrored(outcomes) }
        }
        _ => condition,
    }
}

fn when(holds: bool, outcomes: Outcomes) -> Outcomes {
    if holds { outcomes } else { 0 }
}

impl Facts {
    pub(super) fn interval(&self, terms: &Terms, term: Term) -> Interval {
        match (self.0.get(term), terms.head(term)) {
            (_, Head::Number(number)) => Interval::new(number, number),
            (Some(Fact::Between(low, high)), _) => Interval::new(low, high),
            (_, Head::Length) => Interval::LENGTH,
            _ => Interval::ANY,
        }
    }

    pub(super) fn narrow(
        &mut self,
        terms: &Terms,
        term: Term,
        to: Interval,
    ) -> Result<(), Impossible> {
        self.narrow_to_depth(terms, term, to, DEEPEST)
    }

    fn narrow_to_depth(
        &mut self,
        terms: &Terms,
        term: Term,
        to: Interval,
        depth: usize,
    ) -> Result<(), Impossible> {
        let old = self.interval(terms, term);
        let new = old.meet(to);
        if new.is_empty() {
            return Err(Impossible);
        } else if new == old {
            return Ok(());
        }
        self.0.insert(term, Fact::Between(new.low as i64, new.high as i64));
        if let (Head::Word(word), &[left, right], 1..) =
            (terms.head(term), terms.operands(term), depth)
        {
            let operand = Interval::operand(word, new, terms.as_number(right));
            self.narrow_to_depth(terms, left, operand, depth - 1)?;
            if word == Word::Or {
                self.narrow_to_depth(terms, right, operand, depth - 1)?;
            }
        }
        Ok(())
    }

    /// Works out the interval of an operation's result. Its divisor is not 0.
    pub(super) fn propagate(&mut self, terms: &Terms, result: Term) -> Result<(), Impossible> {
        let (Head::Word(word), &[left, right]) = (terms.head(result), terms.operands(result))
        else {
            return Ok(());
        };
        let exact = Interval::exact(word, self.interval(terms, left), self.interval(terms, right));
        let fits = exact.is_within(Interval::ANY)
            || self.recorded(terms, Test::Fits(word), [left, right]) == YES;
        if fits { self.narrow_to_depth(terms, result, exact, 0) } else { Ok(()) }
    }

    fn recorded(&self, terms: &Terms, test: Test, operands: [Term; 2]) -> Outcomes {
        match terms.find(Head::Test(test), &operands).and_then(|term| self.0.get(term)) {
            Some(Fact::Among(outcomes)) => outcomes,
            _ => Outcomes::MAX,
        }
    }

    /// The literal that these terms have been found to equal.
    fn literal(&self, terms: &Terms, subject: &[Term]) -> Option<Term> {
        let found = self.interval(terms, terms.find(Head::Literal, subject)?);
        found.only().map(|literal| literal as Term)
    }

    /// If a float or a string is compared with a literal: the terms that say which, and the literal.
    fn against_literal(terms: &Terms, test: Test, operands: [Term; 2]) -> Option<(Operands, Term)> {
        [operands, [operands[1], operands[0]]].into_iter().find_map(|[one, other]| {
            match (test, terms.head(one), terms.operands(one), terms.head(other)) {
                (Test::FloatOrder, _, _, Head::Float(_)) => Some(([one][..].into(), other)),
                (
                    Test::Order,
                    Head::Service(Service::CompareStrings),
                    &[string, literal, memory],
                    Head::Number(0),
                ) if matches!(terms.head(literal), Head::Text(_)) => {
                    Some(([string, memory][..].into(), literal))
                }
                _ => None,
            }
        })
    }

    /// Whether a string, in some state of memory, is this literal. Its bytes may show that.
    fn is_literal(&self, terms: &Terms, subject: &[Term], literal: Term) -> Option<bool> {
        if let Some(known) = self.literal(terms, subject) {
            return Some(known == literal);
        }
        let is = |term: Option<Term>, number: usize| {
            let number = terms.find(Head::Number(number as i64), &[])?;
            self.decide(terms, Condition::order(term?, EQUAL, number))
        };
        let text = terms.as_text(literal)?;
        let bytes = (0..).zip(text).take(LONGEST_BY_BYTES).map(|(index, &byte)| {
            let index = terms.find(Head::Number(index), &[])?;
            is(terms.find(Head::Load(Access::Byte), &[subject[0], index, subject[1]]), byte.into())
        });
        let mut all = (text.len() <= LONGEST_BY_BYTES).then_some(true);
        for answer in bytes.chain([is(terms.find(Head::Length, &subject[..1]), text.len())]) {
            match answer {
                Some(false) => return Some(false),
                Some(true) => {}
                None => all = None,
            }
        }
        all
    }

    /// The operands are sorted.
    fn possible(&self, terms: &Terms, test: Test, operands @ [left, right]: [Term; 2]) -> Outcomes {
        let [one, other] = operands.map(|operand| self.interval(terms, operand));
        let derived = match test {
            Test::Order if left == right => EQUAL,
            Test::Order => {
                let is_literal = Self::against_literal(terms, test, operands)
                    .and_then(|(subject, literal)| self.is_literal(terms, &subject, literal));
                let by_intervals = when(one.low < other.high, LESS)
                    | when(!one.meet(other).is_empty(), EQUAL)
                    | when(one.high > other.low, GREATER);
                is_literal.map_or(by_intervals, |is| by_intervals & if is { EQUAL } else { !EQUAL })
            }
            Test::FloatOrder => {
                match operands
                    .map(|operand| terms.head(self.literal(terms, &[operand]).unwrap_or(operand)))
                {
                    [Head::Float(left), Head::Float(right)] => f64::from_bits(left)
                        .partial_cmp(&f64::from_bits(right))
                        .map_or(UNORDERED, |order| 1 << (order as i8 + 1)),
                    _ => LESS | EQUAL | GREATER | UNORDERED,
                }
            }
            Test::Fits(word) => {
                let exact = Interval::exact(word, one, other);
                let may_fit = word == Word::Divide || !exact.meet(Interval::ANY).is_empty();
                when(may_fit, YES) | when(!exact.is_within(Interval::ANY), NO)
            }
            Test::Within => {
                let is_below = self.decide(terms, Condition::order(left, LESS, right));
                when(one.high >= 0 && is_below != Some(false), YES)
                    | when(one.low < 0 || is_below != Some(true), NO)
            }
            Test::Same | Test::Shared if left == right => YES,
            Test::Readable if matches!(terms.head(left), Head::Construct(_)) => YES,
            Test::Same | Test::Shared | Test::Readable | Test::Role(_) => YES | NO,
        };
        derived & self.recorded(terms, test, operands)
    }

    /// Whether the condition holds, if that is known. On an impossible path it does.
    pub(super) fn decide(&self, terms: &Terms, condition: Condition<Term>) -> Option<bool> {
        let Condition { test, operands, outcomes } = sorted(condition);
        let possible = self.possible(terms, test, operands);
        if possible & !outcomes == 0 {
            Some(true)
        } else {
            (possible & outcomes == 0).then_some(false)
        }
    }

    pub(super) fn assume(
        &mut self,
        terms: &mut Terms,
        condition: Condition<Term>,
    ) -> Result<(), Impossible> {
        let Condition { test, operands: operands @ [left, right], outcomes } = sorted(condition);
        let possible = self.possible(terms, test, operands);
        let remaining = possible & outcomes;
        if remaining == 0 {
            return Err(Impossible);
        } else if remaining != possible {
            self.0.insert(terms.raw(Head::Test(test), &operands), Fact::Among(remaining));
        }
        if let (EQUAL, Some((subject, literal))) =
            (remaining, Self::against_literal(terms, test, operands))
        {
            self.0.insert(
                terms.raw(Head::Literal, &subject),
                Fact::Between(literal.into(), literal.into()),
            );
        }
        match (test, remaining) {
            (Test::Order, _) => {
                let [one, other] = operands.map(|operand| self.interval(terms, operand));
                self.narrow(terms, left, given(one, remaining, other))?;
                self.narrow(terms, right, given(other, mirrored(remaining), one))
            }
            (Test::Within, YES) => {
                self.narrow(terms, left, Interval::new(0, i64::MAX))?;
                self.assume(terms, Condition::order(left, LESS, right))
            }
            _ => Ok(()),
        }
    }

    /// The term, with its choices made and its numbers computed as far as the facts allow.
    pub(super) fn settle(&self, terms: &mut Terms, term: Term) -> Term {
        if let (Head::Select(outcomes), &[left, right, then, otherwise]) =
            (terms.head(term), terms.operands(term))
        {
            let holds = self.decide(terms, Condition::order(left, outcomes, right));
            return holds.map_or(term, |holds| if holds { then } else { otherwise });
        }
        self.value(terms, term, DEEPEST_SETTLED).map_or(term, |number| terms.number(number))
    }

    fn value(&self, terms: &Terms, term: Term, depth: usize) -> Option<i64> {
        self.interval(terms, term).only().or_else(|| {
            match (terms.head(term), terms.operands(term)) {
                (Head::Word(word), &[left, right]) if depth > 0 => evaluate(
                    word,
                    self.value(terms, left, depth - 1)?,
                    self.value(terms, right, depth - 1)?,
                ),
                _ => None,
            }
        })
    }

    /// The facts that `other` does not imply, each weakened until it does.
    fn weakened(&self, other: &Self) -> impl Iterator<Item = (Term, Option<Fact>)> + use<> {
        self.0.differences(&other.0).into_iter().filter_map(|(term, mine, theirs)| {
            let both = match (mine, theirs) {
                (Fact::Between(low, high), Some(Fact::Between(other_low, other_high))) => {
                    Some(Fact::Between(low.min(other_low), high.max(other_high)))
                }
                (Fact::Among(these), Some(Fact::Among(those))) => Some(Fact::Among(these | those)),
                _ => None,
            };
            (both != Some(mine)).then_some((term, both))
        })
    }

    /// Keeps what holds on the other path too.
    pub(super) fn merge(&mut self, other: &Self) {
        self.weakened(other).for_each(|(term, fact)| self.0.set(term, fact));
    }

    pub(super) fn missing_from(&self, other: &Self) -> Vec<Term> {
        self.weakened(other).map(|(term, _)| term).collect()
    }

    pub(super) fn forget(&mut self, term: Term) {
        self.0.set(term, None);
    }
}

/// The part of `this` that can be in one of these orders to something in `other`.
fn given(this: Interval, outcomes: Outcomes, other: Interval) -> Interval {
    let parts = [
        (LESS, Interval::new(i64::MIN, other.high - 1)),
        (EQUAL, other),
        (GREATER, Interval::new(other.low + 1, i64::MAX)),
    ];
    let allowed = parts.into_iter().filter(|(order, _)| order & outcomes != 0);
    allowed.fold(Interval::EMPTY, |all, (_, part)| all.join(this.meet(part)))
}
