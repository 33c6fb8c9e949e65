//! A fair search. Its schedule is that of the flat form's semantics, which explains it.

use pcf_frontend::core::Comparison::{Greater, GreaterOrEqual, Less, LessOrEqual};
use pcf_frontend::core::Primitive::{Add, Divide, Multiply};
use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::flat::fair;
use pcf_frontend::types::Type;

use super::Translator;
use super::control::{Next, Registers};
use super::search::{BUDGET, DEPTH, FLOOR, IS_CUT, LEVEL, LIMIT, WORK};

impl Translator<'_> {
    /// Makes the choice, unless this round has gone far enough. An inner search is never cut short.
    pub(super) fn if_allowed(
        &mut self,
        next: Next,
        choice: impl FnOnce(&mut Self) -> Expression,
    ) -> Expression {
        let search = self.registers().search;
        self.at_top_level(|this| this.core.increase(search, WORK, 1));
        let is_shallow = self.core.compare_fields((search, DEPTH), Less, (search, LIMIT));
        let is_affordable = self.core.compare_fields((search, WORK), LessOrEqual, (search, BUDGET));
        let mut is_allowed = self.core.both(is_shallow, is_affordable);
        if self.features.has_levels {
            let level = self.core.read(search, LEVEL);
            let is_inner = self.core.compare_with(level, Greater, 0);
            is_allowed = self.core.either(is_inner, is_allowed);
        }
        let choice = self.scope(choice);
        let cut = self.scope(|this| {
            this.core.set(search, IS_CUT, 1);
            this.fail(next)
        });
        self.core.conditional(is_allowed, choice, cut)
    }

    pub(super) fn is_new_result(&mut self) -> Expression {
        match self.registers {
            Some(Registers { search, .. }) => {
                self.core.compare_fields((search, DEPTH), Greater, (search, FLOOR))
            }
            None => self.core.truth(true),
        }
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
    pub(super) fn deepen(&mut self, search: Variable) -> Expression {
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
                this.core.compare_fields((search, WORK), Greater, (search, BUDGET))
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
