//! Floating: a `let` moves in to the smallest expression that holds all its uses. If that is the
//! variable itself, the definition takes its place; if there is none, the `let` goes.
//!
//! ```text
//! let a = f(x) in                      ==>   case c of { true -> f(x); false -> 0 }
//! case c of { true -> a; false -> 0 }
//! ```
//!
//! Functions are closed, so nothing moves under one, where it would be computed and chosen anew.

use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_frontend::flat::{Expression, Kind, Program, Variable};
use pcf_frontend::limits::deeper;

use super::{Expanded, keep_common_start};
use crate::lazy::analysis::{Analysis, Effects, Selection};

/// A `let` with a use further away than this stays, which keeps the pass linear.
const FURTHEST: usize = 100;

#[derive(Default)]
struct Floater {
    /// That of a definition which has moved is where it has moved to.
    parents: SecondaryMap<Expression, Option<Expression>>,
    uses: SecondaryMap<Variable, Vec<Expression>>,
    /// Values that a `let` binds. With another `let` inside, one would need a thunk.
    values: EntitySet<Expression>,
    /// What backtracking may run again, though not what is around it.
    repeated: EntitySet<Expression>,
    unused: EntitySet<Expression>,
    departed: EntitySet<Expression>,
    /// The definitions that move to each expression, innermost first.
    arrivals: SecondaryMap<Expression, Vec<(Variable, Expression)>>,
}

pub(super) fn float(Expanded(program): &mut Expanded) -> bool {
    let (effects, mut floater) = (Analysis::of(program).effects, Floater::default());
    let expressions = program.live_expressions();
    expressions.iter().for_each(|&expression| floater.survey(program, &effects, expression));
    expressions.iter().rev().for_each(|&expression| floater.place(program, &effects, expression));
    for name in program.live_functions() {
        program.functions[name].body = floater.rebuild(program, program[name].body);
    }
    !floater.departed.is_empty()
}

impl Floater {
    fn survey(&mut self, program: &Program, effects: &Effects, expression: Expression) {
        let kind = &program[expression].kind;
        kind.uses().iter().for_each(|&variable| self.uses[variable].push(expression));
        let (children, delayed) = (kind.children(), kind.delayed().len());
        let runs_first =
            matches!(kind, Kind::Strict(..) | Kind::Case(_) | Kind::Primitive(..) | Kind::Both(..));
        for (index, &child) in children.iter().enumerate() {
            self.parents[child] = Some(expression);
            self.values
                .extend((index < delayed && program[child].kind.is_value()).then_some(child));
            let follows_choice = runs_first && index > 0 && effects.searches(children[0]);
            self.repeated.extend(
                (follows_choice || index < delayed && effects.searches(child)).then_some(child),
            );
        }
    }

    /// The expressions from `body` down to a use. `Some` of nothing if the use is in dead code.
    fn path(&self, body: Expression, user: Expression) -> Option<Vec<Expression>> {
        let mut path = Vec::new();
        for step in std::iter::successors(Some(user), |&step| self.parents[step]).take(FURTHEST) {
            path.push(step);
            if self.unused.contains(step) {
                return Some(Vec::new());
            } else if step == body {
                path.reverse();
                return Some(path);
            }
        }
        None
    }

    fn place(&mut self, program: &Program, effects: &Effects, expression: Expression) {
        let Kind::Let(variable, value, body) = program[expression].kind else { return };
        let paths = self.uses[variable].iter().map(|&user| self.path(body, user));
        let Some(paths) = paths.collect::<Option<Vec<_>>>() else { return };
        let common =
            paths.into_iter().filter(|path| !path.is_empty()).reduce(|mut common, path| {
                keep_common_start(&mut common, &path);
                common
            });
        let Some(common) = common else {
            self.unused.insert(value);
            self.departed.insert(expression);
            return;
        };
        // Moved past a use of another field, a selection would keep the whole tuple alive.
        if Selection::of(program, value).is_some_and(|part| self.uses[part.whole].len() > 1) {
            return;
        }
        // Work that is the same on every branch is done once, as long as its thunk is made once.
        let is_kept = !effects.searches(value) && !program[value].kind.is_value();
        let is_inside = |&step: &Expression| {
            !(self.values.contains(step) || is_kept && self.repeated.contains(step))
        };
        let Some(target) = common.into_iter().take_while(is_inside).last() else { return };
        self.parents[value] = Some(target);
        self.arrivals[target].push((variable, value));
        self.departed.insert(expression);
    }

    fn rebuild(&mut self, program: &mut Program, expression: Expression) -> Expression {
        let mut kind = program[expression].kind.clone();
        let mut result = match kind {
            Kind::Let(_, _, body) if self.departed.contains(expression) => {
                deeper(|| self.rebuild(program, body))
            }
            _ => {
                for child in kind.children_mut() {
                    *child = deeper(|| self.rebuild(program, *child));
                }
                program[expression].kind = kind;
                expression
            }
        };
        for (variable, value) in std::mem::take(&mut self.arrivals[expression]) {
            let value = deeper(|| self.rebuild(program, value));
            let is_whole = matches!(program[result].kind, Kind::Variable(used) if used == variable);
            if is_whole && !matches!(program[value].kind, Kind::Free) {
                result = value;
            } else {
                program.wrap(result, |body| Kind::Let(variable, value, body));
            }
        }
        result
    }
}
