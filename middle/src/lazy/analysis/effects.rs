//! How much of the search does each piece of code take part in?
//!
//! Only code that searches pays for continuations and the trail. Any other does the same on every
//! branch, so it runs as plain calls, and its thunks are never reset or evaluated twice.

use pcf_frontend::flat::{Expression, Kind, Probe, Program};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cells, Class, Flow, Laziness};

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Effect {
    /// In a program that never chooses, all code is plain: a failure just ends it.
    #[default]
    Plain,
    /// It may have no value.
    Fails,
    /// It may choose, looks at an unbound variable, or makes something that backtracking must
    /// reset.
    Searches,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Action {
    Evaluate(Expression),
    /// Making a thunk of the expression.
    Delay(Expression),
    Force(Cells),
    Apply(Class),
}

pub(crate) struct Effects {
    /// What each action could do, were there a choice to go back to.
    possible: FxHashMap<Action, Effect>,
    backtracks: bool,
}

/// What each action has as part of it.
struct Graph<'a> {
    program: &'a Program,
    flow: &'a Flow,
    laziness: &'a Laziness,
    /// For each action, those that do it.
    doers: FxHashMap<Action, Vec<Action>>,
    /// The other way round.
    parts: FxHashMap<Action, Vec<Action>>,
    /// The calls that run the search of a `Search.all`.
    inner_searches: Vec<Action>,
}

impl Graph<'_> {
    fn does(&mut self, doer: Action, action: Action) {
        self.doers.entry(action).or_default().push(doer);
        self.parts.entry(doer).or_default().push(action);
    }

    /// The thunks that an inner search may evaluate. Their failure may be an outer search's, which
    /// only code that searches can tell.
    fn forced_inside(&self) -> FxHashSet<Action> {
        let (mut pending, mut seen) = (self.inner_searches.clone(), FxHashSet::default());
        let mut thunks = FxHashSet::default();
        while let Some(action) = pending.pop() {
            let parts = self.parts.get(&action).into_iter().flatten().copied();
            thunks.extend(parts.clone().filter(|_| matches!(action, Action::Force(_))));
            pending.extend(parts.filter(|&part| seen.insert(part)));
        }
        thunks
    }

    /// Adds the expression's edges, and gives the effect that it has of itself.
    fn add(&mut self, expression: Expression) -> Effect {
        let (program, flow, this) = (self.program, self.flow, Action::Evaluate(expression));
        let kind = &program[expression].kind;
        for (variable, value) in kind.delayed() {
            self.does(this, Action::Delay(value));
            self.does(Action::Delay(value), Action::Evaluate(value));
            if let Some(cells) = self.laziness.cells_of(variable)
                && !matches!(program[value].kind, Kind::Free)
            {
                self.does(Action::Force(cells), Action::Evaluate(value));
            }
        }
        for child in kind.undelayed_children() {
            self.does(this, Action::Evaluate(child));
        }
        let searches = match kind {
            Kind::Fail => return Effect::Fails,
            Kind::Probe(Probe::Start, _) => {
                self.inner_searches.push(Action::Apply(flow.class(expression)));
                true
            }
            Kind::Or(..) | Kind::Both(..) | Kind::Free | Kind::Probe(..) => true,
            Kind::Case(case) => flow.is_open(case.scrutinee),
            Kind::Primitive(_, operands) => operands.iter().any(|&operand| flow.is_open(operand)),
            Kind::Variable(variable) if let Some(cells) = self.laziness.cells_of(*variable) => {
                self.does(this, Action::Force(cells));
                flow.is_open(expression)
            }
            Kind::Apply(function, arguments) => {
                let applied = || flow.applications(flow.class(*function)).take(arguments.len());
                applied().for_each(|class| self.does(this, Action::Apply(class)));
                applied().any(|class| flow.facts(class).is_open)
            }
            Kind::Call(name, given) | Kind::Partial(name, given) => {
                let missing = program[*name].parameters.len() - given.len();
                let last = flow.applications(flow.class(expression)).take(missing).last();
                self.does(last.map_or(this, Action::Apply), Action::Evaluate(program[*name].body));
                false
            }
            _ => false,
        };
        if searches { Effect::Searches } else { Effect::Plain }
    }
}

impl Effects {
    pub(super) fn of(program: &Program, flow: &Flow, laziness: &Laziness) -> Self {
        let expressions = program.live_expressions();
        let kinds = || expressions.iter().map(|&expression| &program[expression].kind);
        let backtracks = kinds().any(|kind| {
            matches!(kind, Kind::Or(..) | Kind::Both(..) | Kind::Probe(Probe::Start, _))
        });
        let mut effects = Self { possible: FxHashMap::default(), backtracks };
        if !backtracks && !kinds().any(|kind| matches!(kind, Kind::Free)) {
            return effects;
        }
        let (doers, parts, inner_searches) = Default::default();
        let mut graph = Graph { program, flow, laziness, doers, parts, inner_searches };
        let own = |expression| (Action::Evaluate(expression), graph.add(expression));
        let mut pending: Vec<_> = expressions.into_iter().map(own).collect();
        pending.extend(graph.inner_searches.iter().map(|&call| (call, Effect::Searches)));
        let forced_inside = graph.forced_inside();
        while let Some((action, mut effect)) = pending.pop() {
            if effect == Effect::Fails && forced_inside.contains(&action) {
                effect = Effect::Searches;
            }
            let is_put_off = matches!(action, Action::Delay(_)) && effect == Effect::Fails;
            if effect > effects.possible(action) && !is_put_off {
                effects.possible.insert(action, effect);
                pending.extend(
                    graph.doers.get(&action).into_iter().flatten().map(|&doer| (doer, effect)),
                );
            }
        }
        effects
    }

    fn possible(&self, action: Action) -> Effect {
        self.possible.get(&action).copied().unwrap_or_default()
    }

    fn get(&self, action: Action) -> Effect {
        if self.backtracks { self.possible(action) } else { Effect::Plain }
    }

    /// Whether forcing such a cell before the expression, and not during it, leaves the results as
    /// they were. Plain code is not enough: with no choice, code that binds a logic variable is
    /// plain too, and must stay on the same side of code that looks at it.
    pub(crate) fn commute(&self, cells: Cells, expression: Expression) -> bool {
        let most = if self.backtracks { Effect::Plain } else { Effect::Fails };
        [Action::Force(cells), Action::Evaluate(expression)]
            .into_iter()
            .all(|action| self.possible(action) <= most)
    }

    /// Whether the program chooses, or has threads or inner searches.
    pub(crate) fn backtracks(&self) -> bool {
        self.backtracks
    }

    pub(crate) fn evaluating(&self, expression: Expression) -> Effect {
        self.get(Action::Evaluate(expression))
    }

    pub(crate) fn is_plain(&self, expression: Expression) -> bool {
        self.evaluating(expression) == Effect::Plain
    }

    pub(crate) fn searches(&self, expression: Expression) -> bool {
        self.evaluating(expression) == Effect::Searches
    }

    pub(crate) fn forcing(&self, cells: Cells) -> Effect {
        self.get(Action::Force(cells))
    }

    pub(crate) fn applying(&self, class: Class) -> Effect {
        self.get(Action::Apply(class))
    }
}
