//! Speculation: what is cheaper than a thunk, and cannot go wrong, is computed at once, needed or
//! not.
//!
//! ```text
//! from(n) = let t = (let m = n + 1 in from(m)) in n :: t   ==>   … let! m = n + 1 in from(m) …
//! ```
//!
//! An addition can overflow, unless it is of *counters*: numbers that start below 2^32 and move by
//! at most 16 a step. At a step a nanosecond, such a sum would take nine years to overflow.

use cranelift_entity::{EntitySet, SecondaryMap};
use pcf_frontend::core::{Literal, Primitive};
use pcf_frontend::flat::{Expression, Kind, Program, Variable};

use super::Expanded;
use crate::graph::reachable;
use crate::lazy::analysis::{Class, Flow, Holder, Laziness, transfers};
use crate::lazy::hazard::Hazard;

const LARGEST_START: u64 = 1 << 32;
const LARGEST_STEP: u64 = 16;

/// The most expressions in something cheap.
const CHEAP: usize = 16;

pub(super) fn speculate(Expanded(program): &mut Expanded) -> bool {
    let (flow, expressions) = (Flow::of(program), program.live_expressions());
    let judge = Judge { program, flow: &flow, unbounded: unbounded(program, &flow, &expressions) };
    // A candidate stays lazy if it would have to evaluate something that does.
    let (mut delayed, mut edges, mut candidates) = (Vec::new(), Vec::new(), Vec::new());
    for expression in expressions {
        edges.extend(transfers(program, &flow, expression));
        match &program[expression].kind {
            Kind::Let(_, value, _) if program[*value].kind.is_value() => {}
            &Kind::Let(variable, value, body) if let Some(inputs) = judge.inputs(value) => {
                edges.extend(
                    inputs
                        .into_iter()
                        .map(|input| (Holder::Variable(input), Holder::Variable(variable))),
                );
                candidates.push((expression, variable, Kind::Strict(variable, value, body)));
            }
            kind => {
                delayed.extend(kind.delayed().into_iter().map(|(name, _)| Holder::Variable(name)))
            }
        }
    }
    let laziness = Laziness::spreading(delayed, edges);
    candidates.retain(|&(_, variable, _)| !laziness.is_lazy(variable));
    let changed = !candidates.is_empty();
    candidates.into_iter().for_each(|(expression, _, strict)| program[expression].kind = strict);
    changed
}

fn literal(program: &Program, expression: Expression) -> Option<i64> {
    if let Kind::Literal(Literal::Number(number)) = program[expression].kind {
        Some(number)
    } else {
        None
    }
}

/// The classes of numbers that are not counters.
fn unbounded(program: &Program, flow: &Flow, expressions: &[Expression]) -> EntitySet<Class> {
    let (mut seeds, mut results) = (Vec::new(), SecondaryMap::<Class, Vec<Class>>::new());
    let is_step =
        |operand| literal(program, operand).is_some_and(|step| step.unsigned_abs() <= LARGEST_STEP);
    for &expression in expressions {
        let class = flow.class(expression);
        let Kind::Primitive(primitive, operands) = &program[expression].kind else {
            let is_large = literal(program, expression)
                .is_some_and(|start| start.unsigned_abs() > LARGEST_START);
            seeds.extend(is_large.then_some(class));
            continue;
        };
        match (primitive, &operands[..]) {
            (Primitive::Add | Primitive::Subtract, &[bound, step] | &[step, bound])
                if is_step(step) =>
            {
                results[flow.class(bound)].push(class)
            }
            (
                Primitive::Divide | Primitive::NatOfInt | Primitive::IntOfNat | Primitive::Logic(_),
                &[bound, ..],
            )
            | (Primitive::Remainder, &[_, bound]) => results[flow.class(bound)].push(class),
            (Primitive::Fail, _) => {}
            _ => seeds.push(class),
        }
    }
    reachable(seeds, |class| results[class].clone())
}

struct Judge<'a> {
    program: &'a Program,
    flow: &'a Flow,
    unbounded: EntitySet<Class>,
}

impl Judge<'_> {
    /// The variables that the expression evaluates, if it is cheap and safe given their values.
    fn inputs(&self, root: Expression) -> Option<Vec<Variable>> {
        let (mut inputs, mut pending) = (Vec::new(), vec![root]);
        for _ in 0..CHEAP {
            let Some(expression) = pending.pop() else { return Some(inputs) };
            let kind = &self.program[expression].kind;
            match kind {
                Kind::Variable(variable) => inputs.push(*variable),
                Kind::Case(case) if !self.flow.is_open(case.scrutinee) => {}
                Kind::Primitive(_, operands) if self.is_safe(expression, operands) => {}
                Kind::Let(..) | Kind::Strict(..) => {}
                _ if kind.is_value() => {}
                _ => return None,
            }
            pending.extend(kind.undelayed_children());
        }
        None
    }

    fn is_safe(&self, primitive: Expression, operands: &[Expression]) -> bool {
        let Some(hazard) = Hazard::of(self.program, primitive) else { return false };
        let are_counters =
            operands.iter().all(|&operand| !self.unbounded.contains(self.flow.class(operand)));
        let cannot_fail = match hazard {
            Hazard::Harmless => true,
            Hazard::SumOverflows | Hazard::DifferenceOverflows => are_counters,
            Hazard::BadDivisor => {
                literal(self.program, operands[1]).is_some_and(|divisor| divisor > 0)
            }
            Hazard::ProductOverflows
            | Hazard::NegationOverflows
            | Hazard::NegatedNat
            | Hazard::NegativeNat => false,
        };
        cannot_fail && !operands.iter().any(|&operand| self.flow.is_open(operand))
    }
}
