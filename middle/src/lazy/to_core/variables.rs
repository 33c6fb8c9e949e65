//! Logic variables, which are cells in the state `Free`, and the trail that resets cells.

use pcf_frontend::core::{Comparison, Expression, Variable};
use pcf_frontend::flat::{self, Probe};
use pcf_frontend::types::{FALSE, TRUE, Type};

use super::Translator;
use super::control::{Next, Registers};
use super::search::DEPTH;
use super::types::{BIRTH, FREE, NAMED, RUNNING, STATE};
use crate::lazy::analysis::{Cells, Class};

impl Translator<'_> {
    pub(super) fn new_variable(&mut self, variable: flat::Variable) -> Expression {
        let cells = self.cells_of(variable);
        let state = self.state(cells, FREE, Vec::new());
        self.new_cell(cells, state, self.effects.backtracks())
    }

    pub(super) fn probe(
        &mut self,
        probe: Probe,
        operands: &[flat::Variable],
        class: Class,
        next: Next,
    ) -> Expression {
        let Some((&variable, others)) = operands.split_first() else {
            let is_new = self.is_new_result();
            return self.deliver(is_new, next);
        };
        let (cells, cell) = (self.cells_of(variable), self.name_of(variable));
        let value = match probe {
            Probe::Trail => {
                self.remember(cells, cell);
                self.construct(class, TRUE, Vec::new())
            }
            Probe::Bind => {
                let value = self.name_of(others[0]);
                self.fill(cells, cell, value);
                self.construct(class, TRUE, Vec::new())
            }
            Probe::Same => self.is_same(cells, cell, others[0], class),
            Probe::Number => {
                let number = self.name_of(others[0]);
                return self.number_variable(cells, cell, number, next);
            }
            Probe::IsNew => unreachable!("that has no operands"),
        };
        self.deliver(value, next)
    }

    /// Cells cannot be compared, but a mark on one shows on the other if they are the same.
    fn is_same(
        &mut self,
        cells: Cells,
        cell: Variable,
        other: flat::Variable,
        class: Class,
    ) -> Expression {
        let other = self.name_of(other);
        self.set_state(cells, cell, RUNNING);
        let [yes, no] = [TRUE, FALSE].map(|tag| self.construct(class, tag, Vec::new()));
        let state = self.core.read(other, STATE);
        let is_same = self.core.if_constructor(state, (RUNNING, &[]), yes, no);
        let is_same = self.core.define("is_same", is_same);
        self.set_state(cells, cell, FREE);
        self.core.get(is_same)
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

    /// Comes before a change to the cell's state that backtracking must undo.
    pub(super) fn remember(&mut self, cells: Cells, cell: Variable) {
        if !self.sorts[&cells].is_trailed {
            return;
        }
        let function = self.sorts[&cells].remember.unwrap_or_else(|| self.write_remember(cells));
        self.sorts[&cells].remember = Some(function);
        let Registers { search, trail } = self.registers();
        let arguments = self.core.get_all(&[cell, search, trail]);
        let longer = self.core.call(function, arguments);
        self.registers = Some(Registers { search, trail: self.core.define("trail", longer) });
    }

    /// A cell born since the latest choice is gone when that is undone, so it needs no entry.
    fn write_remember(&mut self, cells: Cells) -> Variable {
        let ty = self.cell_type(cells);
        let cell = self.core.variable("cell", ty);
        let mut parameters = vec![cell];
        let body = self.with_registers(&mut parameters, |this| {
            let Registers { search, trail } = this.registers();
            let (birth, depth) = (this.core.read(cell, BIRTH), this.core.read(search, DEPTH));
            let is_older = this.core.compare(birth, Comparison::Less, depth);
            let entry = this.scope(|this| {
                let state = this.core.read(cell, STATE);
                let state = this.core.define("state", state);
                let undo = this.scope(|this| {
                    let state = this.core.get(state);
                    this.core.write(cell, STATE, state);
                    this.core.call(trail, Vec::new())
                });
                this.core.function(&[], undo)
            });
            let unchanged = this.core.get(trail);
            this.core.conditional(is_older, entry, unchanged)
        });
        let function = self.core.function(&parameters, body);
        let variable = self.core.variable("remember", self.core.terms[function].ty);
        self.definitions.push((variable, function));
        variable
    }
}
