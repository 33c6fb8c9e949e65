//! Which unevaluated variables is an expression sure to evaluate?

use std::collections::BTreeSet;

use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_frontend::core::{Logic, Primitive};
use pcf_frontend::flat::{Expression, FunctionName, Kind, Program, Variable};

use super::{groups, keep_common_start};
use crate::graph::reachable;
use crate::lazy::analysis::{Analysis, Effect};

/// A demand keeps no more variables than this, so that the analysis stays linear.
const MOST_VARIABLES: usize = 24;

/// If the functions' needs have not settled by then, they are all given up.
const MOST_ROUNDS: usize = 20;

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Demand {
    /// Evaluated in this order, before anything else that could be noticed: a choice, a failure, an
    /// error or a call that may not return.
    pub(super) first: Vec<Variable>,
    /// Whether nothing of the kind happens after them either.
    is_all: bool,
    /// Evaluated at some point on every path, even one that ends in `fail` or `failwith`.
    pub(super) needed: BTreeSet<Variable>,
}

impl Demand {
    fn harmless() -> Self {
        Self { is_all: true, ..Self::default() }
    }

    fn then(mut self, later: &Self) -> Self {
        for &variable in later.first.iter().filter(|_| self.is_all) {
            if !self.first.contains(&variable) {
                self.first.push(variable);
            }
        }
        self.is_all &= later.is_all && self.first.len() <= MOST_VARIABLES;
        self.needed.extend(&later.needed);
        while self.needed.len() > MOST_VARIABLES {
            self.needed.pop_first();
        }
        self
    }

    fn then_anything(self) -> Self {
        Self { is_all: false, ..self }
    }

    fn either(mut self, other: Self) -> Self {
        self.is_all &= other.is_all && self.first == other.first;
        keep_common_start(&mut self.first, &other.first);
        self.needed.retain(|variable| other.needed.contains(variable));
        self
    }

    /// Puts in each variable's place the demand that evaluating it makes.
    fn substitute(&self, meaning: impl Fn(Variable) -> Self) -> Self {
        let mut result =
            self.first.iter().fold(Self::harmless(), |all, &next| all.then(&meaning(next)));
        result.is_all &= self.is_all;
        result.needed.clear();
        self.needed.iter().fold(result, |all, &next| {
            all.then(&Self { needed: meaning(next).needed, ..Self::harmless() })
        })
    }
}

struct Demands<'a> {
    program: &'a Program,
    analysis: &'a Analysis,
    /// In terms of each function's parameters.
    functions: SecondaryMap<FunctionName, Demand>,
    expressions: SecondaryMap<Expression, Demand>,
}

/// What a function needs starts as everything and shrinks, and what it does first grows.
pub(super) fn demands(program: &Program, analysis: &Analysis) -> SecondaryMap<Expression, Demand> {
    let mut demands = Demands {
        program,
        analysis,
        functions: SecondaryMap::new(),
        expressions: SecondaryMap::new(),
    };
    let functions: Vec<_> = groups(program).into_iter().flat_map(|(group, _)| group).collect();
    // A function that never returns would otherwise need even what it only passes to itself.
    let used = used(program, &functions);
    for &name in &functions {
        let parameters = program[name].parameters.iter().copied();
        demands.functions[name].needed.extend(parameters.filter(|&given| used.contains(given)));
    }
    if !(0..MOST_ROUNDS).any(|_| demands.round(&functions)) {
        demands.functions.values_mut().for_each(|demand| demand.needed.clear());
        demands.round(&functions);
    }
    demands.expressions
}

/// The variables that something may be done with, other than passing them from call to call.
fn used(program: &Program, functions: &[FunctionName]) -> EntitySet<Variable> {
    let (mut used, mut arguments) = (Vec::new(), SecondaryMap::<Variable, Vec<_>>::new());
    for expression in functions.iter().flat_map(|&name| program.expressions_in(name)) {
        match &program[expression].kind {
            Kind::Call(function, given) => {
                for (&parameter, &argument) in program[*function].parameters.iter().zip(given) {
                    arguments[parameter].push(argument);
                }
            }
            kind => used.extend(kind.uses()),
        }
    }
    reachable(used, |parameter| arguments[parameter].clone())
}

impl Demands<'_> {
    /// Says whether the answers have settled.
    fn round(&mut self, functions: &[FunctionName]) -> bool {
        let mut is_settled = true;
        for &name in functions {
            for expression in self.program.expressions_in(name).into_iter().rev() {
                self.expressions[expression] = self.demand(expression);
            }
            let mut demand = self.expressions[self.program[name].body].clone().then_anything();
            demand.needed.retain(|parameter| self.functions[name].needed.contains(parameter));
            is_settled &= demand == self.functions[name];
            self.functions[name] = demand;
        }
        is_settled
    }

    fn variable(&self, variable: Variable) -> Demand {
        match self.analysis.laziness.is_lazy(variable) {
            true => Demand { first: vec![variable], is_all: true, needed: [variable].into() },
            false => Demand::harmless(),
        }
    }

    /// Looking at the value suspends if it is unbound.
    fn inspected(&self, expression: Expression) -> Demand {
        let demand = self.expressions[expression].clone();
        if self.analysis.flow.is_open(expression) { demand.then_anything() } else { demand }
    }

    /// The demand outside the scope of these variables, whose values are unknown.
    fn hiding(&self, variables: &[Variable], body: Expression) -> Demand {
        self.expressions[body].substitute(|variable| match variables.contains(&variable) {
            true => Demand::default(),
            false => self.variable(variable),
        })
    }

    /// A thunk that is made before a choice serves all its branches. If the thunk may be costly,
    /// the choice must therefore stay below it.
    fn keeping_shared(&self, value: Expression, mut demand: Demand) -> Demand {
        let (Analysis { laziness, effects, .. }, kind) = (self.analysis, &self.program[value].kind);
        if kind.is_value() || matches!(kind, Kind::Primitive(..)) || effects.searches(value) {
            return demand;
        }
        let searches = |&variable: &Variable| {
            let cells = laziness.cells_of(variable);
            cells.is_some_and(|cells| effects.forcing(cells) == Effect::Searches)
        };
        let Some(choice) = demand.first.iter().position(searches) else { return demand };
        demand.first.truncate(choice);
        demand.then_anything()
    }

    /// A call, whose first few arguments were given elsewhere.
    fn call(&self, function: FunctionName, given: usize, arguments: &[Variable]) -> Demand {
        let parameters = &self.program[function].parameters[given..];
        if parameters.len() > arguments.len() {
            return Demand::default();
        }
        self.functions[function].substitute(|parameter| {
            let place = parameters.iter().position(|&other| other == parameter);
            place.map_or_else(Demand::default, |place| self.variable(arguments[place]))
        })
    }

    fn demand(&self, expression: Expression) -> Demand {
        let (kind, of) = (&self.program[expression].kind, |part| &self.expressions[part]);
        match kind {
            Kind::Variable(variable) => self.variable(*variable),
            Kind::Literal(_) | Kind::Construct(..) | Kind::Partial(..) | Kind::Free => {
                Demand::harmless()
            }
            // If the left side of `&` has to wait, that must happen inside it.
            Kind::Or(..) | Kind::Both(..) | Kind::Fail | Kind::Probe(..) => Demand::default(),
            Kind::Call(function, arguments) => self.call(*function, 0, arguments),
            Kind::Apply(function, arguments) => {
                let callees =
                    &self.analysis.flow.facts(self.analysis.flow.class(*function)).functions;
                let calls =
                    callees.iter().map(|&(callee, given)| self.call(callee, given, arguments));
                let call = (callees.len() <= MOST_VARIABLES).then(|| calls.reduce(Demand::either));
                self.inspected(*function).then(&call.flatten().unwrap_or_default())
            }
            Kind::Primitive(primitive, operands) => {
                let all = operands
                    .iter()
                    .fold(Demand::harmless(), |all, &next| all.then(&self.inspected(next)));
                match primitive {
                    Primitive::Compare(_) | Primitive::Logic(Logic::Bound) => all,
                    _ => all.then_anything(),
                }
            }
            Kind::Let(bound, value, body) => {
                let demand = of(*body).substitute(|variable| match variable == *bound {
                    true => of(*value).clone(),
                    false => self.variable(variable),
                });
                self.keeping_shared(*value, demand)
            }
            Kind::Strict(_, value, body) => of(*value).clone().then(of(*body)),
            Kind::Recursive(_, body) => self.hiding(&kind.binders(), *body),
            Kind::Case(case) => {
                let (binders, bodies) = (kind.binders(), kind.children());
                let arms = bodies[1..].iter().map(|&body| self.hiding(&binders, body));
                let arms = arms
                    .reduce(Demand::either)
                    .filter(|_| !self.analysis.flow.is_open(case.scrutinee));
                self.inspected(case.scrutinee).then(&arms.unwrap_or_default())
            }
        }
    }
}
