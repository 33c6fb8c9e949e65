//! Mutated programs must be accepted or refused, but never crash the compiler.
//!
//! These call the crates directly, since starting a process for each would be a hundred times
//! slower.

use std::cell::RefCell;
use std::{fs, io, panic};

use pcf_backend::{Cpu, Options, Target};
use pcf_driver::{Folders, Host, Reading, Session};
use pcf_frontend::world::{Limits, Surroundings, World};
use pcf_frontend::{
    Dialect, Effort, Evaluation, Reader, Source, Sources, analyse, core, flat, symbols,
};
use pcf_middle::{cminor, lazy};

use crate::support::root;
use crate::{Folder, cases};

/// `PCF_FUZZ_ROUNDS` asks for a longer run.
const ROUNDS: u64 = 15_000;

const SPLINTERS: [&str; 48] = [
    "module ",
    " struct ",
    " sig ",
    " end ",
    "open ",
    "include ",
    " with type t = ",
    "~x",
    "?",
    "[@",
    " let* ",
    "(type a)",
    "[|",
    "|]",
    ".(",
    ".[",
    "<-",
    "{|",
    "%",
    "%*.",
    "'a'",
    "1e",
    "0x1p",
    "exception ",
    "(",
    ")",
    "(*",
    "*)",
    "\"",
    "\\",
    "'",
    "λ",
    "μ",
    "“",
    "\u{0}",
    "\r",
    "\n",
    "é",
    ".",
    ";;",
    "|",
    "_",
    "-",
    "99999999999999999999",
    "#",
    "$",
    "@",
    ":",
];

fn words(text: &str) -> Vec<&str> {
    let starts = text.char_indices().filter(|&(offset, next)| {
        offset == 0 || !next.is_alphanumeric() || !text[..offset].ends_with(char::is_alphanumeric)
    });
    let starts: Vec<_> = starts.map(|(offset, _)| offset).chain([text.len()]).collect();
    starts.windows(2).map(|ends| &text[ends[0]..ends[1]]).collect()
}

fn mutate(random: &mut fastrand::Rng, corpus: &[Vec<&str>]) -> Vec<u8> {
    let mut text = corpus[random.usize(..corpus.len())].clone();
    for _ in 0..random.usize(1..3) {
        let (place, other) = (
            random.usize(..=text.len()),
            if random.bool() { text.clone() } else { corpus[random.usize(..corpus.len())].clone() },
        );
        let (end, start) =
            ((place + random.usize(..4)).min(text.len()), random.usize(..=other.len()));
        match random.usize(..8) {
            0 => text.insert(place, SPLINTERS[random.usize(..SPLINTERS.len())]),
            1 => text.truncate(place),
            2..5 => {
                _ = text.splice(place..end, other[start..].iter().copied().take(random.usize(..12)))
            }
            // A name for a name gets past the parser most often.
            _ => {
                let is_name = |word: &&str| word.starts_with(char::is_alphanumeric);
                text[place..]
                    .iter_mut()
                    .find(|word| is_name(word))
                    .zip(other[start..].iter().copied().find(is_name))
                    .into_iter()
                    .for_each(|(old, new)| *old = new);
            }
        }
    }
    let mut bytes = text.concat().into_bytes();
    if !bytes.is_empty() && random.usize(..20) == 0 {
        let place = random.usize(..bytes.len());
        bytes[place] = random.u8(..);
    }
    bytes
}

/// `attempt` says whether the text was accepted. Both outcomes must be common.
fn fuzz(texts: &[String], attempt: fn(&Sources, u64) -> bool) {
    let (corpus, rounds): (Vec<_>, _) = (
        texts.iter().map(|text| words(text)).collect(),
        std::env::var("PCF_FUZZ_ROUNDS").map_or(ROUNDS, |rounds| rounds.parse().unwrap()),
    );
    let mut accepted = 0;
    for seed in 0..rounds {
        let bytes = mutate(&mut fastrand::Rng::with_seed(seed), &corpus);
        let outcome = panic::catch_unwind(|| {
            Source::decode("fuzz", &bytes).is_ok_and(|source| attempt(&source.into(), seed))
        });
        accepted += u64::from(outcome.unwrap_or_else(|_| {
            panic!("seed {seed} crashed on:\n{}", String::from_utf8_lossy(&bytes))
        }));
    }
    assert!(
        (rounds / 50..rounds * 9 / 10).contains(&accepted),
        "{accepted} of {rounds} were accepted"
    );
}

fn files_in(folders: &[&str], extension: &str) -> Vec<String> {
    let mut paths: Vec<_> = folders
        .iter()
        .flat_map(|folder| fs::read_dir(root().join(folder)).unwrap())
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    paths
        .into_iter()
        .filter(|path| path.extension().is_some_and(|found| found == extension))
        .filter_map(|path| fs::read_to_string(path).ok())
        .collect()
}

fn texts_of(topics: &[&str]) -> Vec<String> {
    let all = topics.iter().flat_map(|topic| cases(&format!("tests/diagnostics/{topic}.cases")));
    all.filter(|(name, _)| !name.contains("too large")).map(|(_, text)| text).collect()
}

fn ask_as_an_editor(reader: Reader, sources: &Sources, seed: u64) {
    let (mut random, text) = (fastrand::Rng::with_seed(seed), sources.main().text());
    let offset = text.floor_char_boundary(random.usize(..=text.len())) as u32;
    let insight = reader.probe(sources, offset, random.bool());
    assert!(insight.definition.is_none_or(|span| text.get(span.range()).is_some()));
    let outline = symbols(sources.main(), reader.dialect, reader.evaluation);
    assert!(outline.iter().all(|symbol| text.get(symbol.extent.range()).is_some()));
}

/// A paragraph at a time. The program has no files, and a loop is soon interrupted.
fn type_into_a_session(text: &str, dialect: Dialect) {
    let complaints = RefCell::new(String::new());
    let folders = Folders { own: None, others: &[], load: &|_| None };
    let host = Host { folders, complain: &|text| *complaints.borrow_mut() += text };
    let mut session =
        Session::new(Reading { dialect: Some(dialect), ..Reading::default() }, host).unwrap();
    let surroundings = Surroundings {
        input: &mut io::empty(),
        output: &mut io::sink(),
        error: &mut io::sink(),
        arguments: &[],
        open: &mut |_, _, _| Err(io::ErrorKind::NotFound.into()),
        ask: &mut |_, _, _| Err(io::ErrorKind::NotFound.into()),
    };
    let limits = Limits { stack: 1 << 20, must_stop: &|| true, has_memory: &|_| false };
    let _ = World::new(surroundings, limits).run(|world| {
        let mut paragraphs =
            text.split("\n\n").flat_map(|paragraph| paragraph.split_inclusive(";;"));
        paragraphs.try_for_each(|phrase| session.enter(phrase, world))
    });
    assert!(!complaints.borrow().contains("bug in pcf"), "{}", complaints.borrow());
}

#[test]
fn source_never_crashes_the_front_end() {
    let programs = files_in(
        &[
            "examples",
            "tests/programs/core",
            "tests/programs/data",
            "tests/programs/notations",
            "tests/programs/rules",
            "tests/command/c",
        ],
        "pcf",
    );
    let effects = ["tests/programs/effects", "tests/programs/library"];
    let messages = texts_of(&[
        "syntax",
        "absent",
        "names",
        "types",
        "blame",
        "declarations",
        "warnings",
        "effects",
        "c",
    ]);
    fuzz(
        &[programs, files_in(&effects, "pcf"), files_in(&effects, "ml"), messages].concat(),
        |source, seed| {
            let dialect = match seed % 8 {
                0 => Dialect::Course,
                1..4 => Dialect::Ocaml,
                _ => Dialect::Standard,
            };
            let reader = Reader {
                dialect,
                evaluation: Evaluation::Strict,
                may_be_pcf: false,
                effort: Effort::Quick,
            };
            match seed % 13 {
                0 | 1 => ask_as_an_editor(reader, source, seed),
                2 => type_into_a_session(source.main().text(), dialect),
                _ => {}
            }
            let analysis = reader.analyse(source);
            assert!(
                analysis
                    .diagnostics
                    .iter()
                    .all(|diagnostic| !diagnostic.render(source.files()).is_empty())
            );
            let Some(program) = analysis.program else { return false };
            core::check(&program).unwrap();
            let cps = pcf_middle::to_cps(&pcf_middle::specialise(program, None).unwrap(), false);
            pcf_middle::cps::check(&cps).unwrap();
            true
        },
    );
}

#[test]
fn lazy_source_never_crashes_the_translation() {
    let programs =
        files_in(&["examples", "tests/programs/lazy", "bench/lazy", "bench/search"], "lpcf");
    fuzz(&[programs, texts_of(&["lazy"])].concat(), |source, seed| {
        let analysis = analyse(source, Dialect::Standard, Evaluation::Lazy);
        assert!(analysis.diagnostics.iter().all(|found| !found.render(source.files()).is_empty()));
        let Some(program) = analysis.program else { return false };
        core::check(&program).unwrap();
        let program = pcf_middle::specialise(program, None).unwrap();
        let mut program = lazy::expand(flat::normalise(program, flat::Search::default()).unwrap());
        for pass in lazy::PHASES.iter().flat_map(|phase| phase.passes).filter(|_| seed % 2 == 0) {
            (pass.run)(&mut program);
        }
        flat::check(&program.0).unwrap();
        core::check(&lazy::to_core(program)).unwrap();
        true
    });
}

#[test]
fn cminor_never_crashes_its_parser_or_the_back_end() {
    let print = |(pass, program): (String, String)| {
        let lazy = if crate::passes::is_lazy(&pass) { " --lazy" } else { "" };
        Folder::with_program(program).pcf(&format!("build main.pcf --emit cminor{lazy}")).ok()
    };
    let printed = cases("tests/passes/all.cases").into_iter().map(print).collect();
    fuzz(
        &[
            files_in(&["examples", "tests/programs/cminor", "tests/command/c"], "cm"),
            texts_of(&["cminor"]),
            printed,
        ]
        .concat(),
        |source, seed| match cminor::parse(source.main()) {
            Ok(program) => {
                let options = Options {
                    target: Target::ALL[seed as usize % Target::ALL.len()],
                    cpu: Cpu::Baseline,
                    optimise: true,
                    has_c: false,
                    debug_info: true,
                    verify: true,
                };
                pcf_backend::object_file(&program, options).unwrap();
                true
            }
            Err(error) => error.render(source.files()).is_empty(),
        },
    );
}
