//! Logic variables, which are cells in the state `Free`, and unification's notes on cells.

use pcf_frontend::core::Comparison::{Equal, LessOrEqual};
use pcf_frontend::core::Primitive::{Add, And, Or};
use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::flat::notes::{EXPOSED, RANK, SETTLED, VOLATILE};
use pcf_frontend::flat::{self, Probe};
use pcf_frontend::types::{TRUE, Tag, Type};

use super::Translator;
use super::control::Next;
use super::types::{EVALUATED, FREE, NAMED, RUNNING, STATE};
use crate::lazy::analysis::{Cells, Class, Holder};

impl Translator<'_> {
    pub(super) fn new_variable(&mut self, variable: flat::Variable) -> Expression {
        let cells = self.cells_of(variable);
        let state = self.state(cells, FREE, Vec::new());
        self.new_cell(cells, state, self.effects.backtracks())
    }

    /// The value that stands for a variable.
    pub(super) fn unbound(&mut self, cells: Cells, cell: Variable) -> Expression {
        let class = self.sorts[&cells].class;
        let (ty, cell) = (self.value_type(class), self.core.get(cell));
        self.core.construct(ty, self.unbound_tag(class), vec![cell])
    }

    /// What is at the end of the value's chain of bound variables.
    pub(super) fn resolved(&mut self, value: Variable, class: Class) -> Variable {
        let Some(cells) = self.sort_in(Holder::Unbound(class)) else { return value };
        let (ty, tag) = (self.value_type(class), self.unbound_tag(class));
        let resolve = self.helper("resolve", [("value", ty)], ty, |this, [value]| {
            let [cell] = this.core.fields(ty, tag, ["variable"]);
            let [subject, unbound, other] = [value; 3].map(|value| this.core.get(value));
            let (state, binding) =
                (this.core.read(cell, STATE), this.core.read(cell, this.sorts[&cells].contents));
            let further = this.core.call(this.helpers[&("resolve", ty)], vec![binding]);
            let follow = this.core.if_tag(state, EVALUATED, further, unbound);
            this.core.if_constructor(subject, (tag, &[cell]), follow, other)
        });
        let call = self.core.call_with(resolve, &[value]);
        self.core.define("t", call)
    }

    pub(super) fn probe(
        &mut self,
        probe: Probe,
        operands: &[flat::Variable],
        class: Class,
        next: Next,
    ) -> Expression {
        let names: Vec<_> = operands.iter().map(|&operand| self.name_of(operand)).collect();
        let cells = operands.first().and_then(|&first| self.sort_in(Holder::Variable(first)));
        let plain = match (probe, cells, &names[..]) {
            (Probe::IsNew, ..) => self.is_new_result(),
            (Probe::Start, ..) => self.start([operands[0], operands[1]], class),
            (Probe::Notes, None, &[value]) => {
                self.notes_on_value(value, self.flow.class_of(operands[0]))
            }
            (Probe::Notes, Some(cells), &[cell]) => self.notes(cells, cell),
            (Probe::Note, Some(cells), &[cell, bits]) => self.note(cells, cell, bits),
            (Probe::Note, None, &[_, bits]) => self.core.get(bits),
            (Probe::Same, Some(cells), &[cell, other]) => self.is_same(cells, cell, other),
            (Probe::Yields, Some(cells), &[cell, other]) => self.yields(cells, cell, other),
            (Probe::IsOuter, Some(cells), &[cell]) => self.is_outer(cells, cell),
            (Probe::Trail, Some(cells), &[cell]) => {
                self.remember(cells, cell);
                let done = self.construct(class, TRUE, Vec::new());
                return self.deliver(done, next);
            }
            (Probe::Bind, Some(cells), &[cell, value]) => {
                return self.bind(cells, cell, value, class, next);
            }
            (Probe::Export, Some(cells), &[cell]) => return self.export(cells, cell, next),
            (Probe::Number, Some(cells), &[cell, new]) => {
                return self.number_variable(cells, cell, new, next);
            }
            _ => unreachable!("the probe's first operand is a logic variable"),
        };
        let value = self.inject(class, plain);
        self.deliver(value, next)
    }

    fn bind(
        &mut self,
        cells: Cells,
        cell: Variable,
        value: Variable,
        class: Class,
        next: Next,
    ) -> Expression {
        let old = self.sorts[&cells].awaited.map(|tag| (tag, self.core.save("state", cell, STATE)));
        self.fill(cells, cell, value);
        let done = self.construct(class, TRUE, Vec::new());
        let alone = self.deliver(done, next);
        let Some((awaited, old)) = old else { return alone };
        let waiting = self.core.variable("waiting", self.search_types.threads);
        let (old, done) = (self.core.get(old), self.construct(class, TRUE, Vec::new()));
        let wake = self.scope(|this| this.wake(waiting, done, next));
        self.core.if_constructor(old, (awaited, &[waiting]), wake, alone)
    }

    fn has_state(&mut self, cell: Variable, tag: Tag) -> Expression {
        let (state, [yes, no]) =
            (self.core.read(cell, STATE), [true, false].map(|holds| self.core.truth(holds)));
        self.core.if_tag(state, tag, yes, no)
    }

    /// Cells cannot be compared, but a mark on one shows on the other if they are the same.
    fn is_same(&mut self, cells: Cells, cell: Variable, other: Variable) -> Expression {
        let state = self.sorts[&cells].awaited.map(|_| self.core.save("state", cell, STATE));
        self.set_state(cells, cell, RUNNING);
        let is_same = self.has_state(other, RUNNING);
        let is_same = self.core.define("is_same", is_same);
        match state {
            Some(state) => self.core.restore(cell, STATE, state),
            None => self.set_state(cells, cell, FREE),
        }
        self.core.get(is_same)
    }

    fn some_notes(&mut self, cells: Cells, cell: Variable, mask: i64) -> Expression {
        let notes = self.notes(cells, cell);
        self.core.calculate(And, notes, mask)
    }

    /// The variable to bind is the inner one, or else the one that no thread waits for, or else the
    /// one of lower rank. The other takes over its notes. Ranks only guide that, and exposure errs
    /// on the safe side, so neither needs the trail.
    fn yields(&mut self, cells: Cells, left: Variable, right: Variable) -> Expression {
        let ranks = |this: &mut Self, comparison| {
            let [left, right] = [left, right].map(|cell| this.some_notes(cells, cell, -RANK));
            this.core.compare(left, comparison, right)
        };
        let mut yields = ranks(self, LessOrEqual);
        let mut overrule = |this: &mut Self, stays: &dyn Fn(&mut Self, Variable) -> Expression| {
            let (left, right) = (stays(this, left), stays(this, right));
            let no = this.core.truth(false);
            let otherwise = this.core.conditional(left, no, yields);
            yields = this.core.either(right, otherwise);
        };
        if let Some(awaited) = self.sorts[&cells].awaited {
            overrule(self, &|this, cell| this.has_state(cell, awaited));
        }
        if self.features.has_levels {
            overrule(self, &|this, cell| this.is_outer(cells, cell));
        }
        let yields = self.core.define("yields", yields);
        let [bound, kept] = [[left, right], [right, left]].map(|sides| {
            let (yields, [then, otherwise]) =
                (self.core.get(yields), sides.map(|side| self.core.get(side)));
            let side = self.core.conditional(yields, then, otherwise);
            self.core.define("variable", side)
        });
        let (is_tie, [rise, stay]) =
            (ranks(self, Equal), [RANK, 0].map(|step| self.core.number(step)));
        let operands = vec![self.notes(cells, kept), self.some_notes(cells, bound, EXPOSED)];
        let operands = vec![
            self.core.primitive(Or, Type::INT, operands),
            self.core.conditional(is_tie, rise, stay),
        ];
        let notes = self.core.primitive(Add, Type::INT, operands);
        self.core.write(kept, self.sorts[&cells].notes.expect("a variable has a rank"), notes);
        self.core.get(yields)
    }

    fn notes(&mut self, cells: Cells, cell: Variable) -> Expression {
        match self.sorts[&cells].notes {
            Some(notes) => self.core.read(cell, notes),
            None => self.core.number(if self.sorts[&cells].is_trailed { VOLATILE } else { 0 }),
        }
    }

    /// A value that is reached through a variable lasts only as long as the binding.
    fn notes_on_value(&mut self, value: Variable, class: Class) -> Expression {
        let none = self.core.number(0);
        if !self.flow.facts(class).is_open {
            return none;
        }
        let (value, volatile) = (self.core.get(value), self.core.number(VOLATILE));
        self.core.if_tag(value, self.unbound_tag(class), volatile, none)
    }

    /// Backtracking takes the notes off a term that it may change, and leaves them on any other.
    fn note(&mut self, cells: Cells, cell: Variable, bits: Variable) -> Expression {
        let place = self.sorts[&cells].notes.expect("the cell has room for notes");
        let operands = vec![self.core.read(cell, place), self.core.get(bits)];
        let notes = self.core.primitive(Or, Type::INT, operands);
        let notes = self.core.define("notes", notes);
        if self.sorts[&cells].is_trailed {
            let all = self.core.get(notes);
            let chosen = self.core.calculate(And, all, SETTLED | VOLATILE);
            let is_provisional = self.core.compare_with(chosen, Equal, SETTLED | VOLATILE);
            let longer = self.scope(|this| {
                this.remember_anywhere(cells, cell);
                this.core.get(this.registers().trail)
            });
            let unchanged = self.core.get(self.registers().trail);
            let trail = self.core.conditional(is_provisional, longer, unchanged);
            self.set_trail(trail);
        }
        self.core.restore(cell, place, notes);
        self.core.get(notes)
    }

    fn number_variable(
        &mut self,
        cells: Cells,
        cell: Variable,
        new: Variable,
        next: Next,
    ) -> Expression {
        let old = self.core.variable("number", Type::INT);
        let [if_named, given, stored] = [old, new, new].map(|number| self.core.get(number));
        let if_named = self.deliver(if_named, next);
        let otherwise = self.scope(|this| {
            this.remember(cells, cell);
            let state = this.state(cells, NAMED, vec![stored]);
            this.core.write(cell, STATE, state);
            this.deliver(given, next)
        });
        let state = self.core.read(cell, STATE);
        self.core.if_constructor(state, (NAMED, &[old]), if_named, otherwise)
    }
}
