//! When a value of the program before and one of the program after are related.
//!
//! Numbers are related if equal, and data if its parts are. Two closures are related if calls of
//! them with related arguments do the same, which becomes a goal of its own.

use pcf_ir::deeper;
use pcf_ir::types::Tag;

use super::facts::Facts;
use super::plan::{Link, Pattern};
use super::terms::{Operands, Term};
use super::{Goal, Halt, Kernel, Outcome};
use crate::language::{FunctionId, Head, Side, Test, field_key};

impl Kernel<'_> {
    /// Does the work, and if that fails takes back the goals that it has set.
    pub(super) fn attempt(&mut self, work: impl FnOnce(&mut Self) -> bool) -> bool {
        let (goals, related) = (self.found.len(), self.related.len());
        let holds = work(self);
        if !holds {
            self.found.truncate(goals);
            self.related.truncate(related);
        }
        holds
    }

    pub(super) fn relate_all(&mut self, facts: &Facts, before: &[Term], after: &[Term]) -> bool {
        before.len() == after.len()
            && before.iter().zip(after).all(|(&before, &after)| self.relate(facts, before, after))
    }

    pub(super) fn relate(&mut self, facts: &Facts, before: Term, after: Term) -> bool {
        self.relate_parts(before, after) || {
            let [before, after] = [before, after].map(|term| facts.settle(&mut self.terms, term));
            self.relate_parts(before, after)
        }
    }

    /// This uses no facts, so what it finds holds on every path.
    fn relate_parts(&mut self, before: Term, after: Term) -> bool {
        if before == after || self.related.contains(&[before, after]) {
            return true;
        }
        let are_alike = match [before, after].map(|term| self.terms.head(term)) {
            [head @ (Head::Construct(_) | Head::Select(_) | Head::Field { .. }), other] => {
                head == other
            }
            [Head::Closure { function, ty, .. }, Head::Construct(tag)] => self
                .plan
                .members
                .get(&ty)
                .is_some_and(|members| members.get(tag as usize) == Some(&function)),
            [
                Head::Closure { side: Side::Before, ty, .. },
                Head::Closure { side: Side::After, ty: other, .. },
            ] => {
                let is_callable = !self.plan.members.contains_key(&ty)
                    && (ty == other || !self.setting.shares_types);
                self.found.extend(is_callable.then_some(Goal::Closures([before, after])));
                return is_callable;
            }
            _ => false,
        };
        let [these, those] = [before, after].map(|term| Operands::from(self.terms.operands(term)));
        let holds = are_alike
            && these.len() == those.len()
            && deeper(|| {
                these.into_iter().zip(those).all(|(this, that)| self.relate_parts(this, that))
            });
        if holds {
            self.related.insert([before, after]);
        }
        holds
    }

    /// Whether the value has the pattern, with these terms in its places. Adds the fixed parts to a list.
    pub(super) fn fits(
        &mut self,
        facts: &Facts,
        before: Term,
        pattern: &Pattern,
        places: &[Term],
        fixed: &mut Vec<Term>,
    ) -> bool {
        match pattern {
            Pattern::Unused => true,
            Pattern::Fixed => {
                fixed.push(before);
                true
            }
            Pattern::Place(place) => {
                places.get(*place).is_some_and(|&after| self.relate(facts, before, after))
            }
            Pattern::Wrapped(place) => {
                places.get(*place).is_some_and(|&after| before == self.wrapped(after))
            }
            Pattern::LowBits(place) => {
                places.get(*place).is_some_and(|&after| self.wrapped(before) == self.wrapped(after))
            }
            Pattern::Built(head, parts) => {
                let operands: Operands = match *head {
                    head if head == self.terms.head(before) => self.terms.operands(before).into(),
                    // The program after has read these fields, and has had to show that it may.
                    Head::Construct(tag)
                        if self.setting.is_extensional && !self.is_read_as_cell(before, tag) =>
                    {
                        let field = |index| Head::Field { tag, index, count: parts.len() };
                        let fields =
                            (0..parts.len()).map(|index| self.terms.find(field(index), &[before]));
                        let is_read =
                            |field: &Term| parts.iter().any(|part| mentions(part, places, *field));
                        fields.flatten().filter(is_read).collect()
                    }
                    _ => return false,
                };
                let is_whole = operands.len() == parts.len()
                    && (*head == self.terms.head(before) || !parts.is_empty());
                is_whole
                    && operands
                        .into_iter()
                        .zip(parts)
                        .all(|(operand, part)| self.fits(facts, operand, part, places, fixed))
            }
        }
    }

    /// A cell is more than its fields, and reading one needs leave.
    fn is_read_as_cell(&self, value: Term, tag: Tag) -> bool {
        let key = self.terms.find(Head::Number(field_key(tag, 0)), &[]);
        key.and_then(|key| self.terms.find(Head::Test(Test::Readable), &[value, key])).is_some()
    }

    /// A value with the pattern.
    pub(super) fn instance(
        &mut self,
        pattern: &Pattern,
        places: &[Term],
        fixed: &mut dyn Iterator<Item = Term>,
    ) -> Outcome<Term> {
        match pattern {
            Pattern::Unused => Some(self.terms.symbol(&self.unused.clone())),
            Pattern::Fixed => fixed.next(),
            Pattern::Place(place) => places.get(*place).copied(),
            Pattern::Wrapped(place) => places.get(*place).map(|&after| self.wrapped(after)),
            Pattern::LowBits(place) => places.get(*place).map(|&after| {
                let unknown = self.terms.symbol(&self.unused.clone());
                self.terms.raw(Head::LowBits, &[after, unknown])
            }),
            Pattern::Built(head, parts) => {
                let parts: Operands = parts
                    .iter()
                    .map(|part| self.instance(part, places, fixed))
                    .collect::<Outcome<_>>()?;
                Some(self.terms.raw(*head, &parts))
            }
        }
        .ok_or_else(Halt::ill_formed)
    }

    /// Whether the calls' arguments are as the link says. That the link holds becomes a goal.
    pub(super) fn relate_calls(
        &mut self,
        facts: &Facts,
        link: &Link,
        functions: [FunctionId; 2],
        [before, after]: [&[Term]; 2],
    ) -> bool {
        let mut fixed = [Vec::new(), Vec::new()];
        let holds = link
            .function
            .map_or(self.plan.unfolded.contains(&functions[0]), |own| own == functions[0])
            && link.parameters.len() == before.len()
            && self.attempt(|this| {
                let mut pairs = before.iter().zip(&link.parameters);
                pairs.all(|(&argument, pattern)| {
                    this.fits(facts, argument, pattern, after, &mut fixed[0])
                })
            });
        if holds {
            let varies = link.varying(after.len());
            fixed[1].extend(
                after
                    .iter()
                    .zip(varies)
                    .filter(|(_, varies)| !varies)
                    .map(|(&argument, _)| argument),
            );
            self.found.push(Goal::Functions(functions, fixed));
        }
        holds
    }
}

fn mentions(pattern: &Pattern, places: &[Term], term: Term) -> bool {
    matches!(pattern, Pattern::Place(place) if places.get(*place) == Some(&term))
}

impl Link {
    /// For each parameter after, whether a pattern mentions it.
    pub(super) fn varying(&self, count: usize) -> Vec<bool> {
        let mut varies = vec![false; count];
        for pattern in &self.parameters {
            pattern.places(&mut |place| {
                varies.get_mut(place).into_iter().for_each(|varies| *varies = true)
            });
        }
        varies
    }
}
