//! `Search.all`. The flat form's semantics explains its levels.
//!
//! The level that is running has its trail in a register, and the rest in fields of `search`. Any
//! other is a tuple of those, which never changes, and so can be kept by a continuation.

use pcf_frontend::core::Comparison::Less;
use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::flat;
use pcf_frontend::types::{CONS, NIL, NONE, Tag, Type};

use super::Translator;
use super::control::{Next, Registers};
use super::search::{LEVEL, MARK, OUTER, OUTER_MARK, READY, SWITCHES};
use super::trail::Extras;
use super::types::{FREE, STATE};
use crate::lazy::analysis::{Cells, Class, Effect, Holder, Part};

/// The states of an inner search.
const NEW: Tag = 0;
/// With its level.
const PAUSED: Tag = 1;
/// With the continuation that is waiting for its next answer.
const ASKED: Tag = 2;

impl Translator<'_> {
    /// Does the actions unless an inner search is running.
    pub(super) fn at_top_level(&mut self, actions: impl FnOnce(&mut Self)) {
        if !self.features.has_levels {
            return actions(self);
        }
        let is_top = self.core.field_is(self.registers().search, LEVEL, 0);
        self.when(is_top, actions);
    }

    pub(super) fn is_outer(&mut self, cells: Cells, cell: Variable) -> Expression {
        match self.sorts[&cells].level {
            Some(level) => {
                self.core.compare_fields((cell, level), Less, (self.registers().search, LEVEL))
            }
            None => self.core.truth(false),
        }
    }

    fn current_level(&mut self) -> Variable {
        let Registers { search, trail } = self.registers();
        let mut fields = vec![self.core.get(trail)];
        fields.extend([MARK, SWITCHES, READY].map(|field| self.core.read(search, field)));
        let level = self.core.tuple(fields);
        self.core.define("level", level)
    }

    /// Gives its trail.
    fn install(&mut self, level: Variable, search: Variable, step: i64) -> Expression {
        let [trail, rest @ ..] = self.take_apart(level, ["trail", "mark", "switches", "ready"]);
        for (field, value) in [MARK, SWITCHES, READY].into_iter().zip(rest) {
            self.core.restore(search, field, value);
        }
        self.core.increase(search, LEVEL, step);
        self.core.get(trail)
    }

    pub(super) fn enter(&mut self, level: Variable) {
        let (types, [search, trail]) = (self.search_types, self.register_parameters());
        let parameters = [("inner", types.level), search, trail];
        let enter = self.helper("enter", parameters, types.trail, |this, [inner, search, _]| {
            let level = this.current_level();
            let fields = vec![this.core.get(level), this.core.read(search, OUTER_MARK)];
            let fields = vec![this.core.tuple(fields), this.core.read(search, OUTER)];
            let outer = this.core.construct(types.levels, CONS, fields);
            this.core.write(search, OUTER, outer);
            let is_later = this.core.compare_fields((search, OUTER_MARK), Less, (search, MARK));
            this.when(is_later, |this| {
                let mark = this.core.read(search, MARK);
                this.core.write(search, OUTER_MARK, mark);
            });
            this.install(inner, search, 1)
        });
        let trail = self.call_helper(enter, &[level]);
        self.set_trail(trail);
    }

    /// Gives the level that it has left.
    pub(super) fn leave(&mut self) -> Variable {
        let (types, inner) = (self.search_types, self.current_level());
        let leave =
            self.helper("leave", [("search", types.search)], types.trail, |this, [search]| {
                let [first, rest] = this.core.fields(types.levels, CONS, ["first", "rest"]);
                let body = this.scope(|this| {
                    let [level, outer_mark] = this.take_apart(first, ["level", "outer_mark"]);
                    this.core.restore(search, OUTER, rest);
                    this.core.restore(search, OUTER_MARK, outer_mark);
                    this.install(level, search, -1)
                });
                let (outer, pattern) = (
                    this.core.read(search, OUTER),
                    this.core.constructor(types.levels, CONS, &[first, rest]),
                );
                this.core.matching(outer, vec![(pattern, body)])
            });
        let trail = self.core.call_with(leave, &[self.registers().search]);
        self.set_trail(trail);
        inner
    }

    /// Has the next level out compute a value of this type.
    pub(super) fn outside(
        &mut self,
        ty: Type,
        next: Next,
        work: impl FnOnce(&mut Self, Next) -> Expression,
    ) -> Expression {
        let inner = self.leave();
        let back = self.join("value", ty, |this, value| {
            this.enter(inner);
            this.deliver(value, next)
        });
        work(self, back)
    }

    /// Binds a variable of this level to a new one of the next, where its other uses will find that.
    pub(super) fn export(&mut self, cells: Cells, cell: Variable, next: Next) -> Expression {
        let is_outer = self.is_outer(cells, cell);
        let itself = self.unbound(cells, cell);
        let itself = self.deliver(itself, next);
        let renamed = self.scope(|this| {
            let state = this.state(cells, FREE, Vec::new());
            let new = this.new_cell(cells, state, true);
            let new = this.core.define("new", new);
            this.core.increase(new, this.sorts[&cells].level.expect("there are levels"), -1);
            let value = this.unbound(cells, new);
            let value = this.core.define("value", value);
            this.remember(cells, cell);
            this.fill(cells, cell, value);
            let value = this.core.get(value);
            this.deliver(value, next)
        });
        self.core.conditional(is_outer, itself, renamed)
    }

    /// A function that gives the next answer of `function ()` at each call.
    pub(super) fn start(
        &mut self,
        [function, unit]: [flat::Variable; 2],
        class: Class,
    ) -> Expression {
        let answers = self.class_in(Holder::Part(class, Part::Result));
        let (answer, types) = (self.value_type(answers), self.search_types);
        let continuation = self.convention(Effect::Searches, answer).0[0];
        let (data, states) = self.core.declare("search_state");
        for (name, field) in
            [("New", None), ("Paused", Some(types.level)), ("Asked", Some(continuation))]
        {
            self.core.types.add_constructor(data, name, Vec::from_iter(field));
        }
        let new = self.core.construct(states, NEW, Vec::new());
        let inner = self.dated_cell("inner", new);

        // The inner search gives each answer to this, and then `None`.
        let value = self.core.variable("answer", answer);
        let mut parameters = vec![value];
        let body = self.with_registers(&mut parameters, |this| {
            let level = this.leave();
            this.exchange(inner, (PAUSED, level), ASKED, |this, k| {
                let value = this.core.get(value);
                this.deliver(value, Next::Closure(k))
            })
        });
        let give = self.core.tupled(&parameters, body);
        let give = Next::Closure(self.core.define("give", give));

        // Each trail here is what the one before falls back on. The first is never called.
        let first = self.scope(|this| {
            let finished = this.core.construct(Type::ANSWER, 0, Vec::new());
            this.set_failure(finished);
            let none = this.construct(answers, NONE, Vec::new());
            let exhausted = this.deliver(none, give);
            this.set_failure(exhausted);
            let begin = this.scope(|this| {
                let function = this.get(function);
                this.apply(function, class, &[unit], give)
            });
            let mut fields =
                vec![this.core.function(&[], begin), this.core.number(0), this.core.number(0)];
            fields.push(this.core.construct(types.threads, NIL, Vec::new()));
            let level = this.core.tuple(fields);
            this.core.construct(states, PAUSED, vec![level])
        });
        self.core.write(inner, STATE, first);

        let ty = self.holder_type(Holder::Part(class, Part::Parameter));
        let mut parameters = vec![self.core.variable("_", ty)];
        let body = self.body(&mut parameters, Effect::Searches, answer, |this, next| {
            let Next::Closure(k) = next else {
                unreachable!("code that searches has a continuation")
            };
            this.exchange(inner, (ASKED, k), PAUSED, |this, level| {
                this.enter(level);
                this.fail(next)
            })
        });
        self.core.tupled(&parameters, body)
    }

    fn set_failure(&mut self, action: Expression) {
        let trail = self.core.function(&[], action);
        self.set_trail(trail);
    }

    /// Gives an inner search a new state, and goes on with the field of its old one.
    fn exchange(
        &mut self,
        inner: Variable,
        (new, field): (Tag, Variable),
        old: Tag,
        rest: impl FnOnce(&mut Self, Variable) -> Expression,
    ) -> Expression {
        let state = self.core.read(inner, STATE);
        let states = self.core.terms[state].ty;
        let [held] = self.core.fields(states, old, ["held"]);
        let body = self.scope(|this| {
            this.remember_cell(inner, Extras::default());
            let field = this.core.get(field);
            let new = this.core.construct(states, new, vec![field]);
            this.core.write(inner, STATE, new);
            rest(this, held)
        });
        let pattern = self.core.constructor(states, old, &[held]);
        self.core.matching(state, vec![(pattern, body)])
    }
}
