//! `pcf compare --random`: comparing generated programs, and shrinking the first that fails.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::observation::{Bench, Ending, Observation, Verdict};
use super::report::{self, Tally};
use super::trial::{Subject, Trial};
use super::workers;
use crate::arguments::{Compare, Format};
use crate::commands::save_generated;
use crate::failure::{Failure, Outcome, complain};
use crate::generate::{Counts, Subset, generate, shrink};
use crate::input::Input;
use crate::output::print;

/// How a run ended, without the details that differ from program to program.
fn kind_of_ending(Observation { output, ending }: &Observation) -> String {
    match ending {
        Ending::Exit(0, _) if output.is_empty() => "ran to the end in silence".to_owned(),
        Ending::Exit(0, _) => "ran to the end and printed".to_owned(),
        Ending::Exit(_, error) => {
            let error = String::from_utf8_lossy(error);
            let cause =
                error.split_once(pcf_rt::text::message::PREFIX).map_or(&*error, |(_, cause)| cause);
            cause
                .trim_end_matches(|last: char| last.is_ascii_digit() || last.is_whitespace())
                .to_owned()
        }
        Ending::OutOf(resource) => format!("ran out of {resource}"),
        Ending::Crash(_) => "crashed".to_owned(),
    }
}

/// Program `n` has the seed `first + n`, so any one can be made again on its own.
pub(super) fn compare_random(arguments: &Compare, count: usize, bench: &Bench) -> Outcome<Tally> {
    let first = arguments.seed.unwrap_or_else(|| fastrand::u32(..).into());
    let subset = if arguments.laziness.lazy { Subset::Lazy } else { Subset::Whole };
    let compare = |seed: u64, text: &str, input: &str| {
        let name = subset.file_name(seed);
        let program = Input::new(&name.to_string_lossy(), text.as_bytes(), arguments.laziness)?;
        Subject {
            bench,
            target: arguments.target.get(),
            program: &program,
            input: input.as_bytes(),
        }
        .compare()
    };
    let try_one = |index: usize| {
        let seed = first.wrapping_add(index as u64);
        let generated = generate(seed, subset);
        (seed, compare(seed, &generated.code.to_string(), &generated.input), generated.counts)
    };
    let (mut tally, mut constructs, mut endings, mut failed) =
        (Tally::default(), Counts::new(), BTreeMap::<_, usize>::new(), None);
    // A miscompiled loop that never ends would be among these, so they must be easy to try again.
    let mut inconclusive = Vec::new();
    workers::in_order(count, try_one, |_, (seed, result, counts)| {
        tally.add(&result);
        counts
            .into_iter()
            .for_each(|(construct, count)| *constructs.entry(construct).or_default() += count);
        let trial = result.map_err(|failure| {
            Failure::new(format!(
                "the program with seed {seed} could not be compared:\n{}",
                failure.plain_text()
            ))
        })?;
        *endings.entry(kind_of_ending(trial.reference())).or_default() += 1;
        inconclusive.extend((trial.verdict() == Verdict::Inconclusive).then_some(seed));
        failed = (trial.verdict() == Verdict::Differs).then_some((seed, trial.culprit));
        Ok(failed.is_none())
    })?;

    let shrunk = failed.map(|(seed, culprit)| {
        complain(&format!("The program with seed {seed} shows a difference. Shrinking it...\n"));
        let generated = generate(seed, subset);
        let fails_alike =
            |trial: Trial| trial.verdict() == Verdict::Differs && trial.culprit == culprit;
        let text = shrink(generated.code, |text| {
            compare(seed, text, &generated.input).is_ok_and(fails_alike)
        })
        .to_string();
        let path = unused_name(&subset.file_name(seed));
        save_generated(&path, &text, &generated.input)
            .map(|()| (path.display().to_string(), compare(seed, &text, &generated.input)))
    });
    let shrunk = shrunk.transpose()?;
    if arguments.format == Format::Json {
        let programs: Vec<_> =
            shrunk.iter().map(|(name, result)| report::record(name, result)).collect();
        print(format!(
            "{:#}\n",
            json!({
                "seed": first,
                "constructs": constructs,
                "endings": endings,
                "inconclusive_seeds": inconclusive,
                "programs": programs,
                "summary": tally.record(),
            })
        ))?;
    } else {
        let failure = shrunk.map(|(name, result)| {
            format!(
                "{}The shrunk program is in {name}, with any input beside it.\n\n",
                report::table(&name, &result, false)
            )
        });
        let seeds: String =
            inconclusive.iter().map(|seed| format!("inconclusive: seed {seed}\n")).collect();
        print(format!(
            "constructs\n{}\nendings\n{}\n{seeds}{}from seed {first}: {}",
            rows(&constructs),
            rows(&endings),
            failure.unwrap_or_default(),
            tally.line()
        ))?;
    }
    Ok(tally)
}

/// An earlier failure's file may have been edited since, so it is never replaced.
fn unused_name(usual: &Path) -> PathBuf {
    let [stem, extension] =
        [usual.file_stem(), usual.extension()].map(|part| part.unwrap_or_default().display());
    let copies = (2..).map(|copy| PathBuf::from(format!("{stem}-{copy}.{extension}")));
    let is_unused = |name: &PathBuf| !name.exists() && !name.with_extension("in").exists();
    [usual.to_owned()].into_iter().chain(copies).find(is_unused).expect("the names are endless")
}

fn rows(counts: &BTreeMap<impl AsRef<str>, usize>) -> String {
    counts.iter().map(|(name, count)| format!("  {:<32}{count:>10}\n", name.as_ref())).collect()
}
