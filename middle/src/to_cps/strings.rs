//! Telling strings apart. Their lengths come first, and a match then goes by single bytes.
//!
//! ```text
//! match s with "do" -> … | "to" -> …   ==>   case length s of 2 -> case s[0] of 'd' -> s[1] = 'o' …
//! ```

use std::collections::BTreeMap;

use super::Converter;
use crate::cps::{Array, Atom, Continuation, Exit, Label, Type};
use crate::operator::{Comparison, Service};

/// A longer literal is compared by the runtime.
const LONGEST_IN_LINE: usize = 8;

type Case<'a> = (&'a [u8], Label);

fn grouped<'a>(cases: &[Case<'a>], key: impl Fn(&[u8]) -> i64) -> BTreeMap<i64, Vec<Case<'a>>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    cases.iter().for_each(|&case| groups.entry(key(case.0)).or_default().push(case));
    groups
}

impl Converter<'_> {
    fn length(&mut self, string: Atom) -> Atom {
        self.service(Type::INT, Service::StringLength, &[string])
    }

    fn byte(&mut self, string: Atom, place: usize) -> Atom {
        self.array(Type::INT, Array::Get, &[string, Atom::Number(place as i64)])
    }

    /// Goes on if the two are equally long, and otherwise passes 1 to `next`.
    pub(super) fn require_equal_lengths(&mut self, strings: [Atom; 2], next: Continuation) {
        let (lengths, different) = (
            strings.map(|string| self.length(string)),
            self.exit_block(Exit::Jump(next, vec![Atom::Number(1)])),
        );
        self.require(Comparison::Equal, lengths, different);
    }

    /// The literals must differ.
    pub(super) fn match_string(&mut self, string: Atom, cases: &[Case], otherwise: Label) {
        let length = self.length(string);
        self.branch_to_groups(
            string,
            length,
            grouped(cases, |text| text.len() as i64),
            &[],
            otherwise,
        );
    }

    /// The bytes at the `known` places have been tested.
    fn branch_to_groups(
        &mut self,
        string: Atom,
        key: Atom,
        groups: BTreeMap<i64, Vec<Case>>,
        known: &[usize],
        otherwise: Label,
    ) {
        let labels: Vec<_> = groups.keys().map(|&key| (key, self.block())).collect();
        self.finish(Exit::Case(key, labels.clone(), Some(otherwise)));
        for ((_, label), cases) in labels.into_iter().zip(groups.into_values()) {
            self.switch_to(label);
            self.choose_among(string, &cases, known, otherwise);
        }
    }

    fn choose_among(&mut self, string: Atom, cases: &[Case], known: &[usize], otherwise: Label) {
        let (text, label) = cases[0];
        if text.len() > LONGEST_IN_LINE {
            return self.compare_in_turn(string, cases, otherwise);
        }
        let differences = cases
            .get(1)
            .into_iter()
            .flat_map(|(other, _)| (0..text.len()).filter(|&place| text[place] != other[place]));
        let choices = differences.map(|place| (place, grouped(cases, |text| text[place].into())));
        if let Some((place, groups)) = choices.max_by_key(|(_, groups)| groups.len()) {
            let byte = self.byte(string, place);
            return self.branch_to_groups(
                string,
                byte,
                groups,
                &[known, &[place]].concat(),
                otherwise,
            );
        }
        for place in (0..text.len()).filter(|place| !known.contains(place)) {
            let byte = self.byte(string, place);
            self.require(Comparison::Equal, [byte, Atom::Number(text[place].into())], otherwise);
        }
        self.finish(Exit::goto(label, Vec::new()));
    }

    fn compare_in_turn(&mut self, string: Atom, cases: &[Case], otherwise: Label) {
        for &(text, label) in cases {
            let literal = self.string(text);
            let order = self.service(Type::INT, Service::CompareStrings, &[string, literal]);
            self.require(Comparison::NotEqual, [order, Atom::Number(0)], label);
        }
        self.finish(Exit::goto(otherwise, Vec::new()));
    }
}
