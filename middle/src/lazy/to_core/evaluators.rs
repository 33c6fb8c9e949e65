//! Evaluating a thunk, which first replaces its state, so that it lets go of what it has captured.
//!
//! ```text
//! x   ==>   match x.(0) with Evaluated -> x.(1) | _ -> evaluate x
//!
//! evaluate = fun x -> match x.(0) with
//!   | Thunk1 n -> x.(0) <- Running; let v = x.thunk n in x.(1) <- v; x.(0) <- Evaluated; v
//! ```

use pcf_frontend::Position;
use pcf_frontend::core::Comparison::Equal;
use pcf_frontend::core::{Expression, Pattern, Variable};
use pcf_frontend::flat::{self, message};
use pcf_frontend::types::{Tag, Type};

use super::Translator;
use super::control::{Callee, Next};
use super::search::SWITCHES;
use super::thunks::Site;
use super::types::{EVALUATED, FREE, RUNNING, STATE, THUNK};
use crate::lazy::analysis::{Cells, Effect, Holder};

/// An evaluator that is being written.
struct Evaluator {
    cells: Cells,
    cell: Variable,
    next: Next,
    arms: Vec<(Pattern, Expression)>,
    /// The state of a thunk that has failed, and so will on every branch.
    failed: Option<Tag>,
    /// The state of a thunk that one thread is evaluating, and others wait for.
    contended: Option<Tag>,
}

impl Translator<'_> {
    pub(super) fn force(&mut self, variable: flat::Variable, next: Next) -> Expression {
        let cell = self.name_of(variable);
        let held = self.core.get(cell);
        let Some(cells) = self.sort_in(Holder::Variable(variable)) else {
            return self.deliver(held, next);
        };
        let evaluate = self.evaluator(cells);
        let mut slow = self.call(evaluate, vec![held], next);
        if self.may_be_free(self.sorts[&cells].class, cells) {
            let (state, unbound) = (self.core.read(cell, STATE), self.unbound(cells, cell));
            let unbound = self.deliver(unbound, next);
            slow = self.core.if_tag(state, FREE, unbound, slow);
        }
        self.if_evaluated(cells, cell, |this, value| this.deliver(value, next), slow)
    }

    /// `then` is used twice if the cell is transparent.
    pub(super) fn if_evaluated(
        &mut self,
        cells: Cells,
        cell: Variable,
        then: impl Fn(&mut Self, Expression) -> Expression,
        otherwise: Expression,
    ) -> Expression {
        let (state, value) =
            (self.core.read(cell, STATE), self.core.read(cell, self.sorts[&cells].contents));
        let quick = then(self, value);
        let opened = self.core.if_tag(state, EVALUATED, quick, otherwise);
        if !self.sorts[&cells].is_transparent {
            return opened;
        }
        let [subject, value] = [cell; 2].map(|cell| self.core.get(cell));
        let direct = then(self, value);
        self.core.if_tag(subject, THUNK, opened, direct)
    }

    fn evaluator(&mut self, cells: Cells) -> Callee {
        let callee = self.sorts[&cells].evaluate.unwrap_or_else(|| {
            let (cell, result) = (self.cell_type(cells), self.value_type(self.sorts[&cells].class));
            self.declare_function("evaluate", vec![cell], result, self.effects.forcing(cells))
        });
        *self.sorts[&cells].evaluate.insert(callee)
    }

    /// Comes last, when every site is known.
    pub(super) fn write_evaluators(&mut self) {
        self.core.position = Position::NONE;
        for cells in Vec::from_iter(self.sorts.keys().copied()) {
            let Some(callee) = self.sorts[&cells].evaluate else { continue };
            let (ty, result) = (self.cell_type(cells), self.value_type(self.sorts[&cells].class));
            let cell = self.core.variable("cell", ty);
            let mut parameters = vec![cell];
            let body = self.body(&mut parameters, callee.effect, result, |this, next| {
                let (arms, failed, contended) = (Vec::new(), None, None);
                let own =
                    this.evaluator_body(Evaluator { cells, cell, next, arms, failed, contended });
                if !this.features.has_levels || callee.effect != Effect::Searches {
                    return own;
                }
                let again = |this: &mut Self, next| this.evaluate_again(cells, cell, next);
                let (is_outer, outside) = (
                    this.is_outer(cells, cell),
                    this.scope(|this| this.outside(result, next, again)),
                );
                this.core.conditional(is_outer, outside, own)
            });
            self.definitions.push((callee.variable, self.core.function(&parameters, body)));
        }
    }

    fn evaluate_again(&mut self, cells: Cells, cell: Variable, next: Next) -> Expression {
        let (evaluate, held) = (self.evaluator(cells), self.core.get(cell));
        let slow = self.call(evaluate, vec![held], next);
        self.if_evaluated(cells, cell, |this, value| this.deliver(value, next), slow)
    }

    fn evaluator_body(&mut self, mut evaluator: Evaluator) -> Expression {
        let Evaluator { cells, cell, next, .. } = evaluator;
        let (sites, class) = (self.sorts[&cells].sites.clone(), self.sorts[&cells].class);
        let (states, state) = (self.sorts[&cells].states, self.sorts[&cells].state);
        let has = |effect| sites.iter().any(|site| site.code.effect == effect);
        if has(Effect::Fails) {
            let failure = self.fail(next);
            evaluator.failed = Some(self.add_state(&mut evaluator, "Failed", &[], failure));
        }
        if has(Effect::Searches) && self.features.has_threads {
            let waiting = vec![self.search_types.threads];
            let tag = self.core.types.add_constructor(states, "Contended", waiting);
            evaluator.contended = Some(tag);
            for running in [RUNNING, tag] {
                let wait = self.wait_for_thunk(&evaluator, tag);
                evaluator.arms.push((self.core.tag_pattern(state, running), wait));
            }
        }
        sites.iter().for_each(|site| self.add_arm(&mut evaluator, site));
        if self.may_be_free(class, cells) {
            let value = self.unbound(cells, cell);
            evaluator.arms.push((self.core.any(state), self.deliver(value, next)));
        }
        if evaluator.arms.is_empty() {
            let never = self.core.error(self.answer_type(next), Position::NONE, "unreachable");
            evaluator.arms.push((self.core.any(state), never));
        }
        let state = self.core.read(cell, STATE);
        self.core.matching(state, evaluator.arms)
    }

    fn wait_for_thunk(&mut self, evaluator: &Evaluator, contended: Tag) -> Expression {
        let Evaluator { cells, cell, next, .. } = *evaluator;
        self.scope(|this| {
            let thread = this.thread(|this| this.evaluate_again(cells, cell, next));
            this.wait_for(cells, cell, contended, thread)
        })
    }

    fn add_state(
        &mut self,
        evaluator: &mut Evaluator,
        name: &str,
        fields: &[Variable],
        body: Expression,
    ) -> Tag {
        let (sort, types) =
            (&self.sorts[&evaluator.cells], fields.iter().map(|&field| self.core.terms[field].ty));
        let tag = self.core.types.add_constructor(sort.states, name, types.collect());
        evaluator.arms.push((self.core.constructor(sort.state, tag, fields), body));
        tag
    }

    /// The state of the site's thunks while they run. One of its own lets an error say which value
    /// depends on itself. If other threads have run since, it may be one of them that needs it.
    fn running_state(&mut self, evaluator: &mut Evaluator, site: &Site) -> Expression {
        let Evaluator { cells, next, contended, .. } = *evaluator;
        if !self.features.has_cycles {
            return self.state(cells, RUNNING, Vec::new());
        }
        let name = self.core.types.constructor_name(self.sorts[&cells].state, site.tag);
        let (name, position) =
            (name.replace("Thunk", "Running"), self.program[site.variable].position);
        let black_hole = self.core.error(self.answer_type(next), position, message::BLACK_HOLE);
        let Some(contended) = contended.filter(|_| site.code.effect == Effect::Searches) else {
            let tag = self.add_state(evaluator, &name, &[], black_hole);
            return self.state(cells, tag, Vec::new());
        };
        let since = self.core.variable("since", Type::INT);
        let [started, now] = [(); 2].map(|()| self.core.read(self.registers().search, SWITCHES));
        let (before, wait) = (self.core.get(since), self.wait_for_thunk(evaluator, contended));
        let is_own = self.core.compare(before, Equal, now);
        let body = self.core.conditional(is_own, black_hole, wait);
        let tag = self.add_state(evaluator, &name, &[since], body);
        self.state(cells, tag, vec![started])
    }

    fn add_arm(&mut self, evaluator: &mut Evaluator, site: &Site) {
        let (state, running) =
            (self.sorts[&evaluator.cells].state, self.running_state(evaluator, site));
        let types = self.core.types.fields(state, site.tag);
        let captures: Vec<_> =
            types.into_iter().map(|ty| self.core.variable("captured", ty)).collect();
        let body = self.scope(|this| this.run_thunk(evaluator, site.code, &captures, running));
        evaluator.arms.push((self.core.constructor(state, site.tag, &captures), body));
    }

    /// Comes before the thunk gets its value.
    fn release_contenders(&mut self, cell: Variable, contended: Tag) {
        let waiting = self.core.variable("waiting", self.search_types.threads);
        let (state, nothing) = (self.core.read(cell, STATE), self.core.unit());
        let release = self.actions(|this| this.release(waiting));
        let action = self.core.if_constructor(state, (contended, &[waiting]), release, nothing);
        self.core.perform(action);
    }

    fn run_thunk(
        &mut self,
        evaluator: &Evaluator,
        code: Callee,
        captures: &[Variable],
        running: Expression,
    ) -> Expression {
        let Evaluator { cells, cell, next, failed, contended, .. } = *evaluator;
        let finish = |this: &mut Self, value| {
            let value = this.core.define("value", value);
            if code.effect == Effect::Searches {
                // Backtracking into the thunk evaluates it again. Its old value could be seen only
                // by a cycle or by another thread.
                if this.features.has_cycles || this.features.waits() {
                    this.remember(cells, cell);
                }
                contended.into_iter().for_each(|tag| this.release_contenders(cell, tag));
            }
            this.fill(cells, cell, value);
            let value = this.core.get(value);
            this.deliver(value, next)
        };
        if code.effect == Effect::Searches {
            self.remember(cells, cell);
        }
        self.core.write(cell, STATE, running);
        let arguments = self.core.get_all(captures);
        if code.effect == Effect::Searches {
            let ty = self.value_type(self.sorts[&cells].class);
            let update = self.join("value", ty, finish);
            return self.call(code, arguments, update);
        }
        let call = self.core.call(code.variable, arguments);
        let Some(failed) = failed.filter(|_| code.effect == Effect::Fails) else {
            return finish(self, call);
        };
        let failure = self.scope(|this| {
            this.set_state(cells, cell, failed);
            this.fail(next)
        });
        self.if_succeeded(call, finish, failure)
    }

    pub(super) fn fill(&mut self, cells: Cells, cell: Variable, value: Variable) {
        let value = self.core.get(value);
        self.core.write(cell, self.sorts[&cells].contents, value);
        self.set_state(cells, cell, EVALUATED);
    }
}
