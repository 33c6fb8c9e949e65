//! `match`: each node of the match compiler's automaton becomes a block, and each arm is shared by
//! all the nodes that choose it.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use pcf_frontend::Evaluation;
use pcf_frontend::core::{
    self, Expression, ExpressionKind, Literal, Pattern, PatternKind, Primitive, message,
};
use pcf_frontend::limits::deeper;
use pcf_frontend::matching::{self, Automaton, Clause, Decision, Node, Path, Test};
use pcf_frontend::types as source;
use pcf_ir::hints::Origin;

use super::patterns::in_order;
use super::{Converter, Meaning};
use crate::cps::{Atom, Exit, Label, Type};
use crate::graph::Dominators;

/// The parts of the value that have been loaded, so that a node reuses what a dominator loaded.
struct Loaded<'a> {
    automaton: &'a Automaton,
    dominators: &'a Dominators<Node>,
    whole: Atom,
    /// Nodes are visited in preorder, so one entry for each part is enough.
    parts: SecondaryMap<Path, Option<(Node, Atom)>>,
}

/// A place where the automaton chooses an arm.
#[derive(Clone)]
struct Choice {
    label: Label,
    bound: Vec<(core::Variable, Atom)>,
    /// Where to go on if the guard fails.
    otherwise: Option<Label>,
}

impl Converter<'_> {
    /// For each reachable arm, an unfinished block where its pattern has matched and its guard
    /// held.
    pub(super) fn dispatch(
        &mut self,
        value: Atom,
        arms: &[(Pattern, Option<Expression>)],
    ) -> Vec<Option<Label>> {
        let clauses: Vec<_> = arms
            .iter()
            .map(|&(pattern, guard)| Clause { pattern, guarded: guard.is_some() })
            .collect();
        // A guard could change what the automaton has tested already, and relies on.
        // Strings are bytes by now, so that goes for a literal too.
        let may_change =
            |&(pattern, _): &(Pattern, _)| self.terms.reads_mutable(&self.source_types, pattern);
        let guards = || arms.iter().filter_map(|&(_, guard)| guard);
        let is_unstable = guards().next().is_some() && arms.iter().any(may_change)
            || guards().any(|guard| !self.is_inert(guard))
                && arms.iter().any(|&(pattern, _)| self.tests_string(pattern));
        let automaton = (!is_unstable).then(|| {
            matching::compile(self.terms, &self.source_types, &clauses, Evaluation::Strict)
        });
        let choices = match automaton.flatten() {
            Some(automaton) => {
                let choices = self.follow(&automaton, value, &clauses);
                self.program.hint(|hints| _ = hints.automata.insert(arms[0].0, automaton));
                choices
            }
            None => self.one_by_one(value, &clauses),
        };
        arms.iter().zip(choices).map(|(&arm, choices)| self.arm(arm, choices)).collect()
    }

    /// Whether it only compares numbers.
    fn is_inert(&self, guard: Expression) -> bool {
        let is_number = |&operand: &Expression| {
            [source::Type::INT, source::Type::NAT, source::Type::CHAR]
                .contains(&self.terms[operand].ty)
        };
        match &self.terms[guard].kind {
            ExpressionKind::Literal(_) | ExpressionKind::Variable(..) => true,
            ExpressionKind::Primitive(Primitive::Compare(_), operands) => operands
                .iter()
                .all(|operand| is_number(operand) && deeper(|| self.is_inert(*operand))),
            _ => false,
        }
    }

    fn tests_string(&self, pattern: Pattern) -> bool {
        deeper(|| match &self.terms[pattern].kind {
            PatternKind::Any => false,
            PatternKind::Literal(literal) => matches!(literal, Literal::String(_)),
            PatternKind::As(inner, _) => self.tests_string(*inner),
            PatternKind::Construct(_, parts) | PatternKind::Or(parts) => {
                parts.iter().any(|&part| self.tests_string(part))
            }
        })
    }

    /// For a match whose automaton would be too large: slower code, of linear size.
    fn one_by_one(&mut self, value: Atom, clauses: &[Clause]) -> Vec<Vec<Choice>> {
        let mut choices = Vec::new();
        for clause in clauses {
            if !choices.is_empty() {
                self.mark(Origin::Trying(clause.pattern));
            }

            let (next, mut bound) = (self.block(), Vec::new());
            self.test(clause.pattern, value, Some(next), &mut bound);
            choices.push(vec![Choice { label: self.place.1, bound, otherwise: Some(next) }]);
            self.switch_to(next);
        }
        self.no_case();
        choices
    }

    fn no_case(&mut self) {
        let text = self.string(message::NO_CASE.as_bytes());
        self.finish(Exit::Fail(text));
    }

    fn follow(
        &mut self,
        automaton: &Automaton,
        value: Atom,
        clauses: &[Clause],
    ) -> Vec<Vec<Choice>> {
        let arms = clauses.len();
        let dominators = Dominators::new(automaton.start, successors(automaton, arms));
        let mut labels = SecondaryMap::with_default(self.place.1);
        dominators.preorder()[1..].iter().for_each(|&node| labels[node] = self.block());
        let mut loaded =
            Loaded { automaton, dominators: &dominators, whole: value, parts: SecondaryMap::new() };
        let mut choices = vec![BTreeMap::new(); arms];
        for &node in dominators.preorder() {
            self.switch_to(labels[node]);
            if node != automaton.start {
                self.mark(Origin::Deciding(clauses[0].pattern, node));
            }
            match &automaton.nodes[node] {
                Decision::Fail => self.no_case(),
                Decision::Arm { arm, bindings, otherwise } => {
                    let used: Vec<_> = bindings
                        .iter()
                        .filter(|&&(variable, _)| self.used.contains(variable))
                        .collect();
                    let bound = used
                        .into_iter()
                        .map(|&(variable, path)| (variable, self.load(&mut loaded, path, node)))
                        .collect();
                    let otherwise = otherwise.map(|next| labels[next]);
                    choices[*arm].insert(node, Choice { label: labels[node], bound, otherwise });
                }
                Decision::Switch { path, cases, default } => {
                    let part = self.load(&mut loaded, *path, node);
                    let cases: Vec<_> =
                        cases.iter().map(|(test, next)| (test, labels[*next])).collect();
                    self.switch(
                        part,
                        automaton.parts[*path].ty,
                        &cases,
                        default.map(|next| labels[next]),
                    );
                }
            }
        }
        choices.into_iter().map(|by_node| by_node.into_values().collect()).collect()
    }

    fn load(&mut self, loaded: &mut Loaded, path: Path, node: Node) -> Atom {
        let Some(field) = loaded.automaton.parts[path].field else { return loaded.whole };
        if let Some((_, part)) =
            loaded.parts[path].filter(|&(earlier, _)| loaded.dominators.dominates(earlier, node))
        {
            return part;
        }
        let parent = deeper(|| self.load(loaded, field.parent, node));
        let part =
            self.field(parent, loaded.automaton.parts[field.parent].ty, field.tag, field.index);
        loaded.parts[path] = Some((node, part));
        part
    }

    fn switch(
        &mut self,
        value: Atom,
        ty: source::Type,
        cases: &[(&Test, Label)],
        default: Option<Label>,
    ) {
        let (mut keys, mut tags, mut strings) = (Vec::new(), Vec::new(), Vec::new());
        for &(test, label) in cases {
            match test {
                Test::Tag(tag) => tags.push((*tag, label)),
                Test::Literal(Literal::Number(number)) => keys.push((*number, label)),
                Test::Literal(Literal::Char(code)) => keys.push(((*code).into(), label)),
                Test::Literal(Literal::String(text)) => strings.push((&text[..], label)),
                Test::Literal(other) => {
                    let next = self.block();
                    self.require_literal(value, other, next);
                    self.finish(Exit::goto(label, Vec::new()));
                    self.switch_to(next);
                }
            }
        }
        if !tags.is_empty() {
            return self.case(value, ty, &tags, default);
        } else if let ([_, ..], Some(default)) = (&strings[..], default) {
            return self.match_string(value, &strings, default);
        }
        self.finish(match default {
            Some(default) if keys.is_empty() => Exit::goto(default, Vec::new()),
            _ => Exit::Case(value, keys, default),
        });
    }

    fn arm(
        &mut self,
        (pattern, guard): (Pattern, Option<Expression>),
        choices: Vec<Choice>,
    ) -> Option<Label> {
        let (bound, otherwise) = if let [only] = &choices[..] {
            self.switch_to(only.label);
            (only.bound.clone(), only.otherwise)
        } else if choices.is_empty() {
            return None;
        } else {
            self.share(pattern, choices)
        };
        bound.into_iter().for_each(|(variable, value)| self.bind(variable, Meaning::Value(value)));
        let (Some(guard), Some(otherwise)) = (guard, otherwise) else { return Some(self.place.1) };
        let body = self.block();
        self.branch(guard, [body, otherwise]);
        Some(body)
    }

    /// Joins the places that choose an arm. If it has a guard, each passes a number that says
    /// where to go on should the guard fail.
    fn share(
        &mut self,
        pattern: Pattern,
        choices: Vec<Choice>,
    ) -> (Vec<(core::Variable, Atom)>, Option<Label>) {
        let variables = self.used_in(pattern);
        let (shared, values) = self.join(&variables);
        let mut resumptions = Vec::new();
        for (Choice { label, bound, otherwise }, number) in choices.into_iter().zip(0..) {
            resumptions.extend(otherwise.map(|otherwise| (number, otherwise)));
            self.switch_to(label);
            self.finish(Exit::goto(
                shared,
                in_order(&variables, bound)
                    .into_iter()
                    .chain(otherwise.map(|_| Atom::Number(number)))
                    .collect(),
            ));
        }
        self.switch_to(shared);
        self.mark(Origin::Chosen(pattern));
        let otherwise = (!resumptions.is_empty()).then(|| {
            let resume = self.program.variable("resume", Type::INT);
            self.program[self.place.0].blocks[shared].parameters.push(resume);
            let refused = self.exit_block(Exit::Case(resume.into(), resumptions, None));
            self.program[self.place.0].blocks[refused].origin = Origin::Refused(pattern);
            refused
        });
        (variables.into_iter().zip(values).collect(), otherwise)
    }
}

/// The automaton's edges. What follows a shared guard can be reached from any place that chooses
/// its arm, which an extra edge from the start accounts for.
fn successors(automaton: &Automaton, arms: usize) -> impl Fn(Node) -> Vec<Node> {
    let mut resumptions = vec![Vec::new(); arms];
    for decision in automaton.nodes.values() {
        if let Decision::Arm { arm, otherwise, .. } = decision {
            resumptions[*arm].extend(*otherwise);
        }
    }
    let shared: Vec<Node> =
        resumptions.into_iter().filter(|nodes| nodes.len() > 1).flatten().collect();
    move |node| {
        [
            &automaton.nodes[node].successors()[..],
            if node == automaton.start { &shared } else { &[] },
        ]
        .concat()
    }
}
