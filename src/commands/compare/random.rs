//! `pcf compare --random`: comparing generated programs, and shrinking the first that fails.

use std::path::{Path, PathBuf};

use pcf_compare::report::Tally;
use pcf_compare::{Bench, Campaign, Sample, Subset, Survey, Verdict};

use super::workers;
use crate::arguments::{Compare, DialectChoice, Format};
use crate::commands::generate::save_generated;
use crate::failure::{Failure, Outcome, complain};
use crate::output::print;

/// Program `n` has the seed `first + n`, so any one can be made again on its own.
pub(super) fn compare_random(arguments: &Compare, count: usize, bench: Bench) -> Outcome<Tally> {
    let first = arguments.seed.unwrap_or_else(|| fastrand::u32(..).into());
    let subset = match arguments.language.dialect {
        _ if arguments.language.lazy => Subset::Lazy,
        Some(DialectChoice::Ocaml) => Subset::Ml,
        _ => Subset::Whole,
    };
    let (search, without) = (arguments.language.search(), &arguments.without);
    let family = arguments.family.map(Into::into);
    let campaign = Campaign { bench, subset, family, search, without };
    let (mut survey, mut failed) = (Survey::new(first), None);
    let try_one = |index: usize| campaign.sample(first.wrapping_add(index as u64));
    workers::in_order(count, try_one, |_, sample| {
        survey.add(&sample);
        let trial = sample.trial.as_ref().map_err(|error| {
            let (seed, reason) = (sample.seed, error.plain_text());
            Failure::new(format!("the program with seed {seed} could not be compared:\n{reason}"))
        })?;
        failed = (trial.verdict() == Verdict::Differs).then_some(sample);
        Ok(failed.is_none())
    })?;
    let saved = failed.map(|sample| shrink_and_save(&campaign, sample)).transpose()?;
    let failure = saved.as_ref().map(|(name, sample)| (&**name, sample));
    print(if arguments.format == Format::Json {
        survey.json(failure)
    } else {
        survey.text(failure)
    })?;
    Ok(survey.tally)
}

fn shrink_and_save(campaign: &Campaign, sample: Sample) -> Outcome<(String, Sample)> {
    let seed = sample.seed;
    complain(&format!("The program with seed {seed} shows a difference. Shrinking it...\n"));
    let (shrunk, path) = (campaign.shrink(sample), unused_name(&campaign.subset.file_name(seed)));
    save_generated(&path, &shrunk.text, &shrunk.input)?;
    Ok((path.display().to_string(), shrunk))
}

/// An earlier failure's file may have been edited since, so it is never replaced.
fn unused_name(usual: &Path) -> PathBuf {
    let [stem, extension] =
        [usual.file_stem(), usual.extension()].map(|part| part.unwrap_or_default().display());
    let copies = (2..).map(|copy| PathBuf::from(format!("{stem}-{copy}.{extension}")));
    let is_unused = |name: &PathBuf| !name.exists() && !name.with_extension("in").exists();
    [usual.to_owned()].into_iter().chain(copies).find(is_unused).expect("the names are endless")
}
