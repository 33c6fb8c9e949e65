//! Which variables, fields and parameters may hold something unevaluated?
//!
//! Only those hold a *cell*; the others hold their values as a strict program would, integers
//! unboxed. Holders that pass cells to each other have one sort of cell, and so one set of thunks.

use indexmap::IndexSet;
use pcf_frontend::flat::{Expression, Kind, Probe, Program, Unbound, Variable};
use pcf_frontend::matching::Test;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Class, Flow, Part};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Holder {
    Variable(Variable),
    /// A field of the class's constructors, or the parameter of its functions.
    Part(Class, Part),
    /// What an unbound value of the class points to.
    Unbound(Class),
}

/// A sort of cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Cells(usize);

pub(crate) struct Laziness {
    lazy: IndexSet<Holder, FxBuildHasher>,
    /// For each of those.
    sorts: Vec<usize>,
}

/// Where the node passes something on without evaluating it: from where, and to where.
pub(crate) fn transfers(
    program: &Program,
    flow: &Flow,
    expression: Expression,
) -> Vec<(Holder, Holder)> {
    let fields = |class, tag| (0..).map(move |index| Holder::Part(class, Part::Field(tag, index)));
    let parameters = |function| {
        flow.applications(flow.class(function)).map(|class| Holder::Part(class, Part::Parameter))
    };
    let holders =
        |variables: &[Variable]| Vec::from_iter(variables.iter().copied().map(Holder::Variable));
    let kind = &program[expression].kind;
    let operands = holders(kind.uses()).into_iter();
    match kind {
        Kind::Construct(tag, _) => operands.zip(fields(flow.class(expression), *tag)).collect(),
        Kind::Call(function, _) | Kind::Partial(function, _) => operands
            .chain(parameters(expression))
            .zip(holders(&program[*function].parameters))
            .collect(),
        Kind::Apply(function, _) => operands.zip(parameters(*function)).collect(),
        Kind::Let(variable, value, _) if matches!(program[*value].kind, Kind::Free) => {
            vec![(Holder::Variable(*variable), Holder::Unbound(flow.class(*value)))]
        }
        Kind::Case(case) => {
            let (class, mut transfers) = (flow.class(case.scrutinee), Vec::new());
            for arm in &case.arms {
                if let Test::Tag(tag) = arm.test {
                    transfers.extend(fields(class, tag).zip(holders(&arm.fields)));
                }
            }
            if let Unbound::Then(variable, _) = case.unbound {
                transfers.push((Holder::Unbound(class), Holder::Variable(variable)));
            }
            transfers
        }
        _ => Vec::new(),
    }
}

impl Laziness {
    /// Each of the `pairs` gets one sort of cell, if either holder needs any.
    pub(super) fn of(program: &Program, flow: &Flow, pairs: &[(Holder, Holder)]) -> Self {
        let (mut sources, mut edges, mut noted) = (Vec::new(), Vec::new(), FxHashSet::default());
        for expression in program.live_expressions() {
            edges.extend(transfers(program, flow, expression));
            match &program[expression].kind {
                Kind::Let(_, value, _) if program[*value].kind.is_value() => {}
                Kind::Probe(Probe::Note, operands) => {
                    _ = noted.insert(Holder::Variable(operands[0]))
                }
                kind => sources
                    .extend(kind.delayed().into_iter().map(|(name, _)| Holder::Variable(name))),
            }
        }
        // Unification's notes on a field need a cell to go in.
        let is_noted = |edge: &&_| matches!(edge, (Holder::Part(..), to) if noted.contains(to));
        sources.extend(edges.iter().filter(is_noted).map(|&(field, _)| field));
        edges.extend(pairs.iter().flat_map(|&(left, right)| [(left, right), (right, left)]));
        Self::spreading(sources, edges)
    }

    /// What is lazy if these are.
    pub(crate) fn spreading(sources: Vec<Holder>, edges: Vec<(Holder, Holder)>) -> Self {
        let mut targets = FxHashMap::<_, Vec<_>>::default();
        edges.into_iter().for_each(|(from, to)| targets.entry(from).or_default().push(to));
        let mut lazy: IndexSet<_, _> = sources.into_iter().collect();
        let (mut sorts, mut next) = (UnionFind::new(lazy.len()), 0);
        while let Some(holder) = lazy.get_index(next) {
            for target in targets.remove(holder).unwrap_or_default() {
                let (index, is_new) = lazy.insert_full(target);
                if is_new {
                    sorts.new_set();
                }
                sorts.union(next, index);
            }
            next += 1;
        }
        Self { lazy, sorts: sorts.into_labeling() }
    }

    /// Absent if the holder always holds a value.
    pub(crate) fn cells(&self, holder: Holder) -> Option<Cells> {
        self.lazy.get_index_of(&holder).map(|index| Cells(self.sorts[index]))
    }

    /// For each lazy field: the class of what has it, its own class, and its sort of cell.
    pub(super) fn fields(&self, flow: &Flow) -> Vec<(Class, Class, Cells)> {
        let field = |(&holder, &sort): (&Holder, &usize)| match holder {
            Holder::Part(whole, part @ Part::Field(..)) => {
                Some((whole, flow.part(whole, part)?, Cells(sort)))
            }
            _ => None,
        };
        self.lazy.iter().zip(&self.sorts).filter_map(field).collect()
    }

    /// Makes each of these sorts one with another.
    pub(super) fn merge(&mut self, others: &FxHashMap<Cells, Cells>) {
        for sort in &mut self.sorts {
            *sort = others.get(&Cells(*sort)).map_or(*sort, |other| other.0);
        }
    }

    pub(crate) fn cells_of(&self, variable: Variable) -> Option<Cells> {
        self.cells(Holder::Variable(variable))
    }

    pub(crate) fn is_lazy(&self, variable: Variable) -> bool {
        self.cells_of(variable).is_some()
    }
}
