//! Where variables get their values.
//!
//! A variable outside every function is bound at most once, so it lives in a table. The others
//! live in linked lists, from which a closure copies just those that its function mentions.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::value::Value;
use crate::core::{Expression, ExpressionKind, Terms, Variable};
use crate::limits::{deeper, dismantle};

#[derive(Clone)]
pub(super) enum Environment {
    TopLevel,
    Local(Option<Rc<Link>>),
}

pub(super) struct Link {
    entry: Entry,
    rest: Option<Rc<Link>>,
}

#[derive(Clone)]
enum Entry {
    Value(Variable, Value),
    /// Recursive functions that are closed over this very link, which thus needs no cycle.
    Recursive(Rc<[(Variable, Expression)]>),
}

impl Link {
    pub(super) fn release(&mut self, parts: &mut Vec<Value>) {
        self.entry.release(parts);
        while let Some(mut next) = self.rest.take().and_then(Rc::into_inner) {
            next.entry.release(parts);
            self.rest = next.rest.take();
        }
    }
}

impl Entry {
    fn release(&mut self, parts: &mut Vec<Value>) {
        if let Self::Value(_, value) = self {
            value.hand_over(parts);
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        dismantle(|parts| self.release(parts), Value::release);
    }
}

pub(super) struct Scopes<'a> {
    terms: &'a Terms,
    top_level: SecondaryMap<Variable, Option<Value>>,
    /// The free variables of each function met so far.
    free: SecondaryMap<Expression, Option<Rc<[Variable]>>>,
}

impl<'a> Scopes<'a> {
    pub(super) fn new(terms: &'a Terms) -> Self {
        Self { terms, top_level: SecondaryMap::new(), free: SecondaryMap::new() }
    }

    pub(super) fn bind(&mut self, environment: &mut Environment, variable: Variable, value: Value) {
        match environment {
            Environment::TopLevel => self.top_level[variable] = Some(value),
            Environment::Local(links) => {
                *links =
                    Some(Rc::new(Link { entry: Entry::Value(variable, value), rest: links.take() }))
            }
        }
    }

    pub(super) fn bind_recursive(
        &mut self,
        environment: &mut Environment,
        functions: &[(Variable, Expression)],
    ) {
        let mut free: FxHashSet<_> =
            functions.iter().flat_map(|&(_, function)| self.free_in(function).to_vec()).collect();
        for (variable, _) in functions {
            free.remove(variable);
        }
        let rest = self.capture(&Vec::from_iter(free), environment);
        let group = match environment {
            Environment::TopLevel => None,
            Environment::Local(_) => {
                Some(Rc::new(Link { entry: Entry::Recursive(functions.into()), rest }))
            }
        };
        for &(variable, function) in functions {
            self.bind(
                environment,
                variable,
                Value::Closure {
                    function,
                    applied: 0,
                    environment: Environment::Local(group.clone()),
                },
            );
        }
    }

    pub(super) fn look_up(&self, environment: &Environment, wanted: Variable) -> Value {
        if let Some(value) = &self.top_level[wanted] {
            return value.clone();
        }
        let mut links = if let Environment::Local(links) = environment { links } else { &None };
        while let Some(link) = links {
            match &link.entry {
                Entry::Value(variable, value) if *variable == wanted => return value.clone(),
                Entry::Value(..) => {}
                Entry::Recursive(functions) => {
                    if let Some(&(_, function)) =
                        functions.iter().find(|&&(variable, _)| variable == wanted)
                    {
                        return Value::Closure {
                            function,
                            applied: 0,
                            environment: Environment::Local(links.clone()),
                        };
                    }
                }
            }
            links = &link.rest;
        }
        unreachable!("`{}` is in scope", self.terms[wanted].name)
    }

    pub(super) fn close(&mut self, function: Expression, environment: &Environment) -> Value {
        let free = self.free_in(function);
        Value::Closure {
            function,
            applied: 0,
            environment: Environment::Local(self.capture(&free, environment)),
        }
    }

    fn capture(&self, variables: &[Variable], environment: &Environment) -> Option<Rc<Link>> {
        variables.iter().filter(|&&variable| self.top_level[variable].is_none()).fold(
            None,
            |rest, &variable| {
                Some(Rc::new(Link {
                    entry: Entry::Value(variable, self.look_up(environment, variable)),
                    rest,
                }))
            },
        )
    }

    fn free_in(&mut self, function: Expression) -> Rc<[Variable]> {
        if let Some(free) = &self.free[function] {
            return free.clone();
        }
        let terms = self.terms;
        let (mut used, mut bound, mut pending) =
            (FxHashSet::default(), FxHashSet::default(), vec![function]);
        while let Some(expression) = pending.pop() {
            match &terms[expression].kind {
                ExpressionKind::Function(..) if expression != function => {
                    used.extend(deeper(|| self.free_in(expression)).iter());
                    continue;
                }
                ExpressionKind::Variable(variable, _) => used.extend([*variable]),
                ExpressionKind::Function(parameters, _) => {
                    bound.extend(parameters.iter().flat_map(|&pattern| terms.variables_in(pattern)))
                }
                ExpressionKind::Match(_, arms) => {
                    bound.extend(arms.iter().flat_map(|arm| terms.variables_in(arm.pattern)))
                }
                ExpressionKind::Block(bindings, _) => {
                    bound.extend(bindings.iter().flat_map(|binding| binding.variables(terms)))
                }
                _ => {}
            }
            pending.extend(terms.children(expression));
        }
        self.free[function].insert(used.difference(&bound).copied().collect()).clone()
    }
}
