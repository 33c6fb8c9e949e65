//! Which code takes part in the search?
//!
//! An expression *searches* if it may choose or fail, looks at an unbound variable, or makes
//! something that backtracking must reset. Any other has the same value on every branch, so it
//! runs as plain calls, and its thunk is never trailed or evaluated twice. In a program that never
//! chooses, nothing searches: failure just ends it.

use pcf_frontend::flat::{Expression, Kind, Program};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cells, Class, Flow, Laziness};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Action {
    Evaluate(Expression),
    Force(Cells),
    Apply(Class),
}

#[derive(Default)]
pub(crate) struct Effects(FxHashSet<Action>);

impl Effects {
    pub(super) fn of(program: &Program, flow: &Flow, laziness: &Laziness) -> Self {
        let (mut effects, expressions) = (Self::default(), program.live_expressions());
        if !expressions.iter().any(|&expression| matches!(program[expression].kind, Kind::Or(..))) {
            return effects;
        }
        // For each action, those that do it.
        let (mut doers, mut pending) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
        for expression in expressions {
            let (kind, this) = (&program[expression].kind, Action::Evaluate(expression));
            let mut does = |doer, action| doers.entry(action).or_default().push(doer);
            kind.children().into_iter().for_each(|child| does(this, Action::Evaluate(child)));
            for (variable, value) in kind.delayed() {
                let cells = laziness
                    .cells_of(variable)
                    .filter(|_| !matches!(program[value].kind, Kind::Free));
                cells
                    .into_iter()
                    .for_each(|cells| does(Action::Force(cells), Action::Evaluate(value)));
            }
            let searches_itself = match kind {
                Kind::Or(..) | Kind::Fail | Kind::Free | Kind::Probe(..) => true,
                Kind::Case(case) => flow.is_open(case.scrutinee),
                Kind::Primitive(_, operands) => {
                    operands.iter().any(|&operand| flow.is_open(operand))
                }
                Kind::Variable(variable) => laziness.cells_of(*variable).is_some_and(|cells| {
                    does(this, Action::Force(cells));
                    flow.is_open(expression)
                }),
                Kind::Apply(function, arguments) => {
                    let applied = || flow.applications(flow.class(*function)).take(arguments.len());
                    applied().for_each(|class| does(this, Action::Apply(class)));
                    applied().any(|class| flow.facts(class).is_open)
                }
                Kind::Call(function, _) => {
                    does(this, Action::Evaluate(program[*function].body));
                    false
                }
                Kind::Partial(name, given) => {
                    let (function, classes) =
                        (&program[*name], flow.applications(flow.class(expression)));
                    let last = classes.take(function.parameters.len() - given.len()).last();
                    last.into_iter().for_each(|last| {
                        does(Action::Apply(last), Action::Evaluate(function.body))
                    });
                    false
                }
                _ => false,
            };
            pending.extend(searches_itself.then_some(this));
        }
        while let Some(action) = pending.pop() {
            effects.0.insert(action);
            pending.extend(doers.remove(&action).unwrap_or_default());
        }
        effects
    }

    /// Whether the program chooses at all.
    pub(crate) fn backtracks(&self) -> bool {
        !self.0.is_empty()
    }

    pub(crate) fn searches(&self, expression: Expression) -> bool {
        self.0.contains(&Action::Evaluate(expression))
    }

    pub(crate) fn forcing_searches(&self, cells: Cells) -> bool {
        self.0.contains(&Action::Force(cells))
    }

    pub(crate) fn applying_searches(&self, class: Class) -> bool {
        self.0.contains(&Action::Apply(class))
    }
}
