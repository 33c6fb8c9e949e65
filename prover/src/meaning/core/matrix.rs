//! The check that an automaton chooses the arm that trying a match's arms in turn would.
//!
//! It follows the automaton with a *clause matrix*: a row for each way in which an arm may still match,
//! with the tests that are left of it. A node that is reached with one matrix twice is checked once, so
//! the work does not grow with the number of paths.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use pcf_ir::core::automaton::{Automaton, Decision, Field, Node, Path, Test};
use pcf_ir::core::{
    Expression, ExpressionKind, Literal, Pattern, PatternKind, Primitive, Terms, Variable,
};
use pcf_ir::deeper;
use pcf_ir::types::{Head, Tag, Type, Types};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// The match compiler gives each node one matrix.
const MOST_MATRICES_FOR_EACH_NODE: usize = 4;

/// An arm's pattern and guard.
pub(super) type Clause = (Pattern, Option<Expression>);

/// A part is among its tests only once all the parts around that one have matched.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Row {
    arm: usize,
    tests: BTreeMap<Path, Pattern>,
    bindings: BTreeMap<u32, Path>,
}

/// The places of its rows among all the rows.
type Matrix = Vec<usize>;

struct Checker<'a> {
    terms: &'a Terms,
    types: &'a Types,
    automaton: &'a Automaton,
    paths: FxHashMap<Field, Path>,
    rows: IndexSet<Row, FxBuildHasher>,
    /// Whether a guard may write, and so undo a test of what can change.
    may_write: bool,
}

/// `None` if it does not.
pub(super) fn implements(
    automaton: &Automaton,
    clauses: &[Clause],
    terms: &Terms,
    types: &Types,
) -> Option<()> {
    require(automaton.parts.get(Path::WHOLE)?.field.is_none())?;
    let paths =
        automaton.parts.iter().filter_map(|(path, part)| Some((part.field?, path))).collect();
    let may_write =
        clauses.iter().filter_map(|&(_, guard)| guard).any(|guard| !only_compares(terms, guard));
    let mut checker =
        Checker { terms, types, automaton, paths, rows: IndexSet::default(), may_write };
    let mut matrix = Matrix::new();
    for (arm, &(pattern, _)) in clauses.iter().enumerate() {
        let row = Row { arm, tests: BTreeMap::new(), bindings: BTreeMap::new() };
        checker.expand(row, vec![(Path::WHOLE, pattern)], &mut matrix)?;
    }
    let (mut pending, mut seen) = (vec![(automaton.start, matrix)], FxHashSet::default());
    while let Some((node, matrix)) = pending.pop() {
        let matrix = checker.without_needless_rows(matrix, clauses);
        if seen.insert((node, matrix.clone())) {
            require(seen.len() <= MOST_MATRICES_FOR_EACH_NODE * automaton.nodes.len())?;
            let onward = checker.step(automaton.nodes.get(node)?, matrix, clauses)?;
            require(onward.iter().all(|&(next, _)| next < node))?;
            pending.extend(onward);
        }
    }
    Some(())
}

fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}

fn only_compares(terms: &Terms, guard: Expression) -> bool {
    match &terms[guard].kind {
        ExpressionKind::Literal(_) | ExpressionKind::Variable(..) => true,
        ExpressionKind::Primitive(Primitive::Compare(_), operands) => {
            operands.iter().all(|&operand| deeper(|| only_compares(terms, operand)))
        }
        _ => false,
    }
}

impl Checker<'_> {
    /// Drops repeated rows, and those after one that is sure to be chosen.
    fn without_needless_rows(&self, mut matrix: Matrix, clauses: &[Clause]) -> Matrix {
        let is_sure = |&row: &usize| {
            self.rows[row].tests.is_empty() && clauses[self.rows[row].arm].1.is_none()
        };
        if let Some(sure) = matrix.iter().position(is_sure) {
            matrix.truncate(sure + 1);
        }
        let mut seen = FxHashSet::default();
        matrix.retain(|&row| seen.insert(row));
        matrix
    }

    /// The nodes that follow a decision which is right for the matrix, and their matrices.
    fn step(
        &mut self,
        decision: &Decision,
        mut matrix: Matrix,
        clauses: &[Clause],
    ) -> Option<Vec<(Node, Matrix)>> {
        match decision {
            Decision::Fail => matrix.is_empty().then(Vec::new),
            Decision::Arm { arm, bindings, otherwise } => {
                let first = &self.rows[*matrix.first()?];
                let bound = bindings
                    .iter()
                    .map(|&(variable, path): &(Variable, _)| (variable.as_u32(), path));
                require(first.arm == *arm && first.tests.is_empty())?;
                require(
                    bindings.len() == first.bindings.len() && first.bindings == bound.collect(),
                )?;
                require(otherwise.is_some() == clauses[*arm].1.is_some())?;
                matrix.retain(|&row| self.rows[row].arm != *arm);
                Some(otherwise.map(|next| (next, matrix)).into_iter().collect())
            }
            Decision::Switch { path, cases, default } => {
                self.switch(*path, cases, *default, &matrix)
            }
        }
    }

    fn switch(
        &mut self,
        path: Path,
        cases: &[(Test, Node)],
        default: Option<Node>,
        matrix: &[usize],
    ) -> Option<Vec<(Node, Matrix)>> {
        require(matrix.iter().any(|&row| self.rows[row].tests.contains_key(&path)))?;
        let (mut wanted, mut indifferent) = (FxHashMap::<Test, Matrix>::default(), Matrix::new());
        let mut pending: Matrix = matrix.iter().rev().copied().collect();
        while let Some(row) = pending.pop() {
            let Some(&pattern) = self.rows[row].tests.get(&path) else {
                wanted.values_mut().chain([&mut indifferent]).for_each(|rows| rows.push(row));
                continue;
            };
            let mut rest = self.rows[row].clone();
            rest.tests.remove(&path);
            let (test, inner) = match &self.terms[pattern].kind {
                PatternKind::Construct(tag, fields) => {
                    (Test::Tag(*tag), self.fields(path, *tag, fields)?)
                }
                PatternKind::Literal(literal) => (Test::Literal(literal.clone()), Vec::new()),
                PatternKind::Or(alternatives) => {
                    let mut rows = Matrix::new();
                    for &alternative in alternatives {
                        self.expand(rest.clone(), vec![(path, alternative)], &mut rows)?;
                    }
                    pending.extend(rows.into_iter().rev());
                    continue;
                }
                PatternKind::Any | PatternKind::As(..) => {
                    unreachable!("`expand` leaves only tests")
                }
            };
            self.expand(rest, inner, wanted.entry(test).or_insert_with(|| indifferent.clone()))?;
        }
        let ty = self.automaton.parts[path].ty;
        let possible =
            if ty == Type::CHAR { 256 } else { self.types.constructor_count(ty) as usize };
        require(
            cases.len() == wanted.len()
                && (default.is_some() || possible > 0 && cases.len() == possible),
        )?;
        let onward = cases.iter().map(|(test, next)| Some((*next, wanted.remove(test)?)));
        onward.chain(default.map(|next| Some((next, indifferent)))).collect()
    }

    /// Adds the rows that ask for these patterns too.
    fn expand(
        &mut self,
        mut row: Row,
        mut pending: Vec<(Path, Pattern)>,
        rows: &mut Matrix,
    ) -> Option<()> {
        while let Some((path, pattern)) = pending.pop() {
            let node = &self.terms[pattern];
            require(self.automaton.parts[path].ty == node.ty)?;
            let has_one_form = self.types.constructor_count(node.ty) == 1;
            match &node.kind {
                PatternKind::Any => {}
                PatternKind::As(inner, variable) => {
                    row.bindings.insert(variable.as_u32(), path);
                    pending.push((path, *inner));
                }
                PatternKind::Construct(tag, fields) if has_one_form => {
                    pending.extend(self.fields(path, *tag, fields)?)
                }
                PatternKind::Or(alternatives) if has_one_form => {
                    return alternatives.iter().try_for_each(|&alternative| {
                        let pending =
                            pending.iter().copied().chain([(path, alternative)]).collect();
                        deeper(|| self.expand(row.clone(), pending, rows))
                    });
                }
                // Two cases must not both fit one value, as the two zeros would.
                PatternKind::Literal(Literal::Float(bits)) if *bits == (-0.0_f64).to_bits() => {
                    return None;
                }
                PatternKind::Literal(Literal::String(_)) if self.may_write => return None,
                _ => _ = row.tests.insert(path, pattern),
            }
        }
        rows.push(self.rows.insert_full(row).0);
        Some(())
    }

    fn fields(&self, parent: Path, tag: Tag, fields: &[Pattern]) -> Option<Vec<(Path, Pattern)>> {
        let ty = self.automaton.parts[parent].ty;
        let is_read =
            |(_, field): &(usize, &Pattern)| !matches!(self.terms[**field].kind, PatternKind::Any);
        let locate = |(index, &field): (usize, &Pattern)| {
            let can_change =
                self.types.head(ty) == Head::Array || self.types.can_change(ty, tag, index);
            require(!(can_change && self.may_write))?;
            Some((*self.paths.get(&Field { parent, tag, index })?, field))
        };
        fields.iter().enumerate().rev().filter(is_read).map(locate).collect()
    }
}
