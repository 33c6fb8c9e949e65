//! Patterns: each switch of the match compiler's automaton becomes a `case`. The flat form has no
//! jumps, so what can be reached in two ways becomes a function.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::wide::{Part, WIDEST_SELECTION};
use super::{Meaning, Normaliser, TEMPORARY};
use crate::core::{self, ExpressionKind, Pattern, PatternKind};
use crate::flat::{Arm, Case, Expression, FunctionName, Kind, Unbound, Variable};
use crate::limits::deeper;
use crate::matching::{self, Automaton, Clause, Decision, Field, Node, Path, Test};
use crate::types::{Head, Type};
use crate::{Diagnostic, Evaluation};

/// Writes the body of the arm with this number. It is called once for each arm that can be chosen.
type Bodies<'a, 'terms> = &'a mut dyn FnMut(&mut Normaliser<'terms>, usize) -> Expression;

struct Match<'a, 'terms> {
    arms: &'a [(Pattern, Option<core::Expression>)],
    bodies: Bodies<'a, 'terms>,
    ty: Type,
    unbound: Unbound,
}

/// One automaton on its way to being written.
struct Walk<'a> {
    automaton: &'a Automaton,
    /// The number in the match of the automaton's first arm.
    first_arm: usize,
    /// What to call if no arm fits.
    fallback: Option<FunctionName>,
    paths: FxHashMap<Field, Path>,
    variables: FxHashMap<Path, Variable>,
    arrivals: SecondaryMap<Node, usize>,
    /// How many nodes choose each arm.
    choosers: FxHashMap<usize, usize>,
    shared_nodes: FxHashMap<Node, FunctionName>,
    /// The guard and the body, as functions of the pattern's variables.
    shared_arms: FxHashMap<usize, (Option<FunctionName>, FunctionName)>,
}

impl<'a> Walk<'a> {
    fn new(automaton: &'a Automaton, first_arm: usize, fallback: Option<FunctionName>) -> Self {
        let (mut arrivals, mut choosers) = (SecondaryMap::new(), FxHashMap::default());
        for decision in automaton.nodes.values() {
            decision.successors().into_iter().for_each(|next| arrivals[next] += 1);
            if let Decision::Arm { arm, .. } = decision {
                *choosers.entry(*arm).or_default() += 1;
            }
        }
        let parts = automaton.parts.iter();
        Self {
            automaton,
            first_arm,
            fallback,
            paths: parts.filter_map(|(path, part)| Some((part.field?, path))).collect(),
            variables: FxHashMap::default(),
            arrivals,
            choosers,
            shared_nodes: FxHashMap::default(),
            shared_arms: FxHashMap::default(),
        }
    }

    /// Whether anything but a switch at the very start needs the value being matched.
    fn names_whole(&self) -> bool {
        self.automaton.nodes.iter().any(|(node, decision)| match decision {
            Decision::Arm { bindings, .. } => bindings.iter().any(|&(_, path)| path == Path::WHOLE),
            Decision::Switch { path, .. } => *path == Path::WHOLE && node != self.automaton.start,
            Decision::Fail => false,
        })
    }
}

impl<'terms> Normaliser<'terms> {
    pub(super) fn matching(&mut self, matched: core::Expression, unbound: Unbound) -> Expression {
        let core::Node { kind: ExpressionKind::Match(scrutinee, cases), ty, .. } =
            &self.terms[matched]
        else {
            unreachable!("only a match is flexible")
        };
        let arms: Vec<_> = cases.iter().map(|arm| (arm.pattern, arm.guard)).collect();
        let bodies = &mut |this: &mut Self, arm: usize| this.expression(cases[arm].body);
        let scrutinee = self.operand(*scrutinee);
        self.dispatch(scrutinee, &mut Match { arms: &arms, bodies, ty: *ty, unbound })
    }

    /// A rigid match with one arm.
    pub(super) fn destructure(
        &mut self,
        value: Expression,
        pattern: Pattern,
        ty: Type,
        body: &mut dyn FnMut(&mut Self) -> Expression,
    ) -> Expression {
        let (arms, bodies) = (&[(pattern, None)], &mut |this: &mut Self, _| body(this));
        self.dispatch(value, &mut Match { arms, bodies, ty, unbound: Unbound::Suspend })
    }

    /// `let pattern = value`: the whole pattern is matched when one of its variables is needed.
    pub(super) fn bind_lazily(&mut self, pattern: Pattern, value: core::Expression) {
        let (terms, mut value) = (self.terms, self.operand(value));
        let mut variables: Vec<_> = terms.variables_in(pattern).into_iter().map(Some).collect();
        match &terms[pattern].kind {
            PatternKind::Construct(_, fields)
                if self.program.types.constructor_count(terms[pattern].ty) == 1
                    && fields.iter().all(|&field| {
                        terms.as_variable(field).is_some()
                            || matches!(terms[field].kind, PatternKind::Any)
                    }) =>
            {
                variables = fields.iter().map(|&field| terms.as_variable(field)).collect();
            }
            _ => value = self.tuple_of_variables(value, pattern),
        }
        let (known, count) = (self.program[value].kind.clone(), variables.len());
        let is_wide = count > WIDEST_SELECTION && !known.is_value();
        let value = if is_wide { self.regrouped(value) } else { value };
        let whole = if known.is_value() { None } else { Some(self.define(TEMPORARY, value)) };
        for (index, variable) in variables.into_iter().enumerate() {
            let Some(variable) = variable else { continue };
            let part = match whole {
                None => known.uses()[index],
                Some(whole) if is_wide => {
                    self.meanings[variable] = Some(Meaning::Part(Part { whole, index, count }));
                    continue;
                }
                Some(whole) => {
                    let whole = self.mention(whole);
                    let field = self.select(whole, index);
                    self.define(TEMPORARY, field)
                }
            };
            self.adopt_name(part, variable);
            self.meanings[variable] = Some(Meaning::Variable(part));
        }
    }

    fn tuple_of_variables(&mut self, value: Expression, pattern: Pattern) -> Expression {
        let variables = self.terms.variables_in(pattern);
        let types: Vec<_> = variables.iter().map(|&variable| self.terms[variable].ty).collect();
        let ty = self.program.types.make(Head::Tuple, &types);
        self.scope(|this| {
            this.destructure(value, pattern, ty, &mut |this| {
                let field = |&variable: &core::Variable| match this.meanings[variable] {
                    Some(Meaning::Variable(part)) => part,
                    _ => unreachable!("a pattern binds its names to variables"),
                };
                let fields = variables.iter().map(field).collect();
                this.add(ty, Kind::Construct(0, fields))
            })
        })
    }

    fn automaton(&self, arms: &[(Pattern, Option<core::Expression>)]) -> Option<Automaton> {
        let clause =
            |&(pattern, guard): &(_, Option<_>)| Clause { pattern, guarded: guard.is_some() };
        let clauses: Vec<_> = arms.iter().map(clause).collect();
        matching::compile(self.terms, &self.program.types, &clauses, Evaluation::Lazy)
    }

    fn dispatch(&mut self, scrutinee: Expression, job: &mut Match<'_, 'terms>) -> Expression {
        if let Some(automaton) = self.automaton(job.arms) {
            return self.start(scrutinee, job, &mut Walk::new(&automaton, 0, None));
        }
        // One automaton would be too large, so each arm gets its own, and falls back on the next.
        let (whole, mut rest) = (self.define(TEMPORARY, scrutinee), self.add(job.ty, Kind::Fail));
        for arm in (0..job.arms.len()).rev() {
            let Some(automaton) = self.automaton(&job.arms[arm..=arm]) else {
                let place = self.terms[job.arms[arm].0].position;
                let error = format!("the pattern at {place} is too intricate for a lazy program");
                self.error = Some(Diagnostic::general(error).help("match its parts in turn"));
                break;
            };
            let (next, scrutinee) =
                (self.shared("otherwise", Vec::new(), rest), self.mention(whole));
            rest = self.start(scrutinee, job, &mut Walk::new(&automaton, arm, Some(next)));
        }
        rest
    }

    fn shared(&mut self, role: &str, parameters: Vec<Variable>, body: Expression) -> FunctionName {
        let host = self.definition.strip_suffix("lambda").unwrap_or_default();
        self.add_function(&format!("{host}{role}"), parameters, body)
    }

    fn start(
        &mut self,
        mut scrutinee: Expression,
        job: &mut Match<'_, 'terms>,
        walk: &mut Walk,
    ) -> Expression {
        let (start, known) = (walk.automaton.start, self.program[scrutinee].kind.clone());
        if walk.names_whole() {
            let whole = self.define(TEMPORARY, scrutinee);
            walk.variables.insert(Path::WHOLE, whole);
            scrutinee = self.mention(whole);
        }
        let Decision::Switch { cases, .. } = &walk.automaton.nodes[start] else {
            return self.node(start, job, walk);
        };
        // In `match (a, b) with`, there is no need to build the pair.
        if let Kind::Construct(tag, fields) = known
            && let [(_, next)] = cases[..]
            && self.program.types.constructor_count(self.program[scrutinee].ty) == 1
        {
            for (index, field) in fields.into_iter().enumerate() {
                walk.variables
                    .insert(walk.paths[&Field { parent: Path::WHOLE, tag, index }], field);
            }
            return self.node(next, job, walk);
        }
        self.switch(scrutinee, start, job, walk)
    }

    fn node(&mut self, node: Node, job: &mut Match<'_, 'terms>, walk: &mut Walk) -> Expression {
        if walk.arrivals[node] < 2 || matches!(walk.automaton.nodes[node], Decision::Fail) {
            return deeper(|| self.decision(node, job, walk));
        } else if !walk.shared_nodes.contains_key(&node) {
            let body = deeper(|| self.decision(node, job, walk));
            walk.shared_nodes.insert(node, self.shared("otherwise", Vec::new(), body));
        }
        self.add(job.ty, Kind::Call(walk.shared_nodes[&node], Vec::new()))
    }

    fn decision(&mut self, node: Node, job: &mut Match<'_, 'terms>, walk: &mut Walk) -> Expression {
        match &walk.automaton.nodes[node] {
            Decision::Fail => self
                .add(job.ty, walk.fallback.map_or(Kind::Fail, |next| Kind::Call(next, Vec::new()))),
            Decision::Switch { path, .. } => {
                let scrutinee = self.mention(walk.variables[path]);
                self.switch(scrutinee, node, job, walk)
            }
            Decision::Arm { arm, bindings, otherwise } => {
                let mut bound: Vec<_> =
                    bindings.iter().map(|(name, path)| (*name, walk.variables[path])).collect();
                bound.sort();
                bound.iter().for_each(|&(name, part)| self.adopt_name(part, name));
                let (guard, body) = self.arm(*arm, &bound, job, walk);
                let (Some(guard), Some(otherwise)) = (guard, otherwise) else { return body };
                let otherwise = self.node(*otherwise, job, walk);
                self.program.conditional(self.position, [guard, body, otherwise])
            }
        }
    }

    fn switch(
        &mut self,
        scrutinee: Expression,
        node: Node,
        job: &mut Match<'_, 'terms>,
        walk: &mut Walk,
    ) -> Expression {
        let automaton = walk.automaton;
        let Decision::Switch { path: parent, cases, default } = &automaton.nodes[node] else {
            unreachable!("the node is a switch")
        };
        let mut arms = Vec::new();
        for (test, next) in cases {
            let mut fields = Vec::new();
            while let Test::Tag(tag) = *test
                && let Some(&path) =
                    walk.paths.get(&Field { parent: *parent, tag, index: fields.len() })
            {
                let new = || self.new_variable(TEMPORARY, automaton.parts[path].ty);
                fields.push(*walk.variables.entry(path).or_insert_with(new));
            }
            arms.push(Arm { test: test.clone(), fields, body: self.node(*next, job, walk) });
        }
        let default = default.map(|next| self.node(next, job, walk));
        let default = default.filter(|&body| !matches!(self.program[body].kind, Kind::Fail));
        self.add(job.ty, Kind::Case(Case { scrutinee, arms, default, unbound: job.unbound }))
    }

    /// The arm's guard and body.
    fn arm(
        &mut self,
        arm: usize,
        bound: &[(core::Variable, Variable)],
        job: &mut Match<'_, 'terms>,
        walk: &mut Walk,
    ) -> (Option<Expression>, Expression) {
        let number = walk.first_arm + arm;
        let guard = job.arms[number].1;
        if walk.choosers[&arm] == 1 {
            bound
                .iter()
                .for_each(|&(name, part)| self.meanings[name] = Some(Meaning::Variable(part)));
            return (guard.map(|guard| self.expression(guard)), (job.bodies)(self, number));
        }
        let (guard, body) = *walk.shared_arms.entry(arm).or_insert_with(|| {
            let guard =
                guard.map(|guard| self.abstracted("guard", bound, |this| this.expression(guard)));
            (guard, self.abstracted("arm", bound, |this| (job.bodies)(this, number)))
        });
        let parts = || bound.iter().map(|&(_, part)| part).collect();
        let guard = guard.map(|guard| self.add(Type::BOOL, Kind::Call(guard, parts())));
        (guard, self.add(job.ty, Kind::Call(body, parts())))
    }

    fn abstracted(
        &mut self,
        role: &str,
        bound: &[(core::Variable, Variable)],
        body: impl FnOnce(&mut Self) -> Expression,
    ) -> FunctionName {
        let parameter = |&(name, _): &(core::Variable, _)| {
            let variable = self.new_variable(&self.terms[name].name, self.terms[name].ty);
            self.meanings[name] = Some(Meaning::Variable(variable));
            variable
        };
        let parameters = bound.iter().map(parameter).collect();
        let body = body(self);
        self.shared(role, parameters, body)
    }
}
