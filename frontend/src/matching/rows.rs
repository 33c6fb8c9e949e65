//! The rows of a pattern matrix: what each arm has still to test, and what it has bound.

use cranelift_entity::PrimaryMap;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Field, Part, Path, Test};
use crate::Evaluation;
use crate::core::{Pattern, PatternKind, Terms, Variable};
use crate::limits::deeper;
use crate::types::{Tag, Type, Types};

/// Equal rows have equal indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Row(u32);

/// Wildcards are left out, so a wide match has short rows.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Contents {
    arm: usize,
    /// The rightmost comes first. Each pattern is a literal, or a constructor or alternatives at a
    /// type that needs testing.
    tests: Vec<(Path, Pattern)>,
    bindings: Vec<(Variable, Path)>,
}

/// Methods return `None` once the budget is spent.
pub(super) struct Rows<'a> {
    terms: &'a Terms,
    types: &'a Types,
    evaluation: Evaluation,
    contents: IndexSet<Contents, FxBuildHasher>,
    pub(super) parts: PrimaryMap<Path, Part>,
    paths: FxHashMap<Field, Path>,
    budget: usize,
}

/// The number of nodes in a pattern.
pub(super) fn size(terms: &Terms, pattern: Pattern) -> usize {
    1 + deeper(|| match &terms[pattern].kind {
        PatternKind::Any | PatternKind::Literal(_) => 0,
        PatternKind::As(inner, _) => size(terms, *inner),
        PatternKind::Construct(_, parts) | PatternKind::Or(parts) => {
            parts.iter().map(|&part| size(terms, part)).sum()
        }
    })
}

impl<'a> Rows<'a> {
    pub(super) fn new(
        terms: &'a Terms,
        types: &'a Types,
        ty: Type,
        evaluation: Evaluation,
        budget: usize,
    ) -> Self {
        let parts = PrimaryMap::from_iter([Part { ty, field: None }]);
        Self {
            terms,
            types,
            evaluation,
            contents: IndexSet::default(),
            parts,
            paths: FxHashMap::default(),
            budget,
        }
    }

    pub(super) fn spend(&mut self, work: usize) -> Option<()> {
        self.budget = self.budget.checked_sub(work)?;
        Some(())
    }

    pub(super) fn arm(&self, row: Row) -> usize {
        self.contents[row.0 as usize].arm
    }

    pub(super) fn bindings(&self, row: Row) -> &[(Variable, Path)] {
        &self.contents[row.0 as usize].bindings
    }

    /// Where the row's leftmost test is, if it has any left.
    pub(super) fn first_path(&self, row: Row) -> Option<Path> {
        self.contents[row.0 as usize].tests.last().map(|&(path, _)| path)
    }

    /// Adds the rows of one arm.
    pub(super) fn start(
        &mut self,
        arm: usize,
        pattern: Pattern,
        rows: &mut Vec<Row>,
    ) -> Option<()> {
        let empty = Contents { arm, tests: Vec::new(), bindings: Vec::new() };
        self.expand(empty, 0, vec![(Path::WHOLE, pattern)], rows)
    }

    /// For each way that the row may match: what it needs at `path`, and the row that remains.
    pub(super) fn split(&mut self, row: Row, path: Path) -> Option<Vec<(Option<Test>, Row)>> {
        let contents = &self.contents[row.0 as usize];
        let (length, found) =
            (contents.tests.len(), contents.tests.iter().rposition(|&(tested, _)| tested == path));
        let Some(place) = found else { return self.spend(length / 8).map(|()| vec![(None, row)]) };
        let mut rest = contents.clone();
        let (_, pattern) = rest.tests.remove(place);
        let mut rows = Vec::new();
        let test = match &self.terms[pattern].kind {
            PatternKind::Construct(tag, fields) => {
                let fields = self.fields(path, *tag, fields);
                self.expand(rest, place, fields, &mut rows)?;
                Test::Tag(*tag)
            }
            PatternKind::Literal(literal) => {
                self.expand(rest, place, Vec::new(), &mut rows)?;
                Test::Literal(literal.clone())
            }
            PatternKind::Or(alternatives) => {
                for &alternative in alternatives {
                    self.expand(rest.clone(), place, vec![(path, alternative)], &mut rows)?;
                }
                let splits = deeper(|| {
                    rows.into_iter().map(|row| self.split(row, path)).collect::<Option<Vec<_>>>()
                })?;
                return Some(splits.concat());
            }
            PatternKind::Any | PatternKind::As(..) => unreachable!("`expand` leaves only tests"),
        };
        Some(rows.into_iter().map(|row| (Some(test.clone()), row)).collect())
    }

    /// Puts the tests of the `pending` patterns, rightmost first, into the row at `place`.
    fn expand(
        &mut self,
        mut row: Contents,
        place: usize,
        mut pending: Vec<(Path, Pattern)>,
        rows: &mut Vec<Row>,
    ) -> Option<()> {
        self.spend(1 + row.tests.len() + row.bindings.len() + pending.len())?;
        let mut found = Vec::new();
        while let Some((path, pattern)) = pending.pop() {
            let needs_no_test = self.evaluation == Evaluation::Strict
                && self.types.constructor_count(self.terms[pattern].ty) == 1;
            match &self.terms[pattern].kind {
                PatternKind::Any => {}
                PatternKind::As(inner, variable) => {
                    row.bindings.push((*variable, path));
                    pending.push((path, *inner));
                }
                PatternKind::Construct(tag, fields) if needs_no_test => {
                    pending.extend(self.fields(path, *tag, fields))
                }
                // No switch will ever come to these alternatives, so they become rows now.
                PatternKind::Or(alternatives) if needs_no_test => {
                    row.tests.splice(place..place, found.into_iter().rev());
                    return alternatives.iter().try_for_each(|&alternative| {
                        let pending =
                            pending.iter().copied().chain([(path, alternative)]).collect();
                        deeper(|| self.expand(row.clone(), place, pending, rows))
                    });
                }
                _ => found.push((path, pattern)),
            }
        }
        row.tests.splice(place..place, found.into_iter().rev());
        rows.push(Row(self.contents.insert_full(row).0 as u32));
        Some(())
    }

    /// Rightmost first.
    fn fields(&mut self, parent: Path, tag: Tag, fields: &[Pattern]) -> Vec<(Path, Pattern)> {
        let locate = |(index, &pattern): (usize, &Pattern)| {
            let field = Field { parent, tag, index };
            let part = Part { ty: self.terms[pattern].ty, field: Some(field) };
            (*self.paths.entry(field).or_insert_with(|| self.parts.push(part)), pattern)
        };
        fields.iter().enumerate().rev().map(locate).collect()
    }
}
