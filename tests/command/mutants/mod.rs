//! The result of each pass, or its hints, changed. What is still proved must still do the same.

mod judge;
mod of_cminor;
mod of_cps;

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use pcf_compare::{Subset, generate};
use pcf_frontend::{Dialect, Evaluation, Outline, Source, analyse, core, flat};
use pcf_ir::cps::{Atom, Exit, Operation, Stage, View};
use pcf_ir::hints::{Hints, Holder, Lowering};
use pcf_ir::operator::{Arithmetic, Comparison, Operator};
use pcf_middle::{cminor, cps, lazy, optimise};
use pcf_prover::Chain;

use self::judge::{Behaviour, Judge};
use crate::{cases, has_tool};

/// `PCF_FUZZ_ROUNDS` asks for more programs.
const PROGRAMS: u64 = 32;
const MUTANTS_FOR_EACH_STEP: usize = 2;
const COMPARISONS: [Comparison; 4] =
    [Comparison::Less, Comparison::LessOrEqual, Comparison::Equal, Comparison::NotEqual];

type Pass = (&'static str, fn(&mut cps::Program) -> bool);

/// A mistake about one of the ways out of a block.
#[derive(Clone, Copy)]
enum Slip {
    AlwaysTake(usize),
    /// The first instruction there is done before the branch.
    HoistFrom(usize),
}

impl Slip {
    const ALL: [Self; 4] =
        [Self::AlwaysTake(0), Self::AlwaysTake(1), Self::HoistFrom(0), Self::HoistFrom(1)];
}

fn other_operator(random: &mut Rng, operator: Operator) -> Operator {
    match operator {
        Operator::Checked(arithmetic) if random.bool() => Operator::Unchecked(arithmetic),
        _ => random
            .choice([Operator::Checked(Arithmetic::Add), Operator::And, Operator::Monus])
            .unwrap(),
    }
}

fn specialised(text: &str, dialect: Dialect, evaluation: Evaluation) -> (core::Program, Outline) {
    let source = Source::decode("mutant", text.as_bytes()).unwrap();
    let analysis = analyse(&source.into(), dialect, evaluation);
    let mut core = pcf_middle::specialise(analysis.program.expect(text), None).unwrap();
    if evaluation == Evaluation::Lazy {
        let mut program = lazy::expand(flat::normalise(core, Default::default()).unwrap());
        for phase in lazy::PHASES {
            let passes = phase.passes.iter().cycle().take(phase.rounds * phase.passes.len());
            passes.for_each(|pass| _ = (pass.run)(&mut program));
        }
        core = pcf_middle::specialise(lazy::to_core(program), None).unwrap();
    }
    (core, analysis.outline)
}

fn passes() -> impl Iterator<Item = Pass> {
    let of = |phases: &'static [optimise::Phase]| {
        phases.iter().flat_map(|phase| phase.passes).map(|pass| (pass.name, pass.run))
    };
    let translations: [Pass; 2] = [
        ("close", |program| (pcf_middle::close(program), true).1),
        ("hoist", |program| (pcf_middle::hoist(program), true).1),
    ];
    // Its mutants still have what the first `fold` removes.
    let identity: Pass = ("identity", |_| true);
    [identity]
        .into_iter()
        .chain(of(optimise::NESTED))
        .chain(translations)
        .chain(of(optimise::HOISTED))
}

struct Trial {
    name: String,
    random: Rng,
    /// The passes whose next result is to get every slip at every branch. Without this list, every
    /// result gets a few random changes.
    thorough: Option<Vec<String>>,
    judge: Judge,
    expected: Behaviour,
    /// How many mutants were refused, and how many were proved.
    verdicts: [usize; 2],
}

impl Trial {
    fn new(name: String, seed: u64, judge: Judge, thorough: Option<Vec<String>>) -> Self {
        let random = Rng::with_seed(seed);
        Self { name, random, thorough, judge, expected: Vec::new(), verdicts: [0; 2] }
    }

    fn record(&mut self, pass: &str, if_proved: Option<Behaviour>) {
        self.verdicts[usize::from(if_proved.is_some())] += 1;
        if let Some(behaviour) = if_proved {
            assert_eq!(
                behaviour, self.expected,
                "{}: a wrong result of `{pass}` was proved",
                self.name
            );
        }
    }

    /// The slips to make in this result of the pass, and how many random changes.
    fn plan<Place: Copy>(&mut self, pass: &str, blocks: Vec<Place>) -> (Vec<(Place, Slip)>, usize) {
        let Some(thorough) = &mut self.thorough else { return (Vec::new(), MUTANTS_FOR_EACH_STEP) };
        if thorough.extract_if(.., |name| name == pass).count() == 0 {
            return (Vec::new(), 0);
        }
        let slips = blocks.into_iter().flat_map(|block| Slip::ALL.map(|slip| (block, slip)));
        (slips.collect(), 15 * MUTANTS_FOR_EACH_STEP)
    }

    fn attack_cps(
        &mut self,
        pass: &str,
        (result, hints): (&cps::Program, &Hints),
        is_proved: impl Fn(&cps::Program, &Hints) -> bool,
    ) {
        let (mut mutants, (slips, count)) = (Vec::new(), self.plan(pass, of_cps::blocks(result)));
        for (block, slip) in slips {
            let mut mutant = result.clone();
            mutants
                .extend(of_cps::slip(&mut mutant, block, slip).map(|()| (mutant, hints.clone())));
        }
        for _ in 0..count {
            let (mut mutant, mut hints) = (result.clone(), hints.clone());
            (0..20).find_map(|_| of_cps::mutate(&mut self.random, &mut mutant));
            if self.random.usize(..3) == 0 {
                of_cps::mutate_hints(&mut self.random, result, &mut hints);
            }
            mutants.push((mutant, hints));
        }
        for (mut mutant, hints) in mutants {
            // The driver takes a panic for a refusal.
            let is_proved =
                catch_unwind(AssertUnwindSafe(|| is_proved(&mutant, &hints))).unwrap_or(false);
            if is_proved && self.judge.is_native {
                // Code that is never run may be ill-scoped, and then it cannot be compiled.
                if cps::check(&mutant).is_err() {
                    continue;
                }
                make_hoisted(&mut mutant);
            }
            self.record(pass, is_proved.then(|| self.judge.cps(&mutant)));
        }
    }

    fn attack_cminor(
        &mut self,
        (result, hints): (&cminor::Program, &Lowering),
        is_proved: impl Fn(&cminor::Program, &Lowering) -> bool,
    ) {
        let (mut mutants, (slips, count)) =
            (Vec::new(), self.plan("to-cminor", of_cminor::blocks(result)));
        for (block, slip) in slips {
            let mut mutant = result.clone();
            mutants.extend(
                of_cminor::slip(&mut mutant, block, slip).map(|()| (mutant, hints.clone())),
            );
        }
        for _ in 0..count.max(4 * MUTANTS_FOR_EACH_STEP) {
            let (mut mutant, mut hints) = (result.clone(), hints.clone());
            (0..20).find_map(|_| of_cminor::mutate(&mut self.random, &mut mutant, &mut hints));
            mutants.push((mutant, hints));
        }
        for (mutant, hints) in mutants {
            let is_proved = cminor::check(&mutant).is_ok() && is_proved(&mutant, &hints);
            self.record("to-cminor", is_proved.then(|| self.judge.cminor(&mutant)));
        }
        // Only a collection at the wrong moment shows a wrong role, so each one must be refused.
        let places = of_cminor::pairs(&mut result.clone()).count();
        for (place, role) in (0..places)
            .filter(|_| self.thorough.is_some())
            .flat_map(|place| of_cminor::ROLES.map(|role| (place, role)))
        {
            let mut mutant = result.clone();
            let old = std::mem::replace(
                &mut of_cminor::pairs(&mut mutant).nth(place).unwrap().role,
                role,
            );
            assert_eq!(
                is_proved(&mutant, hints),
                old == role,
                "{}: {old:?} became {role:?}",
                self.name
            );
        }
    }

    fn run(mut self, (core, outline): (core::Program, Outline)) -> Self {
        let mut program = pcf_middle::to_cps(&core, true);
        let (hints, mut hoisted) = (program.take_hints(), program.clone());
        make_hoisted(&mut hoisted);
        self.expected = self.judge.cps(&hoisted);
        self.attack_cps("to-cps", (&program, &hints), |mutant, hints| {
            Chain::start(&core, mutant.view(), hints, false).is_ok()
        });
        let (mut chain, _) = Chain::start(&core, program.view(), &hints, false).unwrap();
        for (name, pass) in passes() {
            program.stamp();
            if let (true, hints) = (pass(&mut program), program.take_hints()) {
                self.attack_cps(name, (&program, &hints), |mutant, hints| {
                    chain.clone().extend(mutant.view(), hints).is_ok()
                });
                chain.extend(program.view(), &hints).unwrap();
            }
        }
        let mut hints = Lowering::default();
        let result = pcf_middle::to_cminor(&program, "mutant", &outline, Some(&mut hints));
        self.attack_cminor((&result, &hints), |mutant, hints| {
            chain.finish(mutant, hints, ("mutant", &outline)).is_ok()
        });
        self
    }
}

fn make_hoisted(program: &mut cps::Program) {
    if program.view().stage == Stage::Nested {
        pcf_middle::close(program);
    }
    if program.view().stage == Stage::Closed {
        pcf_middle::hoist(program);
    }
}

#[test]
fn no_mutant_that_behaves_differently_is_proved() {
    let count = std::env::var("PCF_FUZZ_ROUNDS").map_or(PROGRAMS, |rounds| rounds.parse().unwrap());
    let verdicts = (0..count).map(|seed| {
        let (subset, dialect, evaluation) = match seed % 4 {
            0 => (Subset::Lazy, Dialect::Standard, Evaluation::Lazy),
            1 => (Subset::Ml, Dialect::Ocaml, Evaluation::Strict),
            _ => (Subset::Whole, Dialect::Standard, Evaluation::Strict),
        };
        let generated = generate(seed, subset);
        let judge = Judge { inputs: vec![generated.input.clone()], is_native: false };
        let trial = Trial::new(format!("seed {seed}"), seed, judge, None);
        trial.run(specialised(&generated.text(), dialect, evaluation)).verdicts
    });
    let [refused, proved] = verdicts.fold([0; 2], |all, one| [all[0] + one[0], all[1] + one[1]]);
    println!("{refused} mutants were refused, and {proved} proved");
    // A change to dead code, or to a hint that is not needed, does no harm.
    assert!(
        refused > proved && proved > refused / 50,
        "{refused} were refused, and {proved} proved"
    );
}

/// A case is named for a file, and then for the optimisations to try besides the translations.
#[test]
fn no_dropped_branch_or_hoisted_instruction_that_matters_is_proved() {
    for (heading, text) in cases("tests/command/mutants/small.cases") {
        let (name, is_native) = (heading.split(' ').next().unwrap(), text.contains("external"));
        if is_native && !has_tool("cc") {
            continue;
        }
        let (dialect, evaluation) = match name.rsplit('.').next() {
            Some("ml") => (Dialect::Ocaml, Evaluation::Strict),
            Some("lpcf") => (Dialect::Standard, Evaluation::Lazy),
            _ => (Dialect::Standard, Evaluation::Strict),
        };
        let inputs =
            ["0\n1\n", "3\n0\n", "4\n7\n", "12\n4611686018427387903\n"].map(String::from).into();
        let thorough = heading.split(' ').skip(1).chain(["to-cps", "to-cminor"]).map(String::from);
        let trial =
            Trial::new(name.to_owned(), 0, Judge { inputs, is_native }, Some(thorough.collect()));
        let trial = trial.run(specialised(&text, dialect, evaluation));
        assert!(trial.verdicts[0] > trial.verdicts[1], "{name}: {:?}", trial.verdicts);
        assert_eq!(trial.thorough, Some(Vec::new()), "{name}: these passes do nothing");
    }
}

#[test]
fn no_bounds_are_accepted_for_an_array_that_c_is_given() {
    let text = "external bzero : int array -> unit = \"bzero\"
        let counts = Array.make 8 5 ;; bzero counts; counts.(0) + 1";
    let (core, _) = specialised(text, Dialect::Standard, Evaluation::Strict);
    let mut program = pcf_middle::to_cps(&core, true);
    let hints = program.take_hints();
    let (chain, _) = Chain::start(&core, program.view(), &hints, false).unwrap();
    program.stamp();
    let types = program.view().types;
    let array = types.all().find(|&ty| types.name(ty) == "int array").unwrap();
    let claim = |bounds| {
        let mut hints = Hints { relies_on_intervals: true, ..Hints::default() };
        hints.bounds.insert(Holder::Field(array, 0, 0), bounds);
        chain.clone().extend(program.view(), &hints).map(drop).map_err(|failure| failure.reason)
    };
    assert_eq!(claim((i64::MIN, i64::MAX)), Ok(()));
    assert_eq!(claim((5, 5)), Err("bounds are claimed for an array that `bzero` is given".into()));
}

/// No interpreter takes this branch.
#[test]
fn the_code_for_a_selection_that_the_collector_has_made_is_checked() {
    let all = cases("tests/command/mutants/small.cases");
    let (_, text) = all.iter().find(|(name, _)| name == "selectors.lpcf").unwrap();
    let (core, _) = specialised(text, Dialect::Standard, Evaluation::Lazy);
    let mut program = pcf_middle::to_cps(&core, true);
    let (hints, mut places) = (program.take_hints(), of_cps::blocks(&program));
    places.retain(|&(name, label)| {
        let first = program[name].blocks[label].statements.first();
        let View { types, variables, .. } = program.view();
        matches!(first.map(|first| &first.operation), Some(&Operation::Field(Atom::Variable(part), tag, _))
            if types.constructor_name(variables[part].ty, tag) == "Some")
    });
    assert_eq!(places.len(), 2);
    for (name, label) in places {
        let mut mutant = program.clone();
        mutant[name].blocks[label].exit = Exit::Unreachable;
        assert!(Chain::start(&core, mutant.view(), &hints, false).is_err());
    }
}

/// The code follows the automaton, so only the patterns can show that one is wrong.
#[test]
fn an_automaton_for_other_patterns_is_refused() {
    let program = |arms: &str| {
        let text =
            format!("let f p = match p with {arms} | _ -> 0 ;; f (read_int (), [read_int (); 1])");
        specialised(&text, Dialect::Standard, Evaluation::Strict).0
    };
    let right = "(1, x :: _) -> x | (y, [2; _]) when y > 3 -> y";
    let mut result = pcf_middle::to_cps(&program(right), true);
    let hints = result.take_hints();
    let verdict = |arms: &str| {
        Chain::start(&program(arms), result.view(), &hints, false)
            .map(drop)
            .map_err(|failure| failure.reason)
    };
    assert_eq!(verdict(right), Ok(()));
    for (old, new) in
        [("(1,", "(5,"), ("[2; _]", "[_; 2]"), ("[2; _]", "[2; 7]"), ("x :: _", "x :: []")]
    {
        let reason = "the tests of a match do not choose the first arm that fits";
        assert_eq!(verdict(&right.replace(old, new)), Err(reason.to_owned()), "{new}");
    }
}
