//! The kernel: decides that one program does all that another does, on every input.
//!
//! A *goal* says that two functions, or two closures, do the same when given related arguments. It is
//! shown by [running both symbolically](lockstep), which may use other goals at calls, and so sets
//! them. The first goal is for the entries. `docs/prover.md` has the argument for soundness.

mod arithmetic;
mod cuts;
mod events;
mod facts;
mod goals;
mod lockstep;
mod machine;
mod map;
pub(crate) mod plan;
mod relation;
mod state;
mod strings;
mod terms;
mod wrapping;

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use pcf_ir::Position;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::cuts::{Doubts, Junction, Key};
use self::facts::Impossible;
use self::plan::{Pattern, Plan};
use self::state::State;
use self::strings::Concatenation;
use self::terms::{Operands, Term, Terms};
use crate::language::{Access, Action, FunctionId, Program, Region, Side, Value};
use crate::{Explanation, Failure, Proof};

/// The steps that a proof may take for each step of the two programs, and the steps besides.
pub(crate) const BUDGET: (usize, usize) = (200, 2_000_000);

/// What is true of the two programs' languages.
#[derive(Clone, Copy, Default)]
pub(crate) struct Setting {
    /// Their closures' types are numbered alike.
    pub(crate) shares_types: bool,
    /// Both mark their plain data as such, so a copy of it may be taken for the original.
    pub(crate) is_extensional: bool,
    /// An allocation may change the fields of other objects.
    pub(crate) collector_writes: bool,
}

pub(crate) struct Problem<'a> {
    pub(crate) before: &'a Program,
    pub(crate) after: &'a Program,
    pub(crate) setting: Setting,
    /// Constants of the two that must be related.
    pub(crate) constants: Vec<[Value; 2]>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Goal {
    /// By the link of the second, with these as the fixed arguments of each.
    Functions([FunctionId; 2], [Vec<Term>; 2]),
    Closures([Term; 2]),
}

/// Why a path was not followed to its end.
enum Halt {
    Impossible,
    Unproved(Box<Failure>),
}

type Outcome<T = ()> = Result<T, Halt>;

/// An object whose making has been seen.
struct Object {
    action: Action,
    /// In each program.
    operands: [Operands; 2],
    /// If only the program before has it, the key of each field among the private ones.
    slots: Option<Vec<Term>>,
    is_thunk: bool,
}

/// What the proof of one goal has taken.
#[derive(Default)]
struct Tally {
    events: usize,
    conditions: usize,
    cuts: usize,
    lines: Option<Vec<String>>,
}

struct Kernel<'a> {
    before: &'a Program,
    after: &'a Program,
    setting: Setting,
    plan: &'a Plan,
    budget: usize,
    terms: Terms,
    constants: FxHashMap<(Side, usize), Term>,
    objects: FxHashMap<Term, Object>,
    /// For the contents of a region just after a store: how, where, and what each program stored.
    stores: FxHashMap<Term, (Access, [Term; 2], [Term; 2])>,
    /// Of the values whose fields have been read.
    regions: FxHashMap<Term, Region>,
    concatenations: FxHashMap<Term, Concatenation>,
    unwrapped: FxHashMap<Term, Term>,
    /// The names of symbols that no variable gives one.
    unused: Rc<str>,
    memory: Rc<str>,
    result: Rc<str>,

    // The rest is for the goal at hand.
    /// Its function after.
    subject: FunctionId,
    results: Rc<[Pattern]>,
    doubts: FxHashMap<Key, Doubts>,
    must_retry: bool,
    paths: Vec<State>,
    junctions: IndexMap<Key, Junction<'a>, FxBuildHasher>,
    /// The junctions where paths wait, in the order in which to go on from them.
    agenda: BTreeSet<(Vec<usize>, usize)>,
    found: Vec<Goal>,
    related: IndexSet<[Term; 2], FxBuildHasher>,
    tally: Tally,
}

pub(crate) fn prove(problem: &Problem, plan: &Plan, explains: bool) -> Result<Proof, Failure> {
    let &Problem { before, after, setting, .. } = problem;
    let functions = before.functions.iter().chain(&after.functions).flatten();
    let size: usize =
        functions.flat_map(|function| &function.blocks).map(|block| block.steps.len() + 1).sum();
    let mut kernel = Kernel {
        before,
        after,
        setting,
        plan,
        budget: BUDGET.0 * size + BUDGET.1,
        terms: Terms::default(),
        constants: FxHashMap::default(),
        objects: FxHashMap::default(),
        stores: FxHashMap::default(),
        regions: FxHashMap::default(),
        concatenations: FxHashMap::default(),
        unwrapped: FxHashMap::default(),
        unused: "unused".into(),
        memory: "memory".into(),
        result: "result".into(),
        subject: after.entry,
        results: Rc::default(),
        doubts: FxHashMap::default(),
        must_retry: false,
        paths: Vec::new(),
        junctions: IndexMap::default(),
        agenda: BTreeSet::new(),
        found: Vec::new(),
        related: IndexSet::default(),
        tally: Tally::default(),
    };
    let (mut goals, mut proof) = (IndexSet::<Goal, FxBuildHasher>::default(), Proof::default());
    let mut outcome = kernel.check_readers().and_then(|()| kernel.first_goals(&problem.constants));
    for next in 0.. {
        if let Err(halt) = outcome {
            let function = after.function(kernel.subject);
            let Halt::Unproved(failure) =
                halt.at(function.map_or(Position::NONE, |function| function.position))
            else {
                unreachable!("only a path is impossible")
            };
            return Err(Failure {
                function: function.map_or("", |function| &function.name).to_owned(),
                ..*failure
            });
        }
        goals.extend(kernel.found.drain(..));
        let Some(goal) = goals.get_index(next) else { break };
        kernel.tally = Tally { lines: explains.then(Vec::new), ..Tally::default() };
        outcome = kernel.achieve(goal);
        let Tally { events, conditions, cuts, lines } = std::mem::take(&mut kernel.tally);
        proof.obligations += events + conditions + cuts;
        if let (Some(lines @ [_, ..]), Some(function)) =
            (lines.as_deref(), after.function(kernel.subject))
        {
            proof.explanations.push(Explanation {
                function: function.name.to_string(),
                relation: lines.to_vec(),
                events,
                conditions,
                cuts,
            });
        }
    }
    Ok(proof)
}

impl<'a> Kernel<'a> {
    fn program(&self, side: Side) -> &'a Program {
        if side == Side::Before { self.before } else { self.after }
    }

    fn spend(&mut self, steps: usize) -> Outcome {
        let left = self.budget.checked_sub(steps);
        self.budget = left.unwrap_or(0);
        left.map(drop).ok_or_else(|| {
            Halt::unproved("the proof would take more steps than its budget".to_owned())
        })
    }
}

impl Object {
    fn is_private(&self) -> bool {
        self.slots.is_some()
    }

    fn slot(&self, index: Option<usize>) -> Option<Term> {
        self.slots.as_ref()?.get(index?).copied()
    }
}

impl Halt {
    fn unproved(reason: String) -> Self {
        Self::Unproved(Box::new(Failure::because(reason)))
    }

    fn between(reason: &str, before: String, after: String) -> Self {
        Self::Unproved(Box::new(Failure {
            terms: Some([before, after]),
            ..Failure::because(reason)
        }))
    }

    fn ill_formed() -> Self {
        Self::unproved("the program or a hint is ill-formed".to_owned())
    }

    fn escaped() -> Self {
        Self::unproved("an object that is no longer made is still needed".to_owned())
    }

    /// With this position, unless it has one.
    fn at(mut self, position: Position) -> Self {
        if let Self::Unproved(failure) = &mut self {
            failure.position = failure.position.or(position);
        }
        self
    }
}

impl From<Impossible> for Halt {
    fn from(Impossible: Impossible) -> Self {
        Self::Impossible
    }
}
