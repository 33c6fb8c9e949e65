//! Jump threading: a jump that decides the branch it leads to goes straight to the outcome.
//!
//! ```text
//! cont k1() = let s = Some(x); k2(s)                cont k1() = let s = Some(x); k4(s)
//! cont k2(o) = case o of None -> k3 | Some -> k4    cont k2(o) = case o of None -> k3 | Some -> k5
//! cont k4() = … o …                           ==>   cont k5() = k4(o)
//!                                                   cont k4(o2) = … o2 …
//! ```
//!
//! This is "case of known constructor" across a join, which inlining leaves many of.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::cps::{
    Atom, Block, ConstantValue, Exit, Function, Graph, Label, Labels, Operation, Program, Variable,
    atoms,
};
use crate::graph::Dominators;

/// A wider branch is not worth searching once for each jump to it.
const MOST_OUTCOMES: usize = 32;

pub(super) fn thread(program: &mut Program) -> bool {
    let names = program.changed_since("thread");
    let counts = program.count_uses(&names);
    program.rewrite(names, |program, _, function| {
        let branches = |block: &Block| {
            block.statements.is_empty() && matches!(block.exit, Exit::If(..) | Exit::Case(..))
        };
        let candidates: Vec<_> = function
            .blocks
            .iter()
            .skip(1)
            .filter(|(_, block)| branches(block) && !block.parameters.is_empty())
            .map(|(label, _)| label)
            .collect();
        if candidates.is_empty() {
            return false;
        }
        let mut threader = Threader::new(program, function, &candidates, &counts);
        candidates
            .into_iter()
            .fold(false, |changed, label| threader.thread(function, label) | changed)
    })
}

struct Threader<'a> {
    program: &'a mut Program,
    counts: &'a SecondaryMap<Variable, u32>,
    dominators: Dominators<Label>,
    predecessors: SecondaryMap<Label, Labels>,
    tags: FxHashMap<Variable, i64>,
    /// The block of each use of the candidates' parameters.
    uses: FxHashMap<Variable, Vec<Label>>,
}

impl<'a> Threader<'a> {
    fn new(
        program: &'a mut Program,
        function: &Function,
        candidates: &[Label],
        counts: &'a SecondaryMap<Variable, u32>,
    ) -> Self {
        let parameters = candidates.iter().flat_map(|&label| &function.blocks[label].parameters);
        let (mut tags, mut uses): (FxHashMap<_, _>, FxHashMap<_, Vec<_>>) =
            (FxHashMap::default(), parameters.map(|&parameter| (parameter, Vec::new())).collect());
        for (label, block) in &function.blocks {
            for variable in block.operands().filter_map(Atom::as_variable) {
                uses.entry(variable).and_modify(|labels| labels.push(label));
            }
            for statement in &block.statements {
                if let Operation::Construct(tag, _) = statement.operation {
                    tags.insert(statement.variable, tag.into());
                }
            }
        }
        Self {
            program,
            counts,
            dominators: function.dominators(),
            predecessors: function.predecessors(),
            tags,
            uses,
        }
    }

    fn key(&self, atom: Atom) -> Option<i64> {
        match atom {
            Atom::Number(number) => Some(number),
            Atom::Float(_) => None,
            Atom::Variable(variable) => self.tags.get(&variable).copied(),
            Atom::Constant(constant) => {
                if let ConstantValue::Construct(_, tag, _) = self.program[constant] {
                    Some(tag.into())
                } else {
                    None
                }
            }
        }
    }

    /// Where the block goes when given these arguments, if they decide it.
    fn outcome(&self, block: &Block, arguments: &[Atom]) -> Option<Label> {
        let key = |atom: Atom| {
            self.key(
                block
                    .parameters
                    .iter()
                    .position(|&parameter| atom == parameter.into())
                    .map_or(atom, |place| arguments[place]),
            )
        };
        match &block.exit {
            Exit::If(comparison, [left, right], [then, otherwise]) => {
                Some(if comparison.holds(key(*left)?.cmp(&key(*right)?)) {
                    *then
                } else {
                    *otherwise
                })
            }
            Exit::Case(value, cases, default) if cases.len() <= MOST_OUTCOMES => {
                let key = key(*value)?;
                cases.iter().find(|&&(case, _)| case == key).map(|&(_, label)| label).or(*default)
            }
            _ => None,
        }
    }

    fn thread(&mut self, function: &mut Function, label: Label) -> bool {
        let block = &function.blocks[label];
        // Jumping into a loop's body would give the loop a second entry.
        if self.predecessors[label].iter().any(|&from| from >= label) {
            return false;
        }
        let decided = |&from: &Label| match &function.blocks[from].exit {
            Exit::Jump(_, arguments) => Some((from, self.outcome(block, arguments)?)),
            _ => None,
        };
        let shortcuts: Vec<_> = self.predecessors[label].iter().filter_map(decided).collect();
        let Some(regions) = self.regions(block, label).filter(|_| !shortcuts.is_empty()) else {
            return false;
        };
        let parameters = block.parameters.clone();
        for (&outcome, users) in &regions {
            self.give_parameters(function, label, &parameters, outcome, users);
        }
        for (from, outcome) in shortcuts {
            let arguments = function.blocks[from]
                .exit
                .operands()
                .filter(|_| regions.contains_key(&outcome))
                .collect();
            function.blocks[from].exit = Exit::goto(outcome, arguments);
        }
        true
    }

    /// The outcomes under which the block's parameters are used, each with the blocks that use
    /// them. `None` if some use can be reached from two outcomes, or is in a nested function.
    fn regions(
        &self,
        block: &Block,
        label: Label,
    ) -> Option<indexmap::IndexMap<Label, Vec<Label>>> {
        let mut outcomes = block.exit.successors();
        outcomes.retain(|&mut outcome| {
            outcome > label && self.predecessors[outcome].iter().all(|&from| from == label)
        });
        let mut regions = indexmap::IndexMap::<_, Vec<_>>::new();
        for parameter in &block.parameters {
            let users = &self.uses[parameter];
            if users.len() != self.counts[*parameter] as usize || outcomes.len() > MOST_OUTCOMES + 1
            {
                return None;
            }
            for &user in users.iter().filter(|&&user| user != label) {
                regions
                    .entry(
                        *outcomes
                            .iter()
                            .find(|&&outcome| self.dominators.dominates(outcome, user))?,
                    )
                    .or_default()
                    .push(user);
            }
        }
        Some(regions)
    }

    /// Makes an outcome independent of the branching block, by giving it copies of the parameters.
    fn give_parameters(
        &mut self,
        function: &mut Function,
        label: Label,
        parameters: &[Variable],
        outcome: Label,
        users: &[Label],
    ) {
        let copies: FxHashMap<_, _> = parameters
            .iter()
            .map(|&parameter| (parameter, self.program.copy_of(parameter)))
            .collect();
        for &user in users.iter().collect::<indexmap::IndexSet<_>>() {
            function.blocks[user]
                .substitute(|variable| copies.get(&variable).map(|&copy| copy.into()));
        }
        function.blocks[outcome].parameters =
            parameters.iter().map(|parameter| copies[parameter]).collect();
        let edge = function
            .blocks
            .push(Block { exit: Exit::goto(outcome, atoms(parameters)), ..Block::default() });
        function.blocks[label].exit.relabel(|next| if next == outcome { edge } else { next });
    }
}
