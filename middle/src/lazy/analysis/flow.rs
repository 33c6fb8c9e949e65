//! Flow analysis: which values can meet?
//!
//! It is type inference with finer types. Two expressions are in one [`Class`] if the value of one
//! can become that of the other. So a list that a search builds and a list of primes can both be
//! `int list`, and yet only the first pay for unbound variables. An arm is looked at only once a
//! value is known to reach it.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use pcf_frontend::core::Primitive;
use pcf_frontend::flat::{Expression, FunctionName, Kind, Probe, Program, Unbound, Variable};
use pcf_frontend::matching::Test;
use pcf_frontend::types::{FALSE, NONE, TRUE, Tag, Type};
use petgraph::unionfind::UnionFind;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Class(u32);
entity_impl!(Class);

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Part {
    Field(Tag, usize),
    Parameter,
    Result,
}

pub(crate) struct Facts {
    pub(crate) ty: Type,
    /// Whether a value may be an unbound variable.
    pub(crate) is_open: bool,
    pub(crate) constructors: BTreeSet<Tag>,
    /// The partial applications, each with the number of arguments that it has.
    pub(crate) functions: Vec<(FunctionName, usize)>,
    parts: BTreeMap<Part, Class>,
    /// The `case`s to look at again when there are more sorts of value.
    watchers: Vec<Expression>,
}

impl Facts {
    fn new(ty: Type) -> Self {
        Self {
            ty,
            is_open: false,
            constructors: BTreeSet::new(),
            functions: Vec::new(),
            parts: BTreeMap::new(),
            watchers: Vec::new(),
        }
    }

    fn variety(&self) -> usize {
        self.constructors.len() + usize::from(self.is_open)
    }

    fn weight(&self) -> usize {
        self.constructors.len() + self.functions.len() + self.parts.len() + self.watchers.len()
    }
}

pub(crate) struct Flow {
    sets: UnionFind<u32>,
    /// Up to date only at the representative of each set.
    facts: PrimaryMap<Class, Facts>,
    variables: SecondaryMap<Variable, Option<Class>>,
    /// Only those that a value can reach have a class.
    expressions: SecondaryMap<Expression, Option<Class>>,
}

impl Flow {
    /// Also removes the arms that no value can reach, about which nothing is known.
    pub(crate) fn of(program: &mut Program) -> Self {
        let flow = Self {
            sets: UnionFind::new(0),
            facts: PrimaryMap::new(),
            variables: SecondaryMap::new(),
            expressions: SecondaryMap::new(),
        };
        let mut solver = Solver { program, flow, pending: Vec::new() };
        solver.reach(program[program.goal].body);
        while let Some(expression) = solver.pending.pop() {
            solver.visit(expression);
        }
        let flow = solver.flow;
        flow.prune(program);
        flow
    }

    fn is_reached(&self, expression: Expression) -> bool {
        self.expressions[expression].is_some()
    }

    fn prune(&self, program: &mut Program) {
        for expression in self.expressions.keys().filter(|&expression| self.is_reached(expression))
        {
            let Kind::Case(case) = &mut program[expression].kind else { continue };
            case.arms.retain(|arm| self.is_reached(arm.body));
            case.default.take_if(|default| !self.is_reached(*default));
            if matches!(case.unbound, Unbound::Then(_, body) if !self.is_reached(body)) {
                case.unbound = Unbound::Suspend;
            }
        }
    }

    fn find(&self, class: Class) -> Class {
        Class(self.sets.find(class.0))
    }

    pub(crate) fn class(&self, expression: Expression) -> Class {
        self.find(self.expressions[expression].expect("the expression can be reached"))
    }

    pub(crate) fn class_of(&self, variable: Variable) -> Class {
        self.find(self.variables[variable].expect("the variable is bound"))
    }

    pub(crate) fn facts(&self, class: Class) -> &Facts {
        &self.facts[self.find(class)]
    }

    pub(crate) fn is_open(&self, expression: Expression) -> bool {
        self.facts(self.class(expression)).is_open
    }

    /// Absent if no value of the class has such a part.
    pub(crate) fn part(&self, class: Class, part: Part) -> Option<Class> {
        self.facts(class).parts.get(&part).map(|&part| self.find(part))
    }

    /// A function's class, that of what it gives for one argument, and so on.
    pub(crate) fn applications(&self, class: Class) -> impl Iterator<Item = Class> {
        std::iter::successors(Some(class), |&class| self.part(class, Part::Result))
    }
}

struct Solver<'a> {
    program: &'a Program,
    flow: Flow,
    pending: Vec<Expression>,
}

impl Solver<'_> {
    fn fresh(&mut self, ty: Type) -> Class {
        self.flow.sets.new_set();
        self.flow.facts.push(Facts::new(ty))
    }

    fn variable(&mut self, variable: Variable) -> Class {
        let class =
            self.flow.variables[variable].unwrap_or_else(|| self.fresh(self.program[variable].ty));
        *self.flow.variables[variable].insert(class)
    }

    fn reach(&mut self, expression: Expression) -> Class {
        if !self.flow.is_reached(expression) {
            self.pending.push(expression);
            self.flow.expressions[expression] = Some(self.fresh(self.program[expression].ty));
        }
        self.flow.class(expression)
    }

    fn flows(&mut self, expression: Expression, class: Class) {
        let source = self.reach(expression);
        self.merge(source, class);
    }

    fn passes(&mut self, variable: Variable, class: Class) {
        let source = self.variable(variable);
        self.merge(source, class);
    }

    fn merge(&mut self, left: Class, right: Class) {
        let mut pairs = vec![(left, right)];
        while let Some((left, right)) = pairs.pop() {
            let roots = [left, right].map(|class| self.flow.find(class));
            if !self.flow.sets.union(left.0, right.0) {
                continue;
            }
            let empty = || Facts::new(Type::UNIT);
            let mut both = roots.map(|root| std::mem::replace(&mut self.flow.facts[root], empty()));
            both.sort_by_key(Facts::weight);
            let [lighter, mut merged] = both;
            let (before, other) = (merged.variety(), lighter.variety());
            merged.is_open |= lighter.is_open;
            merged.constructors.extend(lighter.constructors);
            merged.functions.extend(lighter.functions);
            for (part, class) in lighter.parts {
                pairs.push((*merged.parts.entry(part).or_insert(class), class));
            }
            for (variety, watchers) in [(before, &merged.watchers), (other, &lighter.watchers)] {
                self.pending.extend(if variety < merged.variety() { &watchers[..] } else { &[] });
            }
            merged.watchers.extend(lighter.watchers);
            let root = self.flow.find(left);
            self.flow.facts[root] = merged;
        }
    }

    /// Merges the class with a new one, of which `state` has said what is known.
    fn learn(&mut self, class: Class, state: impl FnOnce(&mut Facts)) {
        let new = self.fresh(self.flow.facts(class).ty);
        state(&mut self.flow.facts[new]);
        self.merge(class, new);
    }

    fn fields(&mut self, class: Class, tag: Tag, fields: &[Variable]) {
        let part = |(index, &field)| (Part::Field(tag, index), self.variable(field));
        let parts = fields.iter().enumerate().map(part).collect();
        self.learn(class, |facts| (facts.parts, facts.constructors) = (parts, [tag].into()));
    }

    /// Gives the class of the result.
    fn application(&mut self, function: Class, argument: Variable) -> Class {
        let ty = self.program.types.arguments(self.flow.facts(function).ty)[1];
        let (argument, result) = (self.variable(argument), self.fresh(ty));
        self.learn(function, |facts| {
            facts.parts = [(Part::Parameter, argument), (Part::Result, result)].into()
        });
        result
    }

    fn visit(&mut self, expression: Expression) {
        let (kind, mut class) = (&self.program[expression].kind, self.flow.class(expression));
        let is_truth = |facts: &mut Facts| facts.constructors = [FALSE, TRUE].into();
        match kind {
            Kind::Variable(variable) => self.passes(*variable, class),
            Kind::Construct(tag, fields) => self.fields(class, *tag, fields),
            Kind::Call(name, arguments) | Kind::Partial(name, arguments) => {
                let function = &self.program[*name];
                for (index, &parameter) in function.parameters.iter().enumerate() {
                    if let Some(&argument) = arguments.get(index) {
                        let parameter = self.variable(parameter);
                        self.passes(argument, parameter);
                    } else {
                        self.learn(class, |facts| facts.functions.push((*name, index)));
                        class = self.application(class, parameter);
                    }
                }
                self.flows(function.body, class);
            }
            Kind::Apply(function, arguments) => {
                let function = self.reach(*function);
                let result =
                    arguments.iter().fold(function, |class, &next| self.application(class, next));
                self.merge(result, class);
            }
            Kind::Primitive(primitive, operands) => {
                operands.iter().for_each(|&operand| _ = self.reach(operand));
                if let Primitive::Compare(_) | Primitive::Within = primitive {
                    self.learn(class, is_truth);
                }
            }
            Kind::Let(variable, value, body) | Kind::Strict(variable, value, body) => {
                self.flows(*body, class);
                self.define(*variable, *value);
            }
            Kind::Recursive(members, body) => {
                self.flows(*body, class);
                members.iter().for_each(|&(variable, value)| self.define(variable, value));
            }
            Kind::Or(left, right) => {
                [left, right].into_iter().for_each(|&side| self.flows(side, class))
            }
            Kind::Both(left, right) => {
                self.reach(*left);
                self.flows(*right, class);
                self.learn(class, is_truth);
            }
            Kind::Free => self.learn(class, |facts| facts.is_open = true),
            Kind::Case(_) => self.case(expression, class),
            Kind::Probe(Probe::Bind, operands) => {
                let variable = self.variable(operands[0]);
                self.passes(operands[1], variable);
                self.fields(class, TRUE, &[]);
            }
            Kind::Probe(Probe::Trail, _) => self.fields(class, TRUE, &[]),
            Kind::Probe(Probe::Export, operands) => self.passes(operands[0], class),
            Kind::Probe(Probe::Start, operands) => {
                self.passes(operands[0], class);
                let answer = self.application(class, operands[1]);
                self.fields(answer, NONE, &[]);
            }
            Kind::Probe(Probe::Same | Probe::Yields | Probe::IsOuter | Probe::IsNew, _) => {
                self.learn(class, is_truth)
            }
            Kind::Literal(_) | Kind::Fail => {}
            Kind::Probe(Probe::Number | Probe::Notes | Probe::Note, _) => {}
        }
    }

    fn define(&mut self, variable: Variable, value: Expression) {
        let class = self.variable(variable);
        self.flows(value, class);
    }

    fn case(&mut self, expression: Expression, result: Class) {
        let Kind::Case(case) = &self.program[expression].kind else { return };
        let is_new = !self.flow.is_reached(case.scrutinee);
        let class = self.reach(case.scrutinee);
        if is_new {
            self.learn(class, |facts| facts.watchers.push(expression));
        }
        let mut listed = 0;
        for arm in &case.arms {
            if let Test::Tag(tag) = arm.test {
                if !self.flow.facts(class).constructors.contains(&tag) {
                    continue;
                } else if !self.flow.is_reached(arm.body) {
                    self.fields(class, tag, &arm.fields);
                }
                listed += 1;
            }
            self.flows(arm.body, result);
        }
        let facts = self.flow.facts(class);
        let is_scalar = self.program.types.is_scalar(facts.ty);
        let (has_others, is_open) = (is_scalar || facts.constructors.len() > listed, facts.is_open);
        if let (Some(default), true) = (case.default, has_others) {
            self.flows(default, result);
        }
        if let (Unbound::Then(variable, body), true) = (case.unbound, is_open) {
            self.passes(variable, class);
            self.flows(body, result);
        }
    }
}
