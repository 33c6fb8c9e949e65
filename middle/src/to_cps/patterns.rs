//! Binding variables, and matching one pattern at a time.

use pcf_frontend::core::{self, Literal, Pattern, PatternKind};
use pcf_frontend::limits::deeper;

use pcf_ir::hints::Origin;
use pcf_ir::hints::Source;

use super::builder::TEMPORARY;
use super::{Converter, Meaning};
use crate::cps::{Atom, Exit, Label, Test};
use crate::operator::Comparison;

impl Converter<'_> {
    /// A temporary takes the name of the first variable that stands for it.
    pub(super) fn bind(&mut self, variable: core::Variable, meaning: Meaning) {
        if let Meaning::Value(Atom::Variable(value)) = meaning
            && &*self.program.variables[value].name == TEMPORARY
        {
            self.program.variables[value].name = self.terms[variable].name.clone();
        }
        if let Meaning::Value(Atom::Variable(value)) = meaning {
            self.program
                .hint(|hints| _ = hints.variables.entry(value).or_insert(Source::Core(variable)));
        }
        self.meanings[variable] = Some(meaning);
    }

    /// The variables that the pattern binds and the program uses.
    pub(super) fn used_in(&self, pattern: Pattern) -> Vec<core::Variable> {
        self.terms
            .variables_in(pattern)
            .into_iter()
            .filter(|&variable| self.used.contains(variable))
            .collect()
    }

    /// Goes on with the pattern's variables bound; it is an error if the value does not match.
    pub(super) fn bind_pattern(&mut self, pattern: Pattern, value: Atom) {
        if self.terms.is_irrefutable(&self.source_types, pattern) {
            return self
                .unpack(pattern, value)
                .into_iter()
                .for_each(|(variable, part)| self.bind(variable, Meaning::Value(part)));
        }
        let outer = std::mem::replace(&mut self.position, self.terms[pattern].position);
        let matched =
            self.dispatch(value, &[(pattern, None)])[0].expect("some value matches any pattern");
        self.switch_to(matched);
        self.position = outer;
    }

    /// The values of an irrefutable pattern's variables, in the order of [`Self::used_in`].
    pub(super) fn unpack(&mut self, pattern: Pattern, value: Atom) -> Vec<(core::Variable, Atom)> {
        let mut bound = Vec::new();
        self.test(pattern, value, None, &mut bound);
        bound
    }

    /// Tests a pattern from left to right, with no sharing, and goes on if it matches. Only an
    /// irrefutable one may have no label for `otherwise`.
    pub(super) fn test(
        &mut self,
        pattern: Pattern,
        value: Atom,
        otherwise: Option<Label>,
        bound: &mut Vec<(core::Variable, Atom)>,
    ) {
        let node = &self.terms[pattern];
        let failure = || otherwise.expect("a refutable pattern has somewhere to fail to");
        deeper(|| match &node.kind {
            PatternKind::Any => {}
            PatternKind::As(inner, variable) => {
                bound.extend(self.used.contains(*variable).then_some((*variable, value)));
                self.test(*inner, value, otherwise, bound);
            }
            PatternKind::Literal(literal) => self.require_literal(value, literal, failure()),
            PatternKind::Construct(tag, fields) => {
                if self.source_types.constructor_count(node.ty) > 1 {
                    let next = self.block();
                    self.case(value, node.ty, &[(*tag, next)], otherwise);
                    self.switch_to(next);
                }
                for (index, &field) in fields
                    .iter()
                    .enumerate()
                    .filter(|&(_, &field)| !matches!(self.terms[field].kind, PatternKind::Any))
                {
                    let part = self.field(value, node.ty, *tag, index);
                    self.test(field, part, otherwise, bound);
                }
            }
            PatternKind::Or(alternatives) => {
                let variables = self.used_in(pattern);
                let (matched, values) = self.join(&variables);
                for (place, &alternative) in alternatives.iter().enumerate() {
                    if place > 0 {
                        self.mark(Origin::Trying(alternative));
                    }
                    let (next, mut found) = (self.block(), Vec::new());
                    self.test(alternative, value, Some(next), &mut found);
                    self.finish(Exit::goto(matched, in_order(&variables, found)));
                    self.switch_to(next);
                }
                self.finish(Exit::goto(failure(), Vec::new()));
                self.switch_to(matched);
                self.mark(Origin::Matched(pattern));
                bound.extend(variables.into_iter().zip(values));
            }
        });
    }

    /// A block with a parameter for each variable.
    pub(super) fn join(&mut self, variables: &[core::Variable]) -> (Label, Vec<Atom>) {
        let parameter = |&variable: &core::Variable| {
            let ty = self.ty(self.terms[variable].ty);
            self.program.variable(&self.terms[variable].name, ty)
        };
        let parameters: Vec<_> = variables.iter().map(parameter).collect();
        let values = crate::cps::atoms(&parameters);
        (self.block_with(parameters), values)
    }

    pub(super) fn require_literal(&mut self, value: Atom, literal: &Literal, otherwise: Label) {
        let operands = [value, self.literal(literal)];
        let labels = [self.block(), otherwise];
        let exit = match literal {
            Literal::Number(_) | Literal::Char(_) => Exit::If(Comparison::Equal, operands, labels),
            Literal::Float(_) => Exit::Test(Test::Float(Comparison::Equal), operands, labels),
            Literal::String(text) => {
                self.match_string(value, &[(text, labels[0])], otherwise);
                return self.switch_to(labels[0]);
            }
        };
        self.finish(exit);
        self.switch_to(labels[0]);
    }
}

/// The values that were found for these variables.
pub(super) fn in_order(
    variables: &[core::Variable],
    found: Vec<(core::Variable, Atom)>,
) -> Vec<Atom> {
    let found: rustc_hash::FxHashMap<_, _> = found.into_iter().collect();
    variables.iter().map(|variable| found[variable]).collect()
}
