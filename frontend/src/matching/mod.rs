//! The match compiler: from nested patterns to an automaton that tests one value at a time.
//!
//! ```text
//! match p with            switch p.0
//! | ([], _) -> a          | [] -> a
//! | (_, []) -> b          | :: -> switch p.1
//! | _ -> c                        | [] -> b
//!                                 | :: -> c
//! ```
//!
//! The next test is always the leftmost of the first row still in the running. Equal sets of rows
//! share one node, so the result is a graph, and tests nothing twice on any path. Some matches have
//! no small graph of that kind; for them [`compile`] gives up within a budget.

mod coverage;
mod rows;

use cranelift_entity::PrimaryMap;
use indexmap::IndexMap;
pub use pcf_ir::core::automaton::{Automaton, Decision, Field, Node, Part, Path, Test};
use rustc_hash::{FxBuildHasher, FxHashMap};

pub(crate) use self::coverage::missing_example;
use self::rows::{Row, Rows};
use crate::Evaluation;
use crate::core::{Pattern, Terms};
use crate::limits::deeper;
use crate::types::{Type, Types};

/// The budget: this many nodes, and this much work, for each part of each pattern.
const NODES_PER_PATTERN: usize = 8;
const WORK_PER_PATTERN: usize = 400;
/// A small match gets the budget of one with this many more parts.
const HEAD_START: usize = 50;

/// One arm of a match, as far as matching is concerned.
#[derive(Clone, Copy)]
pub struct Clause {
    pub pattern: Pattern,
    pub guarded: bool,
}

/// There must be at least one clause. Under lazy evaluation a switch also evaluates, so even a
/// tuple gets one.
pub fn compile(
    terms: &Terms,
    types: &Types,
    clauses: &[Clause],
    evaluation: Evaluation,
) -> Option<Automaton> {
    let size =
        HEAD_START + clauses.iter().map(|clause| rows::size(terms, clause.pattern)).sum::<usize>();
    let ty = terms[clauses[0].pattern].ty;
    let mut rows = Rows::new(terms, types, ty, evaluation, size * WORK_PER_PATTERN);
    let mut matrix = Vec::new();
    for (arm, clause) in clauses.iter().enumerate() {
        rows.start(arm, clause.pattern, &mut matrix)?;
    }
    let mut compiler = Compiler {
        types,
        clauses,
        rows,
        nodes: PrimaryMap::new(),
        known: FxHashMap::default(),
        node_limit: size * NODES_PER_PATTERN,
    };
    let start = compiler.node(matrix)?;
    Some(Automaton { parts: compiler.rows.parts, nodes: compiler.nodes, start })
}

struct Compiler<'a> {
    types: &'a Types,
    clauses: &'a [Clause],
    rows: Rows<'a>,
    nodes: PrimaryMap<Node, Decision>,
    known: FxHashMap<Vec<Row>, Node>,
    node_limit: usize,
}

impl Compiler<'_> {
    fn node(&mut self, mut matrix: Vec<Row>) -> Option<Node> {
        // Nothing after a row that is sure to match can matter.
        let is_sure = |&row: &Row| {
            self.rows.first_path(row).is_none() && !self.clauses[self.rows.arm(row)].guarded
        };
        if let Some(sure) = matrix.iter().position(is_sure) {
            matrix.truncate(sure + 1);
        }
        self.rows.spend(matrix.len())?;
        if let Some(&node) = self.known.get(&matrix) {
            return Some(node);
        }
        let decision = deeper(|| self.decide(&matrix))?;
        let node = self.nodes.push(decision);
        self.known.insert(matrix, node);
        (self.nodes.len() <= self.node_limit).then_some(node)
    }

    fn decide(&mut self, matrix: &[Row]) -> Option<Decision> {
        let Some(&first) = matrix.first() else { return Some(Decision::Fail) };
        if let Some(path) = self.rows.first_path(first) {
            return self.switch(path, matrix);
        }
        let arm = self.rows.arm(first);
        // As in OCaml, a guard is not tried again for another alternative of its pattern.
        let others = matrix.iter().copied().filter(|&row| self.rows.arm(row) != arm).collect();
        let otherwise = if self.clauses[arm].guarded { Some(self.node(others)?) } else { None };
        Some(Decision::Arm { arm, bindings: self.rows.bindings(first).to_vec(), otherwise })
    }

    fn switch(&mut self, path: Path, matrix: &[Row]) -> Option<Decision> {
        let mut cases: IndexMap<Test, Vec<Row>, FxBuildHasher> = IndexMap::default();
        let mut indifferent = Vec::new();
        for &row in matrix {
            for (test, rest) in self.rows.split(row, path)? {
                if let Some(test) = test {
                    let copied = if cases.contains_key(&test) { 0 } else { indifferent.len() };
                    self.rows.spend(copied)?;
                    push_new(cases.entry(test).or_insert_with(|| indifferent.clone()), rest);
                } else {
                    self.rows.spend(cases.len())?;
                    cases
                        .values_mut()
                        .chain([&mut indifferent])
                        .for_each(|rows| push_new(rows, rest));
                }
            }
        }
        let ty = self.rows.parts[path].ty;
        let possible = if ty == Type::CHAR { 256 } else { self.types.constructor_count(ty) };
        let is_complete = !cases.is_empty() && cases.len() == possible as usize;
        let cases = cases
            .into_iter()
            .map(|(test, rows)| Some((test, self.node(rows)?)))
            .collect::<Option<_>>()?;
        let default = if is_complete { None } else { Some(self.node(indifferent)?) };
        Some(Decision::Switch { path, cases, default })
    }
}

/// Alternatives that differ only in what was just tested leave the same row twice.
fn push_new(rows: &mut Vec<Row>, row: Row) {
    if rows.last() != Some(&row) {
        rows.push(row);
    }
}
