//! Evaluating a thunk, which first replaces its state, so that it lets go of what it has captured.
//!
//! ```text
//! x   ==>   match x.(0) with Evaluated -> x.(1) | _ -> evaluate x
//!
//! evaluate = fun x -> match x.(0) with
//!   | Thunk1 n -> x.(0) <- Running; let v = x.thunk n in x.(1) <- v; x.(0) <- Evaluated; v
//! ```

use pcf_frontend::Position;
use pcf_frontend::core::{Expression, Pattern, Variable};
use pcf_frontend::flat::{self, message};
use pcf_frontend::types::Tag;

use super::Translator;
use super::control::{Callee, Next};
use super::thunks::Site;
use super::types::{EVALUATED, RUNNING, STATE};
use crate::lazy::analysis::{Cells, Effect, Holder};

/// An evaluator that is being written.
struct Evaluator {
    cells: Cells,
    cell: Variable,
    next: Next,
    arms: Vec<(Pattern, Expression)>,
    /// The state of a thunk that has failed, and so will on every branch.
    failed: Option<Tag>,
}

impl Translator<'_> {
    pub(super) fn force(&mut self, variable: flat::Variable, next: Next) -> Expression {
        let cell = self.name_of(variable);
        let held = self.core.get(cell);
        let Some(cells) = self.sort_in(Holder::Variable(variable)) else {
            return self.deliver(held, next);
        };
        let evaluate = self.evaluator(cells);
        let (state, value) =
            (self.core.read(cell, STATE), self.core.read(cell, self.contents(cells)));
        let (quick, slow) = (self.deliver(value, next), self.call(evaluate, vec![held], next));
        self.core.if_constructor(state, (EVALUATED, &[]), quick, slow)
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
                this.evaluator_body(Evaluator { cells, cell, next, arms: Vec::new(), failed: None })
            });
            self.definitions.push((callee.variable, self.core.function(&parameters, body)));
        }
    }

    fn evaluator_body(&mut self, mut evaluator: Evaluator) -> Expression {
        let Evaluator { cells, cell, next, .. } = evaluator;
        let (sites, class) = (self.sorts[&cells].sites.clone(), self.sorts[&cells].class);
        if sites.iter().any(|site| site.code.effect == Effect::Fails) {
            let failure = self.fail(next);
            evaluator.failed = Some(self.add_state(&mut evaluator, "Failed", failure));
        }
        sites.iter().for_each(|site| self.add_site(&mut evaluator, site));
        if self.may_be_free(class, cells) {
            let (ty, variable) = (self.value_type(class), vec![self.core.get(cell)]);
            let value = self.core.construct(ty, self.unbound_tag(class), variable);
            evaluator
                .arms
                .push((self.core.any(self.sorts[&cells].state), self.deliver(value, next)));
        }
        let state = self.core.read(cell, STATE);
        self.core.matching(state, evaluator.arms)
    }

    fn add_state(&mut self, evaluator: &mut Evaluator, name: &str, body: Expression) -> Tag {
        let sort = &self.sorts[&evaluator.cells];
        let tag = self.core.types.add_constructor(sort.states, name, Vec::new());
        evaluator.arms.push((self.core.constructor(sort.state, tag, &[]), body));
        tag
    }

    fn add_site(&mut self, evaluator: &mut Evaluator, site: &Site) {
        let (state, mut running) = (self.sorts[&evaluator.cells].state, RUNNING);
        // A state of its own lets the error say which value it is.
        if self.has_cycles {
            let name =
                self.core.types.constructor_name(state, site.tag).replace("Thunk", "Running");
            let (ty, position) =
                (self.answer_type(evaluator.next), self.program[site.variable].position);
            let black_hole = self.core.error(ty, position, message::BLACK_HOLE);
            running = self.add_state(evaluator, &name, black_hole);
        }
        let captures = self.declare_all(&site.captures);
        let body = self.scope(|this| this.run_thunk(evaluator, site.code, &captures, running));
        evaluator.arms.push((self.core.constructor(state, site.tag, &captures), body));
    }

    fn run_thunk(
        &mut self,
        evaluator: &Evaluator,
        code: Callee,
        captures: &[Variable],
        running: Tag,
    ) -> Expression {
        let Evaluator { cells, cell, next, failed, .. } = *evaluator;
        let finish = |this: &mut Self, value| {
            let value = this.core.define("value", value);
            // Backtracking into the thunk evaluates it again. Only a cycle could see its old value.
            if code.effect == Effect::Searches && this.has_cycles {
                this.remember(cells, cell);
            }
            this.fill(cells, cell, value);
            let value = this.core.get(value);
            this.deliver(value, next)
        };
        if code.effect == Effect::Searches {
            self.remember(cells, cell);
        }
        self.set_state(cells, cell, running);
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
        self.core.write(cell, self.contents(cells), value);
        self.set_state(cells, cell, EVALUATED);
    }
}
