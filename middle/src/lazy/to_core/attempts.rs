//! Attempts: a cheap `let` is computed at once if its inputs happen to be evaluated, and if nothing
//! would go wrong. Only otherwise does it become a thunk.
//!
//! ```text
//! let u = t + x in …   ==>   let u = if t is evaluated && can_add t x then evaluated (t + x)
//!                                    else cell (Thunk t x) in …
//! ```
//!
//! An attempt evaluates no thunk and raises no error, so no program can tell. It keeps a loop's
//! accumulator from becoming a chain of thunks even where the loop may never need it.
//!
//! For an accumulator, an attempt may also call functions. It calls a second version of each, which
//! gives `None` where it gives up, as it does once it has made too many calls.

use pcf_frontend::core::Comparison::Greater;
use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::flat::{self, Case, FunctionName, Kind};
use pcf_frontend::types::{Head, NONE, SOME, Type};

use super::Translator;
use super::types::BOUND;
use crate::lazy::analysis::{Cells, Effect, Holder};
use crate::lazy::hazard::Hazard;

/// The most expressions in something cheap, and in a function that an attempt calls.
const CHEAP: usize = 48;
const LARGEST_CALLED: usize = 300;

/// The most calls that one attempt makes. That bounds the work lost on a value that is not needed.
const FUEL: i64 = 4096;

#[derive(Clone, Copy)]
struct Ways {
    success: Success,
    /// A local function.
    give_up: Variable,
    /// A cell with the number of calls that are left, if any may be made.
    fuel: Option<Variable>,
}

#[derive(Clone, Copy)]
enum Success {
    Hold(Cells),
    /// A local function.
    Call(Variable),
    /// In the `Some` of this type.
    Return(Type),
}

impl Translator<'_> {
    pub(super) fn delay(
        &mut self,
        variable: flat::Variable,
        value: flat::Expression,
    ) -> Expression {
        if self.accumulators.contains(variable) && self.is_worth_trying(value, true) {
            return self.scope(|this| {
                let (ty, calls) = (this.fuel_type(), this.core.number(FUEL));
                let fuel = this.core.cell(ty, vec![calls]);
                let fuel = this.core.define("fuel", fuel);
                this.try_first(variable, value, Some(fuel))
            });
        }
        let is_wanted = !self.is_in_goal || self.storage.selector(variable).is_some();
        match is_wanted && self.is_worth_trying(value, false) {
            true => self.try_first(variable, value, None),
            false => self.new_thunk(variable, value),
        }
    }

    fn try_first(
        &mut self,
        variable: flat::Variable,
        value: flat::Expression,
        fuel: Option<Variable>,
    ) -> Expression {
        self.scope(|this| {
            let thunk = this.scope(|this| this.new_thunk(variable, value));
            let give_up = this.core.function(&[], thunk);
            let (success, give_up) =
                (Success::Hold(this.cells_of(variable)), this.core.define("delay", give_up));
            this.attempt(value, Ways { success, give_up, fuel })
        })
    }

    fn is_worth_trying(&self, value: flat::Expression, may_call: bool) -> bool {
        self.is_within(value, CHEAP) && self.may_succeed(value, may_call)
    }

    fn is_within(&self, root: flat::Expression, size: usize) -> bool {
        let mut pending = vec![root];
        (0..=size).any(|_| {
            pending.pop().map(|next| pending.extend(self.program[next].kind.children())).is_none()
        })
    }

    fn may_succeed(&self, expression: flat::Expression, may_call: bool) -> bool {
        let kind = &self.program[expression].kind;
        let mut parts =
            kind.undelayed_children().into_iter().map(|part| self.may_succeed(part, may_call));
        match kind {
            Kind::Variable(_) => true,
            Kind::Primitive(..) => {
                Hazard::of(self.program, expression).is_some() && parts.all(|may| may)
            }
            Kind::Call(function, _) => {
                let body = self.program[*function].body;
                may_call && !self.effects.searches(body) && self.is_within(body, LARGEST_CALLED)
            }
            Kind::Let(..) | Kind::Strict(..) => parts.all(|may| may),
            Kind::Case(_) => parts.next() == Some(true) && parts.any(|may| may),
            _ => kind.is_value(),
        }
    }

    fn give_up(&mut self, ways: Ways) -> Expression {
        self.core.call(ways.give_up, Vec::new())
    }

    fn succeed(&mut self, value: Expression, ways: Ways) -> Expression {
        match ways.success {
            Success::Hold(cells) => self.evaluated(cells, value),
            Success::Call(rest) => self.core.call(rest, vec![value]),
            Success::Return(ty) => self.core.construct(ty, SOME, vec![value]),
        }
    }

    fn attempt(&mut self, expression: flat::Expression, ways: Ways) -> Expression {
        self.scope(|this| match &this.program[expression].kind {
            _ if !this.may_succeed(expression, ways.fuel.is_some()) => this.give_up(ways),
            &Kind::Variable(variable)
                if let Some(cells) = this.sort_in(Holder::Variable(variable)) =>
            {
                let cell = this.name_of(variable);
                if matches!(ways.success, Success::Hold(wanted) if wanted == cells) {
                    return this.core.get(cell);
                }
                let otherwise = this.give_up(ways);
                this.if_evaluated(cells, cell, |this, value| this.succeed(value, ways), otherwise)
            }
            Kind::Primitive(..) => this.attempt_operands(expression, Vec::new(), ways),
            Kind::Call(function, arguments) => this.attempt_call(*function, arguments, ways),
            &Kind::Let(variable, value, body) => {
                // Data stays lazy, or a stream would be made until the fuel ran out.
                let is_number = this.program.types.is_scalar(this.program[variable].ty);
                if is_number
                    && !this.program[value].kind.is_value()
                    && this.is_worth_trying(value, ways.fuel.is_some())
                {
                    let held = this.try_first(variable, value, ways.fuel);
                    this.define(variable, held);
                } else {
                    this.bind_lazily(variable, value);
                }
                this.attempt(body, ways)
            }
            &Kind::Strict(variable, value, body) => {
                this.after_attempt(value, ways, |this, value| {
                    let value = this.core.get(value);
                    this.define(variable, value);
                    this.attempt(body, ways)
                })
            }
            Kind::Case(case) => this.after_attempt(case.scrutinee, ways, |this, value| {
                this.attempt_arms(case, value, ways)
            }),
            _ => {
                let value = this.direct(expression);
                this.succeed(value, ways)
            }
        })
    }

    fn fuel_type(&mut self) -> Type {
        self.core.types.make(Head::Cell, &[Type::INT])
    }

    fn attempt_call(
        &mut self,
        name: FunctionName,
        arguments: &[flat::Variable],
        ways: Ways,
    ) -> Expression {
        let mut arguments = self.arguments(name, arguments);
        arguments.extend(ways.fuel.map(|fuel| self.core.get(fuel)));
        let function = self.attempted.get(&name).copied().unwrap_or_else(|| {
            let types = arguments.iter().map(|&argument| self.core.terms[argument].ty).collect();
            let (function, result) =
                (&self.program[name], self.value_type(self.flow.class(self.program[name].body)));
            self.declare_function(
                &format!("{}.attempt", function.name),
                types,
                result,
                Effect::Fails,
            )
            .variable
        });
        self.attempted.insert(name, function);
        let outcome = self.core.call(function, arguments);
        if let Success::Return(_) = ways.success {
            return outcome;
        }
        let otherwise = self.give_up(ways);
        self.if_succeeded(outcome, |this, value| this.succeed(value, ways), otherwise)
    }

    /// Each may ask for more.
    pub(super) fn write_attempted_functions(&mut self) {
        let mut written = 0;
        while let Some((&name, &variable)) = self.attempted.get_index(written) {
            let (function, ty) = (&self.program[name], self.fuel_type());
            let (fuel, result) =
                (self.core.variable("fuel", ty), self.value_type(self.flow.class(function.body)));
            let (parameters, (_, ty)) = (
                [self.declare_all(&function.parameters), vec![fuel]].concat(),
                self.convention(Effect::Fails, result),
            );
            self.core.position = function.position;
            self.origins.clear();
            let body = self.scope(|this| {
                let none = this.core.construct(ty, NONE, Vec::new());
                let give_up = this.core.function(&[], none);
                let give_up = this.core.define("give_up", give_up);
                let ways = Ways { success: Success::Return(ty), give_up, fuel: Some(fuel) };
                this.core.increase(fuel, 0, -1);
                let left = this.core.read(fuel, 0);
                let has_fuel = this.core.compare_with(left, Greater, 0);
                let (attempt, otherwise) = (this.attempt(function.body, ways), this.give_up(ways));
                this.core.conditional(has_fuel, attempt, otherwise)
            });
            self.definitions.push((variable, self.core.function(&parameters, body)));
            self.write_thunks();
            written += 1;
        }
    }

    fn after_attempt(
        &mut self,
        expression: flat::Expression,
        ways: Ways,
        rest: impl FnOnce(&mut Self, Variable) -> Expression,
    ) -> Expression {
        let kind = &self.program[expression].kind;
        if kind.is_value()
            || matches!(*kind, Kind::Variable(plain) if !self.laziness.is_lazy(plain))
        {
            let value = self.direct(expression);
            let value = self.core.define("t", value);
            return rest(self, value);
        }
        let ty = self.value_type(self.flow.class(expression));
        let value = self.core.variable("t", ty);
        let body = self.scope(|this| rest(this, value));
        let function = self.core.function(&[value], body);
        let success = Success::Call(self.core.define("then", function));
        self.attempt(expression, Ways { success, ..ways })
    }

    fn attempt_arms(&mut self, case: &Case, value: Variable, ways: Ways) -> Expression {
        let (class, mut arms) = (self.flow.class(case.scrutinee), Vec::new());
        let (ty, value) = (self.value_type(class), self.resolved(value, class));
        if self.flow.facts(class).is_open {
            arms.push((self.core.tag_pattern(ty, self.unbound_tag(class)), self.give_up(ways)));
        }
        for arm in &case.arms {
            arms.push((self.pattern(class, arm), self.attempt(arm.body, ways)));
        }
        let otherwise = match case.default {
            Some(default) => self.attempt(default, ways),
            None => self.give_up(ways),
        };
        arms.push((self.core.any(ty), otherwise));
        let value = self.core.get(value);
        self.core.matching(value, arms)
    }

    fn attempt_operands(
        &mut self,
        expression: flat::Expression,
        mut done: Vec<Variable>,
        ways: Ways,
    ) -> Expression {
        let Kind::Primitive(primitive, operands) = &self.program[expression].kind else {
            unreachable!("this is a primitive")
        };
        let Some(&operand) = operands.get(done.len()) else {
            let operands = self.core.get_all(&done);
            let value = self.compute(*primitive, self.flow.class(expression), operands);
            let success = self.succeed(value, ways);
            let hazard = Hazard::of(self.program, expression).expect("it may succeed");
            let Some(is_safe) = self.guard(hazard, &done) else { return success };
            let otherwise = self.give_up(ways);
            return self.core.conditional(is_safe, success, otherwise);
        };
        self.after_attempt(operand, ways, |this, value| {
            let class = this.flow.class(operand);
            if !this.flow.facts(class).is_open {
                done.push(value);
                return this.attempt_operands(expression, done, ways);
            }
            let (ty, value) = (this.value_type(class), this.resolved(value, class));
            let [bound] = this.core.fields(ty, BOUND, ["bound"]);
            done.push(bound);
            let rest = this.scope(|this| this.attempt_operands(expression, done, ways));
            let (value, otherwise) = (this.core.get(value), this.give_up(ways));
            this.core.if_constructor(value, (BOUND, &[bound]), rest, otherwise)
        })
    }
}
