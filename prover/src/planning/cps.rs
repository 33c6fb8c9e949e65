//! The plan for a step from CPS to CPS.

use cranelift_entity::EntityRef;
use pcf_ir::cps::{self, Atom, FunctionName, Operation, Stage};
use pcf_ir::hints::{Hints, Origin, Source, Widening};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Numbering, complete, meets, same_link};
use crate::kernel::plan::{Cut, Guide, Holder, Link, Pattern, Plan};
use crate::language::{Exit, Function, Head, Next, Point, Program, Side, Value};
use crate::meaning::cps::word;
use crate::meaning::tables::Tables;

/// How far a closure that holds closures is followed.
const DEEPEST: usize = 40;

/// For each parameter of a loop, whether all that it gets is one value or itself.
fn steady_parameters(function: &Function) -> FxHashMap<usize, Vec<bool>> {
    let mut sent = FxHashMap::<usize, Vec<(Option<Value>, bool)>>::default();
    for block in &function.blocks {
        for next in block
            .exit
            .successors()
            .into_iter()
            .filter(|&next| function.blocks[next].shape.starts_loop)
        {
            let parameters = &function.blocks[next].parameters;
            let seen = sent.entry(next).or_insert_with(|| vec![(None, true); parameters.len()]);
            for (place, (first, is_steady)) in seen.iter_mut().enumerate() {
                match &block.exit {
                    Exit::Jump(Next::Block(_), values)
                        if values[place] == parameters[place].into() => {}
                    Exit::Jump(Next::Block(_), values) => {
                        *is_steady &= *first.get_or_insert(values[place]) == values[place]
                    }
                    _ => *is_steady = false,
                }
            }
        }
    }
    sent.into_iter()
        .map(|(label, seen)| (label, seen.into_iter().map(|(_, is_steady)| is_steady).collect()))
        .collect()
}

struct Planner<'a> {
    before: &'a Program,
    after: &'a Program,
    tables: &'a Tables,
    hints: &'a Hints,
    numbering: Numbering,
}

pub(crate) fn between_cps(
    before: &Program,
    (tables, after): (&Tables, &Program),
    hints: &Hints,
) -> Plan {
    let mut planner = Planner { before, after, tables, hints, numbering: Numbering::default() };
    let mut plan = Plan {
        members: hints
            .members
            .iter()
            .map(|(ty, members)| {
                (ty.as_u32(), members.iter().map(|member| member.index()).collect())
            })
            .collect(),
        unfolded: hints.members.values().flatten().map(|member| member.index()).collect(),
        rewritten: hints
            .rewritten
            .iter()
            .map(|(variable, &operator)| (variable.as_u32(), word(operator)))
            .collect(),
        dropped: hints.dropped.iter().map(|variable| variable.as_u32()).collect(),
        follows_intervals: hints.relies_on_intervals,
        follows_memory: hints.relies_on_memory,
        follows_wraps: hints.relies_on_wraps,
        follows_concatenations: !hints.joined.is_empty(),
        readers: hints.readers.iter().map(|reader| reader.index()).collect(),
        ..Plan::default()
    };
    for function in after.functions.iter().flatten() {
        let guide = match before.function(function.id) {
            Some(same) if std::rc::Rc::ptr_eq(same, function) && plan.members.is_empty() => {
                Some(Guide { link: Some(same_link(function)), ..Guide::default() })
            }
            _ => {
                plan.unshared.extend(planner.unshared(function));
                planner.guide(function)
            }
        };
        plan.guides.extend(guide.map(|guide| (function.id, guide)));
    }
    complete(plan)
}

fn point_of(block: &cps::Block) -> Option<Point> {
    match block.origin {
        Origin::Block(owner, original) => Some((owner.index(), original.index())),
        _ => None,
    }
}

impl Planner<'_> {
    /// A test of sharing may fail even of one value, so only the result shows which way it has gone.
    fn unshared(&self, function: &Function) -> Vec<Point> {
        let Ok(source) = self.tables.function(FunctionName::new(function.id)) else {
            return Vec::new();
        };
        let unshared = |block: &cps::Block| {
            let cps::Exit::Jump(cps::Continuation::Block(next), _) = block.exit else {
                return None;
            };
            let point @ (owner, label) = point_of(block)?;
            let Exit::Shared(_, [_, second]) = self.before.function(owner)?.blocks.get(label)?.exit
            else {
                return None;
            };
            (point_of(&source.blocks[next])? == (owner, second)).then_some(point)
        };
        source.blocks.values().filter_map(unshared).collect()
    }

    /// The variable before that this is a copy of, or else this one.
    fn source(&self, mut variable: cps::Variable) -> Source {
        // A wrong hint may go round in a circle.
        for _ in 0..=self.hints.variables.len() {
            match self.hints.variables.get(&variable) {
                Some(&Source::Copy(original)) => variable = original,
                Some(&other) => return other,
                None => break,
            }
        }
        Source::Copy(variable)
    }

    /// For each variable before that the block has as a parameter, or builds from its parameters, how.
    /// `first` is the place of the first parameter.
    fn patterns(
        &self,
        block: &cps::Block,
        first: usize,
        wanted: &FxHashSet<u32>,
        depth: usize,
    ) -> Vec<(Source, Pattern)> {
        let mut known: FxHashMap<_, _> =
            block.parameters.iter().copied().zip((first..).map(Pattern::Place)).collect();
        let mut found: Vec<_> = block
            .parameters
            .iter()
            .map(|parameter| (self.source(*parameter), known[parameter].clone()))
            .collect();
        for statement in &block.statements {
            let (Operation::Construct(_, atoms) | Operation::Closure(_, atoms)) =
                &statement.operation
            else {
                break;
            };
            let parts = atoms
                .iter()
                .map(|atom: &Atom| known.get(&atom.as_variable()?).cloned())
                .collect::<Option<Vec<_>>>();
            let pattern = parts.and_then(|parts| match statement.operation {
                Operation::Construct(tag, _) => Some(Pattern::Built(Head::Construct(tag), parts)),
                Operation::Closure(code, _) => {
                    self.closure(code, self.tables.variables[statement.variable].ty, &parts, depth)
                }
                _ => None,
            });
            let Some(pattern) = pattern else { continue };
            if let source @ Source::Copy(original) = self.source(statement.variable)
                && wanted.contains(&original.as_u32())
            {
                found.push((source, pattern.clone()));
            }
            known.insert(statement.variable, pattern);
        }
        found
    }

    /// The closure before that a closure after stands for. Its code may itself be a new copy.
    fn closure(
        &self,
        code: FunctionName,
        ty: cps::Type,
        captures: &[Pattern],
        depth: usize,
    ) -> Option<Pattern> {
        fn substitute(pattern: &Pattern, captures: &[Pattern]) -> Option<Pattern> {
            match pattern {
                Pattern::Place(place) => captures.get(*place).cloned(),
                Pattern::Built(head, parts) => Some(Pattern::Built(
                    *head,
                    parts.iter().map(|part| substitute(part, captures)).collect::<Option<_>>()?,
                )),
                other => Some(other.clone()),
            }
        }
        let function = self.after.function(code.index())?;
        let link = if self.before.function(function.id).is_some() {
            same_link(function)
        } else {
            self.link(function, depth.checked_sub(1)?)?
        };
        let captured = link
            .parameters
            .len()
            .checked_sub(function.parameters().len().checked_sub(captures.len())?)?;
        let parts = link.parameters[..captured]
            .iter()
            .map(|pattern| substitute(pattern, captures))
            .collect::<Option<_>>()?;
        Some(Pattern::Built(
            Head::Closure { side: Side::Before, function: link.function?, ty: ty.as_u32() },
            parts,
        ))
    }

    fn link(&self, function: &Function, depth: usize) -> Option<Link> {
        let name = FunctionName::new(function.id);
        let entry = &self.tables.function(name).ok()?.blocks[cps::Label::ENTRY];
        let original = match entry.origin {
            Origin::Block(original, cps::Label::ENTRY) => self.before.function(original.index())?,
            _ => self.before.function(function.id)?,
        };
        let numbers = original
            .parameters()
            .iter()
            .map(|&parameter| original.variables[parameter as usize].number);
        let first = usize::from(self.tables.stage == Stage::Nested && name != self.tables.main);
        let found =
            self.patterns(entry, first, &numbers.clone().flatten().collect(), depth).into_iter();
        let found: FxHashMap<_, _> = found
            .filter_map(|(source, pattern)| {
                if let Source::Copy(old) = source { Some((old.as_u32(), pattern)) } else { None }
            })
            .collect();
        let parameter = |number: Option<u32>| {
            number.map_or(Pattern::Fixed, |number| {
                found.get(&number).cloned().unwrap_or(Pattern::Unused)
            })
        };
        Some(Link {
            function: Some(original.id),
            parameters: numbers.map(parameter).collect(),
            results: self.results(name, original.results),
        })
    }

    fn results(&self, function: FunctionName, count: usize) -> Vec<Pattern> {
        let Some(flattened) = self.hints.flattened.get(&function) else {
            return Pattern::in_order(count);
        };
        let mut places = (0..).map(Pattern::Place);
        let result = |flat: &Option<(cps::Tag, usize)>| match *flat {
            Some((tag, width)) => {
                Pattern::Built(Head::Construct(tag), places.by_ref().take(width).collect())
            }
            None => places.next().expect("the numbers do not end"),
        };
        flattened.iter().map(result).collect()
    }

    fn guide(&mut self, function: &Function) -> Option<Guide> {
        let source = self.tables.function(FunctionName::new(function.id)).ok()?;
        let mut guide = Guide { link: self.link(function, DEEPEST), ..Guide::default() };
        let (mut steady, mut points) = (steady_parameters(function), FxHashSet::default());
        for (label, block) in &source.blocks {
            // The ways through a dispatcher meet where it returns.
            if matches!(block.exit, cps::Exit::Call(..)) && !self.hints.members.is_empty() {
                points.extend(
                    block
                        .exit
                        .successors()
                        .into_iter()
                        .filter_map(|next| point_of(&source.blocks[next])),
                );
            }
            let Some(point @ (owner, original)) = point_of(block) else {
                guide.restarts.insert(label.index());
                continue;
            };
            let is_call = original == 0 && label != cps::Label::ENTRY;
            guide.absorbed.extend(is_call.then_some(owner));
            points.extend(
                (is_call || meets(self.before, point, function, label.index())).then_some(point),
            );
        }
        // If one copy of a block is a cut then all are, or the program before might wait at the wrong one.
        for (label, block) in &source.blocks {
            let point = point_of(block)
                .filter(|point| points.contains(point) && label != cps::Label::ENTRY);
            let (relation, steady) = (
                point.and_then(|point| self.relation(block, point)),
                steady.remove(&label.index()).unwrap_or_default(),
            );
            guide.cuts.push(relation.is_some().then_some(Cut { point, relation, steady }));
        }
        Some(guide)
    }

    fn relation(
        &mut self,
        block: &cps::Block,
        (function, label): Point,
    ) -> Option<Vec<(Holder, Pattern)>> {
        let original = self.before.function(function)?;
        let parameters = original.blocks[label]
            .parameters
            .iter()
            .filter_map(|&parameter| original.variables[parameter as usize].number);
        let found = self.patterns(block, 0, &parameters.collect(), DEEPEST).into_iter();
        let relate = |(source, pattern)| match source {
            Source::Copy(variable) => Some((
                Holder::Variable(self.numbering.find(original, cps::Variable::as_u32(variable))?),
                match (self.hints.widened.get(&variable), pattern) {
                    (Some(Widening::WrappedOnArrival), Pattern::Place(place)) => {
                        Pattern::Wrapped(place)
                    }
                    (Some(Widening::NeverWrapped), Pattern::Place(place)) => {
                        Pattern::LowBits(place)
                    }
                    (_, pattern) => pattern,
                },
            )),
            Source::Content(cell, index) => Some((
                Holder::Content(self.numbering.find(original, cell.as_u32())?, index),
                pattern,
            )),
            Source::Core(_) => None,
        };
        Some(found.filter_map(relate).collect())
    }
}
