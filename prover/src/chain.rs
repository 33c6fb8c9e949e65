//! The steps from Core through CPS to Cminor. Each starts from the prover's own copy of where the last
//! one ended, so the compiler cannot change the program between them.

use std::rc::Rc;

use cranelift_entity::{EntityRef, EntitySet};
use pcf_ir::cps::{Atom, Constant, ConstantValue, Function, FunctionName, Operation, Stage, View};
use pcf_ir::hints::{Hints, Lowering};
use pcf_ir::{Outline, Role, cminor, core};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::kernel::{self, Problem, Setting};
use crate::language::Program;
use crate::meaning::cminor::Signatures;
use crate::meaning::cps::{Bounds, Translator};
use crate::meaning::idioms::without_idioms;
use crate::meaning::tables::Tables;
use crate::meaning::{self, Translated};
use crate::{Failure, Proof, Verdict, planning};

/// A CPS program that has been shown to do what some Core does.
#[derive(Clone)]
pub struct Chain {
    tables: Tables,
    meaning: Program,
    explains: bool,
}

impl Chain {
    /// `source` is monomorphic, and has passed Core's checker.
    pub fn start(
        source: &core::Program,
        result: View,
        hints: &Hints,
        explains: bool,
    ) -> Result<(Self, Proof), Failure> {
        let mut tables = Tables::new(result);
        let meaning = read(&mut tables, result, &Program::default())?;
        let (before, places) = meaning::core::translate(source, &hints.automata)?;
        let plan = planning::from_core(&before, &places, (&tables, &meaning), hints);
        let setting = Setting::default();
        let proof = kernel::prove(
            &Problem { before: &before, after: &meaning, setting, constants: Vec::new() },
            &plan,
            explains,
        )?;
        let mut chain = Self { tables, meaning, explains };
        chain.stamp();
        Ok((chain, proof))
    }

    /// If the proof fails, the chain ends where it did.
    pub fn extend(&mut self, result: View, hints: &Hints) -> Verdict {
        let (functions, stage, main) =
            (self.tables.functions.clone(), self.tables.stage, self.tables.main);
        let before = if hints.bounds.is_empty() {
            self.meaning.clone()
        } else {
            translate(&self.tables, &hints.bounds, &self.meaning)?
        };
        // Once a type has holes, every read of it means something else.
        let is_extension = self.tables.are_extended_by(result) && hints.filling.is_empty();
        let is_alike = is_extension && stage != Stage::Nested && result.stage != Stage::Nested;
        let replaced = (!is_extension).then(|| {
            let holes = self.tables.holes.iter().chain(hints.filling.values()).copied().collect();
            std::mem::replace(&mut self.tables, Tables { holes, ..Tables::new(result) })
        });
        let earlier = if is_alike { self.meaning.clone() } else { Program::default() };
        let outcome = read(&mut self.tables, result, &earlier)
            .map_err(Failure::from)
            .and_then(|after| self.prove_step(&before, &after, hints).map(|proof| (after, proof)));
        match outcome {
            Ok((after, proof)) => {
                self.meaning = after;
                self.stamp();
                Ok(proof)
            }
            Err(failure) => {
                replaced.into_iter().for_each(|tables| self.tables = tables);
                (self.tables.functions, self.tables.stage, self.tables.main) =
                    (functions, stage, main);
                Err(failure)
            }
        }
    }

    /// The tables are those of the program after.
    fn prove_step(&self, before: &Program, after: &Program, hints: &Hints) -> Verdict {
        let (plain, mut after) = (without_idioms(&self.tables, hints)?, after.clone());
        if let Some(plain) = &plain {
            let is_kept = |name: FunctionName, function| {
                plain.unsettled.is_none()
                    && self.tables.function(name).is_ok_and(|own| Rc::ptr_eq(own, function))
            };
            let changed = plain.functions.iter().filter_map(|(name, function)| {
                (!is_kept(name, function.as_ref()?)).then_some(name)
            });
            after = define(plain, &Bounds::default(), changed.collect(), after)?;
        }
        let tables = plain.as_ref().unwrap_or(&self.tables);
        let plan = planning::between_cps(before, (tables, &after), hints);
        // A cell is told from plain data by the leave that reading it needs.
        let setting = Setting {
            shares_types: true,
            is_extensional: tables.unsettled.is_none(),
            ..Setting::default()
        };
        let problem = Problem { before, after: &after, setting, constants: Vec::new() };
        kernel::prove(&problem, &plan, self.explains)
    }

    /// `result` has passed Cminor's checker. The positions in the program before are in the file
    /// `source`, or in one that `outline` lists.
    pub fn finish(
        &self,
        result: &cminor::Program,
        hints: &Lowering,
        (source, outline): (&str, &Outline),
    ) -> Verdict {
        self.check_header(result, (source, outline))?;
        let mut signatures = Signatures::default();
        let (before, contents) = meaning::lowered::translate(&self.tables, hints, &mut signatures)?;
        // A program can tell two statics apart, so no two may stand for one constant.
        let number = |name| Some((name, hints.statics.get(&name)?.index()));
        let numbers: Option<FxHashMap<_, _>> = result.statics.keys().map(number).collect();
        let numbers = numbers
            .filter(|numbers| numbers.values().collect::<FxHashSet<_>>().len() == numbers.len())
            .ok_or_else(|| Failure::because("a static does not stand for a constant of its own"))?;
        let (after, statics) = meaning::cminor::translate(result, &numbers, &mut signatures);
        // The program before never has a static that is not among its contents.
        let constants = statics
            .into_iter()
            .filter_map(|(number, value)| Some([*contents.get(&number)?, value]))
            .collect();
        let plan = planning::to_cminor(&before, &after, hints);
        let setting = Setting {
            shares_types: true,
            is_extensional: false,
            collector_writes: result.has_thunks,
        };
        kernel::prove(
            &Problem { before: &before, after: &after, setting, constants },
            &plan,
            self.explains,
        )
    }

    /// What the program says of itself outside its functions.
    fn check_header(
        &self,
        result: &cminor::Program,
        (source, outline): (&str, &Outline),
    ) -> Translated {
        let has_role = |definition: &cminor::Static| match &definition.contents {
            cminor::Contents::Object(object) => object.role != Role::Plain,
            cminor::Contents::String(_) => false,
        };
        if result.source != source {
            Err(format!("its errors name the file {:?}, and not {source:?}", result.source))
        } else if result.outline.parts() != outline.parts() {
            Err("its errors name other files, or other lines of them".to_owned())
        } else if result.has_thunks != self.tables.types.cells().next().is_some() {
            Err("it must say `thunks` just when it has some".to_owned())
        } else if result.statics.values().any(has_role) {
            Err("a static is not a plain object".to_owned())
        } else {
            Ok(())
        }
    }

    /// As the compiler does, so that a function which the next pass leaves alone is equal to its copy.
    fn stamp(&mut self) {
        for (name, function) in self.tables.functions.iter_mut() {
            function
                .as_mut()
                .and_then(Rc::get_mut)
                .into_iter()
                .for_each(|function| function.stamp(name));
        }
    }
}

/// Copies what the program can reach, checks its types, and translates it. A function that is as it was
/// keeps its translation in `earlier`.
fn read(tables: &mut Tables, view: View, earlier: &Program) -> Translated<Program> {
    tables.extend(view);
    let old = std::mem::take(&mut tables.functions);
    let mut program = Program {
        entry: view.main.index(),
        constants: earlier.constants.clone(),
        ..Program::default()
    };
    let (mut reach, mut changed, mut has_new_signature) =
        (Reach::from(view.main), Vec::new(), EntitySet::<FunctionName>::new());
    while let Some(name) = reach.next(tables) {
        let function = &view.functions[name];
        match (&old[name], earlier.function(name.index())) {
            (Some(copy), Some(meaning)) if **copy == *function => {
                reach.functions.extend(meaning.mentions.0.iter().copied().map(FunctionName::new));
                reach.constants.extend(meaning.mentions.1.iter().copied().map(Constant::new));
                program.define(meaning.clone());
                tables.functions[name] = Some(copy.clone());
            }
            (copy, _) => {
                let signature = |function: &Function| {
                    (
                        tables.types_of(
                            function.blocks.values().next().map_or(&[], |entry| &entry.parameters),
                        ),
                        function.results.clone(),
                    )
                };
                has_new_signature.extend(
                    copy.as_ref()
                        .is_none_or(|copy| signature(copy) != signature(function))
                        .then_some(name),
                );
                reach.add(function);
                changed.push(name);
                tables.functions[name] = Some(Rc::new(function.clone()));
            }
        }
    }
    let uses_new_signature = |function: &&Rc<crate::language::Function>| {
        function
            .mentions
            .0
            .iter()
            .any(|&other| has_new_signature.contains(FunctionName::new(other)))
    };
    let unchanged = program
        .functions
        .iter()
        .flatten()
        .filter(uses_new_signature)
        .map(|function| FunctionName::new(function.id));
    for name in unchanged.chain(changed.iter().copied()) {
        let function = tables.function(name)?;
        tables
            .check_function(function)
            .map_err(|problem| format!("in `{}`: {problem}", function.name))?;
    }
    reach
        .seen_constants
        .iter()
        .try_for_each(|constant| tables.check_constant(&tables.constants[constant]))?;
    let known = program.constants.len();
    if known < tables.constants.len() {
        let new = tables
            .constants
            .values()
            .skip(known)
            .map(meaning::cps::constant)
            .collect::<Translated<Vec<_>>>()?;
        Rc::make_mut(&mut program.constants).extend(new);
    }
    define(tables, &Bounds::default(), changed, program)
}

/// The same program again, with claims of these bounds.
fn translate(tables: &Tables, bounds: &Bounds, program: &Program) -> Translated<Program> {
    let (translator, mut reach) = (Translator::new(tables, bounds), Reach::from(tables.main));
    let mut names = Vec::new();
    while let Some(name) = reach.next(tables) {
        reach.add(tables.function(name)?);
        names.push(name);
    }
    reach
        .seen_constants
        .iter()
        .try_for_each(|constant| translator.check_bounds(&tables.constants[constant]))?;
    define(tables, bounds, names, program.clone())
}

fn define(
    tables: &Tables,
    bounds: &Bounds,
    names: Vec<FunctionName>,
    mut program: Program,
) -> Translated<Program> {
    let mut translator = Translator::new(tables, bounds);
    let outermost = if tables.stage == Stage::Nested { vec![tables.main] } else { names };
    outermost.into_iter().try_for_each(|name| translator.function(name))?;
    translator.done.into_iter().for_each(|function| program.define(function));
    Ok(program)
}

/// A search for the functions and constants that a program can reach.
#[derive(Default)]
struct Reach {
    functions: Vec<FunctionName>,
    constants: Vec<Constant>,
    seen_functions: EntitySet<FunctionName>,
    seen_constants: EntitySet<Constant>,
}

impl Reach {
    fn from(main: FunctionName) -> Self {
        Self { functions: vec![main], ..Self::default() }
    }

    fn add_atoms(&mut self, atoms: impl Iterator<Item = Atom>) {
        self.constants.extend(atoms.filter_map(|atom| {
            if let Atom::Constant(constant) = atom { Some(constant) } else { None }
        }));
    }

    fn add(&mut self, function: &Function) {
        for block in function.blocks.values() {
            self.add_atoms(block.operands());
            self.functions.extend(block.functions_used());
        }
        for statement in function.statements() {
            if let Operation::Functions(group) = &statement.operation {
                self.functions.extend(group);
            }
        }
    }

    fn next(&mut self, tables: &Tables) -> Option<FunctionName> {
        while let Some(constant) = self.constants.pop() {
            match &tables.constants[constant] {
                _ if !self.seen_constants.insert(constant) => {}
                ConstantValue::Construct(_, _, fields) => self.add_atoms(fields.iter().copied()),
                ConstantValue::Closure(_, function) => self.functions.push(*function),
                ConstantValue::String(_) => {}
            }
        }
        std::iter::from_fn(|| self.functions.pop()).find(|&name| self.seen_functions.insert(name))
    }
}
