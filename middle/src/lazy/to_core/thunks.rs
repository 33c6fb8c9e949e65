//! Making thunks. Each `let` that delays something is a constructor of its cell's state, whose
//! fields are what it captures.
//!
//! ```text
//! let x = n + 1 in …   ==>   let x = cell (Thunk1 n) in …      and x.thunk = fun n -> n + 1
//! ```

use std::rc::Rc;

use pcf_frontend::core::{Cell, Expression, Primitive, Variable};
use pcf_frontend::flat;
use pcf_frontend::types::Tag;

use super::Translator;
use super::control::Callee;
use super::search::DEPTH;
use super::types::{EVALUATED, RUNNING, STATE};
use crate::lazy::analysis::{Cells, Holder};

/// A place where a thunk is made.
#[derive(Clone)]
pub(super) struct Site {
    pub(super) variable: flat::Variable,
    value: flat::Expression,
    pub(super) captures: Rc<[flat::Variable]>,
    pub(super) tag: Tag,
    pub(super) code: Callee,
}

impl Translator<'_> {
    pub(super) fn cells_of(&mut self, variable: flat::Variable) -> Cells {
        self.sort_in(Holder::Variable(variable)).expect("the variable is lazy")
    }

    pub(super) fn state(&mut self, cells: Cells, tag: Tag, fields: Vec<Expression>) -> Expression {
        self.core.construct(self.sorts[&cells].state, tag, fields)
    }

    pub(super) fn set_state(&mut self, cells: Cells, cell: Variable, tag: Tag) {
        let state = self.state(cells, tag, Vec::new());
        self.core.write(cell, STATE, state);
    }

    /// `searches` says that backtracking may have to reset the cell.
    pub(super) fn new_cell(
        &mut self,
        cells: Cells,
        state: Expression,
        searches: bool,
    ) -> Expression {
        let birth = searches.then(|| self.core.read(self.registers().search, DEPTH));
        let ty = self.cell_type(cells);
        self.core.primitive(
            Primitive::Cell(Cell::New),
            ty,
            [state].into_iter().chain(birth).collect(),
        )
    }

    /// A cell that never changes, so a constant one is static.
    pub(super) fn evaluated(&mut self, cells: Cells, value: Expression) -> Expression {
        let birth = self.sorts[&cells].is_trailed.then(|| self.core.number(0));
        let fields = [Some(self.state(cells, EVALUATED, Vec::new())), birth, Some(value)];
        let ty = self.cell_type(cells);
        self.core.construct(ty, 0, fields.into_iter().flatten().collect())
    }

    /// The variable in the form that the holder wants, without evaluating it.
    pub(super) fn pass(&mut self, variable: flat::Variable, holder: Holder) -> Expression {
        let held = self.get(variable);
        let (None, Some(cells)) = (self.laziness.cells_of(variable), self.sort_in(holder)) else {
            return held;
        };
        match self.origins.get(&variable) {
            Some(&origin) if self.laziness.cells_of(origin) == Some(cells) => self.get(origin),
            _ => self.evaluated(cells, held),
        }
    }

    /// The state of a new thunk.
    fn thunk(&mut self, variable: flat::Variable, value: flat::Expression) -> Expression {
        let (cells, captures) = (self.cells_of(variable), self.free.of(self.program, value));
        let fields: Vec<_> = captures.iter().map(|&captured| self.get(captured)).collect();
        let types = fields.iter().map(|&field| self.core.terms[field].ty).collect();
        let name = format!("Thunk{}", self.sorts[&cells].sites.len() + 1);
        let tag = self.core.types.add_constructor(self.sorts[&cells].states, &name, types);
        let code =
            self.declare_code(&format!("{}.thunk", self.program[variable].name), &captures, value);
        let site = Site { variable, value, captures, tag, code };
        self.sorts[&cells].sites.push(site.clone());
        self.unwritten.push(site);
        self.state(cells, tag, fields)
    }

    pub(super) fn write_thunk(&mut self, site: &Site) {
        self.core.position = self.program[site.value].position;
        self.write_code(site.code, &site.captures, site.value);
    }

    pub(super) fn delay(
        &mut self,
        variable: flat::Variable,
        value: flat::Expression,
    ) -> Expression {
        let (cells, state) = (self.cells_of(variable), self.thunk(variable, value));
        self.new_cell(cells, state, self.effects.searches(value))
    }

    /// The cells come first, so that the thunks can capture them.
    pub(super) fn delay_together(&mut self, members: &[(flat::Variable, flat::Expression)]) {
        for &(variable, value) in members {
            let cells = self.cells_of(variable);
            let state = self.state(cells, RUNNING, Vec::new());
            let cell = self.new_cell(cells, state, self.effects.searches(value));
            self.define(variable, cell);
        }
        for &(variable, value) in members {
            let (cell, state) = (self.name_of(variable), self.thunk(variable, value));
            self.core.write(cell, STATE, state);
        }
    }
}
