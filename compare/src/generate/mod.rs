//! Random programs that are well typed and that terminate.
//!
//! An expression is generated for a goal type, from the names in scope. Recursion counts down or
//! follows a data structure, and a rough cost model keeps nested loops short. Most numbers are kept
//! far from overflow, so most programs run to the end; a few *daring* ones take risks.

mod code;
mod exceptions;
mod expressions;
mod extremes;
mod families;
mod floats;
mod functions;
mod groups;
mod kernels;
mod labels;
mod laws;
mod lazy;
mod logic;
mod modules;
mod mutation;
mod numbers;
mod observe;
mod patterns;
mod recursion;
mod scope;
mod search;
mod shrink;
mod text;
mod types;
mod values;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub(crate) use self::code::Code;
use self::code::code;
pub use self::families::Family;
pub(crate) use self::families::heap_cap;
pub(crate) use self::laws::BROKEN_LAW;
use self::scope::Entry;
pub(crate) use self::shrink::shrink;
use self::types::{Declaration, Type};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subset {
    Whole,
    /// Only what means the same in OCaml: no PCF forms, no large numbers, and no two operands whose
    /// order could be seen.
    Ocaml,
    /// A `.ml` file, with OCaml's order of evaluation and its integers.
    Ml,
    /// No input or output, and instead choice, failure and logic variables.
    Lazy,
}

impl Subset {
    pub fn file_name(self, seed: u64) -> PathBuf {
        let extension = match self {
            Self::Whole | Self::Ocaml => "pcf",
            Self::Ml => "ml",
            Self::Lazy => "lpcf",
        };
        format!("random-{seed}.{extension}").into()
    }
}

/// How often each construct occurs.
pub(crate) type Counts = BTreeMap<&'static str, usize>;

pub struct Generated {
    pub(crate) code: Code,
    pub input: String,
    pub(crate) counts: Counts,
}

impl Generated {
    pub fn text(&self) -> String {
        self.code.to_string()
    }
}

struct Generator {
    random: fastrand::Rng,
    subset: Subset,
    /// Whether the program may fail at run time.
    is_daring: bool,
    /// Whether it may use mutation and the library that goes with it.
    is_imperative: bool,
    declarations: Vec<Declaration>,
    /// Those in scope, with their fields. Empty if the program neither raises nor handles.
    exceptions: Vec<(String, Vec<Type>)>,
    /// How many `try`s are around the code being generated.
    handlers: usize,
    scope: Vec<Entry>,
    names: u32,
    /// How often the code being generated may run.
    repeats: usize,
    /// Its steps so far.
    cost: usize,
    /// How many more choices a lazy program may make, roughly.
    choices: usize,
    counts: Counts,
}

/// A program of the general [`Family`]. The same seed always gives the same program.
pub fn generate(seed: u64, subset: Subset) -> Generated {
    let mut generator = Generator::new(seed, subset);
    if subset == Subset::Lazy {
        let code = generator.lazy_program();
        return Generated { code, input: String::new(), counts: generator.counts };
    }
    let mut items = vec![values::HELPERS.map(|helper| Code::from(helper).optional()).to_vec()];
    items.push(
        (0..generator.random.usize(..4))
            .flat_map(|_| [generator.declare_type(), generator.declare_printer()])
            .collect(),
    );
    if generator.is_imperative && generator.chance(75) {
        items.push(generator.declare_exceptions());
    }
    let (reads, input) = generator.read_inputs();
    items.push(reads);
    items.push((0..generator.random.usize(2..6)).flat_map(|_| generator.item()).collect());
    if generator.chance(2) {
        items.push(vec![generator.wide_loop().optional()]);
    }
    if generator.chance(2) {
        items.push(vec![generator.work_after_a_call().optional()]);
    }
    Generated { code: Code::Sequence(items.concat()), input, counts: generator.counts }
}

impl Generator {
    fn new(seed: u64, subset: Subset) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let is_daring = random.usize(..100) < 35;
        let is_imperative = subset != Subset::Lazy && random.usize(..100) < 80;
        Self {
            random,
            subset,
            is_daring,
            is_imperative,
            declarations: Vec::new(),
            exceptions: Vec::new(),
            handlers: 0,
            scope: scope::library(is_imperative),
            names: 10,
            repeats: 1,
            cost: 0,
            choices: 0,
            counts: Counts::new(),
        }
    }

    fn has_pcf_forms(&self) -> bool {
        matches!(self.subset, Subset::Whole | Subset::Lazy)
    }

    /// Whether two operands may have effects whose order can be seen.
    fn may_show_order(&self) -> bool {
        self.subset != Subset::Ocaml
    }

    fn chance(&mut self, percent: usize) -> bool {
        self.random.usize(..100) < percent
    }

    fn dares(&mut self, percent: usize) -> bool {
        self.is_daring && self.chance(percent)
    }

    fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.random.usize(..choices.len())]
    }

    /// Favours the last.
    fn recent<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.random.usize(..choices.len()).max(self.random.usize(..choices.len()))]
    }

    fn count(&mut self, construct: &'static str) {
        *self.counts.entry(construct).or_default() += 1;
    }

    /// A top-level definition, and items that print what it gives.
    fn item(&mut self) -> Vec<Code> {
        let size = self.random.usize(6..30);
        let (definition, entries) = self.definition(size);
        let definition = if self.chance(15) { self.through_module(definition) } else { definition };
        let mut items = vec![code![definition, "\n"].optional()];
        for entry in &entries {
            for _ in 0..self.random.usize(1..3) {
                let (value, ty) = self.exercise(entry);
                let item = if self.has_pcf_forms()
                    && !matches!(ty, Type::Function(..))
                    && self.chance(if self.exceptions.is_empty() { 60 } else { 10 })
                {
                    self.count("printed value");
                    code![";; ", value, "\n"]
                } else {
                    let shown = self.observe(value, &ty);
                    code!["let () = ", self.shielded(shown), "; print_newline ()\n"]
                };
                items.push(item.optional());
            }
        }
        if self.is_imperative {
            let statement = self.statement(size / 2);
            items.push(code!["let () = ", self.shielded(statement), "\n"].optional());
        }
        items
    }
}
