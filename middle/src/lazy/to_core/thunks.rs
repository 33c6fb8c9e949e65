//! Thunks. Each `let` that delays something is a constructor of its cell's state, whose fields are
//! what it captures. Evaluating it first replaces that state, so it holds them no longer.
//!
//! ```text
//! x   ==>   match x.(0) with Evaluated -> x.(1) | _ -> evaluate x
//!
//! evaluate = fun x -> match x.(0) with
//!   | Thunk n -> x.(0) <- Running; let v = thunk n in x.(1) <- v; x.(0) <- Evaluated; v
//! ```

use std::rc::Rc;

use pcf_frontend::Position;
use pcf_frontend::core::{Cell, Expression, Pattern, Primitive, Variable};
use pcf_frontend::flat::{self, message};
use pcf_frontend::types::Tag;

use super::Translator;
use super::control::{Callee, Next};
use super::search::DEPTH;
use super::types::{EVALUATED, RUNNING, STATE};
use crate::lazy::analysis::{Cells, Holder};

/// A place where a thunk is made.
#[derive(Clone)]
pub(super) struct Site {
    variable: flat::Variable,
    value: flat::Expression,
    captures: Rc<[flat::Variable]>,
    tag: Tag,
    code: Callee,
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
            self.declare_function(
                "evaluate",
                vec![cell],
                result,
                self.effects.forcing_searches(cells),
            )
        });
        *self.sorts[&cells].evaluate.insert(callee)
    }

    /// Comes last, when every site is known.
    pub(super) fn write_evaluators(&mut self) {
        self.core.position = Position::NONE;
        for cells in Vec::from_iter(self.sorts.keys().copied()) {
            let Some(callee) = self.sorts[&cells].evaluate else { continue };
            let (class, ty) = (self.sorts[&cells].class, self.cell_type(cells));
            let (cell, result) = (self.core.variable("cell", ty), self.value_type(class));
            let mut parameters = vec![cell];
            let body = self.body(&mut parameters, callee.searches, result, |this, next| {
                let mut arms = Vec::new();
                for site in this.sorts[&cells].sites.clone() {
                    this.run_thunk(&site, cell, next, &mut arms);
                }
                if this.laziness.cells(Holder::Unbound(class)) == Some(cells) {
                    let variable = vec![this.core.get(cell)];
                    let value = this.core.construct(result, this.unbound_tag(class), variable);
                    arms.push((this.core.any(this.sorts[&cells].state), this.deliver(value, next)));
                }
                let state = this.core.read(cell, STATE);
                this.core.matching(state, arms)
            });
            self.definitions.push((callee.variable, self.core.function(&parameters, body)));
        }
    }

    /// Adds the site's arms to an evaluator.
    fn run_thunk(
        &mut self,
        site: &Site,
        cell: Variable,
        next: Next,
        arms: &mut Vec<(Pattern, Expression)>,
    ) {
        let (cells, mut running) = (self.cells_of(site.variable), RUNNING);
        let (states, state) = (self.sorts[&cells].states, self.sorts[&cells].state);
        // A state of its own lets the error say which value it is.
        if self.has_cycles {
            let name =
                self.core.types.constructor_name(state, site.tag).replace("Thunk", "Running");
            running = self.core.types.add_constructor(states, &name, Vec::new());
            let (ty, position) = (self.answer_type(next), self.program[site.variable].position);
            arms.push((
                self.core.constructor(state, running, &[]),
                self.core.error(ty, position, message::BLACK_HOLE),
            ));
        }
        let captures = self.declare_all(&site.captures);
        let finish = |this: &mut Self, value| {
            let value = this.core.define("value", value);
            // Backtracking into the thunk evaluates it again. Only a cycle could see its old value.
            if site.code.searches && this.has_cycles {
                this.remember(cells, cell);
            }
            this.fill(cells, cell, value);
            let value = this.core.get(value);
            this.deliver(value, next)
        };
        let body = self.scope(|this| {
            if site.code.searches {
                this.remember(cells, cell);
            }
            this.set_state(cells, cell, running);
            let arguments = this.core.get_all(&captures);
            if !site.code.searches {
                let value = this.core.call(site.code.variable, arguments);
                return finish(this, value);
            }
            let ty = this.value_type(this.sorts[&cells].class);
            let update = this.join("value", ty, finish);
            this.call(site.code, arguments, update)
        });
        arms.push((self.core.constructor(state, site.tag, &captures), body));
    }

    pub(super) fn fill(&mut self, cells: Cells, cell: Variable, value: Variable) {
        let value = self.core.get(value);
        self.core.write(cell, self.contents(cells), value);
        self.set_state(cells, cell, EVALUATED);
    }
}
