//! `a & b`, and waiting. The flat form's semantics explains the order in which threads run.
//!
//! Code that searches already has its continuation in hand, so a thread is only a closure. A cell
//! that threads wait for has a list of them in its state.

use pcf_frontend::core::Comparison::Equal;
use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::flat;
use pcf_frontend::types::{CONS, FALSE, NIL, TRUE, Tag, Type};

use super::Translator;
use super::control::{Callee, Next, Registers};
use super::search::{READY, SWITCHES};
use super::trail::Extras;
use super::types::STATE;
use crate::lazy::analysis::{Cells, Class, Effect, Holder};

// How far a `&` has got.
/// With the right side, so that what that refers to can die once it has started.
const LEFT_ONLY: Tag = 0;
const STARTED: Tag = 1;
const ONE_IS_TRUE: Tag = 2;
const DECIDED: Tag = 3;

impl Translator<'_> {
    pub(super) fn thread(&mut self, body: impl FnOnce(&mut Self) -> Expression) -> Variable {
        let trail = self.core.variable("trail", self.search_types.trail);
        let body = self.scope(|this| {
            this.registers = Some(Registers { trail, ..this.registers() });
            body(this)
        });
        let thread = self.core.function(&[trail], body);
        self.core.define("thread", thread)
    }

    fn line_up(&mut self, thread: Variable) {
        let search = self.registers().search;
        let fields = vec![self.core.get(thread), self.core.read(search, READY)];
        let ready = self.core.construct(self.search_types.threads, CONS, fields);
        self.core.write(search, READY, ready);
    }

    /// Leaves this thread for the next that can go on.
    fn switch(&mut self) -> Expression {
        let threads = self.search_types.threads;
        let parameters = self.register_parameters();
        let switch = self.helper("switch", parameters, Type::ANSWER, |this, [search, trail]| {
            let stuck = this.scope(|this| this.suspend(Next::Closure(trail)));
            if !this.features.has_threads {
                return stuck;
            }
            let [first, rest] = this.core.fields(threads, CONS, ["thread", "rest"]);
            let resume = this.scope(|this| {
                this.core.restore(search, READY, rest);
                this.core.increase(search, SWITCHES, 1);
                this.core.call_with(first, &[trail])
            });
            let ready = this.core.read(search, READY);
            this.core.if_constructor(ready, (CONS, &[first, rest]), resume, stuck)
        });
        self.call_helper(switch, &[])
    }

    /// Lines up threads that have waited, which are listed latest first.
    pub(super) fn release(&mut self, waiting: Variable) {
        let (threads, [search, trail]) = (self.search_types.threads, self.register_parameters());
        let parameters = [("waiting", threads), search, trail];
        let release =
            self.helper("release", parameters, Type::UNIT, |this, [waiting, search, _]| {
                let [first, rest] = this.core.fields(threads, CONS, ["thread", "rest"]);
                let more = this.scope(|this| {
                    this.line_up(first);
                    this.call_helper(this.helpers[&("release", threads)], &[rest])
                });
                let done = this.actions(|this| this.core.increase(search, SWITCHES, 1));
                let waiting = this.core.get(waiting);
                this.core.if_constructor(waiting, (CONS, &[first, rest]), more, done)
            });
        let call = self.call_helper(release, &[waiting]);
        self.core.perform(call);
    }

    /// Goes on with the value once the threads that waited for a binding have had their turn.
    pub(super) fn wake(&mut self, waiting: Variable, value: Expression, next: Next) -> Expression {
        let current = self.thread(|this| this.deliver(value, next));
        self.line_up(current);
        self.release(waiting);
        self.switch()
    }

    /// Adds the thread to those in the cell's state with this constructor, and switches.
    pub(super) fn wait_for(
        &mut self,
        cells: Cells,
        cell: Variable,
        tag: Tag,
        thread: Variable,
    ) -> Expression {
        let threads = self.search_types.threads;
        let earlier = self.core.variable("earlier", threads);
        let (state, some) = (self.core.read(cell, STATE), self.core.get(earlier));
        let none = self.core.construct(threads, NIL, Vec::new());
        let fields = vec![
            self.core.get(thread),
            self.core.if_constructor(state, (tag, &[earlier]), some, none),
        ];
        let waiting = self.core.construct(threads, CONS, fields);
        let state = self.state(cells, tag, vec![waiting]);
        self.remember(cells, cell);
        self.core.write(cell, STATE, state);
        self.switch()
    }

    /// Goes on with a value of an open class once it is no variable.
    pub(super) fn awaiting(
        &mut self,
        value: Expression,
        class: Class,
        rest: impl FnOnce(&mut Self, Expression) -> Expression,
    ) -> Expression {
        let (ty, value) = (self.value_type(class), self.core.define("t", value));
        let (then, callee) = (self.join("t", ty, rest), self.awaiter(class));
        let [subject, variable, bound] = [value; 3].map(|value| self.core.get(value));
        let (slow, quick) = (self.call(callee, vec![variable], then), self.deliver(bound, then));
        self.core.if_tag(subject, self.unbound_tag(class), slow, quick)
    }

    /// Only the level that made a variable can bind it, so that is the one to wait.
    fn awaiter(&mut self, class: Class) -> Callee {
        let (ty, [search, trail]) = (self.value_type(class), self.register_parameters());
        let cells = self.sort_in(Holder::Unbound(class)).expect("the class is open");
        let parameters =
            [("value", ty), ("k", self.convention(Effect::Searches, ty).0[0]), search, trail];
        let variable = self.helper("await", parameters, Type::ANSWER, |this, [value, k, ..]| {
            let (value, next) = (this.resolved(value, class), Next::Closure(k));
            let again = |this: &mut Self, next| {
                let (callee, value) = (this.awaiter(class), this.core.get(value));
                this.call(callee, vec![value], next)
            };
            let [cell] = this.core.fields(ty, this.unbound_tag(class), ["variable"]);
            let mut wait = this.scope(|this| match this.sorts[&cells].awaited {
                Some(tag) => {
                    let thread = this.thread(|this| again(this, next));
                    this.wait_for(cells, cell, tag, thread)
                }
                None => this.switch(),
            });
            if this.features.has_levels {
                let (is_outer, outside) =
                    (this.is_outer(cells, cell), this.scope(|this| this.outside(ty, next, again)));
                wait = this.core.conditional(is_outer, outside, wait);
            }
            let [subject, bound] = [value; 2].map(|value| this.core.get(value));
            let bound = this.deliver(bound, next);
            this.core.if_constructor(subject, (this.unbound_tag(class), &[cell]), wait, bound)
        });
        Callee { variable, effect: Effect::Searches }
    }

    fn progress_type(&mut self, right: Type) -> Type {
        *self.progress.entry(right).or_insert_with(|| {
            let (data, ty) = self.core.declare("progress");
            self.core.types.add_constructor(data, "LeftOnly", vec![right]);
            for name in ["Started", "OneIsTrue", "Decided"] {
                self.core.types.add_constructor(data, name, Vec::new());
            }
            ty
        })
    }

    fn advance(&mut self, join: Variable, progress: Tag) {
        self.remember_cell(join, Extras::default());
        let ty = self.core.types.field(self.core.terms[join].ty, 0, STATE);
        let progress = self.core.construct(ty, progress, Vec::new());
        self.core.write(join, STATE, progress);
    }

    /// `then` is given the right side, if that has not started.
    fn if_left_only(
        &mut self,
        join: Variable,
        then: impl FnOnce(&mut Self, Callee) -> Expression,
        otherwise: Expression,
    ) -> Expression {
        let state = self.core.read(join, STATE);
        let [variable] = self.core.fields(self.core.terms[state].ty, LEFT_ONLY, ["right"]);
        let then = self.scope(|this| then(this, Callee { variable, effect: Effect::Searches }));
        self.core.if_constructor(state, (LEFT_ONLY, &[variable]), then, otherwise)
    }

    /// Once both sides have started, the one that decides goes on, and the other ends.
    fn finish_side(
        &mut self,
        join: Variable,
        is_true: Variable,
        class: Class,
        next: Next,
    ) -> Expression {
        let [search, trail] = self.register_parameters();
        let parameters = [
            ("join", self.core.terms[join].ty),
            ("is_true", Type::BOOL),
            ("rest", self.search_types.thread),
            search,
            trail,
        ];
        let finish = self.helper(
            "finish_side",
            parameters,
            Type::ANSWER,
            |this, [join, is_true, rest, ..]| {
                let [state, again] = [(); 2].map(|()| this.core.read(join, STATE));
                let (is_true, no) = (this.core.get(is_true), this.core.truth(false));
                let is_first = this.core.if_tag(again, STARTED, is_true, no);
                let first = this.scope(|this| {
                    this.advance(join, ONE_IS_TRUE);
                    this.switch()
                });
                let decide = this.scope(|this| {
                    this.advance(join, DECIDED);
                    this.core.call_with(rest, &[this.registers().trail])
                });
                let (too_late, in_time) =
                    (this.switch(), this.core.conditional(is_first, first, decide));
                this.core.if_tag(state, DECIDED, too_late, in_time)
            },
        );
        let rest = self.thread(|this| {
            let is_true = this.core.get(is_true);
            let value = this.inject(class, is_true);
            this.deliver(value, next)
        });
        self.call_helper(finish, &[join, is_true, rest])
    }

    /// The left side gives a plain `bool`.
    pub(super) fn both(
        &mut self,
        left: flat::Expression,
        right: flat::Expression,
        next: Next,
    ) -> Expression {
        let (class, search) = (self.flow.class(right), self.registers().search);
        let (ty, mut parameters) = (self.value_type(class), Vec::new());
        let body = self
            .body(&mut parameters, Effect::Searches, ty, |this, next| this.translate(right, next));
        let right = self.core.function(&parameters, body);
        let progress = self.progress_type(self.core.terms[right].ty);
        let progress = self.core.construct(progress, LEFT_ONLY, vec![right]);
        let (join, switches) =
            (self.dated_cell("join", progress), self.core.save("switches", search, SWITCHES));
        let thread = self.thread(|this| {
            let start = |this: &mut Self, right| {
                this.advance(join, STARTED);
                let finish = this
                    .join("value", ty, |this, value| this.finish_right(join, value, class, next));
                this.call(right, Vec::new(), finish)
            };
            let skip = this.switch();
            this.if_left_only(join, start, skip)
        });
        self.line_up(thread);

        self.with_value("is_true", left, |this, is_true| {
            let is_true = this.core.define("is_true", is_true);
            // The right side has not started, so this is `&&`.
            let alone = |this: &mut Self, right| {
                this.withdraw(join, switches);
                let (is_true, no) =
                    (this.core.get(is_true), this.construct(class, FALSE, Vec::new()));
                let (then, otherwise) =
                    (this.call(right, Vec::new(), next), this.deliver(no, next));
                this.core.conditional(is_true, then, otherwise)
            };
            let together = this.scope(|this| this.finish_side(join, is_true, class, next));
            this.if_left_only(join, alone, together)
        })
    }

    /// Keeps the right side's thread from starting. With no switch since, it is still next in line.
    fn withdraw(&mut self, join: Variable, switches: Variable) {
        let (Registers { search, trail }, threads) = (self.registers(), self.search_types.threads);
        let (now, before) = (self.core.read(search, SWITCHES), self.core.get(switches));
        let is_next_in_line = self.core.compare(now, Equal, before);
        let [first, rest] = self.core.fields(threads, CONS, ["_", "rest"]);
        let drop = self.scope(|this| {
            this.core.restore(search, READY, rest);
            this.core.get(trail)
        });
        let (ready, pattern) =
            (self.core.read(search, READY), self.core.constructor(threads, CONS, &[first, rest]));
        let drop = self.core.matching(ready, vec![(pattern, drop)]);
        let cancel = self.scope(|this| {
            this.advance(join, DECIDED);
            this.core.get(this.registers().trail)
        });
        let trail = self.core.conditional(is_next_in_line, drop, cancel);
        self.set_trail(trail);
    }

    fn finish_right(
        &mut self,
        join: Variable,
        value: Expression,
        class: Class,
        next: Next,
    ) -> Expression {
        let finish = |this: &mut Self, value| {
            let (tag, [yes, no]) =
                (this.tag(class, TRUE), [true, false].map(|holds| this.core.truth(holds)));
            let is_true = this.core.if_tag(value, tag, yes, no);
            let is_true = this.core.define("is_true", is_true);
            this.finish_side(join, is_true, class, next)
        };
        if self.flow.facts(class).is_open {
            self.awaiting(value, class, finish)
        } else {
            finish(self, value)
        }
    }
}
