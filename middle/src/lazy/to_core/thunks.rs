//! Making thunks. Each `let` that delays something is a constructor of its cell's state, whose
//! fields are what it captures.
//!
//! ```text
//! let x = n + 1 in …   ==>   let x = cell (Thunk1 n) in …      and x.thunk = fun n -> n + 1
//! ```
//!
//! A thunk that only selects a field from a lazy tuple has one more field, which starts as `None`.
//! Once the tuple is evaluated, the collector may put `Some` of the field there, and drop the tuple.

use std::rc::Rc;

use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::flat::{self, notes};
use pcf_frontend::types::{Data, Head, NONE, Role, SOME, Tag, Type};

use super::Translator;
use super::control::Callee;
use super::search::LEVEL;
use super::types::{EVALUATED, RUNNING, STATE};
use crate::lazy::analysis::{Cells, Effect, Holder, Selection};

/// A place where a thunk is made.
#[derive(Clone)]
pub(super) struct Site {
    pub(super) variable: flat::Variable,
    value: flat::Expression,
    captures: Rc<[flat::Variable]>,
    selection: Option<Selection>,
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

    /// The fields of a cell that come before its value. `searches` says that backtracking may have
    /// to reset it; if not, it counts as older than any choice, and as every level's own.
    fn first_fields(&mut self, cells: Cells, state: Expression, searches: bool) -> Vec<Expression> {
        let ([clock, _], sort) = (self.clock_and_mark(), &self.sorts[&cells]);
        let (is_trailed, has_level, has_notes) =
            (sort.is_trailed, sort.level.is_some(), sort.notes.is_some());
        let mut fields = vec![state];
        let times = std::iter::repeat_n((is_trailed, clock, 0), self.time_count());
        for (is_there, field, otherwise) in times.chain([(has_level, LEVEL, i64::MAX)]) {
            fields.extend(is_there.then(|| match searches {
                true => self.core.read(self.registers().search, field),
                false => self.core.number(otherwise),
            }));
        }
        fields.extend(
            has_notes.then(|| self.core.number(if searches { notes::VOLATILE } else { 0 })),
        );
        fields
    }

    pub(super) fn new_cell(
        &mut self,
        cells: Cells,
        state: Expression,
        searches: bool,
    ) -> Expression {
        let (ty, fields) = (self.cell_type(cells), self.first_fields(cells, state, searches));
        self.core.cell(ty, fields)
    }

    /// A value, for a holder of cells. Unless it has notes, it never changes, and so can be static.
    pub(super) fn evaluated(&mut self, cells: Cells, value: Expression) -> Expression {
        if self.sorts[&cells].is_transparent {
            return value;
        }
        let (ty, state) = (self.cell_type(cells), self.state(cells, EVALUATED, Vec::new()));
        let fields = [self.first_fields(cells, state, false), vec![value]].concat();
        match self.sorts[&cells].notes {
            Some(_) => self.core.cell(ty, fields),
            None => self.core.construct(ty, 0, fields),
        }
    }

    /// The variable in the form that the holder wants, without evaluating it.
    pub(super) fn pass(&mut self, variable: flat::Variable, holder: Holder) -> Expression {
        let held = self.get(variable);
        let (None, Some(cells)) = (self.laziness.cells_of(variable), self.sort_in(holder)) else {
            return held;
        };
        match self.origins.get(&variable).filter(|_| !self.sorts[&cells].is_transparent) {
            Some(&origin) if self.laziness.cells_of(origin) == Some(cells) => self.get(origin),
            _ => self.evaluated(cells, held),
        }
    }

    /// The selection that the collector can carry out for the variable's thunk, if there is one.
    fn collectable(&mut self, variable: flat::Variable) -> Option<Selection> {
        let selection = self.storage.selector(variable)?;
        let whole = self.sort_in(Holder::Variable(selection.whole))?;
        let is_plain = self.effects.forcing(whole) < Effect::Searches
            && self.effects.forcing(self.laziness.cells_of(variable)?) < Effect::Searches;
        (is_plain && !self.sorts[&whole].is_transparent).then_some(selection)
    }

    fn part_type(&mut self, selection: Selection) -> Type {
        let field = self.holder_type(Holder::Variable(selection.field));
        self.core.types.make(Head::Data(Data::OPTION), &[field])
    }

    fn add_site(&mut self, variable: flat::Variable, value: flat::Expression) -> Site {
        let (cells, captures) = (self.cells_of(variable), self.free.of(self.program, value));
        let selection = self.collectable(variable);
        let captured = |&captured: &flat::Variable| self.holder_type(Holder::Variable(captured));
        let mut types: Vec<_> = captures.iter().map(captured).collect();
        types.extend(selection.map(|selection| self.part_type(selection)));
        let (states, count) = (self.sorts[&cells].states, self.sorts[&cells].sites.len());
        let tag =
            self.core.types.add_constructor(states, &format!("Thunk{}", count + 1), types.clone());
        if let Some(selection) = selection {
            self.core.types.set_role(states, tag, Role::Selector(selection.index));
        }
        let (name, result) = (
            format!("{}.thunk", self.program[variable].name),
            self.value_type(self.flow.class(value)),
        );
        let code = self.declare_function(&name, types, result, self.effects.evaluating(value));
        let site = Site { variable, value, captures, selection, tag, code };
        self.sorts[&cells].sites.push(site.clone());
        self.unwritten.push(site.clone());
        self.sites.insert(value, site.clone());
        site
    }

    /// The state of a new thunk.
    fn thunk(&mut self, variable: flat::Variable, value: flat::Expression) -> Expression {
        let site =
            self.sites.get(&value).cloned().unwrap_or_else(|| self.add_site(variable, value));
        let mut fields: Vec<_> = site.captures.iter().map(|&captured| self.get(captured)).collect();
        if let Some(ty) = site.selection.map(|selection| self.part_type(selection)) {
            fields.push(self.core.construct(ty, NONE, Vec::new()));
        }
        let cells = self.cells_of(variable);
        self.state(cells, site.tag, fields)
    }

    pub(super) fn write_thunks(&mut self) {
        while let Some(site) = self.unwritten.pop() {
            self.write_thunk(&site);
        }
    }

    fn write_thunk(&mut self, site: &Site) {
        self.core.position = self.program[site.value].position;
        let Some(selection) = site.selection else {
            return self.write_code(site.code, &site.captures, site.value);
        };
        self.origins.clear();
        let (ty, result) =
            (self.part_type(selection), self.value_type(self.flow.class(site.value)));
        let part = self.core.variable("part", ty);
        let mut parameters = [self.declare_all(&site.captures), vec![part]].concat();
        let body = self.body(&mut parameters, site.code.effect, result, |this, next| {
            let select = this.scope(|this| this.translate(site.value, next));
            let field = this.declare_all(&[selection.field]);
            let (part, selected) =
                (this.core.get(part), this.scope(|this| this.force(selection.field, next)));
            this.core.if_constructor(part, (SOME, &field), selected, select)
        });
        self.definitions.push((site.code.variable, self.core.function(&parameters, body)));
    }

    pub(super) fn new_thunk(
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
