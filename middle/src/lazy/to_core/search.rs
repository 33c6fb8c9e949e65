//! Choice, failure, and the code that runs the goal. The schedule of a fair search is that of the
//! flat form's semantics, which explains it.

use pcf_frontend::core::Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
use pcf_frontend::core::Primitive::{Add, Divide, Multiply};
use pcf_frontend::core::{Cell, Comparison, Expression, Primitive, Variable};
use pcf_frontend::flat::{self, Search, Strategy, fair, message};
use pcf_frontend::types::{Head, NONE, Type};

use super::Translator;
use super::builder::Builder;
use super::control::{Next, Registers};

/// The choices that still have another side; in a fair search, all those on this branch.
pub(super) const DEPTH: usize = 0;
const FOUND: usize = 1;
const HAS_SUSPENDED: usize = 2;
/// Only a fair search has the fields from here on.
const FLOOR: usize = 3;
const LIMIT: usize = 4;
const BUDGET: usize = 5;
const WORK: usize = 6;
const IS_CUT: usize = 7;

#[derive(Clone, Copy)]
pub(super) struct Types {
    pub(super) search: Type,
    pub(super) trail: Type,
}

impl Types {
    pub(super) fn new(core: &mut Builder, search: Search) -> Self {
        let fields = if search.strategy == Strategy::Fair { IS_CUT + 1 } else { FLOOR };
        let search = core.types.make(Head::Cell, &vec![Type::INT; fields]);
        Self { search, trail: core.function_type(&[], Type::ANSWER) }
    }
}

impl Builder {
    fn set(&mut self, search: Variable, field: usize, number: i64) {
        let number = self.number(number);
        self.write(search, field, number);
    }

    fn increase(&mut self, search: Variable, field: usize, amount: i64) {
        let old = self.read(search, field);
        let new = self.calculate(Add, old, amount);
        self.write(search, field, new);
    }

    fn compare_fields(
        &mut self,
        search: Variable,
        left: usize,
        comparison: Comparison,
        right: usize,
    ) -> Expression {
        let [left, right] = [left, right].map(|field| self.read(search, field));
        self.compare(left, comparison, right)
    }

    fn compare_with(&mut self, left: Expression, comparison: Comparison, right: i64) -> Expression {
        let right = self.number(right);
        self.compare(left, comparison, right)
    }

    fn field_is(&mut self, search: Variable, field: usize, number: i64) -> Expression {
        let field = self.read(search, field);
        self.compare_with(field, Equal, number)
    }

    fn both(&mut self, left: Expression, right: Expression) -> Expression {
        let no = self.truth(false);
        self.conditional(left, right, no)
    }
}

impl Translator<'_> {
    fn is_fair(&self) -> bool {
        self.program.search.strategy == Strategy::Fair
    }

    pub(super) fn fail(&mut self, next: Next) -> Expression {
        match next {
            Next::Return(ty) => self.core.error(ty, self.program.position, message::NO_RESULT),
            _ => match self.registers {
                Some(Registers { trail, .. }) => self.core.call(trail, Vec::new()),
                None => self.core.construct(self.answer_type(next), NONE, Vec::new()),
            },
        }
    }

    pub(super) fn suspend(&mut self, next: Next) -> Expression {
        if let Next::Return(ty) = next {
            return self.core.error(ty, self.program.position, message::SUSPENDED);
        }
        self.core.set(self.registers().search, HAS_SUSPENDED, 1);
        self.fail(next)
    }

    pub(super) fn choose(
        &mut self,
        left: flat::Expression,
        right: flat::Expression,
        next: Next,
    ) -> Expression {
        let search = self.registers().search;
        if !self.is_fair() {
            return self.branch(left, right, next);
        }
        self.core.increase(search, WORK, 1);
        let is_shallow = self.core.compare_fields(search, DEPTH, Less, LIMIT);
        let is_affordable = self.core.compare_fields(search, WORK, LessOrEqual, BUDGET);
        let may_choose = self.core.both(is_shallow, is_affordable);
        let branch = self.scope(|this| this.branch(left, right, next));
        let cut = self.scope(|this| {
            this.core.set(search, IS_CUT, 1);
            this.fail(next)
        });
        self.core.conditional(may_choose, branch, cut)
    }

    fn branch(
        &mut self,
        left: flat::Expression,
        right: flat::Expression,
        next: Next,
    ) -> Expression {
        let search = self.registers().search;
        self.core.increase(search, DEPTH, 1);
        let depth = self.is_fair().then(|| {
            let depth = self.core.read(search, DEPTH);
            self.core.define("depth", depth)
        });
        let other = self.scope(|this| {
            match depth.map(|depth| this.core.get(depth)) {
                Some(depth) => this.core.write(search, DEPTH, depth),
                None => this.core.increase(search, DEPTH, -1),
            }
            this.translate(right, next)
        });
        let other = self.core.function(&[], other);
        self.registers = Some(Registers { search, trail: self.core.define("trail", other) });
        self.translate(left, next)
    }

    pub(super) fn is_new_result(&mut self) -> Expression {
        match self.registers {
            Some(Registers { search, .. }) => {
                self.core.compare_fields(search, DEPTH, Greater, FLOOR)
            }
            None => self.core.truth(true),
        }
    }

    fn has_enough(&mut self, search: Variable) -> Expression {
        match self.program.search.first {
            Some(wanted) => self.core.field_is(search, FOUND, wanted),
            None => self.core.truth(false),
        }
    }

    /// The program's main expression.
    pub(super) fn run(&mut self) -> Expression {
        let (goal, position) = (self.callee(self.program.goal), self.program.position);
        if !self.effects.backtracks() {
            return self.call(goal, Vec::new(), Next::Return(Type::UNIT));
        }
        let ty = self.search_types.search;
        let zeros = (0..self.core.types.field_count(ty, 0)).map(|_| self.core.number(0)).collect();
        let search = self.core.primitive(Primitive::Cell(Cell::New), ty, zeros);
        let search = self.core.define("search", search);
        let all = if self.is_fair() { self.deepen(search) } else { self.explore(search) };
        self.core.perform(all);

        let [failed, suspended] = [message::NO_RESULT, message::SUSPENDED]
            .map(|text| self.core.error(Type::UNIT, position, text));
        let [found_none, has_only_failed] =
            [FOUND, HAS_SUSPENDED].map(|field| self.core.field_is(search, field, 0));
        let (error, done) =
            (self.core.conditional(has_only_failed, failed, suspended), self.core.unit());
        self.core.conditional(found_none, error, done)
    }

    /// One depth-first search.
    fn explore(&mut self, search: Variable) -> Expression {
        let finished = |this: &mut Self| this.core.construct(Type::ANSWER, 0, Vec::new());
        let end = finished(self);
        let end = self.core.function(&[], end);
        self.registers = Some(Registers { search, trail: self.core.define("trail", end) });
        let after_result = self.join("_", Type::UNIT, |this, _| {
            let Registers { search, trail } = this.registers();
            this.core.increase(search, FOUND, 1);
            let (has_enough, stop) = (this.has_enough(search), finished(this));
            let more = this.core.call(trail, Vec::new());
            this.core.conditional(has_enough, stop, more)
        });
        let goal = self.callee(self.program.goal);
        self.call(goal, Vec::new(), after_result)
    }

    /// Defines `round floor limit budget`.
    fn round(&mut self, search: Variable) -> Variable {
        let parameters =
            ["floor", "limit", "budget"].map(|name| self.core.variable(name, Type::INT));
        let body = self.scope(|this| {
            for (field, value) in
                [FLOOR, LIMIT, BUDGET].into_iter().zip(this.core.get_all(&parameters))
            {
                this.core.write(search, field, value);
            }
            [DEPTH, WORK, IS_CUT].into_iter().for_each(|field| this.core.set(search, field, 0));
            this.explore(search)
        });
        let function = self.core.function(&parameters, body);
        self.core.define("round", function)
    }

    /// Defines `deepen floor stride work`, which does the rounds from here on, and starts it.
    fn deepen(&mut self, search: Variable) -> Expression {
        let (round, ty) =
            (self.round(search), self.core.function_type(&[Type::INT; 3], Type::UNIT));
        let deepen = self.core.variable("deepen", ty);
        let parameters @ [floor, stride, work] =
            ["floor", "stride", "work"].map(|name| self.core.variable(name, Type::INT));
        let scaled = |this: &mut Self, variable, primitive, factor| {
            let number = this.core.get(variable);
            this.core.calculate(primitive, number, factor)
        };
        let body = self.scope(|this| {
            let operands = this.core.get_all(&[floor, stride]);
            let limit = this.core.primitive(Add, Type::INT, operands);
            let limit = this.core.define("limit", limit);
            let is_over_budget = this.scope(|this| {
                let arguments = vec![
                    this.core.get(limit),
                    this.core.get(limit),
                    scaled(this, work, Multiply, fair::BUDGET),
                ];
                let trial = this.core.call(round, arguments);
                this.core.perform(trial);
                this.core.compare_fields(search, WORK, Greater, BUDGET)
            });
            let is_long = this.core.get(stride);
            let is_long = this.core.compare_with(is_long, Greater, 1);
            let is_too_long = this.core.both(is_long, is_over_budget);
            let arguments =
                vec![this.core.get(floor), scaled(this, stride, Divide, 2), this.core.get(work)];
            let retry = this.core.call(deepen, arguments);

            let advance = this.scope(|this| {
                let arguments =
                    vec![this.core.get(floor), this.core.get(limit), this.core.number(i64::MAX)];
                let printing = this.core.call(round, arguments);
                this.core.perform(printing);
                let (depth, done, twice) = (
                    this.core.get(limit),
                    this.core.read(search, WORK),
                    scaled(this, work, Multiply, 2),
                );
                let is_deep = this.core.compare_with(depth, GreaterOrEqual, fair::SHALLOW);
                let is_narrow = this.core.compare(done, Less, twice);
                let (speeds_up, longer, same) = (
                    this.core.both(is_deep, is_narrow),
                    scaled(this, stride, Multiply, 2),
                    this.core.get(stride),
                );
                let arguments = vec![
                    this.core.get(limit),
                    this.core.conditional(speeds_up, longer, same),
                    this.core.read(search, WORK),
                ];
                let (again, has_enough, stop) =
                    (this.core.call(deepen, arguments), this.has_enough(search), this.core.unit());
                let unless_enough = this.core.conditional(has_enough, stop, again);
                let (is_cut, stop) = (this.core.field_is(search, IS_CUT, 1), this.core.unit());
                this.core.conditional(is_cut, unless_enough, stop)
            });
            this.core.conditional(is_too_long, retry, advance)
        });
        let function = self.core.function(&parameters, body);
        self.core.define_recursive(deepen, function);
        let start = [-1, 1, 0].map(|number| self.core.number(number));
        self.core.call(deepen, start.into())
    }
}
