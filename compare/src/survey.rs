//! What a run of generated programs covered, and how it went.

use std::collections::BTreeMap;

use serde_json::json;

use crate::generate::Counts;
use crate::observation::{Ending, Observation};
use crate::report::{self, Tally};
use crate::{Sample, Verdict};

#[derive(Default)]
pub struct Survey {
    first_seed: u64,
    pub tally: Tally,
    constructs: Counts,
    endings: BTreeMap<String, usize>,
    /// These were not really tested, so they must be easy to try again.
    inconclusive: Vec<u64>,
}

/// How a run ended, without the details that differ from program to program.
fn kind_of_ending(run: &Observation) -> String {
    match (&run.ending, run.error()) {
        (Ending::Exit(0, _), _) if run.output.is_empty() => "ran to the end in silence".to_owned(),
        (Ending::Exit(0, _), _) => "ran to the end and printed".to_owned(),
        (_, Some(cause)) => cause
            .trim_end_matches(|last: char| last.is_ascii_digit() || last.is_whitespace())
            .to_owned(),
        (Ending::OutOf(_), _) => report::describe(&run.ending),
        (Ending::Exit(status, _), _) => format!("exited with status {status}"),
        _ => "crashed".to_owned(),
    }
}

impl Survey {
    pub fn new(first_seed: u64) -> Self {
        Self { first_seed, ..Self::default() }
    }

    pub fn add(&mut self, sample: &Sample) {
        self.tally.add(&sample.trial);
        for (construct, count) in &sample.counts {
            *self.constructs.entry(construct).or_default() += count;
        }
        let Ok(trial) = &sample.trial else { return };
        *self.endings.entry(kind_of_ending(trial.reference())).or_default() += 1;
        self.inconclusive.extend((trial.verdict() == Verdict::Inconclusive).then_some(sample.seed));
    }

    /// `failure` is a shrunk sample, and the file that it was saved in.
    pub fn text(&self, failure: Option<(&str, &Sample)>) -> String {
        let failure = failure.map(|(name, sample)| {
            let table = report::table(name, &sample.trial, false);
            format!("{table}The shrunk program is in {name}, with any input beside it.\n\n")
        });
        let seeds = self.inconclusive.iter().map(|seed| format!("inconclusive: seed {seed}\n"));
        format!(
            "constructs\n{}\nendings\n{}\n{}{}from seed {}: {}",
            rows(&self.constructs),
            rows(&self.endings),
            seeds.collect::<String>(),
            failure.unwrap_or_default(),
            self.first_seed,
            self.tally.line()
        )
    }

    pub fn json(&self, failure: Option<(&str, &Sample)>) -> String {
        let programs = failure.map(|(name, sample)| report::record(name, &sample.trial));
        let report = json!({
            "seed": self.first_seed,
            "constructs": self.constructs,
            "endings": self.endings,
            "inconclusive_seeds": self.inconclusive,
            "programs": Vec::from_iter(programs),
            "summary": self.tally.record(),
        });
        format!("{report:#}\n")
    }
}

fn rows(counts: &BTreeMap<impl AsRef<str>, usize>) -> String {
    counts.iter().map(|(name, count)| format!("  {:<32}{count:>10}\n", name.as_ref())).collect()
}
