//! Putting cells on the trail, so that backtracking resets them.
//!
//! A cell born since the latest choice is gone when that is undone, so it needs no entry.
//!
//! Inside a `Search.all`, a choice further out may come back to the middle of the inner search. So
//! each change also goes on the trails of the levels around, and so does undoing it. One entry since
//! a level's latest choice is enough, so there a cell's birth moves up when it gets an entry on its
//! own level's trail, and a second time says when the levels around were last told.

use pcf_frontend::core::Comparison::{Less, NotEqual};
use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::types::{CONS, Head, Type};

use super::Translator;
use super::control::Registers;
use super::search::{CLOCK, LEVEL, OUTER, OUTER_MARK};
use super::types::{BIRTH, EVALUATED, STATE, TOLD};
use crate::lazy::analysis::Cells;

/// The fields of a cell that are reset, besides its state and its times.
#[derive(Clone, Copy, Default)]
pub(super) struct Extras {
    notes: Option<usize>,
    /// Only an outer level can go back to a time when the cell had another value.
    value: Option<usize>,
}

impl Translator<'_> {
    /// How many times a cell has, if backtracking may reset it.
    pub(super) fn time_count(&self) -> usize {
        if self.features.has_levels { TOLD } else { BIRTH }
    }

    /// Comes before a change to the cell that backtracking must undo.
    pub(super) fn remember(&mut self, cells: Cells, cell: Variable) {
        let sort = &self.sorts[&cells];
        if sort.is_trailed {
            let value = self.features.has_levels.then_some(sort.contents);
            self.remember_cell(cell, Extras { notes: sort.notes, value });
        }
    }

    /// The same for a cell that may be another level's, whose times say nothing about this one.
    pub(super) fn remember_anywhere(&mut self, cells: Cells, cell: Variable) {
        if let Some(level) = self.sorts[&cells].level {
            let search = self.registers().search;
            let is_foreign = self.core.compare_fields((cell, level), NotEqual, (search, LEVEL));
            self.when(is_foreign, |this| {
                [BIRTH, TOLD].into_iter().for_each(|time| this.core.set(cell, time, 0))
            });
        }
        self.remember(cells, cell);
    }

    /// A new cell of only a state and its times.
    pub(super) fn dated_cell(&mut self, name: &str, state: Expression) -> Variable {
        let ([clock, _], search) = (self.clock_and_mark(), self.registers().search);
        let mut fields = vec![state];
        fields.extend((0..self.time_count()).map(|_| self.core.read(search, clock)));
        let types: Vec<_> = fields.iter().map(|&field| self.core.terms[field].ty).collect();
        let ty = self.core.types.make(Head::Cell, &types);
        let cell = self.core.cell(ty, fields);
        self.core.define(name, cell)
    }

    /// Remembers any cell that starts with those.
    pub(super) fn remember_cell(&mut self, cell: Variable, extras: Extras) {
        let [search, trail] = self.register_parameters();
        let parameters = [("cell", self.core.terms[cell].ty), search, trail];
        let remember =
            self.helper("remember", parameters, trail.1, |this, [cell, search, trail]| {
                this.tell_outer_levels(cell, search, extras);
                let [_, mark] = this.clock_and_mark();
                let is_older = this.core.compare_fields((cell, BIRTH), Less, (search, mark));
                let longer = this.scope(|this| {
                    if !this.features.has_levels {
                        return this.entry(cell, &[], extras);
                    }
                    let longer = this.entry(cell, &[BIRTH], extras);
                    this.stamped(longer, cell, BIRTH, search)
                });
                let unchanged = this.core.get(trail);
                this.core.conditional(is_older, longer, unchanged)
            });
        let longer = self.call_helper(remember, &[cell]);
        self.set_trail(longer);
    }

    /// Computes the value, and then sets one of the cell's times to now.
    fn stamped(
        &mut self,
        value: Expression,
        cell: Variable,
        time: usize,
        search: Variable,
    ) -> Expression {
        let (value, now) = (self.core.define("saved", value), self.core.read(search, CLOCK));
        self.core.write(cell, time, now);
        self.core.get(value)
    }

    /// A trail that puts the cell back as it is now, with these of its times.
    fn entry(&mut self, cell: Variable, times: &[usize], extras: Extras) -> Expression {
        let fields = [STATE].into_iter().chain(times.iter().copied()).chain(extras.notes);
        let mut saved: Vec<_> =
            fields.map(|field| (field, self.core.save("old", cell, field))).collect();
        let undo = |this: &mut Self, saved: &[(usize, Variable)]| {
            let Registers { search, trail } = this.registers();
            let body = this.scope(|this| {
                this.tell_outer_levels(cell, search, extras);
                saved.iter().for_each(|&(field, value)| this.core.restore(cell, field, value));
                this.core.call(trail, Vec::new())
            });
            this.core.function(&[], body)
        };
        let plain = undo(self, &saved);
        let Some(contents) = extras.value else { return plain };
        let state = self.core.get(saved[0].1);
        let with_value = self.scope(|this| {
            saved.push((contents, this.core.save("value", cell, contents)));
            undo(this, &saved)
        });
        self.core.if_tag(state, EVALUATED, with_value, plain)
    }

    fn tell_outer_levels(&mut self, cell: Variable, search: Variable, extras: Extras) {
        if !self.features.has_levels {
            return;
        }
        let is_older = self.core.compare_fields((cell, TOLD), Less, (search, OUTER_MARK));
        self.when(is_older, |this| {
            let (tell, outer) = (
                this.teller(this.core.terms[cell].ty, extras),
                this.core.save("outer", search, OUTER),
            );
            let told = this.core.call_with(tell, &[cell, search, outer]);
            let told = this.stamped(told, cell, TOLD, search);
            this.core.write(search, OUTER, told);
        });
    }

    /// `tell cell search levels` gives those levels, each with an entry if the cell is older than its
    /// latest choice.
    fn teller(&mut self, ty: Type, extras: Extras) -> Variable {
        let types = self.search_types;
        let parameters = [("cell", ty), ("search", types.search), ("levels", types.levels)];
        self.helper("tell", parameters, types.levels, |this, [cell, search, levels]| {
            let [first, rest] = this.core.fields(types.levels, CONS, ["first", "rest"]);
            let told = this.scope(|this| {
                let [level, outer_mark] = this.take_apart(first, ["level", "outer_mark"]);
                let [trail, mark, switches, ready] =
                    this.take_apart(level, ["trail", "mark", "switches", "ready"]);
                this.registers = Some(Registers { search, trail });
                let [is_older, is_much_older] = [mark, outer_mark].map(|time| {
                    let (told, time) = (this.core.read(cell, TOLD), this.core.get(time));
                    this.core.compare(told, Less, time)
                });
                let (longer, unchanged) = (
                    this.scope(|this| this.entry(cell, &[BIRTH, TOLD], extras)),
                    this.core.get(trail),
                );
                let mut fields = this.core.get_all(&[mark, switches, ready]);
                fields.insert(0, this.core.conditional(is_older, longer, unchanged));
                let fields = vec![this.core.tuple(fields), this.core.get(outer_mark)];
                let (tell, unchanged) = (this.teller(ty, extras), this.core.get(rest));
                let told = this.core.call_with(tell, &[cell, search, rest]);
                let fields = vec![
                    this.core.tuple(fields),
                    this.core.conditional(is_much_older, told, unchanged),
                ];
                this.core.construct(types.levels, CONS, fields)
            });
            let [subject, none] = [levels; 2].map(|levels| this.core.get(levels));
            this.core.if_constructor(subject, (CONS, &[first, rest]), told, none)
        })
    }
}
