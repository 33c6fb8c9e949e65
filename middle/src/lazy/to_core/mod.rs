//! From the flat form to strict Core: the one place where thunks and search become explicit.
//!
//! ```text
//! from(n) = let t = … in n :: t   ==>   from = fun n -> n :: cell (Thunk n)
//! coin() = 0 or 1                 ==>   coin = fun k search trail ->
//!                                         k (0, search, fun () -> k (1, search, trail))
//! ```
//!
//! Plain code keeps its shape, and code that can only fail returns an `option`. Code that searches
//! takes three more parameters: `k`, for what to do with each value; `search`, a cell of counters;
//! and `trail`, for what to do on failure. The trail is a chain of closures. Each puts one cell
//! back and calls the next, until one of them is the other side of a choice.

mod attempts;
mod builder;
mod cases;
mod control;
mod evaluators;
mod expressions;
mod fair;
mod functions;
mod guards;
mod helpers;
mod levels;
mod search;
mod threads;
mod thunks;
mod trail;
mod types;
mod variables;

use cranelift_entity::{EntitySet, SecondaryMap};
use indexmap::IndexMap;
use pcf_frontend::Evaluation;
use pcf_frontend::core::{self, Binding, BindingKind, Signature};
use pcf_frontend::flat::{self, FreeVariables, FunctionName, Kind, Probe};
use pcf_frontend::types::{Data, Type};
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::builder::Builder;
use self::control::{Callee, Registers};
use self::helpers::Helper;
use self::thunks::Site;
use self::types::Sort;
use super::Expanded;
use super::analysis::{Analysis, Cells, Class, Effects, Flow, Laziness, Storage, accumulators};

pub fn to_core(Expanded(mut program): Expanded) -> core::Program {
    let mut analysis = Analysis::of(&mut program);
    let storage = Storage::of(&program, &mut analysis);
    let Analysis { flow, laziness, effects } = analysis;
    let features = Features {
        has_cycles: program.has(|kind| matches!(kind, Kind::Recursive(..))),
        is_fair: program.search.strategy == flat::Strategy::Fair,
        has_threads: program.has(|kind| matches!(kind, Kind::Both(..))),
        has_levels: program.has(|kind| matches!(kind, Kind::Probe(Probe::Start, _))),
    };
    let mut core = Builder::new(program.types.clone());
    let search_types = search::Types::new(&mut core, features);
    core.generated.extend(effects.backtracks().then_some(Data::ANSWER));
    let mut translator = Translator {
        program: &program,
        flow: &flow,
        laziness: &laziness,
        effects: &effects,
        storage: &storage,
        features,
        is_in_goal: false,
        helpers: FxHashMap::default(),
        sites: FxHashMap::default(),
        free: FreeVariables::default(),
        core,
        search_types,
        progress: FxHashMap::default(),
        attempted: IndexMap::default(),
        accumulators: accumulators(&program),
        value_types: SecondaryMap::new(),
        sorts: IndexMap::default(),
        functions: SecondaryMap::new(),
        unwritten: Vec::new(),
        definitions: Vec::new(),
        names: SecondaryMap::new(),
        origins: FxHashMap::default(),
        registers: None,
    };
    for name in program.live_functions().into_iter().rev() {
        translator.is_in_goal = name == program.goal;
        translator.write_function(name);
        translator.write_thunks();
    }
    translator.is_in_goal = false;
    translator.write_attempted_functions();
    translator.write_evaluators();
    let main = translator.scope(|this| {
        let run = this.scope(Translator::run);
        let kind = BindingKind::Recursive(std::mem::take(&mut this.definitions));
        this.core.bindings.push(Binding::new(Default::default(), kind));
        run
    });
    let Builder { types, terms, generated, .. } = translator.core;
    let (evaluation, signature) = (Evaluation::Strict, Signature::default());
    core::Program { types, terms, main, evaluation, signature, generated }
}

/// What the program uses, since it pays for nothing else.
#[derive(Clone, Copy)]
struct Features {
    /// Only a recursive value can lead a thunk back to itself.
    has_cycles: bool,
    is_fair: bool,
    /// `&`
    has_threads: bool,
    /// `Search.all`
    has_levels: bool,
}

impl Features {
    /// Whether code that needs an unbound variable may go on later.
    fn waits(self) -> bool {
        self.has_threads || self.has_levels
    }
}

/// Where a flat variable is in Core.
#[derive(Clone, Copy)]
enum Name {
    Variable(core::Variable),
    /// A field of this tuple, which is read at each use.
    Field(core::Variable, usize),
}

struct Translator<'a> {
    program: &'a flat::Program,
    flow: &'a Flow,
    laziness: &'a Laziness,
    effects: &'a Effects,
    storage: &'a Storage,
    features: Features,
    /// Whether the code being written runs only once on a branch.
    is_in_goal: bool,
    helpers: FxHashMap<Helper, core::Variable>,
    /// For each delayed expression that has been met.
    sites: FxHashMap<flat::Expression, Site>,
    free: FreeVariables,
    core: Builder,
    search_types: search::Types,
    /// For each type of right side, the type that says how far a `&` has got.
    progress: FxHashMap<Type, Type>,
    /// The functions that have a second version for attempts, with that.
    attempted: IndexMap<FunctionName, core::Variable, FxBuildHasher>,
    accumulators: EntitySet<flat::Variable>,
    value_types: SecondaryMap<Class, Option<Type>>,
    sorts: IndexMap<Cells, Sort, FxBuildHasher>,
    functions: SecondaryMap<FunctionName, Option<Callee>>,
    unwritten: Vec<Site>,
    /// The top-level functions, which form one recursive group.
    definitions: Vec<(core::Variable, core::Expression)>,
    names: SecondaryMap<flat::Variable, Option<Name>>,
    /// For a value in the function being written, the variable whose cell it was read from.
    origins: FxHashMap<flat::Variable, flat::Variable>,
    /// Absent in code that does not search.
    registers: Option<Registers>,
}
