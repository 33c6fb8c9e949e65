//! Choice, failure, and the code that runs the goal.

use pcf_frontend::core::{Expression, Variable};
use pcf_frontend::flat::{self, message};
use pcf_frontend::types::{Data, Head, NIL, NONE, Type};

use super::builder::Builder;
use super::control::{Next, Registers};
use super::{Features, Translator};

// The fields of `search`. A program has them only as far as it needs.
/// The choices that still have another side; in a fair search, all those on this branch.
pub(super) const DEPTH: usize = 0;
const FOUND: usize = 1;
const HAS_SUSPENDED: usize = 2;

// For a fair search.
pub(super) const FLOOR: usize = 3;
pub(super) const LIMIT: usize = 4;
pub(super) const BUDGET: usize = 5;
pub(super) const WORK: usize = 6;
pub(super) const IS_CUT: usize = 7;

// For `&`.
/// Goes up whenever another thread may have run.
pub(super) const SWITCHES: usize = 8;
/// The threads that can go on, next first.
pub(super) const READY: usize = 9;

// For `Search.all`, where depths would not say which of two things came first.
/// Counts all the choices ever made.
pub(super) const CLOCK: usize = 10;
/// The time of this level's latest choice that still has another side.
pub(super) const MARK: usize = 11;
pub(super) const LEVEL: usize = 12;
/// The latest of the marks of the levels around this one.
pub(super) const OUTER_MARK: usize = 13;
/// Those levels, innermost first, each with its own `OUTER_MARK`.
pub(super) const OUTER: usize = 14;

#[derive(Clone, Copy)]
pub(super) struct Types {
    pub(super) search: Type,
    pub(super) trail: Type,
    /// What goes on when it is given the trail.
    pub(super) thread: Type,
    pub(super) threads: Type,
    /// A trail, with `MARK`, `SWITCHES` and `READY`.
    pub(super) level: Type,
    pub(super) levels: Type,
}

impl Types {
    pub(super) fn new(core: &mut Builder, features: Features) -> Self {
        let trail = core.function_type(&[], Type::ANSWER);
        let (thread, types) = (core.function_type(&[trail], Type::ANSWER), &mut core.types);
        let threads = types.make(Head::Data(Data::LIST), &[thread]);
        let level = types.make(Head::Tuple, &[trail, Type::INT, Type::INT, threads]);
        let outer = types.make(Head::Tuple, &[level, Type::INT]);
        let levels = types.make(Head::Data(Data::LIST), &[outer]);
        let mut fields = [Type::INT; OUTER + 1];
        (fields[READY], fields[OUTER]) = (threads, levels);
        let last = match features {
            Features { has_levels: true, .. } => OUTER,
            Features { has_threads: true, .. } => READY,
            Features { is_fair: true, .. } => IS_CUT,
            _ => HAS_SUSPENDED,
        };
        let search = types.make(Head::Cell, &fields[..=last]);
        Self { search, trail, thread, threads, level, levels }
    }
}

impl Translator<'_> {
    /// The field that a new cell takes its birth from, and the one that a birth must be below for
    /// the cell to be older than the latest choice.
    pub(super) fn clock_and_mark(&self) -> [usize; 2] {
        if self.features.has_levels { [CLOCK, MARK] } else { [DEPTH; 2] }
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
        let search = self.registers().search;
        self.at_top_level(|this| this.core.set(search, HAS_SUSPENDED, 1));
        self.fail(next)
    }

    pub(super) fn choose(
        &mut self,
        left: flat::Expression,
        right: flat::Expression,
        next: Next,
    ) -> Expression {
        match self.features.is_fair {
            true => self.if_allowed(next, |this| this.branch(left, right, next)),
            false => self.branch(left, right, next),
        }
    }

    fn branch(
        &mut self,
        left: flat::Expression,
        right: flat::Expression,
        next: Next,
    ) -> Expression {
        let (search, features) = (self.registers().search, self.features);
        let mut saved = Vec::new();
        if features.has_threads {
            saved.extend(
                [SWITCHES, READY].map(|field| (field, self.core.save("saved", search, field))),
            );
        }
        if features.has_levels {
            saved.push((MARK, self.core.save("mark", search, MARK)));
            self.core.increase(search, CLOCK, 1);
            let now = self.core.read(search, CLOCK);
            self.core.write(search, MARK, now);
        }
        let counts = features.is_fair || !features.has_levels;
        if counts {
            self.at_top_level(|this| this.core.increase(search, DEPTH, 1));
        }
        let depth = features.is_fair.then(|| self.core.save("depth", search, DEPTH));
        let other = self.scope(|this| {
            saved.iter().for_each(|&(field, value)| this.core.restore(search, field, value));
            match depth {
                Some(depth) => this.at_top_level(|this| this.core.restore(search, DEPTH, depth)),
                None if counts => this.core.increase(search, DEPTH, -1),
                None => {}
            }
            this.translate(right, next)
        });
        let other = self.core.function(&[], other);
        self.set_trail(other);
        self.translate(left, next)
    }

    pub(super) fn has_enough(&mut self, search: Variable) -> Expression {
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
        let fields = self.core.types.arguments(ty);
        let zero = |ty| match ty {
            Type::INT => self.core.number(0),
            list => self.core.construct(list, NIL, Vec::new()),
        };
        let zeros = fields.iter().copied().map(zero).collect();
        let search = self.core.cell(ty, zeros);
        let search = self.core.define("search", search);
        let all = if self.features.is_fair { self.deepen(search) } else { self.explore(search) };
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
    pub(super) fn explore(&mut self, search: Variable) -> Expression {
        if self.features.has_threads {
            let nobody = self.core.construct(self.search_types.threads, NIL, Vec::new());
            self.core.write(search, READY, nobody);
        }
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
}
