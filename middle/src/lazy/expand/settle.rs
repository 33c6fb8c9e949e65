//! What comes before a variable is bound to a term: its full evaluation, and the occurs check.
//!
//! Either could walk the whole term at each step of a loop such as `xs =:= h :: t`. So `settle`
//! leaves [notes](pcf_frontend::flat::notes) on each recursive field that it has been through, and stops at those. It also
//! marks each unbound variable that it meets as *exposed*. One that is not exposed is in no settled
//! term, and needs no occurs check.

use pcf_frontend::core::{Comparison, Primitive};
use pcf_frontend::flat::notes::{EXPOSED, OPEN, SETTLED, VOLATILE};
use pcf_frontend::flat::{Expression, Probe, Variable};
use pcf_frontend::types::Type;

use super::{Expander, Job};

impl Expander {
    /// Whether a value of the variable's type can hold one of this type, and the other way round.
    fn recurs(&self, part: Variable, whole: Type) -> bool {
        let cycle = self.cycles.get(&whole);
        cycle.is_some() && cycle == self.cycles.get(&self.program[part].ty)
    }

    fn notes(&mut self, variable: Variable) -> Expression {
        self.probe(Probe::Notes, Type::INT, &[variable])
    }

    fn note(&mut self, variable: Variable, bits: Expression) -> Expression {
        self.strict(bits, |this, bits| this.probe(Probe::Note, Type::INT, &[variable, bits]))
    }

    fn with_bits(&mut self, primitive: Primitive, left: Expression, bits: i64) -> Expression {
        let bits = self.number(bits);
        self.primitive(primitive, Type::INT, &[left, bits])
    }

    /// Whether, of the bits in `mask`, just these are set.
    fn has_bits(&mut self, notes: Expression, mask: i64, bits: i64) -> Expression {
        let operands = [self.with_bits(Primitive::And, notes, mask), self.number(bits)];
        self.primitive(Primitive::Compare(Comparison::Equal), Type::BOOL, &operands)
    }

    /// Marks the unbound variable, if it could ever need an occurs check.
    pub(super) fn exposing(&mut self, variable: Variable, then: Expression) -> Expression {
        if !self.unifies || !self.recurs(variable, self.program[variable].ty) {
            return then;
        }
        let exposed = self.number(EXPOSED);
        let note = self.note(variable, exposed);
        self.strict(note, |_, _| then)
    }

    /// `value` is evaluated.
    pub(super) fn write_settle(&mut self, value: Variable) -> Expression {
        let ty = self.program[value].ty;
        let mut case = self.each_constructor(value, |this, _, fields| {
            let own = this.notes(value);
            fields.iter().fold(own, |so_far, &field| {
                let more = this.settle_field(field, ty);
                this.primitive(Primitive::Or, Type::INT, &[so_far, more])
            })
        });
        case.default = self.is_scalar(value).then(|| self.notes(value));
        self.or_unbound(case, |this, variable| {
            let found = this.number(OPEN | VOLATILE);
            this.exposing(variable, found)
        })
    }

    fn settle_field(&mut self, field: Variable, whole: Type) -> Expression {
        let value = self.get(field);
        let inside = self.strict(value, |this, value| this.call(Job::Settle, &[value]));
        let known = self.notes(field);
        let found = if self.recurs(field, whole) {
            let settled = self.with_bits(Primitive::Or, inside, SETTLED);
            let (noted, is_settled) =
                (self.note(field, settled), self.has_bits(known, SETTLED, SETTLED));
            let known = self.notes(field);
            self.conditional(is_settled, known, noted)
        } else {
            self.primitive(Primitive::Or, Type::INT, &[known, inside])
        };
        self.with_bits(Primitive::And, found, OPEN | VOLATILE)
    }

    /// Whether the unbound variable is in the term, for which `settle` has given `found`.
    pub(super) fn occurs(
        &mut self,
        variable: Variable,
        term: Variable,
        found: Variable,
    ) -> Expression {
        let ty = self.program[term].ty;
        if !self.recurs(variable, ty) {
            return self.truth(false);
        }
        let (found, notes) = (self.get(found), self.notes(variable));
        let steps = vec![
            self.has_bits(found, OPEN, OPEN),
            self.has_bits(notes, EXPOSED, EXPOSED),
            self.call(Job::Occurs(ty), &[term, variable]),
        ];
        self.short_circuit(steps, false)
    }

    pub(super) fn write_occurs(
        &mut self,
        value: Variable,
        wanted: Variable,
        is_its_type: bool,
    ) -> Expression {
        let ty = self.program[wanted].ty;
        let case = self.each_constructor(value, |this, _, fields| {
            let mut steps = Vec::new();
            for &field in fields {
                if this.recurs(field, ty) {
                    let (notes, no) = (this.notes(field), this.truth(false));
                    let is_ground = this.has_bits(notes, SETTLED | OPEN, SETTLED);
                    let inside = this.call(Job::Occurs(ty), &[field, wanted]);
                    steps.push(this.conditional(is_ground, no, inside));
                }
            }
            this.short_circuit(steps, true)
        });
        self.or_unbound(case, |this, variable| match is_its_type {
            true => this.probe(Probe::Same, Type::BOOL, &[wanted, variable]),
            false => this.truth(false),
        })
    }
}
