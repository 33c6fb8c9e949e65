//! The result of each pass, or its hints, changed at random. What is still proved must still do the same.

use std::io;

use fastrand::Rng;
use pcf_compare::{Subset, generate};
use pcf_frontend::world::{Limits, Stop, Surroundings, World};
use pcf_frontend::{Dialect, Evaluation, Source, analyse};
use pcf_ir::cps::{Atom, Exit, FunctionName, Label, Operation};
use pcf_ir::hints::{Hints, Lowering, Origin, Slot};
use pcf_ir::operator::{Arithmetic, Comparison, Operator};
use pcf_middle::{cminor, cps, optimise};
use pcf_prover::Chain;

/// `PCF_FUZZ_ROUNDS` asks for more programs.
const PROGRAMS: u64 = 24;
const MUTANTS_FOR_EACH_STEP: usize = 2;
const COMPARISONS: [Comparison; 4] =
    [Comparison::Less, Comparison::LessOrEqual, Comparison::Equal, Comparison::NotEqual];

type Pass = (&'static str, fn(&mut cps::Program) -> bool);
type Behaviour = (Vec<u8>, Result<(), Stop>);

fn observe(input: &str, interpret: impl FnOnce(&mut World) -> Result<(), Stop>) -> Behaviour {
    let mut output = Vec::new();
    let surroundings = Surroundings {
        input: &mut input.as_bytes(),
        output: &mut output,
        error: &mut io::sink(),
        arguments: &[b"mutant".to_vec()],
        open: &mut |_, _, _| Err(io::ErrorKind::NotFound.into()),
        ask: &mut |_, _, _| Err(io::ErrorKind::NotFound.into()),
    };
    let ending = World::new(
        surroundings,
        Limits { stack: 1 << 28, must_stop: &|| false, has_memory: &|_| true },
    )
    .run(interpret);
    (output, ending)
}

fn functions(program: &cps::Program) -> Vec<FunctionName> {
    let (mut found, mut next) = (vec![program.view().main], 0);
    while let Some(&name) = found.get(next) {
        for other in program[name].blocks.values().flat_map(|block| block.functions_used()) {
            found.extend(Some(other).filter(|other| !found.contains(other)));
        }
        next += 1;
    }
    found
}

fn other_operator(random: &mut Rng, operator: Operator) -> Operator {
    match operator {
        Operator::Checked(arithmetic) if random.bool() => Operator::Unchecked(arithmetic),
        _ => random
            .choice([Operator::Checked(Arithmetic::Add), Operator::And, Operator::Monus])
            .unwrap(),
    }
}

/// `None` if the place that it picks has nothing to change.
fn mutate(random: &mut Rng, program: &mut cps::Program) -> Option<()> {
    let blocks = functions(program)
        .into_iter()
        .flat_map(|name| program[name].blocks.keys().map(move |label| (name, label)));
    let (name, label) = random.choice(blocks.collect::<Vec<_>>())?;
    let others: Vec<_> = program[name].blocks.values().flat_map(|block| block.operands()).collect();
    let block = &mut program[name].blocks[label];
    let place = random.choice(0..block.statements.len());
    match (random.usize(..8), &mut block.exit) {
        (0, Exit::If(comparison, ..)) => *comparison = random.choice(COMPARISONS)?,
        (1, Exit::If(.., labels) | Exit::Test(.., labels)) => labels.reverse(),
        (0 | 1, Exit::Case(_, cases, _)) => cases.first_mut()?.0 += 1,
        (2, _) => _ = block.statements.remove(place?),
        (3, _) => block.statements.swap(place?.checked_sub(1)?, place?),
        (4, _) => match &mut block.statements[place?].operation {
            Operation::Operator(operator, _) => *operator = other_operator(random, *operator),
            Operation::Field(_, _, index)
            | Operation::Read(_, index)
            | Operation::Write(index, _) => *index ^= 1,
            operation => operation.operands_mut().reverse(),
        },
        (5, _) => {
            block.origin = Origin::Block(name, Label::from_u32(random.u32(..=label.as_u32())))
        }
        _ => match random.choice(block.operands_mut().collect::<Vec<_>>())? {
            Atom::Number(number) => *number = number.wrapping_add(1),
            atom => *atom = random.choice(others)?,
        },
    }
    Some(())
}

fn mutate_hints(random: &mut Rng, hints: &mut Hints) {
    let sources: Vec<_> = hints.variables.values().copied().collect();
    let rarely = |random: &mut Rng| random.usize(..sources.len().max(hints.bounds.len()) + 1) < 2;
    let (mut variables, mut bounds) = (hints.variables.clone(), hints.bounds.clone());
    for source in variables.values_mut() {
        *source = if rarely(random) { sources[random.usize(..sources.len())] } else { *source };
    }
    bounds.values_mut().filter(|_| rarely(random)).for_each(|bounds| *bounds = (0, 1));
    (hints.variables, hints.bounds) = (variables, bounds);
    hints.members.values_mut().for_each(|members| random.shuffle(members));
    hints.relies_on_memory ^= random.bool();
    hints.relies_on_intervals ^= random.bool();
}

fn mutate_cminor(
    random: &mut Rng,
    program: &mut cminor::Program,
    hints: &mut Lowering,
) -> Option<()> {
    let blocks = program.functions.values_mut().flat_map(|function| function.blocks.values_mut());
    let block = random.choice(blocks.collect::<Vec<_>>())?;
    let place = random.choice(0..block.instructions.len());
    match (random.usize(..5), &mut block.exit) {
        (0, cminor::Exit::If(.., labels) | cminor::Exit::Within(_, labels)) => labels.reverse(),
        (0, cminor::Exit::Goto(_, values)) => values.reverse(),
        (1, _) => _ = block.instructions.remove(place?),
        (2, _) => {
            *random.choice(hints.constructors.values_mut().flatten().collect::<Vec<_>>())? =
                Slot::Word(0)
        }
        _ => match &mut block.instructions[place?].operation {
            cminor::Operation::Operator(operator, _) => {
                *operator = other_operator(random, *operator)
            }
            cminor::Operation::Load(_, index) | cminor::Operation::Store(_, index) => *index ^= 1,
            cminor::Operation::Allocate(object) => object.tag = cminor::Operand::Number(1),
            cminor::Operation::Call(call) => call.arguments.reverse(),
            _ => return None,
        },
    }
    Some(())
}

struct Trial {
    random: Rng,
    input: String,
    expected: Behaviour,
    /// How many mutants were refused, and how many were proved.
    verdicts: [usize; 2],
}

impl Trial {
    fn judge(
        &mut self,
        pass: &str,
        is_proved: bool,
        interpret: impl FnOnce(&mut World) -> Result<(), Stop>,
    ) {
        self.verdicts[usize::from(is_proved)] += 1;
        if is_proved {
            assert_eq!(
                observe(&self.input, interpret),
                self.expected,
                "a wrong result of `{pass}` was proved"
            );
        }
    }

    fn attack(
        &mut self,
        pass: &str,
        (result, hints): (&cps::Program, &Hints),
        is_proved: impl Fn(&cps::Program, &Hints) -> bool,
    ) {
        for _ in 0..MUTANTS_FOR_EACH_STEP {
            let (mut mutant, mut hints) = (result.clone(), hints.clone());
            (0..20).find_map(|_| mutate(&mut self.random, &mut mutant));
            if self.random.usize(..3) == 0 {
                mutate_hints(&mut self.random, &mut hints);
            }
            // The driver takes a panic for a refusal.
            let judged = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                is_proved(&mutant, &hints)
            }));
            self.judge(pass, judged.unwrap_or(false), |world| cps::interpret(&mutant, world));
        }
    }
}

fn passes(phases: &'static [optimise::Phase]) -> impl Iterator<Item = Pass> {
    let all = phases.iter().flat_map(|phase| phase.passes).map(|pass| (pass.name, pass.run));
    all.filter(|(name, _)| !pcf_driver::UNPROVED.contains(name))
}

fn try_program(seed: u64) -> [usize; 2] {
    let generated = generate(seed, Subset::Whole);
    let source = Source::decode("mutant", generated.text().as_bytes()).unwrap();
    let analysis = analyse(&source.into(), Dialect::Standard, Evaluation::Strict);
    let core = pcf_middle::specialise(analysis.program.unwrap(), None).unwrap();
    let mut program = pcf_middle::to_cps(&core, true);
    let (hints, expected) =
        (program.take_hints(), observe(&generated.input, |world| cps::interpret(&program, world)));
    let mut trial =
        Trial { random: Rng::with_seed(seed), input: generated.input, expected, verdicts: [0; 2] };
    trial.attack("to-cps", (&program, &hints), |mutant, hints| {
        Chain::start(&core, mutant.view(), hints, false).is_ok()
    });
    let (mut chain, _) = Chain::start(&core, program.view(), &hints, false).unwrap();
    let translations: [Pass; 2] = [
        ("close", |program| (pcf_middle::close(program), true).1),
        ("hoist", |program| (pcf_middle::hoist(program), true).1),
    ];
    for (name, pass) in
        passes(optimise::NESTED).chain(translations).chain(passes(optimise::HOISTED))
    {
        program.stamp();
        if let (true, hints) = (pass(&mut program), program.take_hints()) {
            trial.attack(name, (&program, &hints), |mutant, hints| {
                chain.clone().extend(mutant.view(), hints).is_ok()
            });
            chain.extend(program.view(), &hints).unwrap();
        }
    }
    let mut hints = Lowering::default();
    let result = pcf_middle::to_cminor(&program, "mutant", &analysis.outline, Some(&mut hints));
    for _ in 0..4 * MUTANTS_FOR_EACH_STEP {
        let (mut mutant, mut hints) = (result.clone(), hints.clone());
        (0..20).find_map(|_| mutate_cminor(&mut trial.random, &mut mutant, &mut hints));
        let is_proved = cminor::check(&mutant).is_ok() && chain.finish(&mutant, &hints).is_ok();
        trial.judge("to-cminor", is_proved, |world| cminor::interpret(&mutant, world));
    }
    trial.verdicts
}

#[test]
fn no_mutant_that_behaves_differently_is_proved() {
    let count = std::env::var("PCF_FUZZ_ROUNDS").map_or(PROGRAMS, |rounds| rounds.parse().unwrap());
    let [refused, proved] =
        (0..count).map(try_program).fold([0; 2], |all, one| [all[0] + one[0], all[1] + one[1]]);
    println!("{refused} mutants were refused, and {proved} proved");
    // A change to dead code, or to a hint that is not needed, does no harm.
    assert!(
        refused > proved && proved > refused / 50,
        "{refused} were refused, and {proved} proved"
    );
}
