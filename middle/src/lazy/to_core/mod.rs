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

mod builder;
mod cases;
mod control;
mod evaluators;
mod expressions;
mod functions;
mod search;
mod thunks;
mod types;
mod variables;

use cranelift_entity::SecondaryMap;
use indexmap::IndexMap;
use pcf_frontend::Evaluation;
use pcf_frontend::core::{self, Binding, BindingKind, Signature};
use pcf_frontend::flat::{self, FreeVariables, FunctionName, Kind};
use pcf_frontend::types::{Data, Type};
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::builder::Builder;
use self::control::{Callee, Registers};
use self::thunks::Site;
use self::types::Sort;
use super::Expanded;
use super::analysis::{Analysis, Cells, Class, Effects, Flow, Laziness};

pub fn to_core(Expanded(mut program): Expanded) -> core::Program {
    let Analysis { flow, laziness, effects } = Analysis::of(&mut program);
    let is_recursive =
        |&expression: &flat::Expression| matches!(program[expression].kind, Kind::Recursive(..));
    let mut core = Builder::new(program.types.clone());
    let search_types = search::Types::new(&mut core, program.search);
    core.generated.extend(effects.backtracks().then_some(Data::ANSWER));
    let mut translator = Translator {
        program: &program,
        flow: &flow,
        laziness: &laziness,
        effects: &effects,
        has_cycles: program.live_expressions().iter().any(is_recursive),
        free: FreeVariables::default(),
        core,
        search_types,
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
        translator.write_function(name);
        while let Some(site) = translator.unwritten.pop() {
            translator.write_thunk(&site);
        }
    }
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
    /// Only a recursive value can lead a thunk back to itself.
    has_cycles: bool,
    free: FreeVariables,
    core: Builder,
    search_types: search::Types,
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
